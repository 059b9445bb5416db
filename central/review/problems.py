"""The standing problems in stored history."""

from functools import partial

from sqlalchemy import Connection, func, or_, select

from central.store import audit_trail, register_tables, schema
from triage.commands import ProblemAction
from triage.problems import finder
from triage.problems.follow_up import Done
from triage.problems.history import WINDOW_S, History, SoundedAlarm, latest
from triage.problems.level_hours import LevelHour
from triage.problems.records import Problems
from triage.records import Placement
from triage.site import Site, Ward
from triage.times import HOUR_S

_A, _S, _L = schema.alarms.c, schema.stays.c, schema.level_hours.c


def problems(connection: Connection, site: Site, now: float) -> Problems:
    """As they stood at `now`."""
    register = register_tables.load(connection, site)
    work = [Done(*each) for each in audit_trail.carried_out(connection, site.id, ProblemAction)]
    return finder.find(site, partial(_history, connection, site.id, now), register, work, now)


def _history(connection: Connection, site: str, now: float, ward: Ward) -> History:
    sounded = (_A.site == site, _A.ward == ward.id, _A.started_at <= now, _A.incident.is_not(None))
    measured = (_L.site == site, _L.ward == ward.id, _L.hour <= now // HOUR_S)
    stayed = (_S.site == site, _S.ward == ward.id, _S.since <= now)
    last_alarm = connection.scalar(select(func.max(_A.started_at)).where(*sounded))
    last_hour = connection.scalar(select(func.max(_L.hour)).where(*measured))
    admitted = connection.scalar(select(_S.id).where(*stayed, or_(_S.until.is_(None), _S.until > now)).limit(1))
    # Nobody was monitored after central last ran.
    ran_to = connection.scalar(select(schema.sites.c.now).where(schema.sites.c.site == site)) or 0
    until = latest(min(now, max(ran_to, last_alarm or 0)), last_alarm, last_hour, admitted=admitted is not None)
    since = until - WINDOW_S
    alarms = select(_A.started_at, _A.ended_at, _A.kind, _A.bed, _A.channel, _A.incident).where(*sounded)
    stays = select(_S.id, _S.ward, _S.bed, _S.channel, _S.since, _S.until).where(*stayed)
    levels = select(*(_L[name] for name in LevelHour._fields)).where(*measured, _L.hour >= since // HOUR_S)
    return History(
        ward,
        until,
        [SoundedAlarm(*row) for row in connection.execute(alarms.where(_A.started_at >= since))],
        [Placement(*row) for row in connection.execute(stays.where(or_(_S.until.is_(None), _S.until >= since)))],
        [LevelHour(*row) for row in connection.execute(levels)],
    )
