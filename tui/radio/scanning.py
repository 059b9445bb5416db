"""Foreign carriers and raised floors, from a ward's live levels or a sweep file, and barring them."""

import asyncio
from pathlib import Path

from broker.payloads import Sweep
from triage.commands import BarChannels
from triage.radio import foreign
from triage.text import InputError, Text, verbatim
from tui.parts.dialogs import Choice, Field, Form, Values
from tui.parts.files import Files
from tui.radio.base import RegisterView

FRESH_S = 300
_HEADING = Text("Foreign carriers and raised floors", "外来波とノイズの上昇")
_SOURCES = {
    "file": Text("From a sweep file", "掃引ファイルから"),
    "live": Text("From a ward's live levels", "病棟の現在のレベルから"),
}
_OURS = Field(
    "ours",
    Text("Our transmitters", "自院の送信機"),
    "on",
    {
        "on": Text("on: go by the register", "使用中(チャネル管理表と照合)"),
        "off": Text("all switched off", "すべて停止中"),
    },
)


async def scan(view: RegisterView) -> None:
    app = view.app

    def offer(found: foreign.Scan, problems: list[Text]) -> None:
        options = {"close": Text("Close", "閉じる")}
        if found.bars and app.session.role == "engineer":
            options["bar"] = Text("Bar these {n} channels", "この{n}チャネルを使用禁止にする")(n=len(found.bars))

        def chosen(answer: str | None) -> None:
            if answer == "bar":
                app.send(BarChannels(also=found.bars), view.reload)

        dialog = Choice(_HEADING, options, [*foreign.told(found), *problems[:5]])
        view.set_timer(0.1, lambda: app.push_screen(dialog, chosen))  # once the form has closed

    async def from_file(files: Files, path: Path, values: Values) -> None:
        offer(*await asyncio.to_thread(files.scan_file, path, view.register, ours_off=values["ours"] == "off"))

    async def from_ward(values: Values) -> None:
        live = await app.session.query(Sweep, "spectrum", {"ward": values["ward"]})
        if live.at is None or app.session.now - live.at > FRESH_S:
            raise InputError(Text("that ward is sending no levels", "その病棟からレベルが届いていません"))
        trace, ours_off = (live.levels, live.floors), values["ours"] == "off"
        offer(foreign.scan([trace], view.register, ours_off=ours_off, calibrated=False), [verbatim(live.instrument)])

    source = await app.push_screen_wait(Choice(_HEADING, _SOURCES))
    if source == "file":
        view.ask_file(_HEADING, from_file, [_OURS])
    elif source:
        app.push_screen(Form(_HEADING, [view.ward_field(), _OURS], from_ward))
