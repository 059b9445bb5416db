"""What the other packages may ask of the engine. With `now`, `site`, `register` and `changes`, it is all they use."""

from collections.abc import Mapping

from triage.engine import board, views
from triage.engine.explainer import Failure, Part
from triage.engine.stages import Stages
from triage.events import Levels
from triage.incidents import staff_input
from triage.problems.level_hours import LevelHours
from triage.records import Alarm, Bed, Changes, Incident, Outline


class Front(Stages):
    @property
    def next_due(self) -> float:
        return self.deadlines.next_at

    @property
    def has_onset_pending(self) -> bool:
        return bool(self.deadlines.pending("onset"))

    @property
    def wards(self) -> list[str]:
        """With any that have left the site file, but still have patients or alarms."""
        return list(self.stays.wards)

    @property
    def known_problems(self) -> list[Outline]:
        return self.explainer.faults.known

    @property
    def failures(self) -> Mapping[Part, Failure]:
        return self.explainer.failures

    def take_changes(self) -> Changes:
        return self.changes.take()

    def take_errors(self) -> list[Exception]:
        """What the stages after the alarms have thrown since the last look."""
        errors, self.explainer.errors = self.explainer.errors, []
        return errors

    def open_alarms(self) -> list[Alarm]:
        """Those not yet cleared."""
        return [live.alarm for live in self.alarms.annunciator.live.values()]

    def open_incidents(self) -> list[Incident]:
        """With those that can still be rejoined."""
        return self.explainer.open_incidents()

    def beds(self, ward: str) -> list[Bed]:
        return board.beds(self.site, self.reports, self.stays, ward)

    def receiver_state(self, receiver: str) -> views.ReceiverState:
        return views.receiver_state(self.reports, receiver)

    def clock_errors(self) -> dict[str, float]:
        return views.clock_errors(self.reports)

    def latest_sweep(self, ward: str) -> views.LatestSweep | None:
        return views.latest_sweep(self.explainer.evidence.wards.get(ward), self.now)

    def add_levels_to(self, hours: LevelHours, applied: Levels) -> None:
        ward = self.site.receiver[applied.receiver].ward
        hours.add(ward, self.explainer.evidence.wards[ward], applied, self.now)

    def note_failure(self, part: Part, error: Exception) -> None:
        self.explainer.failed(part, error)

    def learn(self, closed: Incident) -> None:
        """Takes a confirmed cause from history into account again."""
        staff_input.learn(self.explainer.faults, closed)

    def succeed(self, former: "Front") -> None:
        """Takes on what another engine had yet to hand on."""
        self.explainer.failures |= former.explainer.failures
        self.changes.add(former.changes)
