"""Moves, discharges, admissions and absences never silence an alarm, strand it, or put it on another patient."""

import pytest

from tests.support.ward import SITE, SITE_TOML, SUPERVISED_TOML, T0, Timeline, event
from triage.text import InputError
from triage.times import iso

TWO_MONITORS = SITE_TOML.replace('ward = "6W"', 'ward = "7E"')


def holding(ward):
    return sorted((a.bed or "", a.channel or 0, a.kind, a.state) for a in ward.alarms if a.ended_at is None)


def nurse(ward, at, do, **fields):
    return ward.do(at, do, role="nurse", ward="7E", **fields)


def away(ward, at, until):
    return ward.at(at, "away", 6002, until=iso(T0 + until, SITE.zone))


def status(ward, bed):
    return next(each.status for each in ward.engine.beds("7E") if each.bed == bed)


@pytest.mark.parametrize("names", [{"channel": 6002}, {"bed": "701-1"}, {"channel": 6002, "bed": "701-1"}])
def test_a_report_outlives_a_nurses_discharge_and_sounds_for_the_next_patient(names):
    ward = Timeline().at(0, "signal_loss", state="start", **names).acknowledge(20)
    assert holding(nurse(ward, 30, "discharge", channel=6002).until(99)) == []
    nurse(ward, 100, "admit", channel=6002, bed="701-1")
    assert holding(ward) == [("701-1", 6002, "signal_loss", "unacknowledged")]
    assert (ward.alarm.started_at - T0, ward.alarm.priority) == (100, "medium")
    assert holding(ward.at(110, "signal_loss", state="end", **names)) == []


def test_the_receivers_own_discharge_withdraws_its_reports_and_not_anothers():
    ward = Timeline(TWO_MONITORS).at(0, "probe_off", 6002, "start").at(0, "artifact", 6002, "start", receiver="rx-6w")
    ward.at(30, "discharge", 6002).at(60, "admit", 6002, bed="701-1")
    assert holding(ward) == [("701-1", 6002, "artifact", "unacknowledged")]


@pytest.mark.parametrize(
    "restated", [{"state": "start", "bed": "701-1"}, {"active": [{"kind": "battery_low", "bed": "701-1"}]}]
)
def test_a_warning_that_the_monitor_still_gives_comes_back_after_battery_changed(restated):
    ward = nurse(Timeline().at(0, "battery_low", state="start", bed="701-1"), 50, "battery_changed", channel=6002)
    assert holding(ward) == []
    ward.at(55, "heartbeat" if "active" in restated else "battery_low", **restated)
    assert holding(ward) == [("701-1", 6002, "battery_low", "unacknowledged")]
    assert len({alarm.id for alarm in ward.alarms}) == 2


def test_a_move_does_not_bring_back_what_a_battery_change_silenced():
    ward = Timeline().at(0, "battery_low", 6002, "start").at(50, "battery_changed", 6002)
    assert holding(nurse(ward, 60, "move", channel=6002, bed="705-1")) == []


def test_a_report_for_a_bed_goes_with_its_patient_sounds_for_the_next_and_ends_for_both():
    ward = Timeline().at(0, "electrode_off", state="start", bed="701-1").acknowledge(20)
    nurse(ward, 30, "move", channel=6002, bed="705-1").at(35, "electrode_off", state="start", bed="701-1")
    assert holding(ward) == [("705-1", 6002, "electrode_off", "acknowledged")]
    nurse(ward, 40, "admit", channel=6016, bed="701-1").at(45, "electrode_off", state="end", bed="705-1")
    assert holding(ward) == [
        ("701-1", 6016, "electrode_off", "unacknowledged"),
        ("705-1", 6002, "electrode_off", "acknowledged"),
    ]
    assert holding(ward.at(50, "electrode_off", state="end", bed="701-1")) == []


