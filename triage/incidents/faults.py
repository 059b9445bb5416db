"""The troubles under review, the faults that hold them, and all that the stage may read."""

from dataclasses import dataclass, field
from itertools import islice
from operator import attrgetter
from typing import Literal

from triage.deadlines import Deadlines
from triage.diagnosis.assessment import Assessment, Statement, blend
from triage.diagnosis.weights import Confirmed
from triage.evidence.case import Case
from triage.evidence.ward import Track, WardEvidence
from triage.radio.register import Register
from triage.records import Alarm, Changes, Incident, Outline
from triage.site import Site

Sort = Literal["loss", "foreign", Statement]
BLENDED = 24  # of a storm's troubles, this many speak for the rest


@dataclass(slots=True, eq=False)
class Trouble:
    id: str  # an incident that it opens has its id from this
    track: Track
    sort: Sort
    began: float
    sounded_at: float
    assessment: Assessment
    ended: float | None = None
    alarms: list[Alarm] = field(default_factory=list)  # the latest, which go with it if it moves
    holding: list[str] = field(default_factory=list)  # the ids of those that hold
    incident: str = ""


@dataclass(slots=True, eq=False)
class Fault:
    incident: Incident
    began: float
    members: dict[str, Track] = field(default_factory=dict)  # by subject
    troubles: dict[str, Trouble] = field(default_factory=dict)  # by id: those not yet settled
    settled: Assessment | None = None  # the blend of the others,
    settled_until: float = 0  # when the last of them ended,
    settled_subjects: list[str] = field(default_factory=list)  # and whose they were

    @property
    def tracks(self) -> list[Track]:
        return list(self.members.values())

    @property
    def holds(self) -> bool:
        return any(trouble.holding for trouble in reversed(self.troubles.values()))

    @property
    def ended(self) -> float:
        return max(self.settled_until, *(trouble.ended or 0 for trouble in self.troubles.values()), self.began)

    def settle(self, assessment: Assessment, until: float, subjects: list[str]) -> None:
        self.settled = blend([self.settled, assessment]) if self.settled else assessment
        self.settled_until = max(self.settled_until, until)
        self.settled_subjects += [subject for subject in subjects if subject not in self.settled_subjects]

    def assessment(self, without: Trouble | None = None) -> Assessment | None:
        if not self.troubles:
            return self.settled
        parts = [each.assessment for each in islice(self.troubles.values(), BLENDED) if each is not without]
        parts = [self.settled, *parts] if self.settled else parts
        return blend(parts) if parts else None


class Faults:
    def __init__(
        self, site: Site, deadlines: Deadlines, wards: dict[str, WardEvidence], register: Register, records: Changes
    ) -> None:
        self.site, self.deadlines, self.wards, self.register, self.records = site, deadlines, wards, register, records
        self.by_ward: dict[str, dict[str, Fault]] = {ward: {} for ward in wards}  # then by incident
        self.troubles: dict[str, Trouble] = {}  # by id
        self.holding: dict[str, Trouble] = {}  # by alarm
        self.labels: dict[str, tuple[Alarm, str]] = {}  # alarms newly filed, for the alarms stage to mark
        self.confirmed = Confirmed()
        self.known: list[Outline] = []  # standing problems
        self.referred_at: dict[tuple[str, str], float] = {}  # by ward and room: when it last went to the engineer
        self._by_track: dict[Track, list[Fault]] = {}

    @property
    def now(self) -> float:
        return self.deadlines.now

    def on(self, ward: str) -> list[Fault]:
        return list(self.by_ward[ward].values())

    def of(self, track: Track) -> list[Fault]:
        return sorted(self._by_track.get(track, ()), key=attrgetter("began", "incident.id"))

    def troubles_of(self, track: Track) -> list[Trouble]:
        return [each for fault in self.of(track) for each in fault.troubles.values() if each.track is track]

    def fault_of(self, trouble: Trouble) -> Fault:
        return self.by_ward[trouble.track.ward][trouble.incident]

    def filed_under(self, alarm: Alarm) -> str | None:
        return self.labels[alarm.id][1] if alarm.id in self.labels else alarm.incident

    def label(self, alarm: Alarm, fault: Fault) -> None:
        self.labels[alarm.id] = (alarm, fault.incident.id)

    def add(self, fault: Fault) -> None:
        self.by_ward[fault.incident.ward][fault.incident.id] = fault

    def hold(self, fault: Fault, trouble: Trouble) -> None:
        trouble.incident = fault.incident.id
        fault.troubles[trouble.id] = self.troubles[trouble.id] = trouble
        self.holding |= dict.fromkeys(trouble.holding, trouble)

    def release(self, fault: Fault, trouble: Trouble) -> None:
        del fault.troubles[trouble.id], self.troubles[trouble.id]
        for alarm in trouble.holding:
            self.holding.pop(alarm, None)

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
        for trouble in list(fault.troubles.values()):
            self.release(fault, trouble)
        for track in fault.tracks:
            self.exclude(fault, track)
        for what in ("verdict", "forget"):
            self.deadlines.cancel(what, ward, key=name)

    def problems_at(self, track: Track, at: float) -> list[Outline]:
        """The narrowest first."""
        room = self.site.room(track.ward, track.bed)
        here = (
            each for each in self.known if each.reaches(track.ward, room.id if room else None, track.bed, track.channel)
        )
        return sorted((each for each in here if each.strikes_at(at, self.site.zone)), key=lambda each: each.is_wide)

    def case(self, track: Track, began: float, ended: float | None) -> Case:
        known = self.problems_at(track, began) if self.known else []
        return Case(self.site, self.wards, self.register, track, began, ended, self.now, known)
