"""What an edit of the site file has renamed, so that patients and alarms can follow."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

from triage.site import Site, Ward
from triage.text import folded


@dataclass
class Renames:
    """From each name that is gone to its successor. Beds are keyed by their ward's former id."""

    wards: dict[str, str] = field(default_factory=dict)
    receivers: dict[str, str] = field(default_factory=dict)
    beds: dict[tuple[str, str], str] = field(default_factory=dict)
    lost_beds: set[tuple[str, str]] = field(default_factory=set)

    def __bool__(self) -> bool:
        return bool(self.wards or self.receivers or self.beds or self.lost_beds)

    def described(self) -> Iterator[str]:
        yield from (f"ward {old} is now {new}" for old, new in self.wards.items())
        yield from (f"receiver {old} is now {new}" for old, new in self.receivers.items())
        yield from (f"bed {old} of ward {ward} is now {new}" for (ward, old), new in self.beds.items())
        yield from (f"bed {old} of ward {ward} is gone" for ward, old in sorted(self.lost_beds))


def renames_between(before: Site, after: Site, wards_in_use: Collection[str] = ()) -> Renames:
    """Only a name that is gone can have become one that is new."""
    renames = Renames(wards=_ward_successors(before, after, wards_in_use))
    for old in before.wards:
        if (new := after.ward.get(renames.wards.get(old.id, old.id))) is None:
            continue
        gone = [r.id for r in before.receivers if r.ward == old.id and r.id not in after.receiver]
        added = [r.id for r in after.receivers if r.ward == new.id and r.id not in before.receiver]
        if len(gone) == len(added):
            renames.receivers.update(zip(gone, added, strict=True))
        successors = _bed_successors(old, new, {folded(name): bed for name, bed in after.mapping.beds.items()})
        renames.beds |= {(old.id, bed): successor for bed, successor in successors.items()}
        renames.lost_beds |= {(old.id, bed) for bed in old.room_of if bed not in new.room_of and bed not in successors}
    return renames


def _ward_successors(before: Site, after: Site, in_use: Collection[str]) -> dict[str, str]:
    """By its receivers, or else its name, or else its beds."""

    def marks(site: Site, ward: Ward) -> tuple[set[str], set[str], set[str]]:
        return {r.id for r in site.receivers if r.ward == ward.id}, {ward.name}, set(ward.room_of)

    gone = [ward for ward in before.wards if ward.id not in after.ward]
    added = [ward for ward in after.wards if ward.id not in before.ward and ward.id not in in_use]
    successors: dict[str, str] = {}
    for test in range(3):
        for old in (ward for ward in gone if ward.id not in successors):
            free = (new for new in added if new.id not in successors.values())
            alike = [new for new in free if marks(before, old)[test] & marks(after, new)[test]]
            if len(alike) == 1:
                successors[old.id] = alike[0].id
    return successors


def _bed_successors(old: Ward, new: Ward, aliases: dict[str, str]) -> dict[str, str]:
    """As `[mapping.beds]` says, or else the bed at the same place in a room that has kept its size."""
    same_place: dict[str, str] = {}
    rooms = {room.id: room for room in new.rooms}
    for index, room in enumerate(old.rooms):
        twin = rooms.get(room.id)
        if twin is None and len(old.rooms) == len(new.rooms) and all(new.rooms[index].id != r.id for r in old.rooms):
            twin = new.rooms[index]
        if twin and len(twin.beds) == len(room.beds):
            same_place.update(zip(room.beds, twin.beds, strict=True))
    successors: dict[str, str] = {}
    for guesses in ({bed: aliases.get(folded(bed), "") for bed in old.room_of}, same_place):
        for bed, guess in guesses.items():
            fresh = guess in new.room_of and guess not in old.room_of and guess not in successors.values()
            if fresh and bed not in new.room_of:
                successors.setdefault(bed, guess)
    return successors
