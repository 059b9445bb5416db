import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.ward import BEDS, SITE, Timeline
from triage.radio import devices, rules
from triage.radio.channels import CENTRE_HZ, CHANNELS, band, channel_at, mixing_pairs, occupied
from triage.radio.devices import Device
from triage.radio.register import Barred, Register, Registered
from triage.radio.surveys.points import Point
from triage.radio.zones import look_up, zone_channels
from triage.text import InputError

WARD = SITE.wards[0]


def test_channel_counts_frequencies_and_ranges():
    assert [len(channels) for channels in CHANNELS.values()] == [480, 234, 114, 54, 12, 12]
    assert (CENTRE_HZ[1001], CENTRE_HZ[6080], channel_at(429.2551e6), channel_at(430e6)) == (
        420_050_000,
        449_662_500,
        3001,
        None,
    )
    assert (occupied(1003, "C"), occupied(1061, "E")) == ((1001, 1005), (1041, 1080))
    assert look_up("４４８.６８７５ MHz")[0].en == look_up("6002")[0].en == "6002, class A, 448.6875 MHz; zone 2 (red)"


def test_1022_and_1024_hit_1020_and_1026():
    assert [c for c in CHANNELS["A"] if mixing_pairs(c, [1022, 1024])] == [1020, 1026]


@pytest.mark.parametrize("channel_class", ["A", "B"])
@pytest.mark.parametrize("zone", range(1, 11))
def test_no_zones_list_breaks_a_rule(channel_class, zone):
    entries = [Registered(channel, channel_class, zone) for channel in zone_channels(channel_class, zone)]
    assert {breach.rule for breach in rules.check(entries)} <= {"band3", "telecontrol", "licensed_station"}


@pytest.mark.parametrize(
    ("entries", "expected"),
    [
        ([(1002, "C")], [("invalid_channel", "error", (1002,))]),
        ([(6002, "A", 2, "x"), (6002, "A", None, "y")], [("duplicate", "error", (6002,))]),
        ([(1003, "C"), (1007, "C")], []),
        ([(1003, "C"), (1005, "D")], [("overlap", "error", (1003, 1005))]),
        ([(1002, "A"), (1050, "B")], [("mixed_classes", "error", (1002, 1050))]),
        ([(2021, "BAN"), (2101, "E")], [("ban_band", "error", (2021, 2101))]),
        ([(6008, "A", 2)], [("out_of_zone", "warning", (6008,))]),
        ([(3002, "A", 2)], [("band3", "warning", (3002,)), ("telecontrol", "warning", (3002,))]),
        ([(1027, "C")], [("licensed_station", "warning", (1027,))]),
        ([(1020,), (1022,), (1024,)], [("intermodulation", "warning", (1020, 1022, 1024))]),
        ([(1020, "A", 9, "x"), (1022, "A", 2, "y"), (1024, "A", 6, "z")], []),
        ([(4003, "C", 2, "7E"), (4007, "C", 2, "7E"), (4011, "C", 2, "7E")], []),
        ([(4008, "A", 4, "7F East")], [("out_of_zone", "warning", (4008,))]),
        ([(4008, "A", None, "東7病棟")], [("out_of_zone", "warning", (4008,))]),
        ([(4008, "A", 4, "6W", "7E")], [("out_of_zone", "warning", (4008,))]),
        ([(6001, "A", 1, "x"), (6002, "A", 2, "x")], [("adjacent", "warning", (6001, 6002))]),
        (
            [(6002, "A", 2, "7E"), (6008, "A", 4, "7階東側病棟 LX")],
            [("zone_band", "warning", (6002, 6008)), ("out_of_zone", "warning", (6008,))],
        ),
    ],
)
def test_each_rule(entries, expected):
    breaches = rules.check([Registered(*entry) for entry in entries], None, SITE)
    assert [(b.rule, b.severity, b.channels) for b in breaches if b.rule != "unknown_place"] == expected


def test_suggestions_go_by_band_then_by_conditional_use():
    register = Register([Registered(6002, "A", 2, "7E")], barred=[Barred(6005, "neighbour", 0, "kim")])
    assert [e.channel for e in rules.suggest(register, SITE, WARD, "A", 9)] == [
        6016,
        6022,
        6043,
        6050,
        6055,
        6073,
        6018,
        6065,
        5002,
    ]
    assert [entry.channel for entry in rules.suggest(register, SITE, WARD, "E", 2)] == [2021, 2061]


ENTRIES = st.sampled_from([(channel, name) for name, channels in CHANNELS.items() for channel in channels])


@settings(max_examples=60)
@given(
    st.lists(st.tuples(ENTRIES, st.sampled_from([2, 4])), max_size=25),
    st.sets(st.sampled_from(CHANNELS["A"]), max_size=40),
    st.sampled_from(list(CHANNELS)),
)
def test_suggested_channels_never_add_an_error(table, barred, channel_class):
    entries = [Registered(channel, name, zone, {2: "7E", 4: "6W"}[zone]) for (channel, name), zone in table]
    register = Register(entries, barred=[Barred(channel, "neighbour", 0, "kim") for channel in barred])
    chosen = rules.suggest(register, SITE, WARD, channel_class, 15)
    before, after = (
        [b for b in rules.check(t, register, SITE) if b.severity == "error"] for t in (entries, entries + chosen)
    )
    assert after == before
    for entry in chosen:
        near = [e.channel for e in entries + chosen if e.zone == 2 and band(e.channel) == band(entry.channel)]
        assert channel_class not in ("A", "B") or not mixing_pairs(entry.channel, near)
        assert not barred.intersection(rules.covered(entry))


