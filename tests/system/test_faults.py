"""Real processes that are killed and frozen."""

import asyncio
import json
import signal
import sqlite3
import subprocess
import time
from contextlib import asynccontextmanager, closing, suppress

import pytest
from sqlalchemy import event as sql_event

from broker.address import Address
from broker.link import running
from broker.session import OFFLINE_AFTER_S, Session
from central.store.database import open_database
from central.store.lease import Lease, Readiness
from gateway.publisher import Publisher
from gateway.spool import Spool
from tests.central.test_delivery import exported, seen
from tests.support.live import Clock, Live, Probe, until
from tests.support.screen import screen_of
from tests.support.servers import WARDWAVE, Process, wait_for
from tests.support.ward import SITE, T0, event


@pytest.fixture
def serve(start, site_file, mosquitto, tmp_path):
    def run(db, name="central", broker=None):
        arguments = [*WARDWAVE, "serve", "--site", site_file, "--db", db, "--broker", broker or mosquitto.url]
        return start(Process(arguments, tmp_path / f"{name}.log"))

    return run


def now(*arguments, **fields):
    return event(time.time() - T0, *arguments, **fields)


@pytest.mark.parametrize("victim", ["central", "broker", "gateway"])
async def test_every_event_survives_kill_9_and_is_stored_exactly_once(
    victim, db, serve, mosquitto, start, site_file, tmp_path
):
    events = [now("spikes", 6002, ("start", "end")[n % 2]) for n in range(20_000)]
    (path := tmp_path / "events.jsonl").write_text("\n".join(map(json.dumps, events)))
    async with Probe(Address.parse(mosquitto.url), "receipts/#").connected() as probe:
        central = serve(db)
        sending = [*WARDWAVE, "gateway", "events", path, "--site", site_file, "--broker", mosquitto.url]
        gateway = start(Process(sending, tmp_path / "gateway.log"))
        await until(probe.receipted)
        process = {"central": central, "broker": mosquitto, "gateway": gateway}[victim]
        process.kill()
        receipted, stored = probe.receipted(), {raw["id"] for raw in exported(db, "events")}
        assert receipted <= stored and len(receipted) < len(events)
        path.write_text("")  # from here on, only the spool has them
        process.start()
        await until(lambda: gateway.popen.poll() is not None, 90)
    assert sorted(raw["id"] for raw in exported(db, "events")) == sorted(raw["id"] for raw in events)


@pytest.mark.parametrize("victim", ["central", "broker"])
@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGSTOP])
async def test_a_screen_knows_that_central_or_the_broker_died_or_froze(victim, how, serve, mosquitto, sqlite):
    process, clock = {"central": serve(sqlite), "broker": mosquitto}[victim], Clock(0)
    session = Session(SITE, Address.parse(mosquitto.url), "kim", "nurse", clock)
    async with running(session.run()):
        await until(lambda: session.health == "online")
        process.signal(how)
        if how == signal.SIGSTOP:
            clock.now += OFFLINE_AFTER_S
            assert OFFLINE_AFTER_S < 10 and session.health == "no_central"
            process.signal(signal.SIGCONT)
        else:
            await until(lambda: session.health == f"no_{victim}")
            process.kill()
            process.start()
        await until(lambda: session.health == "online")


async def test_a_screen_stays_online_while_updates_keep_the_status_waiting(address):
    clock, central = Clock(0), Probe(address, "request/#")
    session, status = Session(SITE, address, "kim", "nurse", clock), {"state": "online", "at": 0, "term": 1, "seq": 0}
    async with central.connected(), running(session.run()):
        (asked, *_) = await until(lambda: central.of("request"))
        snapshot = {"status": status, "alarms": [], "incidents": [], "boards": []}
        central.publish(f"response/kim/{asked['client']}", {"token": asked["token"], "result": snapshot, "error": None})
        await until(lambda: session.health == "online")
        clock.now += OFFLINE_AFTER_S - 1
        central.publish("beds/7E", {"ward": "7E", "beds": [], "term": 1, "seq": 1})
        await until(lambda: "7E" in session.beds)
        clock.now += OFFLINE_AFTER_S - 1
        assert session.health == "online"
        clock.now += 1
        assert session.health == "no_central"


