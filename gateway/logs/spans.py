"""From rows, out of any number of files and in any order, to starts and ends that lose no time and no spell."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import count
from typing import NamedTuple

from gateway.spool import Raw
from triage.log_formats import Logged
from triage.site import Site
from triage.text import without_figures
from triage.times import iso

WARNING_HOLDS_S = 7_200  # a battery warning logged without an end is held until the loss that follows it, or this long
CROSSED_S = 10  # an end may be logged this long before its own start


class Span(NamedTuple):
    start: float
    end: float | None
    row: Logged


def to_events(rows: Iterable[Logged], site: Site) -> list[Raw]:
    """In time order. An event's id follows from its row's, so the same rows always give the same events."""
    alike: dict[tuple[object, ...], list[Logged]] = defaultdict(list)
    losses: dict[tuple[object, ...], list[float]] = defaultdict(list)
    for row in sorted(rows, key=lambda row: (row.first_at, row.start is not None, row.id)):
        alike[row.receiver, row.bed, row.channel, row.kind, without_figures(row.text)].append(row)
        if row.kind == "signal_loss" and row.start is not None:
            losses[row.receiver, row.bed, row.channel].append(row.start)
    delays_s: dict[str, float] = {kind: policy.delay_s for kind, policy in site.alarms.kinds.items()}
    timed: list[tuple[float, int, str, Raw]] = []
    for key, group in alike.items():
        ended = [(span.start, _end_of(span, losses[key[:3]], delays_s), span.row) for span in _paired(group)]
        for start, end, row, lane in _laid_out(ended):
            names = {"receiver": row.receiver, "kind": row.kind, "bed": row.bed, "channel": row.channel}
            common = {name: value for name, value in names.items() if value} | {"text": row.text}
            common["code"] = f"{lane + 1}: {row.text}"[:200] if lane else row.text
            for state, at, rank in (("start", start, 1), ("end", end, 0 if start != end else 2)):
                name = f"row-{row.id}-{state}"
                timed.append((at, rank, name, {"id": name, "at": iso(at, site.zone), "state": state, **common}))
    timed.sort(key=lambda each: each[:3])
    return [each[3] for each in timed]


def _paired(rows: list[Logged]) -> Iterator[Span]:
    """A start that is repeated before any end is the same alarm. An end with no start on record is dropped."""
    edges = []
    for row in rows:
        if row.start is not None and (row.end is not None or row.momentary):
            yield Span(row.start, row.end, row)
        else:
            edges.append(row)
    waiting: list[Logged] = []
    stray_end = None
    for row, following in zip(edges, [*edges[1:], None], strict=False):
        if row.start is None:
            if waiting:
                yield Span(waiting[0].first_at, row.end, waiting[0])
            waiting, stray_end = [], None if waiting else row.end
        elif stray_end and row.start - stray_end <= CROSSED_S and (following is None or following.start is not None):
            yield Span(row.start, row.start, row)
            stray_end = None
        else:
            waiting.append(row)
    yield from {row.first_at: Span(row.first_at, None, row) for row in waiting}.values()


def _end_of(span: Span, losses: list[float], delays_s: dict[str, float]) -> float:
    """With no end on record it counts as an alarm, but for no longer than it takes to become one."""
    if span.end is not None:
        return span.end
    if span.row.kind.startswith("battery"):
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