@pytest.mark.parametrize(("level", "grade"), [(40.1, "poor"), (40.2, "good"), (50.1, "good"), (50.2, "excellent")])
def test_each_boundary_of_the_survey_grades(level, grade):
    assert Point("701", level, [5, 10.2, 7]).grade == grade


@pytest.mark.parametrize(
    ("level", "splitter", "ok"), [(70, False, True), (70.1, False, False), (66, True, True), (66.1, True, False)]
)
def test_each_boundary_of_the_highest_level(level, splitter, ok):
    assert Point("701", level, [5], splitter=splitter).level_ok is ok


@pytest.mark.parametrize(
    ("device", "fault"),
    [
        (("A", 448.6875, 8.5, 1), None),
        (("A", 448.69, 8.5, 1), "not a channel"),
        (("B", 420.0625, 16.1, 1), "bandwidth"),
        (("E", 420.3, 320, 10), None),
        (("BAN", 420.3, 230, 0.11), "power"),
        (("MICS", 402.15, 300, 0.025), None),
        (("MICS", 402.1, 300, 0.025), "outside 402–405"),
        (("MITS", 403.65, 300, 0.0001), None),
        (("MEDS", 401.1, 100, 0.025, True), None),
        (("MEDS", 401.09, 100, 0.025, True), "outside"),
        (("MEDS", 405.5, 100, 0.00026, False), "needs carrier sense"),
        (("MEDS", 405.5, 100, 0.00025, False, 3.6, 100), None),
        (("MEDS", 405.5, 100, 0.00025, False, 3.6, 101), "100 bursts"),
        (("C", 420.075, 16, 1), "must be over 16 kHz"),
        (("C", 420.075, 16.1, 1), None),
        (("BAN", 420.3, 64, 0.1), "must be over 64 kHz"),
        (("C", 420.075, None, 1), "bandwidth_khz is missing"),
    ],
)
def test_devices_against_their_limits(device, fault):
    assert [fault in found.en for found in devices.faults(Device("x", *device))] == [True] * bool(fault)


def test_the_carrier_sense_level():
    assert Device("x", "MEDS", 401.5, 100, gain_dbi=2).carrier_sense_dbm == -98


def second_person(ward, at, number):
    ward.do(at, "confirm_change", by="rin", role="nurse", proposal=number)
    return [(e.channel, e.lent_to, e.loaner_for) for e in ward.engine.register.transmitters]


def test_a_change_of_channel_needs_a_second_person_and_may_not_add_an_error():
    ward, new = Timeline(), {"channel": 6005, "zone": 2, "place": "7E"}
    with pytest.raises(InputError, match="already registered to 7E"):
        ward.do(0, "propose_change", change={"kind": "add", "entries": [new | {"channel": 6002}]})
    ward.do(0, "propose_change", change={"kind": "change", "channel": 6002, "entries": [new]})
    with pytest.raises(InputError, match="a second person must confirm, not kim"):
        ward.do(1, "confirm_change", proposal="1")
    assert ward.engine.register.transmitters[0].channel == 6002
    assert second_person(ward, 2, "1") == [(6005, None, None)]


def test_loans_and_loaners_are_recorded_and_returned():
    ward, tables = Timeline(), []
    for number, change in enumerate(
        (
            {"kind": "lend", "channel": 6002, "lend_to": "6W"},
            {"kind": "return", "channel": 6002},
            {"kind": "loaner", "channel": 6002, "entries": [{"channel": 6016, "place": "7E"}]},
            {"kind": "return", "channel": 6016},
        ),
        1,
    ):
        tables.append(second_person(ward.do(0, "propose_change", change=change), 0, str(number)))
    home = (6002, None, None)
    assert tables == [[(6002, "6W", None)], [home], [(6016, None, 6002), home], [home]]


def test_triage_cites_the_register_as_it_stood_at_the_time():
    ward = Timeline().at(0, "signal_loss", 6002, "start").do(100, "bar", channels=[6002], reason="neighbour")
    ward.at(200, "signal_loss", 6002, "end").spell(900, 1_000)
    earlier, later = ([suspect.en for suspect in incident.suspects] for incident in ward.incidents)
    assert earlier == ["6002 is registered to 7E."] and later == [
        *earlier,
        "6002 is barred for a neighbouring hospital.",
    ]
    assert [incident.risks for incident in ward.incidents] == [[], ["co_channel_external"]]


def test_a_known_dead_zone_informs_triage_and_the_nurse():
    points = [
        {"date": "2026-03-01", "room": room, "level_dbuv": 30, "floors_dbuv": [6], "ward": "7階東"}
        for room in ("701", "トイレ")
    ]
    ward = Timeline().do(0, "record_survey", points=points).spell(10, 60)
    unsurveyed = Timeline().spell(10, 60).incident.probabilities.get("weak_coverage", 0.005)
    assert ward.incident.probabilities["weak_coverage"] > 2 * unsurveyed
    assert [s.en[:28] for s in ward.incident.suspects[1:]] == [
        "Room 701 is a known dead zon",
        "Look first in the known dead",
    ]


def test_only_devices_that_are_near_and_could_be_to_blame_are_suspects():
    listed = [
        ("lamp", "noise", "6W"),
        ("far lamp", "noise", "annex"),
        ("sensor", "telecontrol", "7E"),
        ("implant", "MEDS", "7E"),
    ]
    ward = Timeline().do(
        -200, "record_devices", devices=[dict(zip(("name", "system", "place"), d, strict=True)) for d in listed]
    )
    ward.levels(-100, 0).all(0, "start", BEDS).levels(0, 30, floor=40)
    assert [suspect.en for suspect in ward.incident.suspects] == ["Suspect nearby: lamp at 6W."]
