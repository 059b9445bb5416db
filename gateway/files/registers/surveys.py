"""Survey sheets: a plain list, the AIJ guideline's record sheet, and the practical guide's 付表3-1."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from itertools import takewhile
from pathlib import Path

from pydantic import TypeAdapter

from gateway.files.registers import survey_heads
from gateway.files.registers.cells import DITTO, cell_at, figure, label, sheets_of, yes
from gateway.files.registers.survey_heads import BANDS, SURVEY
from gateway.files.table import Record, Row, Table, check_width, heading_key, locate, missing_column, noting
from triage import spelling
from triage.radio.surveys.points import DETAILS, MARK_WORDS, MARKED, Point, cn_or_mark
from triage.spelling import DateOrder, plain
from triage.text import InputError, Text, folded, located

DISAGREE_DB = 1.5  # more than rounding explains
_RESULTS = ("level_dbuv", "level_dbm", "cn_db", "mark")
_DAY_HEADING = re.compile(r"(?:調査日|測定日|survey|day|date) ?\d{0,2}(?![\d/.年-]) ?:? ?(.*)")
_DATED = re.compile(
    r"(?:[^\d(]{0,10}(?=\())?(\(? ?(?:\D{0,2}\d+[-/.年]\d+(?:[-/月]|\.\d).*|\d\d?[/月]\d\d?日?.{0,5}|[34]\d{4}))"
)
_WRITTEN_ONCE = ("date", "ward", "room")
_POINT = TypeAdapter(Point)


def read_survey(
    path: Path, named: Sequence[str] = (), order: DateOrder | None = None
) -> tuple[list[Point], list[Text]]:
    reader, missing = _Reader(order), list[list[str]]()
    for rows in (form for sheet in sheets_of(path) for form in survey_heads.forms(sheet)):
        if not reader.by_day(rows, locate(rows, SURVEY, ["room"], named)):
            missing.append((table := locate(rows, SURVEY, ["room", "|".join(_RESULTS)], named)).missing)
            reader.listed(rows, table)
    if not reader.points:
        blank = Text("it holds no reading", "測定値がありません")
        why = missing_column(min(missing, key=len), SURVEY) if missing and all(missing) else blank
        raise InputError(located(path, next(iter(reader.problems), why)))
    return list(_first_after_remedy(reader.points)), reader.problems


class _Reader:
    def __init__(self, order: DateOrder | None) -> None:
        self.points: list[Point] = []
        self.problems: list[Text] = []
        self._order = order
        self._head: Record = {}

    def _read_head(self, rows: list[Row], table: Table) -> None:
        """The AIJ's form has its items on one sheet, and its points on the next. A new date or ward starts afresh."""
        own = survey_heads.items(rows if table.missing else rows[: len(rows) - len(table.rows) - 1])
        self._head = own if "date" in own and self.points else self._head | own
        if rows and "ward" not in own and re.search(r"階|病棟|^\d+[NSEW]$", plain(rows[0].sheet)):
            self._head["ward"] = rows[0].sheet

    def listed(self, rows: list[Row], table: Table) -> None:
        self._read_head(rows, table)
        if table.missing:
            return
        verdicts = [n for n, cell in enumerate(table.header) if heading_key(cell) in ("判定", "verdict")]
        # Further columns of C/N are further points, such as by the window and by the door.
        repeats = {n: cell for n, cell in enumerate(table.header) if survey_heads.field_of(cell) == "cn_db"}
        repeats = repeats if len(repeats) > 1 else {}
        results = {*verdicts, *repeats, *(column for field, column in table.columns.items() if field in _RESULTS)}
        self._note_unread(table, {*table.columns.values(), *results})
        record: Record = {}
        for row in (row for row in table.rows if row.cells != table.header):
            record = _continued(record, row, table.columns)
            # A form lists places that were not measured, with the words to choose from.
            if not any(_is_filled(cell_at(row, column)) for column in results):
                continue
            with noting(self.problems, row):
                check_width(table, row)
                said = [folded(cell_at(row, column)) for column in verdicts]
                for more in _repeated(row, repeats):
                    self.points.append(point := _judged(self._point(record | more, said), said))
                    self.problems += [row.fault(doubt)] if (doubt := _doubt(point, said)) else []

    def by_day(self, rows: list[Row], table: Table) -> bool:
        """付表3-1: a row for each place, and columns for each day, dated in the heading or just above or below."""
        if table.missing or not table.header:
            return False
        at, place = len(rows) - len(table.rows) - 1, table.columns["room"]
        near = rows[max(0, at - 1) : at + 1]
        near += takewhile(lambda row: cell_at(row, place) in ("", table.header[place]), rows[at + 1 : at + 3])
        days: dict[int, str] = {}
        for column in range(min(100, max(len(row.cells) for row in rows))):
            # A heading may span several columns, as for morning and afternoon.
            spanned = None if cell_at(rows[at], column) else days.get(column - 1)
            days |= {column: day} if (day := _dated(near, rows[at], column) or spanned) else {}
        own = {field: n for field, n in table.columns.items() if n not in days}
        if (
            not days
            or own.keys() & {"level_dbuv", "level_dbm", "date"}
            or (len(days) < 2 and own.keys() & set(_RESULTS))
        ):
            return False
        self._read_head(rows, table)
        table = table._replace(rows=[row for row in table.rows if row not in near and row.cells != table.header])
        self._note_unread(table, {*own.values(), *days})
        record: Record = {}
        for row in table.rows:
            record = _continued(record, row, own)
            for column, day in days.items():
                if _is_filled(cell := cell_at(row, column)):
                    with noting(self.problems, row):
                        self.points.append(self._point(record | {"cn_db": cell, "date": day}))
        return True

    def _note_unread(self, table: Table, read: set[int]) -> None:
        for column in (
            n for n in range(min(100, max((len(row.cells) for row in table.rows), default=0))) if n not in read
        ):
            heading = table.header[column] if column < len(table.header) else ""
            filled = [row for row in table.rows if _is_filled(cell_at(row, column))]
            marks = any(MARK_WORDS.get(folded(cell_at(row, column))) in ("△", "×") for row in filled)
            if filled and (marks or survey_heads.field_of(heading) in _RESULTS):
                words = Text(
                    "column {n} (“{h}”) seems to hold readings, and was not read; give them rows of their own",
                    "{n}列目「{h}」は測定値のようですが読み取れません。別の行に記入してください",
                )
                self.problems.append(filled[0].sheet_label + words(n=column + 1, h=heading[:20]))

    def _point(self, own: Record, verdicts: Sequence[str] = ()) -> Point:
        own = {field: cell for field, cell in own.items() if cell}
        floors = (*BANDS, "noise_dbuv")
        record = {f: cell for f, cell in self._head.items() if f not in floors or own.keys().isdisjoint(floors)} | own
        if "level_dbm" in record and "level_dbuv" not in record:
            raise InputError(
                Text(
                    "its levels are in dBm; add 107 to every level and floor to give dBµV",
                    "単位がdBmです。レベルとノイズに107を足してdBµVにしてください",
                )
            )
        bands = [floor for field in BANDS if (floor := figure(record, field)) is not None]
        overall = figure(record, "noise_dbuv")
        cn_db, mark = cn_or_mark(record.get("cn_db", "") or record.get("mark", ""))
        mark = cn_or_mark(record.get("mark", ""))[1] or mark
        unheard = MARK_WORDS.get(folded(record.get("level_dbuv", ""))) == "×"
        level, mark = (None, MARK_WORDS["×"]) if unheard else (figure(record, "level_dbuv"), mark)
        if cn_db is None and mark is None and (level is None or (overall is None and not bands)):
            mark = next(filter(None, map(MARK_WORDS.get, reversed(verdicts))), None)
        if not record.get("room"):
            raise InputError(Text("it names no room", "病室・場所がありません"))
        return _POINT.validate_python(
            {
                **{name: label(record.get(name, "")) for name in ("room", "point", "ward")},
                "date": self._day(record.get("date", "")),
                "level_dbuv": level,
                "floors_dbuv": bands if overall is None or (bands and overall <= max(bands)) else [overall],
                "splitter": survey_heads.has_splitter(record.get("splitter", "")),
                "details": {name: label(record[name]) for name in DETAILS if name in record},
                "stated_cn_db": cn_db,
                "mark": mark,
                "after_remedy": bool(yes(record.get("after_remedy", ""))),
            }
        )

    def _day(self, cell: str) -> date | None:
        return spelling.day(cell, self._order) if re.search(r"\d", cell) else None


