"""Admission, discharge, absence and battery changes: the moments at which a patient can slip out of sight."""

from hashlib import blake2b

from triage.commands import Nursing
from triage.engine import alarms, conditions, incidents
from triage.engine.world import World
from triage.evidence.ward import RECEPTION, Condition, Occupancy, Track
from triage.radio.channels import require_channel
from triage.records import Alarm, Stay, Urgency
from triage.text import InputError, Text

FRESH_READING_S = 30


def admit(world: World, track: Track, bed: str | None, at: float, origin: str, patient: str | None = None) -> None:
    if _superseded(track, at):
        return
    if patient:
        digest = blake2b(patient.encode(), digest_size=4).hexdigest()
        if track.away_until is not None and track.patient not in (None, digest):
            back(world, track, at)  # the last patient's absence must not silence this one
        track.patient = digest
    if track.stay and bed in (None, track.stay.bed):
        return
    if track.stay:
        occupancy = _vacate(world, track, at)
        room = world.site.room(track.ward, bed)
        if occupancy and (room is None or room.id != occupancy.room):
            track.moved_from = occupancy
    else:
        track.admitted_at, track.moved_from, track.battery_fresh_at = at, None, at
        world.timers.set(_deadline(world, at, world.settings.switch_on_s), "admitted", track.ward, track.subject)
        for alarm in _alarms_of(world, track):
            if alarm.state != "unacknowledged":
                alarms.fire(world, alarm, "worsen", reason="admitted")  # it was acknowledged for an empty bed
    track.bed, track.stay_changed_at = bed, at
    track.stay = Stay(world.new_id("S", at, track.ward, track.subject, origin), track.ward, bed, track.channel, at)
    world.ward(track.ward).admitted.setdefault(bed or "", []).append(track.subject)
    world.changes.stays[track.stay.id] = track.stay
    world.changes.boards[track.ward] = None
    for alarm in _alarms_of(world, track):
        alarm.bed = bed
        world.touch(alarm)
    for spectrum in world.ward(track.ward).spectra.values():
        if track.channel in spectrum.levels:
            spectrum.levels[track.channel or 0].count = 0  # a new place has a new usual level
    for ward in world.state.wards.values():
        if track.channel is not None and (twin := ward.tracks.get(track.subject)) and twin is not track:
            incidents.review_channel(world, twin)


def discharge(world: World, track: Track, at: float) -> None:
    if _superseded(track, at):
        return
    for slot, condition in list(track.conditions.items()):
        # A foreign waveform on the channel is still there when our patient has gone.
        if condition.since <= at and condition.kind != "unexpected_signal":
            conditions.finish(world, track, slot, at)
    for name in list(track.returned.values()):
        alarms.fire(world, world.state.alarms[name].alarm, "lapse")
    if track.stay:
        _vacate(world, track, at)
    track.stay_changed_at = track.discharged_at = at
    track.admitted_at = track.away_until = track.battery_warned_at = track.battery_fresh_at = None
    for spell in track.spells:
        spell.alarmed = True  # they must not count towards the next patient's
    for timer in ("away", "switch_on", "admitted"):
        world.timers.cancel(timer, track.ward, track.subject)
    if any(alarm.state == "suppressed" for alarm in _alarms_of(world, track)):
        _await_signal(world, track, at)  # with the absence gone, nothing else would end the suppression
    for fault in world.faults_of(track):
        if fault.subjects == [track.subject] and not fault.active:
            incidents.forget(world, fault)
    if not track.conditions:
        track.bed = None if track.channel is not None else track.bed
    world.changes.boards[track.ward] = None


def _superseded(track: Track, at: float) -> bool:
    return track.stay_changed_at is not None and at < track.stay_changed_at


