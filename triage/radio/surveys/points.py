"""One reading of a survey, and its grade."""

import datetime
import re
from dataclasses import dataclass, field
from typing import Annotated, Literal

from pydantic import Field

from triage.events import Decibels, Words
from triage.spelling import number
from triage.text import InputError, Text, folded, verbatim

Grade = Literal["poor", "good", "excellent"]
GRADES: dict[Grade, Text] = {
    "poor": Text("poor", "不良"),
    "good": Text("good", "良好"),
    "excellent": Text("excellent", "優良"),
}
TOO_STRONG = Text("too strong", "レベル過大")
# Reception as judged from the waveform. △ is a waveform that drops out at times, which is no pass.
Mark = Literal["◎", "○", "△", "×"]
MARKED: dict[Mark, Grade] = {"◎": "excellent", "○": "good", "△": "poor", "×": "poor"}
MARK_WORDS: dict[str, Mark] = {
    **dict.fromkeys(("◎", "優良", "優", "excellent"), "◎"),
    **dict.fromkeys(("○", "〇", "◯", "o", "良好", "良", "good"), "○"),
    **dict.fromkeys(("△", "▲", "▵"), "△"),
    **dict.fromkeys(
        ("×", "x", "✕", "✖", "✗", "☓", "不良", "poor", "測定不能", "測定不可", "受信不能", "受信不可", "圏外"), "×"
    ),
}
GOOD_DB, EXCELLENT_DB = 30, 40
HIGHEST_DBUV, SPLITTER_DB = 70, 4
DBM_TO_DBUV = 107

Detail = Literal[
    "surveyor", "affiliation", "facility", "department", "antenna_system", "transmitter", "transmitter_channel",
    "monitor", "monitor_maker", "instrument", "instrument_maker", "settings", "system_noise", "note",
]  # fmt: skip
# The record items of AIJ 6.3.3 (2) that are words.
DETAILS: dict[Detail, Text] = {
    "surveyor": Text("Surveyor", "測定者名"),
    "affiliation": Text("Affiliation", "測定者所属"),
    "facility": Text("Facility", "医療施設名"),
    "department": Text("Department", "診療科名"),
    "antenna_system": Text("Antenna system", "アンテナ方式"),
    "transmitter": Text("Transmitter", "点検用送信機の型式"),
    "transmitter_channel": Text("Transmitter's channel", "点検用送信機のチャネル"),
    "monitor": Text("Central monitor", "セントラル受信機の型式名"),
    "monitor_maker": Text("Monitor's maker", "セントラル受信機のメーカ名"),
    "instrument": Text("Analyser", "スペアナの型式名"),
    "instrument_maker": Text("Analyser's maker", "スペアナのメーカ名"),
    "settings": Text("Analyser's settings", "スペアナの設定"),
    "system_noise": Text("System noise (dBµV)", "スペアナのシステムノイズレベル"),
    "note": Text("Note", "備考"),
}


@dataclass(slots=True)
class Point:
    room: Annotated[Words, Field(min_length=1)]
    level_dbuv: Decibels | None = None
    floors_dbuv: Annotated[list[Decibels], Field(max_length=6)] = field(default_factory=list)
    point: Words = ""
    ward: Words = ""
    date: datetime.date | None = None
    splitter: bool = False
    details: dict[Detail, Words] = field(default_factory=dict)
    stated_cn_db: Decibels | None = None
    mark: Mark | None = None
    after_remedy: bool = False  # something was mended since the reading before, which no longer counts

    def __post_init__(self) -> None:
        if self.cn_db is None and self.mark is None:
            raise InputError(
                Text(
                    "it needs a level and a noise floor, a C/N, or one of ○ △ ×",
                    "受信レベルとノイズ、C/N、または ○ △ × のいずれかが必要です",
                )
            )

    @property
    def day(self) -> datetime.date:
        return self.date or datetime.date.min

    @property
    def noise_dbuv(self) -> float | None:
        return max(self.floors_dbuv, default=None)

    @property
    def cn_db(self) -> float | None:
        """The lower, where a sheet's own figure differs from its level and floor."""
        figures = [] if self.stated_cn_db is None else [self.stated_cn_db]
        if self.level_dbuv is not None and self.noise_dbuv is not None:
            figures.append(round(self.level_dbuv - self.noise_dbuv, 6))
        return min(figures, default=None)

    @property
    def grade(self) -> Grade:
        """By its C/N, but a waveform that was seen to drop out is poor whatever the figure."""
        marked = MARKED[self.mark or "○"]
        return marked if self.cn_db is None or marked == "poor" else grade_of(self.cn_db)

    @property
    def quality(self) -> tuple[int, float]:
        """For finding the worst."""
        return list(GRADES).index(self.grade), self.cn_db if self.cn_db is not None else 1_000 - (self.mark == "×")

    @property
    def failings(self) -> set[str]:
        return {name for name, fails in (("poor", self.grade == "poor"), ("strong", self.level_ok is False)) if fails}

    @property
    def highest_dbuv(self) -> int:
        return HIGHEST_DBUV - SPLITTER_DB * self.splitter

    @property
    def level_ok(self) -> bool | None:
        return None if self.level_dbuv is None else self.level_dbuv <= self.highest_dbuv

    @property
    def at_monitor_dbuv(self) -> float | None:
        """What the monitor gets once the splitter is taken out."""
        return None if self.level_dbuv is None else self.level_dbuv + SPLITTER_DB * self.splitter

    @property
    def figure(self) -> Text:
        seen = f" {self.mark}" if self.mark and MARKED[self.mark] == "poor" else ""
        return verbatim(self.mark or "" if self.cn_db is None else f"C/N {self.cn_db:g} dB{seen}")


def cn_or_mark(typed: str) -> tuple[float | None, Mark | None]:
    """A C/N, a mark or a grade word, or a mark with a C/N."""
    words = re.sub(r"db\b", "", folded(typed))
    mark = next((word for word in sorted(MARK_WORDS, key=len, reverse=True) if word in words), "")
    rest = words.replace(mark, "", 1).strip(" ()")
    try:
        return number(rest) if rest.strip("-") else None, MARK_WORDS.get(mark)
    except InputError:
        why = Text("“{t}” is neither a C/N nor one of ○ △ ×", "「{t}」はC/Nでも ○ △ × でもありません")
        raise InputError(why(t=typed[:20])) from None


def grade_of(cn_db: float) -> Grade:
    return "poor" if cn_db < GOOD_DB else "good" if cn_db < EXCELLENT_DB else "excellent"


def field_strength_dbuv_m(reading_dbuv: float, antenna_factor_db: float, cable_loss_db: float) -> float:
    return reading_dbuv + antenna_factor_db + cable_loss_db
