"""Purges raw levels and plain heartbeats, a bounded step at a time. Nothing else is ever purged."""

from sqlalchemy import Connection, delete, func, or_, select, update

from central.store import schema
from central.store.database import transaction
from triage.times import DAY_S

STEP = 2_000


def kept_since(connection: Connection, site: str, now: float, days: float) -> float:
    """Where the last `days` of recorded time begin. A gap does not count, so a leap of the clock purges nothing."""
    e, since = schema.events.c, now
    while days > 0:
        latest = connection.scalar(select(func.max(e.received_at)).where(e.site == site, e.received_at <= since))
        if latest is None:
            break
        since, days = latest - min(days, 1) * DAY_S, days - 1
    return since


def purge_step(connection: Connection, site: str, before: float) -> bool:
    """Whether more is left. It keeps its place, so it never looks again at what it has passed."""
    e, s = schema.events.c, schema.sites.c
    start = min(before, connection.execute(select(s.purged_to).where(s.site == site)).scalar_one())
    ahead = select(e.received_at).where(e.site == site, e.received_at > start, e.received_at <= before)
    end = connection.scalar(ahead.order_by(e.received_at).offset(STEP).limit(1))
    checkpoint = select(schema.checkpoints.c.seq).where(schema.checkpoints.c.site == site).scalar_subquery()
    # A gateway that numbers its events loses none, so its lists only repeat its starts.
    plain = ~e.body.contains('"active":[{') | e.body.contains('"order":{"number":')
    routine = or_(e.kind == "levels", (e.kind == "heartbeat") & plain)
    stop = before if end is None else end
    with transaction(connection):
        passed = (e.site == site, e.received_at > start, e.received_at <= stop, e.seq <= checkpoint)
        connection.execute(delete(schema.events).where(*passed, routine))
        connection.execute(update(schema.sites).where(s.site == site).values(purged_to=stop))
    return end is not None
