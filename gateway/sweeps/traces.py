"""Analysers' saved traces: Anritsu, RF Explorer, QtTinySA, and any table of frequencies and levels."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta, tzinfo
from itertools import pairwise, permutations, zip_longest

from gateway.files.table import Row
from gateway.sweeps.formats import UNSTATED, Sweep, level_of, read_segments
from triage import spelling
from triage.text import InputError, Text, folded

UNKNOWN = Text(
    "no sweep found: this layout is unknown. Known are rtl_power, soapy_power, hackrf_sweep, tinySA, "
    "Anritsu, RF Explorer, and tables with a rising frequency and a level on each row",
    "掃引データがありません(未対応の形式です)。対応: rtl_power、soapy_power、hackrf_sweep、tinySA、"
    "Anritsu、RF Explorer、各行に周波数(昇順)とレベルがある表",
)
_HERTZ = {"hz": 1, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
_UNIT_CELL = re.compile(r"[kmg]?hz|db\w*|[mu]?[vw]")
# "dB(µV)" and "dB µV" must not be taken for microvolts. Japanese instruments write "dBµ".
_DECIBELS = re.compile(r"(?<![a-z])d ?b ?(\((?:[mu]v|m?w)\)|(?:[mu] ?v|m?w|[mu])\b)")
_DECIBEL_UNITS = {"uv": "dbuv", "u": "dbuv", "mv": "dbmv", "mw": "dbm", "m": "dbm", "w": "dbw"}
_LEVEL_HEADING = re.compile(r"level|amp|power|db|trace|^y$|レベル|電界|強度")
_VIEW_HEADING = re.compile(r"max|min|av|mean|peak|最大|最小|平均")
_NO_MEASUREMENT = re.compile(r"limit|mask|threshold|margin|リミット|規格|閾値")
_FREQUENCY_HEADING = re.compile(r"freq|hz|周波数")

Point = tuple[float, float | None]


def read_sweeps(rows: list[Row], zone: tzinfo, problems: list[Text]) -> list[Sweep]:
    if sweeps := read_segments(rows, zone, problems):
        return sweeps
    head = [_line(row) for row in rows[:100]]
    if any(line.startswith("<anritsu>") for line in head):
        sweeps = _anritsu(rows, zone, problems)
    elif any(line.startswith("rf explorer csv") for line in head):
        sweeps = _rf_explorer(rows, zone, problems)
    elif (
        start := next((n for n, line in enumerate(head) if re.search(r"start \d.* fstep \d", line)), None)
    ) is not None:
        sweeps = _level_columns(rows[start:], zone, problems)
    else:
        sweeps = _table(rows, problems)
    if not sweeps:
        raise InputError(
            problems[0]
            if problems
            else Text("no sweep found: the file holds no levels", "掃引データがありません(レベルがありません)")
        )
    return sweeps


def _line(row: Row) -> str:
    return _spelt(" ".join(row.cells[:40]))


def _spelt(text: str) -> str:
    plain = " ".join(folded(text[:300]).replace("μ", "u").replace("オv", "uv").split())
    return _DECIBELS.sub(lambda found: _DECIBEL_UNITS[re.sub(r"[ ()]", "", found[1])], plain)


def _sweep(
    points: Sequence[Point], at: datetime | None = None, unit: str | None = None, *, timed: bool = False
) -> Sweep:
    frequencies = sorted({frequency for frequency, _ in points})
    if len(frequencies) < 2:
        raise InputError(
            Text("no sweep found: it has fewer than two frequencies", "掃引データがありません(周波数が2点未満です)")
        )
    step = sorted(b - a for a, b in pairwise(frequencies))[(len(frequencies) - 1) // 2]
    bins = [(frequency, level) for frequency, level in points if level is not None]
    return Sweep(at, unit, step, bins, frequencies[0], frequencies[-1], timed)


def _figure(text: str) -> float:
    if (value := level_of(text)) is None:
        raise InputError(Text("a figure is missing", "数値が欠けています"))
    return value


def _anritsu(rows: list[Row], zone: tzinfo, problems: list[Text]) -> list[Sweep]:
    """Each trace is a block of rows `P_n, level, frequency, unit`."""
    traces: list[tuple[str, list[Point]]] = []
    at, unit = None, "dbm"
    for row in rows:
        line = _line(row).replace("=", " ")
        if date := re.match(r"date (\d{4}-\d\d-\d\d)-\d\d?-(\d\d)-(\d\d)-(\d\d)", line):  # with the weekday between
            at = spelling.moment("{} {}:{}:{}".format(*date.groups()), zone)
        elif code := re.match(r"units (\d+)", line):
            unit = "dbm" if int(code[1][:9]) == 0 else UNSTATED
        elif point := re.match(r"p_(\d+) (\S+) (?:, )?(\S+) (?:, )?([kmg]?hz)", line):
            if not traces or not point[1].strip("0"):
                traces.append((unit, []))
            try:
                traces[-1][1].append((_figure(point[3]) * _HERTZ[point[4]], level_of(point[2])))
            except InputError as error:
                problems.append(row.fault(error.text))
    # A trace that was never used is saved as one level throughout.
    used = [each for each in traces if len({level for _, level in each[1]}) > 1] or traces[:1]
    return [_sweep(points, at, unit) for unit, points in used]


def _rf_explorer(rows: list[Row], zone: tzinfo, problems: list[Text]) -> list[Sweep]:
    """A row is a sweep: its number, in newer files its date, time and milliseconds, and then its levels."""
    head = "\n".join(_line(row) for row in rows[:100])
    given = [re.search(rf"{name} frequency: ?([\d.]+(?:[, ]\d+)?) ?([kmg]?hz)", head) for name in ("start", "step")]
    if not (given[0] and given[1]):
        raise InputError(
            Text(
                "this RF Explorer file does not give its start and step frequencies",
                "この RF Explorer ファイルには開始周波数と間隔がありません",
            )
        )
    first_hz, step_hz = (_figure(each[1].replace(" ", ".")) * _HERTZ[each[2]] for each in (given[0], given[1]))
    # From format 5 on, the month comes first whatever the PC's language.
    order: spelling.DateOrder | None = None if re.search(r"format v00[1-4]", head) else "mdy"
    sweeps = []
    for row in rows:
        # With decimal commas, the table may have been cut at those.
        whole = ",".join(row.cells)
        number, *cells = re.split("[\t;]", whole.strip(",\t;")) if re.search("[\t;]", whole) else row.cells
        if not spelling.plain(number).isdecimal():
            continue
        at = None
        try:
            if len(cells) > 2 and ":" in spelling.plain(cells[1]):
                at = spelling.moment(f"{cells[0]} {cells[1]}", zone, order)
                at, cells = at + timedelta(seconds=_figure("0" + cells[2].strip().lstrip("0")) % 1), cells[3:]
            sweeps.append(
                _sweep(
                    [(first_hz + n * step_hz, level_of(cell)) for n, cell in enumerate(cells)],
                    at,
                    "dbm",
                    timed=bool(at),
                )
            )
        except InputError as error:
            problems.append(row.fault(error.text))
    return sweeps


def _level_columns(rows: list[Row], zone: tzinfo, problems: list[Text]) -> list[Sweep]:
    """QtTinySA's recording: a row of settings, and then a row a frequency and a column a sweep."""
    settings = {folded(name): value for name, value in pairwise(rows[0].cells)}
    first_hz, step_hz = _figure(settings.get("start", "")), _figure(settings.get("fstep", ""))
    stamp = re.match(r"(\d{4}-\d\d-\d\d)-(\d\d)(\d\d)(\d\d)", _line(rows[0]))
    at = spelling.moment("{} {}:{}:{}".format(*stamp.groups()), zone) if stamp else None
    columns: dict[int, list[Point]] = {}
    for n, row in enumerate(rows[1:]):
        try:
            for column, level in enumerate([level_of(cell) for cell in row.cells]):
                columns.setdefault(column, []).append((first_hz + n * step_hz, level))
        except InputError as error:
            problems.append(row.fault(error.text))
    return [sweep for points in columns.values() if (sweep := _sweep(points, at, "dbm")).bins]


