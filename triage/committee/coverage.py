"""The dead-zone map and the committee's checklist, as the screens and the report present them."""

from dataclasses import dataclass, field
from datetime import date
from typing import Literal

from triage.radio.plant.checks import Checked
from triage.radio.surveys.points import GRADES, TOO_STRONG, Grade, grade_of
from triage.text import Text

Condition = Literal[Grade, "too_strong", "reported", "unknown"]
CONDITIONS: dict[Condition, tuple[str, Text]] = {
    "poor": ("×", GRADES["poor"]),
    "too_strong": ("!", TOO_STRONG),
    "reported": ("?", Text("reported", "報告あり")),
    "good": ("○", GRADES["good"]),
    "excellent": ("◎", GRADES["excellent"]),
    "unknown": ("", Text("not known", "未調査")),
}
LEGEND = Text(
    "C/N in dB: worst of the latest survey / last 7 days. × under 30, ○ good, ◎ 40 or more, ! level over the limit, "
    "? reported by staff, ↓ declining. A figure in brackets is over a year old.",
    "C/N (dB): 直近の調査の最低値 / 直近7日。× 30未満、○ 良好、◎ 40以上、"
    "! レベル過大、? スタッフの報告あり、↓ 低下傾向。"
    "( ) は1年以上前の値。",
)


@dataclass
class RoomCover:
    room: str
    live_cn_db: float | None = None
    survey_grade: Grade | None = None
    survey_figure: str = "-"
    stale: bool = False  # its survey is over a year old
    too_strong: bool = False
    reported: bool = False
    declining: bool = False

    @property
    def condition(self) -> Condition:
        """The worst that is known of it. An old survey still fails a room, but no longer passes one."""
        grades = {None if self.live_cn_db is None else grade_of(self.live_cn_db)}
        grades |= {self.survey_grade} if not self.stale or self.survey_grade == "poor" else set()
        known = {*grades, "too_strong" if self.too_strong else None, "reported" if self.reported else None}
        return next((condition for condition in CONDITIONS if condition in known), "unknown")

    @property
    def figures(self) -> str:
        surveyed = f"({self.survey_figure})" if self.stale else self.survey_figure
        return f"{surveyed} / {whole_db(self.live_cn_db)}"


def whole_db(cn_db: float | None) -> str:
    # Rounded down, so that a poor room never shows the figure of a good one.
    return "-" if cn_db is None else f"{cn_db // 1:.0f}"


@dataclass
class WardCover:
    ward: str
    surveyed_on: date | None
    surveyed_in_full: bool
    extent: Text
    plant: Checked
    rooms: list[RoomCover] = field(default_factory=list)
    warnings: list[Text] = field(default_factory=list)

    @property
    def has_figures(self) -> bool:
        """A map of rooms that were never measured says nothing that the checklist does not."""
        return any(room.condition != "unknown" or room.stale for room in self.rooms)


@dataclass
class Item:
    title: Text
    met: bool
    detail: Text

    @property
    def status(self) -> Text:
        return Text("met", "適") if self.met else Text("TO DO", "要対応")


@dataclass
class Coverage:
    wards: list[WardCover]
    checklist: list[Item]
