"""Hourly levels, summed over a time."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from triage.problems.level_hours import LevelHour
from triage.times import HOUR_S

LEAST_S = 1_200  # of measurement, so that a patient who turns over makes no finding
POOR_SHARE = 1 / 3  # a transmitter that meets the target for less of the time is poorly received


class Measured(NamedTuple):
    level_dbuv: float
    noise_dbuv: float
    seconds: float  # added up over the transmitters
    transmitters: int
    poor: bool  # every one of them
    dips: int
    fades: int
    since: float
    until: float

    @property
    def cn_db(self) -> float:
        return self.level_dbuv - self.noise_dbuv

    @classmethod
    def of(cls, rows: list[LevelHour]) -> "Measured":
        samples = sum(row.samples for row in rows)
        channels = grouped(rows, "channel").values()
        return cls(
            level_dbuv=sum(row.level_sum for row in rows) / samples,
            noise_dbuv=sum(row.noise_sum for row in rows) / samples,
            seconds=sum(row.seconds for row in rows),
            transmitters=len(channels),
            poor=all(sum(r.good for r in own) < POOR_SHARE * sum(r.samples for r in own) for own in channels),
            dips=sum(row.dips for row in rows),
            fades=sum(row.fades for row in rows),
            since=min(row.hour for row in rows) * HOUR_S,
            until=(max(row.hour for row in rows) + 1) * HOUR_S,
        )


def grouped(rows: Iterable[LevelHour], by: str) -> dict[object, list[LevelHour]]:
    groups = defaultdict(list)
    for row in rows:
        groups[getattr(row, by)].append(row)
    return groups


def latest(rows: list[LevelHour], wanted_s: float = LEAST_S, least_s: float = LEAST_S) -> Measured | None:
    """The last hours that add up to that much measurement, or all that there are. None if that is too little."""
    taken, taken_s = list[LevelHour](), 0.0
    for hour in reversed(grouped(rows, "hour").values()):
        if taken_s >= wanted_s:
            break
        taken += hour
        taken_s += max(row.seconds for row in hour)
    return Measured.of(taken) if taken_s >= least_s else None
