"""What the register's tables have in common."""

import re
from pathlib import Path

from gateway.files.decoding import MIB
from gateway.files.table import Record, Row, read_sheets
from triage import spelling
from triage.spelling import plain
from triage.text import InputError, Text, folded, located

MAX_BYTES = 8 * MIB
MAX_RECORDS = 5_000
PLACE = "配置,場所,設置場所,使用場所,部署,病棟,location,ward,department"
DITTO = ("〃", "同上", "々", "″", '"')
# A family name may stand apart from the given one, so the short word before it goes too, unless it names a place.
_WITH_HONORIFIC = re.compile(
    r"\([^()]*(?:(?<!仕)様|さん|さま)\)"
    r"|(?:^| |(?<=[\d室棟]))(?:[^\s\d()室棟階科館A-Za-z]{2,4} )?[^\s\d()室棟]{1,8} ?(?:(?<!仕)様|さん|さま)(?= |$)"
)
_YES = {"yes", "y", "true", "1", "はい", "あり", "有", "有り", "○", "〇", "◯", "✓"}
_NO = {"no", "n", "false", "0", "いいえ", "なし", "無", "無し", "×"}


def sheets_of(path: Path) -> list[list[Row]]:
    sheets = read_sheets(path, MAX_BYTES, unmerge=True)
    if sum(map(len, sheets)) > MAX_RECORDS:
        words = Text("{p} has more than the limit of {n} rows", "{p} は上限の{n}行を超えています")
        raise InputError(words(p=path, n=MAX_RECORDS))
    return sheets


def cell_at(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def yes(text: str) -> bool | None:
    if (word := folded(text)) not in _YES | _NO | {"", "-"}:
        raise InputError(
            Text("“{t}” is neither yes nor no", "「{t}」は あり・なし のどちらでもありません")(t=text[:20])
        )
    return word in _YES if word in _YES | _NO else None


def label(text: str) -> str:
    """Without the apostrophe that guards a cell against being a formula, or the `.0` of a room saved as a number."""
    return re.sub(r"^'(?=[=+\-@])|^(\d+)\.0$", r"\1", " ".join(plain(text).split()))


def figure(record: Record, field: str) -> float | None:
    """It may be followed by the unit that ends its field's name."""
    unit = field.rpartition("_")[2] if field.endswith(("_cm", "_m")) else r"db\s*(?:[uμオ]\s*v)?"
    text = re.sub(rf"(?i)\s*{unit}$", "", label(record.get(field, "")))
    try:
        return None if text in ("", "-", "ー", "―", "—") else spelling.number(text)
    except InputError as error:
        raise InputError(located(field, error.text)) from None


def without_names(place: str) -> str:
    """A place without the patient's name that somebody wrote beside it."""
    return _WITH_HONORIFIC.sub("", place).strip()