def _continued(above: Record, row: Row, columns: dict[str, int]) -> Record:
    """A date, ward or room is often written once, for the rows below it too."""
    record = {field: cell_at(row, column) for field, column in columns.items()}
    repeated = (field for field, cell in record.items() if cell in DITTO or (not cell and field in _WRITTEN_ONCE))
    return record | {field: above.get(field, "") for field in repeated}


def _repeated(row: Row, columns: dict[int, str]) -> list[Record]:
    filled = ((re.search(r"\((?!db)(.*?)\)", folded(heading)), cell_at(row, n)) for n, heading in columns.items())
    return [{"cn_db": cell} | ({"point": named[1]} if named else {}) for named, cell in filled if _is_filled(cell)] or [
        {}
    ]


def _judged(point: Point, verdicts: list[str]) -> Point:
    """A surveyor who fails a point has seen something that its figure does not show."""
    failing = [mark for mark in map(MARK_WORDS.get, verdicts) if mark and MARKED[mark] == "poor"]
    return replace(point, mark=failing[0]) if failing and point.grade != "poor" else point


def _is_filled(cell: str) -> bool:
    return not re.fullmatch(r"[-ー―—/ ]*|未(測定|実施)?|ok ?[・·•/] ?ng|(不良|poor) ?[・·•/].*", folded(cell))


