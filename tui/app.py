"""The app: one frame, a tab for each job, and the beat that keeps them current."""

import time
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, ClassVar
from unicodedata import normalize

from textual import events
from textual.app import ComposeResult, SystemCommand
from textual.binding import BindingType
from textual.command import CommandPalette
from textual.containers import Container
from textual.dom import DOMNode
from textual.screen import Screen
from textual.widgets import Input

from broker.session import Session
from triage.text import Language, Text
from tui.bench.health import HealthView
from tui.bench.spectrum import SpectrumView
from tui.bench.view import BenchView
from tui.parts.chrome import Banner, Item, KeyBar, StatusLine
from tui.parts.dialogs import Choice, Notice
from tui.parts.shell import Key, Shell, View, bindings
from tui.parts.sound import Sounder
from tui.parts.styles import HEAD, cells, line, lines
from tui.radio.channels import ChannelsView
from tui.radio.coverage import CoverageView
from tui.radio.devices import DevicesView
from tui.radio.plant import PlantView
from tui.review.view import ReviewView
from tui.station.handover import HandoverView
from tui.station.view import StationView

BEAT_S = 0.25
VIEWS: dict[str, type[View]] = {
    "station": StationView,
    "bench": BenchView,
    "review": ReviewView,
    "spectrum": SpectrumView,
    "health": HealthView,
    "channels": ChannelsView,
    "coverage": CoverageView,
    "devices": DevicesView,
    "plant": PlantView,
}
_PAGES: dict[str, type[View]] = {**VIEWS, "handover": HandoverView}  # the handover is reached from the station
# What an IME makes of a key, where it is not just the full-width form.
_KANA = str.maketrans("あいうえおんアイウエオン・", "aiueonaiueon/")
_NAMED = {"/": "slash", "?": "question_mark", " ": "space"}
KEYS = [
    Key("/", "find", Text("Find", "検索")),
    Key("p", "pause_audio", Text("Pause audio", "消音")),
    Key("w", "choose_ward", Text("Ward", "病棟")),
    Key("l", "switch_language", Text("日本語", "English")),
    Key("?", "help", Text("Help", "ヘルプ")),
    Key("q", "quit", Text("Quit", "終了")),
]
_GUIDE = (
    Text(
        "!!! high, flashing red.  !! medium, flashing yellow.  ! low, cyan.",
        "!!! 高(赤の点滅)  !! 中(黄の点滅)  ! 低(水色)",
    ),
    Text(
        "Numbers change the tab. Tab and the arrows move; Enter opens.",
        "数字キーで画面を切替、Tabと矢印で移動、Enterで開く。",
    ),
    Text(
        "Ctrl+P lists every command. Everything can also be clicked.",
        "Ctrl+P でコマンド一覧。クリックでも操作できます。",
    ),
    Text(
        "This is a secondary display. The monitor's own alarms come first.",
        "本画面は補助表示です。モニタ本体のアラームを優先してください。",
    ),
)


