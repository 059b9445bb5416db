"""One file's rows, by its profile: where, what and when, before anything is made of the text."""

import re
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from functools import lru_cache
from hashlib import blake2b
from itertools import islice
from operator import length_hint
from pathlib import Path
from typing import TypeVar

import numpy as np

from gateway.files.decoding import MIB
from gateway.files.table import (
    TITLE_ROWS,
    Record,
    Row,
    Table,
    locate,
    missing_column,
    nothing_usable,
    open_sheets,
    recorder,
)
from gateway.logs import profiles
from gateway.logs.spill import Spill
from gateway.vocabulary import is_operation
from triage import spelling
from triage.log_formats import Profile, Progress, Sort, unwatched, watched
from triage.spelling import DateOrder, plain
from triage.text import InputError, Text, located, printable, verbatim
from triage.times import DAY_S

T = TypeVar("T")

MOST_BYTES, MOST_ROWS = 1_024 * MIB, 10_000_000
KEPT_PROBLEMS = 1_000

_ENDS = re.compile(r"\b(end|ended|stop|cleared|resolved)$|終了|解除|復帰|回復", re.IGNORECASE)
_STARTS = re.compile(r"\b(start|started|begin|onset)$|開始|発生", re.IGNORECASE)
_CLOCK_ALONE = re.compile(r"(午前|午後)? ?\d{1,2}[:時][^/年-]*|0?\.\d+|0")
_DOTTED_DATE = re.compile(r"\d\d?\.\d\d?\.\d{4}")
_CHANNEL = re.compile(r"ch[ .-]?(\d{4})", re.IGNORECASE)
_ABOUT_THE_PATIENT = re.compile(r"^(patient|患者)(?!.*(alarm|アラーム))|\bname\b|氏名", re.IGNORECASE)
_NAME_HEADING = re.compile(r"patient|^(first|last|full)? ?name|患者|氏名|名前", re.IGNORECASE)
_QUOTED = re.compile("[“「].*[”」]", re.DOTALL)
_SLIPPED = Text("a cell is missing", "セルが足りません")
_NO_HEADER = Text("no header was found here, so {n} rows were not read", "見出しがないため、{n}行を読みませんでした")


@dataclass(slots=True)
class Said:
    """An alarm may have a row for each end, or one row with no length."""

    ward: str
    bed: str
    channel: int | None
    text: str
    sort: Sort | None  # where the file itself says
    start: float | None = None
    end: float | None = None
    momentary: bool = False

    @property
    def fingerprint(self) -> int:
        """Equal for rows that say the same."""
        return hash((self.bed, self.channel, self.text, self.start, self.end))

    def __iter__(self) -> Iterator[object]:
        return iter((self.ward, self.bed, self.channel, self.text, self.sort, self.start, self.end, self.momentary))


@dataclass
class LogFile:
    path: Path
    profile: Profile
    digest: str = ""
    rows: Spill[Said] = field(default_factory=lambda: Spill(Said))
    places: set[tuple[str, str]] = field(default_factory=set)  # wards and beds, as it spells them
    repeated: set[int] = field(default_factory=set)  # the fingerprints that more than one row has
    coarse: bool = True  # every start is on the minute
    operations: int = 0  # rows that are plainly no alarm
    bad: int = 0
    problems: list[Text] = field(default_factory=list)
    more_problems: int = 0
    _fingerprints: "array[int]" = field(default_factory=lambda: array("q"))

    def add(self, row: Said | None) -> None:
        if row is None:
            self.operations += 1
            return
        self.rows.append(row)
        self.places.add((row.ward, row.bed))
        self._fingerprints.append(row.fingerprint)
        self.coarse = self.coarse and (row.start or 0) % 60 == 0

    def finish(self, digest: str) -> None:
        (ordered := np.frombuffer(self._fingerprints, np.int64)).sort()
        self.digest, self.repeated = digest, set(ordered[1:][ordered[1:] == ordered[:-1]].tolist())
        self._fingerprints = array("q")

    def refuse(self, row: Row, why: Text, count: int = 1) -> None:
        self.bad += count
        if len(self.problems) < KEPT_PROBLEMS:
            self.problems.append(row.fault(why))
        else:
            self.more_problems += 1


@dataclass
class Hints:
    """What the user says of the files."""

    columns: Sequence[str] = ()
    order: DateOrder | None = None
    bed: str | None = None
    profile: str | None = None


