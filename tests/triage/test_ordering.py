"""Late, repeated and out-of-order events, and wrong clocks."""

from itertools import permutations

import pytest

from tests.support.ward import BEDS, SITE, SITE_TOML, T0, Timeline, event
from triage.engine.replay import Log, replay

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


def numbered(number, raw, **more):
    return raw | {"order": {"series": "s", "number": number, **more}}


def test_each_receiver_has_its_own_order():
    ward = (
        Timeline(SITE_TOML.replace('ward = "6W"', 'ward = "7E"'))
        .arrives(0, loss(0, "start"))
        .arrives(4, loss(4, "end"))
    )
    ward.arrives(5, loss(3, "start") | {"receiver": "rx-6w"}, "other").until(60)
    assert (ward.alarm.receiver, ward.alarm.ended_at) == ("rx-6w", None)


@pytest.mark.parametrize("step_s", [-3_600, -100, -3, 3_600])
def test_numbers_keep_the_order_whatever_the_clock_does(step_s):
    ward = Timeline().arrives(0, numbered(1, loss(0, "start"))).arrives(20, numbered(2, loss(20 + step_s, "end")))
    assert ward.alarm.ended_at is not None
    ward.arrives(22, numbered(3, loss(22 + 2 * step_s, "start"))).until(32)
    assert (ward.alarm.ended_at, ward.alarm.state) == (None, "unacknowledged")


@pytest.mark.parametrize("kinds", [("start", "end", "start"), ("start", "start", "end"), ("start", "discharge")])
def test_in_any_order_of_arrival_the_highest_number_decides(kinds):
    events = [event(0, "discharge", 6002) if kind == "discharge" else loss(0, kind) for kind in kinds]
    for order in permutations(numbered(number, raw) for number, raw in enumerate(events)):
        ward = Timeline()
        for raw in order:
            ward.arrives(1, raw)
        assert sum(alarm.ended_at is None for alarm in ward.until(80).alarms) == (kinds[-1] == "start"), order


def test_the_gateways_own_time_dates_an_event_from_a_monitor_that_is_years_out():
    ward = Timeline().arrives(1, numbered(1, loss(-3e8, "start"), seen_at=event(0, "")["at"])).until(60)
    assert (ward.alarm.started_at - T0, ward.alarm.raised_at - T0, ward.alarm.priority) == (0, 10, "medium")


@pytest.mark.parametrize("field", [{"order": "urgent"}, {"order": {"number": -1}}, {"partial": 7}])
def test_a_field_of_a_gateways_own_under_one_of_our_names_is_ignored(field):
    listed = event(0, "heartbeat", active=[{"kind": "battery_low", "channel": 6002}], **field)
    assert Timeline().arrives(0, listed).alarm.kind == "battery_low"


def test_a_replay_keeps_to_the_numbers_where_the_clock_was_set_back():
    log = Log(SITE)
    for number, (at, state) in enumerate(
        [(0, "start"), (30, "end"), (-3_500, "start"), (-3_460, "end"), (-3_400, "start")]
    ):
        log.add(numbered(number, loss(at, state)))
    alarms = replay(SITE, log).changes.alarms.values()
    assert [alarm.ended_at and alarm.ended_at - T0 for alarm in alarms] == [30, 70, None]


@pytest.mark.parametrize(("lag_of_the_next_s", "ended_at"), [(120, T0 + 60), (0, None)])
def test_an_end_stamped_before_its_start_counts_only_once_the_clock_proves_set_back(lag_of_the_next_s, ended_at):
    ward = Timeline().arrives(0, loss(0, "start")).arrives(60, loss(-60, "end")).restart()
    assert ward.alarm.ended_at is None
    assert ward.arrives(75, event(75 - lag_of_the_next_s, "heartbeat")).alarm.ended_at == ended_at


def test_a_start_and_a_return_just_after_a_set_back_are_not_lost():
    ward = Timeline().arrives(0, loss(0, "start")).arrives(200, loss(200, "end"))
    ward.arrives(201, event(201, "away", 6002, until=event(9_000, "")["at"]))
    ward.arrives(205, loss(105, "start")).arrives(206, event(106, "back", 6002)).arrives(220, event(120, "heartbeat"))
    assert (ward.until(230).alarm.ended_at, ward.alarm.state) == (None, "unacknowledged")


def test_a_list_for_some_beds_leaves_the_others_alone():
    ward = Timeline().at(0, "probe_off", state="start", bed="701-1").at(0, "probe_off", state="start", bed="701-2")
    ward.at(20, "heartbeat", partial={"beds": ["701-2"], "active": []}).until(200)
    assert [(alarm.bed, alarm.ended_at) for alarm in ward.alarms] == [("701-1", None), ("701-2", T0 + 20)]


def test_two_events_resent_after_the_same_wait_are_no_slow_clock():
    ward = Timeline().arrives(20, loss(20, "start")).arrives(30, loss(0, "start")).arrives(42, loss(12, "end"))
    assert [alarm.started_at - T0 for alarm in ward.until(60).alarms if alarm.ended_at is None] == [20]


def test_a_late_discharge_never_overtakes_a_nurses_admission():
    ward = Timeline().do(10, "discharge", ward="7E", channel=6002).do(20, "admit", ward="7E", channel=6002, bed="701-1")
    ward.arrives(60, event(0, "discharge", 6002)).arrives(72, event(12, "heartbeat"))
    assert ward.engine.beds("7E")[0].status == "monitored"