def test_a_report_on_a_channel_goes_with_it_and_not_to_the_beds_next_patient():
    ward = nurse(Timeline().at(0, "probe_off", 6002, "start", bed="701-1"), 30, "move", channel=6002, bed="705-1")
    assert holding(nurse(ward, 40, "admit", channel=6016, bed="701-1")) == [
        ("705-1", 6002, "probe_off", "unacknowledged")
    ]


def test_a_discharged_channel_alarms_on_no_bed():
    ward = Timeline().at(0, "discharge", 6002).at(1, "signal_loss", 6002, "end", bed="701-1")
    ward.at(9, "admit", 6016, bed="701-1").at(99, "battery_low", 6002, "start")
    assert holding(ward) == [("", 6002, "battery_low", "unacknowledged")]


@pytest.mark.parametrize("names", [{"channel": 6016}, {"bed": "705-1"}])
def test_a_new_stay_inherits_no_shelve_and_no_absence(names):
    ward = Timeline().at(0, "electrode_off", state="start", **names).at(0, "signal_loss", state="start", **names)
    ward.until(10).do(11, "shelve", alarm=ward.alarms[0].id, reason="empty", duration_s=3_600)
    ward.at(12, "away", until=iso(T0 + 9_000, SITE.zone), **names).at(60, "admit", 6016, bed="705-1")
    assert [row[2:] for row in holding(ward)] == [
        ("electrode_off", "unacknowledged"),
        ("signal_loss", "unacknowledged"),
    ]
    assert status(ward, "705-1") == "monitored"


def test_a_discharge_ends_the_absence():
    ward = away(Timeline(), 0, 600).at(10, "discharge", 6002)
    assert (status(ward, "701-1"), ward.until(700).alarms) == ("empty", [])
    ward = away(Timeline(), 0, 600).at(10, "discharge", 6002).at(20, "signal_loss", 6002, "start").until(30)
    assert ward.alarm.state == "unacknowledged"


@pytest.mark.parametrize("sign", ["battery_low", "electrode_off", "artifact", "probe_off", "levels"])
def test_an_absence_ends_when_the_transmitter_is_heard_again_and_hides_no_later_loss(sign):
    ward = away(Timeline(), 0, 9_000).spell(5, 600)
    ward.levels(700, 705) if sign == "levels" else ward.spell(700, 701, kind=sign)
    assert status(ward, "701-1") == "monitored"
    assert holding(ward.at(900, "signal_loss", 6002, "start").until(910)) == [
        ("701-1", 6002, "signal_loss", "unacknowledged")
    ]


@pytest.mark.parametrize(
    "no_proof",
    [
        lambda ward: ward.spell(2, 3, kind="artifact").levels(3, 4).spell(5, 600),
        lambda ward: ward.spell(5, 600).spell(700, 702, kind="spikes"),
        lambda ward: ward.spell(5, 600).levels(700, 720, {6002: 44}, floor=42),
        lambda ward: ward.spell(5, 600).at(700, "levels", level_dbuv={6002: 50, 6016: 5}),
        lambda ward: ward.spell(5, 600).at(690, "id_mismatch", 6002, "start").levels(700, 720),
    ],
    ids=["before the loss", "spikes", "noise", "no floor", "a foreign carrier"],
)
def test_an_absence_does_not_end_without_proof(no_proof):
    assert status(no_proof(away(Timeline(), 0, 9_000)), "701-1") == "away"


def test_levels_alone_can_show_the_leaving_and_the_return():
    ward = away(Timeline(), 0, 9_000).levels(0, 20).levels(20, 600, {6002: 7})
    assert status(ward, "701-1") == "away"
    assert (status(ward.levels(600, 640), "701-1"), ward.until(9_100).alarms) == ("monitored", [])


