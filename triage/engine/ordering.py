"""Turns starts and ends into conditions, in whatever order and however often they arrive.

A gateway's own stamps order its events. Wherever they leave doubt, the condition holds.
"""

from typing import NamedTuple

from triage.engine import conditions
from triage.engine.world import World
from triage.events import Active, Heartbeat
from triage.evidence.ward import Condition, Past, Track, subject_of

KEPT_PAST = 6
MAX_CONDITIONS = 100
CLOCK_JUMP_S = 600
JITTER_S = 2
RESENT_S = 30  # later than this, a start inside a finished condition may be new, from a clock that was set back


class Edge(NamedTuple):
    """One event's word about a condition."""

    origin: str
    ward: str
    receiver: str
    stamp: float  # the gateway's clock
    at: float  # central's clock


def _slot(report: Active) -> str:
    return f"{report.kind}:{report.code}" if report.code else report.kind


def _track(world: World, report: Active, edge: Edge) -> Track:
    if report.channel is None and not report.bed:
        return world.monitor(edge.ward, edge.receiver)
    return world.track(edge.ward, report.channel, report.bed)


def _holder(world: World, track: Track, report: Active, slot: str) -> Track:
    """A condition may have begun under the bed's name and end under the channel's, or the other way round."""
    if slot in track.conditions or not (bed := report.bed or track.bed):
        return track
    tracks = world.ward(track.ward).tracks
    if (by_bed := tracks.get(subject_of(None, bed))) and slot in by_bed.conditions:
        return by_bed
    if report.channel is None:
        for other in tracks.values():
            if slot in other.conditions and other.bed == bed:
                return other
    return track


def start(world: World, report: Active, edge: Edge) -> None:
    track, slot = _track(world, report, edge), _slot(report)
    track = _holder(world, track, report, slot)
    track.receiver = edge.receiver
    if len(track.conditions) >= MAX_CONDITIONS and slot not in track.conditions:
        slot = report.kind
    if report.kind == "id_mismatch":
        track.foreign_id, track.foreign_id_at = report.id_type or "unnamed", edge.at
    condition = Condition(
        report.kind, edge.at, edge.origin, world.now, edge.receiver, edge.stamp, edge.stamp, report.text
    )
    # Both clocks must agree that it is old: a gateway's clock that was set back proves nothing alone.
    later = [p for p in track.past.get(slot, ()) if p.end is not None and edge.stamp < p.end]
    ended = min((p for p in later if edge.at < p.at + JITTER_S), key=lambda p: p.end or 0, default=None)
    if ended and ended.end is not None and ended.start is None:
        ended.start = edge.stamp
        conditions.record_past(world, track, slot, condition, ended.end - edge.stamp)
    elif ended and ended.start is not None and ended.start <= edge.stamp and world.now - ended.heard_at <= RESENT_S:
        return
    elif (held := track.conditions.get(slot)) is None:
        conditions.begin(world, track, slot, condition)
    elif held.inferred:
        held.inferred, held.receiver = False, edge.receiver
        held.first_stamp = held.last_stamp = edge.stamp
    elif edge.stamp < held.first_stamp:
        _remember(track, slot, Past(edge.stamp, None, edge.at, world.now))
    else:
        held.last_stamp = max(held.last_stamp, edge.stamp)


def end(world: World, report: Active, edge: Edge) -> None:
    slot = _slot(report)
    track = _holder(world, _track(world, report, edge), report, slot)
    if slot not in track.conditions and report.code and (bare := track.conditions.get(report.kind)) and bare.inferred:
        slot = report.kind
    if report.kind == "signal_loss" and track.away_until is not None:
        track.heard_while_away = True
    held = track.conditions.get(slot)
    if held and _is_later(edge, held):
        _close(world, track, slot, edge)
        return
    for past in track.past.get(slot, ()):
        if past.end is None and past.start is not None and past.start <= edge.stamp:
            condition = Condition(report.kind, past.at, edge.origin, world.now, edge.receiver, past.start)
            past.end, past.at = edge.stamp, edge.at
            conditions.record_past(world, track, slot, condition, edge.stamp - past.start)
            return
    _remember(track, slot, Past(None, edge.stamp, edge.at, world.now))


def _is_later(edge: Edge, held: Condition) -> bool:
    if held.inferred or held.receiver != edge.receiver:
        return edge.at >= held.since
    return edge.stamp >= held.last_stamp or (held.last_stamp - edge.stamp > CLOCK_JUMP_S and edge.at > held.heard_at)


def _close(world: World, track: Track, slot: str, edge: Edge) -> None:
    held = track.conditions[slot]
    one_clock = not held.inferred and held.receiver == edge.receiver and edge.stamp >= held.first_stamp
    _remember(track, slot, Past(held.first_stamp if one_clock else edge.stamp, edge.stamp, edge.at, world.now))
    conditions.finish(world, track, slot, edge.at, edge.stamp - held.first_stamp if one_clock else None)


def _remember(track: Track, slot: str, past: Past) -> None:
    if slot not in track.past and len(track.past) >= MAX_CONDITIONS:
        del track.past[next(iter(track.past))]
    kept = track.past.setdefault(slot, [])
    kept.append(past)
    del kept[:-KEPT_PAST]


def mend(world: World, heartbeat: Heartbeat, edge: Edge) -> None:
    """Makes the receiver's conditions match its complete list, except where a later event says otherwise."""
    listed = set()
    for report in heartbeat.active or ():
        slot = _slot(report)
        track = _holder(world, _track(world, report, edge), report, slot)
        # A list without codes vouches for every condition of the kind.
        held = [s for s, c in track.conditions.items() if s == slot or (not report.code and c.kind == report.kind)]
        held = [s for s in held if s != conditions.FLUTTER]
        listed |= {(track.subject, s) for s in held or [slot]}
        for s in held:
            if track.conditions[s].receiver == edge.receiver:
                track.conditions[s].last_stamp = max(track.conditions[s].last_stamp, edge.stamp)
        ends = [p for s, kept in track.past.items() if s.partition(":")[0] == report.kind for p in kept]
        if not held and not any(p.end is not None and p.end >= edge.stamp and p.at + JITTER_S > edge.at for p in ends):
            start(world, report, edge)
    for track in list(world.ward(edge.ward).tracks.values()):
        for slot, condition in list(track.conditions.items()):
            reported_here = condition.receiver == edge.receiver and not condition.inferred
            absent = reported_here and (track.subject, slot) not in listed
            if absent and edge.stamp != condition.last_stamp and _is_later(edge, condition):
                _close(world, track, slot, edge)
