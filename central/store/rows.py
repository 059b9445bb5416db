"""Records as table rows, and the statements that write many rows at once."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from functools import lru_cache
from itertools import chain
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import pydantic_core

from central.store.packing import pack, unpack
from triage.records import ALARM, Alarm, Incident, Placement, to_json
from triage.site import Site

if TYPE_CHECKING:  # an import's workers make rows, and should not pay for the database's library
    from sqlalchemy import Connection, Table

SQLITE_ROWS, POSTGRESQL_ROWS = 256, 5_000
FEW_ROWS = 32
ALARM_BED, ALARM_INCIDENT, ALARM_TEXT, ALARM_STARTED_AT = 5, 6, 7, 9  # their places in an alarm's row

Row = tuple[Any, ...]
# Site, id, kind, gateway, ward, received_at, imported, body. A plain tuple, since one is made for every event.
EventRow = tuple[str, str, str, str | None, str | None, float, bool, str]
OnConflict = Literal["fail", "replace", "keep", "add"]


class AuditRow(NamedTuple):
    site: str
    command: str
    operator: str
    role: str
    action: str
    detail: str
    at: float
    refusal: str | None


def body_of(row: Row) -> str:
    """The JSON in a live alarm's or an incident's row."""
    return str(row[-2])


def _body(site: Site, record: Alarm | Incident, imported: bool) -> str:
    body = to_json(record, site.zone)
    return pack(body) if imported else body


def alarm_row(site: Site, a: Alarm, *, imported: bool = False) -> Row:
    room = site.room(a.ward, a.bed)
    placed = [(s.since, s.bed, (its := site.room(a.ward, s.bed)) and its.id, s.excuse) for s in a.stretches]
    stretches = pydantic_core.to_json(placed).decode() if placed else None
    return (
        site.id, a.id, a.ward, a.kind, room and room.id, a.bed, a.incident, a.text, a.channel,
        a.started_at, a.raised_at, a.ended_at, a.acknowledged_at, stretches, _body(site, a, imported), imported,
    )  # fmt: skip


def refiled(site: Site, row: Row, incident: str) -> Row:
    """An imported alarm's row, under another incident."""
    alarm = ALARM.validate_json(unpack(body_of(row)))
    alarm.incident = incident
    return alarm_row(site, alarm, imported=True)


def incident_row(site: Site, i: Incident, *, imported: bool = False) -> Row:
    queued = not imported and i.owner == "engineer" and i.resolution is None and i.merged_into is None
    triaged_as = i.resolution.triaged_as if i.resolution and not i.resolution.with_problem else None
    return (
        site.id, i.id, i.ward, i.cause, tabbed(i.rooms), tabbed(i.channels), triaged_as,
        i.merged_into, queued, i.opened_at, i.closed_at, tabbed(i.beds), i.call is not None, i.resolution is not None,
        _body(site, i, imported), imported,
    )  # fmt: skip


def stay_row(site: Site, stay: Placement) -> Row:
    return site.id, stay.id, stay.ward, stay.bed, stay.channel, stay.since, stay.until


def tabbed(items: Iterable[object]) -> str:
    return "\t" + "".join(f"{item}\t" for item in items)


def placeholder(connection: Connection) -> str:
    return "?" if connection.dialect.name == "sqlite" else "%s"


@lru_cache(256)
def _statement(table: Table, on_conflict: OnConflict, count: int | None) -> str:
    """For `count` rows of SQLite parameters or, without it, for one PostgreSQL parameter that holds them as JSON."""
    columns = [column for column in table.columns if not (column.name == "seq" and column.primary_key)]
    if count is None:
        values = ",".join(f"(value->>{n})::{column.type}" for n, column in enumerate(columns))
        source = f"SELECT {values.replace('DOUBLE', 'FLOAT8')} FROM jsonb_array_elements(%s::jsonb)"
    else:
        source = "VALUES " + ",".join([f"({','.join('?' * len(columns))})"] * count)
    names = ",".join(f'"{column.name}"' for column in columns)
    statement = f"INSERT INTO {table.name} ({names}) {source}"
    if on_conflict == "fail":
        return statement
    keys = ",".join(f'"{column.name}"' for column in table.primary_key)
    change = '"{0}"=excluded."{0}"' + (f'+{table.name}."{{0}}"' if on_conflict == "add" else "")
    changes = ",".join(change.format(column.name) for column in columns if not column.primary_key)
    return f"{statement} ON CONFLICT ({keys}) DO " + ("NOTHING" if on_conflict == "keep" else f"UPDATE SET {changes}")


def insert(connection: Connection, table: Table, rows: Collection[Row], on_conflict: OnConflict = "fail") -> None:
    """Many rows to a statement, with keys that differ. Row by row, building them would cost more than the write."""
    listed, sqlite = list(rows), connection.dialect.name == "sqlite"
    for part in _parts(listed, sqlite=sqlite):
        values = tuple(chain.from_iterable(part)) if sqlite else (pydantic_core.to_json(part).decode(),)
        connection.exec_driver_sql(_statement(table, on_conflict, len(part) if sqlite else None), values)


def _parts(rows: list[Row], *, sqlite: bool) -> Iterator[list[Row]]:
    """SQLite keeps a compiled statement of up to a megabyte for each length, so long ones come in powers of two."""
    start, step = 0, SQLITE_ROWS if sqlite else POSTGRESQL_ROWS
    while start < len(rows):
        while sqlite and step > max(FEW_ROWS, len(rows) - start):
            step //= 2
        yield rows[start : start + step]
        start += step
