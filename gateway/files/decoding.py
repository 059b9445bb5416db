"""From the bytes that someone saved to text."""

import codecs
import sys
from collections.abc import Callable, Iterable, Iterator
from io import BytesIO, TextIOWrapper
from pathlib import Path
from typing import BinaryIO

from triage.text import InputError, Text, failure_of, located

MIB = 1 << 20
MAX_BYTES = 256 * MIB
END_MARKS = "\x00\x1a"
_BOMS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

Opener = Callable[[], BinaryIO]  # gives the file from its beginning, as often as it is asked


def opener(path: Path, most: int = MAX_BYTES) -> Opener:
    """`-` is standard input. That, or a pipe, can be read only once, so it is held in memory."""
    too_large = InputError(
        Text("{path} is larger than the limit of {most} MiB", "{path} は上限の {most} MiB を超えています")(
            path=path, most=most // MIB
        )
    )
    try:
        if str(path) == "-":
            data = sys.stdin.buffer.read(most + 1)
        elif path.stat().st_size > most:
            raise too_large
        else:
            with path.open("rb") as file:
                data = file.read(min(most, MIB) + 1 if path.is_file() else most + 1)
            if path.is_file() and len(data) > MIB:
                return lambda: path.open("rb")
    except OSError as error:
        raise InputError(
            Text("cannot read {path}: {why}", "{path} を読めません: {why}")(path=path, why=failure_of(error))
        ) from None
    if len(data) > most:
        raise too_large
    return lambda: BytesIO(data)


def read_bytes(path: Path, most: int = MAX_BYTES) -> bytes:
    with opener(path, most)() as file:
        return file.read()


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark, or UTF-16's own pattern of zeros, leaves no doubt about."""
    if marked := next((name for mark, name in _BOMS if data.startswith(mark)), None):
        return marked
    head = data[:4_000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def decode(data: bytes) -> str:
    return data.decode(encoding_of(lambda: BytesIO(data)), "replace").rstrip(END_MARKS).replace("\ufeff", "")


def lines_of(opened: Opener, encoding: str) -> Iterator[str]:
    with TextIOWrapper(opened(), encoding, "replace") as file:
        for line in file:
            yield line.rstrip("\n" + END_MARKS).replace("\ufeff", "")


def pieces_of(opened: Opener, encoding: str, errors: str = "replace") -> Iterator[str]:
    with TextIOWrapper(opened(), encoding, errors) as file:
        while piece := file.read(MIB):
            yield piece


def encoding_of(opened: Opener) -> str:
    """The whole file decides, a piece at a time."""
    for encoding in _candidates(opened):
        try:
            binary = _has_inner_zeros(pieces_of(opened, encoding, "strict"))
        except UnicodeError:
            if encoding != "utf-8" or not _mostly_sound(pieces_of(opened, encoding)):
                continue
            binary = _has_inner_zeros(pieces_of(opened, encoding))
        if encoding in ("euc_jp", "cp932") and not any(map(_looks_japanese, pieces_of(opened, encoding))):
            continue
        if binary:
            break
        return encoding
    raise InputError(
        Text(
            "this is not text in UTF-8, UTF-16, Shift_JIS, EUC-JP, ISO-2022-JP or Windows-1252",
            "UTF-8、UTF-16、Shift_JIS、EUC-JP、ISO-2022-JP、Windows-1252 のいずれのテキストでもありません",
        )
    )


def _candidates(opened: Opener) -> list[str]:
    with opened() as file:
        if marked := marked_encoding(file.read(4_000)):
            return [marked]
    seven_bit = all(piece.isascii() for piece in pieces_of(opened, "latin-1"))
    if seven_bit and any("\x1b$" in piece for piece in pieces_of(opened, "ascii")):
        return ["iso2022_jp_ext"]
    # Shift_JIS is next to never valid EUC-JP, while the reverse is common, so EUC-JP is tried first.
    return ["utf-8", "euc_jp", "cp932", "cp1252"]


def _has_inner_zeros(pieces: Iterable[str]) -> bool:
    """Zeros may pad the end of a text. It reads on after finding one, since a later byte may refuse the encoding."""
    padding = inner = False
    for piece in pieces:
        said = piece.rstrip("\x00")
        inner = inner or "\x00" in said or (padding and bool(said))
        padding = said != piece
    return inner


def _mostly_sound(pieces: Iterable[str]) -> bool:
    """UTF-8 with a damaged byte, which then shows as U+FFFD, and not another encoding altogether."""
    wide = damaged = 0
    for piece in pieces:
        wide, damaged = wide + len(piece) - len(piece.encode("ascii", "ignore")), damaged + piece.count("\ufffd")
    return wide - damaged >= 4 * damaged


def _looks_japanese(text: str) -> bool:
    """Western accents, read as Shift_JIS, turn into rare kanji and lone half-width kana."""
    wide = {char for char in set(text) if not char.isascii()}
    common = sum(b"\x81" <= code < b"\x99" and len(code) == 2 for code in (c.encode("cp932", "ignore") for c in wide))
    return common > 0 or sum("ｦ" <= char <= "ﾟ" for char in wide) >= 2


def read_text(path: Path, most: int = MAX_BYTES) -> str:
    data = read_bytes(path, most)
    try:
        return decode(data)
    except InputError as error:
        raise InputError(located(path, error)) from None
