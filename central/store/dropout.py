"""Triage of a dropout that was reported after the fact, from the events stored around it."""

import json
from contextlib import suppress

from sqlalchemy import Connection, or_, select

from central.store import schema
from triage.commands import ReportDropout
from triage.engine import hindsight
from triage.engine.replay import Entry, parse_input
from triage.records import Stay
from triage.site import Site
from triage.text import InputError
from triage.times import seconds

BEFORE_S, AFTER_S = 1_800, 900


def with_finding(connection: Connection, site: Site, report: ReportDropout) -> ReportDropout:
    when, s, e = seconds(report.when, site.zone), schema.stays.c, schema.events.c
    start, end = when - BEFORE_S, when + AFTER_S
    admitted = select(s.id, s.ward, s.bed, s.channel, s.since, s.until).where(
        s.site == site.id, s.since <= start, or_(s.until.is_(None), s.until > start)
    )
    stays = [Stay(*row) for row in connection.execute(admitted)]
    relevant = or_(e.ward == report.ward, e.kind.in_(("admit", "discharge", "command")))
    stored = select(e.received_at, e.gateway, e.body).where(
        e.site == site.id, e.received_at.between(start, end), relevant
    )
    entries = []
    for row in connection.execute(stored.order_by(e.received_at, e.seq)):
        with suppress(InputError):  # its receiver has left the site file
            entries.append(Entry(row.received_at, parse_input(json.loads(row.body), site), row.gateway))
    channel, finding = hindsight.triage(site, stays, entries, report.ward, report.bed, when)
    return report.model_copy(update={"channel": channel, "finding": finding})