class WardwaveApp(Shell):
    CSS_PATH = "app.tcss"
    TITLE = "Wardwave"
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (130, "-wide")]  # noqa: RUF012
    BINDINGS: ClassVar[list[BindingType]] = [
        *bindings(KEYS),
        *bindings([Key(str(n), f"show('{name}')", view.TITLE) for n, (name, view) in enumerate(VIEWS.items(), 1)]),
    ]

    def __init__(
        self, session: Session, language: Language, ward: str | None = None, clock: Callable[[], float] = time.monotonic
    ) -> None:
        super().__init__()
        self.session, self.language, self.ward, self.home = session, language, ward, ward
        self._clock, self._sounder = clock, Sounder()
        self._status, self._banner, self._stage = StatusLine(), Banner(), Container(id="stage")
        self._bars = (KeyBar(self._tabs, id="tabs"), KeyBar(self._keys, id="keys"))
        self._views: dict[str, View] = {}
        self._name_shown = "review" if session.role == "committee" else "station"
        self.view: View = VIEWS[self._name_shown]()

    def compose(self) -> ComposeResult:
        yield from (self._status, self._banner, self._bars[0], self._stage, self._bars[1])

    async def on_mount(self) -> None:
        self.run_worker(self.session.run())
        await self.action_show(self._name_shown)
        self.set_interval(BEAT_S, self.tick)

    def tick(self) -> None:
        self.beat += 1
        now = self._clock()
        ring = self._sounder.rings(now, self.alarms(), cut_off=self.session.health in ("no_broker", "no_central"))
        if self.is_web and self._driver and (ring or self.beat % 4 == 0):
            # For the page's script, which has the speaker, and knows by these that the screen is alive.
            self._driver.write(f"\x1b]7770;{self.language};{ring or ''}\x07")
        elif ring:
            self.bell()
        if self._status.is_attached and self.view.is_attached:
            self._status.tick(self._sounder.paused_s(now))
            self._banner.tick()
            self.view.tick()

    async def action_show(self, name: str) -> None:
        if name not in self._views:
            await self._stage.mount(view := _PAGES[name]())
            self._views[name] = view
        self._name_shown, self.view = name, self._views[name]
        self.clear_notifications()
        for view in self._views.values():
            view.display = view is self.view
        self.view.query("Rows, VerticalScroll").first().focus()
        self.view.query(".first").focus()
        self.view.reload(quietly=self.session.health != "online")
        for bar in self._bars:
            bar.refresh(layout=True)

    async def action_find(self) -> None:
        await self.action_show("bench")
        if isinstance(self.view, BenchView):
            self.view.find()

    async def _rebuild(self) -> None:
        self._views.clear()
        await self._stage.remove_children()
        await self.action_show(self._name_shown)

    async def action_switch_language(self) -> None:
        self.language = "en" if self.language == "ja" else "ja"
        await self._rebuild()

    def action_choose_ward(self) -> None:
        async def chosen(ward: str | None) -> None:
            if ward is not None:
                self.ward = ward or None
                await self._rebuild()

        wards = {ward.id: Text(ward.name, ward.name) for ward in self.session.site.wards}
        self.push_screen(
            Choice(Text("Show which ward?", "表示する病棟"), {"": Text("All wards", "全病棟"), **wards}), chosen
        )

    def action_pause_audio(self) -> None:
        self._sounder.toggle_pause(self._clock(), self.session.site.alarms.audio_pause_s)

    async def action_quit(self) -> None:
        """It asks first, since a screen closed by a stray key would be a ward without alarms."""
        options = {
            "quit": Text("Quit (q or 1)", "終了する (q または 1)"),
            "stay": Text("Keep it open", "開いたままにする"),
        }
        if isinstance(self.screen, Choice) and self.screen.id == "quit":
            self.exit()
            return
        dialog = Choice(
            Text("Close this screen? It will show no more alarms.", "終了しますか。アラームは表示されなくなります。"),
            options,
        )
        dialog.id = "quit"
        await self.push_screen(dialog, lambda answer: self.exit() if answer == "quit" else None)

    async def action_help_quit(self) -> None:  # type: ignore[override]
        await self.action_quit()

    async def on_event(self, event: events.Event) -> None:
        """With the IME on, a key arrives as ａ or あ. Only a field that is being typed into wants it so."""
        if isinstance(event, events.Key) and event.character and not isinstance(self.focused, Input):
            meant = normalize("NFKC", event.character.translate(_KANA)).lower()
            if not event.character.isascii() and len(meant) == 1 and meant.isascii():
                event = events.Key(_NAMED.get(meant, meant), meant)
        await super().on_event(event)

    async def on_key(self, event: events.Key) -> None:
        if event.key in ("q", "ctrl+c") and self.screen.id == "quit":
            self.exit()

    def action_help(self) -> None:
        listing = [cells([key.key, self.t(key.label)], [6]) for key, _ in self._usable()]
        content = lines([*map(self.t, _GUIDE), "", line(self.t(self.view.TITLE), HEAD), *listing])
        self.push_screen(Notice(Text("Help", "ヘルプ"), content))

    def action_command_palette(self) -> None:
        if len(self.screen_stack) == 1:
            self.push_screen(
                CommandPalette(placeholder=self.t(Text("Search commands", "コマンドを検索")), id="--command-palette")
            )

    def get_system_commands(self, screen: Screen[Any]) -> Iterable[SystemCommand]:
        for key, label, _, act in (*self._keys(), *self._tabs()):
            yield SystemCommand(label, self.t(Text("Key: {k}", "キー: {k}"), k=key), act)

    def _usable(self) -> list[tuple[Key, DOMNode]]:
        own: list[tuple[Key, DOMNode]] = [(key, self.view) for key in self.view.KEYS if self.session.role in key.roles]
        return own + [(key, self) for key in KEYS]

    def _keys(self) -> list[Item]:
        return [
            (k.key, self.t(k.label), False, partial(self.run_action, k.action, owner)) for k, owner in self._usable()
        ]

    def _tabs(self) -> list[Item]:
        return [
            (str(number), self.t(view.TITLE), name == self._name_shown, partial(self.action_show, name))
            for number, (name, view) in enumerate(VIEWS.items(), 1)
        ]
