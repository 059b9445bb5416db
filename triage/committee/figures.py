"""A period's figures, as the review screen and the report both present them."""

from dataclasses import dataclass, field
from typing import NamedTuple

from triage.causes import Cause
from triage.settings import AlarmKind
from triage.text import Text
from triage.times import Time, duration

NONE, NO_DATA = "-", Text("no data", "記録なし")
Figure = float | str | Text


@dataclass
class Loss:
    """Incidents and unmonitored minutes of one cause, in one ward, room or channel."""

    ward: str
    place: str
    cause: Cause
    incidents: int = 0
    minutes: float = 0


@dataclass
class Load:
    """ISA-18.2's yardsticks for one ward's station."""

    ward: str
    per_10_min: float
    flood_share: float
    top_ten_share: float
    chattering: int
    standing: int

    def cells(self) -> list[tuple[str, bool]]:
        """Each figure, and whether it misses its yardstick."""
        return [
            (f"{self.per_10_min:.2f}", self.per_10_min > 2),
            (f"{self.flood_share:.1%}", self.flood_share >= 0.01),
            (f"{self.top_ten_share:.0%}", self.top_ten_share > 0.05),
            (str(self.chattering), self.chattering > 0),
            (str(self.standing), self.standing >= 5),
        ]


YARDSTICKS = (
    (Text("Per 10 min", "10分あたり"), "<= 2"),
    (Text("In flood", "多発時間"), "< 1%"),
    (Text("Top ten", "上位10件"), "<= 5%"),
    (Text("Chattering", "頻繁な反復"), "0"),
    (Text("Over 24 h", "24時間超"), "< 5"),
)


@dataclass
class Spell:
    """A time for which one bed was unmonitored without a break, with the alarm that began it."""

    ward: str
    place: str
    since: Time
    minutes: float
    kind: AlarmKind
    cause: Cause


@dataclass
class WardRate:
    ward: str
    bed_days: float = 0
    estimated: bool = False  # some beds have no admissions, and count for each day on which they alarmed
    alarms: int = 0
    minutes: float = 0


@dataclass
class ShiftRate:
    name: Text
    hours: float  # of it on the days with records
    alarms: int
    minutes: float
    acknowledge_s: float | None  # the median


@dataclass
class Period:
    since: Time
    until: Time
    recorded: list[bool] = field(default_factory=list)  # whether anything is known of each 24 hours from `since`
    alarms: int = 0
    incidents: int = 0
    minutes: float = 0
    acknowledge_s: tuple[float, float] | None = None  # the median and the 90th percentile
    resolve_s: tuple[float, float] | None = None
    confirmed: int = 0
    matched: int = 0
    undetermined: int = 0
    losses: list[Loss] = field(default_factory=list)  # by ward and cause
    places: list[Loss] = field(default_factory=list)  # of incidents not yet closed: by cause and room, or ward
    rooms: list[Loss] = field(default_factory=list)  # repeats, with their commonest cause
    channels: list[Loss] = field(default_factory=list)
    days: list[float] = field(default_factory=list)  # unmonitored minutes in each 24 hours from `since`
    loads: list[Load] = field(default_factory=list)
    longest: list[Spell] = field(default_factory=list)
    wards: list[WardRate] = field(default_factory=list)
    shifts: list[ShiftRate] = field(default_factory=list)
    others: list[tuple[str, int]] = field(default_factory=list)  # alarms of no known kind: each text, and how often

    @property
    def has_data(self) -> bool:
        return any(self.recorded)

    @property
    def bed_days(self) -> float:
        return sum(ward.bed_days for ward in self.wards)

    def minutes_by(self, attribute: str) -> dict[str, float]:
        totals: dict[str, float] = {}
        for loss in self.losses:
            totals[getattr(loss, attribute)] = totals.get(getattr(loss, attribute), 0) + loss.minutes
        return dict(sorted(totals.items(), key=lambda item: -item[1]))


class Headline(NamedTuple):
    label: Text
    now: Figure
    before: Figure


@dataclass
class Review:
    period: Period
    previous: Period

    def headlines(self) -> list[Headline]:
        return [
            Headline(label, now if self.period.has_data else NO_DATA, before if self.previous.has_data else NO_DATA)
            for (label, now), (_, before) in zip(_figures(self.period), _figures(self.previous), strict=True)
        ]


def _figures(p: Period) -> list[tuple[Text, Figure]]:
    def spread(times: tuple[float, float] | None) -> str:
        return NONE if times is None else f"{duration(times[0])} / {duration(times[1])}"

    def of_confirmed(count: int) -> str:
        return f"{count}/{p.confirmed} ({count / p.confirmed:.0%})" if p.confirmed else NONE

    return [
        (Text("Unmonitored minutes", "未監視時間(分)"), round(p.minutes)),
        (Text("  a bed-day", "  1床1日あたり"), round(p.minutes / p.bed_days, 1) if p.bed_days else NONE),
        (Text("Incidents", "トラブル"), p.incidents),
        (Text("Alarms", "アラーム"), p.alarms),
        (Text("  a bed-day", "  1床1日あたり"), round(p.alarms / p.bed_days, 1) if p.bed_days else NONE),
        (Text("To acknowledge (median / 90%)", "応答まで(中央値 / 90%)"), spread(p.acknowledge_s)),
        (Text("To resolve (median / 90%)", "回復まで(中央値 / 90%)"), spread(p.resolve_s)),
        (Text("Triage matched confirmed cause", "判定が確定原因と一致"), of_confirmed(p.matched)),
        (Text("Triage had not decided", "判定は未確定だった"), of_confirmed(p.undetermined)),
        (
            Text("Triage named another cause", "判定が別の原因だった"),
            of_confirmed(p.confirmed - p.matched - p.undetermined),
        ),
    ]
