"""The bed board: every bed as a tile, as large as the screen allows."""

from math import ceil
from typing import ClassVar, NamedTuple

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

# Least width, lines of content, and lines with the gap below. The first that fits is used.
_SIZES = ((19, 5, 6), (18, 3, 4), (18, 2, 3), (18, 2, 2), (19, 1, 1))
_STATUS = {
    "monitored": (Text("monitored", "監視中"), "#c8f5d3 on #12351f"),
    "empty": (Text("empty", "空床"), "#7d8590 on #161b22"),
    "away": (Text("away", "離棟中"), "#d2e4ff on #1b3358"),
    "unknown": (Text("? UNKNOWN", "? 状態不明"), "bold #ffffff on #5a4a78"),
}
_LIGHTER = {_STATUS["monitored"][1]: "#c8f5d3 on #1c4a2d", _STATUS["unknown"][1]: "bold #ffffff on #6e5c92"}


class Tile(NamedTuple):
    ward: str
    bed: Bed
    alarm: Alarm | None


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
        self.cursor = 0
        self._across, self._width, self._lines, self._pitch = 1, 19, 1, 1

    def show(self, width: int, most_lines: int) -> None:
        session, worst = self.app.session, {}
        holding = (alarm for alarm in self.app.alarms() if alarm.ended_at is None and alarm.state != "suppressed")
        for alarm in sorted(holding, key=lambda a: (RANK[a.priority], a.state == "unacknowledged", a.raised_at)):
            worst[alarm.ward, alarm.bed or alarm.channel] = alarm
        self.tiles = []
        for ward in self.app.wards():
            planned = session.site.ward[ward].room_of if ward in session.site.ward else ()
            beds = session.beds.get(ward) or [Bed(name, status="unknown") for name in planned]
            self.tiles += [Tile(ward, bed, worst.get((ward, bed.bed or bed.channel))) for bed in beds]
        # An alarm from a bed or channel that the site does not know gets a tile too.
        shown = {(tile.ward, tile.bed.bed or tile.bed.channel) for tile in self.tiles}
        strays = (a for key, a in worst.items() if key[1] and key not in shown and a.ward in self.app.wards())
        self.tiles += [Tile(alarm.ward, Bed(alarm.bed, alarm.channel), alarm) for alarm in strays]
        self.cursor = max(0, min(self.cursor, len(self.tiles) - 1))
        for least, self._lines, self._pitch in _SIZES:
            self._across = max(1, (width - 1) // (least + 1))
            if (height := ceil(len(self.tiles) / self._across) * self._pitch) <= most_lines:
                break
        self._width = (width - 1) // self._across - 1
        self.styles.height, self.virtual_size = min(height, most_lines), Size(0, height)
        self.refresh()

    def action_step(self, across: int, down: int) -> None:
        if 0 <= (index := self.cursor + across + down * self._across) < len(self.tiles):
            self.cursor = index
            self.scroll_to_region(Region(0, index // self._across * self._pitch, 1, self._pitch), animate=False)
            self.refresh()

    def on_click(self, event: events.Click) -> None:
        index = (event.y + self.scroll_offset.y) // self._pitch * self._across + event.x // (self._width + 1)
        self.action_step(index - self.cursor, 0)

    def render_line(self, y: int) -> Strip:
        row, part = divmod(y + self.scroll_offset.y, self._pitch)
        text, first = Styled(), row * self._across
        for index, tile in enumerate(self.tiles[first : first + self._across] if part < self._lines else (), first):
            content, style = self._face(tile)
            text.append(">" if index == self.cursor and self.has_focus else " ", "bold #ffffff")
            # Where tiles touch, every other row is a shade lighter, so that each bed's lines read as one.
            shaded = self._pitch == self._lines and row % 2
            text.append(fit(content[part], self._width), _LIGHTER.get(style, style) if shaded else style)
        return strip_of(text, self, self.rich_style)

    def _face(self, tile: Tile) -> tuple[list[str], str]:
        app, bed, alarm = self.app, tile.bed, tile.alarm
        status = bed.status if app.session.health == "online" else "unknown"
        words, style, timer = app.t(_STATUS[status][0]), _STATUS[status][1], ""
        if alarm and status != "unknown":
            words, timer = (
                f"{MARKS[alarm.priority]} {app.t(KINDS[alarm.kind])}",
                duration(app.session.now - alarm.started_at),
            )
            style = alarm_style(alarm.priority, app.beat, waiting=alarm.state == "unacknowledged")
        elif status == "away":
            words += f" ~{app.clock(bed.away_until, '%H:%M')}"
        name = bed.bed or "-"
        ward = f"{tile.ward} " if len(app.wards()) > 1 else ""
        channel = bed.channel or (alarm and alarm.channel) or ""
        if self._lines == 1:
            return [f"{ward}{name} {words}"], style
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
