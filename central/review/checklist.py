"""The committee's checklist. Each title names a subject and claims nothing, so that it reads the same met or not."""

from collections.abc import Iterator
from datetime import date, datetime

from sqlalchemy import Connection, select

from central.store import schema
from triage.committee.coverage import CONDITIONS, Item, WardCover
from triage.radio import rules
from triage.radio.duties import DUTIES, Duty
from triage.radio.plant.checks import OLD_YEARS
from triage.radio.register import Register
from triage.radio.surveys.points import GOOD_DB
from triage.radio.surveys.standing import YEAR_DAYS
from triage.records import INCIDENT
from triage.site import Site
from triage.text import Text, joined, listed, located, verbatim
from triage.times import DAY_S, local

_PLAIN_DUTIES: tuple[Duty, ...] = ("manager", "structure", "emergency")


def checklist(connection: Connection, site: Site, register: Register, wards: list[WardCover], now: float) -> list[Item]:
    today = datetime.fromtimestamp(now, site.zone).date()
    hearings = [(ward.name, *_vouched(register, "hearing", today, ward.id)) for ward in site.wards]
    extents = [(site.ward[ward.ward].name, ward.surveyed_in_full, ward.extent) for ward in wards]
    return [
        *(Item(DUTIES[duty][0], *_vouched(register, duty, today)) for duty in _PLAIN_DUTIES),
        _for_each_ward(DUTIES["hearing"][0], hearings),
        _table_item(connection, site, register, now),
        _for_each_ward(Text("Yearly survey of every room", "全病室の電波調査(年1回)"), extents),
        _reception_item(site, wards),
        _for_each_ward(Text("Antenna plant", "アンテナ設備"), [(site.ward[w.ward].name, *_plant(w)) for w in wards]),
        _renewal_item(site, register, today),
        _remedy_item(connection, site, now),
    ]


def _for_each_ward(title: Text, wards: list[tuple[str, bool, Text]]) -> Item:
    alike: dict[Text, list[str]] = {}
    for name, _, detail in wards:
        alike.setdefault(detail, []).append(name)
    details = (located(listed(names), detail) for detail, names in alike.items())
    return Item(title, all(met for _, met, _ in wards), joined(details))


def _vouched(register: Register, duty: Duty, today: date, ward: str | None = None) -> tuple[bool, Text]:
    own = [each for each in register.confirmations if (each.duty, each.ward) == (duty, ward)]
    if (last := max(reversed(own), key=lambda each: each.date, default=None)) is None:
        return False, Text("not recorded", "記録なし")
    current = (today - last.date).days <= YEAR_DAYS
    words = Text("{t} (confirmed by {by} on {d}{old})", "{t}({d} {by} が記録{old})")
    return current, words(
        t=last.text, by=last.by, d=last.date, old="" if current else Text(", over a year ago", "、1年超過")
    )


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
        Text("last confirmed {d}", "最終承認 {d}")(d=local(confirmed, site.zone, "%Y-%m-%d"))
        if confirmed
        else Text("never confirmed", "承認記録なし")
    )
    met = (
        confirmed is not None
        and now - confirmed <= YEAR_DAYS * DAY_S
        and not (errors or unlisted or register.proposals)
    )
    return Item(Text("Channel table", "チャネル管理表"), met, joined([*parts, when]))


def _reception_item(site: Site, wards: list[WardCover]) -> Item:
    def rooms(condition: str) -> Iterator[str]:
        for ward in wards:
            own = (r.room for r in ward.rooms if r.condition == condition or (condition == "declining" and r.declining))
            yield from (f"{ward.ward} {room}" if len(site.wards) > 1 else room for room in own)

    labels = {str(name): CONDITIONS[name][1] for name in ("poor", "too_strong", "reported")}
    labels["declining"] = Text("declining", "低下傾向")
    parts = [located(label, listed(found)) for name, label in labels.items() if (found := list(rooms(name)))]
    if (unknown := len(list(rooms("unknown")))) or not all(ward.rooms for ward in wards):
        parts.append(
            Text("not known for {n} rooms", "{n}室は不明")(n=unknown)
            if unknown
            else Text("rooms are not listed", "病室が未登録")
        )
    passes = Text("every room passes", "全室で基準を満たしています")
    return Item(Text("Reception in the rooms", "病室の受信状態"), not parts, joined(parts) if parts else passes)


def _plant(ward: WardCover) -> tuple[bool, Text]:
    findings = [each for each in ward.plant.findings if each.rule != "age"]  # which is an item of its own
    parts = [Text("findings: {n}", "指摘{n}件")(n=len(findings))] if findings else []
    parts += [Text("the record has gaps", "記録に不足あり")] if ward.plant.unchecked else []
    return not parts, joined(parts, english=", ") if parts else Text("meets the guidelines", "基準を満たしています")


def _renewal_item(site: Site, register: Register, today: date) -> Item:
    old, unknown = [], []
    for ward in site.wards:
        parts = register.plant(ward).parts.values()
        unknown += [f"{ward.id} {part.id}" for part in parts if not part.installed] if parts else [ward.id]
        old += [
            f"{ward.id} {p.id} ({p.installed})" for p in parts if today.year - (p.installed or today.year) > OLD_YEARS
        ]
    planned, plan = _vouched(register, "renewal", today)
    said = [Text("over ten years old: {a}; plan: {p}", "10年超: {a}。計画: {p}")(a=listed(old), p=plan)] if old else []
    said += [Text("year not recorded: {a}", "設置年が不明: {a}")(a=listed(unknown))] if unknown else []
    young = Text("all are at most ten years old", "すべて設置10年以内です")
    return Item(DUTIES["renewal"][0], not unknown and (planned or not old), joined(said) if said else young)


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
            short += done.cn_after_db < GOOD_DB
            results[f"{incident.ward} {listed(incident.rooms, 2)}: {done.cn_before_db:g} → {done.cn_after_db:g} dB"] = (
                None
            )
    parts = [verbatim(listed(results, 6))] if results else []
    parts += (
        [Text("remedies without a measurement: {n}", "測定記録のない対策{n}件")(n=unmeasured)] if unmeasured else []
    )
    detail = (
        joined(parts)
        if parts
        else Text("no remedy for coverage in the last year", "過去1年は対象となる対策がありません")
    )
    return Item(Text("C/N before and after a remedy", "対策前後のC/N"), not (unmeasured or short), detail)
