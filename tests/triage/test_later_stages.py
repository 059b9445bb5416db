"""Nothing that goes wrong after the alarms stage costs an alarm."""

import pytest

from tests.support.ward import BEDS, T0, Timeline
from triage.incidents import troubles
from triage.times import DAY_S


def broken(*_):
    raise ZeroDivisionError


@pytest.mark.parametrize(
    "part",
    [
        "triage.evidence.stage.Evidence.take",
        "triage.evidence.stage.Evidence.track",
        "triage.evidence.stage.Evidence.take_levels",
        "triage.diagnosis.verdict.diagnose",
        "triage.incidents.grouping.best_home",
        "triage.incidents.stage.take",
    ],
)
def test_the_alarm_sounds_on_time_as_undetermined(part, monkeypatch):
    ward = Timeline()
    ward.may_fail = True
    monkeypatch.setattr(part, broken)
    ward.levels(-5, 0).at(0, "signal_loss", 6016, "start").until(10)
    assert (ward.alarm.state, ward.alarm.raised_at - T0) == ("unacknowledged", 10)
    assert (ward.incident.id, ward.incident.cause, ward.incident.channels) == (
        ward.alarm.incident,
        "undetermined",
        [6016],
    )
    assert {failure.error for failure in ward.engine.explainer.failures.values()} == {"ZeroDivisionError"}
    ward.restart().do(20, "note", incident=ward.incident.id, text="looked").until(120)
    assert (ward.alarm.priority, ward.incident.notes[0].text) == ("high", "looked")
    assert ward.at(130, "signal_loss", 6016, "end").incident.closed_at == T0 + 130


def test_priorities_do_not_depend_on_the_later_stages(monkeypatch):
    monkeypatch.setattr("triage.incidents.stage.take", broken)
    ward = Timeline()
    ward.may_fail = True
    assert ward.spell(0, 5, kind="battery_low").spell(6, 30).alarm.urgency == "battery"
    assert [alarm.urgency for alarm in ward.all(900, "start").until(910).alarms[2:]] == ["ward_wide"] * len(BEDS)


def test_a_checkpoint_whose_later_part_is_unreadable_keeps_its_alarms_and_files_them_anew():
    ward = Timeline().at(0, "battery_low", 6002, "start").acknowledge(5)
    document = ward.engine.checkpoint()
    del document["explanation"]["wards"][0]["faults"][0]["troubles"]
    ward.engine.restore(document)
    ((alarm,), (incident,)) = ward.engine.open_alarms(), ward.engine.explainer.open_incidents()
    assert (alarm.state, alarm.incident, incident.cause) == ("acknowledged", incident.id, "battery")
    assert list(ward.engine.explainer.failures) == ["checkpoint"]


def test_a_leap_of_ten_years_runs_no_more_reviews_than_an_hour(monkeypatch):
    reviews, review = [], troubles.review
    monkeypatch.setattr(troubles, "review", lambda *arguments: reviews.append(review(*arguments)))
    ward = Timeline().levels(-60, 0).all(0, "start").until(3_800)
    in_an_hour = len(reviews)
    assert len(ward.until(3_650 * DAY_S) and reviews) == in_an_hour > 0
    ward.levels(3_650 * DAY_S, 3_650 * DAY_S + 60, floor=44)
    assert ward.incident.cause == "broadband_noise"
