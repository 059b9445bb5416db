"""The edges of the alarm rules, where a small slip in the code would show nowhere else."""

import pytest

from tests.support.ward import SITE, SUPERVISED_TOML, T0, Timeline, event
from triage.text import InputError
from triage.times import DAY_S, iso


@pytest.mark.parametrize(("warning_ends", "priority"), [(125, "medium"), (135, "high")])
def test_a_warning_that_ends_just_after_a_long_loss_was_cured_by_a_new_battery(warning_ends, priority):
    ward = Timeline().at(0, "battery_low", 6002, "start").spell(30, 100).at(warning_ends, "battery_low", 6002, "end")
    assert ward.at(150, "signal_loss", 6002, "start").until(165).alarm.priority == priority


def test_a_dying_battery_rallies_three_times_and_no_more():
    ward, priorities = Timeline().spell(0, 10, kind="battery_low"), []
    for start in range(100, 600, 100):
        priorities.append(ward.spell(start, start + 20).alarms[-1].priority)
    assert priorities == ["high"] * 4 + ["medium"]


def test_an_alarm_on_a_channel_that_nobody_admitted_is_never_tidied_away():
    ward = Timeline(admitted=False).spell(0, 5, 5002).at(10, "electrode_off", 6002, "start").until(3 * DAY_S)
    assert list(ward.engine.alarms.watches.wards["7E"]) == ["6002"]
    assert ward.at(3 * DAY_S, "electrode_off", 6002, "end").alarm.ended_at == T0 + 3 * DAY_S


@pytest.mark.parametrize(("last_reading", "alarms"), [(280, 0), (260, 1)])
def test_an_overdue_patient_alarms_unless_fresh_levels_show_the_carrier(last_reading, alarms):
    ward = Timeline().at(0, "away", 6002, until=iso(T0 + 300, SITE.zone)).levels(200, last_reading + 1)
    assert len(ward.until(310).alarms) == alarms


def test_a_supervised_receivers_silence_cannot_be_ended_by_hand():
    ward = Timeline(SUPERVISED_TOML).at(0, "heartbeat").until(600)
    with pytest.raises(InputError, match="still supervised"):
        ward.do(600, "end_alarm", alarm=ward.alarm.id, reason="stuck")


def test_short_spells_in_a_backlog_are_recorded_as_one_alarm_that_is_over():
    ward = Timeline().arrives(0, event(0, "heartbeat"))
    for start in range(100, 160, 10):
        for at, state in ((start, "start"), (start + 2, "end")):
            ward.arrives(2_000, event(at, "signal_loss", 6002, state))
    first = ward.until(2_010).alarms[0]
    assert (first.kind, first.started_at, first.ended_at is not None) == ("spikes", T0 + 100, True)


def test_a_loss_during_an_absence_stays_quiet_when_all_of_it_arrives_late():
    ward = Timeline().arrives(0, event(0, "heartbeat"))
    said = event(100, "away", 6002, until=iso(T0 + 3_000, SITE.zone)), event(110, "signal_loss", 6002, "start")
    for raw in (*said, event(500, "back", 6002), event(505, "signal_loss", 6002, "end")):
        ward.arrives(2_000, raw)
    assert [alarm.state for alarm in ward.until(2_060).alarms] == ["cleared"]


def test_the_board_gives_each_patients_channel_and_when_the_battery_is_due():
    ward = Timeline().do(100, "battery_changed", ward="7E", channel=6002)
    bed = ward.engine.beds("7E")[0]
    assert (bed.channel, bed.admitted, bed.battery_due_at) == (
        6002,
        True,
        T0 + 100 + 3_600 * SITE.alarms.battery_life_h,
    )


def test_an_end_that_names_only_the_bed_ends_a_report_that_named_both():
    ward = Timeline(admitted=False).at(0, "signal_loss", 6002, "start", bed="701-1")
    assert ward.at(30, "signal_loss", None, "end", bed="701-1").alarm.ended_at == T0 + 30


def test_a_loss_of_exactly_the_delay_alarms_and_a_long_one_from_a_backlog_is_high():
    assert len(Timeline().spell(0, 10).alarms) == 1
    ward = Timeline().arrives(0, event(0, "heartbeat"))
    for at, state in ((400, "end"), (100, "start")):
        ward.arrives(2_000, event(at, "signal_loss", 6002, state))
    assert ward.until(2_010).alarm.priority == "high"


def test_within_a_series_numbers_decide_and_between_two_the_time_does():
    def holds(end_series, end_number):
        ward = Timeline().at(0, "battery_low", 6002, "start", order={"series": "a", "number": 5})
        ward.at(20, "battery_low", 6002, "end", order={"series": end_series, "number": end_number})
        return ward.alarm.ended_at is None

    assert (holds("a", 4), holds("a", 6), holds("b", 1)) == (True, False, False)


def test_reports_that_have_ended_no_longer_count_towards_a_receivers_limit():
    assert Timeline().spell(0, 5).spell(10, 15).engine.reports.sources["rx-7e"].standing.count == 0
