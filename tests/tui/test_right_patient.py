"""The station never acts on, or hides, the wrong patient."""

import re

import pytest
from textual.events import Key

from broker.session import Session
from tests.central.test_delivery import exported
from tests.support.live import Live, until
from tests.support.screen import screen_of
from tests.support.ward import SITE, SITE_TOML, T0, event
from triage.site import parse_site
from triage.times import iso


def ward_of(names):
    rooms = ", ".join(f'{{ id = "{name}", beds = ["{name}"] }}' for name in names)
    return parse_site(re.sub(r"(?s)rooms = \[\n.*?\n\]", f"rooms = [{rooms}]", SITE_TOML, count=1))


def done(db):
    return [(row["action"], row["detail"].get("bed")) for row in exported(db, "audit")]


async def test_a_bed_is_chosen_by_its_name_and_never_by_its_row(address, sqlite):
    site = ward_of(names := [*map(str, range(1, 14)), "120"])
    async with Live(address, sqlite, site) as live, screen_of(Session(site, address, "nao", "nurse")) as screen:
        await live.probe.send(*(event(0, "admit", bed=name) for name in names))
        await screen.shows("(?s)120.*monitored")
        await screen.press("b enter 1 2", r"(?s)Which bed.*> 7E 12 .*7E 120")
        await screen.press("enter", "Bed 12, channel")
        await screen.press("escape b 9 9 enter", "No such bed")
        await screen.type("１３", "Bed 13, channel")
        await screen.press("1", "Bed 13, channel -; Battery changed")
    assert done(sqlite) == [("battery_changed", "13")]


async def test_a_name_that_fits_several_beds_picks_none_of_them(address, sqlite):
    async with Live(address, sqlite) as live, screen_of(Session(SITE, address, "nao", "nurse")) as screen:
        await live.probe.send(event(0, "admit", 6002, bed="701-1"), event(0, "admit", 6005, bed="701-2"))
        await screen.shows("701-2  6005")
        await screen.press("b 7 0 1 enter", "Which bed")
        assert "> 7E" not in screen.text
        await screen.press("ー 2 enter", "Bed 701-2, channel 6005")


async def test_a_name_typed_in_one_burst_with_its_key_reaches_the_picker(address, sqlite):
    async with Live(address, sqlite) as live, screen_of(Session(SITE, address, "nao", "nurse")) as screen:
        await two_alarms(live, screen)
        for key in "b6005":
            screen.app.post_message(Key(key, key))
        await screen.shows(r"(?s)Which bed.*> 7E 701-2  6005")


async def two_alarms(live, screen):
    await live.probe.send(event(0, "admit", 6002, bed="701-1"), event(0, "admit", 6005, bed="701-2"))
    await live.probe.send(event(0, "battery_low", 6002, "start"))
    await live.at(5)
    await live.event("battery_low", 6005, "start")
    await screen.shows(r"(?s)> !!  701-1 .*!!  701-2 +6005")


async def test_after_acknowledging_the_next_key_is_for_the_same_bed(address, sqlite):
    async with Live(address, sqlite) as live, screen_of(session := Session(SITE, address, "nao", "nurse")) as screen:
        await two_alarms(live, screen)
        await screen.press("a", r"> !!  701-1 .* seen")
        await live.event("id_mismatch", 5002, "start")
        await screen.shows("ID mismatch")
        await screen.press("s", "Shelve the alarm of 701-1")
        await screen.press("escape b enter", "Bed 701-1, channel 6002")
        await screen.press("escape a", r"> !!! - +5002 .* NEW")
        await screen.press("a", r"5002 .* seen")
        assert [alarm.channel for alarm in session.alarms.values() if alarm.state == "unacknowledged"] == [6005]
        screen.app.beat += 1_000
        await screen.shows(r"> !!  701-2")


