"""Records as table rows, and the statements that write many rows at once."""

from collections.abc import Collection, Iterable
from functools import cache
from typing import Any, Literal, NamedTuple

from sqlalchemy import Connection, Table

from triage.causes import EVERYDAY
from triage.records import Alarm, Incident, Stay, to_json
from triage.site import Site

Row = tuple[Any, ...]
OnConflict = Literal["fail", "replace", "keep", "add"]


class EventRow(NamedTuple):
    site: str
    id: str
    kind: str
    gateway: str | None
    ward: str | None
    received_at: float
    imported: bool
    body: str


class AuditRow(NamedTuple):
    site: str
    command: str
    operator: str
    role: str
    action: str
    detail: str
    at: float
    refusal: str | None


def alarm_row(site: Site, a: Alarm) -> Row:
    room = site.room(a.ward, a.bed)
    return (
        site.id, a.id, a.ward, a.kind, room and room.id, a.bed, a.incident, a.text, a.channel,
        a.started_at, a.raised_at, a.ended_at, a.acknowledged_at, to_json(a, site.zone),
    )  # fmt: skip


def incident_row(site: Site, i: Incident, *, queue: bool = True) -> Row:
    wanted = i.cause not in EVERYDAY or i.call is not None or i.reported_by is not None
    queued = queue and wanted and i.resolution is None and i.merged_into is None
    return (
        site.id, i.id, i.ward, i.cause, tabbed(i.rooms), tabbed(i.channels), i.resolution and i.resolution.triaged_as,
        i.merged_into, queued, i.opened_at, i.closed_at, to_json(i, site.zone),
    )  # fmt: skip


def stay_row(site: Site, stay: Stay) -> Row:
    return site.id, stay.id, stay.ward, stay.bed, stay.channel, stay.since, stay.until


def tabbed(items: Iterable[object]) -> str:
    return "\t" + "".join(f"{item}\t" for item in items)


def marks(connection: Connection, count: int) -> str:
    return ",".join(["?" if connection.dialect.name == "sqlite" else "%s"] * count)


@cache
def _insert(table: Table, values: str, on_conflict: OnConflict) -> str:
    columns = [column for column in table.columns if not (column.name == "seq" and column.primary_key)]
    names = ",".join(f'"{column.name}"' for column in columns)
    statement = f"INSERT INTO {table.name} ({names}) VALUES ({','.join([values] * len(columns))})"
    if on_conflict == "fail":
        return statement
    keys = ",".join(f'"{column.name}"' for column in table.primary_key)
    change = '"{0}"=excluded."{0}"' + (f'+{table.name}."{{0}}"' if on_conflict == "add" else "")
    changes = ",".join(change.format(column.name) for column in columns if not column.primary_key)
    return f"{statement} ON CONFLICT ({keys}) DO " + ("NOTHING" if on_conflict == "keep" else f"UPDATE SET {changes}")


def insert(connection: Connection, table: Table, rows: Collection[Row], on_conflict: OnConflict = "fail") -> None:
    """Rows go to the driver as tuples: building them through SQLAlchemy costs more than the write does."""
    if rows:
        connection.exec_driver_sql(_insert(table, marks(connection, 1), on_conflict), list(rows))
