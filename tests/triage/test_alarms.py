import pytest

from tests.support.ward import BEDS, SUPERVISED_TOML, T0, Timeline
from triage.text import InputError


@pytest.mark.parametrize(
    ("kind", "delay_s", "priority"),
    [
        ("signal_loss", 10, "medium"),
        ("electrode_off", 10, "medium"),
        *[(kind, 10, "low") for kind in ("spikes", "artifact", "probe_off", "other")],
        *[(kind, 0, "medium") for kind in ("battery_low", "unexpected_signal")],
        *[(kind, 0, "high") for kind in ("battery_empty", "id_mismatch")],
    ],
)
def test_onset_delay_and_priority(kind, delay_s, priority):
    ward = Timeline().at(0, kind, 6002, "start")
    assert bool(ward.until(9.9).alarms) == (delay_s == 0)
    alarm = ward.until(60).alarm
    assert (alarm.kind, alarm.priority, alarm.raised_at - T0, alarm.bed) == (kind, priority, delay_s, "701-1")
    assert alarm.incident == ward.incident.id


def test_a_flicker_raises_nothing():
    ward = Timeline().spell(0, 9).spell(20, 22, kind="electrode_off").until(600)
    assert (ward.alarms, ward.incidents) == ([], [])


@pytest.mark.parametrize(("kind", "after_s"), [("signal_loss", 120), ("electrode_off", 300)])
def test_a_rise_in_priority_needs_a_new_acknowledgement(kind, after_s):
    ward = Timeline().at(0, kind, 6002, "start").acknowledge(15).until(after_s - 1)
    assert (ward.alarm.priority, ward.alarm.state) == ("medium", "acknowledged")
    assert (ward.until(after_s).alarm.priority, ward.alarm.state) == ("high", "unacknowledged")


def test_an_acknowledgement_of_what_was_seen_before_the_rise_does_not_count():
    ward = Timeline().at(0, "signal_loss", 6002, "start").until(119)
    seen = {ward.alarm.id: ward.alarm.revision}
    assert ward.do(121, "acknowledge", alarms=seen).alarm.state == "unacknowledged"


def test_an_alarm_that_ends_unseen_stays_until_acknowledged():
    ward = Timeline().spell(0, 30).until(3_600)
    assert (ward.alarm.state, ward.alarm.ended_at) == ("returned", T0 + 30)
    assert ward.acknowledge(3_601).alarm.state == "cleared"


def test_a_repeat_does_not_undo_an_acknowledgement():
    ward = Timeline().at(0, "battery_low", 6002, "start").acknowledge(5).at(6, "battery_low", 6002, "start")
    ward.at(7, "heartbeat", active=[{"kind": "battery_low", "channel": 6002}])
    assert [alarm.state for alarm in ward.alarms] == ["acknowledged"]


def test_two_near_simultaneous_starts_make_one_alarm_that_clears():
    ward = Timeline().at(0, "battery_low", 6002, "start").at(0.001, "battery_low", None, "start", bed="701-1")
    assert [alarm.state for alarm in ward.acknowledge(1).at(9, "battery_low", 6002, "end").alarms] == ["cleared"]


def test_codes_tell_two_conditions_of_one_kind_apart():
    ward = Timeline().at(0, "electrode_off", 6002, "start", code="RA").at(0, "electrode_off", 6002, "start", code="LL")
    ward.at(30, "electrode_off", 6002, "end", code="RA")
    assert sorted(alarm.state for alarm in ward.alarms) == ["returned", "unacknowledged"]
    assert ward.incident.closed_at is None


def test_a_shelve_expires_and_no_repeat_prolongs_it():
    ward = Timeline().at(0, "battery_low", 6002, "start")
    ward.do(5, "shelve", alarm=ward.alarm.id, reason="in the bath", duration_s=600).at(
        500, "battery_low", 6002, "start"
    )
    with pytest.raises(InputError, match="only an active alarm"):
        ward.do(550, "shelve", alarm=ward.alarm.id, reason="again", duration_s=600)
    assert [ward.until(at).alarm.state for at in (604, 605)] == ["shelved", "unacknowledged"]
    assert (ward.alarm.history[1].by, ward.alarm.history[1].reason) == ("kim", "in the bath")


