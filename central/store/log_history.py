"""Runs some days of one ward's imported rows through an engine of their own. It needs no database, so that several
such pieces can be made at once, in other processes.
"""

import marshal
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

from central.store.packing import pack
from central.store.rows import ALARM_INCIDENT, Row, alarm_row, incident_row
from triage.engine.engine import Engine
from triage.engine.replay import Entry, canonical, feed
from triage.events import parse_event
from triage.log_formats import Logged
from triage.records import Changes, Incident
from triage.site import Site
from triage.times import DAY_S, day_of

WEEK_DAYS = 7
MARGIN_S = DAY_S  # how far from its period a log can change history
WARM_UP_S = DAY_S / 2  # the engine runs for this long before a piece, to gather evidence
LOOK_EVERY = 400  # events, for the records that have settled

Raw = dict[str, Any]
ToEvents = Callable[[Iterable[Logged], Site], Iterable[tuple[float, Raw]]]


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
class PieceHistory:
    days: list[Row] = field(default_factory=list)
    events: int = 0  # in those days
    alarms: dict[str, Row] = field(default_factory=dict)
    incidents: dict[str, Row] = field(default_factory=dict)
    borrowed: dict[str, Row] = field(default_factory=dict)  # other pieces' incidents that its alarms are filed under
    merges: dict[str, str] = field(default_factory=dict)


def make(site: Site, piece: Piece, rows: bytes, to_events: ToEvents) -> PieceHistory:
    """`rows` is a marshalled list of `Logged` tuples, which is far smaller than they are while it waits its turn."""
    maker = _Maker(site, piece)
    events = to_events(map(Logged._make, marshal.loads(rows)), site)
    for day, of_day in groupby(events, lambda event: day_of(event[0])):
        lines = maker.run(of_day)
        if day in piece.days:
            maker.made.events += len(lines)
            maker.made.days.append((site.id, day, piece.ward, pack("\n".join(map(canonical, lines)))))
        if maker.is_finished:
            return maker.finish()
    maker.run_out()
    return maker.finish()


class _Maker:
    """Turns each record into its row as soon as it can no longer change, so that few are held at a time."""

    def __init__(self, site: Site, piece: Piece) -> None:
        self.made, self.is_finished = PieceHistory(), False
        self._site, self._piece, self._engine, self._open = site, piece, Engine(site), Changes()
        self._elsewhere: dict[str, Incident] = {}  # opened before the piece, or after it

    def run(self, events: Iterable[tuple[float, Raw]]) -> list[Raw]:
        fed, engine, site = list[Raw](), self._engine, self._site
        for at, raw in events:
            feed(engine, Entry(at, parse_event(raw, site)))
            fed.append(raw)
            if len(fed) % LOOK_EVERY == 0:
                self._take({a.id for a in engine.open_alarms()} | {i.id for i in engine.open_incidents()})
                if at >= self._piece.until and not self._open:
                    self.is_finished = True
                    break
        return fed

    def run_out(self) -> None:
        self._engine.advance(self._engine.now + self._site.alarms.flutter_quiet_s + 1)  # the last short spells' alarm
        self._engine.run_out()
        self._take(set())

    def finish(self) -> PieceHistory:
        made = self.made
        for name in {row[ALARM_INCIDENT] for row in made.alarms.values()}:
            while name:
                if name in self._elsewhere:
                    made.borrowed[name] = incident_row(self._site, self._elsewhere[name], imported=True)
                name = made.merges.get(name)
        return made

    def _take(self, still_open: set[str]) -> None:
        site, made, since, until = self._site, self.made, self._piece.since, self._piece.until
        changes = self._engine.take_changes()
        changes.add(self._open)
        self._open = Changes()
        for alarm in (alarm for alarm in changes.alarms.values() if since <= alarm.raised_at < until):
            if alarm.id in still_open:
                self._open.alarms[alarm.id] = alarm
            else:
                made.alarms[alarm.id] = alarm_row(site, alarm, imported=True)
        for each in changes.incidents.values():
            if each.merged_into:
                made.merges[each.id] = each.merged_into
            if each.opened_at < until and each.id in still_open:
                self._open.incidents[each.id] = each
            elif since <= each.opened_at < until:
                made.incidents[each.id] = incident_row(site, each, imported=True)
            else:
                self._elsewhere[each.id] = each