def test_an_overdue_alarm_ends_when_the_transmitter_is_heard_or_with_the_monitors_own_loss():
    ward = away(Timeline(), 0, 600).until(650).at(700, "signal_loss", state="start", bed="701-1", code="NO SIGNAL")
    assert [
        a.ended_at - T0 for a in ward.at(760, "signal_loss", state="end", bed="701-1", code="NO SIGNAL").alarms
    ] == [760]
    ward = away(Timeline(), 0, 600).at(650, "signal_loss", 6002, "end").spell(700, 701, kind="artifact")
    assert [alarm.ended_at - T0 for alarm in ward.alarms] == [700]


@pytest.mark.parametrize(("kind", "again"), [("signal_loss", True), ("electrode_off", True), ("probe_off", False)])
@pytest.mark.parametrize(("setting", "after_s"), [("", 300), ("[alarms]\nremind_after_s = 90\n", 90)])
def test_an_acknowledged_alarm_sounds_again_while_the_patient_is_unwatched(kind, again, setting, after_s):
    ward = Timeline(SITE_TOML + setting).at(0, kind, 6002, "start")
    for at in (400, 1_000):
        assert ward.acknowledge(at).until(at + after_s - 1).alarm.state == "acknowledged"
        assert ward.until(at + after_s).alarm.state == ("unacknowledged" if again else "acknowledged")


def test_a_silent_receiver_sounds_again_and_a_shelve_does_not():
    ward = Timeline(SUPERVISED_TOML).at(0, "heartbeat").acknowledge(40)
    assert ward.until(340).alarm.state == "unacknowledged"
    ward.acknowledge(350).do(360, "shelve", alarm=ward.alarm.id, reason="moving the monitor", duration_s=900)
    assert ward.until(1_259).alarm.state == "shelved"


def test_bad_reception_that_goes_on_after_its_alarm_has_ended_alarms_again():
    ward = Timeline().at(0, "spikes", 6002, "start").acknowledge(11).at(12, "spikes", 6002, "end")
    for piece in range(20):
        ward.spell(12 + 8 * piece, 20 + 8 * piece, kind=("signal_loss", "spikes")[piece % 2])
    assert [(a.raised_at - T0, a.ended_at and a.ended_at - T0) for a in ward.until(300).alarms] == [(10, 12), (42, 232)]


@pytest.mark.parametrize("floors", [{}, {"noise_dbuv": {5: 28}}, {"noise_dbuv": {6: 28}, "analyser": "sdr"}])
def test_no_loss_is_inferred_unless_the_same_instrument_has_measured_that_bands_floor(floors):
    ward = Timeline().at(0, "battery_changed", 6002)
    for at in range(0, 90, 5):
        ward.at(at, "levels", level_dbuv={6002: 31, 6005: 66}).at(at, "levels", **floors)
    assert ward.alarms == []


def test_a_reading_from_before_the_nurse_could_switch_on_decides_nothing_and_the_next_one_does():
    ward = Timeline().at(0, "battery_changed", 6002).levels(1, 2, {6002: 6})
    assert ward.until(60).alarms == []
    assert ward.levels(61, 62, {6002: 6}).alarm.urgency == "not_switched_on"


def test_only_the_beds_of_a_silent_receiver_are_unknown():
    toml = TWO_MONITORS.replace("silent_after_s = 0\n", "")
    ward = (
        Timeline(toml, admitted=False)
        .at(0, "admit", 6002, bed="701-1")
        .at(0, "admit", 6005, bed="701-2", receiver="rx-6w")
    )
    nurse(ward, 0, "admit", channel=5002, bed="702-1").at(0, "admit", 5005, bed="702-2")
    ward.spell(1, 2, 5005).at(3, "probe_off", 5005, "start", receiver="rx-6w").at(4, "heartbeat", receiver="rx-6w")
    beds = ("701-1", "701-2", "702-1", "702-2")
    assert {status(ward.at(20, "heartbeat"), bed) for bed in beds} == {"monitored"}
    ward.engine.take_changes()
    assert [status(ward.until(40), bed) for bed in beds] == ["monitored", "unknown", "unknown", "unknown"]
    assert list(ward.engine.changes.boards) == ["7E"]


