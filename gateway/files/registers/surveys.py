"""Survey sheets: a plain list, the AIJ guideline's record sheet, and the practical guide's 付表3-1."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

from pydantic import TypeAdapter

from gateway.files.registers import survey_heads
from gateway.files.registers.cells import figure, label, sheets_of, yes
from gateway.files.registers.survey_heads import BANDS, SURVEY
from gateway.files.table import Record, Row, Table, build_rows, heading_key, locate, missing_column, noting
from triage import spelling
from triage.radio.surveys.points import DETAILS, MARK_WORDS, Point, cn_or_mark
from triage.spelling import DateOrder
from triage.text import InputError, Text, folded, located

DISAGREE_DB = 1.5  # more than rounding explains
_RESULTS = ("level_dbuv", "level_dbm", "cn_db", "mark")
_DAY_HEADING = re.compile(r"(?:調査日|測定日|survey|day|date) ?\d{0,2}(?![\d/.年-]) ?:? ?(.*)")
_POINT = TypeAdapter(Point)


def read_survey(
    path: Path, named: Sequence[str] = (), order: DateOrder | None = None
) -> tuple[list[Point], list[Text]]:
    reader, missing = _Reader(order), list[list[str]]()
    for rows in sheets_of(path):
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
        self._head = own if own.keys() >= {"date"} and self.points else self._head | own

    def listed(self, rows: list[Row], table: Table) -> None:
        self._read_head(rows, table)
        if table.missing:
            return
        # The second 判定 is of C/N. The first, OK or NG, follows from the level.
        verdicts = [n for n, cell in enumerate(table.header) if heading_key(cell) in ("判定", "verdict")]
        columns = table.columns | ({"verdict": verdicts[-1]} if verdicts else {})
        results = [column for field, column in columns.items() if field in (*_RESULTS, "verdict")]
        for row in table.rows:
            # A form lists places that were not measured, with the words to choose from.
            if any(_is_filled(cell) for column, cell in enumerate(row.cells) if column in results):
                before = len(self.points)
                build_rows(table._replace(columns=columns, rows=[row]), self._point, self.points, self.problems)
                self.problems += (row.fault(doubt) for point in self.points[before:] if (doubt := _doubt(point)))

    def by_day(self, rows: list[Row], table: Table) -> bool:
        """付表3-1: a row for each place, and a column for each day, dated in its heading or just above or below."""
        if table.missing or not table.header:
            return False
        at = len(rows) - len(table.rows) - 1
        near = [
            row for row in rows[max(0, at - 1) : at + 3] if row is rows[at] or not _cell(row, table.columns["room"])
        ]
        days = {
            n: day for n in range(min(100, max(len(row.cells) for row in near))) if (day := _dated(near, rows[at], n))
        }
        own = {field: n for field, n in table.columns.items() if n not in days}
        if (
            not days
            or own.keys() & {"level_dbuv", "level_dbm", "date"}
            or (len(days) < 2 and own.keys() & set(_RESULTS))
        ):
            return False
        self._read_head(rows, table)
        record: Record = {}
        for row in (row for row in table.rows if row not in near and row.cells != table.header):
            # A room's cell may span the rows of its points.
            above = {field: record.get(field, "") for field in ("room", "ward")}
            record = above | {field: cell for field, n in own.items() if (cell := _cell(row, n))}
            for column, day in days.items():
                if _is_filled(cell := _cell(row, column)):
                    with noting(self.problems, row):
                        self.points.append(self._point(record | {"cn_db": cell, "date": day.strip("() ")}))
        return True

    def _point(self, own: Record) -> Point:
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
        level = figure(record, "level_dbuv")
        if cn_db is None and mark is None and (level is None or (overall is None and not bands)):
            mark = MARK_WORDS.get(folded(record.get("verdict", "")))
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


def _cell(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def _is_filled(cell: str) -> bool:
    return not re.fullmatch(r"[-ー―—/ ]*|未(測定|実施)?|ok ?[・·•/] ?ng|(不良|poor) ?[・·•/].*", folded(cell))


def _dated(near: list[Row], header: Row, column: int) -> str | None:
    """What a day's column says of its date, or `()` where that was left blank. None for any other column."""
    said = None
    for row in near:
        cell = folded(_cell(row, column))
        if (found := _DAY_HEADING.fullmatch(cell)) and cell != cell.rstrip("0123456789) "):
            said = found[1] or said or "()"
        elif re.fullmatch(r"\(? ?(\D{0,2}\d+[-/.年]\d+([-/月]|\.\d).*|\d\d?[/月]\d\d?日? ?\)?|[34]\d{4})", cell):
            said = cell if row is header or row.number > header.number or said else said
    return (said and re.sub(r"^\((.*)\)$", r"\1", said)) or said


def _doubt(point: Point) -> Text | None:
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
