"""Central on a real broker and both databases."""

import asyncio
import json
import random
from hashlib import sha256
from zoneinfo import ZoneInfo

import pytest
from aiohttp import web
from sqlalchemy import text
from sqlalchemy.exc import SQLAlchemyError

from broker.embedded import free_port
from broker.payloads import Detail, Filter, Health, Page
from central.review import export
from central.service import database_jobs
from central.store.database import connected
from central.store.finder import Finder
from tests.support.live import Live, until
from tests.support.ward import BEDS, SITE, SITE_TOML, SUPERVISED_TOML, T0, event
from tests.triage.test_properties import outcome, random_day
from triage.commands import Acknowledge, AddNote, Close, ReportDropout, Shelve
from triage.engine.replay import Log, replay
from triage.site import parse_site
from triage.text import InputError
from triage.times import iso


def exported(db, what, site="test"):
    with connected(db) as connection:
        return [json.loads(line) for line in export.lines(connection, site, ZoneInfo("Asia/Tokyo"), what)]


def seen(*alarms):
    return Acknowledge(alarms={alarm.id: alarm.revision for alarm in alarms})


async def test_a_receipt_follows_the_commit_and_a_duplicate_is_stored_once(address, db):
    async with Live(address, db) as live:
        warning = event(0, "battery_low", 6002, "start", colour="kept")
        await live.probe.send(warning, warning)
        assert [stored["colour"] for stored in exported(db, "events")] == ["kept"]
        await live.probe.send(dict(reversed(warning.items())))
        await live.probe.send(warning | {"channel": 6005})
        assert [stored["channel"] for stored in exported(db, "events")] == [6002, 6005]
        await until(lambda: len(live.probe.of("alarms")) == 2)
        alarm, (gateway,) = live.probe.of("alarms")[0], (await (await live.session()).query(Health, "health")).gateways
        assert (alarm["raised_at"], alarm["state"], alarm["ended_at"]) == (
            "2026-04-01T09:00:00+09:00",
            "unacknowledged",
            None,
        )
        assert (gateway.duplicates, gateway.reused_ids) == (2, 1)
        assert f"incidents/7E/{alarm['incident']}" in dict(live.probe.heard)


async def test_bad_events_are_rejected_with_reasons_and_good_ones_stored(address, db):
    async with Live(address, db) as live:
        good, bad = event(0, "heartbeat"), event(0, "signal_loss", 6002, "begin", name="山田 花子")
        payloads = [json.dumps([good, bad, 7]).encode(), b"\xff{", b"[" * 100_000, b" " * (1 << 20) + b"{}"]
        payloads += [json.dumps([{}] * 5_001).encode(), json.dumps(good | {"id": "a\0b"}).encode()]
        for payload in payloads:
            live.probe.publish("events/gw", payload)
        await until(lambda: len(live.probe.rejected()) == 7)
        reasons = [(r["id"] or r["sha256"], r["reason"]) for r in live.probe.rejected()]
        expected = ["state:", "JSON object", "not UTF-8 JSON", "recursion", "limit is 1048576", "limit is 5000", "id:"]
        assert [words in reason for (_, reason), words in zip(reasons, expected, strict=True)] == [True] * 7
        assert [name for name, _ in reasons[:6]] == [bad["id"], *(sha256(p).hexdigest() for p in payloads[:5])]
        assert [stored["id"] for stored in exported(db, "events")] == [good["id"]]
        log = (await (await live.session()).query(Health, "input_log")).rejections
        assert len(log) == 7 and "山田" not in repr(log)


async def test_the_log_of_rejections_is_bounded(address, db):
    async with Live(address, db) as live:
        for _ in range(2):
            live.probe.publish("events/gw", [{"id": n} for n in range(900)])
            await live.event("heartbeat")
    with connected(db) as connection:
        assert connection.scalar(text("SELECT count(*) FROM rejections")) == 1_000


