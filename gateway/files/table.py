"""The one reader for every table: CSV in any usual encoding and separator, and spreadsheets."""

import csv
import io
import re
import zipfile
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from itertools import islice
from pathlib import Path
from typing import NamedTuple, TypeVar

from pydantic import ValidationError
from python_calamine import CalamineError, CalamineWorkbook

from gateway.files.decoding import MAX_BYTES, MIB, Opener, encoding_of, lines_of, opener, pieces_of
from triage.spelling import plain
from triage.text import InputError, Text, folded, located, reason_of, verbatim

MAX_ROWS = 1_048_576
TITLE_ROWS = 50
SAMPLE_LINES = 300  # decide the separator
CELL_LINES = 10  # a quote that is open for longer than this is a stray one
SEPARATORS = (",", "\t", ";", "|", "，")

T = TypeVar("T")
Record = dict[str, str]
Headings = dict[str, str]  # field → the headings that mean it, separated by commas


class Row(NamedTuple):
    sheet: str
    number: int
    cells: list[str]

    @property
    def sheet_label(self) -> Text:
        return Text("sheet {s}, ", "シート {s} の")(s=self.sheet) if self.sheet else verbatim("")

    def fault(self, why: Text) -> Text:
        return Text("{s}row {n}: {why}", "{s}{n}行目: {why}")(s=self.sheet_label, n=self.number, why=why)


Sheet = Iterable[Row]


@contextmanager
def noting(problems: list[Text], row: Row) -> Iterator[None]:
    """What is wrong with one row is noted, and the others are still read."""
    try:
        yield
    except (InputError, ValidationError) as error:
        problems.append(row.fault(reason_of(error)))


def read_sheets(path: Path, most: int = MAX_BYTES, *, unmerge: bool = False) -> list[list[Row]]:
    """Each sheet's rows that hold anything, as trimmed text. `unmerge` repeats a cell in each row that it spans."""
    return [list(rows) for rows in open_sheets(path, most, MAX_ROWS, unmerge=unmerge)]


def open_sheets(path: Path, most: int, most_rows: int, *, unmerge: bool = False) -> Sequence[Sheet]:
    """The same, for rows that can be gone through again and again. Text is read anew each time, and never held."""
    opened = opener(path, most)
    try:
        with opened() as file:
            is_spreadsheet = file.read(4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
        sheets: Sequence[Sheet] = (
            _spreadsheet(opened, min(most, MAX_BYTES), unmerge=unmerge)
            if is_spreadsheet
            else [_TextSheet(opened, most_rows)]
        )
        if not any(any(rows) for rows in sheets):
            raise InputError(Text("it is empty", "ファイルが空です"))
    except InputError as error:
        raise InputError(located(path, error)) from None
    return sheets


class _TextSheet:
    def __init__(self, opened: Opener, most_rows: int) -> None:
        self._opened, self._encoding = opened, encoding_of(opened)
        self._lines = sum(piece.count("\n") for piece in pieces_of(opened, self._encoding))
        if self._lines > most_rows:
            refusal = Text("it has more than the limit of {most_rows} rows", "上限の{most_rows}行を超えています")
            raise InputError(refusal(most_rows=most_rows))

    def __length_hint__(self) -> int:
        return self._lines

    def __iter__(self) -> Iterator[Row]:
        return _split(lines_of(self._opened, self._encoding))


def _spreadsheet(opened: Opener, most: int, *, unmerge: bool) -> list[list[Row]]:
    with opened() as file:
        data = file.read()
    try:
        if (
            data.startswith(b"PK")
            and sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > 4 * most
        ):
            raise InputError(
                Text("unpacked, it is larger than the limit of {most} MiB", "展開すると上限の {most} MiB を超えます")(
                    most=4 * most // MIB
                )
            )
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = []
        for name in book.sheet_names:
            label = name if len(book.sheet_names) > 1 else ""
            sheet = book.get_sheet_by_name(name)
            grid = sheet.to_python(skip_empty_area=False)
            for (top, left), (bottom, _) in (sheet.merged_cell_ranges or ()) if unmerge else ():
                for spanned in (values for values in grid[top + 1 : bottom + 1] if left < len(values)):
                    spanned[left] = grid[top][left]
            rows = (Row(label, number, [_text(value) for value in values]) for number, values in enumerate(grid, 1))
            sheets.append([row for row in rows if any(row.cells)])
    except (CalamineError, zipfile.BadZipFile, NotImplementedError, OSError) as error:
        raise InputError(
            Text(
                "not a spreadsheet that can be read; is it damaged or locked? ({error})",
                "表計算ファイルとして読めません。破損しているか、パスワード付きではありませんか({error})",
            )(error=error)
        ) from None
    return sheets


def _text(value: object) -> str:
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, timedelta):
        return f"{value.total_seconds():.3f} s"
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _split(lines: Iterator[str]) -> Iterator[Row]:
    ahead, number = deque(islice(lines, SAMPLE_LINES)), 1
    if ahead and (declared := re.fullmatch('"?sep=(.)"?', ahead[0].strip(" "), re.IGNORECASE)):
        separator, number = declared[1], 2
        ahead.popleft()
    else:
        separator = _separator(ahead)
    while ahead:
        cells, used = _quoted(ahead, separator) if '"' in ahead[0] else (ahead[0].split(separator), 1)
        if any(cells := [cell.strip() for cell in cells]):
            yield Row("", number, cells)
        number += used
        for _ in range(used):
            ahead.popleft()
        if len(ahead) < CELL_LINES:
            ahead.extend(islice(lines, SAMPLE_LINES))


