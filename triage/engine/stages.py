"""The stages in their order, and the passing of time through them."""

from collections.abc import Iterable

from triage.alarms.stage import Alarms
from triage.alarms.watch import Sounded
from triage.deadlines import Deadline, Deadlines
from triage.engine.explainer import Explainer
from triage.incidents import stage as incidents
from triage.radio.register import Register
from triage.records import Changes
from triage.reports.stage import Reports
from triage.site import Site
from triage.stays.census import StayChange
from triage.stays.stage import Stays


class Stages:
    def __init__(self, site: Site, register: Register | None = None) -> None:
        self.site, self.register, self.changes = site, register or Register.of(site), Changes()
        self.begin_empty()

    def begin_empty(self, wards: Iterable[str] = ()) -> None:
        """`wards` may name some that are no longer in the site file, but still have patients or alarms."""
        self.former_beds: dict[tuple[str, str], str] = {}  # by ward and the name that a bed had before an edit
        self.deadlines = Deadlines()
        self.reports = Reports(self.site, self.deadlines)
        self.stays = Stays(self.site, self.deadlines, self.reports, self.changes, wards)
        self.alarms = Alarms(self.site, self.deadlines, self.reports, self.stays, self.changes)
        self.explainer = Explainer(self.site, self.deadlines, self.stays, self.alarms, self.register, self.changes)

    def explain_afresh(self, why: Exception) -> None:
        """The later stages have lost what they knew. Each alarm that holds is filed anew."""
        self.explainer = Explainer(self.site, self.deadlines, self.stays, self.alarms, self.register, self.changes)
        self.explainer.failed("checkpoint", why)
        for watch in (watch for ward in self.alarms.watches.wards.values() for watch in ward.values()):
            self.explainer.evidence.track(watch)
        for live in list(self.alarms.annunciator.live.values()):
            if (alarm := live.alarm).ended_at is None and alarm.state != "suppressed":
                self.explainer.take(Sounded(live.watch, alarm, self.now, alarm.revision, alarm.urgency == "battery"))

    @property
    def now(self) -> float:
        return self.deadlines.now

    def advance(self, now: float) -> None:
        """Runs every deadline up to `now`. Time never goes back."""
        if self.deadlines.next_at <= now:
            for deadline in self.deadlines.run_to(now):
                self._on_deadline(deadline)
        elif now > self.deadlines.now:
            self.deadlines.now = now

    def run_out(self) -> None:
        """Ends a replay: onset delays run out and verdicts are brought up to date, but nothing else grows older."""
        deadlines = self.deadlines
        for whats in (("onset", "spells"), ("ward_wide",), ("review",), ("verdict",)):
            for at, name in deadlines.pending(*whats):
                if deadlines.get(*name) == at and (name[0] != "spells" or at <= deadlines.now):
                    deadlines.cancel(*name)
                    if name[0] == "onset":
                        deadlines.now = max(deadlines.now, at)
                    self._on_deadline(name)

    def _on_deadline(self, deadline: Deadline) -> None:
        what, ward, subject, key = deadline
        if what in incidents.DEADLINES:
            self.explainer.due(deadline)
        elif what == "silent":
            self.reports.silence_due(key)
            self.changes.boards |= {change.report.ward: None for change in self.reports.changes}
        elif what == "away":
            self.stays.absence_due(ward, subject)
        else:
            self.alarms.due(deadline)
        self._hand_on()

    def _hand_on(self) -> None:
        """Gives each stage, in order, what the ones before it have changed."""
        reports, stays, alarms = self.reports, self.stays, self.alarms
        if not (reports.changes or stays.changes or alarms.news):
            return
        moves = self._take_stay_changes() if stays.changes else []
        if reports.changes:
            changes, reports.changes = reports.changes, []
            for change in changes:
                stays.notice(change)
                if stays.changes:
                    moves += self._take_stay_changes()
                alarms.watches.take(change)
        if alarms.news:
            for news in alarms.news:
                self.explainer.take(news)
            alarms.news.clear()
        for move in moves:
            self.explainer.take_stay(move)

    def _take_stay_changes(self) -> list[StayChange]:
        changes, self.stays.changes = self.stays.changes, []
        for change in changes:
            self.alarms.care.take(change)
        return changes
