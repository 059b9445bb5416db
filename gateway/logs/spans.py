"""From rows, out of any number of files and in any order, to starts and ends that lose no time and no spell."""

import math
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import count, groupby
from typing import NamedTuple

from gateway.spool import Raw
from triage.log_formats import Logged
from triage.settings import BATTERY
from triage.site import Site
from triage.text import without_figures
from triage.times import iso

WARNING_HOLDS_S = 7_200  # a battery warning logged without an end is held until the loss that follows it, or this long
REPEATED_S = 1_800  # a start this soon after another, with no end between, is the same alarm
SAME_START_S = 2
CROSSED_S = 10  # an end may be logged this long before its own start


class Span(NamedTuple):
    start: float
    end: float | None
    row: Logged


def to_events(rows: Iterable[Logged], site: Site) -> Iterator[tuple[float, Raw]]:
    """In time order, each with its time. An id follows from its row's, so the same rows always give the same events."""
    alike: dict[tuple[object, ...], list[Logged]] = defaultdict(list)
    losses: dict[tuple[object, ...], list[float]] = defaultdict(list)
    for row in sorted(rows, key=lambda row: (row.first_at, row.id)):
        alike[row.receiver, row.bed, row.channel, row.kind, without_figures(row.text)].append(row)
        if row.kind == "signal_loss" and row.start is not None:
            losses[row.receiver, row.bed, row.channel].append(row.start)
    delays_s: dict[str, float] = {kind: policy.delay_s for kind, policy in site.alarms.kinds.items()}
    timed: list[tuple[float, int, str, str, int, Logged]] = []
    while alike:
        key, group = alike.popitem()
        ended = [(span.start, _end_of(span, losses[key[:3]], delays_s), span.row) for span in _paired(group)]
        for start, end, row, lane in _laid_out(ended):
            timed += (start, 1, row.id, "start", lane, row), (end, 0 if start != end else 2, row.id, "end", lane, row)
    timed.sort(reverse=True)
    while timed:  # each row is let go of once it is used, which makes room for the history that grows from it
        at, _, name, state, lane, row = timed.pop()
        event: Raw = {"id": f"row-{name}-{state}", "at": iso(at, site.zone), "state": state}
        event["receiver"], event["kind"] = row.receiver, row.kind
        if row.bed:
            event["bed"] = row.bed
        if row.channel:
            event["channel"] = row.channel
        event["text"], event["code"] = row.text, f"{lane + 1}: {row.text}"[:200] if lane else row.text
        yield round(at, 3), event


def _paired(rows: list[Logged]) -> Iterator[Span]:
    whole = _once_each([row for row in rows if row.start is not None and row.end is not None])
    yield from (Span(row.first_at, row.end, row) for row in whole)
    starts = sorted(row.first_at for row in whole)
    edges = []
    for row in rows:
        if row.start is not None and row.end is None:
            # An alarm may have a row as it starts, or while it lasts, and another once its length is known.
            index = bisect_left(starts, row.start - SAME_START_S)
            if index < len(starts) and starts[index] <= row.start + (59 if row.coarse else SAME_START_S):
                continue
        if row.start is None or (row.end is None and not row.momentary):
            edges.append(row)
        elif row.end is None:
            yield Span(row.start, None, row)
    yield from _from_edges(edges)


def _once_each(rows: list[Logged]) -> list[Logged]:
    """A spreadsheet drops the seconds when it saves a log, and both copies may be imported."""

    def minute_and_length(row: Logged) -> tuple[float, float]:
        return row.first_at // 60, row.last_at - row.first_at

    exact, kept = Counter(minute_and_length(row) for row in rows if not row.coarse), []
    for row in rows:
        if row.coarse and exact[minute_and_length(row)] > 0:
            exact[minute_and_length(row)] -= 1
        else:
            kept.append(row)
    return kept


def _from_edges(edges: list[Logged]) -> Iterator[Span]:
    """Rows with one stamp are taken in whatever order pairs them. An end with no start on record is dropped."""
    stamps = [list(rows) for _, rows in groupby(edges, key=lambda row: row.first_at)]
    waiting: list[Logged] = []
    stray_end_at = -math.inf
    for rows, following in zip(stamps, [*stamps[1:], []], strict=False):
        at, starts = rows[0].first_at, [row for row in rows if row.start is not None]
        ends = len(rows) - len(starts)
        if waiting and ends:
            yield Span(waiting[0].first_at, at, waiting[0])
            waiting, ends = [], ends - 1
        elif waiting and at - waiting[-1].first_at > REPEATED_S:
            yield from _unended(waiting)  # its end was never logged
            waiting = []
        if starts and not (ends or waiting) and at - stray_end_at <= CROSSED_S and all(r.start for r in following):
            ends, stray_end_at = 1, -math.inf
        yield from (Span(at, at, row) for row in starts[:ends])
        waiting += starts[ends:]
        stray_end_at = at if ends > len(starts) else stray_end_at
    yield from _unended(waiting)


def _unended(rows: list[Logged]) -> Iterable[Span]:
    return {row.first_at: Span(row.first_at, None, row) for row in rows}.values()


def _end_of(span: Span, losses: list[float], delays_s: dict[str, float]) -> float:
    """With no end on record it counts as an alarm, but for no longer than it takes to become one."""
    if span.end is not None:
        return span.end
    if span.row.kind in BATTERY:
        index = bisect_left(losses, span.start)
        return min([*losses[index : index + 1], span.start + WARNING_HOLDS_S])
    return span.start + max(1, delays_s[span.row.kind])


def _laid_out(spans: list[tuple[float, float, Logged]]) -> Iterator[tuple[float, float, Logged, int]]:
    """Spans stamped to the minute follow each other within it, the shortest first, a second apart.

    Those that overlap all the same each get a *lane*, and with it a code, so that none can end another.
    """
    lanes: list[float] = []  # when each is free again
    for start, end, row in sorted(spans, key=lambda span: (span[0], span[1], span[2].id)):
        if row.coarse and row.end is not None and lanes and 0 < (later_s := lanes[0] + 1 - start) < 60:
            start, end = start + later_s, end + later_s
        lane = next(number for number in count() if number == len(lanes) or lanes[number] < start)
        lanes[lane : lane + 1] = [end]
        yield start, end, row, lane
