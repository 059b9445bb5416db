from copy import deepcopy

import pytest

from tests.support.ward import BEDS, ODD_BED, SITE, SITE_TOML, T0, Timeline
from triage.diagnosis.verdict import open_checks
from triage.text import InputError
from triage.times import iso

NORTH = list(BEDS)[:4]


def test_trouble_that_comes_and_goes_is_one_incident_until_five_quiet_minutes():
    ward = Timeline().spell(0, 30).spell(325, 350)
    assert (len(ward.alarms), ward.incident.closed_at) == (2, T0 + 350)
    assert len(ward.spell(700, 730).incidents) == 2


def test_single_incidents_merge_when_the_fault_proves_ward_wide():
    ward = Timeline()
    for n, channel in enumerate(reversed(BEDS)):
        ward.at(12 * n, "spikes", channel, "start")
    absorbed = [i for i in ward.until(120).engine.changes.incidents.values() if i.merged_into]
    assert (ward.incident.scope, ward.incident.channels, bool(absorbed)) == ("ward", sorted(BEDS), True)
    assert {alarm.incident for alarm in ward.alarms} == {ward.incident.id}


@pytest.mark.parametrize(("kind", "cause"), [("battery_empty", "battery"), ("id_mismatch", "co_channel_external")])
def test_a_cause_of_its_own_is_not_hidden_by_ward_wide_noise(kind, cause):
    ward = Timeline().levels(-100, 0).all(0, "start").levels(0, 60, floor=42)
    ward.at(60, kind, 6002, "start", id_type="group").levels(60, 90, floor=42)
    causes = {incident.id: incident.cause for incident in ward.incidents}
    assert sorted(causes.values()) == sorted(["broadband_noise", cause])
    assert {causes[alarm.incident] for alarm in ward.alarms if alarm.channel == 6002} == {cause}


def test_a_loss_that_outlasts_the_wards_recovery_gets_its_own_incident():
    ward = Timeline().all(0, "start").all(100, "end", list(BEDS)[1:]).until(200)
    assert [(i.scope, i.closed_at is None) for i in ward.incidents] == [("ward", False), ("single", True)]
    assert ward.incidents[1].channels == [6002]


def test_each_step_records_its_question_answer_and_figures():
    ward = Timeline().levels(-100, 0).all(0, "start").levels(0, 30, floor=37)
    assert [step.answer for step in ward.incident.path] == ["yes", "no", "unlikely", "the whole ward", "noise"]
    assert ward.incident.path[3].figures.startswith("8 of 8 monitored: 1002, 2002")
    assert "LED lighting" in ward.incident.actions[1]
    assert {reading.noise_dbuv for reading in ward.incident.readings} == {6, 37}


def test_without_levels_noise_and_the_antenna_system_cannot_be_told_apart():
    incident = Timeline().all(0, "start").until(100).incident
    assert (incident.cause, incident.candidates[:2]) == ("undetermined", ["broadband_noise", "antenna_system"])
    assert incident.next_check == "floor_raised"


def test_what_is_found_at_one_bed_does_not_explain_a_ward():
    ward = Timeline().all(0, "start").until(100)
    assert open_checks(ward.incident, "nurse") == ["swap_helps"]
    ward.do(101, "answer", role="nurse", incident=ward.incident.id, check="patient_here", value="no")
    assert (ward.incident.candidates[0], ward.incident.owner) == ("broadband_noise", "engineer")


def test_one_branch_falling_with_a_quiet_floor_is_the_antenna_system():
    ward = Timeline().levels(-100, 0).all(0, "start", NORTH).levels(0, 90, dict.fromkeys(NORTH, 12))
    assert (ward.incident.scope, ward.incident.cause) == ("branch", "antenna_system")


def test_two_instruments_levels_are_never_mixed():
    ward = Timeline().levels(-100, 0).at(0, "signal_loss", 6002, "start")
    for at in range(0, 60, 5):
        ward.levels(at, at + 1, {6002: 6}).at(
            at + 2, "levels", analyser="sdr", level_dbuv={6002: 70}, noise_dbuv={6: 40}
        )
    assert ward.incident.candidates[0] == "transmitter"


