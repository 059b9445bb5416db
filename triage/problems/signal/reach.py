"""Rooms under the target C/N: whether they are low by themselves, or with their branch or ward."""

from collections.abc import Iterator
from itertools import pairwise
from statistics import correlation
from typing import NamedTuple

from triage.causes import Cause
from triage.problems.records import PLANT, Problem, problem_id
from triage.radio.plant.tree import Plant
from triage.radio.surveys.points import EXCELLENT_DB
from triage.records import ProblemScope
from triage.text import Text

FEWEST_ROOMS, MOST_OF_A_BRANCH, MOST_OF_A_WARD = 3, 0.75, 0.5
WEAK: list[Cause] = ["weak_coverage", "antenna_system"]
FEWEST_ON_A_SLOPE, STRAIGHT = 5, 0.9


class Reach(NamedTuple):
    scope: ProblemScope
    name: str
    rooms: list[str]
    low: list[str]
    candidates: list[Cause]
    slopes: bool = False

    def problem(self, ward: str, since: float, until: float, *evidence: Text, sure: bool = True) -> Problem:
        return Problem(
            id=problem_id(ward, self.scope, self.name),
            ward=ward,
            scope=self.scope,
            rooms=self.rooms,
            cause=self.candidates[0] if sure else "undetermined",
            candidates=list(self.candidates),
            first_at=since,
            last_at=max(since, until),
            evidence=list(evidence),
        )


def wide(plant: Plant, cn_db: dict[str, float], low: list[str]) -> Iterator[Reach]:
    """`cn_db` has every room that was measured."""
    rooms = [room for room in plant.rooms if room in cn_db]
    if len(low) >= FEWEST_ROOMS and _slopes([cn_db[room] for room in rooms]):
        yield Reach("ward", PLANT, low, low, ["weak_coverage", "antenna_system"], slopes=True)
        return
    causes: list[Cause] = ["antenna_system", "weak_coverage"]
    failing = []
    for name, served, _ in plant.branches:
        measured = [room for room in served if room in cn_db]
        own = [room for room in measured if room in low]
        if len(own) >= max(2, MOST_OF_A_BRANCH * len(measured)) and len(measured) < len(rooms):
            failing.append(Reach("branch", name, served, own, causes))
    # Branches lie within each other. Of those that explain the most, the narrowest is meant.
    branches: list[Reach] = []
    for branch in sorted(failing, key=lambda each: (-len(each.low), len(each.rooms))):
        if all({*branch.low}.isdisjoint(taken.low) for taken in branches):
            branches.append(branch)
    beyond = len(low) - max((len(branch.low) for branch in branches), default=0)
    if len(low) >= max(FEWEST_ROOMS, MOST_OF_A_WARD * len(cn_db)) and beyond > 1:
        yield Reach("ward", PLANT, [], low, causes)
    else:
        yield from branches


def apart(plant: Plant, cn_db: dict[str, float], low: list[str], alone: list[Cause]) -> Iterator[Reach]:
    """The branches and the ward that these rooms make up, and then each room that is left."""
    yield from (shared := list(wide(plant, cn_db, low)))
    left = (room for room in low if not any(room in where.low for where in shared))
    yield from (Reach("room", room, [room], [room], alone) for room in left)


def _slopes(cn_db: list[float]) -> bool:
    """Excellent at one end, and falling room by room: the antennas are all at that end."""
    if len(cn_db) < FEWEST_ON_A_SLOPE or max(cn_db) < EXCELLENT_DB or min(cn_db) == max(cn_db):
        return False
    stepless = max(abs(a - b) for a, b in pairwise(cn_db)) < (max(cn_db) - min(cn_db)) / 2
    return stepless and abs(correlation(range(len(cn_db)), cn_db)) >= STRAIGHT