def read_log(
    path: Path, zone: tzinfo, hints: Hints, own: Sequence[Profile] = (), progress: Progress = unwatched
) -> LogFile:
    sheets, general = open_sheets(path, MOST_BYTES, MOST_ROWS), profiles.built_in()["general"]
    heads = [list(islice(rows, TITLE_ROWS)) for rows in sheets]
    profile = profiles.named(hints.profile, own) if hints.profile else profiles.recognised(heads, own)
    log, reader, digest = LogFile(path, profile), _Reader(profile, zone, hints), blake2b(digest_size=12)
    headings = {str(name): ",".join(names) for name, names in general.headings.items()}
    preferred = {heading: str(name) for name, names in profile.headings.items() for heading in names}
    required = ["time|start|date", "text|event", *([] if hints.bed else ["bed|channel"])]

    def digested(rows: Iterable[Row]) -> Iterator[Row]:
        for row in watched(rows, length_hint(rows), progress):
            digest.update("\x1f".join(row.cells).encode(errors="replace"))
            yield row

    nearest, understood = None, 0
    for rows, head in ((rows, head) for rows, head in zip(sheets, heads, strict=True) if head):
        table = locate(head, headings, required, hints.columns, {} if profile is general else preferred)
        if table.missing:
            nearest, count = min(nearest or table.missing, table.missing, key=len), sum(1 for _ in digested(rows))
            log.refuse(head[0], _NO_HEADER(n=count), count)
        else:
            above = len(head) - len(table.rows)
            width = _least_width(table, islice(rows, above, None))
            understood += _read_rows(log, reader, table, islice(digested(rows), above, None), width)
    if not understood and nearest:
        more = (
            Text(", or give --bed", "。または --bed を指定してください")
            if nearest[0] == "bed|channel"
            else verbatim("")
        )
        raise InputError(located(path, missing_column(nearest, headings) + more))
    if not understood:
        raise nothing_usable(path, log.problems)
    log.finish(digest.hexdigest())
    return log


def _read_rows(log: LogFile, reader: "_Reader", table: Table, rows: Iterable[Row], least_width: int) -> int:
    """Gives how many were understood."""
    record_of, understood = recorder(table), 0
    for row in rows:
        if row.cells == table.header or _is_closing_mark(row):
            log.operations += 1
        elif len(row.cells) < least_width:
            log.refuse(row, _SLIPPED)
        else:
            try:
                said = reader.read(record_of(row))
            except InputError as error:
                log.refuse(row, error.text)
            else:
                log.add(said)
                understood += 1
    return understood


def _is_closing_mark(row: Row) -> bool:
    return "[END]" in row.cells[:2] and sum(map(bool, row.cells)) == 1


def _least_width(table: Table, rows: Iterable[Row]) -> int:
    """In a table with a column of names, the few rows that are short are refused: a name may have slid along."""
    if not any(_NAME_HEADING.search(heading) for heading in table.header):
        return 0
    short_less_whole = sum(1 if len(row.cells) < len(table.header) else -1 for row in rows)
    return len(table.header) if short_less_whole < 0 else 0


@lru_cache(4_096)
def _words(text: str) -> str:
    return " ".join(printable(plain(text[:200])).split())


