"""Every place that trouble could go with."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from triage.problems.rates.cells import Cells, Mask
from triage.problems.rates.model import Model
from triage.radio.channels import TELECONTROL_BAND, band
from triage.records import ProblemScope

FEWEST_ROOMS = 3  # of a branch that is not on record


class Place(NamedTuple):
    scope: ProblemScope
    name: str
    cells: Mask
    peers: int = 1  # how many like it are tested
    rooms: Sequence[str] = ()
    beds: Sequence[str] = ()
    channels: Sequence[int] = ()


def in_rooms(cells: Cells, rooms: Sequence[str]) -> Mask:
    return cells.of_witnesses(cells.history.room_of(witness.bed) in rooms for witness in cells.witnesses)


def places(model: Model) -> Iterator[Place]:
    cells = model.cells
    ward, witnesses = cells.history.ward, cells.witnesses
    channels = sorted({witness.channel for witness in witnesses if witness.channel})
    rooms = cells.rooms
    yield from (Place("room", room, within, len(rooms), rooms=[room]) for room, within in rooms.items())
    for channel in channels:
        within = cells.of_witnesses(witness.channel == channel for witness in witnesses)
        yield Place("channel", str(channel), within, len(channels), channels=[channel])
    # Where alarms name no channel, one bed of a room may keep a bad transmitter.
    beds = sorted({w.bed for w in witnesses if w.bed and w.bed in ward.room_of and not w.channel})
    for bed in (bed for bed in beds if len(ward.room_of[bed].beds) > 1):
        within, room = cells.of_witnesses(witness.bed == bed for witness in witnesses), ward.room_of[bed].id
        yield Place("room", room, within, 2 * len(beds), rooms=[room], beds=[bed])
    band3 = [channel for channel in channels if band(channel) == TELECONTROL_BAND]
    if 1 < len(band3) < len(channels):
        yield Place("band3", "", cells.of_witnesses(w.channel in band3 for w in witnesses), channels=band3)
    branches = [branch for branch in cells.history.plant.branches if len(branch.rooms) > 1]
    for name, served, _ in branches:
        if 1 < sum(room in rooms for room in served) < len(rooms):
            yield Place("branch", name, in_rooms(cells, served), len(branches), rooms=served)
    if not branches and len(rooms) > FEWEST_ROOMS:
        yield from _worst_neighbours(model, rooms)
    if len(rooms) != 1:
        yield Place("ward", "", cells.everywhere)


def _worst_neighbours(model: Model, rooms: dict[str, Mask]) -> Iterator[Place]:
    """Where no branches are on record, rooms that follow each other in the site file may share one."""
    logs = np.log([(model.counts[within].sum() + 1) / (model.expected[within].sum() + 1) for within in rooms.values()])
    sums = np.concatenate([[0], np.cumsum(np.clip(logs - logs.mean(), -1, 1))])
    runs = [(a, b) for a, b in combinations(range(len(sums)), 2) if FEWEST_ROOMS <= b - a <= 0.7 * len(rooms)]
    if runs:
        first, last = max(runs, key=lambda run: (sums[run[1]] - sums[run[0]]) / (run[1] - run[0]) ** 0.5)
        chosen = list(rooms)[first:last]
        yield Place("branch", "", in_rooms(model.cells, chosen), len(runs), rooms=chosen)
