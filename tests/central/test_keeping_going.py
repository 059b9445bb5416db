"""What must not stop central, strand a patient or leave a screen offline."""

import json
import sqlite3
from contextlib import closing

import psycopg
import pytest
from sqlalchemy import event as sql_event
from sqlalchemy import text

from broker.address import Address
from broker.mosquitto import TUNING
from broker.payloads import Health
from broker.session import Session
from central.service import snapshots
from central.store.database import connected, transaction
from tests.central.test_delivery import exported, seen
from tests.support.live import Live, until
from tests.support.screen import screen_of
from tests.support.servers import Mosquitto, free_port
from tests.support.ward import SITE, SITE_TOML, event
from triage.commands import BarChannels, Close, Nursing
from triage.radio.register import Register
from triage.site import parse_site
from triage.site_edits import renames_between
from triage.text import InputError


def edited(*pairs, more=""):
    toml = SITE_TOML
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        toml = toml.replace(old, new)
    return parse_site(toml + more)


@pytest.mark.parametrize("bed_in_the_end", ["701-1", "701A"])
async def test_patients_and_alarms_follow_a_renamed_ward_receiver_and_bed(address, db, bed_in_the_end):
    async with Live(address, db) as live:
        await live.event("admit", 6002, bed="701-1")
        await live.event("admit", bed="701-2")
        await live.event("battery_low", None, "start", bed="701-1")
        await (session := await live.session()).command(seen(*await until(session.alarms.values)))
        await live.stop(crash=True)
        await live.start(edited("7E", "7東", "rx-7e", "east", "701-1", "701A", "701-2", "701B"))
        await live.stop(crash=True)
        await live.start()
        session = await live.session()
        assert [(a.ward, a.bed, a.state) for a in session.alarms.values()] == [("7東", "701A", "acknowledged")]
        assert list(session.beds) == ["7東", "6W"]
        assert [(b.bed, b.status) for b in session.beds["7東"] if b.admitted] == [
            ("701A", "monitored"),
            ("701B", "monitored"),
        ]
        await live.event("battery_low", None, "end", bed=bed_in_the_end, receiver="east")
        await session.command(Nursing(do="discharge", ward="7東", bed="701B"))
        assert (session.alarms, sum(bed.admitted for bed in session.beds["7東"])) == ({}, 1)
    with connected(db) as connection:
        assert connection.execute(text("SELECT ward, bed FROM stays WHERE until IS NULL")).all() == [("7東", "701A")]


async def test_a_patient_whose_bed_or_ward_is_gone_never_reads_monitored_and_can_be_moved_or_discharged(
    address, sqlite
):
    async with Live(address, sqlite) as live:
        await live.event("admit", 6002, bed="701-1")
        await live.event("admit", 6008, bed="601-1", receiver="rx-6w")
        await live.event("battery_empty", 6008, "start", receiver="rx-6w")
        await live.stop()
        await live.start(edited('"701-1", ', "", "6W", "8S", "6w", "8s", "6階西", "8階南", "601", "801"))
        session = await live.session()

        def patients():
            return [(ward, bed.bed, bed.status) for ward, beds in session.beds.items() for bed in beds if bed.admitted]

        assert (patients(), len(session.alarms)) == ([("7E", "701-1", "unknown"), ("6W", "601-1", "unknown")], 1)
        await session.command(Nursing(do="move", ward="7E", channel=6002, bed="702-1"))
        await session.command(Nursing(do="discharge", ward="6W", channel=6008))
        assert (patients(), session.alarms) == ([("7E", "702-1", "monitored")], {})


@pytest.mark.parametrize(
    ("site", "beds", "lost"),
    [
        (edited('"701", beds = ["701-1", "701-2"]', '"A", beds = ["A1", "A2"]'), {"701-1": "A1", "701-2": "A2"}, []),
        (edited('["701-1", "701-2"]', '["701-2", "701-3"]'), {}, ["701-1"]),
        (
            edited('["701-1", "701-2"]', '["X", "Y", "Z"]', more='[mapping.beds]\n"701-1" = "Z"'),
            {"701-1": "Z"},
            ["701-2"],
        ),
        (edited('["701-1", "701-2"]', '["701-2", "701-1"]'), {}, []),
    ],
)
def test_a_bed_has_a_successor_only_where_that_is_plain(site, beds, lost):
    renames = renames_between(SITE, site)
    assert ({bed: new for (_, bed), new in renames.beds.items()}, [bed for _, bed in renames.lost_beds]) == (beds, lost)


