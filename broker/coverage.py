"""The dead-zone map and the committee's checklist, as the screens and the report present them."""

from dataclasses import dataclass, field
from datetime import date

from triage.radio.surveys import GOOD_DB, Grade, grade_of
from triage.text import Text


@dataclass
class RoomCover:
    room: str
    antenna: str | None = None
    survey_cn_db: float | None = None
    live_cn_db: float | None = None
    declining: bool = False

    @property
    def grade(self) -> Grade | None:
        """By the worse of the survey and the live levels."""
        known = [cn for cn in (self.survey_cn_db, self.live_cn_db) if cn is not None]
        return grade_of(min(known)) if known else None

    @property
    def figures(self) -> str:
        # Rounded down, so that a poor room never shows the figure of a good one.
        return " / ".join("-" if cn is None else f"{cn // 1:.0f}" for cn in (self.survey_cn_db, self.live_cn_db))


LEGEND = Text(
    "C/N in dB: last survey / last 7 days. × under {good}, ○ good, ◎ 40 or more, ↓ declining.",
    "C/N (dB): 前回調査 / 直近7日。× {good}未満、○ 良、◎ 40以上、↓ 低下傾向。",
)(good=GOOD_DB)
MARKS: dict[Grade | None, str] = {"poor": "×", "good": "○", "excellent": "◎", None: ""}


@dataclass
class WardCover:
    ward: str
    surveyed_on: date | None
    rooms: list[RoomCover]
    warnings: list[Text] = field(default_factory=list)


@dataclass
class Item:
    title: Text
    met: bool
    detail: Text


@dataclass
class Coverage:
    wards: list[WardCover]
    checklist: list[Item]
