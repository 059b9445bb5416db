import ast
import re
from pathlib import Path
from string import Formatter
from typing import get_args

import pytest
from rich.cells import cell_len

from broker.session import Session
from tests.support.live import Live
from tests.support.screen import screen_of
from tests.support.ward import SITE
from triage.causes import CAUSES, KINDS, Cause
from triage.diagnosis.chart import ANSWERS, CHART
from triage.settings import AlarmKind
from tui.app import VIEWS

ROOT = Path(__file__).parents[2]
JAPANESE = re.compile("[ぁ-ヿ一-鿿]")
# Names, units and keys, which Japanese screens also write in Latin letters.
SHARED = {
    "PHS",
    "English",
    "Enter",
    "Space",
    "Esc",
    "Tab",
    "Ctrl",
    "MHz",
    "dB",
    "ISA",
    "Ch",
    "ID",
    "kim",
    "rx",
    "gw",
    "mapping",
    "LAN",
    "whip",
    "BAN",
    "CSV",
    "XLSX",
    "csv",
    "xlsx",
    "kHz",
    "mW",
    "JEITA",
    "html",
    "cm",
    "north",
    "south",
}


def words(text):
    return set(re.findall("[A-Za-z]{2,}", re.sub(r"\{.*?\}|\[/bold\]<b>|I\d{6}-\w+", "", text))) - SHARED


def test_every_text_has_japanese_with_the_same_placeholders():
    count = 0
    for path in (
        path
        for name in ("triage", "broker", "central", "tui", "gateway", "wardwave")
        for path in (ROOT / name).rglob("*.py")
    ):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if (
                isinstance(node, ast.Call)
                and getattr(node.func, "id", "") == "Text"
                and node.args
                and isinstance(node.args[0], ast.Constant)
            ):
                english, japanese = (argument.value for argument in node.args)
                fields = [{name for _, name, _, _ in Formatter().parse(text) if name} for text in (english, japanese)]
                assert fields[0] == fields[1], f"{path}: {english}"
                assert JAPANESE.search(japanese) or not words(japanese), f"{path}: {english}"
                count += 1
    assert count > 400


def test_every_cause_kind_and_answer_has_its_words():
    assert (set(CAUSES), set(KINDS)) == (set(get_args(Cause)), set(get_args(AlarmKind)))
    assert {answer for question in CHART.values() for answer in question.branches} <= {*ANSWERS, "else"}


@pytest.mark.parametrize("size", [(80, 24), (160, 48)])
async def test_no_english_is_left_on_any_japanese_screen(address, sqlite, size):
    async with (
        Live(address, sqlite) as live,
        screen_of(Session(SITE, address, "kim", "engineer"), "ja", size) as screen,
    ):
        await live.event("admit", 6002, bed="701-1")
        await live.event("levels", level_dbuv={6002: 50}, noise_dbuv={6: 6})
        await live.event("signal_loss", 6002, "start")
        await live.at(60)
        for number, view in enumerate(VIEWS.values(), 1):
            await screen.press(str(number))
            await screen.app.view.load()
            for key in ("", "question_mark", *(key.key for key in view.KEYS)):
                await screen.press(key)
                await screen.pilot.pause()
                assert words(screen.text) == set(), screen.text
                assert {cell_len(line) for line in screen.text.splitlines()} == {size[0]}
                await screen.press("escape")