def _separator(lines: Iterable[str]) -> str:
    """The one that cuts most lines into the same number of cells. A comma may be a decimal mark, so it loses ties."""
    sample = [re.sub('"[^"]*"', "", line[:4_000]) for line in lines if line.strip()]

    def evenness(separator: str) -> tuple[float, bool]:
        counts = Counter(count for line in sample if (count := line.count(separator)))
        return counts.total() + max(counts.values(), default=0) / 1_000, separator != ","

    best = max(SEPARATORS, key=evenness)
    return best if evenness(best)[0] else ","


def _quoted(lines: deque[str], separator: str) -> tuple[list[str], int]:
    """The cells of the row that begins these lines, and how many of them it takes."""
    reader = csv.reader(
        (line + "\n" for line in islice(lines, CELL_LINES)),
        delimiter=separator,
        skipinitialspace=True,
        strict=True,
    )
    try:
        return next(reader), reader.line_num
    except csv.Error:
        return [cell.strip(' "') for cell in lines[0].split(separator)], 1


def heading_key(cell: str) -> str:
    return re.sub(r"[\W_]+", "", folded(cell[:100]).replace("μ", "u").replace("オv", "uv"))


def _columns(cells: list[str], known: dict[str, str]) -> dict[str, int]:
    """A heading is tried whole, and then without a remark in brackets. The first column for a field wins."""
    columns: dict[str, int] = {}
    for spell in (heading_key, lambda cell: heading_key(re.sub(r"[(\[].*", "", plain(cell)))):
        for index, cell in enumerate(cells[:500]):
            if (name := known.get(spell(cell))) and index not in columns.values():
                columns.setdefault(name, index)
    return columns


class Table(NamedTuple):
    header: list[str]  # empty where the columns are given by number
    columns: dict[str, int]
    rows: list[Row]
    missing: list[str]  # the required fields that no header has, in which case the rest is empty


