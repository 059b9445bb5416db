"""Unmonitored time. A bed with two alarms at once is unmonitored once, under the one that began first."""

from collections.abc import Hashable, Iterable

import numpy as np

from central.review.figures.rows import Floats, Numbers, Rows
from triage.committee.figures import Spell
from triage.settings import UNWATCHED

LONGEST = 10


def numbered(keys: Iterable[Hashable]) -> Numbers:
    """The same number for the same key."""
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int64)


class Spans:
    def __init__(self, rows: Rows, since: float, until: float) -> None:
        self._sources, self._origin = rows.sources, since
        unwatched = np.array([source.kind in UNWATCHED for source in rows.sources], np.bool_)[rows.held]
        source = rows.held[unwatched]
        # Each bed's times are moved to a stretch of one long line, in milliseconds, so that one sort does for all.
        shift = numbered(each.place for each in rows.sources)[source] * round(1_000 * (until - since) + 10)
        start, end = (
            np.rint(1_000 * (at[unwatched] - since)).astype(np.int64) + shift
            for at in (rows.held_since, rows.held_until)
        )
        order = np.argsort(start, kind="stable")
        start, end, shift, self.source = start[order], end[order], shift[order], source[order]
        covered = np.concatenate([[-1], np.maximum.accumulate(end)[:-1]])[: len(end)]
        self._begins_spell = start > covered
        self._start = (np.minimum(np.maximum(start, covered), end) - shift) / 1_000
        self._end = (end - shift) / 1_000
        self.minutes: Floats = (self._end - self._start) / 60

    def minutes_between(self, edges: Floats) -> Floats:
        def seconds_since(times: Floats) -> Floats:
            ordered = np.sort(times)
            passed = np.searchsorted(ordered, at := edges - self._origin)
            return np.asarray(passed * at - np.append(0, np.cumsum(ordered))[passed])

        return np.maximum(0, np.diff(seconds_since(self._start) - seconds_since(self._end)) / 60).round(4)

    def longest(self) -> list[Spell]:
        firsts = np.flatnonzero(self._begins_spell)
        lengths = np.add.reduceat(self.minutes, firsts) if len(firsts) else np.zeros(0)
        spells = []
        for number in np.argsort(-lengths, kind="stable")[:LONGEST]:
            source, since = self._sources[self.source[firsts[number]]], self._origin + self._start[firsts[number]]
            ward, place = source.place
            spells.append(Spell(ward, place, float(since), float(lengths[number]), source.kind, source.case.cause))
        return spells
