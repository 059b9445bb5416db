"""Rooms under the target C/N: whether they are low by themselves, or with their branch or ward."""

from collections.abc import Iterator
from itertools import pairwise
from statistics import correlation
from typing import NamedTuple

from triage.causes import Cause
from triage.problems.records import PLANT
from triage.radio.surveys import EXCELLENT_DB
from triage.records import ProblemScope
from triage.site import Ward

FEWEST_ROOMS, MOST_OF_A_BRANCH, MOST_OF_A_WARD = 3, 0.75, 0.5
FEWEST_ON_A_SLOPE, STRAIGHT = 5, 0.9


class Reach(NamedTuple):
    scope: ProblemScope
    name: str
    rooms: list[str]
    low: list[str]
    candidates: list[Cause]
    slopes: bool = False


def wide(ward: Ward, cn_db: dict[str, float], low: list[str]) -> Iterator[Reach]:
    """`cn_db` has every room that was measured."""
    rooms = [room for room in ward.rooms if room.id in cn_db]
    if len(low) >= FEWEST_ROOMS and _slopes([cn_db[room.id] for room in rooms]):
        yield Reach("ward", PLANT, low, low, ["weak_coverage", "antenna_system"], slopes=True)
        return
    plant: list[Cause] = ["antenna_system", "weak_coverage"]
    branches = []
    for antenna in dict.fromkeys(room.antenna for room in rooms if room.antenna):
        measured = [room.id for room in rooms if room.antenna == antenna]
        own = [room for room in measured if room in low]
        if len(own) >= max(2, MOST_OF_A_BRANCH * len(measured)) and len(measured) < len(rooms):
            served = [room.id for room in ward.rooms if room.antenna == antenna]
            branches.append(Reach("branch", antenna, served, own, plant))
    beyond = len(low) - max((len(branch.low) for branch in branches), default=0)
    if len(low) >= max(FEWEST_ROOMS, MOST_OF_A_WARD * len(cn_db)) and beyond > 1:
        yield Reach("ward", PLANT, [], low, plant)
    else:
        yield from branches


def _slopes(cn_db: list[float]) -> bool:
    """Excellent at one end, and falling room by room: the antennas are all at that end."""
    if len(cn_db) < FEWEST_ON_A_SLOPE or max(cn_db) < EXCELLENT_DB or min(cn_db) == max(cn_db):
        return False
    stepless = max(abs(a - b) for a, b in pairwise(cn_db)) < (max(cn_db) - min(cn_db)) / 2
    return stepless and abs(correlation(range(len(cn_db)), cn_db)) >= STRAIGHT
