"""Sweep files: the row format of rtl_power, soapy_power and hackrf_sweep, and analysers' traces."""

import math
import re
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from itertools import pairwise

from gateway.files.table import Row
from triage import spelling
from triage.text import InputError, folded

MAX_BINS = 2_000_000
_HERTZ = {"hz": 1, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
_NO_READING = re.compile(r"[+-]?(nan|inf|1[.,]#)", re.IGNORECASE)


@dataclass
class Sweep:
    at: datetime | None = None
    unit: str | None = None
    step_hz: float = 0
    bins: list[tuple[float, float]] = field(default_factory=list)  # each centre in Hz, and its level
    low_hz: float = math.inf
    high_hz: float = -math.inf


def _level(text: str) -> float | None:
    """Instruments never separate thousands, so a comma is a decimal mark."""
    return None if not text or _NO_READING.match(text) else spelling.number(spelling.plain(text).replace(",", "."))


def is_segment(cells: list[str]) -> bool:
    return len(cells) >= 7 and re.fullmatch(r"\d{1,2}:\d\d(:[\d.,]+)?( ?[AP]M)?", spelling.plain(cells[1])) is not None


class Assembler:
    """Joins rows into sweeps. Rows come in any order and with any times, so a sweep ends when a segment repeats."""

    def __init__(self, zone: tzinfo) -> None:
        self._zone, self._sweep = zone, Sweep()
        self._segments: set[float] = set()
        self._usual: set[float] = set()
        self._repeats = 0

    def add(self, cells: list[str]) -> list[Sweep]:
        if not is_segment(cells):
            raise InputError("not date, time, low Hz, high Hz, step, samples and levels")
        at = spelling.moment(f"{cells[0]} {cells[1]}", self._zone)
        low, high, step = (spelling.number(cell) for cell in cells[2:5])
        if not 0 <= low < high or not 0 < step <= 2 * (high - low):
            raise InputError("its frequencies or step make no sense")
        # rtl_power writes its last level twice.
        levels = [_level(cell) for cell in cells[6 : 6 + max(1, round(min((high - low) / step, MAX_BINS)))]]
        done = self.flush() if low in self._segments or len(self._sweep.bins) > MAX_BINS else []
        sweep = self._sweep
        sweep.at, sweep.step_hz = sweep.at or at, max(sweep.step_hz, step)
        sweep.low_hz, sweep.high_hz = min(sweep.low_hz, low), max(sweep.high_hz, high)
        sweep.bins += [(low + (n + 0.5) * step, level) for n, level in enumerate(levels) if level is not None]
        self._segments.add(low)
        # Once the pattern is known, a live sweep need not wait for the next one to begin.
        return done + (self.flush() if self._repeats and self._segments == self._usual else [])

    def flush(self) -> list[Sweep]:
        if not self._segments:
            return []
        self._repeats = self._repeats + 1 if self._segments == self._usual else 0
        sweep, self._sweep, self._usual, self._segments = self._sweep, Sweep(), self._segments, set()
        return [sweep]


def read_sweeps(rows: list[Row], zone: tzinfo, problems: list[str]) -> list[Sweep]:
    if (first := next((n for n, row in enumerate(rows[:100]) if is_segment(row.cells)), None)) is None:
        return [_trace(rows, problems)]
    assembler, sweeps = Assembler(zone), []
    for row in rows[first:]:
        try:
            sweeps += assembler.add(row.cells)
        except InputError as error:
            problems.append(f"{row.place}: {error}")
    if not (sweeps := sweeps + assembler.flush()):
        raise InputError(problems[0])
    return sweeps


def _words(row: Row) -> list[str]:
    return folded(" ".join(row.cells)[:300]).replace("μ", "u").replace("オv", "uv").split()


def _point(row: Row) -> tuple[float, float | None] | None:
    """A frequency and a level, with any units written beside them left out."""
    cells = [cell for cell in row.cells if cell] if len(row.cells) > 1 else row.cells[0].split()
    figures = [cell for cell in cells if not re.fullmatch(r"[kmg]?hz|db\w*|[mu]?[vw]", folded(cell))]
    try:
        if len(figures) >= 2 and (frequency := _level(figures[0])) is not None:
            return frequency, _level(figures[1])
    except InputError:
        pass
    return None


def _trace(rows: list[Row], problems: list[str]) -> Sweep:
    start = next((n for n, row in enumerate(rows) if _point(row)), None)
    if start is None:
        raise InputError("no sweep found: expected rtl_power's rows, or a frequency and a level on each row")
    points: list[tuple[float, float | None]] = []
    for row in rows[start:]:
        if point := _point(row):
            points.append(point)
        elif _words(row)[0].startswith("trace"):
            break  # Siglent goes on with its other traces
        else:
            problems.append(f"{row.place}: not a frequency and a level")
    header = [" ".join(_words(row)) for row in rows[: start + 1]]
    naming = [line for line in header if re.match(r"[xy] ?axis ?unit", line)] + header[-2:]
    unit = next((found[1] for line in naming if (found := re.search(r"(?<![a-z])(db[mu]v|dbm)\b", line))), None)
    declared = next((line.split()[-1] for line in header if re.match(r"y ?axis ?unit", line)), None)
    hertz = next((found[1] for line in naming if (found := re.search(r"(?<![a-z])([kmg]?hz)\b", line))), None)
    top = max(frequency for frequency, _ in points)
    scale = _HERTZ[hertz] if hertz else 1e6 if top < 20_000 else 1
    frequencies = sorted({frequency * scale for frequency, _ in points})
    if len(frequencies) < 2:
        raise InputError("no sweep found: it has fewer than two frequencies")
    step = sorted(b - a for a, b in pairwise(frequencies))[(len(frequencies) - 1) // 2]
    bins = [(frequency * scale, level) for frequency, level in points if level is not None]
    return Sweep(None, declared or unit, step, bins, frequencies[0], frequencies[-1])
