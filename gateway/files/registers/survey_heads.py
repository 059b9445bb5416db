"""A survey sheet's headings, and the items that a form states once, above its points."""

import re
from collections.abc import Iterator

from gateway.files.registers.cells import yes
from gateway.files.table import Headings, Record, Row, heading_key
from triage.radio.surveys.points import DETAILS
from triage.spelling import plain
from triage.text import InputError, Text, folded

BANDS = [f"noise_band{n}" for n in range(1, 7)]
_ALSO = {
    "surveyor": "測定者,調査者,担当者",
    "affiliation": "所属",
    "facility": "病院名,施設名",
    "department": "診療科,診療科目名",
    "transmitter": "送信機,チャネル,channel",
    "instrument": "測定器",
    "monitor": "セントラルモニタ",
    "note": "メモ,notes",
}
SURVEY: Headings = {
    "date": "調査日,測定日,日付,調査日時,測定日時",
    "ward": "病棟,病棟名",
    "room": "病室,病室名,病室番号,部屋,部屋名,部屋番号,場所,調査場所,測定場所,place",
    "point": "測定点,測定ポイント,ポイント,地点,送信点",
    "level_dbuv": "受信レベル,レベル,level,受信電圧の絶対値,受信電圧",
    "level_dbm": "受信レベル(dBm),レベル(dBm)",
    "cn_db": "C/N,CN比,C/N比,SN比",
    "mark": "受信状態,reception",
    "splitter": "分配器,2分配器,スペアナ取付方法,Analyser's connection",
    "noise_dbuv": "ノイズレベル,ノイズ,noise,ノイズフロアレベル,Noise floor used",
    **{band: f"バンド{n},ノイズ バンド{n},ノイズ{n},band{n},noise{n}" for n, band in enumerate(BANDS, 1)},
    "after_remedy": "対策後",
    **{name: ",".join(filter(None, (words.ja, words.en, _ALSO.get(name)))) for name, words in DETAILS.items()},
}
_FIELDS = {heading_key(heading): field for field, names in SURVEY.items() for heading in (field, *names.split(","))}
_STATED_ONCE = {"date", "ward", "splitter", "noise_dbuv", *BANDS, *DETAILS}
_SETTINGS = ("rbw", "vbw", "span", "検波", "トレースモード")
_CONNECTIONS = re.compile(r"分配(無し|なし)|2分配(の場合|あり)?|(no|two-way) splitter")
_CIRCLES = "○〇◯●◎✓✔o"


def field_of(cell: str) -> str | None:
    if "算出に用いるノイズフロア" in (key := heading_key(cell)):
        return "noise_dbuv"
    return _FIELDS.get(key) or _FIELDS.get(heading_key(re.sub(r"[(\[].*", "", plain(cell))))


def _field(cell: str) -> str | None:
    return field if (field := field_of(cell)) in _STATED_ONCE else None


def forms(rows: list[Row]) -> Iterator[list[Row]]:
    """A sheet may hold several, one under another. After a form's points, a date or ward as an item begins the next."""
    first, listing = 0, False
    for index, row in enumerate(rows):
        fields = [field_of(cell) for cell in row.cells[:20] if cell]
        if listing and "room" not in fields and fields[0] in ("date", "ward"):
            yield rows[first:index]
            first, listing = index, False
        listing = listing or "room" in fields
    yield rows[first:]


def _is_blank(cell: str) -> bool:
    """Nothing but what the form itself has printed."""
    return bool(re.fullmatch(r"[\W年月日]*|[km]hz|db ?[uμ] ?v\W*1?\W*|\(.*以下\)|シート.*転記", folded(cell)))


def items(rows: list[Row]) -> Record:
    """A value stands after its label, or in one cell with it. Those of the bands and settings stand below theirs."""
    found: Record = {}
    for row, below in zip(rows, [*rows[1:], Row("", 0, [])], strict=False):
        labels = [_field(cell) for cell in row.cells[:100]]
        settings = []
        for column, (cell, field) in enumerate(zip(row.cells, labels, strict=False)):
            under = next((each for each in below.cells[column : column + 1] if not _is_blank(each)), "")
            if heading_key(cell) in _SETTINGS:
                settings += [f"{cell} {under}"] * bool(under)
            elif field in BANDS and not re.match(r"[-▲]?\d", plain("".join(row.cells[column + 1 : column + 2]))):
                found |= {field: under} if under else {}
            elif field:
                end = next((n for n in range(column + 1, len(labels)) if labels[n]), len(labels))
                found |= _value(field, row.cells[column + 1 : end])
            elif (both := re.fullmatch("([^:]+):(.+)", plain(cell))) and (field := _field(both[1])):
                found |= _value(field, [both[2].strip()])
        found |= {"settings": ", ".join(settings)} if settings else {}
    return found | _connection(rows)


def _value(field: str, cells: list[str]) -> Record:
    if field == "date":  # the form has a cell each for year, 年, month, 月, day and 日
        parts = re.match(r".*?\d+年\d+月\d+日", plain("".join(cells)).replace(" ", ""))
        cells = [parts[0]] if parts else cells
    filled = [cell for cell in cells if not _is_blank(cell) and heading_key(cell) not in _SETTINGS]
    if field == "splitter":
        filled = [cell for cell in filled[:1] if "絶対値" not in cell]
    return {field: filled[0]} if filled else {}


def _connection(rows: list[Row]) -> Record:
    """Where the form prints both ways of connecting the analyser, the one with a circle."""
    cells = {(y, x): folded(cell) for y, row in enumerate(rows) for x, cell in enumerate(row.cells[:100]) if cell}
    bare = {spot: cell if cell[:2] == "no" else cell.strip(_CIRCLES + " ()") for spot, cell in cells.items()}
    printed = {spot: words for spot, words in bare.items() if _CONNECTIONS.fullmatch(words)}
    circled = {words for spot, words in printed.items() if words != cells[spot]}
    for y, x in (spot for spot, cell in cells.items() if cell in _CIRCLES):
        beside = {printed[spot] for spot in ((y, x - 1), (y, x + 1)) if spot in printed}
        circled |= beside or {printed[spot] for spot in ((y - 1, x),) if spot in printed}
    if len(circled) == 1:
        return {"splitter": circled.pop()}
    return {"splitter": "?"} if len(set(printed.values())) > 1 else {}


def has_splitter(cell: str) -> bool:
    if cell == "?":
        raise InputError(
            Text(
                "mark with ○ whether the analyser had a splitter, since the highest level depends on it",
                "スペアナ取付方法のどちらかに ○ を付けてください(レベルの上限が変わります)",
            )
        )
    if found := _CONNECTIONS.fullmatch(folded(cell).strip(_CIRCLES[:-1] + " ")):
        return not (found[1] or found[3] == "no")
    return bool(yes(cell))