@pytest.mark.parametrize("crash", [False, True])
async def test_after_a_restart_everything_is_as_before(address, db, crash):
    async with Live(address, db) as live:
        session = await live.session()
        await live.event("levels", level_dbuv=dict.fromkeys(BEDS, 50), noise_dbuv={6: 6, 4: 6})
        await live.probe.send(event(0, "battery_low", 6002, "start"), event(0, "battery_low", 6005, "start"))
        await live.event("away", 5002, until=iso(T0 + 900, SITE.zone))
        await live.event("signal_loss", 5002, "start")
        first, second = await until(lambda: len(session.alarms) == 2 and list(session.alarms.values()))
        await session.command(seen(first))
        await session.command(Shelve(alarm=second.id, reason="bath", duration_s=600))
        await live.at(20)
        await live.event("signal_loss", 4002, "start")
        await live.stop(crash=crash)
        await live.start()

        def states():
            return {alarm.channel: alarm.state for alarm in session.alarms.values()}

        await live.at(25)
        await live.event("levels", level_dbuv={4002: 6}, noise_dbuv={4: 6})
        await live.at(30)
        await until(lambda: 4002 in states())
        assert states() == {6002: "acknowledged", 6005: "shelved", 5002: "suppressed", 4002: "unacknowledged"}
        assert [r.level_dbuv for i in session.incidents.values() for r in i.readings] == [50, 6]
        await live.at(900)
        await until(lambda: states()[6005] == states()[5002] == "unacknowledged")


async def test_centrals_own_downtime_is_not_a_silent_receiver(address, db):
    async with Live(address, db, parse_site(SUPERVISED_TOML)) as live:
        await live.event("heartbeat")
        await live.stop()
        live.clock.now += 3_600
        await live.start()
        await live.at(3_600)
        await live.at(3_609)
        assert (await live.session()).alarms == {}
        await live.at(3_611)
        await until(lambda: live.probe.of("alarms"))


async def test_a_command_takes_effect_once_and_is_audited_for_good(address, db):
    async with Live(address, db) as live:
        await live.event("battery_low", 6002, "start")
        (incident,) = (await live.session()).incidents
        note = {"token": "t1", "client": "c", "command": AddNote(incident=incident, text="once").model_dump()}
        for role in ("nurse", "nurse", "committee"):
            live.probe.heard.clear()
            live.probe.publish(f"request/{role}/{role}1", note)
            await until(lambda: any(response["token"] == "t1" for response in live.probe.of("response")))
            await live.stop(crash=True)
            await live.start()
    assert [entry["text"] for entry in exported(db, "incidents")[0]["notes"]] == ["once"]
    assert [(a["operator"], a["action"], bool(a["refusal"])) for a in exported(db, "audit")] == [
        ("nurse1", "note", False),
        ("committee1", "note", True),
    ]
    for change in ("UPDATE audit SET operator = 'x'", "DELETE FROM audit"):
        with connected(db) as connection, pytest.raises(SQLAlchemyError, match="append-only"):
            connection.execute(text(change))


async def test_a_screen_that_misses_updates_ends_up_in_the_true_state(address, sqlite, monkeypatch):
    async with Live(address, sqlite) as live:
        session = await live.session()
        with monkeypatch.context() as lossy:
            lossy.setattr(session, "_on_update", lambda *_: None)
            await live.event("battery_low", 6002, "start")
            await until(lambda: live.probe.of("alarms"))
        await until(lambda: [alarm.channel for alarm in session.alarms.values()] == [6002])


