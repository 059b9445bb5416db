"""The levels around one case: its own carrier, its floor, and what any other channel showed at the same moments."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from functools import cached_property
from statistics import median

from triage.alarms.watch import Spell
from triage.evidence.case import Case
from triage.evidence.spectrum import KEPT_SAMPLES, Series, Spectrum
from triage.evidence.ward import Track, WardEvidence
from triage.radio.channels import band
from triage.records import Reading

# A monitor reports a change a moment after it happens, so readings at a spell's edge belong to neither side.
EDGE_S = 1.5
LOOK_BACK_S = 120
KEPT_READINGS = 120
MOMENTS = 5


@dataclass
class Carrier:
    case: Case
    spectrum: Spectrum
    channel: int

    @classmethod
    def of(cls, case: Case) -> "Carrier | None":
        channel = case.track.channel
        spectrum = case.ward.spectrum_of(channel, case.now)
        return cls(case, spectrum, channel) if spectrum and channel else None

    @cached_property
    def series(self) -> Series:
        return self.spectrum.levels[self.channel]

    @cached_property
    def floor(self) -> Series | None:
        return self.spectrum.floor_of(band(self.channel))

    def _within(self, spell: Spell) -> range:
        """Where the signal was lost outright, only that part counts."""
        times, start = self.series.times, spell.first_lost_at or spell.start
        end = self.case.now if spell.end is None else max(start, (spell.last_lost_at or spell.end) - EDGE_S)
        return range(bisect_left(times, start), bisect_right(times, end))

    @cached_property
    def indices(self) -> list[int]:
        """The readings during the spell. One that fell between two readings borrows those of its like."""
        spell, now = self.case.spell, self.case.now
        alike = (each for each in self.case.around if spell.end and each.length_s(now) <= 5 * self.case.length_s)
        return list(self._within(spell)) or [index for each in alike for index in self._within(each)]

    @cached_property
    def during(self) -> list[float]:
        return [self.series.values[index] for index in self.indices]

    @cached_property
    def throughout(self) -> list[tuple[float, float]]:
        """The time and value of each reading of the spell itself, edges and all."""
        times, case = self.series.times, self.case
        first, last = bisect_left(times, case.spell.start), bisect_left(times, case.until)
        return list(zip(times[first:last], self.series.values[first:last], strict=True))

    @cached_property
    def level(self) -> float | None:
        return median(self.during) if self.during else None

    @cached_property
    def moments(self) -> list[float]:
        """A few times that stand for the spell, or the present one if it has no readings."""
        indices = self.indices[:: len(self.indices) // MOMENTS + 1]
        return [self.series.times[index] for index in indices] or [self.case.until]

    def then(self, series: Series | None) -> float | None:
        """What another channel or a floor showed during the spell."""
        if series is None or series.times[-1] < self.moments[0]:
            return None
        values = [value for at in self.moments if (value := series.at(at)) is not None]
        return median(values) if values else None

    @cached_property
    def floor_then(self) -> float | None:
        return self.then(self.floor)

    @cached_property
    def usual(self) -> float | None:
        """The level that it had, unless it has had none since its admission."""
        return self.series.best if self.series.count else None

    @cached_property
    def before(self) -> list[tuple[float, float]]:
        """How long before the spell each reading was made, and its value: the latest first, for five minutes."""
        series, start = self.series, self.case.spell.start
        if len(series.times) == KEPT_SAMPLES and series.times[0] > start - LOOK_BACK_S:
            return []  # too few of them are left
        first = bisect_left(series.times, max(start - 300, self.case.track.admitted_at or 0))
        return [
            (start - series.times[n], series.values[n])
            for n in range(bisect_left(series.times, start) - 1, first - 1, -1)
        ]

    @cached_property
    def after(self) -> list[tuple[float, float]]:
        """The same for the minutes after it."""
        series, end = self.series, self.case.spell.end
        later = range(bisect_left(series.times, end), len(series.times)) if end is not None else ()
        return [(series.times[n] - self.case.until, series.values[n]) for n in later]

    @cached_property
    def between(self) -> list[float]:
        """Its level outside any spell, since its recent trouble began."""
        spells = sorted([*self.case.around, self.case.spell], key=lambda spell: spell.start)
        gaps = zip(spells, [*(spell.start for spell in spells[1:]), self.case.now], strict=True)
        return [v for spell, end in gaps if spell.end for v in self.series.between(spell.end + EDGE_S, end - EDGE_S)]

    @cached_property
    def others(self) -> dict[Track, tuple[Series, float]]:
        """The ward's other carriers, each with its level during the spell."""
        listed = ((track, self.spectrum.levels.get(track.channel or 0)) for track in self.case.others)
        found = ((track, series, self.then(series)) for track, series in listed)
        return {
            track: (series, level) for track, series, level in found if series and series.count and level is not None
        }


def readings(ward: WardEvidence, track: Track, start: float, end: float) -> list[Reading]:
    """The level and floor around a fault, thinned, to be kept with its incident."""
    spectrum = ward.spectrum_of(track.channel, end) or next(iter(ward.fresh_spectra(end)), None)
    if spectrum is None or track.channel is None:
        return []
    levels, floors = spectrum.levels.get(track.channel), spectrum.floors.get(band(track.channel))
    if (clock := levels or floors) is None:
        return []
    times = [at for at in clock.times if start - LOOK_BACK_S <= at <= end]
    thinned = times[:: len(times) // KEPT_READINGS + 1]
    return [Reading(at, levels.at(at) if levels else None, floors.at(at) if floors else None) for at in thinned]
