"""The stored rows of imported logs."""

import json
import math
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from sqlalchemy import Connection, Select, func, or_, select

from central.store import schema
from central.store.database import in_batches
from central.store.rows import OnConflict, insert
from triage.log_formats import Account, Logged, Sorted
from triage.settings import RECEPTION
from triage.site import Site
from triage.text import without_figures
from triage.times import DAY_S, HOUR_S

PAGE = 20_000
BREAK_S = 600  # no alarm or incident outlives so long a quiet at its bed
MOST_UNBROKEN = 10_000  # rows, on each side
LONGEST_S = 62 * DAY_S  # between a start and an end that have a row each
_R, _E = schema.log_rows.c, schema.events.c
_EARLIER = "log-"  # begins the id of an event that schema 0001 imported, keeping no row for it


def save(
    connection: Connection, site: Site, digest: str, rows: Iterable[Logged], on_conflict: OnConflict = "replace"
) -> None:
    """`digest` is that of the last file to say so."""
    stored = [(site.id, r.id, digest, site.receiver[r.receiver].ward, r.first_at, r.last_at, *r[1:]) for r in rows]
    insert(connection, schema.log_rows, stored, on_conflict)


def load_unbroken(connection: Connection, site: Site, ward: str, since: float, until: float) -> list[Logged]:
    """The rows of a period, and those of any bed whose trouble runs over an edge of it with hardly a break."""
    rows = _load(connection, site, [ward], since, until)
    before = _unbroken(rows, since, -1, lambda near, far: _during(connection, site, [ward], far, near))
    after = _unbroken(rows, until, 1, lambda near, far: _during(connection, site, [ward], near, far))
    return list({row.id: row for row in (*rows, *before, *after)}.values())


def _unbroken(rows: list[Logged], edge: float, way: int, fetch: Callable[[float, float], list[Logged]]) -> list[Logged]:
    """`way` is 1 for later and -1 for earlier. Times are multiplied by it, so that further is always more."""

    def extent(row: Logged) -> tuple[float, float]:
        return (row.first_at, row.last_at) if way > 0 else (-row.last_at, -row.first_at)

    def trouble(row: Logged) -> object:
        return row.bed, row.channel, row.kind in RECEPTION or row.kind

    def follow(row: Logged) -> None:
        far, (near_end, far_end) = extent(row)[1], (row.start, row.end)[::way]
        if near_end is not None:  # otherwise it is the other half that was awaited
            far = max(far + DAY_S * (far_end is None and not row.momentary), reach.get(trouble(row), far))
        reach[trouble(row)] = far

    reach: dict[object, float] = {}
    for row in sorted(rows, key=extent):
        follow(row)
    found: dict[str, Logged] = {}
    looked, step_s = way * edge, float(HOUR_S)
    while len(found) < MOST_UNBROKEN and any(far + BREAK_S > looked for far in reach.values()):
        for row in sorted(fetch(way * looked, way * (looked + step_s)), key=extent):
            if extent(row)[0] <= reach.get(trouble(row), -math.inf) + BREAK_S:
                found[row.id] = row
                follow(row)
        looked, step_s = looked + step_s, min(2 * step_s, DAY_S)
    return list(found.values())


def _load(connection: Connection, site: Site, wards: Collection[str], since: float, until: float) -> list[Logged]:
    """The rows of a period, and the other halves of the alarms that run over its edges."""
    after = _nearest_halves(connection, site, wards, until, until + LONGEST_S, latest=False)
    ends = [row for row in after if row.start is None]
    return [*_during(connection, site, wards, since, until), *starts_still_open(connection, site, wards, since), *ends]


def _during(connection: Connection, site: Site, wards: Collection[str], since: float, until: float) -> list[Logged]:
    begun, soon = _of_wards(site, wards).where(_R.first_at <= until), until + DAY_S
    queries = (begun.where(_R.last_at.between(since, soon)), begun.where(_R.last_at > soon, schema.OVER_A_DAY))
    return [row for query in queries for row in _logged(site, connection.execute(query))]


