"""Each fixed point over the years. Small steps add up, so its latest round is held against its best one."""

import datetime
from collections.abc import Callable, Iterable, Iterator
from statistics import median
from typing import Literal, NamedTuple

from triage.radio.surveys.points import SPLITTER_DB, Point
from triage.radio.surveys.standing import Round, courses
from triage.text import Text, listed

CHANGE_DB = 6  # repeating a measurement at a fixed point varies by less
What = Literal["level", "noise", "cn"]
# Each is taken so that more is better.
_FIGURES: dict[What, Callable[[Point], float | None]] = {
    "level": lambda point: point.at_monitor_dbuv,
    "noise": lambda point: None if point.noise_dbuv is None else -point.noise_dbuv - SPLITTER_DB * point.splitter,
    "cn": lambda point: point.cn_db,
}
_WORDS: dict[What, Text] = {
    "level": Text(
        "Declining: the level in {r} is down by up to {db:.0f} dB since {d}{cn}. Inspect the antenna system.",
        "低下傾向: {r} の受信レベルが {d} より最大{db:.0f} dB低下{cn}。アンテナシステムを点検してください。",
    ),
    "noise": Text(
        "Declining: the noise floor in {r} is up by up to {db:.0f} dB since {d}{cn}. Look for a new source of noise.",
        "低下傾向: {r} のノイズが {d} より最大{db:.0f} dB上昇{cn}。新しいノイズ源を探してください。",
    ),
    "cn": Text(
        "Declining: C/N in {r} is down by up to {db:.0f} dB since {d}{cn}. Inspect the antennas, and look for noise.",
        "低下傾向: {r} のC/Nが {d} より最大{db:.0f} dB低下{cn}。アンテナとノイズ源を点検してください。",
    ),
}


class Decline(NamedTuple):
    room: str
    what: What
    by_db: float
    since: datetime.date
    until: datetime.date
    cn_db: tuple[float | None, float | None]  # then and now


def typical(readings: Round, what: What = "cn") -> float | None:
    figures = [figure for figure in map(_FIGURES[what], readings) if figure is not None]
    return median(figures) if figures else None


def declines(points: Iterable[Point], ward: str) -> list[Decline]:
    """The steepest first."""
    found = []
    for *earlier, latest in courses(points, ward):
        # Coming down from over the limit is a cure.
        earlier = [readings for readings in earlier if all(point.level_ok is not False for point in readings)]
        own = [each for what in _FIGURES if (each := _decline(earlier, latest, what))]
        found += [each for each in own if each.what != "cn"] or own
    return sorted(found, key=lambda each: -each.by_db)


def _decline(earlier: list[Round], latest: Round, what: What) -> Decline | None:
    known = [(figure, readings) for readings in earlier if (figure := typical(readings, what)) is not None]
    if not known or (now := typical(latest, what)) is None:
        return None
    best, then = max(reversed(known), key=lambda pair: pair[0])
    if best - now < CHANGE_DB:
        return None
    return Decline(latest[0].room, what, best - now, then[0].day, latest[-1].day, (typical(then), typical(latest)))


def told(found: list[Decline]) -> Iterator[Text]:
    for what, words in _WORDS.items():
        if own := [each for each in found if each.what == what]:
            (then, now), rooms = own[0].cn_db, listed(dict.fromkeys(each.room for each in own))
            cn = "" if then is None or now is None else f" (C/N {then:g} → {now:g} dB)"
            yield words(r=rooms, db=own[0].by_db, d=own[0].since, cn=cn)


def changes(points: list[Point], ward: str) -> Iterator[Text]:
    yield from told(declines(points, ward))
    spread = {
        rounds[-1][0].room: None
        for rounds in courses(points, ward)
        if len(rounds) > 1 and _is_poor(rounds[-1]) and not _is_poor(rounds[-2])
    }
    if spread:
        yield Text("The dead zone has spread to {r}.", "不感エリアが {r} に拡大しました。")(r=listed(spread))


def _is_poor(readings: Round) -> bool:
    return any(point.grade == "poor" for point in readings)
