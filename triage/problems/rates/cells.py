"""A ward's history as arrays, with a cell for each patient, bed and hour."""

from collections.abc import Iterable
from datetime import datetime, tzinfo
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from triage.problems.history import Heard, History
from triage.problems.rates.witnesses import Witness, witnesses
from triage.records import Outline
from triage.settings import BATTERY, RECEPTION
from triage.times import HOUR_S

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
PERIOD_S = 600  # a patient's dropouts in this time count as one
EXPLAINED_S = 30
BUSY_DAY = 10  # a ward that has this many alarms a day was not being recorded on a day with none


class Alarm(NamedTuple):
    cell: int
    start: float
    end: float
    heard: Heard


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
        if not self.days:
            return
        day_of = dict(zip(self.hour.tolist(), self.day.tolist(), strict=True))
        days = [day_of.get(int(alarm.start // HOUR_S), 0) for alarm in self.history.alarms]
        alarms = np.bincount(np.array(days, np.int64), minlength=self.days)
        if alarms.any() and np.median(alarms[alarms > 0]) >= BUSY_DAY and 2 * np.count_nonzero(alarms) > self.days:
            self.watched_h[alarms[self.day] == 0] = 1e-9

    def count(self, alarms: Iterable[Alarm]) -> Floats:
        periods = {(alarm.cell, alarm.start // PERIOD_S) for alarm in alarms}
        return np.bincount(np.array([cell for cell, _ in periods], np.int64), minlength=len(self.hour)).astype(float)

    def by_patient(self, values: Floats, where: Mask | None = None) -> Floats:
        return np.bincount(self.patient, values if where is None else values * where, self.patients).astype(float)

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
