"""What each release stored opens whole. The database was left by a crash, with an event after its last checkpoint."""

import gzip
from contextlib import closing
from pathlib import Path

import pytest
from alembic import command
from alembic.config import Config
from sqlalchemy import MetaData, create_engine

from broker.payloads import Filter, Page
from central.store.database import parse_url
from central.store.lease import Lease
from gateway.hl7.ledger import Memory
from gateway.spool import Spool
from tests.central.test_delivery import exported
from tests.support.live import Live, until
from tests.support.ward import T0
from triage.engine.replay import Log, replay
from triage.radio.register import Register
from wardwave.options import load_site

RELEASES = sorted((Path(__file__).parents[1] / "fixtures").iterdir())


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


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
async def test_a_released_database_opens_whole(release, address, tmp_path, db):
    stored, site = f"sqlite:///{unpack(release, 'ward.db', tmp_path)}", load_site(release / "site.toml")
    if db != stored:
        copy_to_postgresql(stored, db, release.name)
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
    if db != (stored := f"sqlite:///{unpack(RELEASES[0], 'ward.db', tmp_path)}"):
        copy_to_postgresql(stored, db, RELEASES[0].name)
    lease = Lease(create_engine(parse_url(db), isolation_level="AUTOCOMMIT"), "test")
    if db != stored:
        lease.connection().exec_driver_sql("SET idle_session_timeout = 0")
    lease.connection()
    assert "older central is running" in wardwave("export", "alarms", "--db", db, code=2).err
    lease.release()
    assert len(wardwave("export", "alarms", "--db", db).lines) == 4


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_a_released_spool_opens_whole(release, tmp_path):
    with closing(Spool(unpack(release, "spool.db", tmp_path))) as spool:
        assert "electrode_off" in spool.after(0, 9)[0].body
        assert list(Memory.model_validate_json(spool.recall("hl7 rx-7e")).active["701-1"]) == ["LEADS OFF"]