def test_answers_move_the_verdict_and_earlier_verdicts_stay():
    ward = Timeline().at(0, "signal_loss", 6002, "start").until(60)
    name = ward.incident.id
    ward.do(61, "answer", role="nurse", incident=name, check="patient_here", value="yes")
    assert (ward.incident.cause, ward.incident.probabilities["out_of_range"] < 0.1) == ("undetermined", True)
    ward.do(62, "answer", role="nurse", incident=name, check="transmitter_on", value="off").until(300)
    assert (ward.incident.cause, ward.incident.path[-1].figures) == ("transmitter", "answered by kim")
    assert [(v.cause, v.by) for v in (ward.incident.history[0], ward.incident.history[-1])] == [
        ("undetermined", None),
        ("transmitter", "kim"),
    ]


@pytest.mark.parametrize(("cn_db", "cause"), [("２９.９", "weak_coverage"), ("30 dB", "undetermined")])
def test_the_test_transmitters_cn_decides_for_or_against_the_place(cn_db, cause):
    ward = Timeline().spell(0, 30).spell(100, 130)
    with pytest.raises(InputError, match="the engineer's"):
        ward.do(900, "answer", role="nurse", incident=ward.incident.id, check="test_cn", value=cn_db)
    incident = ward.do(900, "answer", incident=ward.incident.id, check="test_cn", value=cn_db).incident
    assert (incident.cause, "weak_coverage" in incident.candidates) == (cause, cause == "weak_coverage")


def test_a_check_can_overturn_a_named_cause():
    ward = Timeline().levels(-100, 0).at(0, "signal_loss", 6002, "start").levels(0, 1_500, {6002: 6})
    assert ward.incident.cause == "transmitter"
    ward.do(1_501, "answer", role="nurse", incident=ward.incident.id, check="patient_here", value="no")
    assert ward.incident.candidates[0] == "out_of_range"


@pytest.mark.parametrize(("level_before", "cause", "said"), [
    (50, "weak_coverage", "was well received in another room"),
    (28, "transmitter", "had the same trouble in another room"),
])  # fmt: skip
def test_a_move_shows_whether_trouble_follows_the_room_or_the_transmitter(level_before, cause, said):
    ward = Timeline().levels(-300, 0, {6002: level_before}).at(0, "admit", 6002, bed="705-1").levels(0, 200, {6002: 28})
    incident = ward.at(200, "signal_loss", 6002, "start").levels(200, 230, {6002: 18}).incident
    assert incident.candidates[0] == cause
    assert any(said in reason.words.en and reason.points > 0 for reason in incident.reasons)


def test_a_stray_waveform_and_a_silent_admission_are_one_wrong_channel():
    ward = Timeline(SITE_TOML + '[[transmitters]]\nchannel = 6016\nclass = "A"\nward = "7E"\n')
    ward.at(0, "unexpected_signal", 6016, "start").at(30, "admit", 6022, bed="705-1")
    ward.at(31, "signal_loss", 6022, "start").until(300)
    assert (ward.incident.cause, ward.incident.channels) == ("wrong_channel", [6016, 6022])


def test_a_waveform_while_ours_is_off_is_another_hospitals():
    ward = Timeline().at(0, "away", 6002, until=iso(T0 + 900, SITE.zone)).at(5, "signal_loss", 6002, "start")
    assert ward.at(60, "unexpected_signal", 6002, "start").incident.cause == "co_channel_external"


def test_closing_records_the_confirmed_cause_and_leaves_the_alarm_sounding():
    ward = Timeline().at(0, "signal_loss", 6002, "start").until(20)
    ward.do(30, "close", incident=ward.incident.id, cause="transmitter", remedy="swapped").until(200)
    done = ward.incident.resolution
    assert (ward.incident.cause, done.triaged_as, done.remedy, done.by) == (
        "transmitter",
        "undetermined",
        "swapped",
        "kim",
    )
    assert (ward.alarm.state, ward.alarm.priority) == ("unacknowledged", "high")


