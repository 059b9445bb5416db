"""A period's alarms and incidents, read into arrays."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import ColumnElement, Connection, Select, String, case, func, or_, select
from sqlalchemy import cast as sql_cast

from broker.payloads import Filter
from central.store import history, schema
from central.store.database import in_batches
from triage.causes import Cause
from triage.settings import AlarmKind
from triage.text import without_figures

Floats = NDArray[np.float64]
Numbers = NDArray[np.int64]
_A, _I = schema.alarms.c, schema.incidents.c
_APART = "\x1f"


class Case(NamedTuple):
    """What the figures ask of an incident."""

    ward: str
    cause: Cause
    rooms: str
    channels: str
    triaged_as: str
    settled: str

    @property
    def room(self) -> str:
        """Nothing for one that reaches several."""
        return self.rooms[1:-1] if self.rooms.count("\t") == 2 else ""

    @property
    def transmitters(self) -> list[str]:
        """An incident on more than two channels is not any one transmitter's."""
        return self.channels.split() if self.channels.count("\t") <= 3 else []


class Source(NamedTuple):
    room: str
    bed: str
    channel: str
    kind: AlarmKind
    case: Case

    @property
    def place(self) -> tuple[str, str]:
        return self.case.ward, self.bed or self.channel


class _Numbering(dict[str, int]):
    def __missing__(self, key: str) -> int:
        return self.setdefault(key, len(self))


@dataclass
class Table:
    """Columns of figures, each row with the number of its key."""

    numbering: _Numbering
    width: int
    _keys: list[Numbers] = field(default_factory=list)
    _figures: list[Floats] = field(default_factory=list)

    def add(self, rows: Sequence[Sequence[Any]]) -> None:
        if rows:
            keys, *columns = zip(*rows, strict=True)
            self._keys.append(np.fromiter(map(self.numbering.__getitem__, keys), np.int64, len(keys)))
            self._figures.append(np.array(columns, np.float64))  # None becomes NaN

    def arrays(self) -> tuple[Numbers, Floats]:
        keys = np.concatenate([np.zeros(0, np.int64), *self._keys])
        return keys, np.concatenate([np.zeros((self.width, 0)), *self._figures], axis=1)


@dataclass
class Rows:
    sources: list[Source]
    sounded: Numbers  # the source of each alarm that first sounded in the period, and then its times
    sounded_at: Floats
    lasted_s: Floats
    waited_s: Floats  # NaN if nobody acknowledged it
    held: Numbers  # the source of each stretch that counts, and then its times, cut to the period
    held_since: Floats
    held_until: Floats
    incidents: Counter[Case]
    unranked: Counter[Case]  # those of them of no known kind: nobody can say what to fix about them
    resolved_s: Floats
    others: Counter[str]


def _key(*columns: ColumnElement[Any]) -> ColumnElement[str]:
    """One text in place of many, since each object that the driver makes costs time."""
    key: ColumnElement[str] = func.coalesce(columns[0], "")
    for column in columns[1:]:
        key = key.concat(_APART).concat(func.coalesce(column, ""))
    return key


_CASE = (_I.ward, _I.cause, _I.rooms, _I.channels, _I.triaged_as, case((_I.settled, "settled")))
_SOURCE = _key(_A.room, _A.bed, sql_cast(_A.channel, String), _A.kind, *_CASE)


def _source(key: str) -> Source:
    room, bed, channel, kind, *rest = key.split(_APART)
    return Source(room, bed, channel, cast(AlarmKind, kind), Case._make(rest))


