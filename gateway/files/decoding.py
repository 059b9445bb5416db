"""From the bytes that someone saved to text."""

import codecs
import sys
from pathlib import Path

from triage.text import InputError, Text, failure_of, located

MIB = 1 << 20
MAX_BYTES = 256 * MIB
_BOMS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, most: int = MAX_BYTES) -> bytes:
    """`-` is standard input."""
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
                data = file.read(most + 1)
    except OSError as error:
        raise InputError(
            Text("cannot read {path}: {why}", "{path} を読めません: {why}")(path=path, why=failure_of(error))
        ) from None
    if len(data) > most:
        raise too_large
    return data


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
    if marked := marked_encoding(data):
        encodings = [marked]
    elif b"\x1b$" in data and data.isascii():
        encodings = ["iso2022_jp_ext"]
    else:
        # Shift_JIS is next to never valid EUC-JP, while the reverse is common, so EUC-JP is tried first.
        encodings = ["utf-8", "euc_jp", "cp932", "cp1252"]
    for encoding in encodings:
        try:
            text = data.decode(encoding)
        except UnicodeError:
            if encoding != "utf-8" or not _mostly_sound(text := data.decode(encoding, "replace")):
                continue
        if encoding in ("euc_jp", "cp932") and not _looks_japanese(text):
            continue
        if "\x00" in text.rstrip("\x00"):
            break
        return text.rstrip("\x00\x1a").replace("\ufeff", "")
    raise InputError(
        Text(
            "this is not text in UTF-8, UTF-16, Shift_JIS, EUC-JP, ISO-2022-JP or Windows-1252",
            "UTF-8、UTF-16、Shift_JIS、EUC-JP、ISO-2022-JP、Windows-1252 のいずれのテキストでもありません",
        )
    )


def _mostly_sound(text: str) -> bool:
    """UTF-8 with a damaged byte, which then shows as U+FFFD, and not another encoding altogether."""
    damaged = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - damaged >= 4 * damaged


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
