"""The frame around every view: status line, banner, tabs and key bar."""

from collections import Counter
from collections.abc import Awaitable, Callable

from rich.cells import cell_len
from rich.text import Text as Styled
from textual import events, getters
from textual.widget import Widget
from textual.widgets import Static

from triage.records import RANK
from triage.text import Text
from triage.times import duration
from tui.parts.shell import Shell
from tui.parts.styles import DIM, MARKS, alarm_style, fit, line, lines
from tui.parts.unwatched import unwatched

_WATCH = Text(
    "Alarms here are NOT current. Watch the monitors directly.",
    "この画面は更新されません。モニタを直接確認してください。",
)
_TROUBLE = {
    "no_broker": Text("NO CONNECTION TO THE BROKER", "アラームのサーバに接続できません"),
    "no_central": Text("CENTRAL IS NOT RUNNING", "アラームのサーバが停止しています"),
}


class Painted(Static):
    """Redraws only when its content differs."""

    app = getters.app(Shell)
    _shown: Styled | None = None

    def paint(self, content: Styled) -> None:
        if self._shown is None or (content, content.style) != (self._shown, self._shown.style):
            self._shown = content
            self.update(content)


class StatusLine(Painted):
    def tick(self, paused_s: float) -> None:
        app, session = self.app, self.app.session
        waiting = Counter(alarm.priority for alarm in app.alarms() if alarm.state == "unacknowledged")
        count = len(unwatched(app)) if session.health == "online" else "?"
        label = app.t(Text(" Unwatched {n} ", " 未監視 {n} "), n=count)
        right = Styled().append(label, "bold #ffffff on #8a1c7c" if count else DIM)
        for priority in sorted(waiting, key=lambda name: -RANK[name]):
            right.append(f" {MARKS[priority]} {waiting[priority]} ", alarm_style(priority, app.beat, waiting=True))
        if paused_s > 0:
            paused = app.t(Text(" AUDIO PAUSED {t} ", " 消音中 {t} "), t=duration(paused_s))
            right.append(paused, "bold #000000 on #ffffff")
        right.append(f" {app.clock(session.now, '%H:%M:%S')} ", "bold")
        ward = app.ward_name(app.ward) if app.ward else app.t(Text("All wards", "全病棟"))
        left = f" {ward} | {session.site.site.name} | {session.user}"
        left += (
            app.t(Text(" | engineer: PHS {n}", " | 技士 PHS {n}"), n=phs) if (phs := session.site.paging.phs) else ""
        )
        self.paint(Styled.assemble((fit(left, max(self.size.width - right.cell_len, 0)), "bold"), right))


class Banner(Painted):
    def tick(self) -> None:
        session, t = self.app.session, self.app.t
        health, degraded = session.health, session.status.degraded if session.status else None
        self.display = health != "online" or bool(degraded)
        self.set_class(health in _TROUBLE, "-dead")
        self.set_class(health in _TROUBLE and self.app.beat % 4 < 2, "-lit")
        if health in _TROUBLE:
            self.paint(lines([f"!!!  {t(_TROUBLE[health])}  !!!", t(_WATCH)]))
        elif health == "connecting":
            self.paint(line(t(Text("Connecting…", "接続中…"))))
        elif degraded:
            note = Text(
                "DEGRADED: alarms work, but history is not being saved",
                "縮退運転中: アラームは有効、履歴は保存されていません",
            )
            self.paint(line(f"{t(note)} ({degraded})" if session.role == "engineer" else t(note)))


Item = tuple[str, str, bool, Callable[[], Awaitable[object]]]  # key, label, whether it is current, what a click does


class KeyBar(Widget):
    """Keys with their labels, wrapped to the width. Each can be clicked."""

    def __init__(self, items: Callable[[], list[Item]], *, id: str) -> None:
        super().__init__(id=id)
        self._items = items

    def _layout_for(self, width: int) -> list[tuple[int, int, Item]]:
        placed, x, y = [], 0, 0
        for item in self._items():
            length = cell_len(f"{item[0]} {item[1]}")
            x, y = (0, y + 1) if x and x + length > width else (x, y)
            placed.append((x, y, item))
            x += length + (1 if width < 100 and self.id == "tabs" else 2)
        return placed

    def get_content_height(self, container: object, viewport: object, width: int) -> int:
        return max((y for _, y, _ in self._layout_for(width)), default=0) + 1

    def render(self) -> Styled:
        rows: dict[int, Styled] = {}
        for x, y, (key, label, current, _) in self._layout_for(self.size.width):
            row = rows.setdefault(y, Styled())
            row.pad_right(x - row.cell_len)
            row.append(key, "bold #000000 on #8ec7ff" if current else "bold #ffb454")
            row.append(f" {label}", "bold underline #000000 on #8ec7ff" if current else DIM)
        return lines(rows.values())

    async def on_click(self, event: events.Click) -> None:
        for x, y, (key, label, _, act) in self._layout_for(self.size.width):
            if y == event.y and x <= event.x < x + cell_len(f"{key} {label}"):
                await act()
