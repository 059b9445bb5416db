"""Stores past logs as history. They run through an engine of their own, so the live one never sees them.

The rows of every log are kept, each once. An import adds or corrects rows, and then makes events, alarms and incidents
anew from all the rows around its period. So the order of files does not matter, and nothing is ever doubled.
"""

import json
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, replace
from itertools import islice
from typing import TypeVar

from sqlalchemy import Connection, Table, delete, exists, select

from central.store import log_periods, log_rows, schema
from central.store.database import insist_on_indexes, transaction
from central.store.log_history import MARGIN_S, WEEK_DAYS
from central.store.rows import alarm_row, incident_row, insert, stay_row
from central.store.writer import repoint_alarms
from triage.log_formats import Account, Progress, Sorted, watched
from triage.records import Changes
from triage.site import Site
from triage.text import Text, located
from triage.times import DAY_S

CHUNK = 4_000  # short transactions, so that a running central is never kept waiting for long
REACH_S = WEEK_DAYS * DAY_S + 2 * MARGIN_S  # whole weeks are made anew, from rows that lie a margin beyond them
UNFINISHED = Text(
    "An import of logs has not finished, so alarms may be missing here. If it was interrupted, run it again.",
    "ログの取り込みが完了していないため、アラームが欠けている可能性があります。中断した場合は、もう一度実行してください。",
)

T = TypeVar("T")


def store_changes(connection: Connection, site: Site, changes: Changes) -> None:
    """A past that was made in one go, as for the demo."""
    incidents = changes.incidents.values()
    insert(connection, schema.alarms, [alarm_row(site, alarm) for alarm in changes.alarms.values()], "replace")
    insert(connection, schema.incidents, [incident_row(site, incident) for incident in incidents], "replace")
    repoint_alarms(connection, site.id, {i.id: i.merged_into for i in incidents if i.merged_into})
    insert(connection, schema.stays, [stay_row(site, stay) for stay in changes.placements.values()], "replace")


def register_site(connection: Connection, site: Site) -> None:
    insert(connection, schema.sites, [(site.id, site.site.timezone, 0, 0.0, 0.0)], "keep")


def add_logs(connection: Connection, site: Site, logs: Sequence[Sorted], progress: Progress) -> None:
    """Adds or corrects the files' rows, and notes beforehand what must then be made anew."""
    insist_on_indexes(connection)
    with transaction(connection):
        register_site(connection, site)
        for log in logs:
            since = log.account.first_at - log_periods.LONGEST_S - REACH_S
            log_rows.adopt_earlier(connection, site, since, log.account.last_at + REACH_S)
    for log in logs:
        _note_unmade(connection, site, {ward for ward, _ in log.places}, log.account.first_at, log.account.last_at)
        _remove_earlier_reading(connection, site, log)
        _save_account(connection, site, replace(log.account, partly_stored=True))
    for log in logs:
        if overlaps := log_rows.any_during(connection, site, log.account):
            delete_by_id(connection, schema.log_rows, site.id, (f"{name:016x}" for name in log.left_out))
        count = log.account.counts["technical"] + log.account.counts["unknown"]
        for rows in chunks(watched(log.kept, count, progress)):
            with transaction(connection):
                log_rows.save(connection, site, log.account.digest, rows, may_be_stored=overlaps)
        delete_by_id(connection, schema.log_rows, site.id, log_rows.said_again(connection, site, log))
        _save_account(connection, site, log.account)


def _save_account(connection: Connection, site: Site, account: Account) -> None:
    body = json.dumps(asdict(account), ensure_ascii=False)
    with transaction(connection):
        insert(
            connection, schema.imports, [(site.id, account.digest, account.first_at, account.last_at, body)], "replace"
        )


def _remove_earlier_reading(connection: Connection, site: Site, log: Sorted) -> None:
    """A wrong time zone or date order was wrong for every file that has the row.

    A wrong `--bed` or `--receiver` was wrong for this file alone: when a ward loses its signal, every monitor logs the
    same row, and the other file may be the right one for that place.
    """
    account, i = log.account, schema.imports.c
    period = select(i.first_at, i.last_at).where(i.site == site.id, i.digest == account.digest)
    retimed = connection.execute(period).first() not in (None, (account.first_at, account.last_at))
    for misread in log_rows.read_otherwise(connection, site, log):
        names, wards, firsts, lasts = zip(*misread, strict=True)
        _note_unmade(connection, site, set(wards), min(firsts), max(lasts))
        with transaction(connection):
            shared = set() if retimed else log_rows.leave_to_other_files(connection, site, account.digest, names)
        delete_by_id(connection, schema.log_rows, site.id, set(names) - shared)


def unfinished(connection: Connection, site: str) -> Text | None:
    """A warning, while an import is running or after it was cut short."""
    if files := [each.name for each in accounts(connection, site, -math.inf, math.inf) if each.partly_stored]:
        return located(", ".join(files), UNFINISHED)
    return UNFINISHED if connection.scalar(select(exists().where(schema.unmade_periods.c.site == site))) else None


def _note_unmade(connection: Connection, site: Site, wards: set[str], since: float, until: float) -> None:
    with transaction(connection):
        insert(connection, schema.unmade_periods, [(site.id, ward, since, until) for ward in wards], "keep")


def accounts(connection: Connection, site: str, since: float, until: float) -> list[Account]:
    i = schema.imports.c
    within = (
        select(i.body).where(i.site == site, i.last_at >= since, i.first_at <= until).order_by(i.first_at, i.digest)
    )
    return [Account(**json.loads(body)) for body in connection.scalars(within)]


def delete_by_id(connection: Connection, table: Table, site: str, names: Iterable[str]) -> None:
    for some in chunks(names):
        with transaction(connection):
            connection.execute(delete(table).where(table.c.site == site, table.c.id.in_(some)))


def chunks(items: Iterable[T]) -> Iterator[list[T]]:
    remaining = iter(items)
    while some := list(islice(remaining, CHUNK)):
        yield some
