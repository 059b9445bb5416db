"""Reads of stored incidents, alarms and rejections."""

from sqlalchemy import ColumnElement, Connection, func, or_, select, tuple_

from broker.payloads import Detail, Filter, Page, Rejection
from central.store import schema
from central.store.rows import tabbed
from triage.records import ALARM, INCIDENT, Incident, Placement
from triage.text import InputError, Text

PAGE = 50
_I, _A = schema.incidents.c, schema.alarms.c


def site_of(connection: Connection, wanted: str | None) -> tuple[str, str] | None:
    """The id and time zone of the site asked for, or of the only one. None for an empty database."""
    sites = {row.site: row.timezone for row in connection.execute(select(schema.sites))}
    if not sites or (wanted is None and len(sites) == 1):
        return next(iter(sites.items()), None)
    if wanted is None or wanted not in sites:
        held = ", ".join(sorted(sites))
        choose = Text(
            "choose one of this database's sites ({held})", "このデータベースの施設({held})を指定してください"
        )
        raise InputError(
            choose(held=held) + Text(", not {w!r}", "。「{w}」はありません")(w=wanted) if wanted else choose(held=held)
        )
    return wanted, sites[wanted]


def incident(connection: Connection, site: str, name: str) -> Incident | None:
    body = connection.scalar(select(_I.body).where(_I.site == site, _I.id == name))
    return None if body is None else INCIDENT.validate_json(body)


def _has(column: ColumnElement[str], item: object) -> ColumnElement[bool]:
    return column.contains(tabbed([item]), autoescape=True)


def matching(wanted: Filter) -> list[ColumnElement[bool]]:
    tests: list[ColumnElement[bool]] = [
        _I.merged_into.is_(None) if wanted.ids is None else _I.id.in_(wanted.ids[:PAGE])
    ]
    tests += [_I.opened_at >= wanted.since] if wanted.since is not None else []
    tests += [_I.opened_at <= wanted.until] if wanted.until is not None else []
    tests += [_I.ward == wanted.ward] if wanted.ward else []
    tests += [_I.cause == wanted.cause] if wanted.cause else []
    tests += [_has(_I.rooms, wanted.room)] if wanted.room else []
    tests += [_has(_I.beds, wanted.bed)] if wanted.bed else []
    tests += [_I.called == wanted.called] if wanted.called else []
    tests += [_has(_I.channels, wanted.channel)] if wanted.channel else []
    tests += [_I.queued == wanted.queued] if wanted.queued else []
    tests += [tuple_(_I.opened_at, _I.id) < wanted.after] if wanted.after else []
    return tests


def page(connection: Connection, site: str, wanted: Filter) -> Page:
    """Newest first. A page starts from a key, not an offset, so that deep ones are as quick as the first."""
    tests = [_I.site == site, *matching(wanted)]
    query = select(_I.opened_at, _I.id, _I.body).where(*tests).order_by(_I.opened_at.desc(), _I.id.desc())
    rows = connection.execute(query.limit(PAGE + 1)).all()
    incidents = [INCIDENT.validate_json(row.body) for row in rows[:PAGE]]
    for found in incidents:
        found.readings = []
    return Page(incidents, (rows[PAGE - 1].opened_at, rows[PAGE - 1].id) if len(rows) > PAGE else None)


def detail(connection: Connection, site: str, name: str) -> Detail:
    if (found := incident(connection, site, name)) is None:
        raise InputError(Text("there is no incident {i}", "トラブル {i} はありません")(i=name))
    if found.merged_into:
        return detail(connection, site, found.merged_into)
    bodies = connection.scalars(select(_A.body).where(_A.site == site, _A.incident == name).limit(200))
    alarms = sorted((ALARM.validate_json(body) for body in bodies), key=lambda alarm: alarm.raised_at)
    same: list[ColumnElement[bool]] = [(_I.ward == found.ward) & _has(_I.rooms, room) for room in found.rooms[:10]]
    same += [_has(_I.channels, channel) for channel in found.channels[:10]]
    earlier = select(_I.body).where(
        _I.site == site,
        _I.opened_at.between(found.opened_at - 90 * 86_400, found.opened_at),
        _I.id != name,
        _I.merged_into.is_(None),
        _I.cause != "electrode",
        or_(*same) if same else (_I.ward == found.ward) & (_I.cause == found.cause),
    )
    before = connection.scalars(earlier.order_by(_I.opened_at.desc()).limit(8))
    return Detail(found, alarms, [INCIDENT.validate_json(body) for body in before])


def placements_at(connection: Connection, site: str, at: float) -> list[Placement]:
    s = schema.stays.c
    under_way = select(s.id, s.ward, s.bed, s.channel, s.since).where(
        s.site == site, s.since <= at, or_(s.until.is_(None), s.until > at)
    )
    return [Placement(*row) for row in connection.execute(under_way)]


def queued(connection: Connection, site: str, most: int) -> list[Incident]:
    waiting = select(_I.body).where(_I.site == site, *matching(Filter(queued=True))).order_by(_I.opened_at.desc())
    return [INCIDENT.validate_json(body) for body in connection.scalars(waiting.limit(most))]


def rejections(connection: Connection, site: str) -> list[Rejection]:
    table = schema.rejections
    rows = connection.execute(select(table).where(table.c.site == site).order_by(table.c.seq.desc()).limit(100))
    return [Rejection(row.at, row.gateway, row.id, row.reason, row.excerpt) for row in rows]


def unmapped(connection: Connection, site: str, since: float) -> list[tuple[str, int]]:
    """Monitors' texts that raised an `other` alarm, commonest first."""
    others = select(_A.text, func.count()).where(_A.site == site, _A.raised_at >= since, _A.kind == "other")
    rows = connection.execute(others.group_by(_A.text).order_by(func.count().desc()).limit(50))
    return [(text or "", count) for text, count in rows]
