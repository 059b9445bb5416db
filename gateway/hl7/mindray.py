"""What an older Mindray monitor wants from its client. A message's control id, MSH-10, says what it is."""

from datetime import datetime

from gateway.hl7.message import Message

ECHO = b"MSH|^~\\&|||||||ORU^R01|106|P|2.3.1|\r"
_PARAMETERS, _TECHNICAL_ALARMS = 1, 4


def is_mindray(message: Message) -> bool:
    header = message.header
    return header.get(12) == "2.3.1" and header.get(10).isdigit() and not (header.get(3) or header.get(7))


def is_echo(message: Message) -> bool:
    return is_mindray(message) and message.header.get(10) == "106"


def query(now: datetime) -> bytes:
    """Asks for all of each sort, once a second."""
    filters = "".join(f"QRF|MON||||0&0^{sort}^1^1^\r" for sort in (_PARAMETERS, _TECHNICAL_ALARMS))
    return f"MSH|^~\\&|||||||QRY^R02|1203|P|2.3.1\rQRD|{now:%Y%m%d%H%M%S}|R|I|Q{now:%H%M%S}|||||RES\r{filters}".encode()


def bed_announced(message: Message) -> list[str]:
    """The spellings of the monitor's bed, from the messages in which it introduces itself and its patient."""
    patient = message.patients[0]
    names = [*(row.get(5) for row in patient.rows if row.get(3) == "2308"), patient.visit.get(3, 3, 2)]
    return [name[:60] for name in names if name] if message.header.get(10) in ("101", "103") else []
