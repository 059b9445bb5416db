from datetime import date

import pytest

from gateway.simulator import monitor, stories
from gateway.simulator.sites import site_toml
from tests.support.ward import T0, event
from tests.support.weeks import replayed
from triage.commands import CloseProblem, RecordRemedy
from triage.problems import finder
from triage.problems.follow_up import Done
from triage.problems.history import History
from triage.problems.level_hours import WHOLE_WARD, LevelHour
from triage.radio.register import Register
from triage.radio.surveys.points import Point
from triage.site import parse_site
from triage.times import HOUR_S

SITE = parse_site(site_toml())
ROOMS = [room.id for room in SITE.wards[0].rooms]
CHANNELS = dict(zip(ROOMS, (6002, 6005, 6016, 6022, 5002, 5005, 5016, 5022), strict=True))
GOOD, FIRST_HOUR = [52] * 8, int(T0 // HOUR_S)


def half_hour(levels_at, floor=8):
    raws = [event(0, "admit", channel, receiver="rx-5n", bed=f"{room}-1") for room, channel in CHANNELS.items()]
    for at in range(0, 1_800, 5):
        levels = dict(zip(map(str, CHANNELS.values()), levels_at(at), strict=True))
        raws.append(event(at, "levels", receiver="rx-5n", level_dbuv=levels, noise_dbuv={"5": floor, "6": floor}))
    return [(p.scope, p.rooms, p.likeliest) for p in replayed(raws, SITE)[1].problems]


@pytest.mark.parametrize(("levels", "floor", "expected"), [
    (GOOD, 8, []),
    ([82] * 8, 38, []),  # a meter that reads 30 dB high
    ([52, 52, 37, 52, 52, 52, 52, 52], 8, [("room", ["503"], "weak_coverage")]),
    ([33, 35, 31, 34, 52, 50, 51, 49], 8, [("branch", ROOMS[:4], "antenna_system")]),
    ([33, 35, 31, 34, 30, 41, 28, 33], 8, [("ward", [], "antenna_system")]),
    ([25, 29, 33, 37, 42, 46, 50, 55], 8, [("ward", ROOMS[:4], "weak_coverage")]),
    (GOOD, 30, [("ward", [], "broadband_noise")]),
    ([72] * 8, 8, [("ward", [], "overload")]),  # 72 + 10 log 8 = 81
    ([70] * 8, 8, []),
])  # fmt: skip
def test_half_an_hour_of_levels_shows_a_standing_fault_before_any_alarm(levels, floor, expected):
    assert half_hour(lambda _: levels, floor) == expected


@pytest.mark.parametrize(("dip", "expected"), [
    (lambda at: 34 * (at % 600 in (300, 305, 310)), [("room", ["501"], "fading")]),
    (lambda at: 34 * (at % 600 == 300), []),  # passing fades
    (lambda at: max(0, 36 - abs(at % 600 - 300) / 3), []),  # walks
])  # fmt: skip
def test_only_sudden_dips_of_a_good_room_are_fading(dip, expected):
    assert half_hour(lambda at: [52 - dip(at), *GOOD[1:]]) == expected


@pytest.mark.parametrize(("fault", "scopes"), [("corridor_antenna", ["room"]), ("toilet", []), ("battery", [])])
def test_the_radio_simulators_weak_room_is_a_problem_and_its_ward_life_is_not(fault, scopes):
    steps = monitor.run(stories.scenario(SITE, [fault], 3, 1_800), T0, 10, "sim")
    assert [p.scope for p in replayed([raw for step in steps for raw in step], SITE)[1].problems] == scopes


def of_hours(count, level=lambda hour, room: 52, floor=lambda hour: 8, *work, surveys=()):
    rows = []
    for hour in range(count):
        rows.append(LevelHour("5N", FIRST_HOUR + hour, WHOLE_WARD, 0, 60, 60 * 61, 60 * floor(hour), HOUR_S))
        for room, channel in CHANNELS.items():
            dbuv, cn = level(hour, room), level(hour, room) - floor(hour)
            rows.append(
                LevelHour(
                    "5N",
                    FIRST_HOUR + hour,
                    room,
                    channel,
                    60,
                    60 * dbuv,
                    60 * floor(hour),
                    HOUR_S,
                    60 * (cn >= 30),
                    2 * (cn < 30),
                )
            )
    until = T0 + count * HOUR_S - 1
    return finder.find(
        SITE, lambda w: History(w, until, levels=rows * (w.id == "5N")), Register(surveys=list(surveys)), work, until
    ).problems


def test_a_patient_who_lies_on_the_lead_for_hours_does_not_condemn_a_good_room():
    assert of_hours(48, lambda hour, room: 25 if hour > 42 and room == "503" else 52) == []


def test_a_branch_that_fails_is_a_problem_within_the_hour():
    (problem,) = of_hours(48, lambda hour, room: 25 if hour == 47 and room in ROOMS[4:] else 52)
    assert (problem.scope, problem.cause, problem.first_at) == ("branch", "antenna_system", T0 + 47 * HOUR_S)


def test_a_floor_that_rises_each_evening_has_its_hours():
    (problem,) = of_hours(5 * 24, floor=lambda hour: 22 if (9 + hour) % 24 in (18, 19) else 8)
    assert (problem.cause, problem.hours) == ("broadband_noise", [18, 19])


def test_a_branch_that_sinks_over_weeks_is_a_problem_while_it_is_still_good():
    (problem,) = of_hours(30 * 24, lambda hour, room: 55 - hour / 60 * (room in ROOMS[:4]))
    assert (problem.scope, problem.cause, "from 45 to 37 dB" in problem.evidence[0].en) == (
        "branch",
        "antenna_system",
        True,
    )


def test_a_poor_survey_is_a_problem_until_levels_show_otherwise():
    poor = Point("503", 31, [8], "1", "5N", date(2026, 3, 20))
    assert [(p.rooms, p.cause) for p in of_hours(0, surveys=[poor])] == [(["503"], "weak_coverage")]
    assert of_hours(2, surveys=[poor]) == []


@pytest.mark.parametrize(("after_dbuv", "hours", "state", "words"), [
    (50, 3, "too_early", "C/N: 20 dB before; 42 dB since"),
    (50, 30, "fixed", "48.0 (40.2 to 56.9) before; 0.0 (0.0 to 2.4) since"),
    (31, 3, "not_fixed", "23 dB since"),
])  # fmt: skip
def test_levels_and_the_fade_count_judge_a_remedy(after_dbuv, hours, state, words):
    def level(hour, room):
        return 52 if room != "503" else 28 if hour < 48 else after_dbuv

    (before,) = of_hours(48, level)
    done = Done(T0 + 48 * HOUR_S, "kim", RecordRemedy(problem=before.id, about=before.outline, remedy="an antenna"))
    (after,) = of_hours(48 + hours, level, lambda _: 8, done)
    assert (after.id, after.state, words in after.watch.figures[0].en) == (before.id, state, True)


def test_a_closed_room_whose_level_falls_again_reopens():
    def level(hour, room):
        return 28 if room == "503" and not 48 <= hour < 100 else 52

    (before,) = of_hours(48, level)
    closing = CloseProblem(problem=before.id, about=before.outline, cause="weak_coverage", remedy="an antenna")
    states = [of_hours(n, level, lambda _: 8, Done(T0 + 48 * HOUR_S, "kim", closing))[0].state for n in (90, 130)]
    assert states == ["closed", "reopened"]


def test_an_evening_lamp_does_not_hide_a_dead_booster_nor_look_like_one():
    def floor(hour):
        return 26 if (9 + hour) % 24 == 19 else 8

    assert [problem.cause for problem in of_hours(4 * 24 + 11, floor=floor)] == ["broadband_noise"]
    both = of_hours(5 * 24, lambda hour, _: 30 if hour > 110 else 52, floor)
    assert sorted((p.cause, p.hours) for p in both) == [("antenna_system", []), ("broadband_noise", [19])]


def test_a_meter_that_reads_high_does_not_turn_a_dead_booster_into_noise():
    assert [p.cause for p in of_hours(12, lambda hour, _: 66 if hour < 10 else 43, lambda _: 22)] == ["antenna_system"]


def test_a_room_that_is_better_but_still_poor_is_not_fixed_when_its_branch_fails_too():
    def level(hour, room):
        return (30 if room == "503" else 52) if hour < 48 else 34 if room in ROOMS[:4] else 52

    (before,) = of_hours(48, level)
    done = Done(T0 + 48 * HOUR_S, "kim", RecordRemedy(problem=before.id, about=before.outline, remedy="an antenna"))
    assert {p.scope: p.state for p in of_hours(80, level, lambda _: 8, done)} == {"room": "not_fixed", "branch": "open"}


@pytest.mark.parametrize(("floor_after", "state"), [(8, "fixed"), (25, "not_fixed")])
def test_the_floor_judges_a_remedy_where_nobody_is_admitted(floor_after, state):
    def search(count, *work):
        floors = [8] * 30 + [25] * 30 + [floor_after] * 30
        rows = [LevelHour("5N", FIRST_HOUR + n, WHOLE_WARD, 0, 1, 61, floors[n], HOUR_S) for n in range(count)]
        until = T0 + count * HOUR_S - 1
        return finder.find(
            SITE, lambda w: History(w, until, levels=rows * (w.id == "5N")), Register(), work, until
        ).problems

    (before,) = search(60)
    done = Done(T0 + 60 * HOUR_S, "kim", RecordRemedy(problem=before.id, about=before.outline, remedy="moved the lamp"))
    assert [problem.state for problem in search(90, done)] == [state]