def _vacate(world: World, track: Track, at: float) -> Occupancy | None:
    assert track.stay
    stay, track.stay = track.stay, None
    stay.until = at
    admitted = world.ward(track.ward).admitted
    admitted[stay.bed or ""].remove(track.subject)
    if not admitted[stay.bed or ""]:
        del admitted[stay.bed or ""]
    world.changes.stays[stay.id] = stay
    if (room := world.site.room(track.ward, stay.bed)) is None:
        return None
    ward, limits = world.ward(track.ward), world.site.triage
    cn = ward.usual_cn(track, at)
    dropouts = [spell for spell in track.spells_since(max(stay.since, at - 3_600)) if spell.alarmed]
    troubled = len(dropouts) >= 2 or (cn is not None and limits.gone_cn_db < cn < limits.target_cn_db)
    ward.last_occupant[room.id] = Occupancy(room.id, track.subject, troubled)
    return ward.last_occupant[room.id]


def _alarms_of(world: World, track: Track) -> list[Alarm]:
    return [world.state.alarms[c.alarm].alarm for c in track.conditions.values() if c.alarm]


def _deadline(world: World, at: float, after_s: float) -> float:
    # In a backlog, the event that calls the deadline off may be right behind.
    late = world.now - at > conditions.LONG_OVER_S
    return max(at + after_s, world.now + conditions.HOLD_S if late else 0)


def away(world: World, track: Track, at: float, duration_s: float) -> None:
    if _superseded(track, at) or (track.away_changed_at is not None and at < track.away_changed_at):
        return
    duration_s = min(max(duration_s, 0), world.settings.away_max_s)
    track.away_changed_at, track.away_until, track.heard_while_away = at, at + duration_s, False
    track.awaited = None
    world.timers.set(_deadline(world, at, duration_s), "away", track.ward, track.subject)
    world.timers.cancel("switch_on", track.ward, track.subject)
    for alarm in _alarms_of(world, track):
        if alarm.kind in RECEPTION and track.away_until > world.now and alarms.fire(world, alarm, "suppress"):
            incidents.leave(world, alarm, at)
    world.changes.boards[track.ward] = None


def away_expired(world: World, track: Track) -> None:
    """It alarms unless the signal is known to be back. A monitor left in standby reports no loss at all."""
    track.away_until = None
    world.changes.boards[track.ward] = None
    seen = _carrier_seen(world, track)
    if not track.holds("signal_loss") and not (track.heard_while_away if seen is None else seen):
        _infer_loss(world, track)
    _insist(world, track, "overdue")


def back(world: World, track: Track, at: float) -> None:
    if track.away_changed_at is not None and at < track.away_changed_at:
        return
    was_away, track.away_changed_at = track.away_until is not None, at
    world.timers.cancel("away", track.ward, track.subject)
    if (held := track.conditions.get("signal_loss")) and held.inferred:
        conditions.finish(world, track, "signal_loss", at)
    if was_away:
        # A loss that began during the absence stays suppressed until the nurse has had time to switch on.
        for slot, condition in list(track.conditions.items()):
            if condition.kind in RECEPTION and condition.alarm is None and world.now - at > conditions.LONG_OVER_S:
                conditions.announce(world, track, slot, condition, min(at, condition.since))
    track.away_until = None
    _await_signal(world, track, at)


def battery_changed(world: World, track: Track, at: float) -> None:
    for slot, condition in list(track.conditions.items()):
        if condition.kind in ("battery_low", "battery_empty") and condition.since <= at:
            conditions.finish(world, track, slot, at)
    track.battery_warned_at, track.battery_fresh_at = None, at
    if track.away_until is None:
        _await_signal(world, track, at)
    world.changes.boards[track.ward] = None


def _await_signal(world: World, track: Track, at: float) -> None:
    if world.timers.get("switch_on", track.ward, track.subject) is None:
        due = _deadline(world, at, world.settings.switch_on_s)
        world.timers.set(due, "switch_on", track.ward, track.subject)
    world.changes.boards[track.ward] = None


def switch_on_due(world: World, track: Track) -> None:
    if not track.holds("signal_loss") and _carrier_seen(world, track) is False:
        _infer_loss(world, track)
    _insist(world, track, "not_switched_on")