def _figures(row: Row) -> list[float | None] | None:
    """A row's numbers, with any units written beside them left out. None unless it has at least two."""
    cells = row.cells if any(row.cells[1:]) else row.cells[0].split()
    figures: list[float | None] = []
    for cell in (cell for cell in cells if not _UNIT_CELL.fullmatch(folded(cell))):
        try:
            figures.append(level_of(cell))
        except InputError:
            break  # a remark beside the figures
    return figures if sum(map(bool, cells[: len(figures)])) >= 2 or len(figures) - figures.count(None) >= 2 else None


def _table(rows: list[Row], problems: list[Text]) -> list[Sweep]:
    if (first_good := next((n for n, row in enumerate(rows) if _figures(row)), None)) is None:
        raise InputError(UNKNOWN)
    start, table = _below_headings(rows, first_good), []
    for row in rows[start:]:
        if figures := _figures(row):
            table.append(figures)
        elif _line(row).startswith("trace"):
            break  # Siglent goes on with its other traces
        else:
            problems.append(row.fault(Text("not a frequency and a level", "周波数とレベルの組ではありません")))
    header = [_line(row) for row in rows[: start + 1]]
    headings = _headings(rows[:start]) if len(table[0]) == len(rows[first_good].cells) else []
    # The nearer to the figures, the likelier that a unit is theirs, and not a setting's.
    naming = [line for line in header if re.match(r"([xy] ?axis ?)?unit|frequency range|単位", line)] + header[:-3:-1]
    declared = next((line.split()[-1] for line in header if re.match(r"y ?axis ?unit", line)), None)
    across, levels = _columns(table, headings, one_trace=declared is not None)
    hertz = _first(r"(?<![a-z])([kmg]?hz)\b", [*headings[across : across + 1], *naming])
    table = [figures + [None] * (max(across, *levels) + 1 - len(figures)) for figures in table]
    frequencies = [frequency for figures in table if (frequency := figures[across]) is not None]
    scale = _HERTZ[hertz] if hertz else 1e6 if max(frequencies) < 20_000 else 1
    unit = declared or _unit_of(headings, levels[0]) or _first(r"(?<![a-z])(db[mu]v|dbm|dbw)\b", naming)
    sweeps = []
    for column in levels:
        points = [(frequency * scale, row[column]) for row in table if (frequency := row[across]) is not None]
        sweeps += [_sweep(run, None, unit) for run in _runs(points)]
    return sweeps


