"""Surveys with a test transmitter: grades, and what has changed since the one before."""

import datetime
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Annotated, Literal

from pydantic import Field

from triage.events import Decibels, Words
from triage.text import Text, listed

Grade = Literal["poor", "good", "excellent"]
GRADES: dict[Grade, Text] = {
    "poor": Text("poor", "不良"),
    "good": Text("good", "良"),
    "excellent": Text("excellent", "優"),
}
GOOD_DB, EXCELLENT_DB = 30, 40
HIGHEST_DBUV, HIGHEST_SPLIT_DBUV = 70, 66
CHANGE_DB = 6  # repeating a measurement at a fixed point varies by less
DBM_TO_DBUV = 107


@dataclass(slots=True)
class Point:
    room: Annotated[Words, Field(min_length=1)]
    level_dbuv: Decibels
    floors_dbuv: Annotated[list[Decibels], Field(min_length=1, max_length=6)]
    point: Words = ""
    ward: Words = ""
    date: datetime.date | None = None
    splitter: bool = False
    details: dict[Literal["surveyor", "instrument", "transmitter", "note"], Words] = field(default_factory=dict)

    @property
    def noise_dbuv(self) -> float:
        return max(self.floors_dbuv)

    @property
    def cn_db(self) -> float:
        return round(self.level_dbuv - self.noise_dbuv, 6)

    @property
    def grade(self) -> Grade:
        return grade_of(self.cn_db)

    @property
    def level_ok(self) -> bool:
        return self.level_dbuv <= (HIGHEST_SPLIT_DBUV if self.splitter else HIGHEST_DBUV)


def grade_of(cn_db: float) -> Grade:
    return "poor" if cn_db < GOOD_DB else "good" if cn_db < EXCELLENT_DB else "excellent"


def field_strength_dbuv_m(reading_dbuv: float, antenna_factor_db: float, cable_loss_db: float) -> float:
    return reading_dbuv + antenna_factor_db + cable_loss_db


def _courses(points: Iterable[Point], ward: str) -> list[list[Point]]:
    """Each fixed point's measurements, oldest first."""
    courses = defaultdict(list)
    for point in sorted((p for p in points if p.ward == ward), key=lambda p: p.date or datetime.date.min):
        courses[point.room, point.point].append(point)
    return list(courses.values())


def worst_by_room(points: Iterable[Point], ward: str) -> dict[str, Point]:
    """The worst point of each room, in that room's latest survey."""
    latest = (course[-1] for course in _courses(points, ward))
    return {point.room: point for point in sorted(latest, key=lambda p: (p.date or datetime.date.min, -p.cn_db))}


def changes(points: Iterable[Point], ward: str) -> Iterator[Text]:
    pairs = [(course[-2], course[-1]) for course in _courses(points, ward) if len(course) > 1]
    fell = {
        new.room: old.level_dbuv - new.level_dbuv for old, new in pairs if old.level_dbuv - new.level_dbuv >= CHANGE_DB
    }
    rose = {
        new.room: new.noise_dbuv - old.noise_dbuv for old, new in pairs if new.noise_dbuv - old.noise_dbuv >= CHANGE_DB
    }
    if fell:
        words = Text("Level down by up to {db:.0f} dB since the last survey in {rooms}: inspect the antenna system.",
                     "{rooms} で前回調査よりレベルが最大{db:.0f} dB低下。"
                     "アンテナシステムを点検してください。")  # fmt: skip
        yield words(db=max(fell.values()), rooms=listed(fell))
    if rose:
        words = Text("Floor up by up to {db:.0f} dB since the last survey in {rooms}: look for a new source of noise.",
                     "{rooms} で前回調査よりノイズが最大{db:.0f} dB上昇。新しいノイズ源を探してください。")  # fmt: skip
        yield words(db=max(rose.values()), rooms=listed(rose))
    if spread := {new.room: None for old, new in pairs if new.grade == "poor" != old.grade}:
        yield Text("The dead zone has spread to {rooms}.", "不感エリアが {rooms} に拡大しました。")(
            rooms=listed(spread)
        )