@pytest.mark.parametrize("seed", [1, 2])
async def test_duplicates_and_restarts_change_no_outcome_and_history_replays(address, db, sqlite, seed, monkeypatch):
    # A database that is too slow to answer, as on a busy machine, rightly lets a duplicate heartbeat act again.
    monkeypatch.setattr(database_jobs, "PATIENCE_S", 30)
    day = [(now, step) for now, step in random_day(random.Random(seed), 60) if isinstance(step, dict)]
    site, results = parse_site(SUPERVISED_TOML), []
    for database, rng in ((sqlite + "-calm", None), (db, random.Random(seed))):
        async with Live(address, database, site) as live:
            session = await live.session()
            for index, (now, raw) in enumerate(
                [*day, (day[-1][0] + 400, event(day[-1][0], "heartbeat") | {"id": "last"})]
            ):
                await live.at(now)
                await live.probe.send(raw, *(rng.sample([r for _, r in day[:index]], min(index, 2)) if rng else ()))
                if index % 15 == 14 and (waiting := live.service.central.ledger.engine.open_alarms()):
                    await session.command(seen(*waiting))
                if rng and rng.random() < 0.08:
                    await live.stop(crash=True)
                    await live.start()
        results.append({r["id"]: r for what in ("alarms", "incidents") for r in exported(database, what)})
    log = Log(site)
    for raw in exported(db, "events"):
        log.add(raw)
    replayed = {name: json.loads(body) for name, body in outcome(replay(site, log).changes).items()}
    assert len(results[0]) > 10 and results[1] == results[0]
    # The end of a replay brings open verdicts up to date, so those are left out of the comparison.
    settled = {name for name, record in results[0].items() if record.get("closed_at", True)}
    assert {name: replayed[name] for name in settled} == {name: results[0][name] for name in settled}


async def test_a_high_alarm_left_unacknowledged_escalates_with_retries(address, sqlite):
    calls = []

    async def hook(request):
        calls.append(await request.json())
        return web.Response(status=500 if len(calls) == 1 else 204)

    app, port = web.Application(), free_port()
    app.router.add_post("/hook", hook)
    await (runner := web.AppRunner(app)).setup()
    await web.TCPSite(runner, "127.0.0.1", port).start()
    site = parse_site(SITE_TOML + f'[escalation]\nurl = "http://127.0.0.1:{port}/hook"\nafter_s = 60\n')
    async with Live(address, sqlite, site) as live:
        session = await live.session()
        for channel, kind in ((6002, "battery_empty"), (6005, "battery_empty"), (5002, "battery_low")):
            await live.event(kind, channel, "start")
        await until(lambda: len(session.alarms) == 3)
        await session.command(seen(*(alarm for alarm in session.alarms.values() if alarm.channel == 6005)))

        def delivered():
            live.clock.now += 0.5
            return any(alarm.escalated_at for alarm in session.alarms.values())

        await live.at(59)
        await until(delivered)
    await runner.cleanup()
    assert [[alarm["channel"] for alarm in call["alarms"]] for call in calls] == [[6002], [6002]]


async def test_a_dropout_reported_afterwards_is_triaged_from_stored_evidence(address, db):
    async with Live(address, db) as live:
        await live.probe.send(*(event(0, "admit", channel, bed=bed) for channel, bed in BEDS.items()))
        struck = [channel for channel in BEDS if channel != 4002]
        for at in range(2_400, 2_520, 8):
            await live.at(at)
            await live.event("levels", level_dbuv=dict.fromkeys(struck, 50), noise_dbuv={6: 40 if at == 2_480 else 6})
            if at in (2_480, 2_488):
                await live.probe.send(*(event(at, "signal_loss", c, "start" if at == 2_480 else "end") for c in struck))
        await live.at(40_000)
        session = await live.session()
        for bed in ("701-1", "703-1"):
            await session.command(ReportDropout(ward="7E", bed=bed, when=iso(T0 + 2_520, SITE.zone)))
        found = {i.beds[0]: i for i in (await session.query(Page, "history", Filter(queued=True))).incidents}
        assert {bed: (i.candidates[0], i.channels) for bed, i in found.items()} == {
            "701-1": ("broadband_noise", [6002]),
            "703-1": ("fading", [4002]),
        }
        await session.command(Close(incident=found["701-1"].id, cause="broadband_noise", remedy="moved the lamp"))
        await live.stop(crash=True)
        await live.start()
        detail = await session.query(Detail, "incident", {"id": found["701-1"].id})
        assert (detail.incident.resolution.remedy, len(detail.incident.readings) > 5) == ("moved the lamp", True)
        with pytest.raises(InputError, match="in the future"):
            await session.command(ReportDropout(ward="7E", bed="701-1", when=iso(T0 + 50_000, SITE.zone)))


