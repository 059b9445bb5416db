"""Stores past logs as history. They run through an engine of their own, so the live one never sees them.

The rows of every log are kept, each once. An import adds or corrects rows, and then makes events, alarms and incidents
anew from all the rows around its period. So the order of files does not matter, and nothing is ever doubled.
"""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict
from typing import Any, TypeVar

from sqlalchemy import Connection, Table, delete, select

from central.store import log_rows, schema
from central.store.database import insist_on_indexes, transaction
from central.store.rows import EventRow, alarm_row, incident_row, insert, stay_row
from central.store.writer import repoint_alarms
from triage.engine.engine import Engine
from triage.engine.replay import Entry, canonical, feed
from triage.events import parse_event
from triage.log_formats import Account, Logged, Sorted
from triage.records import Changes
from triage.site import Site
from triage.times import DAY_S, seconds

CHUNK = 6_000  # short transactions, so that a running central is never kept waiting for long
MARGIN_S = DAY_S  # how far from its period a log can change history; the engine runs for as long again on each side

_CASEWORK = ("answer", "note", "call_engineer", "close")
_E, _A, _I = schema.events.c, schema.alarms.c, schema.incidents.c

T = TypeVar("T")
Raw = dict[str, Any]
Touched = tuple[set[str], float, float]  # wards, and a period


def store_changes(connection: Connection, site: Site, changes: Changes, *, imported: bool = False) -> None:
    """An incident that people have worked on since an earlier import stays as they left it."""
    worked = _worked_on(connection, site.id)
    incidents = [incident for incident in changes.incidents.values() if incident.id not in worked]
    alarms = [alarm_row(site, alarm, imported=imported) for alarm in changes.alarms.values()]
    insert(connection, schema.alarms, alarms, "replace")
    insert(connection, schema.incidents, [incident_row(site, i, imported=imported) for i in incidents], "replace")
    repoint_alarms(connection, site.id, {i.id: i.merged_into for i in incidents if i.merged_into})
    insert(connection, schema.stays, [stay_row(site, stay) for stay in changes.placements.values()], "replace")


def _worked_on(connection: Connection, site: str) -> set[str]:
    audit = schema.audit.c
    details = connection.scalars(select(audit.detail).where(audit.site == site, audit.action.in_(_CASEWORK)))
    return {json.loads(detail).get("incident") for detail in details}


def register_site(connection: Connection, site: Site) -> None:
    insert(connection, schema.sites, [(site.id, site.site.timezone, 0, 0.0, 0.0)], "keep")


def add_logs(connection: Connection, site: Site, logs: Sequence[Sorted]) -> list[Touched]:
    """Adds or corrects the files' rows, and gives what `rebuild` must then make anew."""
    insist_on_indexes(connection)
    with transaction(connection):
        register_site(connection, site)
        for log in logs:
            log_rows.adopt_earlier(
                connection, site, log.account.first_at - 2 * MARGIN_S, log.account.last_at + 2 * MARGIN_S
            )
    touched = [({ward for ward, _ in log.places}, log.account.first_at, log.account.last_at) for log in logs]
    for log in logs:
        # As after a change of time zone, date order or bed.
        if misread := log_rows.read_otherwise(connection, site, log):
            names, wards, firsts, lasts = zip(*misread, strict=True)
            _delete(connection, schema.log_rows, site.id, names)
            touched.append((set(wards), min(firsts), max(lasts)))
    for log in logs:
        for rows in _chunks(log.kept):
            with transaction(connection):
                log_rows.save(connection, site, log.account.digest, rows)
        _delete(connection, schema.log_rows, site.id, log.left_out)
        _delete(connection, schema.log_rows, site.id, log_rows.said_again(connection, site, log))
        account, body = log.account, json.dumps(asdict(log.account), ensure_ascii=False)
        with transaction(connection):
            insert(
                connection,
                schema.imports,
                [(site.id, account.digest, account.first_at, account.last_at, body)],
                "replace",
            )
    # History of a ward that has left the site file cannot be made anew, so it goes only when none of its rows is left.
    kept = log_rows.wards_with_rows(connection, site) - {receiver.ward for receiver in site.receivers}
    return [(wards - kept, since, until) for wards, since, until in _joined(touched)]