async def test_a_checkpoint_that_cannot_be_read_is_set_aside_and_nothing_open_is_lost(address, db):
    async with Live(address, db) as live:
        await live.event("admit", 6002, bed="701-1")
        await live.at(5 * 86_400)
        await live.event("battery_low", 6002, "start", code="x")
        await (session := await live.session()).command(seen(*session.alarms.values()))
        await session.command(BarChannels(channels=[3006], reason="other"))
        await live.at(9 * 86_400)
        await live.stop()
        with connected(db) as connection:
            connection.execute(text("UPDATE checkpoints SET state = 'cut sho'"))
        await live.start()
        session = await live.session()
        assert [(a.bed, a.state) for a in session.alarms.values()] == [("701-1", "acknowledged")]
        assert [failure.part for failure in (await session.query(Health, "health")).failures] == ["checkpoint"]
        assert [barred.channel for barred in (await session.query(Register, "register")).barred] == [3006]
        await live.event("battery_low", 6002, "end", code="x")
    assert [alarm["state"] for alarm in exported(db, "alarms")] == ["cleared"]
    with connected(db) as connection:
        assert connection.scalar(text("SELECT state FROM unread_checkpoints")) == "cut sho"


async def test_confirmed_causes_are_learnt_again_when_the_checkpoint_is_lost(address, sqlite):
    async with Live(address, sqlite) as live:
        await live.probe.send(event(-100, "signal_loss", 6002, "start"), event(-40, "signal_loss", 6002, "end"))
        session = await live.session()
        (name,) = await until(lambda: list(session.incidents))
        await session.command(Close(incident=name, cause="fading", remedy="a second antenna"))
        await live.at(9 * 86_400)
        learnt = live.service.central.ledger.engine.explainer.faults.confirmed
        await live.stop()
        with connected(sqlite) as connection:
            connection.execute(text("UPDATE checkpoints SET state = substr(state, 1, 102)"))  # packed, and cut short
        await live.start()
        assert (live.service.central.ledger.engine.explainer.faults.confirmed, learnt.found) == (learnt, {"fading": 1})


async def test_a_failure_in_triage_leaves_the_alarm_sounding_and_shows_on_the_health_tab(address, sqlite, monkeypatch):
    monkeypatch.setattr("triage.incidents.filing.file", lambda *_: 1 / 0)
    async with Live(address, sqlite) as live, screen_of(Session(SITE, address, "kim", "engineer")) as screen:
        await live.event("battery_empty", 6002, "start")
        await screen.shows(r"!!! - +6002 Battery empty +0:\d\d NEW +Undetermined")
        await screen.press("5", "TRIAGE FAILED in incidents: 1 times.*ZeroDivisionError")


async def test_a_snapshot_larger_than_the_broker_carries_comes_in_parts(
    mosquitto_installed, start, tmp_path, sqlite, monkeypatch
):
    for name, size in (("PART_BYTES", 40_000), ("WHOLE_BYTES", 90_000), ("INCIDENT_BYTES", 20_000)):
        monkeypatch.setattr(snapshots, name, size)
    port = free_port()
    settings = [f"listener {port} 127.0.0.1", "allow_anonymous true", *TUNING[2:], "max_packet_size 100000", ""]
    broker = start(Mosquitto(tmp_path, "\n".join(settings), port))
    async with Live(Address.parse(broker.url), sqlite) as live:
        await live.probe.send(*(event(0, "battery_low", None, "start", bed=f"x{n}") for n in range(400)))
        await live.event("battery_empty", 6008, "start", receiver="rx-6w")
        assert len((await live.session()).alarms) == 401
        live.probe.publish("request/nurse/old", {"token": "whole", "client": "c", "query": "snapshot"})
        (answer,) = await until(lambda: [r["result"] for r in live.probe.of("response") if r["token"] == "whole"])
        assert (answer["alarms"][0]["channel"], len(answer["alarms"]) + answer["omitted"]) == (6008, 401)
        assert answer["omitted"] > 0


