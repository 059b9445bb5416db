"""Gathers alarms into incidents, one to a fault, and keeps each verdict current."""

from triage.engine import alarms, grouping
from triage.engine.grouping import WIDE, WIDTH
from triage.engine.state import Fault
from triage.engine.world import World
from triage.evidence import measures
from triage.evidence.ward import RECEPTION, Track
from triage.flowchart import verdict
from triage.flowchart.case import Case, Family
from triage.records import Alarm, Incident, Scope
from triage.settings import AlarmKind

FIGURES_S = 30  # a path whose answers stand is republished for its figures no more often than this
ONSET_S = 270  # readings stop being gathered before the onset leaves the recent course
_FAMILY: dict[AlarmKind, Family] = {
    "signal_loss": "radio",
    "spikes": "radio",
    "id_mismatch": "radio",
    "unexpected_signal": "radio",
    "battery_low": "battery",
    "battery_empty": "battery",
    "electrode_off": "electrode",
    "artifact": "electrode",
    "probe_off": "electrode",
    "other": "other",
    "receiver_silent": "monitor",
}


def place(world: World, track: Track, alarm: Alarm) -> None:
    """Gives a newly announced alarm its incident."""
    family, since = _FAMILY[alarm.kind], alarm.started_at
    if track.channel is None and track.bed is None:
        family = "monitor"
    elif alarm.kind in RECEPTION and track.battery_explains(since, world.settings.battery_memory_s):
        family = "battery"
    elif alarm.kind == "artifact" and track.in_spell and track.spells[-1].alarmed:
        # Bad reception garbles the waveform; the electrodes are not at fault.
        for fault in grouping.rejoinable(world, world.faults_of(track), since):
            if fault.family == "radio" and fault.active:
                return _attach(world, fault, track, alarm)
    if family == "radio" and alarm.kind in RECEPTION and track.spells:
        since = min(since, track.spells[-1].start)
        if not grouping.explained(world, track, since):
            shared = (fault for fault in world.faults(track.ward).values() if fault.scope != "single")
            for fault in grouping.rejoinable(world, shared, since):
                if grouping.covers(world, fault, track, track.spells[-1], since):
                    return _attach(world, fault, track, alarm)
            scope, company = grouping.company(world, track, track.spells[-1])
            if scope != "single":
                return _attach(world, _shared(world, scope, company, since, alarm), track, alarm)
    return _attach(world, _own(world, family, track, since, alarm), track, alarm)


def _own(world: World, family: Family, track: Track, since: float, alarm: Alarm) -> Fault:
    for fault in grouping.rejoinable(world, world.faults_of(track), since):
        if fault.family == family and fault.scope == "single":
            return fault
    return _open(world, family, track, since, alarm)


def _open(world: World, family: Family, track: Track, since: float, alarm: Alarm) -> Fault:
    opened_at = alarm.sounded_at if alarm.incident is None else world.now
    name = world.new_id("I", opened_at, alarm.id, str(alarm.revision))
    fault = Fault(Incident(id=name, ward=track.ward, opened_at=opened_at), family, [track.subject], since, since)
    world.faults(track.ward)[name] = fault
    return fault


def _shared(world: World, scope: Scope, company: list[Track], since: float, alarm: Alarm) -> Fault:
    """The one fault for these channels, into which their narrower ones are merged."""
    subjects, limits = {track.subject for track in company}, world.site.triage
    kin = []
    for fault in grouping.rejoinable(world, world.faults(company[0].ward).values(), since):
        if fault.family != "radio" or fault.apart or _has_own_cause(world, fault):
            continue
        shared = len(subjects.intersection(fault.subjects))
        if scope in WIDE and fault.scope not in WIDE:
            # A channel's or room's older trouble is its own, even while the ward's goes on around it.
            together = since - fault.began <= 2 * limits.onset_spread_s and (
                fault.active or since - fault.ended <= limits.straggler_s
            )
            alike = shared and together
        elif scope in WIDE:
            alike = 2 * shared >= min(len(subjects), len(fault.subjects)) or "several" in (scope, fault.scope)
        else:
            alike = shared and fault.scope in ("single", scope)
        if alike:
            kin.append(fault)
    kin.sort(key=lambda fault: (-WIDTH[fault.scope], fault.incident.opened_at))
    survivor = kin[0] if kin else _open(world, "radio", company[0], since, alarm)
    survivor.scope = max(survivor.scope, scope, key=WIDTH.__getitem__)
    survivor.began = min(survivor.began, since)
    for track in company:
        _include(world, survivor, track)
    for fault in kin[1:]:
        _merge(world, fault, survivor)
    return survivor


def _has_own_cause(world: World, fault: Fault) -> bool:
    return fault.scope == "single" and any(track.foreign_since(fault.began) for track in world.members(fault))


