"""Surveys must not reassure falsely."""

from datetime import date, timedelta

import pytest

from central.review.coverage import coverage
from central.store.database import connected
from tests.support.ward import SITE, T0, Timeline
from triage.commands import RecordRemedy
from triage.problems import finder
from triage.problems.follow_up import Done
from triage.problems.history import History
from triage.radio.register import Register
from triage.radio.surveys import trends
from triage.radio.surveys.points import Point
from triage.radio.surveys.standing import standings
from triage.text import InputError

TODAY, DAY_S = date(2026, 4, 1), 86_400


def reading(days_ago, cn_db, room="701", floor=6, **more):
    return Point(
        room, cn_db + floor, [floor], **{"point": "1", "ward": "7E", "date": TODAY - timedelta(days_ago)} | more
    )


WEEK = [reading(100 - n, cn_db) for n, cn_db in enumerate((22, 24, 21, 33))]


@pytest.mark.parametrize(
    ("points", "grade"),
    [
        (WEEK, "poor"),
        ([reading(1, 20), reading(1, 45)], "poor"),
        ([*WEEK, reading(9, 45), reading(8, 45)], "poor"),
        ([*WEEK, reading(9, 45), reading(8, 38), reading(7, 45)], "good"),
        ([*WEEK, reading(96, 45, after_remedy=True)], "excellent"),
        ([*WEEK, reading(96, 45, after_remedy=True), reading(96, 25)], "poor"),
        ([*WEEK, reading(0, 45, point="2")], "poor"),
        ([reading(9, 12, point="toilet"), reading(9, 25), reading(0, 41, after_remedy=True)], "poor"),
        ([reading(400, 20), reading(0, 35)], "good"),
        ([reading(400, 31, point="2"), reading(0, 45)], "excellent"),
        ([reading(0, 45, mark="△")], "poor"),
    ],
)
def test_a_room_is_graded_on_its_repeats(points, grade):
    assert standings(points, "7E")["701"].grade == grade


@pytest.mark.parametrize(
    ("points", "found"),
    [
        ([reading(365 * n, 36 + 4 * n) for n in range(4)], [("level", 12)]),
        ([reading(365 * n, 36 + 4 * n, floor=20 - 4 * n) for n in range(3)], [("noise", 8)]),
        ([reading(365, 45, floor=6), reading(0, 37, floor=10)], [("cn", 8)]),
        ([reading(365, 45), reading(0, 40)], []),
        ([reading(365, 52, point="3"), reading(0, 32, point="4")], [("level", 20)]),
        ([reading(14 * n, 33 + n) for n in range(20)], [("level", 19)]),
        ([reading(365, 45, floor=10), reading(0, 42, floor=6, splitter=True)], []),
        ([reading(365, 79), reading(0, 55)], []),
        ([reading(365, 50), reading(2, 50), reading(1, 35), reading(0, 49)], []),
    ],
)
def test_each_point_is_held_against_its_best_round(points, found):
    assert [(each.what, each.by_db) for each in trends.declines(points, "7E")] == found


def covered(db, register):
    with connected(db, create=True) as connection:
        found = coverage(connection, SITE, register, T0)
    return {room.room: room for room in found.wards[0].rooms}, {item.title.en: item for item in found.checklist}


def test_the_map_and_the_checklist_state_what_fails_and_what_was_not_covered(sqlite):
    rooms, items = covered(sqlite, Register(surveys=[*WEEK, reading(3, 75, "702"), reading(400, 45, "703")]))
    assert [room.condition for room in rooms.values()] == ["poor", "too_strong", "unknown", "unknown", "unknown"]
    assert (rooms["701"].figures, rooms["703"].figures) == ("21 / -", "(45) / -")
    survey, reception = items["Yearly survey of every room"], items["Reception in the rooms"]
    assert not survey.met and "2 of 5 rooms surveyed within the year (not 703, 704, 705)" in survey.detail.en
    assert not reception.met and reception.detail.en.startswith("poor: 7E 701; too strong: 7E 702")


def test_a_hospital_surveyed_in_full_passes(sqlite):
    points = [reading(9, 45, room.id, ward=ward.id) for ward in SITE.wards for room in ward.rooms]
    _, items = covered(sqlite, Register(surveys=points))
    assert items["Yearly survey of every room"].met and items["Reception in the rooms"].met


def test_confirmations_say_who_and_when_and_lapse_after_a_year(sqlite):
    ward = Timeline().do(0, "confirm_duty", duty="manager", text="Sato", role="committee", by="chair")
    ward.do(0, "confirm_duty", duty="emergency", text="binder 3", on="2025-01-05")
    ward.do(0, "confirm_duty", duty="hearing", text="toilet", ward="7E")
    with pytest.raises(InputError, match="may not"):
        ward.do(0, "confirm_duty", duty="manager", text="me", role="nurse")
    _, items = covered(sqlite, ward.engine.register)
    manager, emergency, hearing = (
        items[n] for n in ("A named radio manager", "An emergency procedure", "Hearings of ward staff")
    )
    assert (manager.met, manager.detail.en) == (True, "Sato (confirmed by chair on 2026-04-01)")
    assert (emergency.met, "over a year ago" in emergency.detail.en) == (False, True)
    assert (hearing.met, "6階西: not recorded" in hearing.detail.en) == (False, True)


def problems(register, work=(), now=T0):
    return finder.find(SITE, lambda ward: History(ward, now), register, work, now).problems


def test_too_strong_and_declining_rooms_are_problems():
    found = problems(Register(surveys=[reading(3, 75), reading(900, 52, "703"), reading(3, 33, "703")]))
    assert sorted((each.scope, each.likeliest) for each in found) == [("room", "antenna_system"), ("ward", "overload")]


def test_a_reported_dead_spot_is_surveyed_mended_and_verified_on_one_day():
    def survey(at, cn_db):
        point = {"room": "701号室", "ward": "7E", "point": "1", "date": str(TODAY), "stated_cn_db": cn_db}
        return ward.do(at, "record_survey", points=[point], repeats=True).engine.register

    ward = Timeline().do(0, "report_dead_spot", role="nurse", by="nao", ward="7E", place="701-2")
    assert [each.evidence[0].en[:31] for each in problems(survey(1, 41))] == ["nao reported dropouts at 701 on"]
    (problem,) = problems(survey(2, 19))
    remedy = RecordRemedy(problem=problem.id, about=problem.outline, remedy="an antenna")
    ward.do(60, **remedy.model_dump(mode="json"))
    work = [Done(T0 + 60, "kim", remedy)]
    assert problems(ward.engine.register, work, T0 + 70)[0].state == "too_early"
    assert standings(survey(80, 44).surveys, "7E")["701"].grade == "excellent"
    assert problems(ward.engine.register, work, T0 + 90)[0].state == "fixed"
    assert problems(survey(99, 20), work, T0 + 100)[0].state == "not_fixed"


def test_a_second_sheet_of_the_day_erases_a_failure_only_as_a_correction():
    def grade_after(cn_db, **how):
        point = {"room": "701-2", "ward": "7E", "date": str(TODAY), "stated_cn_db": cn_db}
        surveys = ward.do(0, "record_survey", points=[point], **how).engine.register.surveys
        return len(surveys), standings(surveys, "7E")["701"].grade

    ward = Timeline()
    assert [grade_after(15), grade_after(15), grade_after(42), grade_after(42, corrects=True)] == [
        (1, "poor"),
        (1, "poor"),
        (2, "poor"),
        (1, "excellent"),
    ]
