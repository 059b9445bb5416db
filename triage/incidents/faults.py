"""The faults that are open or can still be rejoined, and all that the stage may read."""

from dataclasses import dataclass, field
from typing import NamedTuple

from triage.deadlines import Deadlines
from triage.diagnosis.case import Case, Family
from triage.evidence.ward import Track, WardEvidence
from triage.radio.register import Register
from triage.records import Alarm, Changes, Incident, Scope
from triage.site import Site


class Filed(NamedTuple):
    alarm: Alarm
    track: Track


@dataclass(slots=True, eq=False)
class Fault:
    incident: Incident
    family: Family
    began: float
    ended: float
    members: dict[str, Track] = field(default_factory=dict)  # by subject
    scope: Scope = "single"
    active: dict[str, Filed] = field(default_factory=dict)  # its alarms that hold, by id and in order
    apart: bool = False  # it outlasted a shared fault, and must not be taken for part of it again
    figures_at: float = 0  # when its path was last published
    stirred_at: float = 0  # when an alarm or a spell last brought news of it

    @property
    def tracks(self) -> list[Track]:
        return list(self.members.values())


class Faults:
    def __init__(
        self, site: Site, deadlines: Deadlines, wards: dict[str, WardEvidence], register: Register, records: Changes
    ) -> None:
        self.site, self.deadlines, self.wards, self.register, self.records = site, deadlines, wards, register, records
        self.by_ward: dict[str, dict[str, Fault]] = {ward: {} for ward in wards}  # then by incident
        self.labels: dict[str, tuple[Alarm, str]] = {}  # alarms newly filed, for the alarms stage to mark
        self._by_track: dict[Track, list[Fault]] = {}

    @property
    def now(self) -> float:
        return self.deadlines.now

    def on(self, ward: str) -> list[Fault]:
        return list(self.by_ward[ward].values())

    def of(self, track: Track) -> list[Fault]:
        return sorted(self._by_track.get(track, ()), key=lambda fault: (fault.began, fault.incident.id))

    def holding(self, alarm: Alarm) -> Fault | None:
        """The fault under which the alarm is filed, unless that is forgotten."""
        name = self.labels[alarm.id][1] if alarm.id in self.labels else alarm.incident
        return self.by_ward[alarm.ward].get(name or "")

    def label(self, alarm: Alarm, fault: Fault) -> None:
        self.labels[alarm.id] = (alarm, fault.incident.id)

    def add(self, fault: Fault) -> None:
        self.by_ward[fault.incident.ward][fault.incident.id] = fault

    def include(self, fault: Fault, track: Track) -> None:
        if fault.members.get(track.subject) is not track:
            fault.members[track.subject] = track
            self._by_track.setdefault(track, []).append(fault)

    def exclude(self, fault: Fault, track: Track) -> None:
        del fault.members[track.subject]
        self._by_track[track].remove(fault)
        if not self._by_track[track]:
            del self._by_track[track]

    def forget(self, fault: Fault) -> None:
        ward, name = fault.incident.ward, fault.incident.id
        del self.by_ward[ward][name]
        for track in fault.tracks:
            self.exclude(fault, track)
        for what in ("review", "forget"):
            self.deadlines.cancel(what, ward, key=name)

    def case(self, family: Family, scope: Scope, tracks: list[Track], began: float) -> Case:
        return Case(self.site, self.wards, self.register, family, scope, tracks, began, self.now)
