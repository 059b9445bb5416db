"""From a ward's surveys, and the dead spots that its staff report, to problems."""

from collections.abc import Iterator
from datetime import date, datetime, time, tzinfo
from statistics import median

from triage.causes import Cause
from triage.problems.history import History
from triage.problems.records import Problem
from triage.problems.signal import reach
from triage.problems.signal.finding import Signal
from triage.problems.signal.reach import Reach
from triage.radio.foreign import HIGH_FLOOR_DBUV
from triage.radio.surveys import trends
from triage.radio.surveys.dead_spots import unanswered
from triage.radio.surveys.points import GOOD_DB
from triage.radio.surveys.standing import standings, too_strong_words
from triage.text import Text, listed
from triage.times import DAY_S


class Surveyed:
    def __init__(self, history: History, signal: Signal, zone: tzinfo) -> None:
        self._ward, self._plant, self._register = history.ward.id, history.plant, history.register
        self._signal, self._zone, self._until = signal, zone, history.until
        self._rooms = standings(self._register.surveys, self._ward)

    def risks(self) -> Iterator[Problem]:
        """Nothing shows that these have cost a dropout yet."""
        yield from (*self._too_strong(), *self._declining(), *self._reported())

    def _at(self, day: date) -> float:
        return self._until if day == date.min else datetime.combine(day, time(), self._zone).timestamp()

    def dead_zones(self) -> Iterator[Problem]:
        """Unless levels have since shown the room to be good."""
        low = [
            room
            for room, each in self._rooms.items()
            if each.grade == "poor" and not self._signal.is_good_since(room, self._at(each.date) + DAY_S / 2)
        ]
        # A room with only a mark stands in at the limit, which makes no slope.
        cn_db = {room: GOOD_DB if each.worst.cn_db is None else each.worst.cn_db for room, each in self._rooms.items()}
        for where in reach.apart(self._plant, cn_db, low, reach.WEAK):
            own = [self._rooms[room] for room in where.low]
            worst = min(own, key=lambda each: each.worst.quality)
            floors = [each.worst.noise_dbuv for each in own if each.worst.noise_dbuv is not None]
            floor = Text(", over a floor of {f:g} dBµV", "、ノイズ{f:g} dBµV")(f=median(floors)) if floors else ""
            words = Text(
                "The survey of {d} found poor reception in {r}: {worst}{c}{f}.",
                "電波調査({d})で {r} は受信不良({worst}{c}{f})。",
            )(
                d=worst.worst.date or "?",
                r=listed(where.low),
                worst=Text("at worst ", "最低 ") if len(own) > 1 else "",
                c=worst.figures,
                f=floor,
            )
            noisy: list[Cause] = ["broadband_noise"] if floors and median(floors) >= HIGH_FLOOR_DBUV else []
            span = (self._at(worst.worst.day), self._at(worst.date))
            yield where._replace(candidates=[*noisy, *where.candidates]).problem(self._ward, *span, words)

    def _too_strong(self) -> Iterator[Problem]:
        """One room's strong carrier can drown any room's, so it is the ward's problem."""
        if strong := {room: each.too_strong for room, each in self._rooms.items() if each.too_strong}:
            days = sorted(point.day for point in strong.values())
            words = (too_strong_words(*item) for item in list(strong.items())[:3])
            where = Reach("ward", "overload", [], [], ["overload", "intermodulation"])
            yield where.problem(self._ward, self._at(days[0]), self._at(days[-1]), *words)

    def _declining(self) -> Iterator[Problem]:
        found = trends.declines(self._register.surveys, self._ward)
        rooms = list(dict.fromkeys(each.room for each in found))
        for where in reach.apart(self._plant, dict.fromkeys(self._rooms, 0), rooms, reach.WEAK):
            own = [each for each in found if each.room in where.low]
            causes: list[Cause] = ["antenna_system", "weak_coverage"]
            causes = ["broadband_noise", "antenna_system"] if own[0].what == "noise" else causes
            span, sure = (self._at(own[0].since), self._at(own[0].until)), where.scope != "room" and own[0].what != "cn"
            yield where._replace(candidates=causes).problem(self._ward, *span, *trends.told(own), sure=sure)

    def _reported(self) -> Iterator[Problem]:
        for spot in unanswered(self._register.dead_spots, self._register.surveys, self._ward):
            where = Reach("room", spot.room, [spot.room], [spot.room], ["weak_coverage", "fading"])
            yield where.problem(self._ward, self._at(spot.date), self._at(spot.date), spot.words, sure=False)
