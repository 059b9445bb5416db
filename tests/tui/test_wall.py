"""The station as it hangs on a wall: large letters, the handover, and a keyboard with its IME on."""

from broker.session import Session
from tests.support.live import Live
from tests.support.screen import screen_of
from tests.support.ward import SITE, T0
from triage.times import iso
from tui.station import lettering
from tui.station.lettering import large


def drawn(screen, words):
    """The tallest letters in which these words are on the screen, in lines."""
    sizes = (
        size
        for size in range(12, 3, -1)
        for bold in (True, False)
        if all(row in screen.text for row in large(words, size, bold=bold))
    )
    return next(sizes, 0)


async def test_the_worst_bed_and_its_action_are_large(address, sqlite):
    async with (
        Live(address, sqlite) as live,
        screen_of(Session(SITE, address, "nao", "nurse"), size=(200, 50)) as screen,
    ):
        await live.event("battery_low", 6002, "start", bed="701-1")
        await live.event("battery_empty", 5002, "start", bed="703-2")
        await screen.shows("!!! 7階東 703-2 5002")
        assert drawn(screen, "703-2  Battery empty") >= 7 and not drawn(screen, "701-1  Battery low")
        assert drawn(screen, "Change the battery, switch on,") >= 4
        await live.stop()
        await screen.shows("CENTRAL IS NOT RUNNING")
        await screen.shows("703-2 5002", present=False)
        assert drawn(screen, "NO CONNECTION") >= 8


async def test_a_never_silences_another_bed_than_one_that_has_just_become_large(address, sqlite):
    session = Session(SITE, address, "nao", "nurse")
    async with Live(address, sqlite) as live, screen_of(session, size=(200, 50)) as screen:
        await live.event("battery_low", 6002, "start", bed="701-1")
        await live.event("battery_low", 6005, "start", bed="702-1")
        await screen.shows("6005 +Battery low")
        await screen.press("a", "seen")
        await screen.press("a", "press a again")
        await live.event("battery_empty", 5002, "start", bed="703-2")
        await screen.shows("!!! 7階東 703-2 5002")
        await screen.press("a a", r"5002 +Battery empty +[\d:]+ seen")
        assert sorted(alarm.state for alarm in session.alarms.values() if alarm.kind == "battery_low") == [
            "acknowledged",
            "unacknowledged",
        ]


def test_without_a_japanese_font_figures_are_still_large(monkeypatch):
    monkeypatch.setattr(lettering, "_japanese_font", lambda: None)
    monkeypatch.setattr(lettering, "_font", lettering._font.__wrapped__)
    assert large.__wrapped__("電波切れ", 8) is None and "█" in "".join(large.__wrapped__("701-1", 8))


async def test_the_handover_lists_what_the_next_shift_must_know(address, sqlite):
    async with Live(address, sqlite) as live, screen_of(Session(SITE, address, "nao", "nurse")) as screen:
        for channel, bed in ((6002, "701-1"), (6005, "702-1"), (5002, "703-1")):
            await live.event("admit", channel, bed=bed)
        await live.event("signal_loss", 6002, "start")
        await live.event("away", 6005, until=iso(T0 + 3_600, SITE.zone))
        await live.event("battery_low", 5002, "start")
        await live.at(30)
        await screen.shows("Signal loss")
        await screen.press("s", "Reason")
        await screen.type("bath")
        await screen.type("20", "Shelved until")
        await screen.press("o 1", "Room or place")
        await screen.type("toilet")
        await screen.type("", "work list")
        await screen.press("h", r"Known problems: 1\s+toilet")
        for pattern in (
            r"Unwatched now: 1\s+701-1 +Signal loss",
            r"702-1 +due back at 10:00",
            r"until 09:20: bath \(nao\)",
            r"703-1 +warning now",
            "Open calls to the engineer: none",
        ):
            await screen.shows(pattern)
        await live.event("battery_empty", 6005, "start")
        await screen.shows(r"Other alarms that hold: 1\s+702-1 +Battery empty 0:00 NEW")
        await live.stop()
        await screen.shows("Unwatched now: not known")


async def test_keys_work_with_the_ime_on_and_typing_is_left_alone(address, sqlite):
    async with Live(address, sqlite) as live, screen_of(Session(SITE, address, "nao", "nurse"), "ja") as screen:
        for key, channel in (("ａ", 6002), ("あ", 6005)):
            await live.event("battery_low", channel, "start")
            await screen.shows(f"{channel}.*未応答")
            await screen.press(f"{key} {key}" if channel == 6005 else key, f"{channel}.*応答済")
        await screen.press("ｓ", "理由")
        await screen.press("あ ａ", "あａ")
        await screen.press("escape ？", "ヘルプ")
        await screen.press("escape ６", "使用禁止チャネル")
