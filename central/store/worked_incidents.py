"""An imported incident that people have worked on stays as it is when history is made anew.

It keeps its alarms, and takes in none from another bed: what was confirmed for one patient says nothing of the others.
"""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

from sqlalchemy import Connection, select

from central.store import history, schema
from central.store.log_history import PieceHistory
from central.store.packing import unpack
from central.store.rows import ALARM_BED, ALARM_INCIDENT, ALARM_STARTED_AT, ALARM_TEXT, Row, body_of, incident_row
from triage.records import ALARM, INCIDENT, Alarm, Incident, new_id
from triage.site import Site

_BY_PEOPLE = ("answer", "note", "call_engineer", "close")


def names(connection: Connection, site: str) -> set[str]:
    audit = schema.audit.c
    details = connection.scalars(select(audit.detail).where(audit.site == site, audit.action.in_(_BY_PEOPLE)))
    return {json.loads(detail).get("incident") for detail in details} - {None}


def held_alarms(made: PieceHistory, old_alarms: Sequence[Sequence[Any]], worked: set[str]) -> dict[str, str]:
    """The worked-on incident that each alarm was under. An old alarm is its id, incident, start, text and bed.

    A new mapping changes an alarm's id. It is then known by its start, text and bed, or else by the first two, unless
    that could as well be an alarm of another incident.
    """
    held = {name: incident for name, incident, *_ in old_alarms if incident in worked}
    gone = {name: (incident, said) for name, incident, *said in old_alarms if name not in made.alarms}
    if held.keys().isdisjoint(gone):
        return held
    new = made.alarms.keys() - {name for name, *_ in old_alarms}
    for columns in ((ALARM_STARTED_AT, ALARM_TEXT, ALARM_BED), (ALARM_STARTED_AT, ALARM_TEXT)):
        alike: dict[Row, tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
        for name, (_, said) in gone.items():
            alike[tuple(said[: len(columns)])][0].append(name)
        for name in new:
            alike[tuple(made.alarms[name][column] for column in columns)][1].append(name)
        for before, after in (pair for pair in alike.values() if all(pair)):
            incidents = {gone.pop(name)[0] for name in before}
            new.difference_update(after)
            if len(incidents) == 1 and incidents <= worked and len(after) <= len(before):
                held |= dict.fromkeys(after, incidents.pop())
    return held


def set_apart(
    connection: Connection, site: Site, made: PieceHistory, newcomers: dict[str, str], worked: set[str]
) -> tuple[dict[str, str], dict[str, Row]]:
    """`newcomers` are alarms that the engine has put under worked-on incidents. Those from other beds go under a copy
    of the engine's incident, with an id of its own. Gives where they go, and those copies.
    """
    stored = cache(partial(history.incident, connection, site.id))
    moved, copies = dict[str, str](), dict[str, Row]()
    for name, home in newcomers.items():
        row = made.alarms[name]
        alarm, first_home = ALARM.validate_json(unpack(body_of(row))), home
        while home in worked and (incident := stored(home)) and not _lists(incident, alarm):
            home = moved[name] = new_id("I", incident.opened_at, site.zone, home, "set apart")
        if name in moved and home not in copies:
            rows = made.incidents | made.borrowed
            as_made = INCIDENT.validate_json(unpack(body_of(rows.get(first_home) or rows[row[ALARM_INCIDENT]])))
            copies[home] = incident_row(site, replace(as_made, id=home, merged_into=None), imported=True)
    return moved, copies


def _lists(incident: Incident, alarm: Alarm) -> bool:
    if alarm.bed:
        return alarm.bed in incident.beds
    return alarm.channel is None or alarm.channel in incident.channels