def read(connection: Connection, site: str, wanted: Filter, since: float, until: float, horizon: float) -> Rows:
    """An alarm that has not ended is known to have held only up to the `horizon`."""
    numbering, others, unranked = _Numbering(), Counter[str](), dict[str, Case]()
    plain, sounded, held = Table(numbering, 4), Table(numbering, 3), Table(numbering, 2)
    alarms = _alarms(site, wanted, until)
    unusual = _A.stretches.is_not(None) | (_A.kind == "other")
    in_detail = alarms.add_columns(_A.stretches, _A.text, _I.id, _I.opened_at).where(unusual)
    for batch in _holding_since(connection, alarms.where(~unusual), since):
        plain.add(batch)
    for batch in _holding_since(connection, in_detail, since):
        unfolded = [_unfolded(*row[:6]) for row in batch]
        sounded.add([first for first, _ in unfolded])
        held.add([stretch for _, stretches in unfolded for stretch in stretches])
        for ((key, at, *_), _), (*_, text, incident, opened_at) in zip(unfolded, batch, strict=True):
            if (source := _source(key)).kind == "other" and source.case.cause == "undetermined":
                others[without_figures(text or "")] += since <= at <= until
                unranked |= {incident: source.case} if opened_at >= since else {}
    keys, (started, raised, ended, acknowledged) = plain.arrays()
    sounded_keys, (at, end, waited) = _joined(sounded, keys, raised, ended, acknowledged - raised)
    held_keys, (start, stop) = _joined(held, keys, started, ended)
    sources = [_source(key) for key in numbering]
    here = np.array([wanted.room in (None, "", source.room) for source in sources], np.bool_)
    last = min(until, horizon)
    within = here[sounded_keys] & (since <= at) & (at <= until)
    lasted = np.minimum(np.nan_to_num(end, nan=last), until) - at
    start, stop = np.maximum(start, since), np.minimum(np.nan_to_num(stop, nan=last), until)
    counts = here[held_keys] & (start < stop)
    incidents, resolved_s = _incidents(connection, site, replace(wanted, since=since, until=until))
    return Rows(
        sources, sounded_keys[within], at[within], lasted[within], waited[within],
        held_keys[counts], start[counts], stop[counts],
        incidents, Counter(unranked.values()), resolved_s, +others,
    )  # fmt: skip


def _holding_since(
    connection: Connection, alarms: Select[*tuple[Any, ...]], since: float
) -> Iterator[Sequence[Sequence[Any]]]:
    """Asked apart, each goes by the index of ends."""
    for holding in (_A.ended_at >= since, _A.ended_at.is_(None)):
        yield from in_batches(connection, alarms.where(holding))


def _joined(table: Table, keys: Numbers, *columns: Floats) -> tuple[Numbers, Floats]:
    own_keys, own = table.arrays()
    return np.concatenate([own_keys, keys]), np.concatenate([own, np.array(columns)], axis=1)


def _alarms(site: str, wanted: Filter, until: float) -> Select[str, Any, Any, Any, Any]:
    """A patient may have moved while an alarm held, so a room is told by the stretch, and not by the incident."""
    tests = history.matching(Filter(ward=wanted.ward, cause=wanted.cause))
    tests += [or_(_A.room == wanted.room, _A.stretches.is_not(None))] if wanted.room else []
    tests += [_A.channel == wanted.channel] if wanted.channel else []
    return (
        select(_SOURCE, _A.started_at, _A.raised_at, _A.ended_at, _A.acknowledged_at)
        .join_from(schema.alarms, schema.incidents, (_I.site == _A.site) & (_I.id == _A.incident))
        .where(_A.site == site, _A.started_at <= until, *tests)
    )


def _unfolded(
    key: str,
    started_at: float,
    raised_at: float,
    ended_at: float | None,
    acknowledged_at: float | None,
    stored: str | None,
) -> tuple[tuple[str, float, float | None, float | None], list[tuple[str, float, float | None]]]:
    """When and where an alarm first sounded, its end and its wait; and each stretch of it that counts."""
    if stored is None:
        return (key, raised_at, ended_at, acknowledged_at and acknowledged_at - raised_at), [
            (key, started_at, ended_at)
        ]
    rest = key.split(_APART, 2)[2]
    marks: list[Any] = [*json.loads(stored), [ended_at]]
    stretches, calls, quiet = [], [], True
    for (since, bed, room, excuse), (until, *_) in pairwise(marks):
        placed = _APART.join((room or "", bed or "", rest))
        if excuse is None:
            stretches.append((placed, since, until if ended_at is None else min(until, ended_at)))
            calls += [(placed, max(since, raised_at))] * quiet
        quiet = excuse is not None
    calls = calls or [(key, raised_at)]
    answered = [at for _, at in calls if acknowledged_at is not None and at <= acknowledged_at]
    return (*calls[0], ended_at, acknowledged_at - answered[-1] if acknowledged_at and answered else None), stretches


def _incidents(connection: Connection, site: str, wanted: Filter) -> tuple[Counter[Case], Floats]:
    table = Table(_Numbering(), 1)
    query = select(_key(*_CASE), _I.closed_at - _I.opened_at).where(_I.site == site, *history.matching(wanted))
    for batch in in_batches(connection, query):
        table.add(batch)
    keys, (lasted_s,) = table.arrays()
    counts = zip(table.numbering, np.bincount(keys).tolist(), strict=True)
    return Counter({Case._make(key.split(_APART)): count for key, count in counts}), lasted_s[lasted_s > 0]
