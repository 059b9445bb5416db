"""The antenna plant: its tree, its checks, and the part that triage and problems name."""

from datetime import date

import pytest

from tests.support.ward import BEDS, SITE_TOML, Timeline
from triage.problems import finder, telling
from triage.problems.history import History
from triage.radio.plant.checks import check
from triage.radio.register import Register
from triage.radio.surveys.points import Point
from triage.site import Ward, parse_site
from triage.text import InputError

SOUND = {"installed": 2024, "noise_cm": 50, "metal_cm": 30, "spacing_m": 7, "gain_db": 0}


def ward_with(**changes):
    """Eight rooms with a whip each, in pairs on boosters B1 to B4, which combiners K1, K2 and K join."""
    parts = {f"A{n}": SOUND | {"place": f"90{n}", "feeds": f"B{(n + 1) // 2}"} for n in range(1, 9)}
    for n in range(1, 5):
        parts[f"B{n}"] = {
            "kind": "booster",
            "feeds": f"K{(n + 1) // 2}",
            "power": "monitor",
            "gain_db": 20,
            "installed": 2024,
        }
    for name, feeds in (("K1", "K"), ("K2", "K"), ("K", None)):
        parts[name] = {"kind": "combiner", "feeds": feeds, "passes_dc": True, "gain_db": -4, "installed": 2024}
    rooms = [{"id": f"90{n}", "beds": [f"90{n}a", f"90{n}b"]} for n in range(1, 9)]
    plant = [{"id": name, **parts.get(name, {}), **changes.get(name, {})} for name in parts | changes]
    return Ward.model_validate({"id": "9", "name": "9", "rooms": rooms, "plant": plant})


def checked(ward, level=50):
    points = [Point(room.id, level, [5], "1", "9", date(2026, 1, 1)) for room in ward.rooms]
    return check(ward, Register(surveys=points), 2026)


def test_a_plant_at_every_limit_has_no_finding_and_no_gap():
    result = checked(ward_with(K={"installed": 2016}))
    assert (result.findings, result.gaps) == ([], None)


@pytest.mark.parametrize(
    ("changes", "rule", "words"),
    [
        ({"B1": {"power": "mains"}}, "booster_power", "Booster B1 is on an ordinary outlet"),
        ({"K1": {"passes_dc": False}, "B2": {"power": "emergency"}}, "booster_dc", "combiner K1 does not pass"),
        ({"A1": {"feeds": "X"}, "X": {"kind": "combiner", "feeds": "B1"}}, "booster_position", "after combiner X"),
        ({"A1": {"spacing_m": 7.5}}, "spacing", "7.5 m"),
        ({"A1": {"type": "漏えい同軸", "reach_m": 5.5}}, "reach", "the limit is 5 m"),
        ({"A1": {"noise_cm": 49}}, "noise_distance", "49 cm"),
        ({"A1": {"metal_cm": 29}}, "metal_distance", "29 cm"),
        ({"A1": {"place": "廊下", "rooms": ["901", "902"]}}, "corridor", "for 901: A1"),
        ({"A1": {"place": "day room"}}, "no_antenna", "for 901."),
        ({"B3": {"installed": 2015}}, "age", "B3 (2015)"),
    ],
)
def test_each_rule_cites_its_source_and_says_what_to_do(changes, rule, words):
    (finding,) = checked(ward_with(**changes)).findings
    assert finding.rule == rule and words in finding.found.en
    assert finding.source.en.startswith(("Guide, appendix", "AIJ")) and finding.remedy.en in finding.message.en


def test_the_sum_is_of_powers_and_is_traced_back_through_the_gains():
    # 16 beds are 12.04 dB more than one, and a booster's four are 6.02 dB.
    assert checked(ward_with(), level=67.9).findings == []
    assert ["monitor would take in 80 dBµV" in f.found.en for f in checked(ward_with(), level=68).findings] == [True]
    (finding,) = checked(ward_with(B1={"gain_db": 0}, K1={"gain_db": -10}), level=60).findings
    assert (finding.parts, "take in 80 dBµV" in finding.found.en) == (["B1"], True)


