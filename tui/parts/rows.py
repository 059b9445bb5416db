"""A list with a cursor. It draws only the lines in sight, so a storm of alarms costs no more than a screenful."""

from collections.abc import Callable, Sequence
from typing import ClassVar, Generic, TypeVar

from rich.style import Style
from rich.text import Text as Styled
from textual import events
from textual.binding import Binding, BindingType
from textual.geometry import Region, Size
from textual.message import Message
from textual.scroll_view import ScrollView
from textual.strip import Strip

from tui.parts.styles import DIM, line

T = TypeVar("T")


def strip_of(text: Styled, widget: ScrollView, base: Style) -> Strip:
    styled = Styled(end="").append_text(text)
    return Strip(styled.render(widget.app.console)).apply_style(base).adjust_cell_length(widget.size.width, base)


class Rows(ScrollView, Generic[T], can_focus=True):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "step(-1)", show=False),
        Binding("down", "step(1)", show=False),
        Binding("pageup", "step(-10)", show=False),
        Binding("pagedown", "step(10)", show=False),
        Binding("home", "step(-100000)", show=False),
        Binding("end", "step(100000)", show=False),
        Binding("enter", "choose", show=False),
    ]

    class Moved(Message):
        """The person moved the cursor."""

    class Chosen(Message):
        """Enter, or a click on the row that already has the cursor."""

    def __init__(
        self, draw: Callable[[T, int], Sequence[Styled]], key: Callable[[T], object], height: int = 1, empty: str = ""
    ) -> None:
        super().__init__()
        self.items: Sequence[T] = []
        self.cursor, self.empty = 0, empty
        self._draw, self._key, self._height = draw, key, height

    @property
    def selected(self) -> T | None:
        return self.items[self.cursor] if self.items and self.cursor >= 0 else None

    def show(self, items: Sequence[T]) -> None:
        """The cursor stays on its item when the order changes."""
        before = None if self.selected is None else self._key(self.selected)
        self.items = items
        kept = (index for index, item in enumerate(items) if self._key(item) == before)
        self.cursor = next(kept, min(self.cursor, max(0, len(items) - 1)))
        self.virtual_size = Size(0, len(items) * self._height)
        self.refresh()

    def move_to(self, index: int) -> None:
        self.cursor = max(0, min(index, len(self.items) - 1))
        self.scroll_to_region(Region(0, self.cursor * self._height, 1, self._height), animate=False, immediate=True)
        self.refresh()

    def let_go(self) -> None:
        """No row has the cursor until it is moved."""
        self.cursor = -1
        self.refresh()

    def action_step(self, step: int) -> None:
        self.move_to(self.cursor + step)
        self.post_message(self.Moved())

    def action_choose(self) -> None:
        if self.selected is not None:
            self.post_message(self.Chosen())

    def on_click(self, event: events.Click) -> None:
        offset = event.get_content_offset(self)
        if offset is None or (index := (offset.y + self.scroll_offset.y) // self._height) >= len(self.items):
            return
        if index == self.cursor:
            self.action_choose()
        self.action_step(index - self.cursor)

    def render_line(self, y: int) -> Strip:
        index, part = divmod(y + self.scroll_offset.y, self._height)
        if index >= len(self.items):
            return strip_of(line(f" {self.empty}" if y == 0 and not self.items else "", DIM), self, self.rich_style)
        current = index == self.cursor
        base = (
            self.rich_style + Style(bgcolor="#24405f" if self.has_focus or not self.can_focus else "#222c38")
            if current
            else self.rich_style
        )
        text = self._draw(self.items[index], self.scrollable_content_region.width - 2)[part]
        return strip_of(Styled.assemble(("> " if current and part == 0 else "  ", "bold"), text), self, base)