@pytest.mark.parametrize("encoding", ["EUC_JP", "SQL_ASCII"])
def test_a_postgresql_that_is_not_utf8_is_refused_with_the_remedy(encoding, postgres, wardwave, site_file):
    with psycopg.connect(postgres.url(), autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {encoding} ENCODING '{encoding}' TEMPLATE template0")
    where = ("--site", site_file, "--db", postgres.url(encoding.lower()), "--broker", f"mqtt://127.0.0.1:{free_port()}")
    refusal = wardwave("serve", *where, code=2).err
    assert f"encoding is {encoding}" in refusal and "createdb --encoding=UTF8" in refusal


async def test_sqlite_is_checkpointed_only_by_the_commit_that_holds_the_write_turn(address, sqlite):
    statements = []
    async with Live(address, sqlite) as live:
        sql_event.listen(live.database, "before_cursor_execute", lambda *call: statements.append(call[2]))
        await live.event("battery_low", 6002, "start")
        await until(lambda: statements.count("COMMIT") > 1)
    assert not [statement for statement in statements if "wal_checkpoint" in statement]

    def is_taken(*call):
        if call[2] == "COMMIT":
            with closing(sqlite3.connect(f"{sqlite.removeprefix('sqlite:///')}.write.lock", timeout=0)) as other:
                with pytest.raises(sqlite3.OperationalError, match="locked"):
                    other.execute("BEGIN EXCLUSIVE")
                taken.append(True)

    taken = []
    with connected(sqlite) as first, connected(sqlite) as second:
        sql_event.listen(first, "after_cursor_execute", is_taken)
        for connection in (first, second, first):
            with transaction(connection):
                connection.execute(text("UPDATE sites SET term = term + 1"))
    assert taken == [True, True]


async def test_central_checks_an_operators_role_as_well_as_the_name(address, sqlite):
    site = parse_site(SITE_TOML + '[[operators]]\nid = "nao"\nrole = "nurse"\n')
    async with Live(address, sqlite, site) as live:
        bar = json.loads(BarChannels(channels=[3006], reason="other").model_dump_json())
        for token, request in enumerate(({"command": bar}, {"query": "snapshot"}, {"query": "health"})):
            live.probe.publish("request/engineer/nao", {"token": str(token), "client": "c", **request})
        await until(lambda: len(live.probe.of("response")) == 3)
        assert {r["error"]["en"] for r in live.probe.of("response")} == {"the site file does not list nao as engineer"}
        with pytest.raises(InputError, match="may not do this"):
            await (await live.session("nao", "nurse")).command(BarChannels(channels=[3006], reason="other"))


async def test_a_bed_with_alarms_under_both_its_names_keeps_both(address, sqlite):
    async with Live(address, sqlite) as live:
        await live.event("admit", 6002, bed="701-1")
        await live.probe.send(*(event(0, "battery_low", None, "start", bed=bed) for bed in ("701-1", "701A")))
        for _ in range(2):
            await live.stop()
            await live.start(edited("701-1", "701A"))
        session = await live.session()
        assert (len(session.alarms), [bed.status for bed in session.beds["7E"] if bed.admitted]) == (2, ["unknown"])


async def test_a_beds_old_name_means_it_only_until_another_bed_has_that_name(address, sqlite):
    async with Live(address, sqlite) as live:
        await live.event("admit", 6002, bed="701-1")
        for site in (edited("701-1", "701A"), edited('"701-1"', '"701A", "701-1"')):
            await live.stop()
            await live.start(site)
        await live.event("battery_low", None, "start", bed="701-1")
        assert [(alarm.bed, alarm.channel) for alarm in (await live.session()).alarms.values()] == [("701-1", None)]


@pytest.mark.parametrize("word", [("battery_low", 6002, "end", "a"), ("heartbeat", None, None, "b")])
async def test_the_alarms_of_a_receiver_that_is_gone_stand_until_its_wards_others_end_them(address, sqlite, word):
    async with Live(address, sqlite) as live:
        await live.event("battery_low", 6002, "start")
        await live.stop()
        await live.start(edited("rx-7e", "a", more='[[receivers]]\nid = "b"\nward = "7E"\nsilent_after_s = 0\n'))
        (alarm,) = (session := await live.session()).alarms.values()
        await live.at(5)
        await live.event(*word, active=[])
        await until(lambda: session.alarms[alarm.id].state == "returned")
