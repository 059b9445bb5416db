import pytest

from gateway.simulator.sites import site_toml
from gateway.simulator.weeks import Standing
from tests.support.ward import BEDS, T0, event
from tests.support.weeks import SITE, day, events, of_places, replayed, search
from triage.engine import with_problems
from triage.engine.replay import Log
from triage.problems import telling
from triage.site import parse_site
from triage.times import DAY_S

WEAK_ROOM = Standing("7E", 20, rooms=("703",))
CRANE = Standing("7E", 60, channels=range(3000, 4000), hours=range(8, 17), weekdays=range(5))


@pytest.mark.parametrize("admissions", [True, False])
@pytest.mark.parametrize(("fault", "title"), [
    (WEAK_ROOM, "Room 703: Weak coverage in the room?"),
    (Standing("7E", 30, channels=(5005,)), "Channel 5005: Transmitter off or faulty?"),
    (Standing("7E", 20, rooms=("701", "702")), "Antenna north, which feeds 701, 702: Antenna system?"),
    (Standing("7E", 40, hours=(23, 0)), "The ward, in 23:00–01:00: Electrical noise?"),
    (Standing("7E", 60, rooms=("703",), hours=(19,)), "Room 703, in 19:00–20:00: Electrical noise?"),
    (Standing("7E", 24, hours=(19,), together=True, lasts_s=(900, 2_000)),
     "The ward, in 19:00–20:00: Electrical noise?"),
    (CRANE, "Band 3, in Mon–Fri; 08:00–17:00: Telecontrol on band 3"),
])  # fmt: skip
def test_each_kind_of_fault_is_one_problem(fault, title, admissions):
    found = of_places(search(events(fault, admissions=admissions)))
    assert [(telling.title(problem).en, problem.ongoing) for problem in found] == [(title, True)]


def test_healthy_wards_seldom_have_one_however_restless_their_patients():
    false = [each for seed in range(12) for each in of_places(search(events(seed=seed, restless_share=0.08)))]
    assert len(false) <= 0.25 * 12


def test_the_ratio_and_the_patients_are_those_that_were_staged():
    raws = events(Standing("7E", 12, rooms=("703",), lasts_s=(20, 60)), at_night=1, restless_share=0, unlikeness=0.3)
    (problem,) = of_places(search(raws))
    # Of 3 dips a day, log-uniform from 5 to 150 s, 73% last 10 to 120 s.
    assert problem.ratio == pytest.approx(1 + 12 / (3 * 0.73), rel=0.25)
    admitted = sum(raw["kind"] == "admit" and raw["bed"].startswith("703") for raw in raws)
    assert f"of {admitted} there" in problem.evidence[2].en
    assert sum(map(sum, problem.chart.days)) > 400 and len(problem.chart.days) == 29


def test_a_fault_that_ended_is_not_ongoing_and_one_that_began_late_is_dated():
    ended, began = Standing("7E", 25, rooms=("703",), until=day(14)), Standing("7E", 40, hours=(5,), since=day(15))
    found = {problem.scope: problem for problem in of_places(search(events(ended, began)))}
    assert (found["room"].ongoing, found["ward"].ongoing) == (False, True)
    assert (found["room"].last_at, found["ward"].first_at) == pytest.approx((day(14), day(15)), abs=2.5 * DAY_S)


@pytest.mark.parametrize(("kind", "first"), [("signal_loss", "body_shielding"), ("electrode_off", "electrode")])
def test_one_patient_is_one_witness_however_many_alarms(kind, first):
    raws = events(restless_share=0)
    latest = {raw["channel"]: raw for raw in raws if raw["kind"] in ("admit", "discharge")}
    last = min((raw for raw in latest.values() if raw["kind"] == "admit"), key=lambda raw: raw["at"])
    extra = [
        event(26 * DAY_S + 900 * n + lasts, kind, last["channel"], state, last["receiver"], bed=last["bed"])
        for n in range(180)
        for lasts, state in ((0, "start"), (30, "end"))
    ]
    others = [raw for raw in raws if raw["channel"] != last["channel"] or raw["at"] <= last["at"]]
    found = search(sorted(others + extra, key=lambda raw: raw["at"]))
    assert [(p.scope, p.beds, p.likeliest) for p in found.problems] == [("stay", [last["bed"]], first)]


def test_a_log_by_bed_alone_with_no_antennas_on_record_still_shows_a_branch():
    toml = site_toml().replace(', antenna = "east"', "").replace(', antenna = "west"', "")
    site, rooms = parse_site(toml), ("505", "506", "507", "508")
    raws = events(Standing("5N", 15, rooms=rooms), site=site, admissions=False)
    found = of_places(search([{k: v for k, v in raw.items() if k != "channel"} for raw in raws], site=site))
    assert [(problem.scope, tuple(problem.rooms)) for problem in found] == [("branch", rooms)]


