"""The stored rows of imported logs."""

import json
from collections.abc import Collection, Iterable

from sqlalchemy import Connection, select

from central.store import schema
from central.store.rows import OnConflict, insert
from triage.log_formats import Logged, Sorted
from triage.site import Site

_R, _E = schema.log_rows.c, schema.events.c
_EARLIER = "log-"  # begins the id of an event that schema 0001 imported, keeping no row for it


def save(connection: Connection, site: Site, rows: Iterable[Logged], on_conflict: OnConflict = "replace") -> None:
    stored = [(site.id, row.id, site.receiver[row.receiver].ward, row.first_at, row.last_at, *row[1:]) for row in rows]
    insert(connection, schema.log_rows, stored, on_conflict)


def load(connection: Connection, site: Site, wards: Collection[str], since: float, until: float) -> list[Logged]:
    """A row whose receiver has left the site file goes to its ward's first."""
    firsts = {receiver.ward: receiver.id for receiver in reversed(site.receivers)}
    during = (_R.site == site.id, _R.last_at >= since, _R.first_at <= until, _R.ward.in_(wards))
    rows = []
    for ward, *fields in connection.execute(select(_R.ward, *(_R[name] for name in Logged._fields)).where(*during)):
        row = Logged(*fields)
        known = row.receiver in site.receiver and site.receiver[row.receiver].ward == ward
        rows.append(row if known else row._replace(receiver=firsts[ward]))
    return rows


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
    save(connection, site, rows.values(), "keep")


def said_again(connection: Connection, site: Site, log: Sorted) -> list[str]:
    """The adopted rows from this file's period and beds, which its own rows replace."""
    during = _R.first_at.between(log.account.first_at, log.account.last_at)
    adopted = select(_R.id, _R.ward, _R.bed, _R.channel).where(_R.site == site.id, during, _R.id.startswith(_EARLIER))
    return [
        name
        for name, ward, bed, channel in connection.execute(adopted)
        if (ward, bed) in log.places or (ward, channel) in log.places
    ]
