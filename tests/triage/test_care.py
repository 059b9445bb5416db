"""The ways in which patients have gone unwatched."""

import pytest

from tests.support.ward import SITE, T0, Timeline, event
from triage.text import InputError
from triage.times import iso


def away(ward, at, until):
    return ward.at(at, "away", 6002, until=iso(T0 + until, SITE.zone))


@pytest.mark.parametrize("warning_ends", [None, 100, 60])
def test_a_battery_warning_that_gives_way_to_loss_stays_battery_and_goes_high(warning_ends):
    ward = Timeline().at(0, "battery_low", 6002, "start")
    if warning_ends:
        ward.at(warning_ends, "battery_low", 6002, "end")
    ward.at(100, "signal_loss", 6002, "start").until(110)
    assert (ward.alarm.kind, ward.alarm.priority, ward.incident.cause) == ("signal_loss", "high", "battery")


def test_a_warning_that_arrives_after_the_loss_claims_it():
    ward = Timeline().at(0, "signal_loss", 6002, "start").at(15, "battery_empty", 6002, "start").until(17)
    assert (ward.alarms[0].priority, ward.incident.cause) == ("high", "battery")


def test_a_changed_battery_is_not_blamed_for_a_later_loss():
    ward = Timeline().at(0, "battery_low", 6002, "start").at(30, "battery_changed", 6002)
    ward.at(90, "signal_loss", 6002, "start").until(100)
    assert (ward.alarm.priority, ward.incidents[-1].cause) == ("medium", "undetermined")


def test_a_loss_while_away_is_suppressed_and_opens_no_incident():
    ward = away(Timeline(), 0, 600).at(5, "signal_loss", 6002, "start").until(500)
    assert (ward.alarm.state, ward.incidents) == ("suppressed", [])
    ward.at(510, "back", 6002).at(515, "signal_loss", 6002, "end").until(3_600)
    assert ([alarm.state for alarm in ward.alarms], ward.incidents) == (["cleared"], [])


def test_only_reception_is_suppressed_while_away():
    assert away(Timeline(), 0, 600).at(5, "id_mismatch", 6002, "start").alarm.state == "unacknowledged"


@pytest.mark.parametrize(("until", "expiry"), [(600, 600), (86_400, 14_400)])
@pytest.mark.parametrize("monitor_reports_loss", [True, False])
def test_away_always_expires_and_then_alarms(until, expiry, monitor_reports_loss):
    ward = away(Timeline(), 0, until)
    if monitor_reports_loss:
        ward.at(5, "signal_loss", 6002, "start")
    assert ward.until(expiry - 1).incidents == []
    alarm = ward.until(expiry).alarm
    assert (alarm.kind, alarm.state, alarm.priority, alarm.urgency) == (
        "signal_loss",
        "unacknowledged",
        "high",
        "overdue",
    )
    assert ward.incident.candidates[0] == "transmitter"


def test_the_end_of_a_loss_does_not_end_an_absence_since_standby_looks_the_same():
    assert away(Timeline(), 0, 600).spell(5, 300).until(700).alarm.urgency == "overdue"


def test_a_transmitter_not_switched_on_after_back_alarms():
    ward = away(Timeline(), 0, 3_600).at(5, "signal_loss", 6002, "start").at(300, "back", 6002).until(320)
    assert (ward.alarm.state, ward.alarm.priority, ward.incident.cause) == ("unacknowledged", "high", "transmitter")


def test_a_transmitter_not_switched_on_after_a_battery_change_alarms_again():
    ward = Timeline().at(0, "battery_low", 6002, "start").at(10, "signal_loss", 6002, "start").acknowledge(30)
    assert ward.at(60, "battery_changed", 6002).until(79).alarm.state == "acknowledged"
    assert (ward.until(80).alarm.state, ward.alarm.urgency) == ("unacknowledged", "not_switched_on")


def test_levels_catch_a_transmitter_left_off_when_the_monitor_says_nothing():
    ward = away(Timeline().levels(-60, 0), 0, 3_600).levels(0, 100, {6002: 6}).at(100, "back", 6002)
    assert ward.levels(100, 130, {6002: 6}).alarm.urgency == "not_switched_on"
    assert ward.levels(130, 140).alarm.ended_at == T0 + 130


def test_another_wards_admit_or_discharge_never_ends_monitoring():
    ward = Timeline().at(0, "signal_loss", 6002, "start").at(20, "admit", 6002, receiver="rx-6w", bed="601-1")
    ward.at(40, "discharge", 6002, receiver="rx-6w").until(60)
    assert (ward.alarm.ended_at, ward.incident.candidates[0]) == (None, "co_channel_internal")


def test_discharge_ends_the_alarms_and_a_move_takes_them_along():
    ward = Timeline().at(0, "electrode_off", 6002, "start").at(20, "admit", 6002, bed="705-1")
    assert (ward.alarm.bed, ward.alarm.ended_at) == ("705-1", None)
    assert ward.at(30, "discharge", 6002).alarm.state == "cleared"


def test_a_bed_stands_in_where_there_is_no_channel():
    ward = Timeline(admitted=False).at(0, "admit", bed="705-1").at(30, "battery_low", None, "start", bed="705-1")
    ward.at(40, "signal_loss", None, "start", bed="705-1").until(50)
    assert (ward.alarm.channel, ward.alarm.priority, ward.incident.cause) == (None, "high", "battery")


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"ward": "6W", "bed": "601-1", "channel": 6002}, "channel 6002 is in use in 7階東, bed 701-1"),
        ({"ward": "7E", "bed": "701-1", "channel": 6016}, "bed 701-1 is occupied"),
        ({"ward": "7E", "bed": "799", "channel": 6016}, "has no bed 799"),
        ({"ward": "7E", "bed": "705-1", "channel": 6099}, "there is no channel 6099"),
    ],
)
def test_a_nurses_admission_is_refused_with_the_reason(fields, reason):
    with pytest.raises(InputError, match=reason):
        Timeline().do(0, "admit", **fields)


def test_levels_overrule_a_loss_that_ended_during_the_absence():
    ward = away(Timeline().levels(-60, 0), 0, 600).spell(2, 30).levels(30, 610, {6002: 6})
    assert (ward.alarm.urgency, ward.alarm.state) == ("overdue", "unacknowledged")


@pytest.mark.parametrize("how", ["late discharge", "another patient"])
def test_a_suppression_does_not_outlive_its_patient(how):
    ward = away(Timeline().at(-5, "admit", 6002, bed="701-1", patient="a"), 0, 3_600).at(
        60, "signal_loss", 6002, "start"
    )
    ward.arrives(
        100, event(58, "discharge", 6002) if how == "late discharge" else event(100, "admit", 6002, patient="b")
    )
    assert ward.until(130).alarm.state == "unacknowledged"


def test_an_admission_with_no_carrier_alarms_and_asks_anew_for_an_old_acknowledgement():
    ward = Timeline().at(0, "signal_loss", 6022, "start").acknowledge(20).at(30, "admit", 6022, bed="705-1")
    assert ward.alarm.state == "unacknowledged"
    ward = Timeline().at(0, "admit", 6016, bed="705-1").levels(0, 30, {6016: 6})
    assert (ward.alarm.channel, ward.alarm.kind) == (6016, "signal_loss")


def test_a_dying_battery_that_rallies_is_still_the_battery():
    ward = Timeline().spell(0, 100, kind="battery_low").spell(100, 115).at(130, "signal_loss", 6002, "start").until(140)
    assert (ward.alarm.priority, ward.incident.cause) == ("high", "battery")
