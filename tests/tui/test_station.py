"""The nurses' jobs, by keys, against a running central."""

import re
from itertools import pairwise

import pytest
from rich.cells import cell_len

from broker.session import Session
from tests.central.test_delivery import exported
from tests.support.live import Clock, Live, until
from tests.support.screen import screen_of
from tests.support.ward import BEDS, ODD_BED, SITE, Timeline, event
from tui.parts.sound import Sounder
from tui.parts.styles import alarm_style, fit


@pytest.fixture
def nurse(address):
    return Session(SITE, address, "nao", "nurse")


async def admit_all(live):
    await live.probe.send(*(event(-600, "admit", channel, bed=bed) for channel, bed in BEDS.items()))


async def test_acknowledge_check_and_call_the_engineer(address, sqlite, nurse):
    async with Live(address, sqlite) as live, screen_of(nurse) as screen:
        await admit_all(live)
        await screen.shows("No alarms")
        await live.event("signal_loss", 6002, "start")
        await live.at(50)
        await screen.shows(
            r"!!  701-1 +6002 Signal loss +0:\d\d NEW +Undetermined.*\n +Go and see the patient +\[c\] Was the"
        )
        await screen.press("a", r"Signal loss +0:\d\d seen")
        await screen.press("c", "│ .*Was the transmitter on")
        await screen.press("3", "Change the battery")
        await screen.press("escape", r"seen +Battery.*\n +Change the battery")
        await screen.press("e", r"(?s)Nobody was told.*bed 701-1, channel 6002.*battery last")
    assert [row["action"] for row in exported(sqlite, "audit")] == ["acknowledge", "answer", "call_engineer"]


async def test_admit_move_away_back_battery_and_discharge(address, sqlite, nurse):
    async with Live(address, sqlite) as live, screen_of(nurse) as screen:
        await live.event("admit", 6008, receiver="rx-6w", bed="601-2")
        await screen.press("n", "Admit to 7階東")
        await screen.press("shift+tab")
        await screen.type("702-1")
        await screen.type("6008", "channel 6008 is in use in 6階西, bed 601-2")
        await screen.type("６００２", r"702-1  6002")
        await screen.press("b 7 enter 4", "New bed")
        await screen.type("703-2", r"703-2  6002")
        await screen.press("b 7 0 3 enter 2", "Minutes")
        await screen.type("30", "away ~09:30")
        await screen.press("b down enter 3", "monitored")
        await screen.press("r", "No transmitter is due")
        await live.at(70 * 3_600)
        await until(lambda: nurse.now >= live.clock.now)
        await screen.press("escape r", "703-2  6002  due 04-04 09:00")
        await screen.type("703-2", "No transmitter is due")
        await screen.press("escape b 6 0 0 2 enter 5", "Discharge: end its alarms")
        await screen.press("2")
        await screen.shows("703-2  6002", present=False)
    done = [row["action"] for row in exported(sqlite, "audit") if not row["refusal"]]
    assert done == ["admit", "move", "away", "back", "battery_changed", "discharge"]


async def test_a_ward_wide_fault_is_one_entry_that_unfolds(address, sqlite, nurse):
    async with Live(address, sqlite) as live, screen_of(nurse, "ja") as screen:
        await admit_all(live)
        await live.probe.send(*(event(0, "signal_loss", channel, "start") for channel in BEDS))
        await live.at(11)
        await screen.shows(r"!!! \[\+\] 8床 +電波切れ")
        assert screen.text.count("未応答") == 1
        await screen.press("enter", r"(?s)\[-\] 8床.*!!!   70\d-\d +\d{4} 電波切れ")
        await screen.press("a")
        await until(lambda: [alarm.state for alarm in nurse.alarms.values()] == ["acknowledged"] * 8)


async def test_shelving_with_the_mouse_needs_a_reason(address, sqlite, nurse):
    async with Live(address, sqlite) as live, screen_of(nurse) as screen:
        await live.event("battery_low", 6002, "start")
        await screen.shows("Battery low")
        await screen.click("s Shelve")
        await screen.click("OK  ")
        await screen.shows("Reason: missing")
        await screen.pilot.click("Input")
        await screen.type("bath")
        await screen.type("20", "Shelved until 09:20")


