"""Puts troubles into faults, moves them, and merges faults. `grouping` says which belong together."""

from bisect import bisect_left
from typing import TypeVar

from triage.evidence.ward import Track
from triage.incidents import findings, grouping
from triage.incidents.faults import Fault, Faults, Trouble
from triage.records import Incident, new_id

Item = TypeVar("Item", int, str)


def file(faults: Faults, trouble: Trouble) -> None:
    _, home = grouping.best_home(faults, trouble.assessment, [trouble.track], trouble.began, None)
    _put(faults, trouble, home or _open(faults, trouble, trouble.id))


def refile(faults: Faults, trouble: Trouble) -> None:
    """After a review: the trouble goes where it now fits best, and then so does its whole fault."""
    fault, tracks = faults.fault_of(trouble), [trouble.track]
    # A person who answered for it has tied it to this incident.
    answered_for = len(fault.members) == 1 and any(answer.at >= trouble.began for answer in fault.incident.answers)
    if (rest := grouping.as_answered(faults, fault, without=trouble)) and not answered_for:
        here = grouping.fit(faults, trouble.assessment, tracks, fault, rest)
        there, home = grouping.best_home(faults, trouble.assessment, tracks, trouble.began, fault)
        if here < 0 or (home and there > here):
            _take_out(faults, trouble, fault)
            fault = home or _open(faults, trouble, f"{trouble.id} {faults.now!r}")
            _put(faults, trouble, fault)
    if whole := grouping.as_answered(faults, fault):
        _, twin = grouping.best_home(faults, whole, fault.tracks, fault.began, fault)
        if twin:
            fault, absorbed = sorted((fault, twin), key=lambda each: (-len(each.members), each.incident.opened_at))
            _merge(faults, absorbed, fault)
    findings.tell_soon(faults, fault)


def _open(faults: Faults, trouble: Trouble, origin: str) -> Fault:
    name = new_id("I", trouble.sounded_at, faults.site.zone, origin)
    fault = Fault(Incident(id=name, ward=trouble.track.ward, opened_at=trouble.sounded_at), trouble.began)
    faults.add(fault)
    return fault


def _put(faults: Faults, trouble: Trouble, fault: Fault) -> None:
    for alarm in trouble.alarms:
        if not trouble.incident or faults.filed_under(alarm) == trouble.incident:
            faults.label(alarm, fault)
    faults.hold(fault, trouble)
    _include(faults, fault, trouble.track)
    fault.began = min(fault.began, trouble.began)
    open_or_close(faults, fault)
    findings.tell_soon(faults, fault)


def _take_out(faults: Faults, trouble: Trouble, fault: Fault) -> None:
    track, incident = trouble.track, fault.incident
    faults.release(fault, trouble)
    if track.subject not in fault.settled_subjects and all(t.track is not track for t in fault.troubles.values()):
        faults.exclude(fault, track)
        incident.channels = [channel for channel in incident.channels if channel != track.channel]
        incident.beds = [bed for bed in incident.beds if bed != track.bed or bed in (t.bed for t in fault.tracks)]
        incident.rooms = sorted({room.id for bed in incident.beds if (room := faults.site.room(track.ward, bed))})
    open_or_close(faults, fault)
    findings.tell_soon(faults, fault)


def _include(faults: Faults, fault: Fault, track: Track) -> None:
    incident, room = fault.incident, faults.site.room(track.ward, track.bed)
    faults.include(fault, track)
    _add_in_order(incident.channels, track.channel)
    _add_in_order(incident.beds, track.bed)
    _add_in_order(incident.rooms, room.id if room else None)


def _add_in_order(items: list[Item], item: Item | None) -> None:
    if item and items[(index := bisect_left(items, item)) : index + 1] != [item]:
        items.insert(index, item)


def _merge(faults: Faults, absorbed: Fault, survivor: Fault) -> None:
    gone, kept = absorbed.incident, survivor.incident
    if absorbed.members.keys() == survivor.members.keys():
        kept.answers = sorted(kept.answers + gone.answers, key=lambda answer: answer.at)
    for track in absorbed.tracks:
        _include(faults, survivor, track)
        for alarm in track.watch.returned.values():
            if faults.filed_under(alarm) == gone.id:
                faults.label(alarm, survivor)
    if absorbed.settled:
        survivor.settle(absorbed.settled, absorbed.settled_until, absorbed.settled_subjects)
    troubles = list(absorbed.troubles.values())
    faults.forget(absorbed)
    for trouble in troubles:
        _put(faults, trouble, survivor)
    survivor.began, kept.opened_at = min(survivor.began, absorbed.began), min(kept.opened_at, gone.opened_at)
    calls = sorted(filter(None, (kept.call, gone.call)), key=lambda call: call.seen_at is not None)
    kept.notes, kept.call = kept.notes + gone.notes, next(iter(calls), None)
    kept.recurs_here = kept.recurs_here or gone.recurs_here
    gone.merged_into, gone.closed_at = kept.id, gone.closed_at or faults.now
    faults.records.touch(gone)
    open_or_close(faults, survivor)


def open_or_close(faults: Faults, fault: Fault) -> None:
    """An incident is open while any of its alarms holds."""
    incident, holds = fault.incident, fault.holds
    if incident.resolution is None:
        incident.closed_at = None if holds else max(fault.ended, incident.opened_at)
    faults.records.touch(incident)
    if holds:
        faults.deadlines.cancel("forget", incident.ward, key=incident.id)
    else:
        faults.deadlines.set(faults.now + faults.site.triage.rejoin_s + 1, "forget", incident.ward, key=incident.id)


def expire(faults: Faults, fault: Fault) -> None:
    left_s = grouping.trouble_until(faults, fault) + faults.site.triage.rejoin_s - faults.now
    # Trouble that began within the window may still be waiting out its onset delay.
    waiting = any(c.alarm is None for track in fault.tracks for c in track.watch.conditions.values())
    if left_s > 0 or waiting or fault.troubles:
        faults.deadlines.set(faults.now + max(left_s, 0) + 10, "forget", fault.incident.ward, key=fault.incident.id)
    else:
        faults.forget(fault)
