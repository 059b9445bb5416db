"""The watches, and which of their conditions cite each report."""

from triage.alarms.annunciator import Annunciator
from triage.alarms.conditions import Conditions
from triage.alarms.watch import Check, Condition, Dropped, ForeignSignal, News, Watch
from triage.deadlines import Deadlines
from triage.reports.standing import Report, ReportChange
from triage.settings import FOREIGN, FROM_THE_TRANSMITTER
from triage.stays.stage import Stays

IDLE_S = 43_200  # how long an idle channel's or bed's past is kept
CROWDED, SWEEP_STEP = 5_000, 1_000  # with so many watches on one ward, idle ones go at once


class Watches:
    def __init__(
        self, deadlines: Deadlines, stays: Stays, alarms: Annunciator, conditions: Conditions, news: list[News]
    ) -> None:
        self._deadlines, self._census, self._news = deadlines, stays.wards, news
        self._alarms, self._conditions = alarms, conditions
        self.wards: dict[str, dict[str, Watch]] = {ward: {} for ward in stays.wards}  # then by subject
        self.citing: dict[Report, list[Watch]] = {}

    def open(self, ward: str, subject: str, channel: int | None, bed: str | None) -> Watch:
        watches, now = self.wards[ward], self._deadlines.now
        if (watch := watches.get(subject)) is None:
            if len(watches) >= CROWDED and len(watches) % SWEEP_STEP == 0:
                self.sweep(ward, idle_s=0)
            watch = watches[subject] = Watch(ward, subject, channel, bed, now)
            self._sweep_later(ward)
        watch.touched_at = now
        return watch

    def of(self, report: Report) -> Watch:
        """The watch on whoever the report concerns now."""
        if not report.place:
            return self.open(report.ward, f"monitor {report.receiver}", None, None)
        census = self._census[report.ward]
        subject = census.subject(report.channel, report.bed)
        watch = self.open(report.ward, subject, report.channel, report.bed)
        # A channel that nobody wears is wherever the monitor says, and nowhere if it does not say.
        if watch.bed != report.bed and subject not in census.stays and (report.bed or not watch.conditions):
            self._alarms.relocate(watch, report.bed, self._deadlines.now)
        return watch

    def take(self, change: ReportChange) -> None:
        report, word = change.report, change.word
        if change.what == "began":
            if report.kind in FROM_THE_TRANSMITTER:
                self.heard(self.of(report), word.at)
            self.cite(report, word.at, _origin(report))
        elif change.what == "ended":
            for watch in self.citing.pop(report, ()):
                self._withdraw(watch, report, word.at, report.first.seconds_until(word))
        elif change.what == "restated":
            census = self._census[report.ward]
            followed = report.channel is None and census.occupant(report.bed) is None and self.citing.get(report)
            if not followed:  # else it has gone with a patient who moved, and the bed is empty
                self.cite(report, self._deadlines.now, f"{word.origin}\x1f{word.stamp!r} again")
        else:
            condition = Condition(report.kind, f"{report.slot} past", report.first.at, _origin(report), word.heard_at)
            condition.cites.append(report)
            self._conditions.record_past(self.of(report), condition, report.first.seconds_until(word))

    def heard(self, watch: Watch, at: float) -> None:
        if (loss := watch.unreported_loss) and at > loss.since:
            self._conditions.finish(watch, loss, at)

    def cite(self, report: Report, since: float, origin: str) -> None:
        watch, citing = self.of(report), self.citing.setdefault(report, [])
        if watch in citing:
            return
        citing.append(watch)
        if report.kind in FOREIGN:
            self._news.append(ForeignSignal(watch, report, since, began=True))
        condition = watch.conditions.get(report.slot)
        if condition is None and report.kind == "signal_loss" and (condition := watch.unreported_loss):
            self._move_to_slot(watch, condition, report.slot)  # the monitor now reports it: one loss, one alarm
        if condition:
            condition.cites.append(report)
        else:
            condition = Condition(report.kind, report.slot, since, origin, self._deadlines.now, [report])
            self._conditions.begin(watch, condition, report.first.at)

    def _move_to_slot(self, watch: Watch, condition: Condition, slot: str) -> None:
        alarm = condition.alarm or self._conditions.announce(watch, condition, self._deadlines.now)
        watch.conditions[slot] = watch.conditions.pop(condition.slot)
        condition.slot = self._alarms.live[alarm.id].slot = slot

    def _withdraw(self, watch: Watch, report: Report, at: float, lasted_s: float) -> None:
        condition = watch.conditions[report.slot]
        if len(condition.cites) > 1:
            condition.cites.remove(report)
        elif condition.inferred and at < condition.since and watch.conditions.get("signal_loss") in (None, condition):
            condition.cites.clear()  # out of a backlog: that loss was over before we inferred this one
            self._move_to_slot(watch, condition, "signal_loss")
        else:
            own = condition.origin == _origin(report)
            self._conditions.finish(watch, condition, at, lasted_s + report.first.at - condition.since if own else None)
            if report.kind == "signal_loss" and (watch.check or watch.awaited or condition.inferred):
                # The signal has yet to be seen, and a monitor put in standby ends a loss too.
                self._conditions.expect(watch, Check(at, insists=False))
        if report.kind in FOREIGN:
            self._news.append(ForeignSignal(watch, report, at, began=False))

    def silence(self, watch: Watch, condition: Condition, at: float) -> None:
        """Ends the condition. Its reports stand."""
        for report in condition.cites:
            self.citing[report].remove(watch)
        self._conditions.finish(watch, condition, at)

    def sweep(self, ward: str, idle_s: float = IDLE_S) -> None:
        census, watches, now = self._census[ward], self.wards[ward], self._deadlines.now
        for subject, watch in list(watches.items()):
            if subject in census.stays or subject in census.absences or watch.conditions or watch.returned:
                continue
            if now - watch.touched_at >= idle_s:
                del watches[subject]
                self._news.append(Dropped(watch))
            else:
                self._sweep_later(ward)

    def _sweep_later(self, ward: str) -> None:
        if self._deadlines.get("sweep", ward) is None:
            self._deadlines.set(self._deadlines.now + IDLE_S, "sweep", ward)


def _origin(report: Report) -> str:
    return f"{report.first.origin}\x1f{report.first.stamp!r}"
