"""MLLP: the frames in a stream of bytes."""

import re

from gateway.hl7.message import MAX_MESSAGE_BYTES

START, END = b"\x0b", b"\x1c"
_MARK = re.compile(rb"[\x0b\x1c]")
_ITS_PART_AGAIN = {START: re.compile(rb"\s*MSH"), END: re.compile(rb"[\r\n]*\x0b|[\r\n]+\Z")}
_LONGEST_PID = 4_096


def framed(message: bytes) -> bytes:
    return START + message + END + b"\r"


class Frames:
    """Of an oversized frame it keeps just enough to refuse it by."""

    def __init__(self) -> None:
        self._frame: bytearray | None = None

    def feed(self, data: bytes) -> list[bytes]:
        frames, taken = [], 0
        for mark in _MARK.finditer(data):
            self._keep(data[taken : mark.start()])
            taken = mark.end()
            if self._in_pid() and not _ITS_PART_AGAIN[mark[0]].match(data, taken):
                self._keep(mark[0])  # a damaged byte in a name
                continue
            if mark[0] == END and self._frame is not None:
                frames.append(bytes(self._frame))
            # A frame that never ended is dropped unacknowledged, and so sent again.
            self._frame = bytearray() if mark[0] == START else None
        self._keep(data[taken:])
        return frames

    def _keep(self, part: bytes) -> None:
        if self._frame is not None:
            self._frame += part[: MAX_MESSAGE_BYTES + 1 - len(self._frame)]

    def _in_pid(self) -> bool:
        tail = self._frame[-_LONGEST_PID:] if self._frame else b""
        return tail[max(tail.rfind(b"\r"), tail.rfind(b"\n")) + 1 :].startswith(b"PID")