def test_a_ward_that_is_all_on_band_3_can_still_fail_as_a_ward():
    ward, channels = Timeline(admitted=False), (3002, 3006, 3011)
    for channel, bed in zip(channels, BEDS.values(), strict=False):
        ward.at(-99, "admit", channel, bed=bed)
    ward.all(0, "start", channels).until(100)
    assert (ward.alarm.priority, ward.incident.cause, ward.incident.candidates[0]) == (
        "high",
        "undetermined",
        "band3_interference",
    )


def test_a_ward_wide_loss_is_high_also_in_a_room_with_older_trouble():
    ward = Timeline()
    for turn in range(6):
        ward.spell(35 * turn, 35 * turn + 12, (6002, 6005)[turn % 2])
    assert {alarm.priority for alarm in ward.all(300, "start").until(312).alarms if alarm.ended_at is None} == {"high"}


def test_an_earlier_id_mismatch_is_not_swallowed_by_a_ward_wide_fault():
    ward = Timeline().spell(0, 40, kind="id_mismatch").all(60, "start").until(100)
    assert [incident.scope for incident in ward.incidents] == ["single", "ward"]


def test_a_dead_transmitter_is_not_hidden_by_a_recurring_overload():
    ward = Timeline()
    for at in range(0, 500, 25):
        ward.all(at, "start", list(BEDS)[at > 200 :]).all(at + 5, "end", list(BEDS)[at >= 200 :])
    assert [(i.cause, i.closed_at is None) for i in ward.until(600).incidents] == [
        ("overload", False),
        ("undetermined", True),
    ]
    assert ward.incidents[1].channels == [6002]


def test_one_ordinary_fade_does_not_make_a_switch_off_a_walk():
    ward = Timeline().levels(-300, -5, {6002: 38}).levels(-5, 0, {6002: 31}).at(0, "signal_loss", 6002, "start")
    incident = ward.levels(0, 400, {6002: 6}).incident
    assert (incident.cause, "transmitter" in incident.candidates[:2]) == ("undetermined", True)


def test_a_floor_that_creeps_up_is_still_noise():
    ward = Timeline().levels(-300, 0)
    for at in range(0, 820, 5):
        ward.levels(at, at + 1, floor=6 + at * 32 / 900)
    assert ward.all(820, "start", NORTH[:2]).levels(820, 860, floor=36).incident.cause == "broadband_noise"


def test_a_finished_incident_is_not_rewritten_by_later_noise():
    ward, band3 = Timeline(), {3002: 50, 3006: 50}
    ward.at(-600, "admit", 3002, bed="705-1").at(-600, "admit", 3006, bed=ODD_BED).levels(-200, 0, band3)
    for at in range(0, 180, 60):
        ward.all(at, "start", band3).levels(at, at + 30, dict.fromkeys(band3, 56))
        ward.all(at + 30, "end", band3).levels(at + 30, at + 60, band3)
    finished = deepcopy(ward.levels(180, 240, band3).incident)
    ward.all(240, "start", [*BEDS, *band3]).levels(240, 330, band3, floor=42)
    assert [incident.cause for incident in ward.incidents] == ["band3_interference", "broadband_noise"]
    assert ward.incidents[0] == finished


@pytest.mark.parametrize("leads_end_with_the_signal", [True, False])
def test_leads_off_and_then_silence_are_one_incident_and_later_leads_another(leads_end_with_the_signal):
    ward = Timeline().levels(-100, 0).at(0, "electrode_off", 6002, "start").levels(0, 40)
    if leads_end_with_the_signal:
        ward.at(40, "electrode_off", 6002, "end")
    ward.at(40, "signal_loss", 6002, "start").levels(40, 900, {6002: 6})
    assert (ward.incident.cause, {alarm.incident for alarm in ward.alarms}) == ("transmitter", {ward.incident.id})
    ward.at(900, "electrode_off", 6002, "end").at(900, "signal_loss", 6002, "end")
    ward.at(905, "electrode_off", 6002, "start").levels(905, 1_000)
    assert [(i.cause, i.closed_at is None) for i in ward.incidents] == [("transmitter", False), ("electrode", True)]


