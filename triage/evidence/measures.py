"""Figures drawn from the evidence for a channel's spells. Nothing here decides a cause."""

from bisect import bisect_right
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

from triage.alarms.watch import Spell
from triage.evidence.spectrum import DRIFT_DB, Series, Spectrum
from triage.evidence.ward import Approach, Track, WardEvidence
from triage.radio.channels import band
from triage.records import Reading

# A monitor reports a change a moment after it happens, so readings at a spell's edge belong to neither side.
EDGE_S = 1.5
LOOK_BACK_S = 120
KEPT_READINGS = 120


@dataclass(slots=True)
class Carrier:
    spectrum: Spectrum
    usual_dbuv: float
    during_dbuv: float
    between_dbuv: float | None
    floor_dbuv: float | None

    @property
    def drop_db(self) -> float:
        return self.usual_dbuv - self.during_dbuv

    @property
    def cn_db(self) -> float | None:
        return None if self.floor_dbuv is None else self.during_dbuv - self.floor_dbuv


def during(series: Series, spells: list[Spell], now: float) -> float | None:
    values = [v for s in spells for v in series.between(s.start, now if s.end is None else s.end - EDGE_S)]
    return median(values) if values else None


def carrier(ward: WardEvidence, track: Track, spells: list[Spell], now: float) -> Carrier | None:
    spectrum = ward.spectrum_of(track.channel, now)
    if spectrum is None or track.channel is None:
        return None
    series = spectrum.levels[track.channel]
    if (level := during(series, spells, now)) is None:
        return None
    gaps = [value for a, b in pairwise(spells) for value in series.between(a.until(now), b.start - EDGE_S)]
    floors = spectrum.floors.get(band(track.channel))
    floor = during(floors, spells, now) if floors else None
    floor = spectrum.usual_floor(track.channel) if floor is None else floor
    return Carrier(spectrum, series.usual, level, median(gaps) if gaps else None, floor)


def floor_rises(ward: WardEvidence, spells: list[Spell], now: float) -> dict[int, float]:
    """Each band's floor during the spells, in dB over its usual value."""
    rises: dict[int, float] = {}
    for spectrum in ward.fresh_spectra(now):
        for number, series in spectrum.floors.items():
            if number not in rises and (value := during(series, spells, now)) is not None:
                rises[number] = value - series.usual
    return rises


def approach(ward: WardEvidence, track: Track, start: float) -> Approach | None:
    spectrum = ward.spectrum_of(track.channel, start)
    if spectrum is None or track.channel is None:
        return None
    series = spectrum.levels[track.channel]
    lower: list[float] = []
    for index in reversed(range(bisect_right(series.times, start - EDGE_S))):
        if series.values[index] >= series.usual - DRIFT_DB:
            return Approach(start, series.times[index], lower)
        if start - series.times[index] > LOOK_BACK_S:
            break
        lower.insert(0, series.values[index])
    return Approach(start, None, lower)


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
