"""Triage of a dropout that was reported after the fact, from the events stored around it."""

import json
from contextlib import suppress

from sqlalchemy import Connection, or_, select

from central.store import audit_trail, history, log_days, schema
from triage.commands import Mending, RegisterAction, ReportDropout
from triage.engine import hindsight
from triage.engine.replay import Entry, parse_input
from triage.radio import register_changes
from triage.radio.register import Register
from triage.site import Site
from triage.text import InputError
from triage.times import seconds

BEFORE_S, AFTER_S = 1_800, 900


def _register_at(connection: Connection, site: Site, at: float) -> Register:
    """The register as it stood then, from the audit trail of its changes."""
    register = Register.of(site)
    for when, by, action in audit_trail.carried_out(connection, site.id, RegisterAction | Mending, at):
        with suppress(InputError):
            if isinstance(action, Mending):
                register_changes.note_mending(register, site, action, when)
            else:
                register_changes.record(register, site, action, by, when)
    return register


def with_finding(connection: Connection, site: Site, report: ReportDropout) -> ReportDropout:
    when, e = seconds(report.when, site.zone), schema.events.c
    start, end = when - BEFORE_S, when + AFTER_S
    stays = history.placements_at(connection, site.id, start)
    relevant = or_(e.ward == report.ward, e.kind.in_(("admit", "discharge", "command")))
    stored = select(e.received_at, e.gateway, e.body).where(
        e.site == site.id, e.received_at.between(start, end), relevant
    )
    entries = []
    for row in connection.execute(stored.order_by(e.received_at, e.seq)):
        with suppress(InputError):  # its receiver has left the site file
            entries.append(Entry(row.received_at, parse_input(json.loads(row.body), site), row.gateway))
    for at, logged in log_days.between(connection, site.id, report.ward, start, end):
        with suppress(InputError):
            entries.append(Entry(at, parse_input(logged, site)))
    entries.sort(key=lambda entry: entry.at)
    channel, finding = hindsight.triage(
        site, _register_at(connection, site, start), stays, entries, report.ward, report.bed, when
    )
    return report.model_copy(update={"channel": channel, "finding": finding})