@pytest.mark.parametrize("fields", [{"reason": " ", "duration_s": 60}, {"reason": "x", "duration_s": 3_601}])
def test_a_shelve_needs_a_reason_and_a_bounded_time(fields):
    ward = Timeline().at(0, "battery_low", 6002, "start")
    with pytest.raises(InputError, match=r"must not be empty|at most 60 min"):
        ward.do(1, "shelve", alarm=ward.alarm.id, **fields)


def test_new_urgency_breaks_a_shelve_but_age_does_not():
    ward = Timeline().at(0, "signal_loss", 6002, "start").until(10)
    loss = ward.alarm
    ward.do(11, "shelve", alarm=loss.id, reason="X-ray", duration_s=900).until(200)
    assert (loss.priority, loss.state) == ("high", "shelved")
    assert ward.at(201, "battery_changed", 6002).until(221) and loss.state == "unacknowledged"


def test_the_committee_cannot_act():
    ward = Timeline().at(0, "battery_low", 6002, "start")
    with pytest.raises(InputError, match="may not"):
        ward.do(1, "acknowledge", role="committee", alarms={ward.alarm.id: 9})


def test_three_short_spells_raise_one_spikes_alarm_that_ends_after_a_quiet_minute():
    ward = Timeline().spell(0, 3).spell(100, 104, kind="spikes").spell(200, 202).spell(230, 233).until(400)
    assert [(a.kind, a.raised_at - T0, a.ended_at - T0) for a in ward.alarms] == [("spikes", 202, 293)]


def test_spells_too_far_apart_or_without_a_gap_do_not_add_up():
    assert Timeline().spell(0, 3).spell(200, 203).spell(400, 403).until(500).alarms == []
    assert Timeline().spell(0, 3).spell(3, 6, kind="spikes").spell(6, 9).until(500).alarms == []


def test_an_unbroken_run_of_short_pieces_still_alarms():
    ward = Timeline()
    for piece in range(8):
        ward.spell(8 * piece, 8 * piece + 8, kind=("spikes", "signal_loss")[piece % 2])
    assert [(alarm.kind, alarm.raised_at - T0) for alarm in ward.alarms] == [("spikes", 30)]


def test_what_nobody_admitted_alarms_on_the_receivers_ward():
    ward = Timeline(admitted=False).at(0, "signal_loss", 9999, "start").at(0, "probe_off", None, "start", bed="hall")
    assert {(a.ward, a.channel, a.bed) for a in ward.until(10).alarms} == {("7E", 9999, None), ("7E", None, "hall")}


def test_a_ward_wide_loss_is_high_and_each_bed_keeps_its_own_alarm():
    ward = Timeline().all(0, "start").until(10)
    assert [alarm.priority for alarm in ward.alarms] == ["high"] * len(BEDS)
    assert ward.incident.channels == sorted(BEDS)


def test_a_silent_receiver_alarms_and_its_beds_are_unknown():
    ward = Timeline(SUPERVISED_TOML).at(0, "heartbeat").at(30, "heartbeat")
    ward.at(50, "levels", analyser="sdr", noise_dbuv={1: 5}).until(61)
    assert (ward.alarm.kind, ward.alarm.priority, ward.alarm.raised_at - T0) == ("receiver_silent", "high", 60)
    assert (ward.incident.cause, ward.incident.channels) == ("receiver", [])
    assert {bed.status for bed in ward.engine.beds("7E")} == {"unknown"}
    assert {bed.status for bed in ward.at(70, "heartbeat").engine.beds("7E")} == {"monitored", "empty"}
    assert ward.alarm.ended_at == T0 + 70


def test_acknowledging_a_silent_receiver_leaves_the_alarms_behind_it():
    ward = Timeline(SUPERVISED_TOML).at(0, "heartbeat").at(0, "signal_loss", 6002, "start").acknowledge(40)
    assert {a.kind: a.state for a in ward.alarms} == {
        "signal_loss": "unacknowledged",
        "receiver_silent": "acknowledged",
    }


def test_an_engineer_can_end_an_alarm_whose_end_will_never_come():
    ward = Timeline().at(0, "other", None, "start", text="fan").until(10)
    assert ward.incident.cause == "receiver"
    assert ward.do(20, "end_alarm", alarm=ward.alarm.id, reason="monitor replaced").alarm.state == "cleared"
