"""The alarms stage: its parts, its deadlines, and the one rule that looks at a whole ward."""

from triage.alarms import annunciator
from triage.alarms.annunciator import Annunciator
from triage.alarms.care import Care
from triage.alarms.conditions import Conditions
from triage.alarms.watch import News
from triage.alarms.watches import Watches
from triage.deadlines import Deadline, Deadlines
from triage.records import Changes
from triage.reports.clocks import HOLD_S
from triage.reports.stage import Reports
from triage.site import Site
from triage.stays.stage import Stays
from triage.text import InputError, Text

FLOODED = 600  # with more watches than any real ward has, they are counted once a second and not for each alarm


class Alarms:
    def __init__(self, site: Site, deadlines: Deadlines, reports: Reports, stays: Stays, records: Changes) -> None:
        self._site, self._deadlines, self._census = site, deadlines, stays.wards
        self.news: list[News] = []
        self.annunciator = Annunciator(site, deadlines, records, self.news)
        self._conditions = Conditions(site, deadlines, reports, stays, self.annunciator, self.news)
        self.watches = Watches(deadlines, stays, self.annunciator, self._conditions, self.news)
        self.care = Care(site, deadlines, reports, stays, self.annunciator, self._conditions, self.watches)

    def due(self, deadline: Deadline) -> None:
        what, ward, subject, key = deadline
        if what in annunciator.DEADLINES:
            self.annunciator.due(what, key)
        elif what == "ward_wide" and not key and len(self.watches.wards[ward]) > FLOODED:
            if self._deadlines.get(what, ward, key="later") is None:
                self._deadlines.set(self._deadlines.now + 1, what, ward, key="later")
        elif what == "ward_wide":
            self._raise_if_ward_wide(ward)
        elif what == "sweep":
            self.watches.sweep(ward)
        elif (watch := self.watches.wards[ward].get(subject)) is None:
            return
        elif what == "onset":
            self._conditions.onset_due(watch, key)
        elif what == "spells" and watch.spells:
            self._conditions.spells_due(watch)
        elif what == "quiet":
            self._conditions.quiet_due(watch)
        elif what == "check":
            self.care.check_due(watch)

    def _raise_if_ward_wide(self, ward: str) -> None:
        census, watches = self._census[ward], self.watches.wards[ward].values()
        failing = [watch for watch in watches if watch.in_spell and watch.subject not in census.absences]
        if len(failing) < 2:
            return
        monitored = (census.stays.keys() - census.absences.keys()) | {watch.subject for watch in failing}
        # Where admissions are not reported, the ward's beds stand in for them.
        beds = 0 if census.stays else len(self._site.beds_of(ward) or watches)
        total = max(len(monitored), beds)
        if len(failing) >= min(total, max(3, self._site.triage.ward_share * total)):
            for watch in failing:
                for alarm in watch.alarms("signal_loss"):
                    self.annunciator.make_high(alarm, "ward_wide")

    def end_alarm(self, name: str, by: str, reason: str) -> None:
        live = self.annunciator.find(name)
        receiver = self._site.receiver.get(live.alarm.receiver or "")
        if live.alarm.kind == "receiver_silent" and receiver and receiver.silent_after_s:
            raise InputError(Text("that receiver is still supervised", "その受信機は監視対象のままです"))
        if live.alarm.ended_at is None:
            self.watches.silence(live.watch, live.watch.conditions[live.slot], self._deadlines.now)
        self.annunciator.fire(live.alarm, "lapse", by, reason)

    def resume(self, now: float) -> None:
        """Central was not listening, so the end of a condition that has yet to alarm may be on its way."""
        if now - self._deadlines.now > HOLD_S:
            for at, name in self._deadlines.pending("onset"):
                self._deadlines.set(max(at, now + HOLD_S), *name)
