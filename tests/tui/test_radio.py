"""The register, surveys and devices, by keys."""

import pytest

from broker.session import Session
from tests.support.files import save
from tests.support.live import Live, until
from tests.support.screen import screen_of
from tests.support.ward import SITE
from tests.wardwave.test_register_commands import SURVEY
from triage.commands import Decide
from wardwave.tables import LocalFiles


@pytest.fixture
async def bench(address, sqlite, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    async with (
        Live(address, sqlite) as live,
        screen_of(Session(SITE, address, "eng", "engineer"), size=(160, 48)) as screen,
    ):
        screen.app.files = LocalFiles()
        yield live, screen


async def test_channels(bench, tmp_path):
    live, screen = bench
    await live.event("id_mismatch", 6002, "start", id_type="group")
    await screen.press("2", "6002 is registered to 7E")
    await screen.press("b 6", "6002 is barred for a neighbouring hospital")
    await screen.press("s tab tab")
    await screen.type("1", "6005, class A, 448.7250 MHz")
    await screen.press("escape k")
    await screen.type("429.25", "3001, class A")
    await screen.press("escape c 1")
    await screen.type("6005", r"Waiting for a second person \(y\): change 6002 to 6005")
    await screen.press("y 1 1", "a second person must confirm")
    await (await live.session("nao", "nurse")).command(Decide(do="confirm_change", proposal="1"))
    await screen.press("6", r"6005 +A +448.7250 2 red +7E")
    await screen.press("x 1", "File")
    await screen.type("t.csv", "Wrote")
    assert "6005,A,2,7E" in (tmp_path / "t.csv").read_text()


async def test_surveys_and_devices(bench, tmp_path):
    _, screen = bench
    await screen.press("7", "never surveyed")
    await screen.press("i")
    await screen.type(
        save(tmp_path, SURVEY.format("2026/3/1", 35), "xlsx").name, r"701 × poor +702 ! too strong.*\n +25 / -"
    )
    await screen.press("n", "A survey point")
    for answer in ("703", "1", "41", "6", ""):
        await screen.type(answer)
    await screen.shows("703 ○ good")
    await screen.press("f")
    for answer in ("40", "21", "2"):
        await screen.type(answer)
    await screen.shows("63.0 dBµV/m")
    await screen.press("escape 8 n tab tab tab")
    for answer in ("crane", "429.25", "", "", "", ""):
        await screen.type(answer)
    await screen.shows(r"crane +telecontrol +429.25 +3001 7E")
    await screen.press("d 2", "No devices are registered")


async def test_the_plant_is_recorded_checked_and_kept(bench):
    live, screen = bench
    await screen.press("9", r"antenna north → 701, 702")
    await screen.press("n 2", "Name, such as B2")
    await screen.type("B1")
    await screen.press("enter space end enter enter")
    for answer in ("", "", "平成26年", "20"):
        await screen.type(answer)
    await screen.shows(r"(?s)Booster B1 is on an ordinary outlet.*Supply it from emergency power")
    await screen.press("home down c", "Feeds")
    await screen.press("space end enter")
    await screen.click("OK   ")
    await screen.shows(r"booster B1 → 701, 702.*2014.*\n.*└ antenna north")
    await live.stop(crash=True)
    await live.start()
    assert [each.part.id for each in live.service.central.ledger.engine.register.parts] == ["B1", "north"]


async def test_foreign_carriers_are_barred_in_one_step_and_left_out_of_suggestions(bench):
    live, screen = bench
    await live.event("levels", level_dbuv={6002: 50, 6005: 31, 6016: 7}, noise_dbuv={6: 6})
    await screen.press("6 f 2", "Our transmitters")
    await screen.click("OK   ")
    await screen.shows("Foreign carrier on 6005")
    assert "on 6002" not in screen.text
    await screen.press("2", "6005 a foreign carrier")
    await screen.press("s tab tab")
    await screen.type("1", "6016, class A")


async def test_papers_and_the_checklist(bench, tmp_path):
    _, screen = bench
    for keys, name, words in (
        ("6 x 2", "c.html", "○6002"),
        ("x 3 tab", "l.html", "CH 6002"),
        ("7 x tab tab tab", "s.html", "705"),
    ):
        await screen.press(keys, "File")
        await screen.type(name, "Wrote")
        assert words in (tmp_path / name).read_text()
    await screen.press("c 1", "A named radio manager")
    await screen.type("Kim", r"met +A named radio manager: Kim \(confirmed by eng on 2026-04-01\)")


async def test_a_nurse_reports_a_dead_spot_and_a_past_dropout(address, sqlite):
    async with Live(address, sqlite) as live, screen_of(Session(SITE, address, "nao", "nurse")) as screen:
        await screen.press("o 1", "Room or place")
        await screen.type("７０３号室")
        await screen.type("by the window", "on the engineer's work list")
        await screen.press("7", r"703 \? reported")
        await screen.press("1 o 2", "When")
        for answer in ("701-2", "2026-04-01 03:10", "flat line"):
            await screen.type(answer)
        await until(lambda: live.probe.of("incidents"))
        incident = live.probe.of("incidents")[-1]
        assert (incident["owner"], incident["reported_by"], incident["notes"][0]["text"]) == (
            "engineer",
            "nao",
            "flat line",
        )