def _below_headings(rows: list[Row], first_good: int) -> int:
    """Where the table begins. Damaged rows at its top must not hide the headings, which name its units."""
    for start in range(first_good, 0, -1):
        if headings := _headings(rows[max(0, start - 2) : start]):
            pairs = permutations(headings[:40], 2)
            ours = any(_FREQUENCY_HEADING.search(one) and _LEVEL_HEADING.search(other) for one, other in pairs)
            return start if ours else first_good
        if len(rows[start - 1].cells) > len(rows[first_good].cells) or not re.search(r"\d", _line(rows[start - 1])):
            break
    return first_good


def _first(pattern: str, lines: list[str]) -> str | None:
    return next((found[1] for line in lines if (found := re.search(pattern, line))), None)


def _headings(rows: list[Row]) -> list[str]:
    """Each column's words, from the one or two rows of words just above the figures."""
    worded: list[list[str]] = []
    for row in rows[:-3:-1]:
        cells = [_spelt(cell) for cell in row.cells]
        if sum(map(bool, cells)) < 2 or any(re.match(r"[+-]?\d", cell) for cell in cells):
            break
        worded.insert(0, cells)
        if any(_FREQUENCY_HEADING.search(cell) and not _UNIT_CELL.fullmatch(cell.strip("()[]")) for cell in cells):
            break
    return [" ".join(cells).strip() for cells in zip_longest(*worded, fillvalue="")]


def _unit_of(headings: list[str], column: int) -> str | None:
    return _first(r"(?:^|(?<=[ (\[]))(db[mu]v|dbm|dbw|[mu]?[vw])(?=$|[ )\]])", headings[column : column + 1])


def _columns(table: list[list[float | None]], headings: list[str], *, one_trace: bool) -> tuple[int, list[int]]:
    """Which column has the frequencies, and which have a sweep's levels."""
    sample = {n: [row[n] for row in table[:50] if n < len(row)] for n in range(len(table[0]))}
    filled = [n for n, figures in sample.items() if figures.count(None) < len(figures)]

    def headed(pattern: re.Pattern[str], columns: list[int]) -> list[int]:
        return [n for n in columns if pattern.search("".join(headings[n : n + 1]))]

    if len(filled) > 2 and sample[filled[0]][:3] in ([0, 1, 2], [1, 2, 3]) and not _is_level(sample[filled[1]]):
        del filled[0]  # it only numbers the rows
    if not filled or (headings and not headed(_FREQUENCY_HEADING, filled) + headed(_LEVEL_HEADING, filled)):
        raise InputError(UNKNOWN)
    across = (headed(_FREQUENCY_HEADING, filled) or filled)[0]
    plausible = [n for n in filled if n != across and _is_level(sample[n]) and not headed(_NO_MEASUREMENT, [n])]
    if not (levels := headed(_LEVEL_HEADING, plausible) or [n for n in plausible if n > across]):
        raise InputError(UNKNOWN)
    # A maximum, a mean, or the same in another unit is another view of one sweep.
    views = one_trace or headed(_VIEW_HEADING, levels) or len({_unit_of(headings, n) for n in levels}) > 1
    return across, levels[:1] if views else levels


def _is_level(figures: list[float | None]) -> bool:
    return 2 * sum(figure is not None and abs(figure) <= 300 for figure in figures) > len(figures) - figures.count(None)


def _runs(points: list[Point]) -> list[list[Point]]:
    """A sweep runs one way through its frequencies. Another may follow it from the same first one."""
    runs: list[list[Point]] = []
    for point in points:
        if not runs or (point[0] == runs[-1][0][0] != runs[-1][-1][0]):
            runs.append([])
        runs[-1].append(point)
    for run in runs:
        steps = [b[0] - a[0] for a, b in pairwise(run)]
        rising, falling = sum(step > 0 for step in steps), sum(step < 0 for step in steps)
        if min(point[0] for point in run) < 0 or min(rising, falling) > len(steps) / 10:
            raise InputError(UNKNOWN)
    return [run for run in runs if len(run) > 1] or runs
