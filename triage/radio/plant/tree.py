"""How a ward's parts hang together, and which rooms depend on each."""

from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

from triage.place_names import room_key
from triage.radio.plant.parts import Part
from triage.text import Text, joined, verbatim

Rooms = tuple[tuple[str, str | None], ...]  # each room of a ward in order, with the antenna that it names


class Branch(NamedTuple):
    name: str  # of its part nearest the rooms, so that it stays the same when more of the tree is recorded
    rooms: list[str]
    part: Part  # the one to look at first: a booster, if only these rooms depend on it


class Plant:
    def __init__(self, rooms: Rooms, parts: Sequence[Part]) -> None:
        self.rooms = [room for room, _ in rooms]
        self.parts = {part.id: part for part in parts}
        self.parts |= {name: Part(id=name) for _, name in rooms if name and name not in self.parts}
        served = {part.id: _served(part) for part in self.parts.values()}
        self.serving = {
            room: [part for part in self.parts.values() if part.id == named or room_key(room) in served[part.id]]
            for room, named in rooms
        }
        self._shared = self._all_branches()
        connected = sum(bool(serving) for serving in self.serving.values())
        # What every room's signal passes through is the ward's, and no branch of it.
        self.branches = [b for b in self._shared if self.parts[b.name].kind == "antenna" or len(b.rooms) < connected]

    def path(self, part: Part) -> list[Part]:
        """From this part to the monitor."""
        path = [part]
        while (onward := self.parts.get(path[-1].feeds or "")) and onward not in path:
            path.append(onward)
        return path

    def inputs(self, part: Part | None) -> list[Part]:
        """What feeds a part, or with None the monitor."""
        if part is None:
            return [each for each in self.parts.values() if each.feeds not in self.parts or self._loops(each)]
        return [each for each in self.parts.values() if each.feeds == part.id and not self._loops(each)]

    def heard_through(self, part: Part) -> list[str]:
        return [room for room, serving in self.serving.items() if any(part in self.path(each) for each in serving)]

    def branch_of(self, rooms: Collection[str]) -> Branch | None:
        """The narrowest that holds them all."""
        return next((branch for branch in self.branches if {*rooms} <= {*branch.rooms}), None)

    def neighbours(self, room: str) -> list[str] | None:
        """The other rooms of its narrowest branch that has any. None if nothing is on record for it."""
        if not self.serving.get(room):
            return None
        shared = next((b.rooms for b in self.branches if room in b.rooms and len(b.rooms) > 1), [])
        return [other for other in shared if other != room]

    def shared_by(self, rooms: Collection[str]) -> Text | None:
        """Such as `booster B2, which feeds 505 to 508`."""
        branch = next((each for each in self._shared if {*rooms} <= {*each.rooms}), None)
        if branch is None or len({*rooms}) < 2:
            return None
        words = Text("{p}, which feeds {r}", "{p}({r} を担当)")
        return words(p=branch.part.name, r=self.span(branch.rooms))

    def span(self, rooms: Collection[str]) -> Text:
        """Rooms in the ward's order, with each run of three or more by its ends."""
        runs = [list(run) for within, run in groupby(self.rooms, lambda room: room in rooms) if within]
        ends = Text("{a} to {b}", "{a}〜{b}")
        return joined(
            (ends(a=run[0], b=run[-1]) if len(run) > 2 else verbatim(", ".join(run)) for run in runs), english=", "
        )

    def flaws(self) -> Iterator[Text]:
        """What keeps the record from being a tree of this ward."""
        for part in self.parts.values():
            if part.feeds and part.feeds not in self.parts:
                words = Text(
                    "{p} feeds “{f}”, which is not recorded; leave that empty for the monitor",
                    "{p} の接続先「{f}」は登録されていません(モニタへの接続は空欄にします)",
                )
                yield words(p=part.name, f=part.feeds)
            elif (onward := self.parts.get(part.feeds or "")) and onward.kind == "antenna" and not onward.is_leaky:
                yield Text("{p} cannot feed {f}", "{p} を {f} に接続することはできません")(p=part.name, f=onward.name)
            elif self._loops(part):
                yield Text("{p} feeds itself, through a loop", "{p} の接続先が循環しています")(p=part.name)
            for room in (room for room in part.rooms if room_key(room) not in map(room_key, self.rooms)):
                words = Text("{p} serves “{r}”, which is no room of this ward", "{p} の担当「{r}」は病室にありません")
                yield words(p=part.name, r=room)

    def _loops(self, part: Part) -> bool:
        return self.path(part)[-1].feeds == part.id

    def _all_branches(self) -> list[Branch]:
        """The narrowest first. A room with two antennas depends only on what both of them pass through."""
        dependants: dict[str, list[str]] = {}
        for room, serving in self.serving.items():
            paths = [[part.id for part in self.path(antenna)] for antenna in serving]
            for name in (name for path in paths[:1] for name in path if all(name in other for other in paths)):
                dependants.setdefault(name, []).append(room)
        alike: dict[tuple[str, ...], list[Part]] = {}
        for name, rooms in dependants.items():
            alike.setdefault(tuple(rooms), []).append(self.parts[name])
        branches = [
            Branch(parts[0].id, list(rooms), next((part for part in parts if part.kind == "booster"), parts[0]))
            for rooms, parts in alike.items()
        ]
        return sorted(branches, key=lambda branch: len(branch.rooms))


def _served(part: Part) -> set[str]:
    """An antenna also serves the room that it is in."""
    return {room_key(room) for room in (*part.rooms, *[part.place or ""] * (part.kind == "antenna"))}


@lru_cache(256)
def plant_of(rooms: Rooms, parts: tuple[Part, ...]) -> Plant:
    return Plant(rooms, parts)
