"""Wards' names, JEITA's further fields, and foreign carriers."""

from datetime import date

import pytest

from tests.support.ward import SITE, SITE_TOML
from triage.place_names import WardNames
from triage.radio import foreign, rules
from triage.radio.channels import CHANNELS, channels_in
from triage.radio.register import Barred, Register, Registered
from triage.site import parse_site

NAMES = WardNames(
    {
        "a": ["7階東"],
        "b": ["7階西病棟"],
        "c": ["17階東"],
        "d": ["別館7階東"],
        "e": ["ICU"],
        "f": ["第2病棟"],
        "g": ["2階"],
    }
)


@pytest.mark.parametrize(
    ("place", "ward"),
    [
        *(
            (name, "a")
            for name in (
                "７階東側病棟 LX",
                "東7",
                "7F東",
                "七階東病棟(DS)",
                "7th floor East",
                "7E",
                "7 東",
                "7東病棟LX",
            )
        ),
        *[("7西", "b"), ("十七階東", "c"), ("別館 7F 東", "d"), ("icu 1", "e"), ("第二病棟", "f"), ("2F", "g")],
        *(
            (name, None)
            for name in (
                "7階",
                "NICU",
                "病棟",
                "",
                "7階東西",
                "8階東",
                "7階東側GCU",
                "2階 東病棟",
                "2 号館 3階",
                "7階東(別館)",
                "7階東/7階西",
                "B2F",
            )
        ),
    ],
)
def test_wards_as_hospitals_spell_them(place, ward):
    assert NAMES.find(place) == ward


def found(*entries, site=SITE):
    return [(breach.rule, breach.message.en) for breach in rules.check(entries, None, site)]


def test_a_place_that_matches_no_ward_is_said_so():
    ((rule, message),) = found(Registered(6002, "A", 2, "annex"))
    assert rule == "unknown_place" and "“annex” matches no ward" in message


def test_both_victims_of_a_pair_are_named():
    breaches = rules.check([Registered(channel) for channel in (4030, 4033, 4036, 4039)])
    assert [breach.victims for breach in breaches] == [(4030, 4036), (4033, 4039)]
    assert "2×4033−4036 falls on 4030" in breaches[0].message.en and "2×4036−4033 on 4039" in breaches[1].message.en


def test_wide_classes_are_suggested_consecutively():
    assert [entry.channel for entry in rules.suggest(Register(), SITE, SITE.wards[0], "C", 4)] == [
        1003,
        1007,
        1011,
        1015,
    ]


def test_another_zones_channel_needs_consent_and_channel_ids_everywhere():
    guest, own = Registered(6008, "A", 2, "7E", channel_id=True, consent="Sato"), Registered(5002, "A", 2, "7E")
    assert "not recorded for 5002" in found(guest, own)[0][1]
    own.channel_id = True
    assert found(guest, own) == []
    guest.consent = ""
    assert [rule for rule, _ in found(guest, own)] == ["out_of_zone"]


def test_the_earlier_contract_keeps_a_reserved_channel_and_old_transmitters_are_named():
    claims = [
        Registered(2003, "C", None, place, reserved=True, contract=date(2026, month, 1))
        for place, month in (("7E", 5), ("6W", 2))
    ]
    assert "keeps it: 6W" in found(*claims)[0][1]
    assert [rule for rule, _ in found(Registered(6002, "A", 2, "7E", old_spurious=True))] == ["old_spurious"]


@pytest.mark.parametrize(("near", "expected"), [("", []), ('near = ["annex"]', ["zone_band"])])
def test_buildings_under_20_m_apart_are_one_floor(near, expected):
    toml = SITE_TOML.replace("floor = 7", 'floor = 7\nbuilding = "main"').replace(
        "floor = 6", 'floor = 7\nbuilding = "annex"'
    )
    site = parse_site(f'{toml}\n[[buildings]]\nid = "main"\n{near}')
    assert [
        rule for rule, _ in found(Registered(6002, "A", 2, "7E"), Registered(6008, "A", 4, "6W"), site=site)
    ] == expected


def trace(carriers, floors=()):
    floors = dict.fromkeys(range(1, 7), 5) | dict(floors)
    return {channel: floors[channel // 1000] + 2 for channel in CHANNELS["A"]} | carriers, floors


def test_a_scan_holds_each_sweeps_peaks_and_leaves_out_our_own():
    register = Register([Registered(6002), Registered(6005, reserved=True)])
    traces = [trace({6002: 60, 6003: 21, 6001: 21, 3010: 30}), trace({6002: 60, 6005: 25, 5040: 14}), trace({})]
    assert [each.channels for each in foreign.scan(traces, register, ours_off=False, calibrated=True).carriers] == [
        [3010],
        [6005],
    ]
    off = foreign.scan(traces, register, ours_off=True, calibrated=True)
    assert [(each.channels, each.ours) for each in off.carriers] == [([3010], []), ([6002], [6002]), ([6005], [6005])]


def test_a_raised_band_is_barred_but_noise_everywhere_bars_nothing():
    bars = foreign.scan([trace({5002: 30}, {6: 17})], Register(), ours_off=True, calibrated=False).bars
    assert bars == dict.fromkeys(channels_in("6001～6080"), "noise") | {5002: "foreign"}
    register = Register(barred=[Barred(channel, reason, 0, "kim") for channel, reason in bars.items()])
    assert rules.suggest(register, SITE, SITE.wards[0], "A", 1)[0].channel == 5005
    loud = [trace({}, dict.fromkeys(range(1, 7), 25))]
    everywhere = foreign.scan(loud, Register(), ours_off=True, calibrated=True)
    assert (len(everywhere.floors), everywhere.bars) == (6, {})
    assert foreign.scan(loud, Register(), ours_off=True, calibrated=False).floors == []
