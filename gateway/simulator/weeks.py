"""Weeks of a hospital as alarms alone, with standing faults. It is a model of rates, not of radio."""

import math
import random
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import count

from gateway.simulator.habits import WAKING_HOURS, spread
from gateway.simulator.sites import clear_channels
from gateway.spool import Raw
from triage.site import Site, Ward
from triage.times import DAY_S, HOUR_S, iso


@dataclass(frozen=True)
class Life:
    """A patient's ordinary day. The rates are guesses."""

    dips: float = 3
    outings: float = 2
    loose_leads: float = 4
    at_night: float = 0.4  # against by day
    unlikeness: float = 0.6  # the deviation of the log of a patient's rates
    restless_share: float = 0.04
    stay_days: float = 4
    occupancy: float = 0.7


@dataclass(frozen=True)
class Standing:
    """A fault that adds dropouts: `a_day` for each patient, if it struck around the clock."""

    ward: str
    a_day: float
    rooms: Collection[str] = ()
    channels: Collection[int] = ()
    hours: Collection[int] = range(24)
    weekdays: Collection[int] = range(7)
    since: float = 0
    until: float = math.inf
    lasts_s: tuple[float, float] = (5, 90)
    together: bool = False  # it strikes everybody in the same second


@dataclass(frozen=True)
class _Stay:
    room: str
    bed: str
    channel: int
    since: float
    until: float


class Weeks:
    def __init__(self, site: Site, seed: object, since: float, until: float, life: Life | None = None) -> None:
        self.site, self.since, self.until, self.life = site, since, until, life or Life()
        self._rng, self._ids = random.Random(str(seed)), count()

    def events(self, faults: Collection[Standing] = (), *, admissions: bool = True) -> list[Raw]:
        timed = [
            (at, {"id": f"weeks-{next(self._ids)}", "at": iso(at, self.site.zone), "receiver": receiver.id} | event)
            for receiver in {receiver.ward: receiver for receiver in self.site.receivers}.values()
            for at, event in self._ward(self.site.ward[receiver.ward], faults)
            if admissions or "state" in event
        ]
        return [event for _, event in sorted(timed, key=lambda pair: pair[0])]

    def _ward(self, ward: Ward, faults: Collection[Standing]) -> Iterator[tuple[float, Raw]]:
        own = [fault for fault in faults if fault.ward == ward.id]
        shared = {fault: self._strikes(fault, self.since, self.until, 1) for fault in own if fault.together}
        for stay in self._stays(ward):
            who = {"channel": stay.channel, "bed": stay.bed}
            yield stay.since, {"kind": "admit", **who}
            losses, leads = self._ordinary(stay)
            for fault in own:
                if stay.room in (fault.rooms or [stay.room]) and stay.channel in (fault.channels or [stay.channel]):
                    losses += shared.get(fault) or self._strikes(
                        fault, stay.since, stay.until, self._proneness() ** 0.6
                    )
            for kind, spells in (("signal_loss", losses), ("electrode_off", leads)):
                free_at = stay.since
                for start, length_s in sorted(spells):
                    if free_at < start and start + length_s < stay.until:
                        free_at = start + length_s
                        yield start, {"kind": kind, "state": "start", **who}
                        yield free_at, {"kind": kind, "state": "end", **who}
            if stay.until < self.until:
                yield stay.until, {"kind": "discharge", "channel": stay.channel}

    def _stays(self, ward: Ward) -> Iterator[_Stay]:
        """A free transmitter goes to the next patient in whatever bed."""
        rng, life = self._rng, self.life
        listed = [each.channel for each in self.site.transmitters if each.ward == ward.id]
        channels = dict.fromkeys(listed or clear_channels(ward.zone or 1)[: len(ward.room_of)], 0.0)
        empty_s = life.stay_days * DAY_S * (1 / life.occupancy - 1) + 1
        beds = {
            bed: self.since + (rng.random() > life.occupancy) * rng.expovariate(1 / empty_s) for bed in ward.room_of
        }
        while beds and (since := round(beds[bed := min(beds, key=beds.__getitem__)])) < self.until:
            until = since
            if free := [channel for channel, free_at in channels.items() if free_at < since]:
                until = round(min(since + rng.gammavariate(2, life.stay_days * DAY_S / 2) + HOUR_S, self.until))
                channels[channel := rng.choice(free)] = until
                yield _Stay(ward.room_of[bed].id, bed, channel, since, until)
            beds[bed] = until + HOUR_S + rng.expovariate(1 / empty_s)

    def _proneness(self) -> float:
        return self._rng.lognormvariate(0, self.life.unlikeness)

    def _ordinary(self, stay: _Stay) -> tuple[list[tuple[int, int]], list[tuple[int, int]]]:
        rng, life = self._rng, self.life

        def spells(a_day: float, lasts_s: tuple[float, float], at_night: float) -> list[tuple[int, int]]:
            rate = a_day * self._proneness() * (spread(rng, 5, 15) if rng.random() < life.restless_share else 1)
            drawn = self._draw(stay.since, stay.until, rate, lasts_s)
            return [each for each in drawn if self._moment(each[0]).hour in WAKING_HOURS or rng.random() < at_night]

        losses = spells(life.dips, (5, 150), life.at_night) + spells(life.outings, (90, 3_000), life.at_night / 4)
        return losses, spells(life.loose_leads, (5, 600), 1)

    def _strikes(self, fault: Standing, since: float, until: float, factor: float) -> list[tuple[int, int]]:
        drawn = self._draw(max(since, fault.since), min(until, fault.until), fault.a_day * factor, fault.lasts_s)
        moments = ((spell, self._moment(spell[0])) for spell in drawn)
        return [spell for spell, at in moments if at.hour in fault.hours and at.weekday() in fault.weekdays]

    def _draw(self, since: float, until: float, a_day: float, lasts_s: tuple[float, float]) -> list[tuple[int, int]]:
        spells = []
        while a_day and (since := since + self._rng.expovariate(a_day / DAY_S)) < until:
            spells.append((round(since), round(spread(self._rng, *lasts_s))))
        return spells

    def _moment(self, at: float) -> datetime:
        return datetime.fromtimestamp(at, self.site.zone)
