"""What a ward's monitor makes of its air: conditions, levels and heartbeats."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import count

import numpy as np
from numpy.typing import NDArray

from gateway.simulator.air import Air, Course, Patient, decibels, overlay, power
from gateway.simulator.hospital import Hospital
from gateway.spool import Raw
from triage.radio.channels import BANDS, band
from triage.settings import FROM_THE_TRANSMITTER
from triage.times import iso

Holds = NDArray[np.bool_]
Key = tuple[str, int | None, str | None]  # a condition's kind, channel and ID type
HEARTBEAT_S = 5
STRAY_CN_DB = 20


def run(
    hospital: Hospital, start: float, levels_s: int, tag: str, heartbeat_s: int = HEARTBEAT_S
) -> Iterator[list[Raw]]:
    """Each second's events. An interval of 0 means that the monitors send no levels, or no heartbeats."""
    receivers = {receiver.ward: receiver.id for receiver in reversed(hospital.site.receivers)}
    monitors = [Monitor(hospital, air, start, levels_s, heartbeat_s) for air in hospital.airs.values()]
    numbers = count(1)
    for second in range(hospital.length_s):
        yield [
            {"id": f"{tag}-{next(numbers)}", "at": iso(start + second, hospital.site.zone)}
            | {"receiver": receivers[monitor.air.ward], **fields}
            for monitor in monitors
            for fields in monitor.report(second)
        ]


