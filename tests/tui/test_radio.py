"""The register, surveys and devices, by keys."""

import pytest

from broker.session import Session
from tests.support.files import save
from tests.support.live import Live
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
    await screen.press("b 6", "6002 is used by a neighbouring hospital")
    await screen.press("s tab tab")
    await screen.type("1", "6005, class A, 448.7250 MHz")
    await screen.press("escape k")
    await screen.type("429.25", "3001, class A")
    await screen.press("escape c 1")
    await screen.type("6005", r"Waiting for a second person \(y\): change 6002 to 6005")
    await screen.press("y 1 1", "a second person must confirm")
    await (await live.session("nao", "nurse")).command(Decide(do="confirm_change", proposal="1"))
    await screen.press("6", r"6005 +A +448.7250 2 red +7E")
    await screen.press("x")
    await screen.type("t.csv", "Wrote")
    assert "6005,A,2,7E" in (tmp_path / "t.csv").read_text()


async def test_surveys_and_devices(bench, tmp_path):
    _, screen = bench
    await screen.press("7", "never surveyed")
    await screen.press("i")
    await screen.type(
        save(tmp_path, SURVEY.format("2026/3/1", 35), "xlsx").name, r"701 poor +702 excellent.*\n +25 / -"
    )
    await screen.press("n tab tab tab")
    for answer in ("703", "1", "41", "6"):
        await screen.type(answer)
    await screen.shows("703 good")
    await screen.press("f")
    for answer in ("40", "21", "2"):
        await screen.type(answer)
    await screen.shows("63.0 dBµV/m")
    await screen.press("escape 8 n tab tab tab")
    for answer in ("crane", "429.25", "", "", "", ""):
        await screen.type(answer)
    await screen.shows(r"crane +telecontrol +429.25 +3001 7E")
    await screen.press("d 2", "No devices are registered")
