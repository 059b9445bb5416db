"""The stored rows of imported logs."""

import json
from collections.abc import Collection, Iterable

from sqlalchemy import Connection, or_, select

from central.store import schema
from central.store.rows import OnConflict, insert
from triage.log_formats import Logged, Sorted
from triage.site import Site
from triage.text import without_figures
from triage.times import DAY_S

LONGEST_S = 62 * DAY_S  # between a start and an end that have a row each
_R, _E = schema.log_rows.c, schema.events.c
_EARLIER = "log-"  # begins the id of an event that schema 0001 imported, keeping no row for it


def save(
    connection: Connection, site: Site, digest: str, rows: Iterable[Logged], on_conflict: OnConflict = "replace"
) -> None:
    """`digest` is that of the last file to say so."""
    stored = [(site.id, r.id, digest, site.receiver[r.receiver].ward, r.first_at, r.last_at, *r[1:]) for r in rows]
    insert(connection, schema.log_rows, stored, on_conflict)


def load(connection: Connection, site: Site, wards: Collection[str], since: float, until: float) -> list[Logged]:
    """The rows of a period, and the other halves of the alarms that run over its edges.

    A row whose receiver has left the site file goes to its ward's first.
    """
    firsts = {receiver.ward: receiver.id for receiver in reversed(site.receivers)}
    columns = select(_R.ward, *(_R[name] for name in Logged._fields))
    ours = columns.where(_R.site == site.id, _R.ward.in_([ward for ward in wards if ward in firsts]))
    found = list(connection.execute(ours.where(_R.last_at >= since, _R.first_at <= until)))
    halves = ours.where(or_(_R.start.is_(None), _R.end.is_(None)), ~_R.momentary)
    before = halves.where(_R.last_at < since, _R.last_at >= since - LONGEST_S).order_by(_R.last_at)
    after = halves.where(_R.last_at > until, _R.last_at <= until + LONGEST_S).order_by(_R.last_at.desc())
    for query, missing in ((before, "end"), (after, "start")):
        nearest = {(r.ward, r.bed, r.channel, r.kind, without_figures(r.text)): r for r in connection.execute(query)}
        found += [row for row in nearest.values() if getattr(row, missing) is None]
    rows = []
    for ward, *fields in found:
        row = Logged(*fields)
        known = row.receiver in site.receiver and site.receiver[row.receiver].ward == ward
        rows.append(row if known else row._replace(receiver=firsts[ward]))
    return rows


def read_otherwise(connection: Connection, site: Site, log: Sorted) -> list[tuple[str, str, float, float]]:
    """The id, ward and times of each row that an earlier reading of this file gave, and this one does not."""
    now = {row.id for row in log.kept}
    earlier = select(_R.id, _R.ward, _R.first_at, _R.last_at).where(_R.site == site.id, _R.digest == log.account.digest)
    return [(name, ward, first, last) for name, ward, first, last in connection.execute(earlier) if name not in now]


def wards_with_rows(connection: Connection, site: Site) -> set[str]:
    return set(connection.scalars(select(_R.ward).where(_R.site == site.id).distinct()))


def adopt_earlier(connection: Connection, site: Site, since: float, until: float) -> None:
    """Makes rows of the events that were imported without any."""
    around = _E.received_at.between(since, until)
    earlier = select(_E.id, _E.ward, _E.received_at, _E.body).where(_E.site == site.id, around, _E.imported)
    firsts = {receiver.ward: receiver.id for receiver in reversed(site.receivers)}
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