async def test_hospitals_share_a_broker_and_a_database_without_meeting(address, db):
    other = parse_site(SITE_TOML.replace('id = "test"', 'id = "a/b #"'))
    async with Live(address, db) as ours, Live(address, db, other) as theirs:
        warning = event(0, "battery_low", 6002, "start")
        await ours.probe.send(warning)
        await theirs.probe.send(warning, event(0, "battery_low", 6005, "start"))
        assert [len((await live.session()).alarms) for live in (ours, theirs)] == [1, 2]
    assert [len(exported(db, "events", site)) for site in ("test", "a/b #")] == [1, 2]


async def test_old_levels_are_purged_and_nothing_else(address, db):
    async with Live(address, db) as live:
        await live.event("admit", 6002, bed="701-1")
        for kind, fields in (("levels", {"level_dbuv": {6002: 40}, "noise_dbuv": {6: 5}}), ("heartbeat", {})):
            await live.event(kind, **fields)
        await live.event("battery_low", 6002, "start")
        await live.at(100)
        await live.event("heartbeat", active=[{"kind": "battery_low", "channel": 6002}])
        await live.event(
            "heartbeat", active=[{"kind": "battery_low", "channel": 6002}], order={"series": "s", "number": 1}
        )
        for day in range(2, 10):
            await live.at(day * 86_400 + day)
            await live.event("levels", noise_dbuv={6: 5})
        await live.at(9 * 86_400 + 3_600)
        kept = ["admit", "battery_low", "heartbeat", *["levels"] * 7]
        await until(lambda: [e["kind"] for e in exported(db, "events")] == kept)
    with connected(db) as connection:
        assert connection.execute(
            text("SELECT room, samples, level_sum, noise_sum FROM level_hours WHERE room != ''")
        ).all() == [("701", 1, 40, 5)]
    assert len(exported(db, "alarms")) == len(exported(db, "incidents")) == 1


async def test_odd_numbers_and_names_neither_stop_central_nor_its_restart(address, db):
    async with Live(address, db) as live:
        session = await live.session()
        live.probe.publish("request/nurse/kim%C2%85", {"token": "t", "client": "c", "query": "health"})
        live.probe.publish("events/gw", event(0, "probe_off", None, "start", bed=float("nan")))
        await live.event("battery_low", 6002, "start", bed=float("inf"))
        with pytest.raises(InputError, match="cannot be stored"):
            await session.command(Acknowledge(alarms={"A": 1 << 64}))
        assert {status["state"] for status in live.probe.of("status")} == {"online"} and live.probe.of("response")
        await live.stop(crash=True)
        await live.start()
        assert [(alarm.channel, alarm.bed) for alarm in (await live.session()).alarms.values()] == [(6002, None)]


async def test_two_people_at_once_both_leave_their_note_on_a_past_incident(address, db):
    async with Live(address, db) as live:
        await live.probe.send(event(-900, "probe_off", 6002, "start"), event(-800, "probe_off", 6002, "end"))
        await live.at(1_000)
        name, sessions = exported(db, "incidents")[0]["id"], [await live.session(user) for user in "ab"]
        for _ in range(4):
            await asyncio.gather(*(session.command(AddNote(incident=name, text="x")) for session in sessions))
    assert len(exported(db, "incidents")[0]["notes"]) == 8


async def test_a_duplicate_is_not_acted_on_when_the_database_cannot_say_that_it_is_one(address, sqlite, monkeypatch):
    async with Live(address, sqlite) as live:
        await live.probe.send(start := event(-20, "signal_loss", 6002, "start"), event(0, "signal_loss", 6002, "end"))
        await live.stop()
        await live.start()
        await live.at(100)
        monkeypatch.setattr(Finder, "look_up", lambda *_: 1 / 0)
        await live.probe.send(start)
        await live.at(200)
    assert (len(exported(sqlite, "events")), [alarm["state"] for alarm in exported(sqlite, "alarms")]) == (
        2,
        ["returned"],
    )