class _Reader:
    def __init__(self, profile: Profile, zone: tzinfo, hints: Hints) -> None:
        self._profile, self._zone, self._bed = profile, zone, hints.bed or ""
        self._order = hints.order or profile.date_order
        self._types = [*profile.types.items(), *profiles.built_in()["general"].types.items()]
        self._meaning = lru_cache(4_096)(self._meaning_of)

    def read(self, record: Record) -> Said | None:
        """None for a row that is plainly no alarm."""
        event = _words(record.get("event", ""))
        words = _words(f"{record.get('text', '')} {record.get('text2', '')}")
        text, sort, edge, clock = self._meaning(words or event, _words(record.get("type", "")), event if words else "")
        if sort == "operation":
            return None
        row = Said(_words(record.get("ward", "")), _words(record.get("bed", "")) or self._bed, None, text, sort)
        if named := _CHANNEL.fullmatch(row.bed):
            row.bed, row.channel = "", int(named[1])
        if record.get("channel"):
            row.channel = _cell(record, "channel", lambda cell: spelling.whole(re.sub("(?i)ch", "", plain(cell))))
            if not 0 < row.channel < 100_000:
                raise InputError(Text("channel: that is not a channel", "channel: チャネル番号ではありません"))
        if not row.text or not (row.bed or row.channel):
            raise InputError(
                Text("it names no bed or channel", "ベッドもチャネルもありません")
                if row.text
                else Text("it names no alarm", "アラームの内容がありません")
            )
        if edge:
            setattr(row, edge, self._edge_time(record, clock))
        else:
            self._set_times(row, record, event)
        return row

    def _meaning_of(self, text: str, type_: str, event: str) -> tuple[str, Sort | None, str | None, str | None]:
        """The alarm's own words, its sort, and which end of it this is, at what time of day, where the text says."""
        profile, edge, clock = self._profile, None, None
        prefixed = next((sort for sort, mark in profile.prefixes.items() if re.match(mark, text, re.I)), None)
        typed = next(
            (sort for cell in (type_, event) for sort, mark in self._types if re.search(mark, cell, re.I)), None
        )
        sort = typed or prefixed
        # The text of an admission's row may be the patient's name.
        if prefixed == "operation" or is_operation(event) or _ABOUT_THE_PATIENT.search(event):
            sort = "operation"
        elif prefixed == "technical" and typed == "physiological":
            sort = "technical"  # an INOP that was raised to a red or yellow alarm
        for name, pattern in (("start", profile.starts), ("end", profile.ends)):
            if pattern and (found := re.search(pattern, text, re.I)):
                edge, clock = name, next(filter(None, found.groups()), None)
                text = text[: found.start()] + text[found.end() :]
        if (profile.starts or profile.ends) and edge is None and typed != "technical":
            sort = "operation"
        return (re.sub(profile.strip, "", text, flags=re.I) if profile.strip else text).strip(), sort, edge, clock

    def _instant(self, record: Record, name: str) -> float:
        def parse(cell: str) -> float:
            text, on = plain(cell), record.get("date")
            alone = on and _CLOCK_ALONE.fullmatch(text)
            # Nobody writes 01.04.2026 with the month first.
            order = self._order or ("dmy" if _DOTTED_DATE.match(plain(on or "") if alone else text) else None)
            if on and alone:
                return spelling.instant(on, text, self._zone, order)
            return spelling.moment(text, self._zone, order).timestamp()

        return _cell(record, name, parse)

    def _edge_time(self, record: Record, clock: str | None) -> float:
        """The row's time is when it was logged. A time of day in its text may be from just before midnight."""
        logged = self._instant(record, next(name for name in ("time", "start", "date") if name in record))
        if clock is None:
            return logged
        said = spelling.instant(str(datetime.fromtimestamp(logged, self._zone).date()), clock, self._zone)
        return said - round((said - logged) / DAY_S) * DAY_S

    def _set_times(self, row: Said, record: Record, event: str) -> None:
        length = None
        if record.get("duration", "").strip("-"):
            length = _cell(record, "duration", spelling.length_s)
        elif record.get("minutes"):
            length = 60 * _cell(record, "minutes", spelling.number)
        if length is not None and not 0 <= length <= 366 * DAY_S:
            raise InputError(Text("the duration is negative or over a year", "継続時間が負、または1年を超えています"))
        stamp = "time" if "time" in record else "date"
        if _ENDS.search(event) and record.get(stamp) and (stamp == "time" or not record.get("end")):
            row.end = self._instant(record, stamp)  # it has seconds where the start and end columns may not
            if length is not None or record.get("start"):
                row.start = self._instant(record, "start") if length is None else row.end - length
        else:
            row.start = self._instant(record, "start" if record.get("start") or stamp not in record else stamp)
            if length is not None or record.get("end"):
                row.end = self._instant(record, "end") if length is None else row.start + length
            row.momentary = row.end is None and not _STARTS.search(event)
        if row.start is not None and row.end is not None and row.end < row.start:
            if not any(_CLOCK_ALONE.fullmatch(plain(record.get(name, ""))) for name in ("start", "end")):
                raise InputError(Text("it ends before it starts", "終了が開始より前です"))
            row.start, row.end = (row.start - DAY_S, row.end) if _ENDS.search(event) else (row.start, row.end + DAY_S)


def _cell(record: Record, name: str, parse: Callable[[str], T]) -> T:
    """In a row that has slipped, any cell may hold a name, so a refusal gives the field and never its content."""
    if not record[name]:
        raise InputError(Text("{name} is empty", "{name} が空欄です")(name=name))
    try:
        return parse(record[name])
    except InputError as error:
        raise InputError(
            Text(_QUOTED.sub(f"its {name}", error.text.en), _QUOTED.sub(f"{name} の値", error.text.ja))
        ) from None
