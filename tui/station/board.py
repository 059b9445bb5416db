"""The bed board: every bed as a tile, as large as the screen allows."""

from math import ceil
from typing import ClassVar, NamedTuple

from rich.cells import cell_len
from rich.text import Text as Styled
from textual import events, getters
from textual.binding import Binding, BindingType
from textual.geometry import Region, Size
from textual.renderables.digits import DIGITS, DIGITS3X3_BOLD
from textual.scroll_view import ScrollView
from textual.strip import Strip

from triage.causes import KINDS
from triage.records import RANK, Alarm, Bed
from triage.text import Text
from triage.times import duration
from tui.parts.rows import strip_of
from tui.parts.shell import Shell
from tui.parts.styles import MARKS, alarm_style, fit
from tui.parts.unwatched import spot_of, unwatched

# Least width, lines of content, and lines with the gap below. The first that fits is used.
_SIZES = ((19, 5, 6), (18, 3, 4), (18, 2, 3), (18, 2, 2), (19, 1, 1))
_STATUS = {
    "monitored": (Text("monitored", "監視中"), "#c8f5d3 on #12351f"),
    "empty": (Text("empty", "空床"), "#7d8590 on #161b22"),
    "away": (Text("away", "一時退床中"), "#d2e4ff on #1b3358"),
    "awaited": (Text("NO SIGNAL YET", "受信待ち"), "bold #ffffff on #8a1c7c"),
    "unknown": (Text("? UNKNOWN", "? 状態不明"), "bold #ffffff on #5a4a78"),
}
_BRIEFLY = {"monitored": "ok", "empty": "-", "away": "out", "awaited": "…", "unknown": "?"}
_LIGHTER = {_STATUS["monitored"][1]: "#c8f5d3 on #1c4a2d", _STATUS["unknown"][1]: "bold #ffffff on #6e5c92"}


class Tile(NamedTuple):
    ward: str
    bed: Bed
    alarm: Alarm | None
    unwatched: bool

    @property
    def key(self) -> tuple[str, str | None, int | None]:
        return self.ward, self.bed.bed, self.bed.channel


def tiles_of(app: Shell) -> list[Tile]:
    session, worst, dark, tiles = app.session, {}, unwatched(app), list[Tile]()
    holding = (alarm for alarm in app.alarms() if alarm.ended_at is None and alarm.state != "suppressed")
    for alarm in sorted(holding, key=lambda a: (RANK[a.priority], a.state == "unacknowledged", a.raised_at)):
        worst[spot_of(alarm.ward, alarm)] = alarm
    for ward in app.wards():
        for bed in session.beds.get(ward) or [Bed(name, status="unknown") for name in session.site.beds_of(ward)]:
            tiles.append(Tile(ward, bed, worst.get(spot_of(ward, bed)), spot_of(ward, bed) in dark))
    # An alarm from a bed or channel that the site does not know gets a tile too, as does one of the station's own ward.
    shown = {spot_of(tile.ward, tile.bed) for tile in tiles}
    strays = ((spot, alarm) for spot, alarm in worst.items() if spot[1] and spot not in shown)
    return tiles + [Tile(a.ward, Bed(a.bed, a.channel), a, spot in dark) for spot, a in strays]


def _claim(tile: Tile) -> tuple[int, bool, bool]:
    """To a place in view, where not all fit."""
    return -RANK[tile.alarm.priority] if tile.alarm else 1, not tile.unwatched, not tile.bed.in_use


