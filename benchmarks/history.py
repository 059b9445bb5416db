"""How restart, paging, reports, exports and replay grow with history."""

import json
import random
import subprocess
import time
from contextlib import suppress
from statistics import median

import psutil
from sqlalchemy import Connection

from benchmarks.rig import PLACES, Raw, Rig, admissions, event
from broker.address import Address
from broker.link import running
from broker.payloads import Filter, Page
from broker.session import Session
from central.store import schema
from central.store.database import connected, transaction
from central.store.importing import register_site, store_changes
from central.store.rows import insert
from tests.support.servers import WARDWAVE
from triage.engine.engine import Engine
from triage.engine.replay import Entry, canonical, feed
from triage.events import parse_event
from triage.site import Site
from triage.times import seconds
from wardwave.options import load_site

BLOCK = 10_000  # alarms that the engine really makes; copies of them, moved back in time, fill the rest
REPORT_S = 21 / 4
ALARM_EVERY_S = 30


def log(alarms: int, start: float) -> list[Raw]:
    rng, raws = random.Random(1), admissions(start)
    for number in range(alarms):
        (channel, receiver, _), at = rng.choice(PLACES), start + ALARM_EVERY_S * (number + 1)
        kind = rng.choice(("electrode_off", "electrode_off", "signal_loss", "probe_off"))
        raws += [
            event(at + s, receiver, kind, channel=channel, state=state) for s, state in ((0, "start"), (25, "end"))
        ]
    return raws


def store(connection: Connection, site: Site, raws: list[Raw]) -> None:
    engine, rows = Engine(site), []
    for raw in raws:
        event = parse_event(raw, site)
        feed(engine, Entry(at := seconds(event.at, site.zone), event))
        rows.append((site.id, event.id, event.kind, None, site.receiver[event.receiver].ward, at, True, canonical(raw)))
    engine.run_out()
    with transaction(connection):
        register_site(connection, site)
        insert(connection, schema.events, rows)
        store_changes(connection, site, engine.take_changes())


def filled(rig: Rig, alarms: int) -> str:
    db, span_s = rig.new_db(), ALARM_EVERY_S * (BLOCK + 20)
    with connected(db, create=True) as connection:
        store(connection, load_site(rig.site), log(BLOCK, time.time() - span_s))
        for table in (schema.events, schema.alarms, schema.incidents):
            names = [column.name for column in table.columns if column.name != "seq"]
            connection.exec_driver_sql(f"CREATE TEMPORARY TABLE block AS SELECT * FROM {table.name}")
            for copy in range(alarms // BLOCK - 1, 0, -1):
                moved = {n: f"{n} - {copy * span_s}" for n in names if n.endswith("_at")}
                moved |= {n: f"'{100 - copy:03}' || {n}" for n in names if n in ("id", "incident", "merged_into")}
                values = ", ".join(moved.get(name, name) for name in names)
                connection.exec_driver_sql(f"INSERT INTO {table.name} ({', '.join(names)}) SELECT {values} FROM block")
            connection.exec_driver_sql("DROP TABLE block")
        if rig.postgres:
            connection.exec_driver_sql("VACUUM ANALYZE")  # as autovacuum would have done over the years
            connection.exec_driver_sql("CHECKPOINT")
    return db


def timed(*arguments: object) -> tuple[float, float]:
    """Seconds and peak megabytes of one command, with the processes that it starts."""
    began, peak = time.monotonic(), 0
    process = psutil.Popen([*WARDWAVE, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error, psutil.TimeoutExpired):
            peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children(recursive=True))))
            process.wait(0.1)
    assert process.returncode == 0, arguments
    return time.monotonic() - began, peak / 1e6


async def _at_size(rig: Rig, alarms: int) -> tuple[float, ...]:
    db, restarts, pages = filled(rig, alarms), [], []
    for _ in range(4):
        async with rig.serving(db):
            restarts.append(rig.started_in_s)
            session = Session(load_site(rig.site), Address.parse(rig.broker.url), "bench", "committee")
            async with running(session.link.run()):
                await session.link.connected.wait()
                for ward in range(8):
                    began = time.monotonic()
                    page = await session.query(
                        Page, "history", Filter(ward=f"W{ward}", until=time.time() - alarms * 15)
                    )
                    pages.append(time.monotonic() - began)
                    assert page.next
    report_s, _ = timed(
        "report", "--db", db, "--site", rig.site, "--out", rig.folder / "report.html", "--since", "2020-01-01"
    )
    return (
        median(restarts[1:]),
        1_000 * median(pages),
        report_s,
        *timed("export", "alarms", "--db", db, "--format", "csv"),
    )


async def measure(rig: Rig) -> dict[str, str]:
    small, large = await _at_size(rig, 100_000), await _at_size(rig, 1_000_000)
    names = (
        ("restart", "s", 2),
        ("page", "ms", 2),
        ("report", "s", 10),
        ("export", "s", 10),
        ("export's memory", "MB", 1.1),
    )
    parts = [
        f"{name} {a:.3g} → {b:.3g} {unit}" + " MISSED" * (b > limit * a)
        for (name, unit, limit), a, b in zip(names, small, large, strict=True)
    ]
    return {"history": "; ".join(parts), "report": f"{large[2]:.1f} s" + " MISSED" * (large[2] > REPORT_S)}


async def measure_replay(rig: Rig) -> dict[str, str]:
    took_s = []
    for alarms in (0, 10_000, 100_000):
        (path := rig.folder / "log.jsonl").write_text("\n".join(map(json.dumps, log(alarms, time.time()))))
        took_s.append(min(timed("replay", "--site", rig.site, path, "--json")[0] for _ in range(2)))
    start_up, short, long = took_s
    ratio = (long - start_up) / (short - start_up)
    return {"replay": f"{short:.1f} → {long:.1f} s; {ratio:.1f}× without start-up" + " MISSED" * (ratio > 12)}
