"""What repeated readings say of each fixed point and room. One good reading forgives no run of poor ones."""

import datetime
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from triage.radio.surveys.points import GRADES, TOO_STRONG, Grade, Point
from triage.text import Text, joined, listed, verbatim

ROUND_DAYS = 14  # the guide repeats a doubtful place for about a week
CLEARS = 3  # passing readings that outweigh any failures of an earlier round
YEAR_DAYS = 366

Round = list[Point]


def fixed_points(points: Iterable[Point]) -> Callable[[Point], tuple[str, str, str]]:
    """Which fixed point a reading is of. In a room that has one a day, a number is only its row on that day's sheet."""
    labels = defaultdict(set)
    for point in points:
        labels[point.ward, point.room, point.date].add(point.point)
    several = {(ward, room) for (ward, room, _), own in labels.items() if len(own) > 1}
    return lambda p: (p.ward, p.room, "" if p.point.isdigit() and (p.ward, p.room) not in several else p.point)


def courses(points: Iterable[Point], ward: str) -> list[list[Round]]:
    """Each fixed point's rounds since its last remedy, oldest first."""
    found: dict[object, list[Round]] = defaultdict(list)
    own = sorted((point for point in points if point.ward == ward), key=lambda point: point.day)
    for point, fixed in zip(own, map(fixed_points(own), own), strict=True):
        rounds = found[fixed]
        if point.after_remedy:
            rounds.clear()
        if not rounds or (point.day - rounds[-1][0].day).days >= ROUND_DAYS:
            rounds.append([])
        rounds[-1].append(point)
    return list(found.values())


def _failure(rounds: list[Round], fails: Callable[[Point], bool]) -> list[Point]:
    """The readings from the last round that failed, unless later rounds have passed as often as it failed."""
    later: list[Point] = []
    for readings in reversed(rounds):
        if failures := sum(map(fails, readings)):
            return [*readings, *later] if len(later) < min(failures, CLEARS) else []
        later = [*readings, *later]
    return []


@dataclass
class Standing:
    """Of a room."""

    readings: list[Point]  # those that count
    too_strong: Point | None

    @property
    def worst(self) -> Point:
        return min(self.readings, key=lambda point: point.quality)

    @property
    def grade(self) -> Grade:
        return self.worst.grade

    @property
    def fails(self) -> bool:
        return self.grade == "poor" or self.too_strong is not None

    @property
    def date(self) -> datetime.date:
        return max(point.day for point in self.readings)

    @property
    def spread_db(self) -> tuple[float, float] | None:
        figures = [point.cn_db for point in self.readings if point.cn_db is not None]
        return (min(figures), max(figures)) if figures else None

    @property
    def strongest_dbuv(self) -> float | None:
        return max((p.at_monitor_dbuv for p in self.readings if p.at_monitor_dbuv is not None), default=None)

    @property
    def verdict(self) -> Text:
        """A level over the limit fails, however good its C/N."""
        poor = [GRADES["poor"]] * (self.grade == "poor")
        return joined([*poor, TOO_STRONG]) if self.too_strong else GRADES[self.grade]

    @property
    def figures(self) -> Text:
        worst = self.worst
        where = f" ({worst.point}, {worst.date})" if len({point.point for point in self.readings}) > 1 else ""
        return (self._spread if len(self.readings) > 1 else worst.figure) + verbatim(where * (self.grade == "poor"))

    @property
    def _spread(self) -> Text:
        spread = self.spread_db
        words = Text("{f}; {poor} of {n} readings poor", "{f}、{n}回中{poor}回が不良")
        return words(
            f=Text("C/N {a:g} to {b:g} dB", "C/N {a:g}〜{b:g} dB")(a=spread[0], b=spread[1])
            if spread and spread[0] < spread[1]
            else self.worst.figure,
            poor=sum(point.grade == "poor" for point in self.readings),
            n=len(self.readings),
        )


def standings(points: Iterable[Point], ward: str) -> dict[str, Standing]:
    rooms: dict[str, list[list[Round]]] = defaultdict(list)
    for rounds in courses(points, ward):
        rooms[rounds[0][0].room].append(rounds)
    return {room: _standing(own) for room, own in rooms.items()}


def _standing(own: list[list[Round]]) -> Standing:
    """A fixed point that the room's latest survey left out is dropped if it passed. If it failed, it stands."""
    latest = max(rounds[-1][-1].day for rounds in own)
    readings, strong = list[Point](), list[Point]()
    for rounds in own:
        current = (latest - rounds[-1][-1].day).days <= ROUND_DAYS
        readings += _failure(rounds, lambda point: point.grade == "poor") or (rounds[-1] if current else [])
        strong += [p for p in _failure(rounds, lambda point: point.level_ok is False) if p.level_ok is False]
    return Standing(readings, max(strong, key=lambda point: point.at_monitor_dbuv or 0, default=None))


def surveyed_share(rooms: list[str], found: dict[str, Standing], today: datetime.date) -> tuple[bool, Text]:
    """Whether a ward counts as surveyed within the year. The guideline asks for a point in every room."""
    recent = {room for room, each in found.items() if (today - each.date).days <= YEAR_DAYS}
    if not found:
        return False, Text("never surveyed", "未調査")
    if not rooms:
        words = Text(
            "{n} places surveyed within the year; list the ward's rooms to know whether that is all",
            "1年以内の調査は{n}か所(病室が未登録のため、全室かどうかは不明)",
        )
        return False, words(n=len(recent))
    missing = [room for room in rooms if room not in recent]
    words = Text("{n} of {of} rooms surveyed within the year", "1年以内の調査は{of}室中{n}室")
    lacking = Text(" (not {r})", "(未調査: {r})")(r=listed(missing)) if missing else verbatim("")
    return not missing, words(n=len(rooms) - len(missing), of=len(rooms)) + lacking


def too_strong_words(room: str, point: Point) -> Text:
    return Text(
        "{r} was received at {l:g} dBµV on {d}, over the limit of {most}: fit an attenuator, or lower the gain.",
        "{r} の受信レベルは{l:g} dBµV({d})で、上限の{most}を超えています。減衰器を入れるか利得を下げてください。",
    )(r=room, l=point.level_dbuv, d=point.date or "?", most=point.highest_dbuv)
