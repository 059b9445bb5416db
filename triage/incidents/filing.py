"""Gathers alarms into incidents, one to a fault, and keeps each verdict current."""

from bisect import bisect_left
from typing import NamedTuple, TypeVar

from triage.alarms.watch import Sounded
from triage.diagnosis import verdict
from triage.diagnosis.case import Family
from triage.evidence import measures
from triage.evidence.ward import Track
from triage.incidents import grouping
from triage.incidents.faults import Fault, Faults, Filed
from triage.incidents.grouping import WIDTH
from triage.records import WIDE, Alarm, Incident, Scope, new_id
from triage.settings import RECEPTION, AlarmKind

Item = TypeVar("Item", int, str)

RESTING_S = 1_800  # with no news for this long a fault is no longer reviewed, so idle time costs nothing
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


class _Opening(NamedTuple):
    """When a new incident would open, and the alarm and its revision from which its id would derive."""

    at: float
    alarm: str
    revision: int


def place(faults: Faults, track: Track, news: Sounded) -> None:
    """Gives an alarm that has begun to sound its incident."""
    alarm = news.alarm
    family, since = _FAMILY[alarm.kind], alarm.started_at
    if track.channel is None and track.bed is None:
        family = "monitor"
    elif news.after_battery_warning:
        family = "battery"
    elif alarm.kind == "artifact" and track.watch.in_spell and track.spells[-1].alarmed:
        # Bad reception garbles the waveform; the electrodes are not at fault.
        for fault in grouping.rejoinable(faults, faults.of(track), since):
            if fault.family == "radio" and fault.active:
                return _attach(faults, fault, track, alarm)
    opening = _Opening(news.at if alarm.incident is None else faults.now, alarm.id, news.revision)
    if family == "radio" and alarm.kind in RECEPTION and track.spells:
        since = min(since, track.spells[-1].start)
        if not grouping.explained(faults, track, since):
            shared = (fault for fault in faults.on(track.ward) if fault.scope != "single")
            for fault in grouping.rejoinable(faults, shared, since):
                if grouping.covers(faults, fault, track, track.spells[-1], since):
                    return _attach(faults, fault, track, alarm)
            scope, company = grouping.company(faults, track, track.spells[-1])
            if scope != "single":
                return _attach(faults, _shared(faults, scope, company, since, opening), track, alarm)
    for fault in grouping.rejoinable(faults, faults.of(track), since):
        if fault.family == family and fault.scope == "single":
            return _attach(faults, fault, track, alarm)
    return _attach(faults, _open(faults, family, track, since, opening), track, alarm)


def _open(faults: Faults, family: Family, track: Track, since: float, opening: _Opening) -> Fault:
    name = new_id("I", opening.at, faults.site.zone, opening.alarm, str(opening.revision))
    faults.add(fault := Fault(Incident(id=name, ward=track.ward, opened_at=opening.at), family, since, since))
    faults.include(fault, track)
    return fault


def _shared(faults: Faults, scope: Scope, company: list[Track], since: float, opening: _Opening) -> Fault:
    """The one fault for these channels, into which their narrower ones are merged."""
    subjects, limits = {track.subject for track in company}, faults.site.triage
    kin = []
    for fault in grouping.rejoinable(faults, faults.on(company[0].ward), since):
        if fault.family != "radio" or fault.apart or _has_own_cause(faults, fault):
            continue
        shared = len(subjects.intersection(fault.members))
        if scope in WIDE and fault.scope not in WIDE:
            # A channel's or room's older trouble is its own, even while the ward's goes on around it.
            together = since - fault.began <= 2 * limits.onset_spread_s and (
                fault.active or since - fault.ended <= limits.straggler_s
            )
            alike = shared and together
        elif scope in WIDE:
            alike = 2 * shared >= min(len(subjects), len(fault.members)) or "several" in (scope, fault.scope)
        else:
            alike = shared and fault.scope in ("single", scope)
        if alike:
            kin.append(fault)
    kin.sort(key=lambda fault: (-WIDTH[fault.scope], fault.incident.opened_at))
    survivor = kin[0] if kin else _open(faults, "radio", company[0], since, opening)
    survivor.scope = max(survivor.scope, scope, key=WIDTH.__getitem__)
    survivor.began = min(survivor.began, since)
    for track in company:
        _include(faults, survivor, track)
    for fault in kin[1:]:
        _merge(faults, fault, survivor)
    return survivor


def _has_own_cause(faults: Faults, fault: Fault) -> bool:
    return fault.scope == "single" and any(track.foreign_since(fault.began) for track in fault.tracks)


