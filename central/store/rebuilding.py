"""Makes the history of imported logs anew, a piece at a time, so that memory does not grow with their length.

A piece stores the alarms that were raised in it, and the incidents that were opened in it. At no moment does an alarm
lack its incident, so an import that is cut short loses nothing.
"""

import json
import marshal
from collections.abc import Callable, Iterator
from functools import partial

from sqlalchemy import ColumnElement, Connection, Table, delete, select, tuple_

from central.store import log_days, log_history, log_periods, log_rows, log_weeks, schema, workers
from central.store.database import transaction
from central.store.importing import chunks, delete_by_id
from central.store.log_history import Piece, PieceHistory, ToEvents
from central.store.log_weeks import imported
from central.store.packing import unpack
from central.store.rows import ALARM_INCIDENT, insert, refiled
from triage.log_formats import Progress
from triage.site import Site

WORTH_SHARING_ROWS = 8_000  # with fewer, starting the workers would take longer

_U = schema.unmade_periods.c
_BY_PEOPLE = ("answer", "note", "call_engineer", "close")
_E, _A, _I, _D = schema.events.c, schema.alarms.c, schema.incidents.c, schema.log_days.c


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
        worked = _worked_on(connection, site.id)  # asked anew, since people go on working during a long import
        outdated |= _stored(connection, site, piece, schema.incidents, _I.opened_at)
        current = _store_records(connection, site, piece, made, outdated, worked)
        outdated = _delete_unused(connection, site, outdated - current - worked)
        progress(done := done + piece.rows, total)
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
    earlier = (*imported(schema.events, site, piece.ward), _E.received_at >= piece.since, _E.received_at < piece.until)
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


def _store_records(
    connection: Connection, site: Site, piece: Piece, made: PieceHistory, outdated: set[str], worked: set[str]
) -> set[str]:
    """Gives the incidents that it has made. One that people have `worked` on stays as it is."""
    known = _as_stored(connection, site, made.borrowed.keys() - outdated)
    # The piece in which an incident was opened knew more of it, so its word holds.
    merges = made.merges | {name: into for name, (opened_at, into) in known.items() if opened_at < piece.since}
    survivors = {name: into for name, into in merges.items() if into and name not in worked}
    alarms = [
        refiled(site, row, _survivor(row[ALARM_INCIDENT], survivors)) if row[ALARM_INCIDENT] in survivors else row
        for row in made.alarms.values()
    ]
    # One whose alarms all lie in the next piece is left to that.
    wanted = {row[ALARM_INCIDENT] for row in alarms} | (made.incidents.keys() & made.merges.keys())
    lacking = {name: row for name, row in made.borrowed.items() if name not in known}
    incidents = {name: row for name, row in (made.incidents | lacking).items() if name in wanted}
    unworked = [row for name, row in incidents.items() if name not in worked]
    for table, rows in ((schema.incidents, unworked), (schema.alarms, alarms)):
        for some in chunks(rows):
            with transaction(connection):
                insert(connection, table, some, "replace")
    gone = _stored(connection, site, piece, schema.alarms, _A.raised_at) - made.alarms.keys()
    delete_by_id(connection, schema.alarms, site.id, gone)
    return set(incidents)


def _as_stored(connection: Connection, site: Site, names: set[str]) -> dict[str, tuple[float, str | None]]:
    """When each of these incidents was opened and what it was merged into, and the same for those in turn."""
    found: dict[str, tuple[float, str | None]] = {}
    while names:
        query = select(_I.id, _I.opened_at, _I.merged_into).where(_I.site == site.id, _I.id.in_(names))
        found |= {name: (opened_at, into) for name, opened_at, into in connection.execute(query)}
        names = {into for name in names & found.keys() if (into := found[name][1])} - found.keys()
    return found


def _survivor(name: str, merges: dict[str, str]) -> str:
    passed = set()
    while name in merges and name not in passed:  # two pieces may each have merged the other's survivor away
        passed.add(name)
        name = merges[name]
    return name


def _stored(connection: Connection, site: Site, piece: Piece, table: Table, begun: ColumnElement[float]) -> set[str]:
    ours = select(table.c.id).where(*imported(table, site, piece.ward), begun >= piece.since, begun < piece.until)
    return set(connection.scalars(ours))


def _delete_unused(connection: Connection, site: Site, incidents: set[str]) -> set[str]:
    """Gives those that alarms are still filed under."""
    filed = select(_A.incident).where(_A.site == site.id)
    in_use = {name for some in chunks(incidents) for name in connection.scalars(filed.where(_A.incident.in_(some)))}
    delete_by_id(connection, schema.incidents, site.id, incidents - in_use)
    return in_use


def _worked_on(connection: Connection, site: str) -> set[str]:
    audit = schema.audit.c
    details = connection.scalars(select(audit.detail).where(audit.site == site, audit.action.in_(_BY_PEOPLE)))
    return {json.loads(detail).get("incident") for detail in details}
