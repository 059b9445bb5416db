"""The worst bed and what to do for it, in letters that can be read across the room."""

import re
from itertools import product
from typing import NamedTuple

from rich.text import Text as Styled
from textual import getters
from textual.widgets import Static

from triage.causes import CAUSES, KINDS
from triage.text import Text
from triage.times import duration
from tui.parts.shell import Shell
from tui.parts.styles import MARKS, alarm_style, fit, line, lines
from tui.station import entries
from tui.station.board import Tile
from tui.station.entries import Entry
from tui.station.lettering import large

LEAST_WIDTH, LEAST_HEIGHT, MOST_LINES = 110, 32, 24
SMALLEST = 6  # lines. Kanji cannot be read from fewer than 12 dots
_CALM, _UNKNOWN = "#7fbf90 on #0f2417", "bold #ffffff on #5a4a78"
# A line breaks after a clause if it can, and otherwise after a word.
_PIECES = (re.compile(r".*?(?:[,.;、。]|$)"), re.compile(r".*?(?:[ 、。]|[をにてへとのはが](?![ぁ-ん])|$)"))


class _Message(NamedTuple):
    headline: tuple[str, ...]  # each way of saying it, the fullest first
    action: str
    style: str


class Marquee(Static):
    app = getters.app(Shell)
    _entry: Entry | None = None
    _tiles: list[Tile]
    _room = (0, 0)
    _painted: object = None

    def show(self, listed: list[Entry], tiles: list[Tile], width: int, height: int) -> int:
        """Gives the lines that it takes: the same with or without an alarm, so that nothing else moves."""
        holding = (each for each in listed if each.alarms[0].ended_at is None and each.alarms[0].state != "shelved")
        self._entry, self._tiles = next(holding, None), tiles
        taken = min(MOST_LINES, height // 2 + 1) if width >= LEAST_WIDTH and height >= LEAST_HEIGHT else 0
        self.display, self.styles.height, self._room = bool(taken), taken, (width, taken)
        return taken

    @property
    def entry(self) -> Entry | None:
        """The one in large letters."""
        return self._entry if self.display else None

    def tick(self) -> None:
        width, height = self._room
        if not height:
            return
        message, caption = self._message()
        if (message, caption, self._room) != self._painted:
            self._painted = (message, caption, self._room)
            body = _lettered(message, width - 4, height - 1)
            self.update(lines([caption, *(line(_centred(row, width), message.style) for row in body)]), layout=False)

    def _message(self) -> tuple[_Message, Styled]:
        """Only the caption flashes. A field this large must not."""
        app, width, t = self.app, self._room[0], self.app.t
        if app.session.health != "online":
            cut_off = (t(Text("NO CONNECTION", "接続なし")),) if app.session.health != "connecting" else ("…",)
            action = t(Text("Watch the monitors directly", "モニタを直接確認")) if cut_off != ("…",) else ""
            return _Message(cut_off, action, _UNKNOWN), line(" " * width, _UNKNOWN)
        if (entry := self._entry) is None:
            return self._without_alarm()
        alarm, beds = entry.alarms[0], len({each.bed or each.channel for each in entry.alarms})
        place = t(Text("{n} beds", "{n}床"), n=beds) if beds > 1 else str(alarm.bed or alarm.channel or alarm.receiver)
        place = f"{alarm.ward} {place}" if app.ward != alarm.ward and (app.ward or len(app.wards()) > 1) else place
        waiting, named = alarm.state == "unacknowledged", entry.incident and entry.incident.cause != "undetermined"
        facts = (
            f"{MARKS[alarm.priority]} {app.ward_name(alarm.ward)} {alarm.bed or ''} {alarm.channel or ''}",
            f"{t(KINDS[alarm.kind])} {duration(app.session.now - alarm.started_at)} {t(entries.STATES[alarm.state])}",
            t(CAUSES[entry.incident.cause].name) if named and entry.incident else "",
            entries.contact(app, entry),
        )
        caption = line(
            _centred("   ".join(filter(None, facts)), width), alarm_style(alarm.priority, app.beat, waiting=waiting)
        )
        steady = alarm_style(alarm.priority, 0, waiting=waiting)
        return _Message((f"{place}  {t(KINDS[alarm.kind])}", place), entries.advice(app, entry), steady), caption

    def _without_alarm(self) -> tuple[_Message, Styled]:
        t, tiles = self.app.t, self._tiles
        counts = Text("{m} monitored, {a} away", "監視中 {m}床  一時退床 {a}床")(
            m=sum(tile.bed.status == "monitored" and not tile.unwatched for tile in tiles),
            a=sum(tile.bed.status == "away" for tile in tiles),
        )
        if dark := [str(tile.bed.bed or tile.bed.channel) for tile in tiles if tile.unwatched]:
            headline = t(Text("Unwatched: {n}", "未監視 {n}床"), n=len(dark))
            message = _Message((headline,), " ".join(dark[:4]) + " …" * (len(dark) > 4), _UNKNOWN)
        elif any(tile.alarm for tile in tiles):
            message = _Message((t(Text("Shelved alarms", "保留中あり")),), "", _UNKNOWN)
        else:
            message = _Message((t(Text("No alarms", "アラームなし")),), "", _CALM)
        return message, line(_centred(t(counts), self._room[0]), message.style)


def _centred(words: str, width: int) -> str:
    return fit(" " * max(0, (width - Styled(words).cell_len) // 2) + words, width)


def _lettered(message: _Message, width: int, height: int) -> list[str]:
    """The largest letters that fit. The action gives way to ordinary ones before the bed does."""
    action = _wrapped(message.action, width, height - SMALLEST - 4) if message.action else []
    action = action or [message.action]
    room = min(12, height - len(action) - 1)
    tries = ((words, size) for words in message.headline for size in range(room, min(room, SMALLEST) - 1, -1))
    blocks = (large(words, size, bold=size > 9 or words.isascii()) for words, size in tries)
    headline = next((each for each in blocks if each and len(each[0]) <= width), message.headline[:1])
    spare = height - len(headline) - len(action)
    return [*[""] * (spare // 3), *headline, *[""] * ((spare + 2) // 3), *action, *[""] * ((spare + 1) // 3)]


def _wrapped(words: str, width: int, height: int) -> list[str]:
    for size, pieces in product(range(min(8, height), (4 if words.isascii() else SMALLEST) - 1, -1), _PIECES):
        texts = [""]
        for piece in pieces.findall(words):
            if (drawn := large((texts[-1] + piece).strip(), size)) is None:
                return []
            texts[-1:] = [texts[-1], piece] if len(drawn[0]) > width and texts[-1] else [texts[-1] + piece]
        rows = [row for text in texts for row in ("", *(large(text.strip(), size) or ()))][1:]
        if len(rows) <= height and all(len(row) <= width for row in rows):
            return rows
    return []
