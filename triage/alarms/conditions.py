"""Conditions: onset delays, spells of bad reception, and the alarms that they become."""

import math
from bisect import insort

from triage.alarms.annunciator import Annunciator
from triage.alarms.watch import KEPT_SPELLS, SHORT_SPELLS, Check, Condition, LeadsEdge, News, Spell, SpellEdge, Watch
from triage.deadlines import Deadlines
from triage.records import Alarm
from triage.reports.clocks import LONG_OVER_S, due_after
from triage.reports.stage import Reports
from triage.settings import BATTERY, RECEPTION
from triage.site import Site
from triage.stays.stage import Stays

MAX_HOLD_S = 10  # the longest that an old start waits for a backlog to bring its end
LONGEST_BACKLOG_S = 86_400


class Conditions:
    def __init__(
        self, site: Site, deadlines: Deadlines, reports: Reports, stays: Stays, alarms: Annunciator, news: list[News]
    ) -> None:
        self._settings, self._deadlines, self._alarms, self._news = site.alarms, deadlines, alarms, news
        self._sources, self._census = reports.sources, stays.wards
        self.delays_s = {kind: policy.delay_s for kind, policy in site.alarms.kinds.items()}

    def begin(self, watch: Watch, condition: Condition, reported_at: float = math.inf) -> None:
        """The onset delay runs from `reported_at`, where the report is older than the condition."""
        watch.conditions[condition.slot], said_at = condition, condition.since
        if condition.kind in RECEPTION:
            self._spell_on(watch, condition)
        elif condition.kind in BATTERY:
            for loss in watch.alarms("signal_loss"):
                self._alarms.make_high(loss, "battery")
        elif condition.kind == "electrode_off":
            self._news.append(LeadsEdge(watch, said_at, off=True))
        now, ripe_at = self._deadlines.now, min(condition.since, reported_at) + self.delays_s[condition.kind]
        if (due := due_after(said_at, ripe_at - said_at, now)) <= now:
            self.announce(watch, condition, now)
        else:
            self._deadlines.set(due, "onset", watch.ward, watch.subject, condition.slot)

    def onset_due(self, watch: Watch, slot: str) -> None:
        condition, now = watch.conditions[slot], self._deadlines.now
        if condition.cites and condition.heard_at - condition.since > LONG_OVER_S:
            draining = min(self._sources[condition.cites[0].receiver].backlog_until, condition.heard_at + MAX_HOLD_S)
            if draining > now:
                self._deadlines.set(draining, "onset", watch.ward, watch.subject, slot)
                return
        self.announce(watch, condition, now)

    def announce(self, watch: Watch, condition: Condition, at: float, *, away: bool | None = None) -> Alarm:
        """`away` is given where the patient's whereabouts at that time differ from now."""
        self._deadlines.cancel("onset", watch.ward, watch.subject, condition.slot)
        if condition.kind in RECEPTION:
            away = watch.subject in self._census[watch.ward].absences if away is None else away
            if watch.spells:
                watch.spells[-1].alarmed = True
        return self._alarms.announce(watch, condition, at, away=bool(away))

    def finish(self, watch: Watch, condition: Condition, at: float, lasted_s: float | None = None) -> None:
        """`lasted_s` is the length by the sender's own stamps, where one report gives it."""
        at = max(at, condition.since)
        del watch.conditions[condition.slot]
        self._settle(watch, condition, at, at - condition.since if lasted_s is None else lasted_s)
        if condition.alarm and lasted_s is not None:
            _believe_start(condition.alarm)
        if condition.kind in RECEPTION:
            self._spell_off(watch, condition, at)
            if condition.kind == "signal_loss" and condition.alarm:
                watch.loss_ended(condition.since, at, self._settings.battery_memory_s)
        elif condition.kind in BATTERY:
            watch.battery_warning_ended(at)
        elif condition.kind == "electrode_off":
            self._news.append(LeadsEdge(watch, at, off=False))

    def expect(self, watch: Watch, check: Check) -> None:
        running = self._deadlines.get("check", watch.ward, watch.subject) is not None
        if not (running and watch.check and watch.check.insists):  # a repeat must not put it off
            watch.check = check
            due = due_after(check.since, self._settings.switch_on_s, self._deadlines.now)
            self._deadlines.set(due, "check", watch.ward, watch.subject)

    def record_past(self, watch: Watch, condition: Condition, lasted_s: float) -> None:
        """A whole condition whose events came in the wrong order."""
        at = min(condition.since + lasted_s, self._deadlines.now)
        if condition.kind in RECEPTION and not (watch.in_spell and watch.spells[-1].start <= condition.since):
            spell = Spell(condition.since, at, condition.kind, condition.kind)
            if condition.kind == "signal_loss":
                spell.first_lost_at, spell.last_lost_at = spell.start, at
            spell.alarmed = lasted_s >= self.delays_s[condition.kind]
            insort(watch.spells, spell, key=lambda each: each.start)
            del watch.spells[:-KEPT_SPELLS]
            self._news.append(SpellEdge(watch, spell, began=True))
        self._settle(watch, condition, at, lasted_s)

    def _settle(self, watch: Watch, condition: Condition, at: float, lasted_s: float) -> None:
        alarm, delay_s, unseen = condition.alarm, self.delays_s[condition.kind], condition.alarm is None
        if alarm is None:
            if lasted_s < delay_s:
                self._deadlines.cancel("onset", watch.ward, watch.subject, condition.slot)
                return
            alarm = self.announce(watch, condition, min(condition.since + delay_s, at))
            if lasted_s >= (self._settings.kinds[condition.kind].high_after_s or math.inf):
                self._alarms.make_high(alarm, "unattended")
        if max(at, alarm.raised_at) - alarm.started_at - lasted_s > LONG_OVER_S:
            # It was dated by a clock since found to be slow. The sender's own stamps give the true length.
            alarm.started_at = min(alarm.raised_at, max(at, alarm.raised_at) - lasted_s)
        self._alarms.end(watch, alarm, at)
        if unseen and self._deadlines.now - at > LONG_OVER_S:
            self._alarms.fire(alarm, "lapse")

    def _spell_on(self, watch: Watch, condition: Condition) -> None:
        spell = watch.spells[-1] if watch.spells else None
        if spell and (spell.end is None or spell.start <= condition.since <= spell.end):
            if condition.kind == spell.last == "signal_loss" and spell.lost_since is not None:
                condition.since = min(condition.since, spell.lost_since)  # loss upon loss is one, however reported
            spell.end, spell.last = None, condition.kind
            spell.pieces += 1
            self._look_at_spells(watch, self._unbroken_due(spell))
        else:
            watch.spells.append(spell := Spell(condition.since, None, condition.kind, condition.kind))
            del watch.spells[:-KEPT_SPELLS]
            watch.awaited = None
            self._news.append(SpellEdge(watch, spell, began=True))
        if condition.kind == "signal_loss":
            spell.lost_since = condition.since
            spell.first_lost_at = spell.first_lost_at or condition.since
        if SHORT_SPELLS in watch.conditions:
            spell.alarmed = True

    def _spell_off(self, watch: Watch, ending: Condition, at: float) -> None:
        if not watch.in_spell:
            return
        spell, summed = watch.spells[-1], SHORT_SPELLS in watch.conditions
        if ending.alarm:
            spell.alarm_ended_at = at
        if ending.kind == "spikes" and ending.slot != SHORT_SPELLS:
            spell.spikes_s += at - ending.since
        elif ending.kind == "signal_loss":
            spell.last_lost_at = at
        for other in watch.conditions.values():
            if other.kind in RECEPTION and other.slot != SHORT_SPELLS:
                self._look_at_spells(watch, self._unbroken_due(spell))
                return
        spell.end = max(at, spell.start)
        if summed:
            self._await_quiet(watch)
            return
        if len(watch.spells) >= self._settings.flutter_spells:
            self._look_at_spells(watch, self._deadlines.now)
        self._news.append(SpellEdge(watch, spell, began=False))

    def _look_at_spells(self, watch: Watch, at: float) -> None:
        self._deadlines.set(max(at, self._deadlines.now), "spells", watch.ward, watch.subject)

    def _unbroken_due(self, spell: Spell) -> float:
        """Pieces that are each too short to alarm must not add up to a long loss that nobody hears of."""
        return (spell.alarm_ended_at or spell.start) + 3 * self.delays_s["spikes"]

    def spells_due(self, watch: Watch) -> None:
        """Raises one `spikes` alarm for several short spells, or for one long spell made of short pieces."""
        settings, now, last = self._settings, self._deadlines.now, watch.spells[-1]
        if SHORT_SPELLS in watch.conditions:
            return
        pieces = (condition for condition in watch.conditions.values() if condition.kind in RECEPTION)
        covered = any(piece.alarm or piece.since + self.delays_s[piece.kind] <= now for piece in pieces)
        if last.end is None and last.pieces > 1 and self._unbroken_due(last) <= now and not covered:
            short, since = [last], last.alarm_ended_at or last.start
        else:
            short = [spell for spell in watch.spells if not spell.alarmed and spell.end is not None]
            short = [spell for spell in short if short[-1].start - spell.start <= settings.flutter_window_s]
            if last.alarmed or len(short) < settings.flutter_spells:
                return
            since = short[0].start
        for spell in short:
            spell.alarmed = True
        at = short[-1].until(now)
        condition = Condition("spikes", SHORT_SPELLS, since, f"{at!r}\x1f0", now)
        if now - at > LONG_OVER_S:
            self._alarms.end(watch, alarm := self.announce(watch, condition, at), at)
            self._alarms.fire(alarm, "lapse")
            return
        watch.conditions[SHORT_SPELLS] = condition
        self.announce(watch, condition, now)
        self._await_quiet(watch)

    def _await_quiet(self, watch: Watch) -> None:
        if (end := watch.spells[-1].end) is not None:
            self._deadlines.set(end + self._settings.flutter_quiet_s, "quiet", watch.ward, watch.subject)

    def quiet_due(self, watch: Watch) -> None:
        if (condition := watch.conditions.get(SHORT_SPELLS)) and not watch.in_spell:
            self.finish(watch, condition, self._deadlines.now)


def _believe_start(alarm: Alarm) -> None:
    """Once the sender's own end has given its length, unless its clock was more likely put right in between."""
    doubted = next((n for n, stretch in enumerate(alarm.stretches) if stretch.excuse == "clock"), None)
    if doubted is not None and alarm.raised_at - alarm.started_at <= LONGEST_BACKLOG_S:
        since = alarm.stretches.pop(doubted).since
        alarm.stretches[doubted].since = since if doubted else alarm.started_at