def _include(faults: Faults, fault: Fault, track: Track) -> None:
    incident, room = fault.incident, faults.site.room(track.ward, track.bed)
    faults.include(fault, track)
    _add_in_order(incident.channels, track.channel)
    _add_in_order(incident.beds, track.bed)
    _add_in_order(incident.rooms, room.id if room else None)


def _add_in_order(items: list[Item], item: Item | None) -> None:
    if item and items[(index := bisect_left(items, item)) : index + 1] != [item]:
        items.insert(index, item)


def _attach(faults: Faults, fault: Fault, track: Track, alarm: Alarm) -> None:
    _include(faults, fault, track)
    fault.active[alarm.id], fault.stirred_at = Filed(alarm, track), faults.now
    if fault.incident.resolution is None:
        fault.incident.closed_at = None
    faults.label(alarm, fault)
    faults.records.touch(fault.incident)
    faults.deadlines.cancel("forget", track.ward, key=fault.incident.id)
    if alarm.kind not in RECEPTION:
        _claim_loss(faults, fault, track)
    if fault.incident.path:
        review_soon(faults, fault)
    else:
        _diagnose(faults, fault)


def _claim_loss(faults: Faults, fault: Fault, track: Track) -> None:
    """A battery warning or a foreign ID explains a loss that was alarmed before it."""
    if fault.family != "battery" and not track.watch.holds("id_mismatch"):
        return
    for alarm in track.watch.alarms(*RECEPTION):
        former = faults.holding(alarm)
        if former and former is not fault and former.family == "radio" and fault.family in ("battery", "radio"):
            if former.scope == "single" and not track.foreign_since(former.began) and not former.incident.resolution:
                _merge(faults, former, fault)
            elif former.scope != "single":
                _move(faults, former, fault, track)


def _move(faults: Faults, former: Fault, fault: Fault | None, track: Track) -> None:
    """Takes one channel out of a shared fault, into this one or a new one."""
    for alarm in track.watch.alarms(*RECEPTION):
        if alarm.id in former.active:
            if fault is None:
                fault = _open(
                    faults, "radio", track, track.spells[-1].start, _Opening(faults.now, alarm.id, alarm.revision)
                )
                fault.apart = True
            leave(faults, alarm, faults.now)
            _attach(faults, fault, track, alarm)
    if len(former.members) > 1 and track.subject in former.members:
        faults.exclude(former, track)


def _merge(faults: Faults, absorbed: Fault, survivor: Fault) -> None:
    incident = absorbed.incident
    for track in absorbed.tracks:
        _include(faults, survivor, track)
    returned = [alarm for track in absorbed.tracks for alarm in track.watch.returned.values()]
    for alarm in (*(filed.alarm for filed in absorbed.active.values()), *returned):
        if faults.holding(alarm) is absorbed:
            faults.label(alarm, survivor)
    survivor.active |= absorbed.active
    survivor.began, survivor.ended = min(survivor.began, absorbed.began), max(survivor.ended, absorbed.ended)
    survivor.incident.opened_at = min(survivor.incident.opened_at, incident.opened_at)
    survivor.incident.notes += incident.notes
    survivor.incident.call = survivor.incident.call or incident.call
    if survivor.active:
        survivor.incident.closed_at = None
    incident.merged_into, incident.closed_at = survivor.incident.id, incident.closed_at or faults.now
    faults.records.touch(incident)
    faults.records.touch(survivor.incident)
    faults.forget(absorbed)


def leave(faults: Faults, alarm: Alarm, at: float) -> None:
    """The alarm no longer holds its incident open."""
    fault = faults.holding(alarm)
    if fault is None or alarm.id not in fault.active:
        return
    del fault.active[alarm.id]
    fault.ended = max(fault.ended, at)
    if not fault.active:
        if fault.incident.resolution is None:
            fault.incident.closed_at = max(fault.ended, fault.incident.opened_at)
            faults.records.touch(fault.incident)
        faults.deadlines.set(faults.now + faults.site.triage.rejoin_s + 1, "forget", alarm.ward, key=fault.incident.id)


def expire(faults: Faults, fault: Fault) -> None:
    left_s = grouping.trouble_until(faults, fault) + faults.site.triage.rejoin_s - faults.now
    # Trouble that began within the window may still be waiting out its onset delay.
    if left_s > 0 or any(c.alarm is None for track in fault.tracks for c in track.watch.conditions.values()):
        faults.deadlines.set(faults.now + max(left_s, 0) + 10, "forget", fault.incident.ward, key=fault.incident.id)
    elif not fault.active:
        faults.forget(fault)


