"""Conditions: onset delays, spells of bad reception, and the alarms that they become."""

import math
from bisect import insort

from triage.engine import alarms, incidents
from triage.engine.world import World
from triage.evidence import measures
from triage.evidence.ward import KEPT_SPELLS, RECEPTION, Condition, Spell, Track
from triage.records import Alarm
from triage.settings import AlarmKind

LONG_OVER_S = 60  # what ended this long before we heard of it goes into history, not onto the screen
HOLD_S = 2  # how long an old start waits for its end to come out of the same backlog
MAX_HOLD_S = 10
RALLY_S = 60
FLUTTER = "flutter"
_BATTERY: tuple[AlarmKind, ...] = ("battery_low", "battery_empty")


def begin(world: World, track: Track, slot: str, condition: Condition) -> None:
    track.conditions[slot] = condition
    if condition.kind in RECEPTION:
        _spell_on(world, track, condition)
    elif condition.kind == "unexpected_signal":
        track.stray_at = condition.since
        for fault in world.faults(track.ward).values():
            incidents.review_soon(world, fault)
    now, due = world.now, condition.since + world.delays_s[condition.kind]
    if now - condition.since > LONG_OVER_S:
        due = max(due, now + HOLD_S)
    if due <= now:
        announce(world, track, slot, condition, now)
    else:
        world.timers.set(due, "onset", track.ward, track.subject, slot)


def onset(world: World, track: Track, slot: str) -> None:
    condition = track.conditions[slot]
    old = condition.heard_at - condition.since > LONG_OVER_S
    draining = min(world.state.backlog_until.get(condition.receiver or "", 0), condition.heard_at + MAX_HOLD_S)
    if old and draining > world.now:
        world.timers.set(draining, "onset", track.ward, track.subject, slot)
    else:
        announce(world, track, slot, condition, world.now)


def announce(world: World, track: Track, slot: str, condition: Condition, at: float) -> Alarm:
    world.timers.cancel("onset", track.ward, track.subject, slot)
    alarm = alarms.create(world, track, slot, condition, at)
    if condition.kind in RECEPTION and track.spells:
        track.spells[-1].alarmed = True
    if alarm.state != "suppressed":
        incidents.place(world, track, alarm)
    return alarm


def finish(world: World, track: Track, slot: str, at: float, lasted_s: float | None = None) -> None:
    """`lasted_s` is the length by the gateway's own stamps, where it gave them."""
    condition = track.conditions[slot]
    at = max(at, condition.since)
    if condition.kind in RECEPTION and slot != FLUTTER:
        _spell_off(world, track, slot, at)
    _settle(world, track, slot, condition, at, at - condition.since if lasted_s is None else lasted_s)
    del track.conditions[slot]
    if condition.kind in _BATTERY:
        # A warning that goes out just as the signal returns from a long loss means a new battery.
        last = track.spells[-1] if track.spells else None
        renewed = last and last.end is not None and last.length_s(at) >= RALLY_S and at - last.end <= 30
        track.battery_warned_at, track.battery_rallies = None if renewed else at, 0
    elif condition.kind == "id_mismatch":
        track.foreign_id_at = at
    elif condition.kind == "signal_loss" and condition.alarm and not track.holds(*_BATTERY):
        # A dying battery rallies a few times before it goes for good.
        dying = track.battery_explains(condition.since, world.settings.battery_memory_s)
        track.battery_rallies += 1
        track.battery_warned_at = (
            at if dying and at - condition.since < RALLY_S and track.battery_rallies <= 3 else None
        )


def record_past(world: World, track: Track, slot: str, condition: Condition, lasted_s: float) -> None:
    """A whole condition whose events came in the wrong order."""
    at = min(condition.since + lasted_s, world.now)
    if condition.kind in RECEPTION and not (track.in_spell and track.spells[-1].start <= condition.since):
        insort(track.spells, Spell(condition.since, at, condition.kind, condition.kind), key=lambda spell: spell.start)
        del track.spells[:-KEPT_SPELLS]
    _settle(world, track, f"{slot} past", condition, at, lasted_s)


