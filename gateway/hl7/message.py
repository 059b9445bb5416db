"""HL7 v2 syntax: character sets, segments, fields, times and acknowledgements."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from hashlib import blake2b

from gateway.files import decoding
from triage.text import InputError, Text, printable

MAX_MESSAGE_BYTES = 1 << 20
_BLANKS = b"\x0b\x1c\r\n \t"
_KEPT = (b"MSH", b"PV1", b"OBR", b"OBX")
_CHARSETS = {
    "UTF-8": "utf-8",
    "8859/1": "latin-1",
    "IR100": "latin-1",
    "IR87": "iso2022_jp_ext",
    "2022": "iso2022_jp_ext",
}
_TIME = re.compile(r"(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(?:(\d\d)\.?(\d{0,6}))?(?:([+-])(\d\d):?(\d\d)|(Z))?", re.ASCII)
_MESSAGE_START = re.compile(rb"(?:^|(?<=[\r\n\x0b\x1c]))[ \t]*(?:\xef\xbb\xbf)?(?=MSH[^\w\s]{5})")


class Segment:
    def __init__(self, fields: list[str], delimiters: str, declared: str | None = None) -> None:
        self.fields, self._delimiters, self._declared = fields, delimiters, declared

    def raw(self, number: int) -> str:
        return self.fields[number] if number < len(self.fields) else ""

    def repeats(self, number: int) -> list[str]:
        return [value.strip() for value in self.raw(number).split(self._delimiters[2])]

    def get(self, number: int, component: int = 1, subcomponent: int = 1) -> str:
        """A part of the field's first repeat, unescaped."""
        value = self.repeats(number)[0]
        for separator, place in ((self._delimiters[1], component), (self._delimiters[4], subcomponent)):
            value = "".join(value.split(separator)[place - 1 : place])
        if (escape := self._delimiters[3]) in value:
            mark = re.escape(escape)
            # A character's bytes may be spread over several hex escapes.
            sequence = f"((?:{mark}X(?:[0-9A-Fa-f]{{2}})+{mark})+)|{mark}([FSRETHN]|\\.br){mark}"
            value = re.sub(sequence, self._unescaped, value)
        return "" if value == '""' else " ".join(printable(value).split())

    def _unescaped(self, found: re.Match[str]) -> str:
        if found[2]:
            return dict(zip("FSRET", self._delimiters, strict=True)).get(found[2], " ")
        return _decode(bytes.fromhex(re.sub("[^0-9A-Fa-f]", "", found[1])), self._declared)


@dataclass
class Order:
    """An OBR and its OBX rows. Either may be missing."""

    request: Segment
    rows: list[Segment] = field(default_factory=list)


@dataclass
class Patient:
    """One patient group, without its PID."""

    visit: Segment
    orders: list[Order] = field(default_factory=list)

    @property
    def rows(self) -> list[Segment]:
        return [row for order in self.orders for row in order.rows]


class Message:
    def __init__(self, data: bytes, encoding: str | None = None) -> None:
        if len(data) > MAX_MESSAGE_BYTES:
            raise InputError(
                Text(
                    "the message is larger than {most_message_bytes} bytes",
                    "メッセージが {most_message_bytes} バイトを超えています",
                )(most_message_bytes=MAX_MESSAGE_BYTES)
            )
        data = data.strip(_BLANKS).removeprefix(codecs.BOM_UTF8)
        if not re.match(rb"MSH[!-/:-@\[-`{-~]{5}", data) or len(set(data[3:8])) < 5:
            raise InputError(
                Text(
                    "not an HL7 message: it does not begin with MSH and its delimiters",
                    "HL7メッセージではありません(MSH と区切り文字で始まっていません)",
                )
            )
        delimiters, lines = data[3:8].decode(), list(_kept_lines(data))
        charset = b"".join(lines[0].split(data[3:4])[17:18]).decode("latin-1").upper()
        declared = next((codec for mark, codec in _CHARSETS.items() if mark in charset), None)
        kept = b"\r".join(lines)
        text = kept.decode(encoding, "replace") if encoding else _decode(kept, declared)
        header, *self._body = (line.split(delimiters[0]) for line in text.split("\r"))
        self.header = Segment(["MSH", delimiters[0], *header[1:]], delimiters, declared)
        self.patients = _grouped([Segment(fields, delimiters, declared) for fields in self._body], delimiters)

    def digest(self) -> str:
        """Of what it says, without its header, whose time a sender may renew when it sends the message again."""
        return blake2b(repr(self._body).encode(), digest_size=8).hexdigest()

    @property
    def type(self) -> tuple[str, str]:
        return self.header.get(9), self.header.get(9, 2)