def test_leads_that_are_off_are_not_hidden_by_a_ward_wide_fault():
    ward = Timeline().levels(-100, 0).at(0, "electrode_off", 6002, "start").levels(0, 40)
    ward.all(40, "start").levels(40, 120, floor=42)
    assert [incident.cause for incident in ward.incidents] == ["electrode", "broadband_noise"]


def answer(ward, at, check, value):
    return ward.do(at, "answer", role="nurse", incident=ward.incident.id, check=check, value=value)


@pytest.mark.parametrize(("kind", "cause"), [("id_mismatch", "co_channel_external"), ("battery_empty", "battery")])
def test_that_the_patient_was_out_does_not_undo_what_the_monitor_says(kind, cause):
    ward = answer(Timeline().at(0, "signal_loss", 6002, "start").until(60), 61, "patient_here", "no")
    ward.at(90, "signal_loss", 6002, "end").at(100, kind, 6002, "start", id_type="group").until(300)
    assert ward.engine.changes.incidents[ward.alarm.incident].cause == cause


def test_a_foreign_id_that_is_not_another_hospitals_is_still_a_wrong_patient_risk():
    ward = answer(Timeline().at(0, "id_mismatch", 6002, "start", id_type="group"), 9, "not_it", "co_channel_external")
    assert set(ward.incident.candidates[:2]) == {"wrong_channel", "co_channel_internal"}


def test_denying_a_wards_noise_leaves_only_what_can_strike_a_ward():
    ward = Timeline().levels(-300, 0).all(0, "start").levels(0, 200, floor=45)
    incident = answer(ward, 201, "not_it", "broadband_noise").incident
    assert (incident.risks, incident.owner, "fading" in incident.candidates) == ([], "engineer", False)


def test_an_answer_about_one_loss_does_not_decide_the_next():
    ward = Timeline().levels(-300, 0).at(0, "signal_loss", 6002, "start").levels(0, 60, {6002: 7})
    answer(ward, 60, "patient_here", "no").at(61, "signal_loss", 6002, "end").levels(65, 300)
    ward.at(300, "signal_loss", 6002, "start").levels(300, 2_100, {6002: 6})
    assert [incident.cause for incident in ward.incidents] == ["out_of_range", "transmitter"]


def test_a_room_that_never_stops_failing_reaches_the_engineer():
    ward = Timeline()
    for turn in range(60):
        ward.spell(120 * turn, 120 * turn + 15, (6002, 6005)[turn % 2], "spikes")
    assert [incident.owner for incident in ward.until(7_300).incidents].count("engineer") == 1


def test_two_who_stay_lost_after_a_sudden_recovery_are_not_hidden():
    ward = Timeline().all(0, "start").all(100, "end", BEDS.keys() - {6002, 4002}).until(600)
    assert sorted(i.channels for i in ward.incidents if i.closed_at is None) == [[4002], [6002]]


def test_a_monitors_own_fault_reaches_the_ward_and_explains_nothing_once_it_is_over():
    ward = Timeline().at(0, "other", None, "start").all(1, "start").until(600)
    assert (ward.incident.cause, ward.incident.scope) == ("receiver", "ward")
    ward.at(600, "other", None, "end").all(600, "end", list(BEDS)[1:]).until(700)
    assert [(i.channels, i.owner) for i in ward.incidents if i.closed_at is None] == [([6002], "nurse")]


def test_leads_off_after_an_earlier_loss_do_not_open_an_incident_at_each_review():
    ward = Timeline().spell(0, 200).at(400, "electrode_off", 6002, "start").at(408, "signal_loss", 6002, "start")
    assert len(ward.until(2_000).engine.changes.incidents) <= 3