def test_what_is_not_recorded_is_said_to_be_unchecked():
    gaps = check(parse_site(SITE_TOML).wards[0], Register(), 2026).gaps.en
    assert all(words in gaps for words in ("distance from metal (north, south)", "year (south)", "summed input"))


def test_distances_come_from_the_floor_plan():
    def findings(*parts):
        rooms = [{"id": "1", "beds": ["a"], "at": [[0, 0], [60, 80]], "antenna": "A"}]
        ward = Ward.model_validate(
            {"id": "9", "name": "9", "rooms": rooms, "antennas": parts, "plan": {"image": "x", "pixels_per_m": 10}}
        )
        return [(f.rule, f.found.en) for f in checked(ward).findings]

    assert findings({"id": "A", "type": "LCX", "at": [[0, 40], [60, 40]]}) == []
    assert findings({"id": "A", "type": "LCX", "at": [[0, 0], [60, 0]]}) == [
        ("reach", "1 is up to 8.0 m from antenna A; the limit is 5 m.")
    ]
    assert [rule for rule, _ in findings({"id": "A", "at": [30, 40]}, {"id": "B", "at": [90, 120]})] == ["spacing"]


@pytest.mark.parametrize(
    ("changes", "rooms", "part"),
    [
        ({}, ["903", "904"], "booster B2, which feeds 903, 904"),
        ({}, ["905", "908"], "combiner K2, which feeds 905 to 908"),
        ({}, ["901", "908"], "combiner K, which feeds 901 to 908"),
        (
            {"K2": {"feeds": "B9"}, "B9": {"kind": "booster", "feeds": "K"}},
            ["905", "908"],
            "booster B9, which feeds 905 to 908",
        ),
        ({"A1": {"rooms": ["903"]}}, ["903", "904"], "combiner K1, which feeds 901 to 904"),  # diversity
        ({"K1": {"feeds": None}}, ["901", "908"], None),
    ],
)
def test_the_part_that_rooms_share(changes, rooms, part):
    shared = ward_with(**changes).plant_with().shared_by(rooms)
    assert (shared and shared.en) == part


BOOSTED = SITE_TOML.replace(
    'antennas = [{ id = "north", type = "whip", installed = 2011 }]',
    'antennas = [{ id = "north" }, { id = "south", feeds = "B2" }]\nplant = [{ id = "B2", kind = "booster" }]',
)


def test_triage_and_problems_name_the_booster():
    south = list(BEDS)[4:]
    ward = Timeline(BOOSTED).levels(-100, 0).all(0, "start", south).levels(0, 60, dict.fromkeys(south, 12))
    assert ward.incident.cause == "antenna_system"
    assert ward.incident.suspects[0].en == "These rooms share booster B2, which feeds 703 to 705."
    points = [
        Point(r.id, 25 if r.antenna == "south" else 50, [6], "1", "7E", date(2026, 3, 1))
        for r in ward.site.wards[0].rooms
    ]
    now = ward.engine.now
    (problem,) = finder.find(ward.site, lambda each: History(each, now), Register(surveys=points), [], now).problems
    assert telling.place(problem).en == "Booster B2, which feeds 703 to 705"


@pytest.mark.parametrize(
    ("part", "words"),
    [
        ('feeds = "B3"', "“B3”, which is not recorded"),
        ('feeds = "B2"', "loop"),
        ('feeds = "north"', "cannot feed"),
        ('rooms = ["9"]', "no room"),
    ],
)
def test_a_record_that_is_no_tree_is_refused(part, words):
    with pytest.raises(InputError, match=words):
        parse_site(BOOSTED.replace('kind = "booster"', f'kind = "booster", {part}'))


def test_a_part_that_others_feed_cannot_be_removed_from_the_register():
    parts = [{"id": "B1", "kind": "booster"}, {"id": "north", "feeds": "B1"}]
    ward = Timeline().do(0, "record_plant", parts=[{"ward": "7階東病棟", "part": part} for part in parts])
    for name, words in (("B1", "not recorded"), ("south", "in the site file")):
        with pytest.raises(InputError, match=words):
            ward.do(1, "record_plant", remove=[("7E", name)])
    ward.do(1, "record_plant", remove=[("7E", "north")])
    assert ward.engine.register.plant(ward.site.wards[0]).parts["north"].installed == 2011
