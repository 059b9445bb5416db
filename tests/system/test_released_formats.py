"""What each release stored opens whole. The database was left by a crash, with an event after its last checkpoint."""

import gzip
from contextlib import closing
from pathlib import Path

import pytest
from alembic import command
from alembic.config import Config
from sqlalchemy import MetaData, create_engine

from broker.payloads import Filter, Health, Page
from central.store.database import HEAD, parse_url
from central.store.lease import Lease
from gateway.hl7.ledger import Memory
from gateway.spool import Spool
from tests.central.test_delivery import exported
from tests.support.live import Live, until
from tests.support.ward import T0
from triage.engine.replay import Log, replay
from triage.radio.register import Register
from wardwave.options import load_site

FIXTURES = Path(__file__).parents[1] / "fixtures"
RELEASES = sorted(FIXTURES.iterdir())


def unpack(release, name, folder):
    (path := folder / name).write_bytes(gzip.decompress((release / f"{name}.gz").read_bytes()))
    return path


def copy_to_postgresql(source, url, revision):
    """The same rows, in the schema that the release's own migrations make there."""
    engines = [create_engine(parse_url(each)) for each in (source, url)]
    with engines[0].connect() as reader, engines[1].begin() as writer:
        config = Config(attributes={"connection": writer})
        config.set_main_option("script_location", str(Path(__file__).parents[2] / "migrations"))
        command.upgrade(config, revision)
        (tables := MetaData()).reflect(reader)
        for name, table in tables.tables.items():
            if name != "alembic_version" and (rows := reader.execute(table.select()).mappings().all()):
                writer.execute(table.insert(), rows)
                if "seq" in table.primary_key.columns:
                    writer.exec_driver_sql(f"SELECT setval('{name}_seq_seq', max(seq)) FROM {name}")
    for engine in engines:
        engine.dispose()


def restored(name, folder, db):
    """Puts that release's database at `db`, and gives its site."""
    if db != (stored := f"sqlite:///{unpack(FIXTURES / name, 'ward.db', folder)}"):
        copy_to_postgresql(stored, db, name)
    return load_site(FIXTURES / name / "site.toml")


def test_the_present_format_has_a_fixture():
    assert RELEASES[-1].name == HEAD


async def test_a_database_of_schema_0007_opens_whole(address, tmp_path, db):
    site = restored("0007", tmp_path, db)
    events, alarms, incidents, audit = (exported(db, what) for what in ("events", "alarms", "incidents", "audit"))
    assert [len(each) for each in (events, alarms, incidents, audit)] == [18, 6, 6, 5]
    logged = ("2026-03-01T09:00:05+09:00", "701-1", "電波切れ")
    assert (events[0]["at"], events[0]["bed"], events[0]["text"]) == logged
    assert (alarms[0]["started_at"], alarms[0]["bed"], alarms[0]["text"], incidents[1]["cause"]) == (
        *logged,
        "electrode",
    )
    live = Live(address, db, site)
    live.clock.now = T0 + 60
    async with live:
        session = await live.session()
        by_channel = {alarm.channel: alarm for alarm in session.alarms.values()}
        states = {channel: alarm.state for channel, alarm in by_channel.items()}
        assert states == {6002: "acknowledged", 6005: "unacknowledged", 5002: "suppressed", 4002: "unacknowledged"}
        assert [stretch.bed for stretch in by_channel[6005].stretches] == ["702-1", "704-1"]
        assert session.incident_of(by_channel[6005]).call.by == "kim"
        register = await session.query(Register, "register")
        kept = (register.parts[0].part.power, register.dead_spots[0].room, register.confirmations[0].text)
        assert kept == ("mains", "トイレ", "臨床工学室")
        assert not (await session.query(Health, "health")).failures
        await live.at(700)
        await until(lambda: session.alarms[by_channel[5002].id].urgency == "overdue")


async def test_a_database_of_schema_0001_opens_whole(address, tmp_path, db):
    site = restored("0001", tmp_path, db)
    assert [len(exported(db, what)) for what in ("events", "alarms", "incidents", "audit")] == [26, 4, 3, 10]
    log = Log(site)
    for raw in exported(db, "events"):
        log.add(raw)
    assert len(replay(site, log).changes.alarms) == 5
    live = Live(address, db, site)
    live.clock.now = T0 + 60
    async with live:
        session = await live.session()
        await live.at(70)
        await until(lambda: len(session.alarms) == 4)
        states = {alarm.channel: alarm.state for alarm in session.alarms.values()}
        assert states == {6002: "acknowledged", 6005: "shelved", 5002: "suppressed", 4002: "unacknowledged"}
        (closed,) = (await session.query(Page, "history", Filter(channel=1002))).incidents
        assert (closed.resolution.remedy, closed.notes[0].text, closed.answers[0].value) == (
            "移設",
            "廊下アンテナ",
            "22",
        )
        register = await session.query(Register, "register")
        assert (register.proposals[0].change.lend_to, register.barred[0].channel) == ("6W", 3006)
        assert (register.surveys[0].cn_db, register.devices[0].name) == (22, "lamp")
        assert [(bed.channel, bed.status) for bed in session.beds["7E"][1:3]] == [(6005, "monitored"), (5002, "away")]
        await live.stop(crash=True)
        await live.start()
        await live.event("battery_low", 6002, "end")
        await live.event("signal_loss", None, "end", bed="703-1")
        await live.at(900)  # the shelve and the absence run out
        later = {6005: "unacknowledged", 5002: "unacknowledged", 4002: "returned"}
        await until(lambda: {alarm.channel: alarm.state for alarm in session.alarms.values()} == later)
        assert await session.query(Register, "register") == register
    assert [len(exported(db, what)) for what in ("alarms", "incidents")] == [5, 5]


def test_no_command_migrates_a_database_under_an_older_central(db, tmp_path, wardwave):
    restored("0001", tmp_path, db)
    lease = Lease(create_engine(parse_url(db), isolation_level="AUTOCOMMIT"), "test")
    if db.startswith("postgresql"):
        lease.connection().exec_driver_sql("SET idle_session_timeout = 0")
    lease.connection()
    assert "older central is running" in wardwave("export", "alarms", "--db", db, code=2).err
    lease.release()
    assert len(wardwave("export", "alarms", "--db", db).lines) == 4


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_a_released_spool_opens_whole(release, tmp_path):
    with closing(Spool(unpack(release, "spool.db", tmp_path))) as spool:
        assert "electrode_off" in spool.after(0, 9)[0].body
        held = Memory.model_validate_json(spool.recall("hl7 rx-7e")).active["701-1"]
        assert [code.partition("/")[0] for code in held] == ["LEADS OFF"]
