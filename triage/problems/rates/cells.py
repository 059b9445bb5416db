"""A ward's history as arrays, with a cell for each patient, bed and hour."""

from collections.abc import Iterable
from datetime import datetime, tzinfo
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from triage.problems.history import History, SoundedAlarm
from triage.problems.rates.witnesses import Witness, witnesses
from triage.records import Outline
from triage.settings import BATTERY, RECEPTION
from triage.times import HOUR_S

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
PERIOD_S = 600  # a patient's dropouts in this time count as one
EXPLAINED_S = 30
MISSING_ALARMS, UNRECORDED_H = 10, 1e-9


class Alarm(NamedTuple):
    cell: int
    start: float
    end: float
    heard: SoundedAlarm


class Cells:
    def __init__(self, history: History, zone: tzinfo) -> None:
        self.history, self.zone, self.witnesses = history, zone, witnesses(history)
        self.since = min((witness.since for witness in self.witnesses), default=history.until)
        self.dropouts: list[Alarm] = []
        self.leads_off: list[Alarm] = []
        hours, count = [np.zeros(0, np.int64)], 0
        for each in self.witnesses:
            hours.append(np.arange(each.since // HOUR_S, each.until // HOUR_S + 1, dtype=np.int64))
            self._take_alarms(each, count - int(hours[-1][0]))
            count += len(hours[-1])
        self.hour: Ints = np.concatenate(hours)
        self.witness: Ints = np.repeat(np.arange(len(self.witnesses)), [len(own) for own in hours[1:]])
        self._firsts = np.flatnonzero(np.diff(self.witness, prepend=-1))  # each witness's cells follow each other
        self.patient: Ints = np.unique(self._spread(w.patient for w in self.witnesses), return_inverse=True)[1]
        self.patients = int(self.patient.max(initial=-1)) + 1
        since, until = (self._spread(getattr(w, edge) for w in self.witnesses) / HOUR_S for edge in ("since", "until"))
        self.watched_h: Floats = (np.minimum(until, self.hour + 1) - np.maximum(since, self.hour)).clip(1 / 60)
        distinct, places = np.unique(self.hour, return_inverse=True)
        moments = [datetime.fromtimestamp(hour * HOUR_S, zone) for hour in distinct.tolist()]
        self.clock: Ints = np.array([moment.hour for moment in moments], np.int64)[places]
        self.weekday: Ints = np.array([moment.weekday() for moment in moments], np.int64)[places]
        dates = np.array([moment.toordinal() for moment in moments], np.int64)
        self.day: Ints = (dates - dates[:1].sum())[places]
        self.days = int(self.day.max(initial=-1)) + 1
        self._leave_out_unrecorded_days()

    def _spread(self, values: Iterable[float]) -> Floats:
        return np.fromiter(values, float)[self.witness]

    def _take_alarms(self, witness: Witness, offset: int) -> None:
        """A loss that follows a battery warning or loose leads is theirs."""
        explained_until = 0.0
        for heard in witness.alarms:
            end = min(heard.end or self.history.until, self.history.until)
            alarm = Alarm(offset + int(heard.start // HOUR_S), heard.start, end, heard)
            if heard.kind in (*BATTERY, "electrode_off"):
                explained_until = max(explained_until, end + EXPLAINED_S)
                self.leads_off += [alarm] * (heard.kind == "electrode_off")
            elif heard.kind in RECEPTION and heard.start > explained_until:
                self.dropouts.append(alarm)

    def _leave_out_unrecorded_days(self) -> None:
        """Days on end with no alarm at all, where an ordinary patient's rate would have given many."""
        starts = (alarm.start // HOUR_S for witness in self.witnesses for alarm in witness.alarms)
        heard = np.isin(self.day, self.day[np.isin(self.hour, np.fromiter(starts, float))])
        hours = np.bincount(self.witness, self.watched_h * heard, len(self.witnesses))
        if not hours.any():
            return
        rate = np.median(np.array([len(witness.alarms) for witness in self.witnesses])[hours > 0] / hours[hours > 0])
        silence = np.cumsum(np.isin(range(self.days), self.day[heard]))[self.day]  # numbers each run of silent days
        missing = np.bincount(silence, rate * self.watched_h * ~heard)[silence]
        self.watched_h[~heard & (missing >= MISSING_ALARMS)] = UNRECORDED_H

    @property
    def everywhere(self) -> Mask:
        return np.ones(len(self.hour), bool)

    @property
    def recorded(self) -> Mask:
        return self.watched_h > UNRECORDED_H

    @cached_property
    def rooms(self) -> dict[str, Mask]:
        """Those in which somebody was monitored, in the site file's order."""
        used = [self.history.room_of(witness.bed) for witness in self.witnesses]
        names = dict.fromkeys([*(room.id for room in self.history.ward.rooms), *sorted(filter(None, used))])
        return {name: self.of_witnesses(room == name for room in used) for name in names if name in used}

    def count(self, alarms: Iterable[Alarm]) -> Floats:
        periods = {(alarm.cell, alarm.start // PERIOD_S) for alarm in alarms}
        return np.bincount(np.array([cell for cell, _ in periods], np.int64), minlength=len(self.hour)).astype(float)

    def by_patient(self, values: Floats, where: Mask | None = None) -> Floats:
        by_witness = np.add.reduceat(values if where is None else values * where, self._firsts)
        return np.bincount(self.patient[self._firsts], by_witness, self.patients).astype(float)

    def of_witnesses(self, chosen: Iterable[bool]) -> Mask:
        return np.fromiter(chosen, bool)[self.witness]

    def reached_by(self, outline: Outline) -> Mask:
        ward, room_of = self.history.ward.id, self.history.room_of
        return self.of_witnesses(outline.reaches(ward, room_of(w.bed), w.bed, w.channel) for w in self.witnesses)

    def struck_by(self, outline: Outline) -> Mask:
        hours, weekdays = outline.hours or range(24), outline.weekdays or range(7)
        return self.reached_by(outline) & np.isin(self.clock, hours) & np.isin(self.weekday, weekdays)

    def witnesses_in(self, where: Mask) -> list[Witness]:
        return [self.witnesses[number] for number in np.unique(self.witness[where])]
