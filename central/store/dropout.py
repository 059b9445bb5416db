"""Triage of a dropout that was reported after the fact, from the events stored around it."""

import json
from contextlib import suppress

from pydantic import TypeAdapter
from sqlalchemy import Connection, or_, select

from central.store import history, schema
from triage.commands import RegisterAction, ReportDropout
from triage.engine import hindsight
from triage.engine.replay import Entry, parse_input
from triage.radio import register_changes
from triage.radio.register import Register
from triage.site import Site
from triage.text import InputError
from triage.times import seconds

BEFORE_S, AFTER_S = 1_800, 900
_REGISTER_ACTIONS = ("propose_change", "confirm_change", "withdraw_change", "bar", "record_survey", "record_devices")
_ACTION: TypeAdapter[RegisterAction] = TypeAdapter(RegisterAction)


def _register_at(connection: Connection, site: Site, at: float) -> Register:
    """The register as it stood then, from the audit trail of its changes."""
    a, register = schema.audit.c, Register.of(site)
    changes = select(a.action, a.detail, a.operator, a.at).where(a.site == site.id, a.at < at, a.refusal.is_(None))
    for row in connection.execute(changes.where(a.action.in_(_REGISTER_ACTIONS)).order_by(a.seq)):
        with suppress(InputError):
            action = _ACTION.validate_python(json.loads(row.detail) | {"do": row.action})
            register_changes.record(register, site, action, row.operator, row.at)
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
    channel, finding = hindsight.triage(
        site, _register_at(connection, site, start), stays, entries, report.ward, report.bed, when
    )
    return report.model_copy(update={"channel": channel, "finding": finding})
