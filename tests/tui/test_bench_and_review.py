"""The engineer's and the committee's jobs, by keys, against a running central."""

from broker.session import Session
from tests.central.test_delivery import exported
from tests.support.live import Live, until
from tests.support.screen import screen_of
from tests.support.ward import BEDS, SITE, event
from triage.commands import CallEngineer


async def test_the_engineer_reads_measures_notes_and_closes(address, db):
    async with (
        Live(address, db) as live,
        screen_of(Session(SITE, address, "eng", "engineer"), size=(160, 48)) as screen,
    ):
        await live.event("admit", 6002, bed="701-1")
        for at in range(100, 260, 20):
            await live.at(at)
            await live.event("levels", level_dbuv={6002: 29 if at < 200 else 17}, noise_dbuv={6: 6})
            if at == 200:
                await live.event("signal_loss", 6002, "start")
        await screen.press("2", "Nothing waits for the engineer")
        await screen.app.session.command(CallEngineer(incident=next(iter(screen.app.session.incidents))))
        await screen.shows(r"(?s)Weak coverage in the room \d\d%.*usual C/N is 23 dB.*\+15 dB.*=====.*Who failed: 6002")
        await screen.press("m", "Which check")
        number = next(line for line in screen.text.splitlines() if "│" in line and "Test transmitter at" in line)
        await screen.press(number.split("Test")[0].split()[-1], r"C/N \(dB\)")
        await screen.type("many", "is not a number")
        await screen.type("22", "Remedy: Fit an antenna")
        await screen.press("n")
        await screen.type("corridor antenna", "eng: corridor antenna")
        await screen.press("c", "Close: 7E 701-1")
        await screen.press("enter")
        for answer in ("moved it", "22", "45"):
            await screen.type(answer)
        await screen.shows("Nothing waits for the engineer")
        await screen.press("o", "reported afterwards")
        await screen.press("tab")
        await screen.type("701-1")
        await screen.type("令和8年4月1日 9時04分", r"(?s)04-01 09:04 7E +701-1 6002.*Earlier in this room.*closed")
        await screen.press("4", r"Band 6 448.6\d MHz, floor 6 +6002:\+11!!")
        live.probe.publish("events/gw", event(0, "signal_loss", 6002, "begin"))
        await screen.press("5", r"(?s)rx-7e .*not supervised.*! gw .*state: Input should be")
    resolution = next(i["resolution"] for i in exported(db, "incidents") if i["resolution"])
    assert (resolution["cause"], resolution["remedy"], resolution["cn_after_db"]) == ("weak_coverage", "moved it", 45)


async def test_the_committee_filters_and_pages_but_cannot_act(address, db):
    session = Session(SITE, address, "chair", "committee")
    async with Live(address, db) as live:
        await live.probe.send(*(event(-90_000, "admit", channel, bed=bed) for channel, bed in BEDS.items()))
        spells = [(-80_000 + 1_000 * n, "electrode_off", (6002, 5002)[n % 2]) for n in range(60)] + [
            (-5_000, "signal_loss", 4002)
        ]
        await live.probe.send(
            *(
                event(at + lasts, kind, c, state)
                for at, kind, c in spells
                for lasts, state in ((0, "start"), (120, "end"))
            )
        )
        await live.event("battery_low", 6005, "start")
        async with screen_of(session, "ja") as screen:
            await screen.shows(r"未監視時間\(分\) +122 +記録なし")
            await screen.press("h", r"1頁\(n で次頁\)")
            await screen.press("n", r"2頁\(最終\)")
            await screen.press("enter", "フローチャートの経路")
            await screen.press("escape f", "開始日")
            await screen.press("tab tab tab tab")
            await screen.type("703")
            await screen.type("", r"703-1 4002 +回復 +\d+% .*\?")
            assert "電極" not in screen.text
            await screen.press("h", r"未監視時間\(分\) +2 +記録なし")
            await screen.press("1 a", "電池交換")
            assert "a 確認" not in screen.text
            await until(lambda: session.health == "online")
    assert exported(db, "audit") == []
