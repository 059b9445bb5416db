"""A C/N that sinks over weeks."""

from statistics import median
from typing import NamedTuple

from triage.text import Text

LEAST_DAYS = 14
DECLINE_DB = 5


class Day(NamedTuple):
    number: int
    level_dbuv: float
    noise_dbuv: float


class Decline(NamedTuple):
    noise_rose: bool
    words: Text


def decline(room: str, days: list[Day]) -> Decline | None:
    """Compares medians of thirds, and wants a fall through all three, so that one weak patient is not a trend."""
    if len(days) < LEAST_DAYS:
        return None
    third = len(days) // 3
    parts = (days[:third], days[third:-third], days[-third:])
    first, middle, last = (median(day.level_dbuv - day.noise_dbuv for day in part) for part in parts)
    if first - last < DECLINE_DB or middle > first - DECLINE_DB / 4:
        return None
    rise = median(day.noise_dbuv for day in parts[2]) - median(day.noise_dbuv for day in parts[0])
    noise_rose = 2 * rise > first - last
    noise = Text("the floor is rising: look for a source of noise", "ノイズが上昇中。ノイズ源を探してください")
    level = Text(
        "the level is falling: inspect the antenna system", "レベルが低下中。アンテナシステムを点検してください"
    )
    words = Text(
        "Room {r}: C/N went from {a:.0f} to {b:.0f} dB over {n} days; {why}.",
        "{r}号室: C/Nが{n}日間で{a:.0f}から{b:.0f} dBに低下。{why}。",
    )
    count = days[-1].number - days[0].number + 1
    return Decline(noise_rose, words(r=room, a=first, b=last, n=count, why=noise if noise_rose else level))