def _include(world: World, fault: Fault, track: Track) -> None:
    incident, room = fault.incident, world.site.room(track.ward, track.bed)
    if track.subject not in fault.subjects:
        fault.subjects.append(track.subject)
    if track.channel is not None and track.channel not in incident.channels:
        incident.channels = sorted([*incident.channels, track.channel])
    if track.bed and track.bed not in incident.beds:
        incident.beds = sorted([*incident.beds, track.bed])
    if room and room.id not in incident.rooms:
        incident.rooms = sorted([*incident.rooms, room.id])


def _attach(world: World, fault: Fault, track: Track, alarm: Alarm) -> None:
    _include(world, fault, track)
    fault.active[alarm.id] = None
    if fault.incident.resolution is None:
        fault.incident.closed_at = None
    alarm.incident = fault.incident.id
    world.touch(alarm)
    world.touch(fault.incident)
    world.timers.cancel("forget", track.ward, fault.incident.id)
    _urge(world, fault, alarm)
    if alarm.kind not in RECEPTION:
        _claim_loss(world, fault, track)
    if fault.incident.path:
        review_soon(world, fault)
    else:
        _diagnose(world, fault)


def _urge(world: World, fault: Fault, alarm: Alarm) -> None:
    if alarm.kind != "signal_loss" or alarm.priority == "high":
        return
    subject, faults = world.state.alarms[alarm.id].subject, world.faults(alarm.ward).values()
    if fault.family == "battery":
        alarms.make_high(world, alarm, "battery")
    elif any(other.scope == "ward" and other.active and subject in other.subjects for other in faults):
        alarms.make_high(world, alarm, "ward_wide")


def _losses(world: World, track: Track) -> list[Alarm]:
    held = (c.alarm for c in track.conditions.values() if c.kind in RECEPTION)
    return [world.state.alarms[name].alarm for name in held if name]


def _claim_loss(world: World, fault: Fault, track: Track) -> None:
    """A battery warning or a foreign ID explains a loss that was alarmed before it."""
    if fault.family != "battery" and not track.holds("id_mismatch"):
        return
    for alarm in _losses(world, track):
        former = world.faults(track.ward).get(alarm.incident or "")
        if former and former is not fault and former.family == "radio" and fault.family in ("battery", "radio"):
            if former.scope == "single" and not track.foreign_since(former.began):
                _merge(world, former, fault)
            elif former.scope != "single":
                _move(world, former, fault, track)


def _move(world: World, former: Fault, fault: Fault | None, track: Track) -> None:
    """Takes one channel out of a shared fault, into this one or a new one."""
    for alarm in _losses(world, track):
        if alarm.id in former.active:
            if fault is None:
                fault = _open(world, "radio", track, track.spells[-1].start, alarm)
                fault.apart = True
            leave(world, alarm, world.now)
            _attach(world, fault, track, alarm)
    if len(former.subjects) > 1 and track.subject in former.subjects:
        former.subjects.remove(track.subject)


def _merge(world: World, absorbed: Fault, survivor: Fault) -> None:
    incident = absorbed.incident
    for track in world.members(absorbed):
        _include(world, survivor, track)
    returned = [name for track in world.members(absorbed) for name in track.returned.values()]
    for name in (*absorbed.active, *returned):
        if (alarm := world.state.alarms[name].alarm).incident == incident.id:
            alarm.incident = survivor.incident.id
            world.touch(alarm)
            _urge(world, survivor, alarm)
    survivor.active |= absorbed.active
    survivor.began, survivor.ended = min(survivor.began, absorbed.began), max(survivor.ended, absorbed.ended)
    survivor.incident.opened_at = min(survivor.incident.opened_at, incident.opened_at)
    survivor.incident.notes += incident.notes
    survivor.incident.call = survivor.incident.call or incident.call
    if survivor.active:
        survivor.incident.closed_at = None
    incident.merged_into, incident.closed_at = survivor.incident.id, incident.closed_at or world.now
    world.touch(incident)
    world.touch(survivor.incident)
    forget(world, absorbed)


def leave(world: World, alarm: Alarm, at: float) -> None:
    """The alarm no longer holds its incident open."""
    fault = world.faults(alarm.ward).get(alarm.incident or "")
    if fault is None or alarm.id not in fault.active:
        return
    del fault.active[alarm.id]
    fault.ended = max(fault.ended, at)
    if not fault.active:
        if fault.incident.resolution is None:
            fault.incident.closed_at = max(fault.ended, fault.incident.opened_at)
            world.touch(fault.incident)
        world.timers.set(world.now + world.site.triage.rejoin_s + 1, "forget", alarm.ward, fault.incident.id)


def expire(world: World, fault: Fault) -> None:
    left_s = grouping.trouble_until(world, fault) + world.site.triage.rejoin_s - world.now
    # Trouble that began within the window may still be waiting out its onset delay.
    if left_s > 0 or any(c.alarm is None for track in world.members(fault) for c in track.conditions.values()):
        world.timers.set(world.now + max(left_s, 0) + 10, "forget", fault.incident.ward, fault.incident.id)
    elif not fault.active:
        forget(world, fault)