def starts_still_open(connection: Connection, site: Site, wards: Collection[str], at: float) -> list[Logged]:
    """The start rows from before then that no end row had yet followed."""
    return [row for row in _nearest_halves(connection, site, wards, at - LONGEST_S, at, latest=True) if row.end is None]


def _of_wards(site: Site, wards: Collection[str]) -> Select[Any]:
    with_receivers = [ward for ward in _first_receivers(site) if ward in wards]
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
    firsts, rows = _first_receivers(site), []
    for ward, *fields in stored:
        row = Logged(*fields)
        known = row.receiver in site.receiver and site.receiver[row.receiver].ward == ward
        rows.append(row if known else row._replace(receiver=firsts[ward]))
    return rows


def _first_receivers(site: Site) -> dict[str, str]:
    return {receiver.ward: receiver.id for receiver in reversed(site.receivers)}


def read_otherwise(connection: Connection, site: Site, log: Sorted) -> Iterator[list[Sequence[Any]]]:
    """In batches: the id, ward and times of each row that an earlier reading of this file gave, and this does not."""
    earlier = select(_R.id, _R.ward, _R.first_at, _R.last_at).where(_R.site == site.id, _R.digest == log.account.digest)
    page = earlier.order_by(_R.id).limit(PAGE)
    if connection.execute(earlier.limit(1)).first() is None:
        return
    now = np.sort(np.fromiter((int(row.id, 16) for row in log.kept), np.uint64))
    rows = connection.execute(page).all()
    while rows:
        ids = np.array([int(row.id, 16) for row in rows], np.uint64)
        still_said = np.searchsorted(now, ids) < np.searchsorted(now, ids, "right")
        if misread := [tuple(row) for row, said in zip(rows, still_said, strict=True) if not said]:
            yield list(misread)
        rows = connection.execute(page.where(_R.id > rows[-1].id)).all()


def any_during(connection: Connection, site: Site, account: Account) -> bool:
    during = select(_R.id).where(_R.site == site.id, _R.last_at.between(account.first_at, account.last_at))
    return connection.execute(during.limit(1)).first() is not None


def count_by_day(connection: Connection, site: Site, ward: str, days: range) -> Counter[int]:
    """By the day on which each ends."""
    during = (_R.last_at >= days.start * DAY_S, _R.last_at < days.stop * DAY_S)
    ends = select(_R.last_at).where(_R.site == site.id, _R.ward == ward, *during)
    return Counter(int(at // DAY_S) for batch in in_batches(connection, ends) for (at,) in batch)


def wards_with_rows(connection: Connection, site: Site) -> set[str]:
    return set(connection.scalars(select(_R.ward).where(_R.site == site.id).distinct()))


def adopt_earlier(connection: Connection, site: Site, since: float, until: float) -> None:
    """Makes rows of the events that were imported without any."""
    around = _E.received_at.between(since, until)
    earlier = select(_E.id, _E.ward, _E.received_at, _E.body).where(_E.site == site.id, around, _E.imported)
    firsts = _first_receivers(site)
    rows: dict[str, Logged] = {}
    for name, ward, at, body in connection.execute(earlier.where(_E.id.startswith(_EARLIER))):
        event, row_id = json.loads(body), _EARLIER + name.split("-")[-2]
        if ward in firsts:
            said = (event.get("bed"), event.get("channel"), event["text"], event["kind"], None, None)
            rows[row_id] = (rows.get(row_id) or Logged(row_id, firsts[ward], *said))._replace(**{event["state"]: at})
    save(connection, site, "", rows.values(), "keep")


def said_again(connection: Connection, site: Site, log: Sorted) -> list[str]:
    """The adopted rows from this file's period and beds, which its own rows replace."""
    during = _R.first_at.between(log.account.first_at, log.account.last_at)
    adopted = select(_R.id, _R.ward, _R.bed, _R.channel).where(_R.site == site.id, during, _R.id.startswith(_EARLIER))
    return [
        name
        for name, ward, bed, channel in connection.execute(adopted)
        if (ward, bed) in log.places or (ward, channel) in log.places
    ]