def test_a_ward_that_is_bad_everywhere_stands_out_from_the_others():
    site = parse_site(site_toml())
    found = of_places(search(events(Standing("4S", 20), site=site, days=14), site=site))
    assert [(problem.ward, problem.scope, problem.hours) for problem in found if problem.ongoing] == [
        ("4S", "ward", [])
    ]


def test_a_room_that_fails_each_evening_is_found_though_nothing_else_is_in_the_log():
    raws = [
        event(n * DAY_S + 10 * 3_600 + 1_000 * turn + lasts, "signal_loss", None, state, bed="703-1")
        for n in range(50)
        for turn in range(3)
        for lasts, state in ((0, "start"), (40, "end"))
    ]
    assert [(p.scope, p.rooms, p.hours) for p in search(raws).problems] == [("room", ["703"], [19])]


def test_one_bad_afternoon_and_a_week_with_no_record_are_no_problems():
    raws = events(Standing("7E", 300, since=day(9), until=day(9.2)))
    recorded = [raw for raw in raws if "state" not in raw or not "2026-04-15" < raw["at"] < "2026-04-22"]
    assert of_places(search(recorded)) == []


def test_two_days_are_too_little_data():
    found = search(events(WEAK_ROOM, days=1.5))
    assert (of_places(found), [each.ward for each in found.too_little_data]) == ([], ["7E", "6W"])
    assert replayed([event(0, "admit", 6002, bed=BEDS[6002])])[1].problems == replayed([])[1].problems == []


def test_a_problem_keeps_its_id_as_data_grows():
    raws = events(WEAK_ROOM)
    assert len({of_places(search(raws, until=day(number)))[0].id for number in (12, 20, 28)}) == 1


def test_later_losses_in_a_bad_room_say_known_problem_and_are_likelier_to_be_its_doing():
    engine, found = replayed(events(WEAK_ROOM, days=16, outings=0.2, loose_leads=0.5))
    (problem,) = of_places(found)
    losses = [i for i in engine.changes.incidents.values() if i.reasons and not i.merged_into and len(i.rooms) == 1]
    early, late = (
        [i for i in losses if i.rooms == ["703"] and a < i.opened_at < b]
        for a, b in ((T0, day(1.5)), (day(14), day(17)))
    )
    assert ({i.problem for i in early}, {i.problem for i in late}) == ({None}, {problem.id})
    assert problem.id not in {i.problem for i in losses if i.rooms != ["703"]}
    shares = [sum(i.probabilities.get("weak_coverage", 0) for i in each) / len(each) for each in (early, late)]
    assert shares[1] > 1.5 * shares[0] and f"See known problem {problem.id}" in late[-1].actions


def test_a_replay_keeps_its_alarms_if_the_search_fails(monkeypatch):
    monkeypatch.setattr("triage.problems.finder.find", lambda *_: 1 / 0)
    (log := Log(SITE)).add(event(0, "battery_low", 6002, "start"))
    engine, found = with_problems.replay(SITE, log)
    assert (len(engine.changes.alarms), found.problems, list(engine.explainer.failures)) == (1, [], ["problems"])


def evenings(count, beds, lasts_s):
    return [
        event(n * DAY_S + 10 * 3_600 + 60 * turn + after, "signal_loss", None, state, bed=bed)
        for n in range(count)
        for turn, bed in enumerate(beds)
        for after, state in ((0, "start"), (lasts_s, "end"))
    ]


def by_bed(raws):
    return [{key: value for key, value in raw.items() if key != "channel"} for raw in raws]


def test_one_rooms_long_evening_losses_are_not_taken_for_the_wards():
    quiet = by_bed(events(admissions=False, dips=0, outings=0, at_night=1, occupancy=0.95, restless_share=0))
    found = of_places(search(sorted(quiet + evenings(28, ["703-1", "703-2"], 1_800), key=lambda raw: raw["at"])))
    assert [(problem.scope, problem.rooms, problem.hours) for problem in found] == [("room", ["703"], [19])]


def test_beds_that_the_site_file_lacks_are_rooms_by_themselves():
    raws = [raw | {"bed": "X" + raw["bed"]} for raw in by_bed(events(WEAK_ROOM, admissions=False))]
    assert sorted(problem.rooms for problem in of_places(search(raws))) == [["X703-1"], ["X703-2"]]