def locate(
    rows: list[Row],
    headings: Headings,
    required: Sequence[str],
    named: Sequence[str] = (),
    preferred: dict[str, str] | None = None,
) -> Table:
    """Finds a sheet's header. A required entry such as `a|b` is met by either field.

    `named` holds the user's `field=heading` pairs, and `preferred` headings that win over the usual ones. In both, a
    number stands for that column.
    """
    own = {}
    for field, _, heading in (pair.partition("=") for pair in named):
        if field not in headings or not heading:
            raise InputError(
                Text(
                    "--column: write FIELD=HEADING or FIELD=NUMBER, with one of: {headings}",
                    "--column: 項目=見出し または 項目=列番号 の形式で指定してください。項目: {headings}",
                )(headings=", ".join(headings))
            )
        own[heading_key(heading)] = field
    usual = {heading_key(h): field for field, names in headings.items() for h in (field, *names.split(","))}
    usual |= {heading_key(heading): field for heading, field in (preferred or {}).items()}
    known = {key: field for key, field in usual.items() if key and field not in own.values()} | own
    numbered = {field: int(key) - 1 for key, field in known.items() if re.fullmatch("[1-9][0-9]{0,2}", key)}
    known = {key: field for key, field in known.items() if not key.isdigit()}
    nearest = needed = [*required, *own.values()]
    for index, header in enumerate(rows[:TITLE_ROWS]):
        headed = {f: n for f, n in _columns(header.cells, known).items() if n not in numbered.values()}
        columns = headed | numbered
        if missing := [need for need in needed if not columns.keys() & need.split("|")]:
            nearest = min(nearest, missing, key=len)
        elif _columns(header.cells, usual | known):
            return Table(header.cells, columns, rows[index + 1 :], [])
        else:
            return Table([], columns, rows, [])
    return Table([], {}, [], nearest)


def missing_column(missing: list[str], headings: Headings) -> Text:
    field = missing[0].partition("|")[0]
    return Text(
        "no header row has a column for {any}; head it {f} or {h}, or name "
        "it with --column {f}=HEADING or by its number",
        "{any} の列が見つかりません。見出しを「{h}」か「{f}」にするか、--column "
        "{f}=見出し(または列番号)で指定してください",
    )(any=Text(missing[0].replace("|", " or "), field), f=field, h=headings[field].partition(",")[0])


def nothing_usable(path: Path, problems: list[Text]) -> InputError:
    why = problems[0] if problems else Text("there is only a header", "見出しだけです")
    return InputError(Text("{p}: no row could be used; {why}", "{p}: 使用できる行がありません。{why}")(p=path, why=why))


def read_records(
    path: Path,
    sheets: list[list[Row]],
    headings: Headings,
    required: Sequence[str],
    build: Callable[[Record], T],
    named: Sequence[str] = (),
) -> tuple[list[T], list[Text]]:
    """Builds each row under the header, and gives the results and what was wrong with the other rows."""
    tables = [locate(rows, headings, required, named) for rows in sheets]
    if all(table.missing for table in tables):
        raise InputError(located(path, missing_column(min((table.missing for table in tables), key=len), headings)))
    built: list[T] = []
    problems: list[Text] = []
    for table in tables:
        build_rows(table, build, built, problems)
    if not built:
        raise nothing_usable(path, problems)
    return built, problems


def build_rows(table: Table, build: Callable[[Record], T], built: list[T], problems: list[Text]) -> None:
    record_of = recorder(table)
    for row in table.rows:
        if row.cells != table.header:  # it is printed again at a page break
            with noting(problems, row):
                built.append(build(record_of(row)))


def recorder(table: Table) -> Callable[[Row], Record]:
    """Gives a row's cells by their fields."""
    width, places = len(table.header), list(table.columns.items())
    reach = max(table.columns.values(), default=0) + 1

    def record_of(row: Row) -> Record:
        if len(cells := row.cells) > width:
            check_width(table, row)
        cells += [""] * (reach - len(cells))
        return {field: cells[index] for field, index in places}

    return record_of


def check_width(table: Table, row: Row) -> None:
    if table.header and any(row.cells[len(table.header) :]):
        words = Text(
            "{n} cells under {width} headings; is a separator not in quotes?",
            "見出しは{width}列ですが、セルが{n}個あります。区切り文字を含む値が引用符で囲まれていない可能性があります",
        )
        raise InputError(words(n=len(row.cells), width=len(table.header)))
