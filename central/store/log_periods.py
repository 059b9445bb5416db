"""The stored rows that bear on a period: its own, and those that run over its edges."""

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cache
from typing import Any

from sqlalchemy import Connection, Select, func, or_, select

from central.store import schema
from central.store.log_history import MARGIN_S, WARM_UP_S, Piece
from central.store.log_rows import first_receivers
from triage.log_formats import Logged
from triage.settings import RECEPTION
from triage.site import Site
from triage.text import without_figures
from triage.times import DAY_S, HOUR_S

BREAK_S = 600  # no alarm or incident outlives so long a quiet at its bed
MOST_UNBROKEN = 10_000  # rows, on each side
LONGEST_S = 62 * DAY_S  # between a start and an end that have a row each
_R = schema.log_rows.c


def load_unbroken(connection: Connection, site: Site, ward: str, since: float, until: float) -> list[Logged]:
    """The rows of a period, and those of any bed whose trouble runs over an edge of it with hardly a break."""
    rows = _load(connection, site, [ward], since, until)
    before = _unbroken(rows, since, -1, lambda near, far: _during(connection, site, [ward], far, near))
    after = _unbroken(rows, until, 1, lambda near, far: _during(connection, site, [ward], near, far))
    return list({row.id: row for row in (*rows, *before, *after)}.values())


def load_for_piece(connection: Connection, site: Site, piece: Piece) -> list[Logged]:
    """With its warm-up. Trouble that began before that comes with a warm-up of its own, from its bed's other rows."""
    since = piece.since - WARM_UP_S
    rows = {row.id: row for row in load_unbroken(connection, site, piece.ward, since, piece.until + MARGIN_S)}
    earlier = sorted((row for row in rows.values() if row.first_at < since), key=lambda row: -row.first_at)
    for place, began in {(row.bed, row.channel): row.first_at for row in earlier}.items():
        around = _during(connection, site, [piece.ward], began - WARM_UP_S, min(began + WARM_UP_S, since))
        rows |= {row.id: row for row in around if (row.bed, row.channel) == place}
    return list(rows.values())


def reach(connection: Connection, site: Site, ward: str, since: float, until: float) -> tuple[float, float]:
    """How far a change to the rows of this period can change history."""
    edges = (since - MARGIN_S, until + MARGIN_S)
    over = [row for at in edges for row in load_unbroken(connection, site, ward, at - BREAK_S, at + BREAK_S)]
    times = [*edges, *(at for row in over for at in (row.first_at, row.last_at))]
    return min(times) - WARM_UP_S, max(times) + WARM_UP_S


def _unbroken(rows: list[Logged], edge: float, way: int, fetch: Callable[[float, float], list[Logged]]) -> list[Logged]:
    """`way` is 1 for later and -1 for earlier. Times are multiplied by it, so that further is always more."""

    def extent(row: Logged) -> tuple[float, float]:
        return (row.first_at, row.last_at) if way > 0 else (-row.last_at, -row.first_at)

    def trouble(row: Logged) -> object:
        return row.bed, row.channel, row.kind in RECEPTION or row.kind

    def follow(row: Logged) -> None:
        far, (near_end, far_end) = extent(row)[1], (row.start, row.end)[::way]
        if near_end is not None:  # otherwise it is the other half that was awaited
            far = max(far + DAY_S * (far_end is None and not row.momentary), extents.get(trouble(row), far))
        extents[trouble(row)] = far

    extents: dict[object, float] = {}
    for row in sorted(rows, key=extent):
        follow(row)
    found: dict[str, Logged] = {}
    looked, step_s = way * edge, float(HOUR_S)
    while len(found) < MOST_UNBROKEN and any(far + BREAK_S > looked for far in extents.values()):
        for row in sorted(fetch(way * looked, way * (looked + step_s)), key=extent):
            if extent(row)[0] <= extents.get(trouble(row), -math.inf) + BREAK_S:
                found[row.id] = row
                follow(row)
        looked, step_s = looked + step_s, min(2 * step_s, DAY_S)
    return list(found.values())


def _load(connection: Connection, site: Site, wards: Collection[str], since: float, until: float) -> list[Logged]:
    """The rows of a period, and the other halves of the alarms that run over its edges."""
    after = _nearest_halves(connection, site, wards, until, until + LONGEST_S, latest=False)
    ends = [row for row in after if row.start is None]
    return [*_during(connection, site, wards, since, until), *_starts_still_open(connection, site, wards, since), *ends]


def _during(connection: Connection, site: Site, wards: Collection[str], since: float, until: float) -> list[Logged]:
    begun, soon = _of_wards(site, wards).where(_R.first_at <= until), until + DAY_S
    queries = (begun.where(_R.last_at.between(since, soon)), begun.where(_R.last_at > soon, schema.OVER_A_DAY))
    return [row for query in queries for row in _logged(site, connection.execute(query))]


def _starts_still_open(connection: Connection, site: Site, wards: Collection[str], at: float) -> list[Logged]:
    """The start rows from before then that no end row had yet followed."""
    return [row for row in _nearest_halves(connection, site, wards, at - LONGEST_S, at, latest=True) if row.end is None]


def _of_wards(site: Site, wards: Collection[str]) -> Select[Any]:
    with_receivers = [ward for ward in first_receivers(site) if ward in wards]
    return select(_R.ward, *(_R[name] for name in Logged._fields)).where(
        _R.site == site.id, _R.ward.in_(with_receivers)
    )


def _nearest_halves(
    connection: Connection, site: Site, wards: Collection[str], since: float, until: float, *, latest: bool
) -> list[Logged]:
    """For each alarm, the latest or the earliest of its rows in between that hold only a start or only an end."""
    halves = _of_wards(site, wards).where(or_(_R.start.is_(None), _R.end.is_(None)), ~_R.momentary)
    nearest = halves.with_only_columns((func.max if latest else func.min)(_R.last_at))
    times = nearest.where(_R.last_at > since, _R.last_at < until).group_by(
        _R.ward, _R.bed, _R.channel, _R.kind, _R.text
    )
    found = connection.execute(
        halves.where(_R.last_at.in_(times.correlate(None))).order_by(_R.last_at if latest else _R.last_at.desc())
    )
    return _logged(site, {(r.ward, r.bed, r.channel, r.kind, without_figures(r.text)): r for r in found}.values())


def _logged(site: Site, stored: Iterable[Sequence[Any]]) -> list[Logged]:
    """A row whose receiver has left the site file goes to its ward's first."""
    firsts = first_receivers(site)

    @cache  # so that the rows share one copy of each text
    def said(ward: str, receiver: str, *rest: Any) -> tuple[Any, ...]:
        known = receiver in site.receiver and site.receiver[receiver].ward == ward
        return receiver if known else firsts[ward], *rest

    return [
        Logged._make((name, *said(ward, receiver, bed, channel, text, kind), *times))
        for ward, name, receiver, bed, channel, text, kind, *times in stored
    ]
