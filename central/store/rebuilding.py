"""Makes the history of imported logs anew, a piece at a time, so that memory does not grow with their length.

A piece is a fixed week of one ward, or some days of a very full week. So where it begins follows from the stored rows
alone, and not from the order of the imports. Logs name no admissions, and without those no ward bears on another.
"""

import json
import marshal
import multiprocessing
import os
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool

from sqlalchemy import Connection, delete, select, tuple_

from central.store import log_days, log_history, log_periods, log_rows, schema
from central.store.database import in_batches, transaction
from central.store.importing import chunks, delete_by_id
from central.store.log_history import MARGIN_S, WARM_UP_S, WEEK_DAYS, Made, Piece, ToEvents
from central.store.packing import unpack
from central.store.rows import insert
from central.store.writer import repoint_alarms
from triage.log_formats import Progress
from triage.site import Site
from triage.text import InputError, Text
from triage.times import DAY_S

PIECE_ROWS = 40_000
WORKERS = 2  # each takes over 100 MB
WORTH_SHARING_ROWS = 8_000  # with fewer, starting the workers would take longer

_STOPPED = Text(
    "a worker process was stopped; run the import again", "処理が途中で止められました。もう一度取り込んでください"
)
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
    handed_on: set[str] = set()
    progress(done, total)
    for piece, made in zip(pieces, _made(connection, site, pieces, to_events), strict=True):
        new += _store_events(connection, site, piece, made)
        _store_records(connection, site, piece, made, handed_on)
        handed_on = {*made.incidents, *made.inherited}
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
    days: set[int] = set()
    for query in (
        select(r.first_at, r.last_at).where(r.site == site.id, r.ward == ward, r.last_at.between(since, until)),
        select(_E.received_at).where(
            _E.site == site.id, _E.ward == ward, _E.imported, _E.received_at.between(since, until)
        ),
        select(_D.day * float(DAY_S)).where(_D.site == site.id, _D.ward == ward),
    ):
        days.update(int(at // DAY_S) for batch in in_batches(connection, query) for row in batch for at in row)
    within = range(log_days.day_of(since), log_days.day_of(until) + 1)
    return {near // WEEK_DAYS for day in days for near in (day - 1, day, day + 1) if near in within}


def _pieces(connection: Connection, site: Site, ward: str, week: int) -> Iterator[Piece]:
    days = range(week * WEEK_DAYS, (week + 1) * WEEK_DAYS)
    counts, start, rows = log_rows.count_by_day(connection, site, ward, days), days.start, 0
    for day in days:
        rows += counts[day]
        if day == days[-1] or rows + counts[day + 1] > PIECE_ROWS:
            yield Piece(ward, range(start, day + 1), rows)
            start, rows = day + 1, 0


def _made(connection: Connection, site: Site, pieces: list[Piece], to_events: ToEvents) -> Iterator[Made]:
    def rows_of(piece: Piece) -> bytes:
        rows = log_periods.load_unbroken(connection, site, piece.ward, piece.since - WARM_UP_S, piece.until + MARGIN_S)
        return marshal.dumps([tuple(row) for row in rows])

    if sum(piece.rows for piece in pieces) <= WORTH_SHARING_ROWS or (os.cpu_count() or 1) < WORKERS:
        yield from (log_history.make(site, piece, rows_of(piece), to_events) for piece in pieces)
        return
    context, waiting = multiprocessing.get_context("spawn"), deque[Future[Made]]()
    try:
        with ProcessPoolExecutor(WORKERS, context, log_history.prepare_worker) as workers:
            for piece in pieces:
                waiting.append(workers.submit(log_history.make, site, piece, rows_of(piece), to_events))
                if len(waiting) > WORKERS:
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()
    except BrokenProcessPool:
        raise InputError(_STOPPED) from None


def _store_events(connection: Connection, site: Site, piece: Piece, made: Made) -> int:
    earlier = (
        _E.site == site.id,
        _E.imported,
        _E.ward == piece.ward,
        _E.received_at >= piece.since,
        _E.received_at < piece.until,
    )
    known = set(map(hash, log_days.of_ward(connection, site.id, piece.ward, piece.days)))
    known.update(map(hash, connection.scalars(select(_E.body).where(*earlier))))
    new = sum(hash(line) not in known for *_, body in made.days for line in unpack(body).split("\n"))
    days = (_D.site == site.id, _D.ward == piece.ward, _D.day >= piece.days.start, _D.day < piece.days.stop)
    with transaction(connection):
        connection.execute(delete(schema.log_days).where(*days))
        connection.execute(delete(schema.events).where(*earlier))
        insert(connection, schema.log_days, made.days)
    return new


def _store_records(connection: Connection, site: Site, piece: Piece, made: Made, handed_on: set[str]) -> None:
    """What is out of date goes last, so an import that is cut short loses nothing.

    An incident stays as it is if people have worked on it, or if the piece before, which saw it open, has made it.
    """
    worked = _worked_on(connection, site.id)
    inherited = {name: row for name, row in made.inherited.items() if name not in handed_on}
    incidents = {name: row for name, row in (inherited | made.incidents).items() if name not in worked}
    for table, rows in ((schema.incidents, list(incidents.values())), (schema.alarms, list(made.alarms.values()))):
        for some in chunks(rows):
            with transaction(connection):
                insert(connection, table, some, "replace")
    with transaction(connection):
        repoint_alarms(connection, site.id, {name: into for name, into in made.merges.items() if name not in worked})
    kept = {*made.incidents, *worked, *made.alarms}
    for table, begun in ((schema.alarms, _A.raised_at), (schema.incidents, _I.opened_at)):
        ours = (table.c.site == site.id, table.c.imported, table.c.ward == piece.ward)
        stored = connection.scalars(select(table.c.id).where(*ours, begun >= piece.since, begun < piece.until))
        delete_by_id(connection, table, site.id, [name for name in stored if name not in kept])


def _worked_on(connection: Connection, site: str) -> set[str]:
    audit = schema.audit.c
    details = connection.scalars(select(audit.detail).where(audit.site == site, audit.action.in_(_BY_PEOPLE)))
    return {json.loads(detail).get("incident") for detail in details}