def review_soon(faults: Faults, fault: Fault, after_s: float = 1) -> None:
    name = ("review", fault.incident.ward, "", fault.incident.id)
    due = faults.deadlines.get(*name)
    if fault.family in ("radio", "battery") and (due is None or due > faults.now + after_s):
        faults.deadlines.set(faults.now + after_s, *name)


def review_channel(faults: Faults, track: Track) -> None:
    """New evidence has come about one channel."""
    for fault in faults.of(track):
        fault.stirred_at = faults.now
        review_soon(faults, fault)


def review(faults: Faults, fault: Fault) -> None:
    if fault.incident.resolution is not None:
        return
    if fault.family == "radio" and fault.active:
        fault = _regroup(faults, fault)
    _diagnose(faults, fault)


def _regroup(faults: Faults, fault: Fault) -> Fault:
    members = fault.tracks
    if fault.scope != "single":
        for track in grouping.stragglers(faults, fault):
            _move(faults, fault, None, track)
    losses = [filed for filed in fault.active.values() if filed.alarm.kind in RECEPTION]
    if losses and fault.scope != "ward" and not fault.apart and not _has_own_cause(faults, fault):
        alarm, track = losses[-1]
        if track.spells and not grouping.explained(faults, track, track.spells[-1].start):
            scope, company = grouping.company(faults, track, track.spells[-1])
            if scope in WIDE and fault.scope in WIDE:
                scope = max(scope, grouping.reach(faults, members, stepped=False), key=WIDTH.__getitem__)
            if scope != "single" and WIDTH[scope] >= WIDTH[fault.scope]:
                known = (fault.scope, len(fault.members))
                if scope in WIDE and fault.scope not in WIDE and _is_older(faults, fault, track):
                    return fault
                survivor = _shared(
                    faults, scope, company, track.spells[-1].start, _Opening(faults.now, alarm.id, alarm.revision)
                )
                if survivor is not fault and fault.incident.merged_into is None:
                    _merge(faults, fault, survivor)
                if (survivor.scope, len(survivor.members)) != known:
                    faults.records.touch(survivor.incident)
                fault = survivor
    return fault


def _is_older(faults: Faults, fault: Fault, track: Track) -> bool:
    return track.spells[-1].start - fault.began > 2 * faults.site.triage.onset_spread_s


def _diagnose(faults: Faults, fault: Fault) -> None:
    incident, case = fault.incident, faults.case(fault.family, fault.scope, fault.tracks, fault.began)
    finding = verdict.diagnose(case)
    known = incident.path[: incident.evidence_steps]
    news = [(step.question, step.answer) for step in finding.path] != [(step.question, step.answer) for step in known]
    news = news or finding.candidates != incident.evidence_candidates
    # Recovery takes evidence away; it must not take the verdict with it.
    fading = finding.cause == "undetermined" != incident.evidence_cause and not fault.active
    stale = not fault.active or faults.now - fault.figures_at >= FIGURES_S
    gather = case.ward.spectra and fault.family in ("radio", "battery") and faults.now - fault.began <= ONSET_S
    if not fading and (news or (stale and (gather or finding.path != known))):
        if gather or (case.ward.spectra and not incident.readings and fault.family == "radio"):
            incident.readings = measures.readings(case.ward, case.lead, fault.began, faults.now)
        verdict.adopt(incident, finding, faults.now, faults.site.triage)
        fault.figures_at = faults.now
        faults.records.touch(incident)
    if finding.cause == "wrong_channel":
        _absorb_strays(faults, fault, case.lead)
    resting = faults.now - max(fault.stirred_at, case.ward.measured_at) > RESTING_S
    if fault.active and (fault.family == "radio" or gather) and not resting:
        review_soon(faults, fault, _next_look_s(faults, fault, with_levels=bool(case.ward.spectra)))


def _next_look_s(faults: Faults, fault: Fault, *, with_levels: bool) -> float:
    """Levels bring news all the time. Without them, one channel's loss only grows longer."""
    age_s = faults.now - fault.began
    if with_levels or fault.scope != "single":
        return min(max(age_s / 2, 5), FIGURES_S)
    return min(max(faults.site.triage.steady_s + 1 - age_s, age_s), 600)


def _absorb_strays(faults: Faults, fault: Fault, track: Track) -> None:
    """The waveform on the unassigned channel is the other half of the same mistake."""
    for other in grouping.rejoinable(faults, faults.on(track.ward), fault.began):
        stray = other.tracks[0]
        about_then = stray.stray_at is not None and abs(stray.stray_at - fault.began) <= faults.site.triage.stray_s
        if (
            other is not fault
            and not fault.incident.resolution
            and other.family == "radio"
            and stray.stay is None
            and about_then
        ):
            _merge(faults, other, fault)
