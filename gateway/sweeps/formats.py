"""A sweep, and the row format of rtl_power, soapy_power and hackrf_sweep."""

import math
import re
from dataclasses import dataclass, field
from datetime import datetime, tzinfo

from gateway.files.table import Row
from triage import spelling
from triage.text import InputError, Text

MAX_BINS = 2_000_000
UNSTATED = "unstated"  # the unit of a file that gives only a code for it
_HACKRF_ROW_HZ = 5_000_000
_NO_READING = re.compile(r"[+-]?(nan|inf|1[.,]#)", re.IGNORECASE)


@dataclass
class Sweep:
    at: datetime | None = None
    unit: str | None = None
    step_hz: float = 0
    bins: list[tuple[float, float]] = field(default_factory=list)  # each centre in Hz, and its level
    low_hz: float = math.inf
    high_hz: float = -math.inf
    timed: bool = True  # False where `at` is only the time of the whole file


def level_of(text: str) -> float | None:
    """Instruments never separate thousands, so a comma is a decimal mark."""
    return None if not text or _NO_READING.match(text) else spelling.number(spelling.plain(text).replace(",", "."))


def is_segment(cells: list[str]) -> bool:
    return len(cells) >= 7 and re.fullmatch(r"\d{1,2}:\d\d(:[\d.,]+)?( ?[AP]M)?", spelling.plain(cells[1])) is not None


def _bins(low: float, high: float, step: float, cells: list[str]) -> tuple[float, list[float | None]]:
    """The centre of a row's first bin, and its levels. Each tool's own source says where its bins lie."""
    while len(cells) > 1 and not cells[-1]:
        cells.pop()
    levels, spanned = [level_of(cell) for cell in cells], max(1, round(min((high - low) / step, MAX_BINS)))
    if spanned < len(levels) <= spanned + 3 and levels[-1] == levels[-2]:
        # rtl_power writes its last level twice. Cropping rounds its edges, but not its middle.
        levels.pop()
        return (low + high) / 2 - (len(levels) / 2 * step if len(levels) > 1 else 0), levels
    return low + (step / 2 if high - low == _HACKRF_ROW_HZ or spanned == 1 else 0), levels[:spanned]


class Assembler:
    """Joins rows into sweeps. Rows come in any order and with any times, so a sweep ends when a segment repeats."""

    def __init__(self, zone: tzinfo) -> None:
        self._zone, self._sweep = zone, Sweep()
        self._segments: set[float] = set()
        self._usual: set[float] = set()
        self._repeats = 0

    def add(self, cells: list[str]) -> list[Sweep]:
        if not is_segment(cells):
            raise InputError(
                Text(
                    "not date, time, low Hz, high Hz, step, samples and levels",
                    "日付、時刻、下限Hz、上限Hz、間隔、サンプル数、レベルの並びではありません",
                )
            )
        at = spelling.moment(f"{cells[0]} {cells[1]}", self._zone)
        low, high, step = (spelling.number(cell) for cell in cells[2:5])
        if not 0 <= low < high or not 0 < step <= 2 * (high - low):
            raise InputError(Text("its frequencies or step make no sense", "周波数または間隔が不正です"))
        first_hz, levels = _bins(low, high, step, cells[6 : 6 + MAX_BINS])
        done = self.flush() if low in self._segments or len(self._sweep.bins) > MAX_BINS else []
        sweep = self._sweep
        sweep.at, sweep.step_hz = sweep.at or at, max(sweep.step_hz, step)
        sweep.low_hz, sweep.high_hz = min(sweep.low_hz, low), max(sweep.high_hz, high)
        sweep.bins += [(first_hz + n * step, level) for n, level in enumerate(levels) if level is not None]
        self._segments.add(low)
        # Once the pattern is known, a live sweep need not wait for the next one to begin.
        return done + (self.flush() if self._repeats and self._segments == self._usual else [])

    def flush(self) -> list[Sweep]:
        if not self._segments:
            return []
        self._repeats = self._repeats + 1 if self._segments == self._usual else 0
        sweep, self._sweep, self._usual, self._segments = self._sweep, Sweep(), self._segments, set()
        return [sweep]


def read_segments(rows: list[Row], zone: tzinfo, problems: list[Text]) -> list[Sweep]:
    """No sweeps for a file in another layout."""
    if (first := next((n for n, row in enumerate(rows[:100]) if is_segment(row.cells)), None)) is None:
        return []
    assembler, sweeps = Assembler(zone), []
    for row in rows[first:]:
        try:
            sweeps += assembler.add(row.cells)
        except InputError as error:
            problems.append(row.fault(error.text))
    if not (sweeps := sweeps + assembler.flush()):
        raise InputError(problems[0])
    return sweeps
