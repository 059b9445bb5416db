"""Rebuilds the engine: the last checkpoint, then the events stored after it."""

import json
import logging
from collections.abc import Iterable
from typing import Any

import orjson
from sqlalchemy import Connection, Row, func, select

from central.store import register_tables, schema
from central.store.database import transaction
from central.store.history import placements_at
from central.store.packing import unpack
from central.store.rows import insert
from triage.engine.checkpoint import edits, upgrades
from triage.engine.engine import Engine
from triage.engine.replay import Entry, feed, parse_input
from triage.radio.register import Register
from triage.records import ALARM, INCIDENT, Transition
from triage.site import Site
from triage.site_edits import renames_between
from triage.times import DAY_S

REBUILT_FROM_S = (DAY_S, 31 * DAY_S)  # without a checkpoint: the least and the most history that is run again
_E, _A, _I = schema.events.c, schema.alarms.c, schema.incidents.c

log = logging.getLogger("wardwave.central")


def checkpoint(engine: Engine) -> tuple[str, str]:
    # The webhook's address may hold a secret, and the engine has no use for it.
    return engine.site.model_dump_json(exclude={"escalation"}), orjson.dumps(engine.checkpoint()).decode()


def recover(connection: Connection, site: Site) -> Engine:
    """Whatever differs from what is stored is left in the engine's changes."""
    register = register_tables.load(connection, site)
    saved = connection.execute(select(schema.checkpoints).where(schema.checkpoints.c.site == site.id)).first()
    if saved is None:
        return Engine(site, register)
    stopped_at = connection.execute(select(schema.sites.c.now).where(schema.sites.c.site == site.id)).scalar_one()
    try:
        engine = _continued(connection, saved, register, stopped_at)
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        log.error("the checkpoint cannot be read (%s); it is set aside, and history is run again", type(error).__name__)
        with transaction(connection):
            insert(connection, schema.unread_checkpoints, [(site.id, stopped_at, saved.config, saved.state)], "keep")
        engine = _rebuilt(connection, site, register, stopped_at)
        engine.note_failure("checkpoint", error)
    return _under(site, engine)


def _continued(connection: Connection, saved: Row[Any], register: Register, stopped_at: float) -> Engine:
    """The events are run under the site file that they first ran under, so an edit cannot change the past."""
    engine, stored = Engine(Site.model_validate_json(saved.config), register), orjson.loads(unpack(saved.state))
    engine.restore(document := upgrades.upgraded(stored, engine.site.alarms))
    # The site is checked here so that the database goes by `seq` alone, however long the history.
    later = connection.execute(select(schema.events).where(_E.seq > saved.seq).order_by(_E.seq))
    _run(engine, (row for row in later if row.site == engine.site.id and not row.imported), stopped_at)
    if document is stored and not engine.failures:
        engine.take_changes()  # they were stored with the events that made them
    else:
        lost = "checkpoint" in engine.failures
        _close_the_rest(connection, engine, document["at"] - (REBUILT_FROM_S[1] if lost else 0))
    return engine


def _rebuilt(connection: Connection, site: Site, register: Register, stopped_at: float) -> Engine:
    """From the stays table, and the events since the oldest alarm that still holds."""
    least_s, most_s = REBUILT_FROM_S
    holding = (_A.site == site.id, _A.raised_at >= stopped_at - most_s, _A.ended_at.is_(None))
    since = (connection.scalar(select(func.min(_A.started_at)).where(*holding)) or stopped_at) - least_s
    # Old heartbeats have been purged, which must not look like silence.
    unsupervised = [receiver.model_dump() | {"silent_after_s": 0} for receiver in site.receivers]
    engine = Engine(Site.model_validate(site.model_dump() | {"receivers": unsupervised}), register)
    engine.readmit(placements_at(connection, site.id, since))
    _learn_again(connection, engine, since)
    # Of the levels, only those that can have ended an absence which would otherwise still be running.
    wanted = (_E.kind != "levels") | (_E.received_at >= stopped_at - site.alarms.away_max_s)
    events = select(schema.events).where(_E.site == site.id, _E.received_at >= since, wanted)
    _run(engine, connection.execute(events.where(~_E.imported).order_by(_E.seq)), stopped_at)
    engine.take_changes()  # history stays as it was made, with its levels
    engine.republish()
    _close_the_rest(connection, engine, since)
    return engine


def _learn_again(connection: Connection, engine: Engine, until: float) -> None:
    """The causes that engineers had confirmed by then, in the order that they did."""
    bodies = connection.scalars(select(_I.body).where(_I.site == engine.site.id, _I.triaged_as.is_not(None)))
    closed = ((each.resolution.at, each) for each in map(INCIDENT.validate_json, bodies) if each.resolution)
    for at, incident in sorted(closed, key=lambda pair: pair[0]):
        if at < until:
            engine.learn(incident)


def _run(engine: Engine, rows: Iterable[Row[Any]], until: float) -> None:
    for row in rows:
        try:
            entry = Entry(row.received_at, parse_input(json.loads(row.body), engine.site), row.gateway)
            if not entry.changes_register:  # the register's own tables have that already
                feed(engine, entry)
        except Exception:
            log.exception("recovery skipped stored event %r", row.id)  # a central that cannot start alarms nobody
    engine.advance(until)


def _close_the_rest(connection: Connection, engine: Engine, since: float) -> None:
    """Other rules, or less evidence, may have left open in history what this engine does not hold."""
    site, now, changes = engine.site.id, engine.now, engine.changes
    held = {record.id for record in engine.open_alarms()} | {record.id for record in engine.open_incidents()}
    for body in connection.scalars(select(_A.body).where(_A.site == site, _A.raised_at > since, _A.ended_at.is_(None))):
        if (alarm := ALARM.validate_json(body)).id not in held and alarm.id not in changes.alarms:
            alarm.state, alarm.ended_at = "cleared", max(now, alarm.raised_at)
            alarm.history.append(Transition(now, "lapse", reason="central rebuilt its state"))
            changes.touch(alarm)
    for body in connection.scalars(
        select(_I.body).where(_I.site == site, _I.opened_at > since, _I.closed_at.is_(None))
    ):
        if (incident := INCIDENT.validate_json(body)).id not in held and incident.id not in changes.incidents:
            incident.closed_at = max(now, incident.opened_at)
            changes.touch(incident)


def _under(site: Site, former: Engine) -> Engine:
    """Carries patients and alarms over to the present site file."""
    engine, document = Engine(site, former.register), former.checkpoint()
    renames = renames_between(former.site, site, [ward["ward"] for ward in document["wards"]])
    for news in renames.described():
        log.warning("the site file has changed: %s", news)
    engine.restore(edits.renamed(document, renames) if renames else document)
    engine.succeed(former)
    if renames or former.changes:
        engine.republish()
    return engine


def latest_events(connection: Connection, site: str) -> list[str]:
    """Those that a gateway may yet send again, having missed their receipts."""
    rows = connection.execute(select(_E.site, _E.kind, _E.body).order_by(_E.seq.desc()).limit(10_000))
    return [row.body for row in rows if row.site == site and row.kind not in ("levels", "heartbeat")]
