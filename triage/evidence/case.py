"""One subject's trouble at one moment, with the spells and neighbours that observations are made from."""

from collections.abc import Iterator

from triage.alarms.watch import Spell
from triage.evidence.ward import Track, WardEvidence
from triage.radio.register import Register
from triage.records import Outline
from triage.site import Room, Site

RECENT_S, HOURS_S = 900, 6 * 3_600
MOST_OTHERS = 48  # a larger ward is sampled, so that a storm does not cost the square of its size


class Case:
    """`problems` are those that are known to strike here at this hour."""

    def __init__(
        self,
        site: Site,
        wards: dict[str, WardEvidence],
        register: Register,
        track: Track,
        began: float,
        ended: float | None,
        now: float,
        problems: list[Outline],
    ) -> None:
        self.site, self.wards, self.register, self.track, self.problems = site, wards, register, track, problems
        self.began, self.ended, self.now = began, ended, now
        self.limits, self.ward, self.room = site.triage, wards[track.ward], self.room_of(track)
        self.spell = self._longest_spell()
        self.until, self.length_s = self.spell.until(now), self.spell.length_s(now)
        # The subject's other spells, from a quarter of an hour before.
        self.around = [spell for spell in track.spells_since(self.spell.start - RECENT_S) if spell is not self.spell]
        self.others = self._others()
        beds = self.room.beds if self.room else ()
        self.roommates = [other for other in self.others if other.watch.bed in beds]
        # For how long before the trouble anything like it would have been noticed.
        self.watched_s = max(0, began - (track.stay.placement.since if track.stay else self.ward.first_at or began))

    def room_of(self, track: Track) -> Room | None:
        return self.site.room(track.ward, track.bed)

    def _longest_spell(self) -> Spell:
        until = self.now if self.ended is None else self.ended
        own = [spell for spell in self.track.spells_since(self.began) if spell.start <= until]
        return max(reversed(own), key=lambda spell: spell.length_s(self.now)) if own else Spell(self.began, self.ended)

    def _others(self) -> list[Track]:
        """Whoever else is monitored on the ward or, where admissions are not reported, has been heard of."""
        own, tracks, census = self.track, self.ward.tracks, self.track.census
        names = list(census.stays or tracks)
        sampled = names[:: len(names) // MOST_OTHERS + 1]
        here = [tracks[name] for name in sampled if name in tracks and name not in census.absences]
        return [each for each in here if each is not own and (each.watch.bed or each.watch.channel)]

    def twins(self) -> Iterator[Track]:
        """The same channel in other wards, where it has been admitted at some time during the trouble."""
        for name, ward in self.wards.items() if self.track.channel else ():
            twin = ward.tracks.get(self.track.subject) if name != self.track.ward else None
            if twin and (twin.stay or (twin.discharged_at or 0) > self.began):
                yield twin