def _settle(world: World, track: Track, slot: str, condition: Condition, at: float, lasted_s: float) -> None:
    delay_s, unseen = world.delays_s[condition.kind], condition.alarm is None
    if condition.alarm is not None:
        alarm = world.state.alarms[condition.alarm].alarm
    elif lasted_s >= delay_s:
        alarm = announce(world, track, slot, condition, min(condition.since + delay_s, at))
        if lasted_s >= (world.settings.kinds[condition.kind].high_after_s or math.inf):
            alarms.make_high(world, alarm, "unattended")
    else:
        world.timers.cancel("onset", track.ward, track.subject, slot)
        return
    if max(at, alarm.raised_at) - alarm.started_at - lasted_s > LONG_OVER_S:
        # It was dated by a clock since found to be slow. The gateway's own stamps give the true length.
        alarm.started_at = min(alarm.raised_at, max(at, alarm.raised_at) - lasted_s)
    _end(world, alarm, at, unseen=unseen)


def _end(world: World, alarm: Alarm, at: float, *, unseen: bool) -> None:
    alarm.ended_at = max(at, alarm.raised_at)
    incidents.leave(world, alarm, alarm.ended_at)
    alarms.fire(world, alarm, "end")
    if unseen and world.now - at > LONG_OVER_S:
        alarms.fire(world, alarm, "lapse")


def _spell_on(world: World, track: Track, condition: Condition) -> None:
    spell = track.spells[-1] if track.spells else None
    if spell and (spell.end is None or spell.start <= condition.since <= spell.end):
        if condition.kind == spell.last == "signal_loss" and spell.lost_since is not None:
            condition.since = min(condition.since, spell.lost_since)  # loss upon loss is one loss, however reported
        spell.end, spell.last = None, condition.kind
        spell.pieces += 1
        world.timers.set(_unbroken_due(world, spell), "flutter", track.ward, track.subject)
    else:
        ward = world.state.wards[track.ward]
        approach = measures.approach(ward, track, condition.since) if ward.spectra else None
        track.spells.append(Spell(condition.since, None, condition.kind, condition.kind, approach=approach))
        del track.spells[:-KEPT_SPELLS]
        track.awaited = None
    if condition.kind == "signal_loss":
        track.spells[-1].lost_since = condition.since
    if FLUTTER in track.conditions:
        track.spells[-1].alarmed = True


def _unbroken_due(world: World, spell: Spell) -> float:
    """Pieces that are each too short to alarm must not add up to a long loss that nobody hears of."""
    return max(spell.start + 3 * world.delays_s["spikes"], world.now)


def _spell_off(world: World, track: Track, ending: str, at: float) -> None:
    if not track.in_spell:
        return
    if track.conditions[ending].kind == "spikes":
        track.spells[-1].spikes_s += at - track.conditions[ending].since
    for slot, other in track.conditions.items():
        if slot != ending and slot != FLUTTER and other.kind in RECEPTION:
            return
    spell, settings = track.spells[-1], world.settings
    spell.end = max(at, spell.start)
    if FLUTTER not in track.conditions and len(track.spells) >= settings.flutter_spells:
        world.timers.set(world.now, "flutter", track.ward, track.subject)
    # A fault whose `spikes` alarm stands is being reviewed as it is.
    if FLUTTER not in track.conditions and (spell.alarmed or spell.length_s(at) >= world.site.triage.passing_s):
        incidents.review_channel(world, track)


def flutter(world: World, track: Track) -> None:
    """Raises one `spikes` alarm for several short spells, or for one long spell made of short pieces."""
    settings = world.settings
    if not track.spells or track.spells[-1].alarmed or FLUTTER in track.conditions:
        return
    last = track.spells[-1]
    if last.end is None and last.pieces > 1 and _unbroken_due(world, last) <= world.now:
        short = [last]
    else:
        short = [spell for spell in track.spells if not spell.alarmed and spell.end is not None]
        short = [spell for spell in short if short[-1].start - spell.start <= settings.flutter_window_s]
        if len(short) < settings.flutter_spells:
            return
    for spell in short:
        spell.alarmed = True
    at = short[-1].until(world.now)
    condition = track.conditions[FLUTTER] = Condition("spikes", short[0].start, repr(at), world.now, inferred=True)
    if world.now - at > LONG_OVER_S:
        _end(world, announce(world, track, FLUTTER, condition, at), at, unseen=True)
        del track.conditions[FLUTTER]
        return
    announce(world, track, FLUTTER, condition, world.now)
    quiet(world, track)


def quiet(world: World, track: Track) -> None:
    """Ends that alarm once reception has been good for a while, or looks again when it might have been."""
    due = track.spells[-1].until(world.now) + world.settings.flutter_quiet_s
    if due > world.now:
        world.timers.set(due, "quiet", track.ward, track.subject)
    else:
        finish(world, track, FLUTTER, world.now)
