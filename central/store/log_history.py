"""Runs some days of one ward's imported rows through an engine of their own. It needs no database, so that several
such pieces can be made at once, in other processes.
"""

import gc
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from central.store.log_days import day_of
from central.store.packing import pack
from central.store.rows import Row, alarm_row, incident_row
from triage.engine.engine import Engine
from triage.engine.replay import Entry, canonical, feed
from triage.events import parse_event
from triage.log_formats import Logged
from triage.site import Site
from triage.times import DAY_S

WEEK_DAYS = 7
MARGIN_S = DAY_S  # the engine runs for this long before a piece, to gather evidence, and at most this long after it
LOOK_EVERY = 200  # events, for whether the piece's last records have settled

ToEvents = Callable[[Iterable[Logged], Site], Iterable[tuple[float, dict[str, Any]]]]


@dataclass(frozen=True)
class Piece:
    ward: str
    days: range
    rows: int  # that end on those days

    @property
    def since(self) -> float:
        return self.days.start * DAY_S

    @property
    def until(self) -> float:
        """The first moment after it."""
        return self.days.stop * DAY_S


@dataclass
class Made:
    days: list[Row]
    alarms: list[Row]
    incidents: dict[str, Row]
    inherited: dict[str, Row]  # incidents that were open when the piece began
    merges: dict[str, str]


def make(site: Site, piece: Piece, rows: list[tuple[Any, ...]], to_events: ToEvents) -> Made:
    since, until = piece.since, piece.until
    engine, days = Engine(site), defaultdict[int, list[str]](list)
    for number, (at, raw) in enumerate(to_events(map(Logged._make, rows), site)):
        if at >= until and number % LOOK_EVERY == 0 and engine.now >= until and _is_settled(engine, until):
            break
        feed(engine, Entry(at, parse_event(raw, site)))
        if since <= at < until:
            days[day_of(at)].append(canonical(raw))
    else:
        engine.advance(engine.now + site.alarms.flutter_quiet_s + 1)  # the last short spells' alarm ends too
        engine.run_out()
    changes = engine.take_changes()
    during = [i for i in changes.incidents.values() if i.opened_at < until and (i.closed_at or until) >= since]
    return Made(
        [(site.id, day, piece.ward, pack("\n".join(lines))) for day, lines in days.items()],
        [alarm_row(site, a, imported=True) for a in changes.alarms.values() if since <= a.raised_at < until],
        {i.id: incident_row(site, i, imported=True) for i in during if i.opened_at >= since},
        {i.id: incident_row(site, i, imported=True) for i in during if i.opened_at < since},
        {i.id: i.merged_into for i in changes.incidents.values() if i.merged_into},
    )


def make_uncollected(site: Site, piece: Piece, rows: list[tuple[Any, ...]], to_events: ToEvents) -> Made:
    """Nearly all that a piece makes is kept to its end, so the garbage collector runs only between pieces."""
    gc.disable()
    gc.collect()
    return make(site, piece, rows, to_events)


def _is_settled(engine: Engine, until: float) -> bool:
    """Whether nothing that began before then can still change."""
    return all(alarm.raised_at >= until for alarm in engine.open_alarms()) and all(
        incident.opened_at >= until for incident in engine.open_incidents()
    )