def _stretches(holds: Holds) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(holds, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


class Monitor:
    def __init__(self, hospital: Hospital, air: Air, start: float, levels_s: int, heartbeat_s: int) -> None:
        self.air, self._hospital, self._habits = air, hospital, hospital.habits
        self._levels_s, self._heartbeat_s = levels_s, heartbeat_s
        self._care: dict[int, list[Raw]] = defaultdict(list)  # by second, as are the changes
        self._changes: dict[int, list[tuple[Key, bool]]] = defaultdict(list)
        self._holding: dict[Key, None] = {}
        self._reported: dict[Key, None] = {}
        self._levels: dict[int, list[float]] = {}
        for channel in dict.fromkeys([*(patient.channel for patient in air.patients), *air.spare]):
            self._listen(channel)
        self._floors = {number: self._meter(air.floor(number)) for number in BANDS if self._habits.gives_floor}
        for own in (stated for stated in air.stated if stated.patient is None):
            self._note((own.kind, None, None), self._during(own.start_s, own.end_s))
        for second, kind, patient, lasts_s in air.actions:
            until = {"until": iso(start + second + lasts_s, hospital.site.zone)} if lasts_s else {}
            self._care[second].append({"kind": kind, "channel": patient.channel, **until})

    def _during(self, start_s: int, end_s: int) -> Holds:
        holds = np.zeros(self.air.length_s, dtype=bool)
        holds[max(start_s, 0) : max(end_s, 0)] = True
        return holds

    def _listen(self, channel: int) -> None:
        air = self.air
        background = air.background(channel)
        total, idle = background.copy(), self._during(0, air.length_s)
        for patient in (patient for patient in air.patients if patient.channel == channel):
            carrier_dbuv, admitted = air.carrier_dbuv(patient), self._during(patient.since_s, patient.until_s)
            total += power(carrier_dbuv) * admitted
            idle &= ~admitted
            self._watch(patient, carrier_dbuv - decibels(background), admitted)
        for source in air.unwanted if self._habits.reports_strays else ():
            if source.waveform and channel in source.channels:
                level_dbuv = np.full(air.length_s, -np.inf)
                there, part = overlay(level_dbuv, source.start_s, source.level_dbuv)
                there[:] = part
                heard = self._below(air.quiet_dbuv[band(channel)] - level_dbuv, -STRAY_CN_DB)
                self._note(("unexpected_signal", channel, None), heard & idle)
        self._levels[channel] = self._meter(total, None if self._habits.lists_idle else idle)

    def _watch(self, patient: Patient, margin_db: Course, admitted: Holds) -> None:
        habits, channel = self._habits, patient.channel
        for second, bed in [(patient.since_s, patient.bed), *patient.moves]:
            self._care[second].append({"kind": "admit", "channel": channel, "bed": bed})
        self._care[patient.until_s].insert(0, {"kind": "discharge", "channel": channel})
        padded = np.pad(margin_db.clip(0, 40), (habits.smoothing_s - 1, 0), "edge")
        margin_db = np.convolve(padded, np.ones(habits.smoothing_s) / habits.smoothing_s, "valid")
        lost = self._below(margin_db, habits.lost_cn_db)
        self._note(("signal_loss", channel, None), lost & admitted)
        if habits.ragged_db:
            ragged = self._below(margin_db, habits.lost_cn_db + habits.ragged_db)
            self._note(("spikes", channel, None), ragged & ~lost & admitted)
        stated: dict[Key, Holds] = {}
        for kind, _, start_s, end_s, id_type in (each for each in self.air.stated if each.patient is patient):
            key: Key = (kind, channel, id_type if habits.tells_id_type else None)
            holds = self._during(start_s, end_s) & admitted
            stated[key] = (holds & ~lost if kind in FROM_THE_TRANSMITTER else holds) | stated.get(key, False)
        for key, holds in stated.items():
            self._note(key, holds)

    def _below(self, margin_db: Course, limit_db: float) -> Holds:
        """It begins under the limit, and ends only over the limit and the hysteresis. Briefer ones go unreported."""
        under = margin_db < limit_db
        decided = np.flatnonzero(under | (margin_db >= limit_db + self._habits.hysteresis_db))
        latest = np.zeros(len(under), dtype=int)
        latest[decided] = decided
        holds: Holds = under[np.maximum.accumulate(latest)]
        for start, end in _stretches(holds):
            holds[start:end] = end - start >= self._habits.shortest_s
        return holds

    def _note(self, key: Key, holds: Holds) -> None:
        for start, end in _stretches(holds):
            self._changes[start].append((key, True))
            self._changes[end].insert(0, (key, False))

    def _meter(self, watts: Course, unlisted: Holds | None = None) -> list[float]:
        """NaN where it shows nothing."""
        if not self._levels_s:
            return []
        habits, true_dbuv = self._habits, decibels(watts[:: self._levels_s])
        read_dbuv = self._hospital.noise.normal(true_dbuv + habits.calibration_db, habits.scatter_db)
        shown = np.round(read_dbuv / habits.step_db) * habits.step_db + 0.0
        if unlisted is not None:
            shown[unlisted[:: self._levels_s]] = np.nan
        return list(shown.tolist())

    def report(self, second: int) -> Iterator[Raw]:
        for key, holds in self._changes.pop(second, ()):
            if holds:
                self._holding[key] = None
            else:
                self._holding.pop(key, None)
        yield from self._care.pop(second, ())
        if self.air.silences and any(start <= second < end for start, end in self.air.silences):
            return
        if self._holding != self._reported:
            before, self._reported = self._reported, dict(self._holding)
            yield from (_named(key) | {"state": "end"} for key in before if key not in self._holding)
            yield from (_named(key) | {"state": "start"} for key in self._holding if key not in before)
        if self._levels_s and second % self._levels_s == 0:
            index = second // self._levels_s
            yield {"kind": "levels", "level_dbuv": _at(self._levels, index), "noise_dbuv": _at(self._floors, index)}
        if self._heartbeat_s and second % self._heartbeat_s == 0:
            yield {"kind": "heartbeat", "active": [_named(key) for key in self._holding]}


def _named(key: Key) -> Raw:
    return {name: value for name, value in zip(("kind", "channel", "id_type"), key, strict=True) if value}


def _at(readings: dict[int, list[float]], index: int) -> dict[str, float]:
    return {str(number): values[index] for number, values in readings.items() if not math.isnan(values[index])}