async def test_when_central_stops_the_banner_shows_and_no_bed_looks_fine(address, sqlite, nurse, monkeypatch):
    async with Live(address, sqlite) as live, screen_of(nurse) as screen:
        rings = []
        monkeypatch.setattr(screen.app, "bell", lambda: rings.append(True))
        await admit_all(live)
        await screen.shows("monitored")
        await screen.press("p", "AUDIO PAUSED")
        await live.stop()
        await screen.shows("CENTRAL IS NOT RUNNING")
        await screen.shows("monitored|No alarms|AUDIO PAUSED", present=False)
        assert "UNKNOWN" in screen.text and rings
        await screen.press("question_mark", r"(?s)CENTRAL IS NOT RUNNING.*Help")


async def test_language_ward_palette_and_quitting(address, sqlite, nurse):
    async with Live(address, sqlite) as live, screen_of(nurse) as screen:
        await live.event("battery_low", 6010, "start", receiver="rx-6w")
        await screen.press("w 1", r"6W - +6010 Battery low")
        await live.event("id_mismatch", 6002, "start")
        await screen.press("w 3", r"(?s)6階西.*7E - +6002 ID mismatch")
        await screen.press("l", "電池交換")
        await screen.press("ctrl+p", "コマンドを検索")
        await screen.press("E n g l", r"(?s)English.*キー: l")
        await screen.press("enter", "Battery low")
        await screen.press("q", "Close this screen")
        await screen.press("escape q q")
        assert screen.app.return_code == 0


async def test_a_bed_named_like_markup_shows_literally_everywhere(address, sqlite):
    odd = re.escape(ODD_BED)
    async with (
        Live(address, sqlite) as live,
        screen_of(Session(SITE, address, "kim", "engineer"), size=(160, 48)) as screen,
    ):
        await live.event("admit", 6002, bed=ODD_BED)
        await live.event("id_mismatch", 6002, "start", text="[red]x[/]")
        await screen.shows(rf"(?s){odd}.*!!! {odd} +6002")
        for keys, pattern in (("b", f"7E {odd}"), ("enter", f"Bed {odd}"), ("1", f"Bed {odd}, channel 6002; Battery")):
            await screen.press(keys, pattern)
        for keys in ("s", "escape c", "escape e"):
            await screen.press(keys, f"│.*{odd}")
        await screen.press("escape 2", rf"7E +{odd}.*(.|\n)*{odd} +6002 ID mismatch .*\[red\]x\[/\]")
        await screen.press("3", rf"7E +{odd}")


def test_the_sound_repeats_until_acknowledged_and_a_pause_expires():
    ward, sounder, clock = Timeline().at(0, "battery_low", 6002, "start"), Sounder(), Clock(0)

    def rings_until(end):
        start, clock.now = clock.now, end
        return [n / 4 for n in range(4 * start, 4 * end) if sounder.rings(n / 4, ward.alarms, cut_off=False)]

    assert rings_until(15) == [0, 0.5, 10, 10.5]
    sounder.toggle_pause(15, 120)
    assert rings_until(136) == [135, 135.5]
    sounder.toggle_pause(136, 120)
    ward.at(1, "battery_empty", 6005, "start")
    assert rings_until(138) == [136, 136.5, 137]
    ward.acknowledge(2, *ward.alarms)
    assert rings_until(200) == []


@pytest.mark.parametrize(
    ("priority", "slowest_hz", "fastest_hz"), [("high", 1.4, 2.8), ("medium", 0.4, 0.8), ("low", 0, 0)]
)
def test_flashing_rates(priority, slowest_hz, fastest_hz):
    minute = [alarm_style(priority, beat, waiting=True) for beat in range(241)]
    assert slowest_hz <= sum(a != b for a, b in pairwise(minute)) / 2 / 60 <= fastest_hz


@pytest.mark.parametrize("words", ["", "電波切れ", "5階北ﾘﾊﾋﾞﾘ病棟の長い名前", "a\x1b[31m\nb"])
def test_wide_characters_line_up(words):
    assert [cell_len(fit(words, width)) for width in (1, 6, 7, -9)] == [1, 6, 7, 9]