async def alarms_go_on_while(live, tmp_path, break_database, mend_database):
    session = await live.session()
    with closing(Spool(tmp_path / "spool")) as spool:
        publisher = Publisher("test", "gw", live.address, spool)
        async with running(publisher.run()):
            break_database()
            events = [event(0, "battery_low", 6002, "start", filler="x" * 90_000)]
            publisher.send(events)
            await until(lambda: session.status.degraded and session.alarms)
            await session.command(seen(*session.alarms.values()))
            events += [*(event(0, "heartbeat") for _ in range(5_000)), event(0, "battery_empty", 6005, "start")]
            publisher.send(events[1:])
            await until(
                lambda: [alarm.state for alarm in session.alarms.values()] == ["acknowledged", "unacknowledged"]
            )
            assert (live.probe.receipted(), spool.size) == (set(), len(events))
            mend_database()
            await until(lambda: not spool.size and not session.status.degraded, 60)
    await live.stop(crash=True)
    assert sorted(e["id"] for e in exported(live.db, "events") if e["kind"] != "command") == sorted(
        e["id"] for e in events
    )
    await live.start()
    assert sorted(alarm.state for alarm in (await live.session()).alarms.values()) == ["acknowledged", "unacknowledged"]


@pytest.mark.parametrize("how", ["down", "frozen"])
async def test_without_postgresql_central_alarms_and_withholds_receipts(how, mosquitto, own_postgres, tmp_path):
    steps = (own_postgres.crash, own_postgres.start)
    if how == "frozen":
        steps = (lambda: own_postgres.signal(signal.SIGSTOP), lambda: own_postgres.signal(signal.SIGCONT))
    async with Live(Address.parse(mosquitto.url), own_postgres.new_database()) as live:
        await alarms_go_on_while(live, tmp_path, *steps)


async def test_with_sqlite_full_central_alarms_and_withholds_receipts(mosquitto, sqlite, tmp_path):
    pages = [1 << 30]
    async with Live(Address.parse(mosquitto.url), sqlite) as live:
        # SQLite's own size limit fails a write just as a full disk does.
        @sql_event.listens_for(live.database, "before_cursor_execute")
        def limit(_, cursor, statement, *rest):
            if statement.startswith("BEGIN"):
                cursor.execute(f"PRAGMA max_page_count={pages[-1]}").fetchall()

        await alarms_go_on_while(live, tmp_path, lambda: pages.append(1), pages.pop)


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGSTOP])
async def test_a_standby_takes_over_and_two_never_write_at_once(how, serve, mosquitto, postgres):
    db, address = postgres.new_database(), Address.parse(mosquitto.url)
    session, first = Session(SITE, address, "kim", "nurse"), serve(db)
    async with Probe(address, "receipts/#").connected() as probe, running(session.run()):
        await until(lambda: session.health == "online")
        standby = serve(db, "standby")
        await until(lambda: standby.said("standing by"))
        await probe.send(before := now("battery_low", 6002, "start"))
        first.signal(how)
        await until(lambda: session.health == "online" and session.status.term == 2)
        await probe.send(after := now("battery_low", 6005, "start"))
        if how == signal.SIGSTOP:
            first.signal(signal.SIGCONT)
            await until(lambda: first.said("standing by"))
        await until(lambda: (session.health, session.status.term, len(session.alarms)) == ("online", 2, 2))
    assert [raw["id"] for raw in exported(db, "events")] == [before["id"], after["id"]]