def _kept_lines(data: bytes) -> Iterator[bytes]:
    """Names go before anything is decoded, so that no damage in one can garble the rest. A bare PID marks its place."""
    for line in re.split(rb"[\r\n]+", data):
        if (line := line.strip(_BLANKS)).startswith(b"PID"):
            yield b"PID"
            line = b"".join(line.partition(b"PV1" + data[3:4])[1:])  # the damage may have hit the end of the line
        if line[:3] in _KEPT and line[3:4] in (b"", data[3:4]):
            yield line


def _grouped(segments: list[Segment], delimiters: str) -> list[Patient]:
    """At least one patient, each with at least one order."""
    nothing, patients = Segment([], delimiters), list[Patient]()
    for segment in segments:
        name, last = segment.raw(0), patients[-1] if patients else None
        begun = last is not None and (last.visit is not nothing or (name == "PID" and bool(last.orders)))
        if last is None or (name in ("PID", "PV1") and begun):
            patients.append(last := Patient(nothing))
        if name == "PV1":
            last.visit = segment
        elif name == "OBR" or (name == "OBX" and not last.orders):
            last.orders.append(Order(segment if name == "OBR" else nothing))
        if name == "OBX":
            last.orders[-1].rows.append(segment)
    return [Patient(each.visit, each.orders or [Order(nothing)]) for each in patients or [Patient(nothing)]]


def _decode(data: bytes, declared: str | None) -> str:
    """A message that belies its own MSH-18 is read as best it can be, never dropped."""
    try:
        return data.decode(declared) if declared and b"\x1b$" not in data else decoding.decode(data)
    except (UnicodeError, InputError):
        try:
            return decoding.decode(data)
        except InputError:
            return data.decode(declared or "utf-8", "replace")


def split_frame(frame: bytes) -> list[bytes]:
    """Its messages. What is no message, or too large, comes back whole, to be refused."""
    parts = _MESSAGE_START.split(frame) if len(frame) <= MAX_MESSAGE_BYTES else []
    return [part for part in parts if part.strip(_BLANKS)] or [frame]


def split_file(data: bytes) -> Iterator[tuple[bytes, str | None]]:
    """Each message of a file, framed or not, with the encoding that an editor has forced on it, if any."""
    forced = None
    if marked := decoding.marked_encoding(data):
        data, forced = data.decode(marked, "replace").encode(), "utf-8"
    messages = _MESSAGE_START.split(data)[1:]
    if not messages:
        raise InputError(
            Text(
                "no HL7 message found: none begins with MSH", "HL7メッセージがありません(MSH で始まるものがありません)"
            )
        )
    return ((message, forced) for message in messages)


def parse_time(text: str, zone: tzinfo) -> datetime | None:
    if (found := _TIME.fullmatch(text)) is None:
        return None
    year, month, day, hour, minute, second = (int(part or 0) for part in found.groups()[:6])
    fraction, sign, hours, minutes, utc = found.groups()[6:]
    try:
        if sign:
            zone = timezone(int(f"{sign}1") * timedelta(hours=int(hours), minutes=int(minutes)))
        microsecond = int((fraction or "").ljust(6, "0"))
        moment = datetime(year, month, day, hour, minute, second, microsecond, UTC if utc else zone)
    except ValueError:
        return None
    return moment if 1901 <= year < 2999 else None


def acknowledgement(message: Message | None, outcome: str, now: datetime, reason: str = "") -> bytes:
    """`outcome` is A (accepted), E (error) or R (rejected, to be sent again)."""

    def sent(number: int, component: int = 1) -> str:
        return _plain(message.header.get(number, component)) if message else ""

    # A sender that fills MSH-15 asks for the enhanced mode's commit acknowledgement.
    code = ("C" if sent(15) in ("AL", "SU", "ER") else "A") + outcome
    header = ["MSH", "^~\\&", "Wardwave", "", sent(3), sent(4), f"{now:%Y%m%d%H%M%S%z}", ""]
    header += [f"ACK^{sent(9, 2)}^ACK", f"{now:%y%m%d%H%M%S%f}", sent(11) or "P", sent(12) or "2.6"]
    answer = ["MSA", code, sent(10), *([_plain(reason)[:80]] if reason else [])]
    return f"{'|'.join(header)}\r{'|'.join(answer)}\r".encode("ascii", "replace")


def _plain(text: str) -> str:
    return re.sub(r"[|^~\\&]", " ", text[:199])
