"""Who was monitored where and when: from admissions or, where there are none, from the alarms themselves."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median

from triage.problems.history import WINDOW_S, Heard, History
from triage.times import DAY_S

SILENT_GAPS = 8  # a bed that is silent for this many of the usual gaps between alarms, and a day, has been empty
USUAL_STAY_S, LONG_STAY_S, LONGEST_STAY_S = 5 * DAY_S, 10 * DAY_S, 21 * DAY_S
Subject = tuple[str | None, int | None]


@dataclass(slots=True)
class Witness:
    """A patient's time in one bed."""

    patient: int
    bed: str | None
    channel: int | None
    since: float
    until: float
    alarms: list[Heard] = field(default_factory=list)
    inferred: bool = False


def witnesses(history: History) -> list[Witness]:
    found = list(_admitted(history))
    by_subject: dict[object, list[Witness]] = defaultdict(list)
    for witness in found:
        for name in filter(None, (witness.channel, witness.bed)):
            by_subject[name].append(witness)
    unplaced: dict[Subject, list[Heard]] = defaultdict(list)
    for alarm in history.alarms:
        if owner := _at(by_subject[alarm.channel], alarm.start) or _by_bed(by_subject[alarm.bed], alarm):
            owner.alarms.append(alarm)
        elif alarm.bed or alarm.channel:
            unplaced[alarm.bed, alarm.channel].append(alarm)
    return found + list(_inferred(unplaced, history, first_number=len(found)))


def _at(own: list[Witness], at: float) -> Witness | None:
    index = bisect_right(own, at, key=lambda witness: witness.since)
    return own[index - 1] if index and at <= own[index - 1].until else None


def _by_bed(own: list[Witness], alarm: Heard) -> Witness | None:
    witness = _at(own, alarm.start)
    return witness if witness and not (witness.channel and alarm.channel) else None


def _admitted(history: History) -> Iterator[Witness]:
    """A patient who moves bed is still one witness."""
    latest: dict[int | None, Witness] = {}
    for number, stay in enumerate(history.stays):
        since, until = max(stay.since, history.until - WINDOW_S), min(stay.until or history.until, history.until)
        before = latest.get(stay.channel) if stay.channel else None
        patient = before.patient if before and before.until == stay.since else number
        witness = latest[stay.channel] = Witness(patient, stay.bed, stay.channel, since, until)
        yield witness


def _inferred(unplaced: dict[Subject, list[Heard]], history: History, first_number: int) -> Iterator[Witness]:
    """A stay is a run of alarms of any kind from one bed and transmitter, and half the usual gap on each side."""
    gaps = [median(b.start - a.start for a, b in pairwise(own)) for own in unplaced.values() if len(own) > 2]
    gap_s = 1.5 * median(gaps) if gaps else DAY_S  # the mean of random gaps is about half as much again as their median
    runs = [run for own in unplaced.values() for run in _runs(own, max(DAY_S, SILENT_GAPS * gap_s))]
    lengths_s = [run[-1].start - run[0].start for run in runs]
    # Where a bed keeps its transmitter, or the log names none, one patient's run goes on into the next one's.
    unbroken = 2 * sum(length_s for length_s in lengths_s if length_s > LONG_STAY_S) > sum(lengths_s)
    stay_s, number, margin_s = USUAL_STAY_S if unbroken else LONGEST_STAY_S, first_number, min(gap_s, 3 * DAY_S) / 2
    for run in runs:
        since = max(run[0].start - margin_s, history.alarms[0].start)
        until = min(run[-1].start + margin_s, history.until)
        count = max(1, round((until - since) / stay_s))
        edges = [since + (until - since) * part / count for part in range(count)]
        parts = [
            Witness(number + part, run[0].bed, run[0].channel, start, end, inferred=True)
            for part, (start, end) in enumerate(pairwise([*edges, until]))
        ]
        for alarm in run:
            parts[bisect_right(edges, alarm.start) - 1].alarms.append(alarm)
        number += count
        yield from parts


def _runs(alarms: list[Heard], empty_s: float) -> Iterator[list[Heard]]:
    breaks = [n for n, (a, b) in enumerate(pairwise(alarms), 1) if b.start - (a.end or a.start) > empty_s]
    return (alarms[first:last] for first, last in pairwise([0, *breaks, len(alarms)]))
