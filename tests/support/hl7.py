"""Made-up HL7 messages in each monitor's manner."""

PID = "PID|||4711^^^^MR||Secretname^Taro||19400101|M"


def message(*segments):
    return "\r".join(segments)


def alert(event="196880^MDC_EVT_LEAD_OFF^MDC", phase="start", state="active", *, kind="ST", at="20260401090000+0900",
          bed="7E^701^1", number="7", parent="", charset="UNICODE UTF-8"):  # fmt: skip
    return message(
        f"MSH|^~\\&|MON|WARD|||{at}||ORU^R40^ORU_R40|m{number}|P|2.6|||AL|NE||{charset}",
        PID,
        f"PV1||I|{bed}",
        f"OBR|1||{number}^MON|196616^MDC_EVT_ALARM^MDC|||{at}{'|' * 22}^{parent}",
        f"OBX|1|ST|68482^MDC_ATTR_ALARM_STATE^MDC|1.1|{state}",
        f"OBX|2|CWE|196616^MDC_EVT_ALARM^MDC|1.2|{event}|||PL~{kind}",
        f"OBX|3|ST|68165^MDC_ATTR_EVENT_PHASE^MDC|1.3|{phase}",
    )


def philips(at, *alerts, bed="701-1"):
    rows = [f"OBX||TX|{level}^Any^MDIL-ALERT||{text}   ||||||F" for level, text in alerts]
    header = "MSH|^~\\&|||||||ORU^R01|HP01|P|2.3||||||8859/1"
    return message(header, PID, f"PV1||I|7E^^{bed}&0&0", f"OBR|||||||{at}", "OBX||NM|0002-4182^HR^MDIL|0|61", *rows)


def mindray(control, *texts):
    return message(f"MSH|^~\\&|||||||ORU^R01|{control}|P|2.3.1", *(f"OBX||CE|4||5^{text}" for text in texts))


def framed(text, encoding="utf-8"):
    return b"\x0b" + text.encode(encoding) + b"\x1c\r"


def adt(trigger, place, before=""):
    return message(f"MSH|^~\\&|HIS||||20260401090000+0900||ADT^{trigger}|a1|P|2.5", PID, f"PV1||I|{place}|||{before}")
