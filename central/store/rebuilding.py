"""Makes the history of imported logs anew, a piece at a time, so that memory does not grow with their length.

A piece is a fixed week of one ward, or some days of a very full week. So where it begins follows from the stored rows
alone, and not from the order of the imports. Logs name no admissions, and without those no ward bears on another.
"""

import json
import marshal
from collections.abc import Callable, Iterator
from functools import partial

from sqlalchemy import ColumnElement, Connection, Table, delete, func, select, tuple_

from central.store import log_days, log_history, log_periods, log_rows, schema, workers
from central.store.database import in_batches, transaction
from central.store.importing import chunks, delete_by_id
from central.store.log_history import MARGIN_S, WARM_UP_S, WEEK_DAYS, Piece, PieceHistory, ToEvents
from central.store.packing import unpack
from central.store.rows import insert
from central.store.writer import repoint_alarms
from triage.log_formats import Progress
from triage.site import Site
from triage.times import DAY_S, day_of

PIECE_ROWS = 40_000
WORTH_SHARING_ROWS = 8_000  # with fewer, starting the workers would take longer

_U = schema.unmade_periods.c
_BY_PEOPLE = ("answer", "note", "call_engineer", "close")
_E, _A, _I, _D = schema.events.c, schema.alarms.c, schema.incidents.c, schema.log_days.c


def rebuild(connection: Connection, site: Site, to_events: ToEvents, progress: Progress) -> int:
    """Makes all that `add_logs` has noted, now or in a run that was cut short. Gives how many events are new."""
    # History of a ward that has left the site file cannot be made anew, so it goes only when none of its rows is left.
    kept = log_rows.wards_with_rows(connection, site) - {receiver.ward for receiver in site.receivers}
    unmade = [tuple(row) for row in connection.execute(select(schema.unmade_periods).where(_U.site == site.id))]
    weeks = {
        (ward, week)
        for _, ward, *period in unmade
        if ward not in kept
        for week in _weeks(connection, site, ward, *period)
    }
    pieces = [piece for ward, week in sorted(weeks) for piece in _pieces(connection, site, ward, week)]
    new, done, total = 0, 0, sum(piece.rows for piece in pieces)
    beginnings = {(piece.ward, piece.since) for piece in pieces}
    progress(done, total)
    for piece, made in zip(pieces, _made(connection, site, pieces, to_events), strict=True):
        new += _store_events(connection, site, piece, made)
        _store_records(connection, site, made)
        _delete_outdated(connection, site, piece, made, next_is_made=(piece.ward, piece.until) in beginnings)
        progress(done := done + piece.rows, total)
    with transaction(connection):
        for row in unmade:
            connection.execute(delete(schema.unmade_periods).where(tuple_(*_U) == row))
    return new


