"""One fault, with the evidence that the flowchart's questions may look at."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from triage.alarms.watch import Spell
from triage.evidence import measures
from triage.evidence.ward import Track, WardEvidence
from triage.radio.register import Register
from triage.records import Scope
from triage.settings import Thresholds
from triage.site import Site

Family = Literal["monitor", "electrode", "battery", "radio", "other"]


@dataclass
class Case:
    site: Site
    wards: dict[str, WardEvidence]
    register: Register
    family: Family
    scope: Scope
    tracks: list[Track]
    began: float
    now: float
    _spells: dict[str, list[Spell]] = field(default_factory=dict)

    @property
    def limits(self) -> Thresholds:
        return self.site.triage

    @property
    def ward(self) -> WardEvidence:
        return self.wards[self.tracks[0].ward]

    @cached_property
    def lead(self) -> Track:
        """The channel that stands for the fault: the one that was without reception longest."""
        if len(self.tracks) == 1:
            return self.tracks[0]
        return max(self.tracks, key=lambda track: sum(spell.length_s(self.now) for spell in self.spells_of(track)))

    @cached_property
    def spells(self) -> list[Spell]:
        return self.spells_of(self.lead)

    def spells_of(self, track: Track) -> list[Spell]:
        """Its spells in this fault, without the passing fades, unless those are all there is."""
        if track.subject not in self._spells:
            spells = track.spells_since(self.began)
            self._spells[track.subject] = [s for s in spells if s.length_s(self.now) >= self.limits.passing_s] or spells
        return self._spells[track.subject]

    @cached_property
    def longest(self) -> Spell | None:
        return max(self.spells, key=lambda spell: spell.length_s(self.now), default=None)

    @cached_property
    def carrier(self) -> measures.Carrier | None:
        return measures.carrier(self.ward, self.lead, self.spells, self.now)

    @cached_property
    def carriers(self) -> list[measures.Carrier]:
        found = (measures.carrier(self.ward, track, self.spells_of(track), self.now) for track in self.tracks)
        return [carrier for carrier in found if carrier]

    @cached_property
    def roommates(self) -> list[Track]:
        room = self.site.room(self.lead.ward, self.lead.bed)
        return [t for t in self.ward.monitored() if t is not self.lead and t.bed in room.beds] if room else []


def also_used_in(wards: dict[str, WardEvidence], track: Track, since: float) -> list[Track]:
    """The same channel in other wards, where it has been admitted at some time since then."""
    if track.channel is None:
        return []
    twins = (ward.tracks.get(track.subject) for name, ward in wards.items() if name != track.ward)
    return [t for t in twins if t and (t.stay or (t.discharged_at is not None and t.discharged_at > since))]
