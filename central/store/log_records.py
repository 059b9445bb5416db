"""Puts a piece's alarms and incidents in place of those that an earlier import made.

A piece stores the alarms that were raised in it, and the incidents that were opened in it. At no moment does an alarm
lack its incident, so an import that is cut short loses nothing.
"""

from collections.abc import Iterable, Sequence
from itertools import groupby
from operator import attrgetter
from typing import Any

from sqlalchemy import Column, ColumnElement, Connection, or_, select

from central.store import history, schema, worked_incidents
from central.store.database import transaction
from central.store.importing import chunks, delete_by_id
from central.store.log_history import Piece, PieceHistory
from central.store.log_weeks import FILED, imported_within
from central.store.rows import ALARM_INCIDENT, incident_row, insert, refiled
from triage.records import Incident
from triage.site import Site

_A, _I = schema.alarms.c, schema.incidents.c


def replace(connection: Connection, site: Site, piece: Piece, made: PieceHistory, outdated: set[str]) -> set[str]:
    """Takes and gives the outdated incidents that a later piece's old alarms are still filed under."""
    worked = worked_incidents.names(connection, site.id)  # asked anew, since people go on working during a long import
    outdated = outdated | set(connection.scalars(select(_I.id).where(*_within(site, piece, _I.opened_at))))
    earlier = select(_A.id, _A.incident, _A.started_at, _A.text, _A.bed).where(*_within(site, piece, _A.raised_at))
    old_alarms = connection.execute(earlier).all()
    known = _as_stored(connection, site, made.borrowed.keys() - outdated)
    # The piece in which an incident was opened knew more of it, so its word holds.
    merges = made.merges | {name: into for name, (opened_at, into) in known.items() if opened_at < piece.since}
    survivors = {name: into for name, into in merges.items() if into and name not in worked}
    filing = {name: _survivor(row[ALARM_INCIDENT], survivors) for name, row in made.alarms.items()}
    held = worked_incidents.held_alarms(made, old_alarms, worked)
    newcomers = {name: incident for name, incident in filing.items() if incident in worked and name not in held}
    moved, set_apart = worked_incidents.set_apart(connection, site, made, newcomers, worked)
    filing |= held | moved
    alarms = [
        row if filing[name] == row[ALARM_INCIDENT] else refiled(site, row, filing[name])
        for name, row in made.alarms.items()
    ]
    # One whose alarms all lie in the next piece is left to that.
    wanted = {row[ALARM_INCIDENT] for row in alarms} | (made.incidents.keys() & made.merges.keys())
    known |= _as_stored(connection, site, set_apart.keys() - outdated)
    lacking = {name: row for name, row in (made.borrowed | set_apart).items() if name not in known}
    incidents = {name: row for name, row in (made.incidents | lacking).items() if name in wanted and name not in worked}
    for table, rows in ((schema.incidents, list(incidents.values())), (schema.alarms, alarms)):
        for some in chunks(rows):
            with transaction(connection):
                insert(connection, table, some, "replace")
    delete_by_id(connection, schema.alarms, site.id, (old.id for old in old_alarms if old.id not in made.alarms))
    return _delete_unused(connection, site, outdated - incidents.keys() - worked)


def widen_across_edges(connection: Connection, site: Site, piece: Piece) -> None:
    """An incident that was opened in another piece may not know of the beds that it struck in this, nor until when."""
    elsewhere = or_(_I.opened_at < piece.since, _I.opened_at >= piece.until)
    query = select(_A.incident, _A.bed, _A.room, _A.channel, _A.ended_at).select_from(FILED)
    across = connection.execute(query.where(*_within(site, piece, _A.raised_at), elsewhere).order_by(_A.incident)).all()
    if not across:
        return
    with transaction(connection):
        worked = worked_incidents.names(connection, site.id)
        for name, alarms in groupby(across, attrgetter("incident")):
            if name not in worked and (incident := history.incident(connection, site.id, name)):
                _widen(incident, alarms)
                insert(connection, schema.incidents, [incident_row(site, incident, imported=True)], "replace")


def _widen(incident: Incident, alarms: Iterable[Sequence[Any]]) -> None:
    _, beds, rooms, channels, ends = zip(*alarms, strict=True)
    incident.beds = sorted({*incident.beds, *filter(None, beds)})
    incident.rooms = sorted({*incident.rooms, *filter(None, rooms)})
    incident.channels = sorted({*incident.channels, *filter(None, channels)})
    incident.closed_at = max(filter(None, (incident.closed_at, *ends)), default=None)
    if incident.scope == "single" and len(incident.beds) > 1:
        incident.scope = "several"


def worked_on_with_alarms(connection: Connection, site: Site) -> set[str]:
    return _in_use(connection, site, worked_incidents.names(connection, site.id))


def _within(site: Site, piece: Piece, begun: Column[float]) -> tuple[ColumnElement[bool], ...]:
    return imported_within(site, piece.ward, begun, piece.since, piece.until)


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


def _delete_unused(connection: Connection, site: Site, incidents: set[str]) -> set[str]:
    """Gives those that alarms are still filed under."""
    in_use = _in_use(connection, site, incidents)
    delete_by_id(connection, schema.incidents, site.id, incidents - in_use)
    return in_use


def _in_use(connection: Connection, site: Site, incidents: set[str]) -> set[str]:
    filed = select(_A.incident).where(_A.site == site.id)
    return {name for some in chunks(incidents) for name in connection.scalars(filed.where(_A.incident.in_(some)))}
