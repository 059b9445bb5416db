"""Memory and disk over a simulated week, a large import, and the time to notice and replace a frozen central."""

import asyncio
import mmap
import random
import signal
import struct
import time
from statistics import median

import psutil
from sqlalchemy import Connection

from benchmarks.history import filled
from benchmarks.rig import PLACES, Rig, admissions, event, levels
from broker.address import Address
from broker.link import running
from broker.session import Session
from central.store.database import connected
from tests.support.live import until
from triage.times import DAY_S
from wardwave.options import load_site

ALARMS_A_MINUTE = 7


def table_bytes(connection: Connection, *tables: str) -> int:
    if connection.dialect.name == "postgresql":
        return sum(
            connection.exec_driver_sql(f"SELECT pg_total_relation_size('{name}')").scalar_one() for name in tables
        )
    owned = f"SELECT name FROM sqlite_master WHERE tbl_name IN ({', '.join(map(repr, tables))})"
    return int(connection.exec_driver_sql(f"SELECT sum(pgsize) FROM dbstat WHERE name IN ({owned})").scalar_one())


async def measure_week(rig: Rig) -> dict[str, str]:
    db, rng, now, megabytes = rig.new_db(), random.Random(1), float(int(time.time())), []
    (path := rig.folder / "clock").write_bytes(struct.pack("d", now))
    with path.open("r+b") as file, mmap.mmap(file.fileno(), 8) as clock:
        async with rig.serving(db, "warp", path) as (client, process):
            client.send(admissions(now))
            faults: list[tuple[int, str, str]] = []
            for minute in range(1, 7 * DAY_S // 60 + 1):
                clock[:] = struct.pack("d", now := now + 60)
                changes = [(*fault, "end") for fault in faults]
                kinds = ("electrode_off", "signal_loss", "probe_off")
                faults = [(c, receiver, rng.choice(kinds)) for c, receiver, _ in rng.sample(PLACES, ALARMS_A_MINUTE)]
                changes += [(*fault, "start") for fault in faults]
                client.send(
                    levels(now) + [event(now, rx, kind, channel=c, state=state) for c, rx, kind, state in changes]
                )
                await client.settled()
                if minute % (DAY_S // 60) == 0:
                    megabytes.append(psutil.Process(process.popen.pid).memory_info().rss / 1e6)
    missed = max(megabytes) >= 200 or median(megabytes[-3:]) > 1.1 * median(megabytes[:3])
    return {"memory": "by day: " + ", ".join(f"{mb:.0f}" for mb in megabytes) + " MB" + " MISSED" * missed}


async def measure_disk(rig: Rig) -> dict[str, str]:
    with connected(filled(rig, 20_000)) as connection:
        alarm = table_bytes(connection, "events", "alarms", "incidents") / 20_000
    async with rig.serving(db := rig.new_db()) as (client, _):
        for _ in range(500):
            client.send(levels(time.time()))
            await client.settled(500)
        await client.settled()
    with connected(db) as connection:
        reading = table_bytes(connection, "events") / (500 * 480)
    return {"disk": f"{alarm / 1e3:.1f} kB an alarm; {reading:.0f} B a level"}


async def measure_freeze(rig: Rig) -> dict[str, str]:
    session = Session(load_site(rig.site), Address.parse(rig.broker.url), "bench", "nurse")
    async with rig.serving(db := rig.new_db()) as (_, central), running(session.run()):
        await until(lambda: session.health == "online")
        central.signal(signal.SIGSTOP)
        began = time.monotonic()
        await until(lambda: session.health != "online")
        known_s = time.monotonic() - began
        results = {"freeze": f"{known_s:.1f} s" + " MISSED" * (known_s > 10)}
        if rig.postgres:
            central.signal(signal.SIGCONT)
            await until(lambda: session.health == "online")
            await asyncio.sleep(3)  # for it to take its lock again
            with rig.process(rig.command(db)):
                await asyncio.sleep(4)  # for the standby to start
                term = session.status and session.status.term
                central.signal(signal.SIGSTOP)
                began = time.monotonic()
                await until(lambda: session.health == "online" and session.status and session.status.term != term)
                taken_s = time.monotonic() - began
                results["standby"] = f"{taken_s:.1f} s" + " MISSED" * (taken_s > 10)
    return results