def admission_due(world: World, track: Track) -> None:
    """Levels can show that nothing is being received although the monitor has not said so."""
    if not track.holds("signal_loss") and track.away_until is None and _carrier_seen(world, track) is False:
        _infer_loss(world, track, track.admitted_at)


def _carrier_seen(world: World, track: Track) -> bool | None:
    """None where no recent reading can tell."""
    spectrum = world.ward(track.ward).spectrum_of(track.channel, world.now)
    if spectrum is None or track.channel is None or (floor := spectrum.usual_floor(track.channel)) is None:
        return None
    series = spectrum.levels[track.channel]
    if world.now - series.times[-1] > FRESH_READING_S:
        return None
    return series.values[-1] - floor > world.site.triage.gone_cn_db * 2


def _infer_loss(world: World, track: Track, since: float | None = None) -> None:
    condition = Condition("signal_loss", since or world.now, repr(world.now), world.now, inferred=True)
    conditions.begin(world, track, "signal_loss", condition)


def levels_seen(world: World, track: Track) -> None:
    held = track.conditions.get("signal_loss")
    if held and held.inferred and _carrier_seen(world, track):
        conditions.finish(world, track, "signal_loss", world.now)


def _insist(world: World, track: Track, urgency: Urgency) -> None:
    """A signal should be there by now: any loss alarms at once, high, whatever was acknowledged before."""
    if track.holds("signal_loss"):
        track.awaited = "overdue" if urgency == "overdue" else "switch_on"
    for slot, condition in list(track.conditions.items()):
        if condition.kind == "signal_loss" and condition.alarm is None:
            conditions.announce(world, track, slot, condition, world.now)
    for alarm in _alarms_of(world, track):
        if alarms.fire(world, alarm, "unsuppress"):
            incidents.place(world, track, alarm)
        if alarm.kind == "signal_loss":
            alarms.make_high(world, alarm, urgency, insist=True)


def nurse(world: World, order: Nursing, origin: str) -> None:
    """A gateway's word is taken as it comes. A person can be told what is wrong with theirs."""
    if order.ward not in world.site.ward:
        raise InputError(Text("there is no ward {w}", "病棟 {w} はありません")(w=order.ward))
    if order.do in ("admit", "move"):
        _check_admission(world, order)
    track = world.track(order.ward, order.channel, order.bed)
    if order.do != "admit" and not (track.stay or track.conditions or track.away_until):
        raise InputError(Text("nobody is admitted there", "そこには入床していません"))
    if order.do == "away" and order.duration_s > (most_s := world.settings.away_max_s):
        raise InputError(Text("away for at most {m:.0f} min", "離棟は最長{m:.0f}分です")(m=most_s / 60))
    if order.do in ("admit", "move"):
        admit(world, track, order.bed, world.now, origin)
    elif order.do == "away":
        away(world, track, world.now, order.duration_s)
    else:
        STEPS[order.do](world, track, world.now)


STEPS = {"discharge": discharge, "back": back, "battery_changed": battery_changed}


def _check_admission(world: World, order: Nursing) -> None:
    world.site.require_room(order.ward, order.bed)
    if order.channel is not None:
        require_channel(order.channel)
    for stay in (t.stay for ward in world.state.wards.values() for t in ward.tracks.values() if t.stay):
        here = stay.ward == order.ward
        if order.channel is not None and stay.channel == order.channel and not (here and order.do == "move"):
            place = world.site.ward[stay.ward].name if stay.ward in world.site.ward else stay.ward
            used = Text("channel {c} is in use in {w}, bed {b}", "チャネル {c} は {w} のベッド {b} で使用中です")
            raise InputError(used(c=order.channel, w=place, b=stay.bed or "?"))
        if here and stay.bed == order.bed:
            raise InputError(Text("bed {b} is occupied", "ベッド {b} は使用中です")(b=order.bed))