def test_a_command_for_a_channel_that_has_left_the_bed_is_refused():
    ward = Timeline().at(0, "admit", 6002, bed="705-1")
    with pytest.raises(InputError, match="channel 6002 is now in bed 705-1"):
        nurse(ward, 1, "discharge", channel=6002, bed="701-1")
    assert status(ward, "705-1") == "monitored"


def test_an_incident_that_an_engineer_closed_is_never_merged():
    ward = Timeline().at(0, "signal_loss", 6002, "start").until(60)
    closed = ward.incident
    ward.do(70, "close", incident=closed.id, cause="fading", remedy="second antenna").at(
        80, "battery_low", 6002, "start"
    )
    assert (closed.merged_into, closed.cause, ward.alarms[0].priority) == (None, "fading", "high")


def test_reports_past_the_limits_are_refused_and_crowd_out_no_real_one(monkeypatch):
    monkeypatch.setattr("triage.reports.stage.MAX_REPORTS", 100)
    ward = Timeline()
    for code in range(100):
        ward.at(0, "other", state="start", bed="hall", code=code)
    for bed, reason in (("hall", "100 conditions of this kind"), ("attic", "already reports 100")):
        with pytest.raises(InputError, match=reason):
            ward.at(0, "other", state="start", bed=bed, code="one more")
    ward.at(1, "battery_low", state="start", bed="705-1").at(1, "battery_low", 6016, "start")
    assert holding(ward) == [("", 6016, "battery_low", "unacknowledged"), ("705-1", 0, "battery_low", "unacknowledged")]


def test_a_move_into_an_absent_patients_bed_leaves_their_absence_to_run_out():
    ward = Timeline().at(0, "admit", bed="705-1").at(1, "away", bed="705-1", until=iso(T0 + 100, SITE.zone))
    ward.at(5, "signal_loss", state="start", bed="705-1").at(20, "admit", 6002, bed="705-1").until(100)
    assert ("705-1", 0, "signal_loss", "unacknowledged") in holding(ward)


@pytest.mark.parametrize("foreign_from", [30, 80])
def test_a_foreign_carrier_neither_prevents_nor_ends_an_overdue_alarm(foreign_from):
    ward = away(Timeline(), 0, 70).at(foreign_from, "id_mismatch", 6002, "start").levels(foreign_from, 120)
    assert ("701-1", 6002, "signal_loss", "unacknowledged") in holding(ward)


def test_neither_a_move_nor_a_backlog_ends_an_overdue_alarm():
    ward = away(Timeline(), 0, 600).at(610, "probe_off", state="start", bed="705-1").at(630, "admit", 6002, bed="705-1")
    for at, state in ((5, "start"), (30, "end")):
        ward.arrives(640, event(at, "signal_loss", 6002, state, code="x"))
    assert ("705-1", 6002, "signal_loss", "unacknowledged") in holding(ward.restart().until(700))
    assert [row[2] for row in holding(ward.at(710, "back", 6002))] == ["probe_off"]


@pytest.mark.parametrize(("level", "alarms"), [(6, 1), (50, 0)])
def test_after_standby_ends_a_new_patients_loss_the_levels_are_asked_again(level, alarms):
    ward = Timeline().at(0, "admit", 6016, bed="705-1").at(1, "signal_loss", 6016, "start").levels(2, 60, {6016: 6})
    assert len(holding(ward.at(60, "signal_loss", 6016, "end").levels(62, 100, {6016: level}))) == alarms


def test_a_beds_foreign_waveform_stays_with_the_bed():
    ward = Timeline().at(0, "unexpected_signal", state="start", bed="701-1").at(20, "discharge", 6002)
    assert holding(ward.at(40, "admit", 6002, bed="705-1")) == [("701-1", 0, "unexpected_signal", "unacknowledged")]
