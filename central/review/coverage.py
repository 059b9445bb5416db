"""The dead-zone map, slow declines, and the committee's checklist."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime
from statistics import median

from sqlalchemy import Connection, func, select

from broker.coverage import Coverage, Item, RoomCover, WardCover
from central.store import schema
from triage.problems.level_hours import WHOLE_WARD
from triage.problems.signal.decline import Day, decline
from triage.radio import rules, surveys
from triage.radio.register import Register
from triage.records import INCIDENT
from triage.site import Site, Ward
from triage.text import Text, joined, listed, verbatim
from triage.times import DAY_S, local

LIVE_DAYS = 7
TREND_DAYS = 90
OLD_ANTENNA_YEARS = 10
YEAR_DAYS = 366


def _days(connection: Connection, site: str, wards: list[str], now: float) -> dict[tuple[str, str], list[Day]]:
    h, hour = schema.level_hours.c, int(now // 3_600)
    day = (h.hour // 24).label("day")
    sums = select(h.ward, h.room, day, func.sum(h.level_sum), func.sum(h.noise_sum), func.sum(h.samples))
    within = (h.site == site, h.ward.in_(wards), h.hour.between(hour - 24 * TREND_DAYS, hour), h.room != WHOLE_WARD)
    sums = sums.where(*within).group_by(h.ward, h.room, "day")
    days = defaultdict(list)
    for ward, room, number, level, noise, samples in connection.execute(sums.order_by("day")):
        days[ward, room].append(Day(int(number), level / int(samples), noise / int(samples)))
    return days


def _ward(ward: Ward, register: Register, days: dict[tuple[str, str], list[Day]], now: float) -> WardCover:
    worst = surveys.worst_by_room(register.surveys, ward.id)
    antennas = {room.id: room.antenna for room in ward.rooms}
    cover = WardCover(ward.id, max((p.date for p in worst.values() if p.date), default=None), [])
    cover.warnings += surveys.changes(register.surveys, ward.id)
    for room in {**antennas, **worst}:
        known = days.get((ward.id, room), [])
        recent = [day.level_dbuv - day.noise_dbuv for day in known if day.number > now // DAY_S - LIVE_DAYS]
        warning = decline(room, known)
        surveyed = worst[room].cn_db if room in worst else None
        cover.rooms.append(
            RoomCover(room, antennas.get(room), surveyed, median(recent) if recent else None, bool(warning))
        )
        cover.warnings += [warning.words] if warning else []
    return cover


def _table_item(connection: Connection, site: Site, register: Register, now: float) -> Item:
    errors = sum(breach.severity == "error" for breach in rules.check(register.transmitters, register, site))
    s = schema.stays.c
    in_use = connection.scalars(select(s.channel).where(s.site == site.id, s.until.is_(None), s.channel.is_not(None)))
    unlisted = sorted(set(in_use) - {entry.channel for entry in register.transmitters})
    confirmed = register.confirmed_at
    parts = [Text("{n} transmitters, {e} errors", "{n}台、エラー{e}件")(n=len(register.transmitters), e=errors)]
    parts += [Text("in use but not listed: {c}", "未登録で使用中: {c}")(c=listed(unlisted))] if unlisted else []
    parts += (
        [Text("{n} changes wait for a second person", "承認待ち{n}件")(n=len(register.proposals))]
        if register.proposals
        else []
    )
    when = (
        Text("last confirmed {d}", "最終確認 {d}")(d=local(confirmed, site.zone, "%Y-%m-%d"))
        if confirmed
        else Text("never confirmed", "確認記録なし")
    )
    met = (
        confirmed is not None
        and now - confirmed <= YEAR_DAYS * DAY_S
        and not (errors or unlisted or register.proposals)
    )
    return Item(Text("Channel table current", "チャネル管理表が最新"), met, joined([*parts, when]))


def _ward_items(site: Site, wards: list[WardCover], today: date) -> Iterator[Item]:
    due = [w.ward for w in wards if w.surveyed_on is None or (today - w.surveyed_on).days > YEAR_DAYS]
    detail = Text("due: {w}", "未実施: {w}")(w=listed(due)) if due else Text("every ward", "全病棟で実施済み")
    yield Item(Text("Survey within the year", "1年以内に電波調査"), not due, detail)
    years = {(w.id, a.id): a.installed for w in site.wards for a in w.antennas}
    kinds = {(w.id, a.id): a.type or "" for w in site.wards for a in w.antennas}
    old = [
        f"{' '.join(key)} ({f'{kinds[key]} {year}'.strip()})"
        for key, year in years.items()
        if year and today.year - year > OLD_ANTENNA_YEARS
    ]
    branches = {(w.id, room.antenna or "") for w in site.wards for room in w.rooms if room.antenna or not w.antennas}
    unknown = sorted(" ".join(key).strip() for key in branches | years.keys() if not years.get(key))
    parts = [Text("plan to renew: {a}", "更新計画が必要: {a}")(a=listed(old))] if old else []
    parts += [Text("year not recorded: {a}", "設置年が不明: {a}")(a=listed(unknown))] if unknown else []
    yield Item(
        Text("No antenna over ten years old", "10年超のアンテナなし"),
        not parts,
        joined(parts) if parts else Text("none", "該当なし"),
    )


def _remedy_item(connection: Connection, site: Site, now: float) -> Item:
    i = schema.incidents.c
    of_place = i.cause.in_(("weak_coverage", "fading", "antenna_system", "broadband_noise"))
    closed = select(i.body).where(
        i.site == site.id, i.opened_at.between(now - YEAR_DAYS * DAY_S, now), of_place, i.triaged_as.is_not(None)
    )
    results: dict[str, None] = {}
    unmeasured = short = 0
    for incident in map(INCIDENT.validate_json, connection.scalars(closed.order_by(i.opened_at.desc()))):
        done = incident.resolution
        if done is None or done.cn_before_db is None or done.cn_after_db is None:
            unmeasured += 1
        else:
            short += done.cn_after_db < surveys.GOOD_DB
            results[f"{incident.ward} {listed(incident.rooms, 2)}: {done.cn_before_db:g} → {done.cn_after_db:g} dB"] = (
                None
            )
    parts = [verbatim(listed(results, 6))] if results else []
    parts += (
        [Text("remedies without a measurement: {n}", "測定記録のない対策{n}件")(n=unmeasured)] if unmeasured else []
    )
    detail = joined(parts) if parts else Text("no remedy for coverage in the last year", "過去1年に受信環境の対策なし")
    return Item(Text("C/N before and after a remedy", "対策前後のC/N"), not (unmeasured or short), detail)


def coverage(connection: Connection, site: Site, register: Register, now: float) -> Coverage:
    days = _days(connection, site.id, list(site.ward), now)
    wards = [_ward(ward, register, days, now) for ward in site.wards]
    items = _ward_items(site, wards, datetime.fromtimestamp(now, site.zone).date())
    return Coverage(wards, [_table_item(connection, site, register, now), *items, _remedy_item(connection, site, now)])
