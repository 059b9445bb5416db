"""The PC's clock is stepped."""

from central.service.clock import SteadyClock
from tests.central.test_delivery import exported, seen
from tests.support.live import Clock, Live, until
from tests.support.ward import SITE, T0
from triage.commands import Shelve
from triage.engine.replay import Log, replay
from triage.times import DAY_S


def readings(*system_and_ticks, last_known=0):
    system, ticks = Clock(T0 + 1_000), Clock(0)
    clock, read = SteadyClock(T0 + last_known, system, ticks), []
    for at, ticks.now in system_and_ticks:
        system.now = T0 + at
        read.append(round(clock() - T0, 3))
    return read


def test_a_brief_step_either_way_is_passed_over():
    assert readings((90_001, 1), (90_050, 50), (1_051, 51), (5, 52), (1_053, 53)) == [1_001, 1_050, 1_051, 1_052, 1_053]


def test_a_step_that_stands_for_a_minute_is_followed():
    assert readings((90_001, 1), (90_061, 61), (1_062, 62), (1_122, 122)) == [1_001, 90_061, 90_062, 1_122]


def test_a_small_step_back_only_slows_the_clock():
    assert readings((990, 0), (1_090, 100), (2_990, 2_000)) == [1_000, 1_099, 2_990]


def test_a_start_goes_by_the_system_unless_the_last_run_was_only_a_little_ahead():
    assert [readings((1_000, 0), last_known=known)[0] for known in (500, 1_020, 90_000)] == [1_000, 1_020, 1_000]


def test_the_date_of_a_dead_clock_battery_is_never_believed():
    ticks = Clock(0)
    clock = SteadyClock(T0, Clock(946_684_800), ticks)
    assert [clock() - T0 for ticks.now in (0, 1, 600)] == [0, 1, 600]


async def test_a_leap_ahead_purges_no_levels_and_does_not_stick_across_a_restart(address, db):
    async with Live(address, db) as live:
        await live.event("levels", noise_dbuv={6: 5})
        await live.event("battery_low", 6002, "start")
        await live.at(400 * DAY_S)
        await live.event("battery_low", 6005, "start")
        session = await live.session()
        first, second = sorted(session.alarms.values(), key=lambda alarm: alarm.channel)
        await session.command(Shelve(alarm=second.id, reason="bath", duration_s=600))
        await live.stop()
        live.clock.now = T0 + 100
        await live.start()
        await until(lambda: session.health == "online" and session.status.at == T0 + 100)
        await session.command(seen(session.alarms[first.id]))
        await live.event("signal_loss", 5002, "start")
        await live.at(110)
        await until(lambda: len(session.alarms) == 3)
        assert [(a.started_at - T0, a.state, a.shelved_until) for a in session.alarms.values()] == [
            (0, "acknowledged", None),
            (100, "shelved", T0 + 700),
            (100, "unacknowledged", None),
        ]
    log = Log(SITE)
    for raw in (events := exported(db, "events")):
        log.add(raw)
    assert events[0]["kind"] == "levels"
    assert {a.id: a.state for a in replay(SITE, log).open_alarms()} == {a.id: a.state for a in session.alarms.values()}
