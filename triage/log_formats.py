"""A monitor's alarm log: the profile that describes its format, the rows read from it, and the account of them."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Literal, NamedTuple, TypeVar

from pydantic import AfterValidator, Field

from triage.settings import ConditionKind, Section
from triage.spelling import DateOrder
from triage.text import InputError, Text

Meaning = Literal[ConditionKind, "physiological", "operation"]
Sort = Literal["technical", "physiological", "operation"]
Column = Literal[
    "date", "time", "ward", "bed", "channel", "event", "type", "text", "text2", "start", "end", "duration", "minutes",
]  # fmt: skip
COUNTS: dict[str, Text] = {
    "read": Text("Rows read", "読込行数"),
    "technical": Text("Technical", "テクニカル"),
    "physiological": Text("Physiological", "生理的"),
    "operations": Text("Operations", "操作"),
    "unknown": Text("Unknown", "未分類"),
    "bad": Text("Bad", "読取不能"),
}

T = TypeVar("T")
Progress = Callable[[int, int], None]  # is told how much is done, and of how much


def unwatched(done: int, total: int) -> None:
    """Progress that nobody is shown."""


def watched(items: Iterable[T], total: int, progress: Progress) -> Iterator[T]:
    for done, item in enumerate(items):
        if done % 5_000 == 0:
            progress(done, total)
        yield item


def _compiles(pattern: str) -> str:
    try:
        re.compile(pattern)
    except re.error as error:
        raise InputError(
            Text("not a regular expression: {error}", "正規表現ではありません: {error}")(error=error)
        ) from None
    return pattern


Pattern = Annotated[str, Field(max_length=1_000), AfterValidator(_compiles)]


class Profile(Section):
    """What it gives is tried before the general profile, which supplies the rest. Patterns ignore case and width."""

    id: str = Field(min_length=1, max_length=40)
    recognise: list[str] = Field(default=[], description="Headings that its header has, all of them; `a|b` for either")
    recognise_row: Pattern | None = Field(default=None, description="Or, with no header, what its rows contain")
    headings: dict[Column, list[str]] = Field(default={}, description="Each field's headings, or its column's number")
    types: dict[Sort, Pattern] = Field(default={}, description="What the `type` or `event` column says for each sort")
    prefixes: dict[Sort, Pattern] = Field(default={}, description="How a text of each sort begins")
    strip: Pattern | None = Field(default=None, description="What is then taken out of the text")
    starts: Pattern | None = Field(default=None, description="Marks a start in the text; a group holds its time of day")
    ends: Pattern | None = Field(default=None, description="The same for an end. A row with neither is an operation")
    date_order: DateOrder | None = Field(default=None, description="`dmy` or `mdy`, for dates such as 01.04.2026")
    alarms: dict[str, Meaning] = Field(default={}, description="Texts and their kinds, as in `[mapping.alarms]`")


class Logged(NamedTuple):
    """One row about a technical or unknown alarm. With one side only, its other may be in another row or file."""

    id: str  # follows from what the row says, and not from how it was understood
    receiver: str
    bed: str | None
    channel: int | None
    text: str
    kind: str
    start: float | None
    end: float | None
    momentary: bool = False  # no end will come
    coarse: bool = False  # it is stamped to the minute

    @property
    def first_at(self) -> float:
        return self.start or self.end or 0

    @property
    def last_at(self) -> float:
        return self.end or self.start or 0


@dataclass
class Account:
    """What became of every row of one file."""

    digest: str
    name: str
    profile: str
    first_at: float
    last_at: float
    counts: dict[str, int]  # by the keys of COUNTS; the rest add up to `read`
    unknown: dict[str, int] = field(default_factory=dict)  # texts with no kind, without their figures
    partly_stored: bool = False


@dataclass
class Sorted:
    """One file, ready to store."""

    account: Account
    kept: Iterable[Logged]  # it can be gone through more than once
    left_out: Sequence[int]  # the ids of the other rows, as numbers, which an earlier import may have kept
    places: set[tuple[str, str | int]]  # each ward with its beds and channels, as the file and as the site name them
