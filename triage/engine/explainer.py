"""Runs the stages that come after the alarms, so that nothing which goes wrong in them can cost an alarm."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeVarTuple

from triage.alarms.stage import Alarms
from triage.alarms.watch import Dropped, News, Quieted, Sounded
from triage.deadlines import Deadline, Deadlines
from triage.diagnosis import verdict
from triage.events import Levels
from triage.evidence.stage import Evidence
from triage.incidents import stage as incidents
from triage.incidents.faults import Faults
from triage.radio.register import Register
from triage.records import Changes, Incident, new_id
from triage.site import Site
from triage.stays.census import StayChange
from triage.stays.stage import Stays

KEPT_ERRORS = 10
Arguments = TypeVarTuple("Arguments")
Part = Literal["evidence", "incidents", "problems", "checkpoint"]


@dataclass(slots=True)
class Failure:
    count: int
    at: float  # of the latest
    error: str  # its type alone, since its message could quote an event


class Explainer:
    def __init__(
        self, site: Site, deadlines: Deadlines, stays: Stays, alarms: Alarms, register: Register, records: Changes
    ) -> None:
        self._site, self._deadlines, self._alarms, self._records = site, deadlines, alarms.annunciator, records
        self.evidence = Evidence(site, stays, alarms.watches)
        self.faults = Faults(site, deadlines, self.evidence.wards, register, records)
        self.unexplained: dict[str, Incident] = {}  # by alarm: stand-ins for the incidents that could not be made
        self.failures: dict[Part, Failure] = {}
        self.errors: list[Exception] = []  # not yet logged

    def take(self, news: News) -> None:
        if isinstance(news, Dropped):  # its faults let go of the track before the evidence does
            self._run("incidents", incidents.take, self.faults, news)
            self._run("evidence", self.evidence.take, news)
            return
        self._run("evidence", self.evidence.take, news)
        if not isinstance(news, (Sounded, Quieted)):
            return
        self._run("incidents", incidents.take, self.faults, news)
        if isinstance(news, Sounded) and not self._is_filed(news):
            self._stand_in(news)
        elif isinstance(news, Quieted) and (incident := self.unexplained.pop(news.alarm.id, None)):
            incident.closed_at = incident.closed_at or max(news.at, incident.opened_at)
            self._records.touch(incident)

    def take_stay(self, change: StayChange) -> None:
        self._run("evidence", self.evidence.take_stay, change)
        self._run("incidents", incidents.take_stay, self.faults, change)

    def take_levels(self, ward: str, event: Levels, at: float) -> None:
        self._run("incidents", incidents.expect_levels, self.faults, ward)
        self._run("evidence", self.evidence.take_levels, ward, event, at)

    def due(self, deadline: Deadline) -> None:
        self._run("incidents", incidents.due, self.faults, deadline)

    def open_incidents(self) -> list[Incident]:
        """With those that can still be rejoined."""
        filed = (fault.incident for ward in self.faults.by_ward.values() for fault in ward.values())
        return [*filed, *self.unexplained.values()]

    def find(self, name: str) -> Incident | None:
        filed = (ward[name].incident for ward in self.faults.by_ward.values() if name in ward)
        return next(filed, None) or next((each for each in self.unexplained.values() if each.id == name), None)

    def failed(self, part: Part, error: Exception) -> None:
        count = self.failures[part].count if part in self.failures else 0
        self.failures[part] = Failure(count + 1, self._deadlines.now, type(error).__name__)
        if len(self.errors) < KEPT_ERRORS:
            self.errors.append(error)

    def _run(self, part: Part, step: Callable[[*Arguments], None], *arguments: *Arguments) -> None:
        try:
            step(*arguments)
        except Exception as error:
            self.failed(part, error)
        while self.faults.labels:
            self._alarms.label(*self.faults.labels.pop(next(iter(self.faults.labels))))

    def _is_filed(self, news: Sounded) -> bool:
        trouble = self.faults.holding.get(news.alarm.id)
        return trouble is not None and trouble.incident == news.alarm.incident

    def _stand_in(self, news: Sounded) -> None:
        alarm, room = news.alarm, self._site.room(news.alarm.ward, news.alarm.bed)
        incident = self.unexplained[alarm.id] = Incident(
            id=new_id("I", news.at, self._site.zone, alarm.id, f"{news.revision} unexplained"),
            ward=alarm.ward,
            channels=[alarm.channel] if alarm.channel else [],
            beds=[alarm.bed] if alarm.bed else [],
            rooms=[room.id] if room else [],
            opened_at=news.at,
            actions=list(verdict.UNDETERMINED_ACTIONS),
        )
        self._records.touch(incident)
        self._alarms.label(alarm, incident.id)
