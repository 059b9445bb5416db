"""History as JSON Lines, CSV or XLSX, a page of rows at a time."""

import csv
import json
from collections.abc import Iterator
from datetime import datetime
from io import TextIOWrapper
from typing import Any, BinaryIO, Literal
from zoneinfo import ZoneInfo

from sqlalchemy import Connection, Row, select, tuple_

from central.paper.sheets import xml_safe
from central.store import log_days, schema
from triage.engine.replay import RECEPTION_KEY
from triage.text import printable
from triage.times import iso

What = Literal["events", "alarms", "incidents", "audit"]
PAGE = 2_000
SHEET_ROWS = 1_048_575
_COLUMNS: dict[What, str] = {
    "events": "id at receiver kind state channel bed text code wardwave.received_at wardwave.gateway details",
    "alarms": "id ward bed channel kind text priority state started_at raised_at acknowledged_at ended_at incident",
    "incidents": "id ward rooms beds channels opened_at closed_at cause candidates actions merged_into "
    "resolution.triaged_as resolution.remedy resolution.by resolution.cn_before_db resolution.cn_after_db path "
    "owner probabilities",
    "audit": "at operator role action detail refusal",
}


def _rows(connection: Connection, site: str, what: What) -> Iterator[Row[Any]]:
    table = schema.metadata.tables[what]
    names = {"alarms": ("raised_at", "id"), "incidents": ("opened_at", "id")}.get(what, ("seq",))
    order = [table.c[name] for name in names]
    # Going by `seq`, the site is tested here: in the query it would tempt the planner into sorting the whole table.
    query = select(table).where(*([table.c.site == site] if len(order) > 1 else [])).order_by(*order).limit(PAGE)
    page = connection.execute(query).all()
    while page:
        yield from (row for row in page if row.site == site)
        page = connection.execute(query.where(tuple_(*order) > tuple(getattr(page[-1], n) for n in names))).all()


def lines(connection: Connection, site: str, zone: ZoneInfo, what: What) -> Iterator[str]:
    if what == "events":
        yield from log_days.lines(connection, site)
    restarts: list[object] = []
    for row in _rows(connection, site, what):
        if what == "audit":
            fields = {"operator": row.operator, "role": row.role, "action": row.action, "refusal": row.refusal}
            yield json.dumps({"at": iso(row.at, zone), **fields, "detail": json.loads(row.detail)}, ensure_ascii=False)
        elif what == "events" and row.gateway is None and row.id.startswith("central/resume/"):
            restarts.append(json.loads(row.body))  # replay needs them, but nobody sent them, so they get no line
        elif what == "events" and not row.imported:
            arrival = {"received_at": iso(row.received_at, zone), "gateway": row.gateway}
            reception, restarts = json.dumps(arrival | ({"after": restarts} if restarts else {})), []
            yield f'{row.body[:-1]},"{RECEPTION_KEY}":{reception}}}'
        else:
            yield row.body


def _cells(line: str, columns: list[str]) -> list[Any]:
    record = json.loads(line)
    record["details"] = {name: value for name, value in record.items() if name not in (*columns, RECEPTION_KEY)} or None
    cells = []
    for column in columns:
        outer, _, inner = column.partition(".")
        value = (record.get(outer) or {}).get(inner) if inner else record.get(outer)
        if column == "path":
            value = [f"{step['question']} {step['answer']} ({step['figures']})" for step in record["path"]]
        if isinstance(value, list):
            value = "; ".join(map(str, value))
        elif isinstance(value, dict):
            value = json.dumps(value, ensure_ascii=False)
        cells.append(printable(value) if isinstance(value, str) else value)
    return cells


def csv_cell(value: object) -> object:
    """An apostrophe keeps a spreadsheet from reading text as a formula. Japanese Excel obeys full-width signs too."""
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(tuple("=+-@＝＋－＠")) else value


def write_csv(rows: Iterator[list[Any]], out: BinaryIO) -> None:
    # Without the byte-order mark, Japanese Excel assumes Shift_JIS.
    text = TextIOWrapper(out, encoding="utf-8-sig", newline="")
    csv.writer(text).writerows([csv_cell(cell) for cell in row] for row in rows)
    text.detach()


def write_xlsx(rows: Iterator[list[Any]], out: BinaryIO, zone: ZoneInfo) -> None:
    """Columns named `at` or `…_at` become dates in the site's time. Past a sheet's last row, a new sheet begins."""
    import xlsxwriter

    header = next(rows)
    timed = [name == "at" or name.endswith("_at") for name in header]
    with xlsxwriter.Workbook(out, {"constant_memory": True, "use_zip64": True}) as book:
        bold, date = book.add_format({"bold": True}), book.add_format({"num_format": "yyyy/mm/dd hh:mm:ss"})

        def new_sheet() -> Any:
            sheet = book.add_worksheet()
            sheet.set_column(0, len(header) - 1, 20)
            sheet.freeze_panes(1, 0)
            sheet.write_row(0, 0, header, bold)
            return sheet

        sheet = new_sheet()
        for count, row in enumerate(rows):
            sheet = new_sheet() if count and count % SHEET_ROWS == 0 else sheet
            number = count % SHEET_ROWS + 1
            for column, cell in enumerate(row):
                if timed[column] and (moment := _local(cell, zone)):
                    sheet.write_datetime(number, column, moment, date)
                elif isinstance(cell, (int, float)) and abs(cell) < 1e15:
                    sheet.write_number(number, column, cell)
                elif cell is not None:
                    sheet.write_string(number, column, xml_safe(str(cell)))


def _local(cell: object, zone: ZoneInfo) -> datetime | None:
    try:
        moment = datetime.fromisoformat(str(cell))
    except ValueError:
        return None
    return moment.astimezone(zone).replace(tzinfo=None) if moment.tzinfo else moment


def table(records: Iterator[str], what: What) -> Iterator[list[Any]]:
    columns = _COLUMNS[what].split()
    yield [column.removeprefix("wardwave.").replace(".", "_") for column in columns]
    for line in records:
        yield _cells(line, columns)