async def test_backup_of_a_running_store_and_restore(serve, mosquitto, sqlite, wardwave, site_file, tmp_path):
    central = serve(sqlite)
    async with Probe(Address.parse(mosquitto.url), "receipts/#", "status").connected() as probe:
        await until(lambda: probe.of("status"))
        await probe.send(kept := now("battery_low", 6002, "start"))
        wardwave("backup", "--db", sqlite, "--out", "copy.db")
        await probe.send(now("battery_low", 6005, "start"))
    assert "exists already" in wardwave("backup", "--db", sqlite, "--out", "copy.db", code=2).err
    assert "stop it first" in wardwave("restore", "copy.db", "--db", sqlite, code=2).err
    assert "already running" in wardwave(*central.arguments[3:], code=2).err
    assert (
        "ok    central   online"
        in wardwave("doctor", "--site", site_file, "--db", sqlite, "--broker", mosquitto.url).out
    )
    central.kill()
    assert "not a database" in wardwave("restore", site_file, "--db", sqlite, code=2).err
    wardwave("restore", "copy.db", "--db", sqlite)
    assert [raw["id"] for raw in exported(sqlite, "events")] == [kept["id"]]
    with closing(sqlite3.connect(tmp_path / "ward.db.replaced-1")) as replaced:
        assert replaced.execute("SELECT count(*) FROM events").fetchone() == (2,)


async def test_from_mosquitto_pub_to_the_screen_and_through_a_restart(serve, mosquitto, db, wardwave):
    central, session = serve(db), Session(SITE, Address.parse(mosquitto.url), "kim", "nurse")
    async with screen_of(session) as screen:
        for at, fields in (
            (-40, {"kind": "admit", "bed": "701-1"}),
            (-30, {"kind": "battery_low", "state": "start"}),
            (-10, {"kind": "signal_loss", "state": "start"}),
        ):
            message = json.dumps(event(time.time() - T0 + at, channel=6002, **fields))
            publish = [
                "mosquitto_pub",
                "-p",
                str(mosquitto.port),
                "-q",
                "1",
                "-t",
                "wardwave/v1/test/events/gw",
                "-m",
                message,
            ]
            subprocess.run(publish, check=True)
        await screen.shows(r"!!! 701-1 +6002 Signal loss +0:\d\d NEW +Battery")
        assert central.stop() == 0
        await screen.shows("CENTRAL IS NOT RUNNING")
        central.start()
        await until(lambda: session.health == "online")
    assert [(i["cause"], i["channels"]) for i in wardwave("export", "incidents", "--db", db).lines] == [
        ("battery", [6002])
    ]


@asynccontextmanager
async def cable_to(port):
    """A way to the broker that the test can cut."""
    writers = []

    async def pump(reader, writer):
        with suppress(OSError):
            while data := await reader.read(65_536):
                writer.write(data)

    async def connect(reader, writer):
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", port)
        writers.extend((writer, far_writer))
        await asyncio.gather(pump(reader, far_writer), pump(far_reader, writer))

    server = await asyncio.start_server(connect, "127.0.0.1", 0)
    yield f"mqtt://127.0.0.1:{server.sockets[0].getsockname()[1]}"
    server.close()
    for writer in writers:
        writer.close()


async def test_a_central_that_has_lost_only_the_broker_gives_way_to_a_standby_that_has_it(serve, mosquitto, postgres):
    db, address = postgres.new_database(), Address.parse(mosquitto.url)
    session = Session(SITE, address, "kim", "nurse")
    async with Probe(address, "receipts/#").connected() as probe, running(session.run()):
        async with cable_to(mosquitto.port) as cable:
            first = serve(db, broker=cable)
            await until(lambda: session.health == "online")
            await probe.send(now("battery_low", 6002, "start"))
            await session.command(seen(*await until(session.alarms.values)))
            standby = serve(db, "standby")
            await until(lambda: standby.said("standing by"))
        await until(lambda: session.health == "online" and session.status.term == 2)
        assert [alarm.state for alarm in session.alarms.values()] == ["acknowledged"]
        assert first.said("standing by: the broker is out of reach")


def test_only_a_standby_that_is_ready_counts(postgres):
    database = open_database(postgres.new_database(), create=True)
    lease, ours, theirs = Lease(database, "test"), Readiness(database, "test"), Readiness(database, "other")
    theirs.show()
    assert not lease.standby_is_ready()
    ours.show()
    assert lease.standby_is_ready()
    ours.withdraw()
    wait_for(lambda: not lease.standby_is_ready())
    theirs.withdraw()
    lease.release()
