"""Makes the history of imported logs anew, a piece at a time, so that memory does not grow with their length."""

import marshal
from collections.abc import Callable, Iterator
from functools import partial

from sqlalchemy import Connection, delete, select, tuple_

from central.store import log_days, log_history, log_periods, log_records, log_rows, log_weeks, schema, workers
from central.store.database import transaction
from central.store.log_history import Piece, PieceHistory, ToEvents
from central.store.packing import unpack
from central.store.rows import insert
from triage.log_formats import Progress
from triage.site import Site

WORTH_SHARING_ROWS = 8_000  # with fewer, starting the workers would take longer

_U = schema.unmade_periods.c
_E, _D = schema.events.c, schema.log_days.c


def rebuild(connection: Connection, site: Site, to_events: ToEvents, progress: Progress) -> int:
    """Makes all that `add_logs` has noted, now or in a run that was cut short. Gives how many events are new."""
    # History of a ward that has left the site file cannot be made anew, so it goes only when none of its rows is left.
    kept = log_rows.wards_with_rows(connection, site) - {receiver.ward for receiver in site.receivers}
    unmade = connection.execute(select(schema.unmade_periods).where(_U.site == site.id)).all()
    pieces = [
        piece
        for ward in sorted({row.ward for row in unmade} - kept)
        for piece in log_weeks.pieces(connection, site, ward, [(r.since, r.until) for r in unmade if r.ward == ward])
    ]
    new, done, total = 0, 0, sum(piece.rows for piece in pieces)
    outdated: set[str] = set()  # incidents that a later piece's old alarms are still filed under
    progress(done, total)
    for piece, made in zip(pieces, _made(connection, site, pieces, to_events), strict=True):
        new += _store_events(connection, site, piece, made)
        outdated = log_records.replace(connection, site, piece, made, outdated)
        progress(done := done + piece.rows, total)
    for piece in pieces:
        log_records.widen_across_edges(connection, site, piece)
    with transaction(connection):
        for row in unmade:
            connection.execute(delete(schema.unmade_periods).where(tuple_(*_U) == tuple(row)))
    return new


def _made(connection: Connection, site: Site, pieces: list[Piece], to_events: ToEvents) -> Iterator[PieceHistory]:
    def job(piece: Piece) -> Callable[[], PieceHistory]:
        rows = log_periods.load_for_piece(connection, site, piece)
        return partial(log_history.make, site, piece, marshal.dumps([tuple(row) for row in rows]), to_events)

    if sum(piece.rows for piece in pieces) > WORTH_SHARING_ROWS and workers.has_cores():
        return workers.shared_out(map(job, pieces))
    return (job(piece)() for piece in pieces)


def _store_events(connection: Connection, site: Site, piece: Piece, made: PieceHistory) -> int:
    """Gives how many are new."""
    earlier = log_weeks.imported_within(site, piece.ward, _E.received_at, piece.since, piece.until)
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
