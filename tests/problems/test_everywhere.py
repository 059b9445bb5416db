"""The same problems from a replay, an import, a running central and the screens."""

import csv
import re
from datetime import datetime

from broker.payloads import Filter, Page, WorkList
from broker.session import Session
from central.store.database import connected
from central.store.importing import register_site, store_changes
from gateway.simulator.weeks import Standing
from tests.central.test_delivery import exported
from tests.support.live import Live, until
from tests.support.screen import screen_of
from tests.support.weeks import SITE, TOML, day, events, of_places, replayed
from triage.times import DAY_S

RAWS = events(Standing("7E", 14, rooms=("703",)), days=14, dips=1.5, outings=0.2, loose_leads=1, restless_share=0)
SAME = ("id", "scope", "rooms", "hours", "cause", "candidates", "ongoing", "evidence", "unmonitored_minutes", "chart")


def gist(output):
    return [{key: problem[key] for key in SAME} for problem in output["problems"]]


def test_an_imported_month_gives_the_replays_problems_and_its_report_leads_with_the_bad_room(wardwave, tmp_path, db):
    (site := tmp_path / "site.toml").write_text(TOML, encoding="utf-8")
    began, texts = {}, {"signal_loss": "電波切れ", "electrode_off": "電極確認"}
    with (tmp_path / "log.csv").open("w", encoding="cp932", newline="") as file:
        (table := csv.writer(file)).writerow(["開始", "終了", "ベッド", "チャネル", "アラーム"])
        for raw in (raw for raw in RAWS if "state" in raw and raw["receiver"] == "rx-7e"):
            at = f"{datetime.fromisoformat(raw['at']):%Y/%m/%d %H:%M:%S}"
            if start := began.pop((raw["kind"], raw["bed"]), None):
                table.writerow([start, at, raw["bed"], raw["channel"], texts[raw["kind"]]])
            else:
                began[raw["kind"], raw["bed"]] = at
    wardwave("import-log", "log.csv", "--site", site, "--db", db, "--receiver", "rx-7e", "--lang", "en")
    first = re.search(r"(?s)What to fix first.*?<td>(.*?)</td>", (tmp_path / "report.html").read_text("utf-8"))[1]
    assert first == "7階東 Room 703: Weak coverage in the room?"
    stored = wardwave("problems", "--site", site, "--db", db, "--json").json
    assert gist(stored) == gist(
        wardwave("replay", "--site", site, "-", "--json", stdin=wardwave("export", "events", "--db", db).raw).json
    )
    assert (stored["problems"][0]["rooms"], stored["too_little_data"][0]["ward"]) == (["703"], "6W")
    assert "703号室は短い電波切れが" in wardwave("problems", "--site", site, "--db", db, "--lang", "ja").out


async def test_the_engineer_works_a_problem_from_the_list_to_its_closing(address, db, wardwave, tmp_path):
    engine, found = replayed(RAWS)
    (problem,) = of_places(found)
    history = engine.take_changes()
    for stay in history.placements.values():
        stay.until = stay.until or day(14)
    waiting = next(i for i in history.incidents.values() if problem.settles(i, SITE.zone) and not i.merged_into)
    waiting.owner = "engineer"
    with connected(db, create=True) as connection:
        register_site(connection, SITE)
        store_changes(connection, SITE, history)
    live = Live(address, db, SITE)
    live.clock.now = day(14)
    async with live, screen_of(session := Session(SITE, address, "eng", "engineer"), size=(160, 60)) as screen:
        await screen.press("2", r"(?s)> [\d,]+ min +7E +Room 703 +open.*times as often.*Alarms by day and hour")
        await until(lambda: live.service.central.ledger.engine.explainer.faults.known)
        await live.stop(crash=True)
        await live.start()
        await live.event("signal_loss", 6002, "start", bed="703-1")
        await live.at(14 * DAY_S + 20)
        await screen.press("1", r"Go and see the patient +\[known problem\]|the open +\[known problem\]")
        await live.event("signal_loss", 6002, "end", bed="703-1")
        await screen.press("2", r"> [\d,]+ min +7E +Room 703")
        await screen.press("a", "Due")
        await screen.type("[b]Sato")
        await screen.type("令和8年4月10日", r"(?s)OVERDUE.*Owner: \[b\]Sato; due: 2026-04-10")
        await screen.press("r", "Record a remedy")
        await screen.type("an antenna")
        await screen.press("enter", r"Did it work\? too early")
        await screen.press("i", r"(?s)> 04-1\d \d\d:\d\d 7E +703-\d.*Found: Room 703")
        await screen.press("escape", r"> [\d,]+ min +7E +Room 703")
        await live.at(14 * DAY_S + 60)
        await screen.press("c", "Close, with its incidents")
        await screen.press("enter enter", "Room 703 +closed")
        (settled,) = (await session.query(Page, "history", Filter(ids=[waiting.id]))).incidents
        assert (settled.resolution.with_problem, settled.resolution.remedy) == (problem.id, "an antenna")
        await until(lambda: not live.service.central.ledger.engine.explainer.faults.known)
        await screen.press("1 slash", "Find in all history")
        await screen.type("the moon", "is no ward, room, bed or channel")
        await screen.type("７０３-１ 4/3", r"(?s)Room 703 +closed.*04-03 \d\d:\d\d 7E +703-1")
        assert not re.search(
            r"04-0[24] \d\d:\d\d 7E|7E +703-2", "\n".join(line[:70] for line in screen.text.splitlines())
        )
        listed = [(each.id, each.state) for each in (await session.query(WorkList, "problems")).problems]
    (site := tmp_path / "site.toml").write_text(TOML, encoding="utf-8")
    printed = wardwave("problems", "--site", site, "--db", db, "--json").json["problems"]
    assert [(each["id"], each["state"]) for each in printed] == listed
    assert [row["detail"]["due"] for row in exported(db, "audit") if row["action"] == "assign_problem"] == [
        "2026-04-10"
    ]
