"""One subject's trouble at one moment, with the spells and neighbours that observations are made from."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from triage.alarms.watch import Spell
from triage.evidence.ward import Track, WardEvidence
from triage.radio.register import Register
from triage.records import Outline
from triage.settings import Thresholds
from triage.site import Room, Site

RECENT_S, HOURS_S = 900, 6 * 3_600
MOST_OTHERS = 48  # a larger ward is sampled, so that a storm does not cost the square of its size


@dataclass
class Case:
    site: Site
    wards: dict[str, WardEvidence]
    register: Register
    track: Track
    began: float
    ended: float | None
    now: float
    problems: list[Outline]  # those that are known to strike here at this hour

    @property
    def limits(self) -> Thresholds:
        return self.site.triage

    @cached_property
    def ward(self) -> WardEvidence:
        return self.wards[self.track.ward]

    @cached_property
    def room(self) -> Room | None:
        return self.room_of(self.track)

    def room_of(self, track: Track) -> Room | None:
        return self.site.room(track.ward, track.bed)

    @cached_property
    def spell(self) -> Spell:
        """The longest of the trouble."""
        until = self.now if self.ended is None else self.ended
        own = [spell for spell in self.track.spells_since(self.began) if spell.start <= until]
        return max(reversed(own), key=lambda spell: spell.length_s(self.now), default=Spell(self.began, self.ended))

    @cached_property
    def until(self) -> float:
        return self.spell.until(self.now)

    @cached_property
    def length_s(self) -> float:
        return self.spell.length_s(self.now)

    @cached_property
    def around(self) -> list[Spell]:
        """The subject's other spells, from a quarter of an hour before."""
        return [spell for spell in self.track.spells_since(self.spell.start - RECENT_S) if spell is not self.spell]

    @cached_property
    def others(self) -> list[Track]:
        """Whoever else is monitored on the ward or, where admissions are not reported, has been heard of."""
        tracks, census = self.ward.tracks, self.track.census
        names = list(census.stays or tracks)
        sampled = [tracks.get(name) for name in names[:: len(names) // MOST_OTHERS + 1] if name not in census.absences]
        return [each for each in sampled if each and each is not self.track and (each.watch.bed or each.watch.channel)]

    @cached_property
    def roommates(self) -> list[Track]:
        beds = self.room.beds if self.room else ()
        return [track for track in self.others if track.watch.bed in beds]

    @cached_property
    def watched_s(self) -> float:
        """For how long before the trouble anything like it would have been noticed."""
        stay = self.track.stay
        return max(0, self.began - (stay.placement.since if stay else self.ward.first_at or self.began))

    def twins(self) -> Iterator[Track]:
        """The same channel in other wards, where it has been admitted at some time during the trouble."""
        for name, ward in self.wards.items() if self.track.channel else ():
            twin = ward.tracks.get(self.track.subject) if name != self.track.ward else None
            if twin and (twin.stay or (twin.discharged_at or 0) > self.began):
                yield twin
