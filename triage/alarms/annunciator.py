"""An alarm's life: raising, priority, people's answers, and every move through the transition table."""

from dataclasses import dataclass

from triage.alarms.states import TRANSITIONS, Trigger
from triage.alarms.watch import Condition, News, Quieted, Sounded, Watch
from triage.deadlines import Deadlines
from triage.records import Alarm, Changes, Page, Stretch, Transition, Urgency, new_id
from triage.settings import RECEPTION, UNWATCHED
from triage.site import Site
from triage.text import InputError, Text

KEPT_TRANSITIONS, KEPT_STRETCHES = 20, 100
RETURNED_S = 43_200  # an alarm that ended unseen leaves the screen after a shift
BELIEVED_LAG_S = 3_600  # a start that is stamped longer before it arrived may come from a wrong clock
DEADLINES: dict[str, Trigger] = {"age": "age", "remind": "remind", "unshelve": "unshelve", "lapse": "lapse"}


@dataclass(slots=True)
class Live:
    """An alarm that is not yet cleared, and where its condition is or was."""

    alarm: Alarm
    watch: Watch
    slot: str


class Annunciator:
    def __init__(self, site: Site, deadlines: Deadlines, records: Changes, news: list[News]) -> None:
        self._zone, self._settings, self._deadlines = site.zone, site.alarms, deadlines
        self._records, self._news = records, news
        self.live: dict[str, Live] = {}

    def announce(self, watch: Watch, condition: Condition, at: float, *, away: bool) -> Alarm:
        if older := watch.returned.get(condition.slot):
            self.fire(older, "lapse")
        report = condition.cites[0] if condition.cites else None
        alarm = condition.alarm = Alarm(
            id=new_id("A", at, self._zone, watch.ward, watch.subject, condition.slot, condition.origin),
            ward=watch.ward,
            bed=watch.bed,
            channel=watch.channel or (report.channel if report else None),
            receiver=report.receiver if report else None,
            kind=condition.kind,
            text=report.text if report else None,
            priority=self._settings.kinds[condition.kind].priority,
            state="suppressed" if away else "unacknowledged",
            started_at=condition.since,
            raised_at=at,
            sounded_at=at,
            history=[Transition(at, "away" if away else "raise")],
        )
        alarm.stretches = _first_stretches(condition, watch.bed, at, away=away)
        self.live[alarm.id] = Live(alarm, watch, condition.slot)
        self._records.touch(alarm)
        if not away:
            self._sound(watch, alarm, at)
        return alarm

    def _sound(self, watch: Watch, alarm: Alarm, at: float) -> None:
        warned = alarm.kind in RECEPTION
        warned = warned and watch.follows_battery_warning(alarm.started_at, self._settings.battery_memory_s)
        self._news.append(Sounded(watch, alarm, at, alarm.revision, warned))
        if (high_after_s := self._settings.kinds[alarm.kind].high_after_s) is not None:
            self._deadlines.set(alarm.started_at + high_after_s, "age", key=alarm.id)
        if alarm.kind in RECEPTION:
            self._deadlines.set(self._deadlines.now, "ward_wide", watch.ward)
        if warned and alarm.kind == "signal_loss":
            self.make_high(alarm, "battery")

    def suppress(self, watch: Watch, alarm: Alarm, at: float) -> None:
        if self.fire(alarm, "suppress"):
            _begin_stretch(alarm, Stretch(at, alarm.bed, "away"))
            self._news.append(Quieted(watch, alarm, at))

    def unsuppress(self, watch: Watch, alarm: Alarm) -> None:
        if self.fire(alarm, "unsuppress"):
            _begin_stretch(alarm, Stretch(self._deadlines.now, alarm.bed))
            self._sound(watch, alarm, self._deadlines.now)

    def end(self, watch: Watch, alarm: Alarm, at: float) -> None:
        alarm.ended_at = max(at, alarm.raised_at)
        self.fire(alarm, "end")
        self._news.append(Quieted(watch, alarm, alarm.ended_at))

    def fire(self, alarm: Alarm, trigger: Trigger, by: str | None = None, reason: str | None = None) -> bool:
        """Makes the move if the table has one."""
        if (target := TRANSITIONS.get((alarm.state, trigger))) is None:
            return False
        now, deadlines, former = self._deadlines.now, self._deadlines, alarm.state
        alarm.state = target
        alarm.history.append(Transition(now, trigger, by, reason))
        del alarm.history[1 : -KEPT_TRANSITIONS + 1]
        self._records.touch(alarm)
        live = self.live[alarm.id]
        if former == "acknowledged":
            deadlines.cancel("remind", key=alarm.id)
        elif former == "shelved" != target:
            alarm.shelved_until = None
            deadlines.cancel("unshelve", key=alarm.id)
        elif former == "returned":
            live.watch.returned.pop(live.slot, None)
            deadlines.cancel("lapse", key=alarm.id)
        if target == "unacknowledged":
            alarm.sounded_at, alarm.sounded_revision = now, alarm.revision
            if former != target:
                alarm.page = None  # a new call for acknowledgement starts again at the first step
        elif target == "acknowledged" and alarm.kind in UNWATCHED:
            deadlines.set(now + self._settings.remind_after_s, "remind", key=alarm.id)
        elif target == "returned":
            if older := live.watch.returned.get(live.slot):
                self.fire(older, "lapse")
            live.watch.returned[live.slot] = alarm
            deadlines.set(now + RETURNED_S, "lapse", key=alarm.id)
        elif target == "cleared":
            del self.live[alarm.id]
        if target in ("returned", "cleared", "suppressed"):
            deadlines.cancel("age", key=alarm.id)
        return True

    def make_high(self, alarm: Alarm, urgency: Urgency, *, insist: bool = False) -> None:
        """A rise asks for a new acknowledgement. `insist` asks again even of an alarm that is high already."""
        trigger: Trigger = "age" if urgency == "unattended" else "worsen"
        if (insist or alarm.priority != "high") and self.fire(alarm, trigger, reason=urgency):
            alarm.priority, alarm.urgency = "high", urgency

    def due(self, what: str, name: str) -> None:
        if what == "age":
            self.make_high(self.live[name].alarm, "unattended")
        else:
            self.fire(self.live[name].alarm, DEADLINES[what])

    def find(self, name: str) -> Live:
        if name not in self.live:
            raise InputError(Text("that alarm is over", "そのアラームは終了しています"))
        return self.live[name]

    def as_seen(self, revisions: dict[str, int]) -> list[Alarm]:
        """Those of these alarms that have not sounded anew since the revision given."""
        found = ((self.live.get(name), revision) for name, revision in revisions.items())
        return [live.alarm for live, revision in found if live and revision >= live.alarm.sounded_revision]

    def acknowledge(self, revisions: dict[str, int], by: str) -> None:
        for alarm in self.as_seen(revisions):
            if self.fire(alarm, "acknowledge", by):
                alarm.acknowledged_at = alarm.acknowledged_at or self._deadlines.now

    def escalated(self, revisions: dict[str, int]) -> None:
        for alarm in self.as_seen(revisions):
            alarm.escalated_at = self._deadlines.now
            self._records.touch(alarm)

    def paged(self, revisions: dict[str, int], page: Page) -> None:
        for alarm in self.as_seen(revisions):
            alarm.page = page
            self._records.touch(alarm)

    def shelve(self, name: str, duration_s: float, by: str, reason: str) -> None:
        alarm, now = self.find(name).alarm, self._deadlines.now
        if duration_s > (most_s := self._settings.shelve_max_s):
            raise InputError(Text("shelve for at most {m:.0f} min", "保留は最長{m:.0f}分です")(m=most_s / 60))
        if not self.fire(alarm, "shelve", by, reason):
            raise InputError(Text("only an active alarm can be shelved", "保留できるのは発生中のアラームだけです"))
        alarm.shelved_until = now + duration_s
        alarm.acknowledged_at = alarm.acknowledged_at or now
        self._deadlines.set(alarm.shelved_until, "unshelve", key=alarm.id)

    def relocate(self, watch: Watch, bed: str | None, at: float) -> None:
        for condition in watch.conditions.values():
            if condition.alarm is None and watch.bed and bed != watch.bed and at > condition.since:
                condition.left_beds = (*condition.left_beds[: KEPT_STRETCHES - 2], (watch.bed, at))
        watch.bed = bed
        for alarm in watch.alarms():
            if alarm.bed and bed != alarm.bed:
                _begin_stretch(alarm, Stretch(at, bed, "away" if alarm.state == "suppressed" else None))
            for stretch in (each for each in alarm.stretches if each.bed is None):
                stretch.bed = bed
            alarm.bed = bed
            self._records.touch(alarm)

    def label(self, alarm: Alarm, incident: str) -> None:
        """All that a later stage has to say about an alarm."""
        alarm.incident = incident
        self._records.touch(alarm)


def _first_stretches(condition: Condition, bed: str | None, at: float, *, away: bool) -> list[Stretch]:
    if away:
        return [Stretch(condition.since, bed, "away")]
    stretches, since = [], condition.since
    for left, left_at in condition.left_beds:
        stretches.append(Stretch(since, left))
        since = max(since, left_at)
    if at - since > BELIEVED_LAG_S:
        return [*stretches, Stretch(since, bed, "clock"), Stretch(min(condition.heard_at, at), bed)]
    return [*stretches, Stretch(since, bed)] if stretches else []


def _begin_stretch(alarm: Alarm, stretch: Stretch) -> None:
    earlier = alarm.stretches or [Stretch(alarm.started_at, alarm.bed)]
    stretch.since = max(stretch.since, earlier[-1].since)
    alarm.stretches = [*earlier[: KEPT_STRETCHES - 1], stretch]
