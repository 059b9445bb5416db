"""Levels and noise floors from one instrument: the recent course and the usual value of each.

Instruments are uncalibrated, so values from two of them are never compared.
"""

import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field

from triage.radio.channels import band

KEPT_SAMPLES = 200
SPACING_S = 2  # faster reports are thinned, so the course always spans over six minutes
DRIFT_DB = 6
FOLLOW_S = 120  # the usual value follows drift and improvement within minutes,
RESIST_S = 43_200  # and a worsening only over half a day, so that a fault does not become the norm
CARRIER_STEP_DB = 20
GAIN_S, FORGET_S = 600, 21_600  # the same for the best value, which a slow decline does not take with it
ANY_BAND = 0


@dataclass(slots=True)
class Series:
    usual: float
    best: float  # the usual value at its healthiest in the last few hours
    times: list[float] = field(default_factory=list)
    values: list[float] = field(default_factory=list)
    count: int = 0
    rose_at: float | None = None  # when a carrier last came up,
    fell_at: float | None = None  # and when that one went

    def add(self, at: float, value: float, *, better: int, learn: bool = True) -> None:
        """`better` is +1 where higher is healthier (a carrier) and -1 where lower is (a floor)."""
        elapsed_s = at - self.times[-1] if self.times else SPACING_S
        if elapsed_s < SPACING_S - 0.1:
            return
        self.times.append(at)
        self.values.append(value)
        if len(self.times) > KEPT_SAMPLES:
            del self.times[0], self.values[0]
        change = value - self.usual
        if self.rose_at is None or self.fell_at is not None:
            if change >= CARRIER_STEP_DB:
                self.rose_at, self.fell_at = at, None
        elif len(self.values) > 1 and max(self.usual, self.values[-2]) - value >= CARRIER_STEP_DB:
            self.fell_at = at
        if not learn:
            return
        # A floor does not wander as a carrier does, so one that creeps up must not be followed.
        drift_db, follow_s = (
            (DRIFT_DB, FOLLOW_S) if better > 0 or change < -DRIFT_DB / 2 else (DRIFT_DB / 2, 30 * FOLLOW_S)
        )
        if self.count == 0 or change * better > -drift_db:
            self.count += 1
            self.usual += change * max(1 / self.count, min(0.5, elapsed_s / follow_s))
        else:
            self.usual += change * min(0.02, elapsed_s / RESIST_S)
        gap = self.usual - self.best
        early = self.count * elapsed_s <= FOLLOW_S
        self.best += gap * (1 if early else min(0.5, elapsed_s / (GAIN_S if gap * better > 0 else FORGET_S)))

    def between(self, start: float, end: float) -> list[float]:
        return self.values[bisect_left(self.times, start) : bisect_right(self.times, end)]

    def at(self, time: float) -> float | None:
        """The last value reported by then."""
        index = bisect_right(self.times, time)
        return self.values[index - 1] if index else None


@dataclass(slots=True)
class Spectrum:
    first_at: float
    last_at: float
    levels: dict[int, Series] = field(default_factory=dict)
    floors: dict[int, Series] = field(default_factory=dict)
    idle: dict[int, Series] = field(default_factory=dict)  # by band: the quietest unused channel, for want of floors

    def add(self, at: float, levels: dict[int, float], floors: dict[int, float], troubled: set[int | None]) -> None:
        self.last_at = max(self.last_at, at)
        _add_floors(self.floors, at, floors)
        for channel, value in levels.items():
            if (series := self.levels.get(channel)) is None:
                # An instrument that lists only live carriers shows a new one by starting to list it.
                rose_at = at if at > self.first_at + FOLLOW_S else None
                series = self.levels[channel] = Series(value, value, rose_at=rose_at)
            series.add(at, value, better=1, learn=channel not in troubled)

    def add_idle(self, at: float, levels: dict[int, float], worn: set[int | None]) -> None:
        """Where nobody is known to wear any channel, only one far under the strongest is taken to be idle."""
        ceiling = math.inf if worn else max(levels.values(), default=0) - 1.5 * CARRIER_STEP_DB
        quietest: dict[int, float] = {}
        for channel, value in levels.items():
            if channel not in worn and value <= ceiling:
                for number in (band(channel), ANY_BAND):
                    quietest[number] = min(value, quietest.get(number, value))
        _add_floors(self.idle, at, quietest)

    def floor_of(self, number: int) -> Series | None:
        """A band's floor or, from an instrument that gives none, the level of a channel that is plainly idle."""
        if floor := self.floors.get(number):
            return floor
        own, anywhere = self.idle.get(number), self.idle.get(ANY_BAND)
        floor = own if own and anywhere and own.best - anywhere.best <= DRIFT_DB else anywhere
        if floor is None or self.last_at - floor.times[-1] > FOLLOW_S:
            return None
        strongest = max(series.best for series in self.levels.values())
        return floor if strongest - floor.best >= CARRIER_STEP_DB else None

    def usual_floor(self, channel: int) -> float | None:
        return floor.usual if (floor := self.floor_of(band(channel))) else None

    def usual_cn(self, channel: int) -> float | None:
        floor = self.usual_floor(channel)
        return None if floor is None or channel not in self.levels else self.levels[channel].usual - floor


def _add_floors(known: dict[int, Series], at: float, floors: dict[int, float]) -> None:
    for number, value in floors.items():
        if number not in known:
            known[number] = Series(value, value)
        known[number].add(at, value, better=-1)