def _weeks(connection: Connection, site: Site, ward: str, first_at: float, last_at: float) -> set[int]:
    """Those of a period that have rows or history. One stray date can stretch it over decades that have neither."""
    # A start from long before may find its end only now.
    opened = (row.first_at for row in log_periods.starts_still_open(connection, site, [ward], first_at))
    since, until, r = min([first_at, *opened]) - MARGIN_S, last_at + MARGIN_S, schema.log_rows.c
    # An incident is made by the piece in which it began.
    running = select(func.min(_I.opened_at)).where(*_imported(schema.incidents, site, ward), _I.closed_at >= since)
    since = connection.scalar(running.where(_I.opened_at.between(since - log_periods.LONGEST_S, since))) or since
    days: set[int] = set()
    for query in (
        select(r.first_at, r.last_at).where(r.site == site.id, r.ward == ward, r.last_at.between(since, until)),
        select(_E.received_at).where(*_imported(schema.events, site, ward), _E.received_at.between(since, until)),
        select(_D.day * float(DAY_S)).where(_D.site == site.id, _D.ward == ward),
    ):
        days.update(day_of(at) for batch in in_batches(connection, query) for row in batch for at in row)
    within = range(day_of(since), day_of(until) + 1)
    return {near // WEEK_DAYS for day in days for near in (day - 1, day, day + 1) if near in within}


def _pieces(connection: Connection, site: Site, ward: str, week: int) -> Iterator[Piece]:
    days = range(week * WEEK_DAYS, (week + 1) * WEEK_DAYS)
    counts, start, rows = log_rows.count_by_day(connection, site, ward, days), days.start, 0
    for day in days:
        rows += counts[day]
        if day == days[-1] or rows + counts[day + 1] > PIECE_ROWS:
            yield Piece(ward, range(start, day + 1), rows)
            start, rows = day + 1, 0


def _made(connection: Connection, site: Site, pieces: list[Piece], to_events: ToEvents) -> Iterator[PieceHistory]:
    def job(piece: Piece) -> Callable[[], PieceHistory]:
        rows = log_periods.load_unbroken(connection, site, piece.ward, piece.since - WARM_UP_S, piece.until + MARGIN_S)
        return partial(log_history.make, site, piece, marshal.dumps([tuple(row) for row in rows]), to_events)

    if sum(piece.rows for piece in pieces) > WORTH_SHARING_ROWS and workers.has_cores():
        return workers.shared_out(map(job, pieces))
    return (job(piece)() for piece in pieces)


def _imported(table: Table, site: Site, ward: str) -> tuple[ColumnElement[bool], ...]:
    return table.c.site == site.id, table.c.imported, table.c.ward == ward


def _store_events(connection: Connection, site: Site, piece: Piece, made: PieceHistory) -> int:
    """Gives how many are new."""
    earlier = (*_imported(schema.events, site, piece.ward), _E.received_at >= piece.since, _E.received_at < piece.until)
    known = set(map(hash, log_days.of_ward(connection, site.id, piece.ward, piece.days)))
    known.update(map(hash, connection.scalars(select(_E.body).where(*earlier))))
    lines = (line for *_, body in made.days for line in unpack(body).split("\n"))
    new = sum(hash(line) not in known for line in lines) if known else made.events
    days = (_D.site == site.id, _D.ward == piece.ward, _D.day >= piece.days.start, _D.day < piece.days.stop)
    with transaction(connection):
        connection.execute(delete(schema.log_days).where(*days))
        connection.execute(delete(schema.events).where(*earlier))
        insert(connection, schema.log_days, made.days)
    return new


def _store_records(connection: Connection, site: Site, made: PieceHistory) -> None:
    """An incident stays as it is if people have worked on it, or if it began in an earlier piece, which knew more."""
    worked = _worked_on(connection, site.id)  # asked anew, since people go on working during a long import
    with transaction(connection):
        insert(connection, schema.incidents, made.inherited.values(), "keep")
    incidents = (row for name, row in made.incidents.items() if name not in worked)
    for table, rows in ((schema.incidents, incidents), (schema.alarms, made.alarms.values())):
        for some in chunks(rows):
            with transaction(connection):
                insert(connection, table, some, "replace")
    with transaction(connection):
        repoint_alarms(connection, site.id, {name: into for name, into in made.merges.items() if name not in worked})


def _delete_outdated(
    connection: Connection, site: Site, piece: Piece, made: PieceHistory, *, next_is_made: bool
) -> None:
    """It comes last, so that an import which is cut short loses nothing."""
    kept = {*made.incidents, *made.alarms, *_worked_on(connection, site.id)}
    if not next_is_made:  # its alarms may be filed under an incident that only its own warm-up saw
        later = select(_A.incident).where(_A.raised_at.between(piece.until, piece.until + MARGIN_S))
        kept.update(connection.scalars(later.where(*_imported(schema.alarms, site, piece.ward))))
    for table, begun in ((schema.alarms, _A.raised_at), (schema.incidents, _I.opened_at)):
        ours = select(table.c.id).where(*_imported(table, site, piece.ward), begun >= piece.since, begun < piece.until)
        delete_by_id(connection, table, site.id, [name for name in connection.scalars(ours) if name not in kept])


def _worked_on(connection: Connection, site: str) -> set[str]:
    audit = schema.audit.c
    details = connection.scalars(select(audit.detail).where(audit.site == site, audit.action.in_(_BY_PEOPLE)))
    return {json.loads(detail).get("incident") for detail in details}
