import pytest

from tests.support.ward import SITE, SITE_TOML, T0, Timeline, event
from triage.events import parse_event
from triage.site import parse_site
from triage.text import InputError


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"kind": "explosion"}, "kind: should be one of"),
        ({"state": "begin"}, "state: Input should be 'start' or 'end'"),
        ({"channel": "six"}, "channel: Input should be a valid integer"),
        ({"channel": None}, "channel or bed"),
        ({"at": "yesterday"}, "at: Input should be a valid datetime"),
        ({"at": "0001-01-01T00:00:00"}, "at: the year"),
        ({"id": ""}, "id: String should have at least 1"),
        ({"receiver": "rx-9"}, "receiver: 'rx-9' is not in the site file"),
        ({"kind": "away"}, "until: Field required"),
        ({"kind": "levels", "level_dbuv": {"6002": float("nan")}}, "level_dbuv.6002"),
        ({"kind": "levels", "noise_dbuv": {"7": 5}}, "noise_dbuv.7"),
    ],
)
def test_a_bad_event_names_the_field_and_the_cause(change, reason):
    with pytest.raises(InputError, match=reason):
        parse_event(event(0, "signal_loss", 6002, "start") | change, SITE)


def test_an_odd_text_is_cleaned_and_never_costs_the_alarm():
    ward = Timeline().at(0, "other", 6002, "start", text="\x1b[2J" + "x" * 500, colour="unknown field").until(10)
    assert ward.alarm.text == "[2J" + "x" * 196


def test_a_time_without_an_offset_is_the_sites():
    ward = Timeline().arrives(0, event(0, "battery_low", 6002, "start") | {"at": "2026-04-01T08:59:58"})
    assert ward.alarm.started_at == T0 - 2


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("Asia/Tokyo", "Tokyo", "site.timezone: unknown time zone"),
        ("silent_after_s", "silent_after", r"receivers\[0\].silent_after: Extra inputs"),
        ('ward = "6W"', 'ward = "9X"', "receivers: ward '9X' is not in this file"),
        ('"702-1"', '"701-1"', "beds of ward 7E: '701-1' is listed 2 times"),
        ("channel = 6002", "channel = 6999", "class A has no channel 6999"),
        ("[site]", "[site", "not valid TOML"),
    ],
)
def test_a_bad_site_file_names_the_field_and_the_cause(old, new, reason):
    with pytest.raises(InputError, match=reason):
        parse_site(SITE_TOML.replace(old, new))


def test_a_site_can_change_one_default_and_keep_the_rest():
    ward = Timeline(SITE_TOML + "[alarms.kinds.signal_loss]\ndelay_s = 3\n").at(0, "signal_loss", 6002, "start")
    assert (ward.until(3).alarm.priority, ward.until(120).alarm.priority) == ("medium", "high")
