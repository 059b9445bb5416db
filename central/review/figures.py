"""A period's figures, from one pass over its alarms and one over its incidents."""

import math
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from statistics import median
from typing import Any

from sqlalchemy import Connection, or_, select

from broker.payloads import Filter
from broker.review import Load, Loss, Period, Review
from central.store import history, schema
from triage.causes import EVERYDAY, Cause
from triage.settings import UNWATCHED
from triage.text import InputError, Text, without_figures
from triage.times import DAY_S

DEFAULT_DAYS = 30
FLOOD = 10
KEPT, KEPT_TEXTS = 10, 200
_A, _I = schema.alarms.c, schema.incidents.c


class _Station:
    """One ward's alarm load. A source is one kind of alarm at one bed."""

    def __init__(self) -> None:
        self.slots: Counter[int] = Counter()
        self.sources: Counter[object] = Counter()
        self.last_two: dict[object, tuple[float, float]] = {}
        self.chattering: set[object] = set()
        self.standing = 0

    def add(self, source: object, raised_at: float, lasted_s: float) -> None:
        self.slots[int(raised_at // 600)] += 1
        self.sources[source] += 1
        older, newer = self.last_two.get(source, (-math.inf, -math.inf))
        if raised_at - older <= 60:
            self.chattering.add(source)
        self.last_two[source] = (newer, raised_at)
        self.standing += lasted_s >= DAY_S

    def load(self, ward: str, length_s: float) -> Load:
        count, slots = self.sources.total(), max(length_s / 600, 1)
        floods = sum(alarms > FLOOD for alarms in self.slots.values())
        worst = sum(alarms for _, alarms in self.sources.most_common(10))
        return Load(ward, count / slots, floods / slots, worst / count, len(self.chattering), self.standing)


class _Losses(dict[tuple[str, str, Cause], Loss]):
    def __missing__(self, key: tuple[str, str, Cause]) -> Loss:
        return self.setdefault(key, Loss(*key))

    def repeats(self) -> list[Loss]:
        """Each place with more than one incident, under its commonest cause."""
        places: dict[tuple[str, str], Loss] = {}
        for loss in sorted(self.values(), key=lambda each: -each.incidents):
            total = places.setdefault((loss.ward, loss.place), replace(loss, incidents=0, minutes=0))
            total.incidents += loss.incidents
            total.minutes += loss.minutes
        return sorted((p for p in places.values() if p.incidents > 1), key=lambda p: (-p.incidents, -p.minutes))[:KEPT]


class _Tally:
    def __init__(self, since: float, until: float) -> None:
        self.period = Period(since, until, days=[0.0] * min(math.ceil((until - since) / DAY_S), 4_000))
        self.wards, self.places, self.rooms, self.channels = _Losses(), _Losses(), _Losses(), _Losses()
        self.stations: dict[str, _Station] = defaultdict(_Station)
        self.acknowledge_s, self.resolve_s = array("d"), array("d")
        self.others: Counter[str] = Counter()
        self.unranked: set[str] = set()  # their incidents: nobody can say what to fix about them
        self.counted_to: dict[tuple[str, object], float] = {}

    def alarm(self, row: Sequence[Any]) -> None:
        ward, room, bed, channel, kind, text, started_at, raised_at, ended_at, acknowledged_at, *incident = row
        name, cause, rooms, channels = incident
        period = self.period
        if kind == "other" and cause == "undetermined":
            self.unranked.add(name)
            self.others[without_figures(text or "")] += raised_at >= period.since
        end = period.until if ended_at is None else min(ended_at, period.until)
        if raised_at >= period.since:
            period.alarms += 1
            self.stations[ward].add((bed or channel, kind), raised_at, end - raised_at)
            if acknowledged_at is not None:
                self.acknowledge_s.append(acknowledged_at - raised_at)
        # A bed with two alarms at once is unmonitored once.
        start = max(started_at, period.since, self.counted_to.get((ward, bed or channel), 0))
        if kind not in UNWATCHED or end <= start:
            return
        self.counted_to[ward, bed or channel] = end
        minutes = (end - start) / 60
        period.minutes += minutes
        self.wards[ward, "", cause].minutes += minutes
        self.places[ward, "" if cause in EVERYDAY else _place(rooms), cause].minutes += minutes
        if room and _place(rooms):
            self.rooms[ward, room, cause].minutes += minutes
        if channel and _are_few(channels):
            self.channels[ward, str(channel), cause].minutes += minutes
        for index in range(int((start - period.since) // DAY_S), len(period.days)):
            if (midnight := period.since + index * DAY_S) >= end:
                break
            period.days[index] += (min(end, midnight + DAY_S) - max(start, midnight)) / 60

    def incident(self, row: Sequence[Any]) -> None:
        ward, cause, rooms, channels, triaged_as, opened_at, closed_at, name = row
        period = self.period
        period.incidents += 1
        if name in self.unranked:
            return
        self.wards[ward, "", cause].incidents += 1
        self.places[ward, "" if cause in EVERYDAY else _place(rooms), cause].incidents += 1
        if room := _place(rooms):
            self.rooms[ward, room, cause].incidents += 1
        for channel in channels.split() if _are_few(channels) else ():
            self.channels[ward, channel, cause].incidents += 1
        if closed_at is not None and closed_at > opened_at:
            self.resolve_s.append(closed_at - opened_at)
        if triaged_as is not None and cause != "undetermined":
            period.confirmed += 1
            period.matched += triaged_as == cause
            period.undetermined += triaged_as == "undetermined"

    def result(self) -> Period:
        period = self.period
        period.acknowledge_s, period.resolve_s = _spread(self.acknowledge_s), _spread(self.resolve_s)
        period.losses = sorted(self.wards.values(), key=lambda loss: (-loss.minutes, -loss.incidents))
        period.places = sorted(self.places.values(), key=lambda loss: (-loss.minutes, -loss.incidents))[:KEPT]
        period.rooms, period.channels = self.rooms.repeats(), self.channels.repeats()
        period.loads = [s.load(ward, period.until - period.since) for ward, s in sorted(self.stations.items())]
        period.others = (+self.others).most_common(KEPT_TEXTS)
        return period


def _place(rooms: str) -> str:
    """An incident's room, or nothing for one that reaches several."""
    return rooms[1:-1] if rooms.count("\t") == 2 else ""


def _are_few(channels: str) -> bool:
    """An incident on more than two channels is not any one transmitter's."""
    return channels.count("\t") <= 3


def _spread(values: Iterable[float]) -> tuple[float, float] | None:
    ordered = sorted(values)
    return (median(ordered), ordered[math.ceil(0.9 * len(ordered)) - 1]) if ordered else None


def _period(connection: Connection, site: str, wanted: Filter, since: float, until: float) -> Period:
    tally, tests = _Tally(since, until), history.matching(replace(wanted, since=None, until=None))
    columns = (_A.ward, _A.room, _A.bed, _A.channel, _A.kind, _A.text, _A.started_at, _A.raised_at, _A.ended_at)
    alarms = (
        select(*columns, _A.acknowledged_at, _I.id, _I.cause, _I.rooms, _I.channels)
        .join_from(schema.alarms, schema.incidents, (_I.site == _A.site) & (_I.id == _A.incident))
        .where(_A.site == site, _A.raised_at <= until, or_(_A.ended_at.is_(None), _A.ended_at >= since), *tests)
        .where(
            *([_A.room == wanted.room] if wanted.room else []),
            *([_A.channel == wanted.channel] if wanted.channel else []),
        )
    )
    for row in connection.execute(alarms.order_by(_A.raised_at)):
        tally.alarm(row)
    incidents = select(_I.ward, _I.cause, _I.rooms, _I.channels, _I.triaged_as, _I.opened_at, _I.closed_at, _I.id)
    for found in connection.execute(incidents.where(_I.site == site, _I.opened_at.between(since, until), *tests)):
        tally.incident(found)
    return tally.result()


def review(connection: Connection, site: str, wanted: Filter, now: float) -> Review:
    """The period asked for, by default the last 30 days, and the one of the same length before it."""
    until = now if wanted.until is None else min(wanted.until, now)
    since = until - DEFAULT_DAYS * DAY_S if wanted.since is None else wanted.since
    if since >= until:
        raise InputError(
            Text(
                "the period must start in the past, and before it ends", "期間の開始は過去で、終了より前にしてください"
            )
        )
    previous = _period(connection, site, wanted, max(2 * since - until, 0), since - 0.001)
    return Review(_period(connection, site, wanted, since, until), previous)
