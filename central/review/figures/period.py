"""A period's figures, and those of the one before."""

from dataclasses import replace

import numpy as np
from sqlalchemy import Connection

from broker.payloads import Filter
from central.review.figures import exposure, load, rows
from central.review.figures.rows import Case, Floats, Source
from central.review.figures.spans import Spans
from triage.causes import EVERYDAY, Cause
from triage.committee.figures import Loss, Period, Review
from triage.site import Site
from triage.text import InputError, Text
from triage.times import DAY_S

DEFAULT_DAYS = 30
KEPT, KEPT_TEXTS = 10, 200


class _Losses(dict[tuple[str, str, Cause], Loss]):
    def __missing__(self, key: tuple[str, str, Cause]) -> Loss:
        return self.setdefault(key, Loss(*key))

    def worst_first(self) -> list[Loss]:
        return sorted(
            self.values(), key=lambda loss: (-loss.minutes, -loss.incidents, loss.ward, loss.place, loss.cause)
        )

    def repeats(self) -> list[Loss]:
        """Each place with more than one incident, under its commonest cause."""
        places: dict[tuple[str, str], Loss] = {}
        for loss in sorted(self.worst_first(), key=lambda each: -each.incidents):
            total = places.setdefault((loss.ward, loss.place), replace(loss, incidents=0, minutes=0))
            total.incidents += loss.incidents
            total.minutes += loss.minutes
        return sorted((p for p in places.values() if p.incidents > 1), key=lambda p: (-p.incidents, -p.minutes))[:KEPT]


class _Rankings:
    def __init__(self) -> None:
        self.wards, self.places, self.rooms, self.channels = _Losses(), _Losses(), _Losses(), _Losses()

    def _losses(self, case: Case, room: str, channels: list[str]) -> list[Loss]:
        ward, cause = case.ward, case.cause
        return [
            self.wards[ward, "", cause],
            *([] if case.settled else [self.places[ward, "" if cause in EVERYDAY else room, cause]]),
            *([self.rooms[ward, room, cause]] if room else []),
            *(self.channels[ward, channel, cause] for channel in channels),
        ]

    def add_minutes(self, source: Source, minutes: float) -> None:
        case = source.case
        for loss in self._losses(
            case, case.room and source.room, [source.channel] * (source.channel in case.transmitters)
        ):
            loss.minutes += minutes

    def add_incidents(self, case: Case, count: int) -> None:
        for loss in self._losses(case, case.room, case.transmitters):
            loss.incidents += count


def _spread(values: Floats) -> tuple[float, float] | None:
    """The median, and the value that 90% are at most."""
    known = values[~np.isnan(values)]
    return (float(np.median(known)), float(np.quantile(known, 0.9, method="inverted_cdf"))) if len(known) else None


def _period(connection: Connection, site: Site, wanted: Filter, since: float, until: float) -> Period:
    days, horizon = exposure.day_edges(since, until), exposure.horizon(connection, site.id)
    found, watched = (
        rows.read(connection, site.id, wanted, since, until, horizon),
        exposure.Exposure(connection, site, wanted, days, horizon),
    )
    spans, period, rankings = Spans(found, since, until), Period(since, until, watched.recorded(found)), _Rankings()
    wards = watched.wards(found)
    minutes = np.bincount(spans.source, spans.minutes, len(found.sources)).tolist()
    alarms = np.bincount(found.sounded, minlength=len(found.sources)).tolist()
    for source, own_minutes, own_alarms in zip(found.sources, minutes, alarms, strict=True):
        wards[source.case.ward].minutes += own_minutes
        wards[source.case.ward].alarms += own_alarms
        if own_minutes:
            rankings.add_minutes(source, own_minutes)
    for case, count in (found.incidents - found.unranked).items():
        rankings.add_incidents(case, count)
        if case.triaged_as and case.cause != "undetermined":
            period.confirmed += count
            period.matched += count * (case.triaged_as == case.cause)
            period.undetermined += count * (case.triaged_as == "undetermined")
    period.alarms, period.incidents, period.minutes = len(found.sounded), found.incidents.total(), sum(minutes)
    period.acknowledge_s, period.resolve_s = _spread(found.waited_s), _spread(found.resolved_s)
    period.losses, period.places = rankings.wards.worst_first(), rankings.places.worst_first()[: 5 * KEPT]
    period.rooms, period.channels = rankings.rooms.repeats(), rankings.channels.repeats()
    period.days, period.longest = spans.minutes_between(days).tolist(), spans.longest()
    period.wards = sorted(wards.values(), key=lambda ward: (-ward.minutes, ward.ward))
    period.loads = list(load.yardsticks(found, float(np.diff(days) @ period.recorded)))
    period.shifts = list(load.by_shift(site, found, spans, days, period.recorded))
    period.others = found.others.most_common(KEPT_TEXTS)
    return period


def bounds(wanted: Filter, now: float) -> tuple[float, float]:
    """By default, the last 30 days."""
    until = now if wanted.until is None else min(wanted.until, now)
    since = until - DEFAULT_DAYS * DAY_S if wanted.since is None else wanted.since
    if since >= until:
        raise InputError(
            Text(
                "the period must start in the past, and before it ends", "期間の開始は過去で、終了より前にしてください"
            )
        )
    return since, until


def review(connection: Connection, site: Site, wanted: Filter, now: float, before: float | None = None) -> Review:
    """The period asked for, and the one that ends where it starts: from `before`, or else of the same length."""
    since, until = bounds(wanted, now)
    before = max(2 * since - until, 0) if before is None else before
    previous = _period(connection, site, wanted, min(before, since - 1), since - 0.001)
    return Review(_period(connection, site, wanted, since, until), previous)