def _dated(near: list[Row], header: Row, column: int) -> str | None:
    """What a day's column says of its date, or `()` where that was left blank. None for any other column."""
    said = None
    for row in near:
        cell = folded(cell_at(row, column))
        if (found := _DAY_HEADING.fullmatch(cell)) and cell != cell.rstrip("0123456789) "):
            said = found[1] or said or "()"
        elif (found := _DATED.fullmatch(cell)) and (row.number >= header.number or said):
            said = found[1]
    return said and (re.sub(r"^\((.*)\)$", r"\1", said) or said)


def _doubt(point: Point, verdicts: list[str]) -> Text | None:
    if "ng" in verdicts and point.level_ok is not False and point.grade != "poor":
        return Text(
            "it is marked NG, which its figures do not show; give its level",
            "NG の記入が数値と合いません。受信レベルを記入してください",
        )
    if point.stated_cn_db is None or point.level_dbuv is None or point.noise_dbuv is None:
        return None
    if abs((worked_out := point.level_dbuv - point.noise_dbuv) - point.stated_cn_db) <= DISAGREE_DB:
        return None
    return Text(
        "its C/N is given as {a:g} dB, but level less floor is {b:g}; the lower was taken",
        "C/Nの記入は{a:g} dBですが、レベルとノイズの差は{b:g} dBです。低い方を採用しました",
    )(a=point.stated_cn_db, b=worked_out)


def _first_after_remedy(points: list[Point]) -> Iterator[Point]:
    """A sheet may mark all its repeats as after the one remedy."""
    marked: dict[tuple[str, str, str], bool] = {}
    later = set()
    for number, point in sorted(enumerate(points), key=lambda item: item[1].day):
        later.update([number] * marked.get(place := (point.ward, point.room, point.point), False))
        marked[place] = point.after_remedy
    return (replace(point, after_remedy=False) if n in later else point for n, point in enumerate(points))
