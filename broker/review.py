"""A period's figures, as the review screen and the report both present them."""

from dataclasses import dataclass, field
from typing import NamedTuple

from triage.causes import Cause
from triage.text import Text
from triage.times import Time, duration

NONE = "-"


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
class Period:
    since: Time
    until: Time
    alarms: int = 0
    incidents: int = 0
    minutes: float = 0
    acknowledge_s: tuple[float, float] | None = None  # the median and the 90th percentile
    resolve_s: tuple[float, float] | None = None
    confirmed: int = 0
    matched: int = 0
    undetermined: int = 0
    losses: list[Loss] = field(default_factory=list)  # by ward and cause
    places: list[Loss] = field(default_factory=list)  # by cause and room, or ward where no room is to blame
    rooms: list[Loss] = field(default_factory=list)  # repeats, with their commonest cause
    channels: list[Loss] = field(default_factory=list)
    days: list[float] = field(default_factory=list)  # unmonitored minutes in each 24 hours from `since`
    loads: list[Load] = field(default_factory=list)
    others: list[tuple[str, int]] = field(default_factory=list)  # alarms of no known kind: each text, and how often

    def minutes_by(self, attribute: str) -> dict[str, float]:
        totals: dict[str, float] = {}
        for loss in self.losses:
            totals[getattr(loss, attribute)] = totals.get(getattr(loss, attribute), 0) + loss.minutes
        return dict(sorted(totals.items(), key=lambda item: -item[1]))


class Headline(NamedTuple):
    label: Text
    now: str
    before: str


@dataclass
class Review:
    period: Period
    previous: Period

    def headlines(self) -> list[Headline]:
        return [
            Headline(label, now, before)
            for (label, now), (_, before) in zip(_figures(self.period), _figures(self.previous), strict=True)
        ]


def _figures(p: Period) -> list[tuple[Text, str]]:
    def spread(times: tuple[float, float] | None) -> str:
        return NONE if times is None else f"{duration(times[0])} / {duration(times[1])}"

    def of_confirmed(count: int) -> str:
        return f"{count}/{p.confirmed} ({count / p.confirmed:.0%})" if p.confirmed else NONE

    return [
        (Text("Unmonitored minutes", "未監視時間(分)"), f"{p.minutes:,.0f}"),
        (Text("Incidents", "トラブル"), f"{p.incidents:,}"),
        (Text("Alarms", "アラーム"), f"{p.alarms:,}"),
        (Text("To acknowledge (median / 90%)", "応答まで(中央値 / 90%)"), spread(p.acknowledge_s)),
        (Text("To resolve (median / 90%)", "回復まで(中央値 / 90%)"), spread(p.resolve_s)),
        (Text("Triage matched confirmed cause", "判定が確定原因と一致"), of_confirmed(p.matched)),
        (Text("Triage had not decided", "判定は未確定だった"), of_confirmed(p.undetermined)),
        (
            Text("Triage named another cause", "判定が別の原因だった"),
            of_confirmed(p.confirmed - p.matched - p.undetermined),
        ),
    ]
