"""Colours, marks and fitting of text. Outside text reaches the screen only as `Styled`, never as markup."""

from collections.abc import Iterable, Sequence

from rich.cells import cell_len, set_cell_size
from rich.text import Text as Styled

from triage.settings import Priority
from triage.text import printable

DIM, HEAD, GOOD, BAD, WARN = "#9aa4b2", "bold #8ec7ff", "#6fdc8c", "bold #ff7b72", "#ffd54a"
MARKS: dict[Priority, str] = {"high": "!!!", "medium": "!!", "low": "!"}
_LIT: dict[Priority, str] = {
    "high": "bold #ffffff on #d00000",
    "medium": "bold #000000 on #ffd400",
    "low": "bold #000000 on #00d7e6",
}
_UNLIT: dict[Priority, str] = {
    "high": "bold #ff9c94 on #4a0c0c",
    "medium": "bold #ffd400 on #443a00",
    "low": "#5fe6f0 on #06363a",
}
# Beats of a quarter second in each half of a flash: 2 Hz for high and 0.67 Hz for medium. Low is steady.
_HALF_FLASH: dict[Priority, int] = {"high": 1, "medium": 3}


def alarm_style(priority: Priority, beat: int, *, waiting: bool) -> str:
    """An alarm that is `waiting` for an acknowledgement is lit, or flashes. Others are steady and darker."""
    lit = waiting and (priority not in _HALF_FLASH or beat // _HALF_FLASH[priority] % 2 == 0)
    return (_LIT if lit else _UNLIT)[priority]


def fit(value: object, width: int) -> str:
    """Exactly `width` cells, counting wide characters as two. A negative width aligns right."""
    words, room = printable("" if value is None else str(value)), abs(width)
    if cell_len(words) > room:
        return set_cell_size(words, max(room - 1, 0)) + "…"[:room]
    padding = " " * (room - cell_len(words))
    return padding + words if width < 0 else words + padding


def cells(values: Sequence[object], widths: Sequence[int], style: str = "") -> Styled:
    """A row of a table. Values beyond the widths given run on."""
    fitted = [fit(value, width) for value, width in zip(values, widths, strict=False)]
    return Styled(" ".join([*fitted, *(printable(str(value)) for value in values[len(widths) :])]), style, no_wrap=True)


def line(words: str, style: str = "") -> Styled:
    return Styled(printable(words), style)


def lines(parts: Iterable[Styled | str]) -> Styled:
    return Styled("\n").join(line(part) if isinstance(part, str) else part for part in parts)


def bar(share: float, width: int) -> str:
    eighths = round(max(0, min(share, 1)) * width * 8)
    return "█" * (eighths // 8) + " ▏▎▍▌▋▊▉"[eighths % 8].strip()
