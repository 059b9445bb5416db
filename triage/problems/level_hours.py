"""Hourly sums of the levels, which outlive the raw ones."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from triage.events import Levels
from triage.evidence.ward import Track, WardEvidence
from triage.radio.channels import CENTRE_HZ, band
from triage.site import Site
from triage.times import HOUR_S

WHOLE_WARD = ""
LONGEST_GAP_S = 600  # that one reading speaks for
LONGEST_FADE_S, FADES_APART_S = 60, 600


class LevelHour(NamedTuple):
    """One transmitter in one room. For the `WHOLE_WARD`, it has the sum of all carriers and the worst floor."""

    ward: str
    hour: int
    room: str
    channel: int
    samples: int
    level_sum: float
    noise_sum: float
    seconds: float = 0
    good: int = 0  # samples that met the target C/N
    dips: int = 0  # the guide's fade count: how often C/N fell under the limit
    fades: int = 0  # dips that went straight down from a good level and came straight back, as no walk does


@dataclass(slots=True)
class _Course:
    at: float
    good_at: float = -math.inf
    low: tuple[float, float] | None = None  # the first and last reading of the present dip
    from_good: bool = False
    faded_at: float = -math.inf


class LevelHours:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._sums: dict[tuple[str, int, str, int], list[float]] = {}
        self._courses: dict[tuple[str, int], _Course] = {}

    def add(self, name: str, ward: WardEvidence, event: Levels, now: float) -> None:
        if (spectrum := ward.spectra.get(event.instrument)) is None:
            return  # the evidence stage failed on it
        floors = {n: each.values[-1] for n in set(map(band, event.level_dbuv)) if (each := spectrum.floor_of(n))}
        for track in ward.monitored():
            channel = track.channel or 0
            level, floor, room = (
                event.level_dbuv.get(channel),
                floors.get(band(channel)),
                self._site.room(name, track.bed),
            )
            # Two instruments do not share a scale.
            if level is not None and floor is not None and room and ward.spectrum_of(channel, now) is spectrum:
                self._add_carrier(track, room.id, level, floor, now)
        if ward.fresh_spectra(now)[:1] == [spectrum]:
            self._add_ward(name, event, floors, now)

    def _add_carrier(self, track: Track, room: str, level: float, floor: float, now: float) -> None:
        limits, channel, cn_db = self._site.triage, track.channel or 0, level - floor
        course = self._courses.setdefault((track.ward, channel), _Course(now))
        dip, fade = self._follow(course, cn_db, now)
        seconds, course.at = min(max(now - course.at, 0), LONGEST_GAP_S), now
        # A transmitter that is off says nothing about the room.
        if not (cn_db <= limits.gone_cn_db and track.watch.holds("signal_loss")):
            good = cn_db >= limits.target_cn_db
            self._count((track.ward, int(now // HOUR_S), room, channel), level, floor, seconds, good, dip, fade)

    def _follow(self, course: _Course, cn_db: float, now: float) -> tuple[bool, bool]:
        """Whether a dip has just ended, and whether it was a fade."""
        limits, dip = self._site.triage, course.low
        if cn_db < limits.limit_cn_db:
            course.low = (dip[0] if dip else now, now)
            course.from_good = course.from_good if dip else course.good_at == course.at
            return False, False
        course.low, good = None, cn_db >= limits.target_cn_db
        course.good_at = now if good else course.good_at
        if dip is None:
            return False, False
        brief = limits.passing_s <= dip[1] - dip[0] <= LONGEST_FADE_S
        if fade := good and course.from_good and brief and now - course.faded_at >= FADES_APART_S:
            course.faded_at = now
        return True, fade

    def _add_ward(self, name: str, event: Levels, floors: dict[int, float], now: float) -> None:
        heard = {c: level for c, level in event.level_dbuv.items() if c in CENTRE_HZ and band(c) in floors}
        carriers = [level for c, level in heard.items() if level - floors[band(c)] >= self._site.triage.carrier_cn_db]
        if heard:
            floor, course = max(floors.values()), self._courses.setdefault((name, 0), _Course(now))
            total = 10 * math.log10(sum(10 ** (level / 10) for level in carriers or [floor]))
            seconds, course.at = min(max(now - course.at, 0), LONGEST_GAP_S), now
            self._count((name, int(now // HOUR_S), WHOLE_WARD, 0), total, floor, seconds)

    def _count(self, key: tuple[str, int, str, int], *figures: float) -> None:
        sums = self._sums.setdefault(key, [0] * 7)
        for index, figure in enumerate((1, *figures)):
            sums[index] += figure

    def rows(self) -> list[LevelHour]:
        return [LevelHour._make((*key, *sums)) for key, sums in self._sums.items()]

    def take(self) -> list[LevelHour]:
        rows, self._sums = self.rows(), {}
        return rows