def _joined(touched: list[Touched]) -> list[Touched]:
    joined: list[Touched] = []
    for wards, since, until in sorted(touched, key=lambda each: each[1]):
        if joined and since <= joined[-1][2] + 4 * MARGIN_S:
            earlier = joined.pop()
            wards, since, until = wards | earlier[0], earlier[1], max(until, earlier[2])
        joined.append((wards, since, until))
    return joined


def accounts(connection: Connection, site: str, since: float, until: float) -> list[Account]:
    i = schema.imports.c
    within = (
        select(i.body).where(i.site == site, i.last_at >= since, i.first_at <= until).order_by(i.first_at, i.digest)
    )
    return [Account(**json.loads(body)) for body in connection.scalars(within)]


def rebuild(
    connection: Connection,
    site: Site,
    touched: Touched,
    to_events: Callable[[list[Logged], Site], list[Raw]],
    progress: Callable[[int, int], None],
) -> int:
    """Gives how many events are new. What is out of date goes last, so an import that is cut short loses nothing."""
    wards, first_at, last_at = touched
    # A start from long before may find its end only now.
    opened = (row.first_at for row in log_rows.starts_still_open(connection, site, wards, first_at))
    since, until = min([first_at, *opened]) - MARGIN_S, last_at + MARGIN_S
    events = to_events(log_rows.load(connection, site, wards, since - MARGIN_S, until + MARGIN_S), site)
    ours = (_E.site == site.id, _E.received_at.between(since, until), _E.imported, _E.ward.in_(wards))
    stale = {row.body: row.seq for row in connection.execute(select(_E.body, _E.seq).where(*ours))}
    engine, new, made = Engine(site), 0, set[str]()
    for number, chunk in enumerate(_chunks(events), 1):
        rows: list[EventRow] = []
        for raw in chunk:
            event = parse_event(raw, site)
            at, ward = seconds(event.at, site.zone), site.receiver[event.receiver].ward
            feed(engine, Entry(at, event))
            if since <= at <= until and stale.pop(body := canonical(raw), None) is None:
                rows.append((site.id, event.id, event.kind, None, ward, at, True, body))
        if number * CHUNK >= len(events):
            engine.advance(engine.now + site.alarms.flutter_quiet_s + 1)  # the last short spells' alarm ends too
            engine.run_out()
        changes = _within(engine.take_changes(), since, until)
        made.update(changes.alarms, changes.incidents)
        with transaction(connection):
            insert(connection, schema.events, rows)
            store_changes(connection, site, changes, imported=True)
        new += len(rows)
        progress(min(number * CHUNK, len(events)), len(events))
    for seqs in _chunks(list(stale.values())):
        with transaction(connection):
            connection.execute(delete(schema.events).where(_E.seq.in_(seqs)))
    made |= _worked_on(connection, site.id)
    for table, begun in ((schema.alarms, _A.raised_at), (schema.incidents, _I.opened_at)):
        stored = (table.c.site == site.id, begun.between(since, until), table.c.imported, table.c.ward.in_(wards))
        gone = [name for name in connection.scalars(select(table.c.id).where(*stored)) if name not in made]
        _delete(connection, table, site.id, gone)
    return new


def _within(changes: Changes, since: float, until: float) -> Changes:
    """Leaves out what the engine made while it was only getting under way, or running out."""
    alarms = {name: alarm for name, alarm in changes.alarms.items() if since <= alarm.raised_at <= until}
    during = (i for i in changes.incidents.values() if i.opened_at <= until and (i.closed_at or until) >= since)
    return Changes(alarms, {incident.id: incident for incident in during})


def _delete(connection: Connection, table: Table, site: str, names: Sequence[str]) -> None:
    for some in _chunks(names):
        with transaction(connection):
            connection.execute(delete(table).where(table.c.site == site, table.c.id.in_(some)))


def _chunks(items: Sequence[T]) -> Iterator[Sequence[T]]:
    return (items[start : start + CHUNK] for start in range(0, len(items), CHUNK))
