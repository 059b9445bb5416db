"""Stores a past log as history. It runs through an engine of its own, so the live one never sees it."""

import json
from collections.abc import Callable, Iterable, Sequence

from sqlalchemy import Connection, select

from central.store import schema
from central.store.database import insist_on_indexes, transaction
from central.store.finder import not_stored
from central.store.rows import EventRow, alarm_row, incident_row, insert, stay_row
from central.store.writer import repoint_alarms
from triage.engine.engine import Engine
from triage.engine.replay import Entry, canonical, feed
from triage.events import parse_event
from triage.records import Changes
from triage.site import Site
from triage.times import seconds

CHUNK = 6_000  # short transactions, so that a running central is never kept waiting for long

_CASEWORK = ("answer", "note", "call_engineer", "close")

Raw = dict[str, object]


def store_changes(connection: Connection, site: Site, changes: Changes, *, queue: bool = False) -> None:
    """An incident that people have worked on since an earlier import stays as they left it."""
    worked = _worked_on(connection, site.id, changes.incidents)
    incidents = [incident for incident in changes.incidents.values() if incident.id not in worked]
    insert(connection, schema.alarms, [alarm_row(site, alarm) for alarm in changes.alarms.values()], "replace")
    insert(connection, schema.incidents, [incident_row(site, i, queue=queue) for i in incidents], "replace")
    repoint_alarms(connection, site.id, {i.id: i.merged_into for i in incidents if i.merged_into})
    insert(connection, schema.stays, [stay_row(site, stay) for stay in changes.placements.values()], "replace")


def _worked_on(connection: Connection, site: str, names: Iterable[str]) -> set[str]:
    audit = schema.audit.c
    details = connection.scalars(select(audit.detail).where(audit.site == site, audit.action.in_(_CASEWORK)))
    return {json.loads(detail).get("incident") for detail in details}.intersection(names)


def register_site(connection: Connection, site: Site) -> None:
    insert(connection, schema.sites, [(site.id, site.site.timezone, 0, 0.0, 0.0)], "keep")


def import_events(connection: Connection, site: Site, events: Sequence[Raw], progress: Callable[[int], None]) -> int:
    """`events` are in time order. Gives how many were new; ids follow from content, so a repeat adds nothing."""
    with transaction(connection):
        register_site(connection, site)
    insist_on_indexes(connection)
    engine, new = Engine(site), 0
    for start in range(0, len(events), CHUNK):
        rows: list[EventRow] = []
        for raw in events[start : start + CHUNK]:
            event = parse_event(raw, site)
            at, ward = seconds(event.at, site.zone), site.receiver[event.receiver].ward
            feed(engine, Entry(at, event))
            rows.append((site.id, event.id, event.kind, None, ward, at, True, canonical(raw)))
        if start + CHUNK >= len(events):
            engine.run_out()
        changes = engine.take_changes()
        with transaction(connection):
            fresh = not_stored(connection, site.id, rows)
            insert(connection, schema.events, fresh)
            new += len(fresh)
            if new:
                store_changes(connection, site, changes)
        progress(len(rows))
    return new
