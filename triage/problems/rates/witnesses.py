"""Who was monitored where and when: from admissions or, where there are none, from the alarms themselves."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median

from triage.problems.history import WINDOW_S, History, SoundedAlarm
from triage.times import DAY_S

SILENT_GAPS = 8  # a bed that is silent for this many of the usual gaps between alarms, and a day, has been empty
USUAL_STAY_S, LONG_STAY_S = 5 * DAY_S, 10 * DAY_S
TURNOVER = 1.3  # with this many transmitters a bed, a new patient gets another one
Subject = tuple[str | None, int | None]


@dataclass(slots=True)
class Witness:
    """A patient's time in one bed."""

    patient: int
    bed: str | None
    channel: int | None
    since: float
    until: float
    alarms: list[SoundedAlarm] = field(default_factory=list)
    inferred: bool = False


def witnesses(history: History) -> list[Witness]:
    found = list(_admitted(history))
    by_subject: dict[object, list[Witness]] = defaultdict(list)
    for witness in found:
        for name in filter(None, (witness.channel, witness.bed)):
            by_subject[name].append(witness)
    unplaced: dict[Subject, list[SoundedAlarm]] = defaultdict(list)
    for alarm in history.alarms:
        if owner := _at(by_subject[alarm.channel], alarm.start) or _by_bed(by_subject[alarm.bed], alarm):
            owner.alarms.append(alarm)
        elif alarm.bed or alarm.channel:
            unplaced[alarm.bed, alarm.channel].append(alarm)
    return found + list(_inferred(unplaced, history, first_number=len(found)))


def _at(own: list[Witness], at: float) -> Witness | None:
    index = bisect_right(own, at, key=lambda witness: witness.since)
    return own[index - 1] if index and at <= own[index - 1].until else None


def _by_bed(own: list[Witness], alarm: SoundedAlarm) -> Witness | None:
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


def _inferred(unplaced: dict[Subject, list[SoundedAlarm]], history: History, first_number: int) -> Iterator[Witness]:
    """A stay is a run of alarms of any kind from one bed and transmitter, and the usual gap on each side."""
    beds: dict[object, list[list[SoundedAlarm]]] = defaultdict(list)
    for (bed, channel), own in unplaced.items():
        beds[bed or channel].append(own)
    starts = [sorted(alarm.start for own in subjects for alarm in own) for subjects in beds.values()]
    gaps = [median(b - a for a, b in pairwise(own)) for own in starts if len(own) > 2]
    gap_s = 1.5 * median(gaps) if gaps else DAY_S  # the mean of random gaps is about half as much again as their median
    empty_s, margin_s, number = max(DAY_S, SILENT_GAPS * gap_s), min(gap_s, USUAL_STAY_S), first_number
    runs = [sorted((run for own in subjects for run in _runs(own, empty_s)), key=_began) for subjects in beds.values()]
    lengths_s = [run[-1].start - run[0].start for own in runs for run in own]
    # Where a bed keeps its transmitter, or the log names none, one patient's run goes on into the next one's.
    unbroken = 2 * sum(length_s for length_s in lengths_s if length_s > LONG_STAY_S) > sum(lengths_s)
    stay_s = USUAL_STAY_S if unbroken and len(unplaced) < TURNOVER * len(beds) else WINDOW_S
    for own_runs in runs:
        between = [(earlier[-1].start + later[0].start) / 2 for earlier, later in pairwise(own_runs)]
        for run, (first, last) in zip(
            own_runs, pairwise([history.alarms[0].start, *between, history.until]), strict=True
        ):
            since = min(run[0].start, max(run[0].start - margin_s, first))
            until = max(run[-1].start, min(run[-1].start + margin_s, last))
            parts = _parts(run, since, until, stay_s, number)
            number += len(parts)
            yield from parts


def _parts(run: list[SoundedAlarm], since: float, until: float, stay_s: float, first_number: int) -> list[Witness]:
    edges = [since, *(run[0].start + stay_s * part for part in range(1, round((until - run[0].start) / stay_s)))]
    parts = [
        Witness(number, run[0].bed, run[0].channel, start, end, inferred=True)
        for number, (start, end) in enumerate(pairwise([*edges, until]), first_number)
    ]
    for alarm in run:
        parts[bisect_right(edges, alarm.start) - 1].alarms.append(alarm)
    return parts


def _began(run: list[SoundedAlarm]) -> float:
    return run[0].start


def _runs(alarms: list[SoundedAlarm], empty_s: float) -> Iterator[list[SoundedAlarm]]:
    breaks = [n for n, (a, b) in enumerate(pairwise(alarms), 1) if b.start - (a.end or a.start) > empty_s]
    return (alarms[first:last] for first, last in pairwise([0, *breaks, len(alarms)]))
