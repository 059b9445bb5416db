"""What admissions, discharges, absences and battery changes do to alarms: where a patient can slip out of sight."""

from triage.alarms.annunciator import Annunciator
from triage.alarms.conditions import LONGEST_BACKLOG_S, Conditions
from triage.alarms.watch import Check, Condition, Watch
from triage.alarms.watches import Watches
from triage.deadlines import Deadlines
from triage.records import Urgency
from triage.reports.stage import Reports
from triage.settings import BATTERY, FOREIGN, RECEPTION
from triage.site import Site
from triage.stays.census import Stay, StayChange, subject_of
from triage.stays.stage import Stays

FRESH_READING_S = 30


class Care:
    def __init__(
        self,
        site: Site,
        deadlines: Deadlines,
        reports: Reports,
        stays: Stays,
        alarms: Annunciator,
        conditions: Conditions,
        watches: Watches,
    ) -> None:
        self._site, self._deadlines, self._reports, self._census = site, deadlines, reports, stays.wards
        self._alarms, self._conditions, self._watches = alarms, conditions, watches

    def take(self, change: StayChange) -> None:
        census, at = self._census[change.ward], change.at
        stay, watch = census.stays.get(change.subject), self._watches.wards[change.ward].get(change.subject)
        if whose := stay or census.absences.get(change.subject):
            watch = self._watches.open(change.ward, change.subject, whose.channel, whose.bed)
        if watch is None:
            return
        match change.what:
            case "admitted" if stay:
                self._start_afresh(watch, at, everything=True)
                self._take_bed(watch, stay, at, stay.channel)
                self._conditions.expect(watch, Check(at, insists=False))
            case "moved" if stay:
                self._take_bed(watch, stay, at, None)
            case "discharged":
                self._discharged(watch, at)
            case "away":
                self._left(watch, at)
            case "returned":
                self._returned(watch, at)
            case "back":
                self._end_inferred_loss(watch, at)
                self._conditions.expect(watch, Check(at, insists=True))
            case "overdue":
                self._overdue(watch)
            case "battery_changed":
                self._battery_changed(watch, at)

    def _take_bed(self, watch: Watch, stay: Stay, at: float, channel: int | None) -> None:
        """Whatever is still reported for the patient's new bed, or on `channel`, sounds for them."""
        census, watches = self._census[watch.ward], self._watches.wards[watch.ward]
        self._alarms.relocate(watch, stay.bed, at)
        if (empty_bed := watches.get(subject_of(None, stay.bed))) and empty_bed.subject not in census.stays:
            self._start_afresh(empty_bed, at, everything=True)
        for report in sorted(self._reports.naming(watch.ward, channel, stay.bed), key=lambda each: each.first.at):
            subject = census.subject(report.channel, report.bed)
            if subject != watch.subject and subject in census.stays:
                continue  # it is on the channel of another patient
            for other in self._watches.citing.get(report, ()):
                if other.subject not in census.stays and (alarm := other.conditions[report.slot].alarm):
                    self._alarms.fire(alarm, "worsen", reason="admitted")  # it was answered for an empty bed
            self._watches.cite(report, max(at, report.first.at), f"{report.first.origin} {stay.placement.id}")

    def _start_afresh(self, watch: Watch, at: float, *, everything: bool) -> None:
        """Silences all that belongs to the time before, and forgets what would count towards the next alarm."""
        for condition in list(watch.conditions.values()):
            said_at = max((report.last.at for report in condition.cites), default=condition.since)
            # A foreign waveform on the channel is still there when our patient has gone.
            if everything or (said_at <= at and condition.kind != "unexpected_signal"):
                self._watches.silence(watch, condition, at)
        for alarm in list(watch.returned.values()):
            self._alarms.fire(alarm, "lapse")
        for spell in watch.spells:
            spell.alarmed, spell.lost_since = spell.alarmed or spell.end is not None, None
        watch.check = watch.awaited = watch.battery_warned_at = None
        self._deadlines.cancel("check", watch.ward, watch.subject)

    def _discharged(self, watch: Watch, at: float) -> None:
        self._start_afresh(watch, at, everything=False)
        for alarm in watch.alarms(*RECEPTION):
            self._alarms.unsuppress(watch, alarm)  # it was reported after the discharge, and the absence is gone
        if watch.channel is not None:
            for condition in list(watch.conditions.values()):
                if any(report.channel is None for report in condition.cites):  # it is the bed's, not the channel's
                    self._watches.silence(watch, condition, at)
                    if condition.alarm:
                        self._alarms.fire(condition.alarm, "lapse")
                    for report in condition.cites:
                        self._watches.cite(report, max(at, report.first.at), f"{report.first.origin} left at {at!r}")
            named = (report.bed for condition in watch.conditions.values() for report in condition.cites)
            self._alarms.relocate(watch, next(filter(None, named), None), at)

    def _left(self, watch: Watch, at: float) -> None:
        self._end_inferred_loss(watch, at)
        watch.check = watch.awaited = None
        self._deadlines.cancel("check", watch.ward, watch.subject)
        for condition, due in self._overdue_in_backlog(watch, at):
            if at - due <= LONGEST_BACKLOG_S:  # the patient was unmonitored until the absence began
                self._alarms.suppress(watch, self._conditions.announce(watch, condition, due, away=False), at)
        if self._census[watch.ward].absences[watch.subject].until > self._deadlines.now:
            for alarm in watch.alarms(*RECEPTION):
                self._alarms.suppress(watch, alarm, at)

    def _returned(self, watch: Watch, at: float) -> None:
        """What was suppressed stays so until the nurse has had time to switch on."""
        for condition, due in self._overdue_in_backlog(watch, at):
            self._conditions.announce(watch, condition, due, away=True)
        self._conditions.expect(watch, Check(at, insists=True))

    def _overdue_in_backlog(self, watch: Watch, at: float) -> list[tuple[Condition, float]]:
        """Bad reception that would have alarmed by then, and when, had it not waited for the rest of a backlog."""
        waiting = (each for each in watch.conditions.values() if each.kind in RECEPTION and each.alarm is None)
        return [(each, due) for each in waiting if (due := each.since + self._conditions.delays_s[each.kind]) < at]

    def _overdue(self, watch: Watch) -> None:
        """It alarms unless levels or a heart rate show the signal. A monitor left in standby reports no loss at all."""
        if not watch.holds("signal_loss") and not self._carrier(watch, self._deadlines.now - FRESH_READING_S):
            self._infer_loss(watch, self._deadlines.now)
        self._insist(watch, "overdue")

    def _battery_changed(self, watch: Watch, at: float) -> None:
        for condition in list(watch.conditions.values()):
            if condition.kind in BATTERY and all(report.last.at <= at for report in condition.cites):
                self._watches.silence(watch, condition, at)
        watch.battery_warned_at = None
        if watch.subject not in self._census[watch.ward].absences:
            self._conditions.expect(watch, Check(at, insists=True))

    def check_due(self, watch: Watch) -> None:
        if watch.check and watch.check.insists:
            self._insist(watch, "not_switched_on")
        self._check_levels(watch)

    def notice_levels(self, ward: str) -> None:
        for watch in self._watches.wards[ward].values():
            if (loss := watch.unreported_loss) and self._carrier(watch, loss.since):
                self._conditions.finish(watch, loss, self._deadlines.now)
            if watch.check and self._deadlines.get("check", ward, watch.subject) is None:
                self._check_levels(watch)

    def _check_levels(self, watch: Watch) -> None:
        """The first reading from the second half of the time allowed, or after it, settles the check."""
        check, now, allowed_s = watch.check, self._deadlines.now, self._site.alarms.switch_on_s
        census = self._census[watch.ward]
        if check is None or watch.subject not in census.stays or watch.subject in census.absences:
            watch.check = None
        elif not watch.holds("signal_loss") and (seen := self._carrier(watch, check.since + allowed_s / 2)) is not None:
            watch.check = None
            if not seen:
                self._infer_loss(watch, now if check.insists else now - allowed_s)
            if not seen and check.insists:
                self._insist(watch, "not_switched_on")

    def _carrier(self, watch: Watch, since: float) -> bool | None:
        """None where no reading since then can tell, or where what it shows may be another transmitter's."""
        use, cn = (
            self._census[watch.ward].beds.get(watch.bed or ""),
            self._reports.meters.cn(watch.ward, watch.channel, since),
        )
        heart_rate = use is not None and use.heard_at is not None and use.heard_at >= since
        if heart_rate or (cn and cn.db > self._site.triage.carrier_cn_db):
            return None if watch.holds(*FOREIGN) else True
        return None if cn is None else False

    def _infer_loss(self, watch: Watch, since: float) -> None:
        now = self._deadlines.now
        self._conditions.begin(
            watch, Condition("signal_loss", "signal_loss", since, f"{now!r}\x1f0", now, inferred=True)
        )

    def _end_inferred_loss(self, watch: Watch, at: float) -> None:
        if loss := watch.unreported_loss:
            self._conditions.finish(watch, loss, at)

    def _insist(self, watch: Watch, urgency: Urgency) -> None:
        """A signal should be there by now: any loss alarms at once, high, whatever was acknowledged before."""
        if watch.holds("signal_loss"):
            watch.awaited = "overdue" if urgency == "overdue" else "switch_on"
        for condition in list(watch.conditions.values()):
            if condition.kind == "signal_loss" and condition.alarm is None:
                self._conditions.announce(watch, condition, self._deadlines.now)
        for alarm in watch.alarms(*RECEPTION):
            self._alarms.unsuppress(watch, alarm)
            if alarm.kind == "signal_loss":
                self._alarms.make_high(alarm, urgency, insist=True)
