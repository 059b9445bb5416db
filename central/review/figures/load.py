"""The load of alarms on the staff: against ISA-18.2's yardsticks, and by shift."""

from collections.abc import Iterator
from datetime import datetime, time, timedelta

import numpy as np

from central.review.figures.rows import Floats, Rows
from central.review.figures.spans import Spans, numbered
from triage.committee.figures import Load, ShiftRate
from triage.site import Site
from triage.text import Text, verbatim
from triage.times import DAY_S, HOUR_S

SLOT_S, FLOOD = 600, 10
CHATTER_S = 60  # for three alarms
THREE_SHIFTS = (
    (time(0, 30), Text("Night", "深夜")),
    (time(8, 30), Text("Day", "日勤")),
    (time(16, 30), Text("Evening", "準夜")),
)


def yardsticks(rows: Rows, recorded_s: float) -> Iterator[Load]:
    """Here a source is one kind of alarm at one bed."""
    wards = np.array([each.case.ward for each in rows.sources], np.str_)
    sources, slots = numbered((each.place, each.kind) for each in rows.sources), max(recorded_s / SLOT_S, 1)
    for ward in sorted(set(wards.tolist())):
        if not (own := (wards == ward)[rows.sounded]).any():
            continue
        source, at = sources[rows.sounded[own]], rows.sounded_at[own]
        floods = int((np.unique(at // SLOT_S, return_counts=True)[1] > FLOOD).sum())
        worst = int(np.sort(np.bincount(source))[-10:].sum())
        order = np.lexsort((at, source))
        source, at = source[order], at[order]
        chattering = np.unique(source[2:][(source[2:] == source[:-2]) & (at[2:] - at[:-2] <= CHATTER_S)])
        standing = int((rows.lasted_s[own] >= DAY_S).sum())
        yield Load(ward, len(at) / slots, floods / slots, worst / len(at), len(chattering), standing)


def by_shift(site: Site, rows: Rows, spans: Spans, days: Floats, recorded: list[bool]) -> Iterator[ShiftRate]:
    shifts = (
        sorted(((each.starts, verbatim(each.name)) for each in site.shifts), key=lambda each: each[0]) or THREE_SHIFTS
    )
    first = datetime.fromtimestamp(days[0], site.zone).date() - timedelta(1)
    dates = [first + timedelta(number) for number in range(len(days) + 2)]
    edges = np.array([datetime.combine(date, starts, site.zone).timestamp() for date in dates for starts, _ in shifts])
    of_edge = np.arange(len(edges) - 1) % len(shifts)
    of_alarm = (np.searchsorted(edges, rows.sounded_at, "right") - 1) % len(shifts)
    minutes = spans.minutes_between(edges)
    hours = np.diff(np.interp(edges, days, np.append(0, np.cumsum(np.diff(days) * recorded)))) / HOUR_S
    for number, (starts, name) in enumerate(shifts):
        own, waits = of_edge == number, rows.waited_s[of_alarm == number]
        answered = waits[~np.isnan(waits)]
        yield ShiftRate(
            name + verbatim(f" {starts:%H:%M}–{shifts[(number + 1) % len(shifts)][0]:%H:%M}"),
            float(hours[own].sum()),
            len(waits),
            float(minutes[own].sum()),
            float(np.median(answered)) if len(answered) else None,
        )