class BedBoard(ScrollView, can_focus=True):
    app = getters.app(Shell)
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left", "step(-1, 0)", show=False),
        Binding("right", "step(1, 0)", show=False),
        Binding("up", "step(0, -1)", show=False),
        Binding("down", "step(0, 1)", show=False),
    ]

    def __init__(self) -> None:
        super().__init__()
        self.tiles: list[Tile] = []
        self._cursor: tuple[str, str | None, int | None] | None = None
        self._across, self._width, self._lines, self._pitch = 1, 19, 1, 1

    @property
    def selected(self) -> Tile | None:
        """The cursor stays with its bed, and is on none if that has gone."""
        return next((tile for tile in self.tiles if tile.key == self._cursor), None)

    def show(self, tiles: list[Tile], width: int, usual_lines: int, most_lines: int) -> None:
        """It takes more than its usual lines only to keep every alarming bed in view."""
        longest = max((cell_len(self._label(tile)) for tile in tiles), default=0)
        smallest = (min(longest, _SIZES[-1][0] - 4) + 4, 1, 1)  # a name, and a mark for its state
        for least, self._lines, self._pitch in (*_SIZES, smallest):
            self._across = max(1, (width - 1) // (least + 1))
            if (height := ceil(len(tiles) / self._across) * self._pitch) <= usual_lines:
                break
        else:
            tiles = sorted(tiles, key=_claim)
            alarming = sum(tile.alarm is not None or tile.unwatched for tile in tiles)
            usual_lines = max(usual_lines, min(most_lines, ceil(alarming / self._across)))
        if self.selected and all(tile.key != self._cursor for tile in tiles):  # its channel has changed
            self._cursor = next((tile.key for tile in tiles if self._cursor and tile.key[:2] == self._cursor[:2]), None)
        self.tiles, self._width = tiles, (width - 1) // self._across - 1
        self.styles.height, self.virtual_size = min(height, usual_lines), Size(0, height)
        if not self.has_focus:
            self.scroll_home(animate=False, immediate=True)
        self.refresh()

    def action_step(self, across: int, down: int) -> None:
        selected = self.selected
        self.move_to(self.tiles.index(selected) + across + down * self._across if selected else 0)

    def on_click(self, event: events.Click) -> None:
        self.move_to((event.y + self.scroll_offset.y) // self._pitch * self._across + event.x // (self._width + 1))

    def move_to(self, index: int) -> None:
        if 0 <= index < len(self.tiles):
            self._cursor = self.tiles[index].key
            self.scroll_to_region(Region(0, index // self._across * self._pitch, 1, self._pitch), animate=False)
            self.refresh()

    def _label(self, tile: Tile) -> str:
        name = tile.bed.bed or str(tile.bed.channel or "-")
        return name if self.app.ward == tile.ward or self._one_ward else f"{tile.ward} {name}"

    @property
    def _one_ward(self) -> bool:
        return self.app.ward is None and len(self.app.session.beds) < 2

    def render_line(self, y: int) -> Strip:
        row, part = divmod(y + self.scroll_offset.y, self._pitch)
        text, first = Styled(), row * self._across
        for tile in self.tiles[first : first + self._across] if part < self._lines else ():
            content, style = self._face(tile)
            text.append(">" if tile.key == self._cursor and self.has_focus else " ", "bold #ffffff")
            # Where tiles touch, every other row is a shade lighter, so that each bed's lines read as one.
            shaded = self._pitch == self._lines and row % 2
            text.append(fit(content[part], self._width), _LIGHTER.get(style, style) if shaded else style)
        return strip_of(text, self, self.rich_style)

    def _face(self, tile: Tile) -> tuple[list[str], str]:
        app, bed, alarm = self.app, tile.bed, tile.alarm
        status: str = bed.status if app.session.health == "online" else "unknown"
        if status == "monitored" and tile.unwatched:
            status = "awaited"
        words, style, timer, mark = app.t(_STATUS[status][0]), _STATUS[status][1], "", _BRIEFLY[status]
        if alarm and app.session.health == "online":
            words, timer = (
                f"{MARKS[alarm.priority]} {app.t(KINDS[alarm.kind])}",
                duration(app.session.now - alarm.started_at),
            )
            style = alarm_style(alarm.priority, app.beat, waiting=alarm.state == "unacknowledged")
            mark = MARKS[alarm.priority]
        elif status == "away":
            words += f" ~{app.clock(bed.away_until, '%H:%M')}"
        name, label = bed.bed or "-", self._label(tile)
        ward = f"{tile.ward} " if label.startswith(f"{tile.ward} ") else ""
        channel = bed.channel or (alarm and alarm.channel) or ""
        if self._width < _SIZES[-1][0] and self._lines == 1:
            return [f"{fit(label, self._width - 4)} {mark}"], style
        if self._lines == 1:
            return [f"{label} {words}"], style
        if self._lines == 2:
            return [f" {ward}{name}  {channel}", f" {words}"], style
        top = [f" {ward}{name}"]
        if self._lines == 5:
            large = 3 * len(name) < self._width and all(char in DIGITS for char in name)
            top = (
                [" " + "".join(DIGITS3X3_BOLD[3 * DIGITS.index(c) + n].ljust(3) for c in name) for n in range(3)]
                if large
                else ["", *top, ""]
            )
        return [*top, f" {words}", f" {ward if self._lines == 5 else ''}{channel}  {timer}"], style
