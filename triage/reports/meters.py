"""Each instrument's latest levels, which tell whether a carrier is on the air."""

from dataclasses import dataclass, field
from typing import NamedTuple

from triage.events import Levels
from triage.radio.channels import band

MAX_INSTRUMENTS = 16  # on one ward
MAX_CHANNELS = 2_000
FRESH_FLOOR_S = 600


class Measured(NamedTuple):
    at: float
    db: float


@dataclass(slots=True)
class Meter:
    levels: dict[int, Measured] = field(default_factory=dict)  # by channel
    floors: dict[int, Measured] = field(default_factory=dict)  # by band


class Meters:
    def __init__(self) -> None:
        self.wards: dict[str, dict[str, Meter]] = {}  # then by instrument

    def add(self, ward: str, event: Levels, at: float) -> None:
        meters = self.wards.setdefault(ward, {})
        if (meter := meters.get(event.instrument)) is None or len(meter.levels) > MAX_CHANNELS:
            if len(meters) >= MAX_INSTRUMENTS:
                del meters[next(reversed(meters))]
            meter = meters[event.instrument] = Meter()
        for known, fresh in ((meter.levels, event.level_dbuv), (meter.floors, event.noise_dbuv)):
            for number, dbuv in fresh.items():
                if (before := known.get(number)) is None or before.at <= at:
                    known[number] = Measured(at, dbuv)

    def cn(self, ward: str, channel: int | None, since: float) -> Measured | None:
        """C/N from a reading no older than `since`, by an instrument that has itself measured the band's floor.

        Monitors come before analysers: they hear what the patient's antenna hears.
        """
        meters = self.wards.get(ward, {})
        for name in sorted(meters, key=lambda name: (name.startswith("analyser"), name)) if channel else ():
            level, floor = meters[name].levels.get(channel or 0), meters[name].floors.get(band(channel or 0))
            if level and floor and level.at >= since and abs(level.at - floor.at) <= FRESH_FLOOR_S:
                return Measured(level.at, level.db - floor.db)
        return None
