"""HL7 v2 syntax: character sets, segments, fields, times and acknowledgements."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from hashlib import blake2b

from gateway.files import decoding
from triage.text import InputError, printable

MAX_MESSAGE_BYTES = 1 << 20
# Every other segment, PID above all, is dropped as the message is read.
_KEPT = ("MSH", "PV1", "OBR", "OBX")
_CHARSETS = {
    "UTF-8": "utf-8",
    "8859/1": "latin-1",
    "IR100": "latin-1",
    "IR87": "iso2022_jp_ext",
    "2022": "iso2022_jp_ext",
}
_TIME = re.compile(r"(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(?:(\d\d)\.?(\d{0,6}))?(?:([+-])(\d\d):?(\d\d)|(Z))?", re.ASCII)
_MESSAGE_START = re.compile(rb"(?:^|(?<=[\r\n\x0b\x1c]))[ \t]*(?=MSH[^\w\s])")


class Segment:
    def __init__(self, fields: list[str], delimiters: str) -> None:
        self.fields, self._delimiters = fields, delimiters

    def raw(self, number: int) -> str:
        return self.fields[number] if number < len(self.fields) else ""

    def repeats(self, number: int) -> list[str]:
        return [value.strip() for value in self.raw(number).split(self._delimiters[2])]

    def get(self, number: int, component: int = 1) -> str:
        """A component of the field's first repeat, up to its first subcomponent, unescaped."""
        components = self.repeats(number)[0].split(self._delimiters[1])
        value = components[component - 1].partition(self._delimiters[4])[0] if component <= len(components) else ""
        escape = re.escape(self._delimiters[3])
        literals = dict(zip("FSRET", self._delimiters, strict=True))
        value = re.sub(f"{escape}([FSRETHN]|\\.br){escape}", lambda found: literals.get(found[1], " "), value)
        return "" if value == '""' else " ".join(printable(value).split())


class Message:
    def __init__(self, data: bytes, encoding: str | None = None) -> None:
        if len(data) > MAX_MESSAGE_BYTES:
            raise InputError(f"the message is larger than {MAX_MESSAGE_BYTES} bytes")
        data = data.strip(b"\x0b\x1c\r\n \t").removeprefix(b"\xef\xbb\xbf")
        if not re.match(rb"MSH[!-/:-@\[-`{-~]{5}", data) or len(set(data[3:8])) < 5:
            raise InputError("not an HL7 message: it does not begin with MSH and its delimiters")
        text = data.decode(encoding, "replace") if encoding else _decode(data)
        self._delimiters = text[3:8]
        self._segments: dict[str, list[Segment]] = {name: [] for name in _KEPT}
        for line in re.split("[\r\n]+", text):
            fields = line.strip().split(self._delimiters[0])
            if fields[0] in _KEPT:
                numbered = [fields[0], self._delimiters[0], *fields[1:]] if fields[0] == "MSH" else fields
                self._segments[fields[0]].append(Segment(numbered, self._delimiters))
        self.header = self.first("MSH")

    def all(self, name: str) -> list[Segment]:
        return self._segments[name]

    def first(self, name: str) -> Segment:
        return next(iter(self._segments[name]), Segment([], self._delimiters))

    def digest(self) -> str:
        """Of what it says, without its header, whose time a sender may renew when it sends the message again."""
        said = [segment.fields for name in _KEPT[1:] for segment in self._segments[name]]
        return blake2b(repr(said).encode(), digest_size=8).hexdigest()

    @property
    def type(self) -> tuple[str, str]:
        return self.header.get(9), self.header.get(9, 2)


def _decode(data: bytes) -> str:
    """By MSH-18. A message that belies its own declaration is read as best it can be, never dropped."""
    header = re.split(rb"[\r\n]", data, maxsplit=1)[0].split(data[3:4])
    declared = header[17].decode("latin-1").upper() if len(header) > 17 else ""
    encoding = next((codec for mark, codec in _CHARSETS.items() if mark in declared), None)
    try:
        return data.decode(encoding) if encoding and b"\x1b$" not in data else decoding.decode(data)
    except (UnicodeError, InputError):
        try:
            return decoding.decode(data)
        except InputError:
            return data.decode(encoding or "utf-8", "replace")


def split_file(data: bytes) -> Iterator[tuple[bytes, str | None]]:
    """Each message of a file, framed or not, with the encoding that an editor has forced on it, if any."""
    forced = None
    if decoding.marked_encoding(data):
        data, forced = decoding.decode(data).encode(), "utf-8"
    messages = _MESSAGE_START.split(data)[1:]
    if not messages:
        raise InputError("no HL7 message found: none begins with MSH")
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

    def field(number: int, component: int = 1) -> str:
        return _plain(message.header.get(number, component)) if message else ""

    # A sender that fills MSH-15 asks for the enhanced mode's commit acknowledgement.
    code = ("C" if field(15) in ("AL", "SU", "ER") else "A") + outcome
    header = ["MSH", "^~\\&", "Wardwave", "", field(3), field(4), f"{now:%Y%m%d%H%M%S%z}", ""]
    header += [f"ACK^{field(9, 2)}^ACK", f"{now:%y%m%d%H%M%S%f}", field(11) or "P", field(12) or "2.6"]
    answer = ["MSA", code, field(10), *([_plain(reason)[:80]] if reason else [])]
    return f"{'|'.join(header)}\r{'|'.join(answer)}\r".encode("ascii", "replace")


def _plain(text: str) -> str:
    return re.sub(r"[|^~\\&]", " ", text[:199])
