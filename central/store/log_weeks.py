"""Which weeks of a ward's imported history must be made anew, and the pieces that they are made in.

A piece is a fixed week of one ward, or some days of a very full week. So where it begins follows from the stored rows
alone, and not from the order of the imports. Logs name no admissions, and without those no ward bears on another.
"""

from collections.abc import Iterable, Iterator

from sqlalchemy import Column, ColumnElement, Connection, Table, select

from central.store import log_periods, log_rows, schema
from central.store.database import in_batches
from central.store.log_history import WEEK_DAYS, Piece
from triage.site import Site
from triage.times import DAY_S, day_of

PIECE_ROWS = 40_000
WEEK_S = WEEK_DAYS * DAY_S
_R, _E, _A, _I, _D = schema.log_rows.c, schema.events.c, schema.alarms.c, schema.incidents.c, schema.log_days.c
FILED = schema.alarms.join(schema.incidents, (_I.site == _A.site) & (_I.id == _A.incident))


def _imported(table: Table, site: Site, ward: str) -> tuple[ColumnElement[bool], ...]:
    return table.c.site == site.id, table.c.imported, table.c.ward == ward


def imported_within(
    site: Site, ward: str, at: Column[float], since: float, until: float
) -> tuple[ColumnElement[bool], ...]:
    return *_imported(at.table, site, ward), at >= since, at < until


def pieces(connection: Connection, site: Site, ward: str, changed: Iterable[tuple[float, float]]) -> list[Piece]:
    """In order, for the periods in which rows have changed."""
    waiting = {week for period in changed for week in _weeks_reached(connection, site, ward, *period)}
    weeks: set[int] = set()
    while waiting:
        weeks.add(week := waiting.pop())
        waiting |= _sharing_incidents(connection, site, ward, week) - weeks
    return [piece for week in sorted(weeks) for piece in _cut(connection, site, ward, week)]


def _weeks_reached(connection: Connection, site: Site, ward: str, first_at: float, last_at: float) -> set[int]:
    """Those that have rows or history. One stray date can stretch a period over decades that have neither."""
    since, until = log_periods.reach(connection, site, ward, first_at, last_at)
    days: set[int] = set()
    for query in (
        select(_R.first_at, _R.last_at).where(_R.site == site.id, _R.ward == ward, _R.last_at.between(since, until)),
        select(_E.received_at).where(*_imported(schema.events, site, ward), _E.received_at.between(since, until)),
        select(_D.day * float(DAY_S)).where(_D.site == site.id, _D.ward == ward),
    ):
        days.update(day_of(at) for batch in in_batches(connection, query) for row in batch for at in row)
    within = range(day_of(since), day_of(until) + 1)
    return {near // WEEK_DAYS for day in days for near in (day - 1, day, day + 1) if near in within}


def _sharing_incidents(connection: Connection, site: Site, ward: str, week: int) -> set[int]:
    """An incident and its alarms are made together, even where they lie in different weeks."""
    since, until, weeks = week * WEEK_S, (week + 1) * WEEK_S, set[int]()
    for inside, other in ((_A.raised_at, _I.opened_at), (_I.opened_at, _A.raised_at)):
        across = select(other).select_from(FILED).where(*imported_within(site, ward, inside, since, until))
        weeks.update(int(at // WEEK_S) for batch in in_batches(connection, across) for (at,) in batch)
    return weeks


def _cut(connection: Connection, site: Site, ward: str, week: int) -> Iterator[Piece]:
    days = range(week * WEEK_DAYS, (week + 1) * WEEK_DAYS)
    counts, start, rows = log_rows.count_by_day(connection, site, ward, days), days.start, 0
    for day in days:
        rows += counts[day]
        if day == days[-1] or rows + counts[day + 1] > PIECE_ROWS:
            yield Piece(ward, range(start, day + 1), rows)
            start, rows = day + 1, 0
