"""Late, repeated and out-of-order events, and wrong clocks."""

from itertools import permutations

import pytest

from tests.support.ward import BEDS, SITE_TOML, T0, Timeline, event

HOURS = 3 * 3_600


def loss(at, state, channel=6002):
    return event(at, "signal_loss", channel, state)


@pytest.mark.parametrize("error_s", [-HOURS, 0, HOURS])
def test_a_wrong_clock_neither_loses_nor_delays_an_alarm(error_s):
    ward = Timeline(admitted=False).arrives(0, loss(error_s, "start")).until(10)
    assert ward.alarm.state == "unacknowledged"
    assert ward.arrives(40, loss(40 + error_s, "end")).alarm.state == "returned"
    assert ward.alarm.ended_at - ward.alarm.started_at == 40


@pytest.mark.parametrize("error_s", [-HOURS, HOURS])
def test_a_steady_error_is_learnt_so_that_delays_and_durations_are_right(error_s):
    ward = Timeline()
    for at in range(0, 30, 5):
        ward.arrives(at, event(at + error_s, "heartbeat"))
    ward.arrives(30, loss(30 + error_s, "start")).arrives(34, loss(34 + error_s, "end"))
    ward.arrives(50, loss(50 + error_s, "start")).until(70)
    assert [(a.started_at - T0, a.raised_at - T0, a.priority) for a in ward.alarms] == [(50, 60, "medium")]


@pytest.mark.parametrize(("before", "after"), [(0, -HOURS), (HOURS, 0), (0, -100), (-HOURS, 0)])
def test_a_clock_that_is_reset_loses_no_alarm(before, after):
    ward = Timeline().arrives(0, loss(before, "start")).arrives(200, loss(200 + before, "end"))
    ward.arrives(260, loss(260 + after, "start")).until(270)
    assert (ward.alarm.ended_at, ward.alarm.state, len(ward.alarms)) == (None, "unacknowledged", 2)


@pytest.mark.parametrize("states", [("start", "end", "start"), ("start", "end", "start", "end")])
def test_in_any_order_the_latest_stamp_decides_whether_it_holds(states):
    for order in permutations(loss(20 * n, state) for n, state in enumerate(states)):
        ward = Timeline()
        for raw in order:
            ward.arrives(62, raw)
        holding = [alarm for alarm in ward.until(80).alarms if alarm.ended_at is None]
        assert (len(holding), bool(ward.alarms)) == (states[-1] == "start", True), order


def test_an_hours_backlog_goes_into_history_and_only_what_still_holds_alarms():
    ward, now = Timeline(), 3_600.0
    for n, channel in enumerate(list(BEDS) * 3):
        for at, state in ((140 * n, "start"), (140 * n + 40, "end")):
            ward.arrives(now := now + 0.3, loss(at, state, channel))
            assert not ward.engine.open_alarms()
    ward.arrives(now, loss(3_500, "start")).until(now + 2.1)
    assert [alarm.state for alarm in ward.alarms] == ["cleared"] * 24 + ["unacknowledged"]
    assert (ward.alarms[1].raised_at - T0, ward.alarms[1].ended_at - T0) == (150, 180)
    assert (ward.incidents[1].opened_at - T0, ward.incidents[1].closed_at - T0) == (150, 180)


def test_a_heartbeat_mends_a_lost_start_and_a_lost_end():
    ward = Timeline().at(0, "heartbeat", active=[{"kind": "signal_loss", "channel": 6002}]).until(10)
    assert ward.at(20, "heartbeat").alarm.ended_at is None
    assert ward.at(30, "heartbeat", active=[]).alarm.ended_at == T0 + 30


def test_a_heartbeat_never_overrides_a_later_event():
    ward = Timeline().arrives(10, loss(10, "start")).arrives(11, event(8, "heartbeat", active=[]))
    assert ward.until(25).alarm.ended_at is None
    ward.arrives(30, loss(30, "end")).arrives(
        31, event(29, "heartbeat", active=[{"kind": "signal_loss", "channel": 6002}])
    )
    assert [alarm.ended_at for alarm in ward.until(60).alarms] == [T0 + 30]


def test_a_late_discharge_does_not_end_the_next_patients_monitoring():
    ward = Timeline().arrives(20, event(20, "admit", 6002, bed="705-1")).arrives(21, loss(21, "start"))
    assert ward.arrives(22, event(18, "discharge", 6002)).until(40).alarm.ended_at is None


def test_a_condition_that_two_receivers_report_holds_until_both_end_it():
    ward = Timeline(SITE_TOML.replace('ward = "6W"', 'ward = "7E"')).at(
        0, "signal_loss", 6002, "start", receiver="rx-6w"
    )
    ward.at(2, "signal_loss", 6002, "start").at(5, "heartbeat", receiver="rx-6w", active=[])
    assert ward.until(60).alarm.ended_at is None
    assert [alarm.ended_at for alarm in ward.at(70, "signal_loss", 6002, "end").alarms] == [T0 + 70]


def test_an_end_that_ties_with_a_new_start_leaves_the_condition_holding():
    ward = Timeline().at(0, "signal_loss", 6002, "start").arrives(30, loss(30, "start")).arrives(31, loss(30, "end"))
    assert ward.alarm.ended_at is None


def test_loss_reported_in_short_pieces_is_timed_as_one():
    ward = Timeline()
    for at in range(0, 160, 8):
        ward.spell(at, at + 8)
    assert (ward.alarms[0].kind, ward.alarms[0].raised_at - T0, ward.alarm.priority) == ("signal_loss", 10, "high")


def test_invented_beds_cannot_crowd_out_a_real_alarm():
    ward = Timeline()
    for number in range(5_001):
        ward.at(0, "probe_off", None, "end", bed=f"x{number}")
    assert ward.at(1, "battery_low", 6016, "start").alarm.channel == 6016
