"""Rebuilds the engine: the last checkpoint, then the events stored after it."""

import json
import logging
from dataclasses import dataclass

from sqlalchemy import Connection, select

from broker.payloads import decode
from central.store import schema
from triage.engine.engine import Engine
from triage.engine.replay import Entry, feed, parse_input
from triage.engine.state import STATE
from triage.radio.register import Register
from triage.site import Site

log = logging.getLogger("wardwave.central")


def checkpoint(engine: Engine) -> tuple[str, str]:
    # The webhook's address may hold a secret, and the engine has no use for it.
    return engine.world.site.model_dump_json(exclude={"escalation"}), STATE.dump_json(engine.state).decode()


def recover(connection: Connection, site: Site) -> Engine:
    """The events are run under the site file that they first ran under, so an edit cannot change the past."""
    saved = connection.execute(select(schema.checkpoints).where(schema.checkpoints.c.site == site.id)).first()
    if saved is None:
        return Engine(site)
    former = Site.model_validate_json(saved.config)
    engine, events = Engine(former, STATE.validate_json(saved.state)), schema.events
    # The site is checked here so that the database goes by `seq` alone, however long the history.
    for row in connection.execute(select(events).where(events.c.seq > saved.seq).order_by(events.c.seq)):
        if row.site == site.id and not row.imported:
            try:
                feed(engine, Entry(row.received_at, parse_input(json.loads(row.body), former), row.gateway))
            except Exception:
                log.exception("recovery skipped stored event %r", row.id)  # a central that cannot start alarms nobody
    engine.advance(connection.execute(select(schema.sites.c.now).where(schema.sites.c.site == site.id)).scalar_one())
    return Engine(site, engine.state)


def latest_events(connection: Connection, site: str) -> list[str]:
    """Those that a gateway may yet send again, having missed their receipts."""
    e = schema.events.c
    rows = connection.execute(select(e.site, e.kind, e.body).order_by(e.seq.desc()).limit(10_000))
    return [row.body for row in rows if row.site == site and row.kind not in ("levels", "heartbeat")]


@dataclass
class _RegisterAlone:
    register: Register


def stored_register(connection: Connection, site: Site) -> Register:
    """Every change to the register is committed with a checkpoint, so the checkpoint's is current."""
    state = connection.scalar(select(schema.checkpoints.c.state).where(schema.checkpoints.c.site == site.id))
    return Register.of(site) if state is None else decode(_RegisterAlone, state).register