async def test_when_the_acknowledged_alarm_goes_no_key_falls_on_the_next_row(address, sqlite):
    async with Live(address, sqlite) as live, screen_of(Session(SITE, address, "nao", "nurse")) as screen:
        await two_alarms(live, screen)
        await screen.press("a", "seen")
        await live.event("battery_low", 6002, "end")
        await screen.shows("seen", present=False)
        await screen.press("s", "No alarm is selected")
        await screen.press("b enter", "Bed 701-1, channel 6002")
        await screen.press("escape")
        await live.event("battery_empty", 6002, "start")
        await screen.shows("> !!! 701-1")
    assert [action for action, _ in done(sqlite)] == ["acknowledge"]


async def test_a_key_on_a_quiet_bed_of_the_board_leaves_the_lists_alarm_alone(address, sqlite):
    async with Live(address, sqlite) as live, screen_of(Session(SITE, address, "nao", "nurse")) as screen:
        await two_alarms(live, screen)
        await screen.press("tab right right a", "No alarm is selected")
        await screen.press("left a", r"701-2 .* seen")
    assert len(done(sqlite)) == 1


@pytest.mark.parametrize(("count", "alarming"), [(40, 1), (40, 40), (200, 3), (200, 90)])
async def test_every_alarming_bed_is_on_the_board_and_the_top_line_counts_them(address, sqlite, count, alarming):
    site = ward_of(names := [f"{700 + n}-1" for n in range(count)])
    async with Live(address, sqlite, site) as live, screen_of(Session(site, address, "nao", "nurse")) as screen:
        await live.probe.send(*(event(-99, "admit", bed=name) for name in names))
        await screen.shows("Unwatched 0")
        await live.probe.send(*(event(-20, "electrode_off", None, "start", bed=name) for name in names[-alarming:]))
        await screen.shows(rf"Unwatched {alarming}  !! {alarming} ")
        await screen.press("a", "seen")
        board = screen.text.partition("Likely cause")[0]
        assert [name for name in names[-alarming:] if not re.search(f"{name} +!!", board)] == []
        assert f"Unwatched {alarming} " in screen.text.splitlines()[0]


async def test_a_patient_who_is_back_without_a_signal_is_unwatched_and_one_who_is_away_is_not(address, sqlite):
    async with Live(address, sqlite) as live, screen_of(Session(SITE, address, "nao", "nurse")) as screen:
        await live.event("admit", 6002, bed="701-1")
        await live.event("away", 6002, until=iso(T0 + 900, SITE.zone))
        await live.event("signal_loss", 6002, "start")
        await live.at(60)
        await screen.shows("(?s)Unwatched 0.*away ~")
        await live.event("back", 6002)
        await screen.shows("(?s)Unwatched 1.*NO SIGNAL YET")
        assert "monitored" not in screen.text


async def test_the_battery_round_begins_with_a_battery_that_has_died(address, sqlite):
    async with Live(address, sqlite) as live, screen_of(Session(SITE, address, "nao", "nurse")) as screen:
        await live.event("admit", 6002, bed="701-1")
        await live.probe.send(
            event(0, "battery_low", 6002, "start"), event(0, "battery_low", None, "start", bed="704-1")
        )
        await live.probe.send(event(0, "battery_low", 6002, "end"), event(0, "signal_loss", 6002, "start"))
        await live.at(10)
        await screen.shows("Signal loss")
        await screen.press("r", r"(?s)7E 701-1  6002  DEAD.*7E 704-1    warning now")
        await screen.type("704")
        await until(lambda: done(sqlite))
    assert done(sqlite) == [("battery_changed", "704-1")]


async def test_among_ten_or_more_choices_a_number_takes_all_its_digits(address, sqlite):
    site = parse_site(SITE_TOML + "".join(f'[[wards]]\nid = "W{n}"\nname = "Ward {n}"\n' for n in range(4, 14)))
    async with Live(address, sqlite, site), screen_of(Session(site, address, "nao", "nurse")) as screen:
        await screen.press("w 1 2 enter", r"Ward 12 \| ")
