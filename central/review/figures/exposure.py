"""How much was being watched: the days of which anything is known, and bed-days."""

import math

import numpy as np
from sqlalchemy import Connection, func, or_, select

from broker.payloads import Filter
from central.review.figures.rows import Floats, Numbers, Rows
from central.review.figures.spans import numbered
from central.store import schema
from triage.committee.figures import WardRate
from triage.site import Site
from triage.times import DAY_S

MOST_DAYS = 4_000
SAVED_EVERY_S = 120  # a running central has written since then
_S, _E, _M = schema.stays.c, schema.events.c, schema.imports.c


def horizon(connection: Connection, site: str) -> float:
    """Nothing is known of the time since central last ran, or the last log ended."""
    ran_to = connection.scalar(select(schema.sites.c.now).where(schema.sites.c.site == site)) or 0
    logged_to = connection.scalar(select(func.max(_M.last_at)).where(_M.site == site)) or 0
    return max(ran_to and ran_to + SAVED_EVERY_S, logged_to) or math.inf


def day_edges(since: float, until: float) -> Floats:
    days = min(math.ceil((until - since) / DAY_S), MOST_DAYS)
    return np.append(since + DAY_S * np.arange(days, dtype=np.float64), until)


class Exposure:
    def __init__(self, connection: Connection, site: Site, wanted: Filter, edges: Floats, last: float) -> None:
        self._edges, since, until = edges, float(edges[0]), min(float(edges[-1]), last)
        self._connection, self._site, self._ward = connection, site.id, wanted.ward
        stays = select(_S.ward, _S.bed, _S.channel, _S.since, _S.until).where(_S.site == site.id, _S.since < until)
        self._stays = [
            (ward, bed or str(channel), max(since, start), min(until, end or until))
            for ward, bed, channel, start, end in connection.execute(
                stays.where(or_(_S.until.is_(None), _S.until > since))
            )
            if wanted.ward in (None, ward)
            and wanted.channel in (None, channel)
            and wanted.room in (None, (room := site.room(ward, bed)) and room.id)
            and min(until, end or until) > since
        ]

    def _day_of(self, at: Floats) -> Numbers:
        return np.clip(np.searchsorted(self._edges, at, "right") - 1, 0, len(self._edges) - 2)

    def recorded(self, rows: Rows) -> list[bool]:
        """A day with a patient admitted, an alarm, an imported log or any event."""
        edges, known = self._edges, np.zeros(len(self._edges) - 1, np.bool_)
        logs = select(_M.first_at, _M.last_at).where(
            _M.site == self._site, _M.first_at <= edges[-1].item(), _M.last_at >= edges[0].item()
        )
        spans = np.array([*(stay[2:] for stay in self._stays), *map(tuple, self._connection.execute(logs))]).reshape(
            -1, 2
        )
        starts, ends = np.append(spans[:, 0], rows.held_since), np.append(spans[:, 1], rows.held_until)
        opened, closed = (
            np.bincount(day, minlength=len(edges))
            for day in (self._day_of(starts), self._day_of(np.maximum(starts, ends - 0.001)) + 1)
        )
        known |= np.cumsum(opened - closed)[:-1] > 0
        known[self._day_of(rows.sounded_at)] = True
        heard = select(_E.received_at).where(
            _E.site == self._site, _E.kind != "command", *([_E.ward == self._ward] if self._ward else [])
        )
        day = 0
        while day < len(known):
            within = _E.received_at.between(edges[day].item(), edges[-1].item())
            if not known[day]:
                if (at := self._connection.scalar(heard.where(within).order_by(_E.received_at).limit(1))) is None:
                    break
                known[day := int(self._day_of(np.array([at]))[0])] = True
            day += 1
        return [bool(each) for each in known]

    def wards(self, rows: Rows) -> dict[str, WardRate]:
        rates: dict[str, WardRate] = {}
        for ward, _, since, until in self._stays:
            rates.setdefault(ward, WardRate(ward)).bed_days += (until - since) / DAY_S
        admitted, places = {stay[:2] for stay in self._stays}, list(dict.fromkeys(each.place for each in rows.sources))
        lengths = np.diff(self._edges) / DAY_S
        pairs = np.unique(
            numbered(each.place for each in rows.sources)[rows.sounded] * len(lengths) + self._day_of(rows.sounded_at)
        )
        days = np.bincount(pairs // len(lengths), lengths[pairs % len(lengths)], len(places))
        for (ward, bed), own in zip(places, days.tolist(), strict=True):
            rate = rates.setdefault(ward, WardRate(ward))
            if bed and own and (ward, bed) not in admitted:
                rate.bed_days, rate.estimated = rate.bed_days + own, True
        return rates
