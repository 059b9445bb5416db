"""The checks of `wardwave doctor`."""

import asyncio
import shutil
import time
from pathlib import Path
from typing import Literal

from pydantic import ValidationError
from sqlalchemy import func, select

from broker.address import Address
from broker.link import Link, running, wait
from broker.payloads import Status, decode
from broker.topics import STATUS_EVERY_S, Topics
from central.store import schema
from central.store.database import HEAD, open_database, require_unicode
from triage.events import EVENT
from triage.site import Site
from triage.text import InputError
from triage.times import seconds

CLOCK_TOLERANCE_S = 5
LOW_DISK_BYTES = 1 << 30

Result = tuple[Literal["ok", "warn", "FAIL"], str, str]


def of_site(site: Site) -> list[Result]:
    beds = sum(len(ward.room_of) for ward in site.wards)
    results: list[Result] = [("ok", "site", f"{len(site.wards)} wards, {beds} beds, {len(site.receivers)} receivers")]
    served, fed = {r.ward for r in site.receivers}, {name for gateway in site.gateways for name in gateway.receivers}
    results += [("warn", "site", f"ward {ward} has no receiver") for ward in site.ward if ward not in served]
    for receiver in site.receivers:
        if not receiver.silent_after_s:
            results.append(("warn", "site", f"{receiver.id} is not supervised: its silence raises no alarm"))
        if site.gateways and receiver.id not in fed:
            results.append(("FAIL", "site", f"no gateway may send events for {receiver.id}"))
    return results


def _clock(subject: str, ahead_s: float) -> Result:
    if abs(ahead_s) <= CLOCK_TOLERANCE_S:
        return "ok", "clock", f"{subject} agrees with this PC"
    return "warn", "clock", f"{subject} is {abs(ahead_s):.0f} s {'ahead of' if ahead_s > 0 else 'behind'} this PC"


def of_database(site: Site, url: str) -> list[Result]:
    try:
        database = open_database(url)
        with database.connect() as connection:
            require_unicode(connection)
    except InputError as error:
        return [("FAIL", "database", str(error))]
    results: list[Result] = [("ok", "database", f"{database.dialect.name}, schema {HEAD}")]
    with database.connect() as connection:
        if database.dialect.name == "sqlite":
            if (verdict := connection.exec_driver_sql("PRAGMA quick_check(1)").scalar()) != "ok":
                return [("FAIL", "database", f"damaged; restore a backup: {verdict}")]
            free = shutil.disk_usage(Path(database.url.database or "").resolve().parent).free
            results.append(("ok" if free > LOW_DISK_BYTES else "warn", "disk", f"{free / (1 << 30):.1f} GiB free"))
        else:
            results.append(
                _clock("the database", connection.execute(select(func.now())).scalar_one().timestamp() - time.time())
            )
        events = schema.events.c
        recent = select(events.gateway, events.received_at, events.body).where(
            events.site == site.id, events.gateway.is_not(None)
        )
        latest = reversed(connection.execute(recent.order_by(events.received_at.desc()).limit(2_000)).all())
        for gateway, row in {row.gateway: row for row in latest}.items():
            if abs(lag_s := row.received_at - seconds(EVENT.validate_json(row.body).at, site.zone)) > CLOCK_TOLERANCE_S:
                results.append(
                    ("warn", "clock", f"gateway {gateway}'s last event was stamped {-lag_s:+.0f} s from its arrival")
                )
    database.dispose()
    return results


async def of_network(site: Site, address: Address) -> list[Result]:
    heard: list[Status] = []
    fresh = asyncio.Event()

    def receive(_: str, payload: bytes, retained: bool) -> None:
        try:
            if not retained:
                heard.append(decode(Status, payload))
                fresh.set()
        except ValidationError:
            return

    link = Link(address, [Topics(site.id).status], receive)
    async with running(link.run()):
        if connected := await wait(link.connected, 3):
            await wait(fresh, 2.5 * STATUS_EVERY_S)
    if not connected:
        return [("FAIL", "broker", f"no connection to {address}: {link.error or 'no answer'}")]
    results: list[Result] = [("ok", "broker", str(address))]
    if address.host not in ("127.0.0.1", "localhost", "::1") and not (address.tls and address.username):
        results.append(
            ("warn", "broker", "it is reached over a network without " + ("a login" if address.tls else "TLS"))
        )
    if not heard or heard[-1].state != "online":
        return [*results, ("FAIL", "central", "it sends no status; is `wardwave serve` running for this site?")]
    degraded = heard[-1].degraded
    results.append(("FAIL", "central", f"degraded: {degraded}") if degraded else ("ok", "central", "online"))
    return [*results, _clock("central", heard[-1].at - time.time())]
