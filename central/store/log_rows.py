"""The stored rows of imported logs."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from sqlalchemy import Connection, func, select, update

from central.store import schema
from central.store.database import in_batches
from central.store.rows import Row, insert
from triage.log_formats import Account, Logged, Sorted
from triage.site import Site
from triage.times import DAY_S, day_of

PAGE = 4_000
_R, _E = schema.log_rows.c, schema.events.c
_EARLIER = "log-"  # begins the id of an event that schema 0001 imported, keeping no row for it


def save(connection: Connection, site: Site, digest: str, rows: Sequence[Logged], *, may_be_stored: bool) -> None:
    """A row's `digest` lists every file that has it, with spaces between."""
    others = _other_files(connection, site, digest, [row.id for row in rows]) if may_be_stored else {}
    stored = [_stored(site, row, " ".join([*others.get(row.id, ()), digest])) for row in rows]
    insert(connection, schema.log_rows, stored, "replace")


def _stored(site: Site, row: Logged, digests: str) -> Row:
    return site.id, row.id, digests, site.receiver[row.receiver].ward, row.first_at, row.last_at, *row[1:]


def _other_files(connection: Connection, site: Site, digest: str, names: Sequence[str]) -> dict[str, list[str]]:
    """For each of these rows that is stored, the other files that have it."""
    stored = connection.execute(select(_R.id, _R.digest).where(_R.site == site.id, _R.id.in_(names)))
    return {name: [each for each in listed.split() if each != digest] for name, listed in stored}


def leave_to_other_files(connection: Connection, site: Site, digest: str, names: Sequence[str]) -> set[str]:
    """Takes this file off those of the rows that another file has too, and gives them."""
    shared = {name for name, others in _other_files(connection, site, digest, names).items() if others}
    change = update(schema.log_rows).values(digest=func.replace(_R.digest, digest, ""))
    connection.execute(change.where(_R.site == site.id, _R.id.in_(shared)))
    return shared


def first_receivers(site: Site) -> dict[str, str]:
    return {receiver.ward: receiver.id for receiver in reversed(site.receivers)}


def read_otherwise(connection: Connection, site: Site, log: Sorted) -> Iterator[list[Sequence[Any]]]:
    """In batches: the id, ward and times of each row that an earlier reading of this file gave, and this does not."""
    of_this_file = _R.digest.contains(log.account.digest)
    earlier = select(_R.id, _R.ward, _R.first_at, _R.last_at).where(_R.site == site.id, of_this_file)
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
    return Counter(day_of(at) for batch in in_batches(connection, ends) for (at,) in batch)


def wards_with_rows(connection: Connection, site: Site) -> set[str]:
    return set(connection.scalars(select(_R.ward).where(_R.site == site.id).distinct()))


def adopt_earlier(connection: Connection, site: Site, since: float, until: float) -> None:
    """Makes rows of the events that were imported without any."""
    around = _E.received_at.between(since, until)
    earlier = select(_E.id, _E.ward, _E.received_at, _E.body).where(_E.site == site.id, around, _E.imported)
    firsts = first_receivers(site)
    rows: dict[str, Logged] = {}
    for name, ward, at, body in connection.execute(earlier.where(_E.id.startswith(_EARLIER))):
        event, row_id = json.loads(body), _EARLIER + name.split("-")[-2]
        if ward in firsts:
            said = (event.get("bed"), event.get("channel"), event["text"], event["kind"], None, None)
            rows[row_id] = (rows.get(row_id) or Logged(row_id, firsts[ward], *said))._replace(**{event["state"]: at})
    insert(connection, schema.log_rows, [_stored(site, row, "") for row in rows.values()], "keep")


def said_again(connection: Connection, site: Site, log: Sorted) -> list[str]:
    """The adopted rows from this file's period and beds, which its own rows replace."""
    during = _R.first_at.between(log.account.first_at, log.account.last_at)
    adopted = select(_R.id, _R.ward, _R.bed, _R.channel).where(_R.site == site.id, during, _R.id.startswith(_EARLIER))
    return [
        name
        for name, ward, bed, channel in connection.execute(adopted)
        if (ward, bed) in log.places or (ward, channel) in log.places
    ]