def forget(world: World, fault: Fault) -> None:
    del world.faults(fault.incident.ward)[fault.incident.id]
    for timer in ("review", "forget"):
        world.timers.cancel(timer, fault.incident.ward, fault.incident.id)


def review_soon(world: World, fault: Fault, after_s: float = 1) -> None:
    name = ("review", fault.incident.ward, fault.incident.id)
    due = world.timers.get(*name)
    if fault.family in ("radio", "battery") and (due is None or due > world.now + after_s):
        world.timers.set(world.now + after_s, *name)


def review_channel(world: World, track: Track) -> None:
    """New evidence has come about one channel."""
    for fault in world.faults_of(track):
        review_soon(world, fault)


def review(world: World, fault: Fault) -> None:
    if fault.incident.resolution is not None:
        return
    if fault.family == "radio" and fault.active:
        fault = _regroup(world, fault)
    _diagnose(world, fault)


def _regroup(world: World, fault: Fault) -> Fault:
    members = world.members(fault)
    if fault.scope != "single":
        for track in grouping.stragglers(world, fault):
            _move(world, fault, None, track)
    alarmed = [world.state.alarms[name] for name in fault.active]
    losses = [live for live in alarmed if live.alarm.kind in RECEPTION]
    if losses and fault.scope != "ward" and not fault.apart and not _has_own_cause(world, fault):
        track = world.ward(fault.incident.ward).tracks[losses[-1].subject]
        if track.spells and not grouping.explained(world, track, track.spells[-1].start):
            scope, company = grouping.company(world, track, track.spells[-1])
            if scope in WIDE and fault.scope in WIDE:
                scope = max(scope, grouping.reach(world, members, stepped=False), key=WIDTH.__getitem__)
            if scope != "single" and WIDTH[scope] >= WIDTH[fault.scope]:
                known = (fault.scope, len(fault.subjects))
                if scope in WIDE and fault.scope not in WIDE and _is_older(world, fault, track):
                    return fault
                survivor = _shared(world, scope, company, track.spells[-1].start, losses[-1].alarm)
                if survivor is not fault and fault.incident.merged_into is None:
                    _merge(world, fault, survivor)
                if (survivor.scope, len(survivor.subjects)) != known:
                    world.touch(survivor.incident)
                fault = survivor
    for name in fault.active:
        _urge(world, fault, world.state.alarms[name].alarm)
    return fault


def _is_older(world: World, fault: Fault, track: Track) -> bool:
    return track.spells[-1].start - fault.began > 2 * world.site.triage.onset_spread_s


def case_of(world: World, fault: Fault) -> Case:
    state = world.state
    members = world.members(fault)
    return Case(world.site, state.wards, state.register, fault.family, fault.scope, members, fault.began, world.now)


def _diagnose(world: World, fault: Fault) -> None:
    incident, case = fault.incident, case_of(world, fault)
    finding = verdict.diagnose(case)
    known = incident.path[: incident.evidence_steps]
    news = [(step.question, step.answer) for step in finding.path] != [(step.question, step.answer) for step in known]
    news = news or finding.candidates != incident.evidence_candidates
    # Recovery takes evidence away; it must not take the verdict with it.
    fading = finding.cause == "undetermined" != incident.evidence_cause and not fault.active
    stale = not fault.active or world.now - fault.figures_at >= FIGURES_S
    gather = case.ward.spectra and fault.family in ("radio", "battery") and world.now - fault.began <= ONSET_S
    if not fading and (news or (stale and (gather or finding.path != known))):
        if gather or (case.ward.spectra and not incident.readings and fault.family == "radio"):
            incident.readings = measures.readings(case.ward, case.lead, fault.began, world.now)
        verdict.adopt(incident, finding, world.now, world.site.triage)
        fault.figures_at = world.now
        world.touch(incident)
    if finding.cause == "wrong_channel":
        _absorb_strays(world, fault, case.lead)
    if fault.active and (fault.family == "radio" or gather):
        review_soon(world, fault, _next_look_s(world, fault, with_levels=bool(case.ward.spectra)))


def _next_look_s(world: World, fault: Fault, *, with_levels: bool) -> float:
    """Levels bring news all the time. Without them, one channel's loss only grows longer."""
    age_s = world.now - fault.began
    if with_levels or fault.scope != "single":
        return min(max(age_s / 2, 5), FIGURES_S)
    return min(max(world.site.triage.steady_s + 1 - age_s, age_s), 600)


def _absorb_strays(world: World, fault: Fault, track: Track) -> None:
    """The waveform on the unassigned channel is the other half of the same mistake."""
    for other in grouping.rejoinable(world, world.faults(track.ward).values(), fault.began):
        stray = world.members(other)[0]
        about_then = stray.stray_at is not None and abs(stray.stray_at - fault.began) <= world.site.triage.stray_s
        if other is not fault and other.family == "radio" and stray.stay is None and about_then:
            _merge(world, other, fault)
