"""Turns starts and ends into conditions, in whatever order and however often they arrive.

A gateway's own stamps order its events. Wherever they leave doubt, the condition holds.
"""

import math
from dataclasses import dataclass

from triage.engine import conditions
from triage.engine.world import World
from triage.events import Active, Heartbeat
from triage.evidence.ward import Condition, Past, Track, subject_of

KEPT_PAST = 6
MAX_CONDITIONS = 100
CLOCK_JUMP_S = 600
JITTER_S = 2
RESENT_S = 30  # later than this, a start inside a finished condition may be new, from a clock that was set back


@dataclass(slots=True)
class Edge:
    """One event's word about a condition."""

    origin: str
    ward: str
    receiver: str
    stamp: float  # the gateway's clock
    at: float  # central's clock


def _locate(world: World, report: Active, edge: Edge) -> tuple[Track, str]:
    """The track, and the slot in it, where this condition is kept."""
    channel, bed, code = report.channel, report.bed, report.code
    slot = f"{report.kind}:{code}" if code else report.kind
    if channel is None and not bed:
        return world.monitor(edge.ward, edge.receiver), slot
    track = world.track(edge.ward, channel, bed)
    return track if slot in track.conditions else _holder(world, track, bed, slot, by_bed=channel is None), slot


def _holder(world: World, track: Track, bed: str | None, slot: str, *, by_bed: bool) -> Track:
    """A condition may have begun under the bed's name and end under the channel's, or the other way round."""
    if not (bed := bed or track.bed):
        return track
    tracks = world.state.wards[track.ward].tracks
    if (other := tracks.get(subject_of(None, bed))) and slot in other.conditions:
        return other
    for other in tracks.values() if by_bed else ():
        if slot in other.conditions and other.bed == bed and other.stay is None:
            return other
    return track


def _ended_after(track: Track, slot: str, edge: Edge) -> Past | None:
    """The first end known to follow this start. Both clocks must agree: one that was set back proves nothing alone."""
    first, first_end = None, math.inf
    for past in track.past.get(slot, ()):
        if (end := past.end) is not None and edge.stamp < end < first_end and edge.at < past.at + JITTER_S:
            first, first_end = past, end
    return first


def start(world: World, report: Active, edge: Edge) -> None:
    track, slot = _locate(world, report, edge)
    track.receiver = edge.receiver
    if len(track.conditions) >= MAX_CONDITIONS and slot not in track.conditions:
        slot = report.kind
    if report.kind == "id_mismatch":
        track.foreign_id, track.foreign_id_at = report.id_type or "unnamed", edge.at
    condition = Condition(
        report.kind, edge.at, edge.origin, world.now, edge.receiver, edge.stamp, edge.stamp, report.text
    )
    ended = _ended_after(track, slot, edge)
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
    elif held.receiver != edge.receiver:
        held.also[edge.receiver] = max(edge.stamp, held.also.get(edge.receiver, edge.stamp))
    elif edge.stamp < held.first_stamp:
        _remember(track, slot, Past(edge.stamp, None, edge.at, world.now))
    else:
        held.last_stamp = max(held.last_stamp, edge.stamp)
        held.restated_at = edge.stamp if edge.stamp > held.first_stamp else None


def end(world: World, report: Active, edge: Edge) -> None:
    track, slot = _locate(world, report, edge)
    if slot not in track.conditions and report.code and (bare := track.conditions.get(report.kind)) and bare.inferred:
        slot = report.kind
    if report.kind == "signal_loss" and track.away_until is not None:
        track.heard_while_away = True
    held = track.conditions.get(slot)
    if held and _withdraw(world, track, slot, edge):
        return
    for past in track.past.get(slot, ()):
        if past.end is None and past.start is not None and past.start <= edge.stamp:
            condition = Condition(report.kind, past.at, edge.origin, world.now, edge.receiver, past.start)
            past.end, past.at = edge.stamp, edge.at
            conditions.record_past(world, track, slot, condition, edge.stamp - past.start)
            return
    _remember(track, slot, Past(None, edge.stamp, edge.at, world.now))


def _withdraw(world: World, track: Track, slot: str, edge: Edge) -> bool:
    """One receiver takes back its report, if that is its latest word. The condition ends with the last report."""
    held = track.conditions[slot]
    if edge.stamp >= held.also.get(edge.receiver, math.inf):
        del held.also[edge.receiver]
    elif not _is_later(world, edge, held):
        return False
    elif held.also:
        held.receiver, held.first_stamp = held.also.popitem()
        held.last_stamp, held.restated_at = held.first_stamp, None
    else:
        _close(world, track, slot, edge)
    return True


def _is_later(world: World, edge: Edge, held: Condition) -> bool:
    if held.inferred or held.receiver not in world.receivers:
        return edge.at >= held.since
    if held.receiver != edge.receiver or edge.stamp == held.restated_at:
        return False  # an end and a new start with one stamp may have arrived in either order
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
    if len(kept) > KEPT_PAST:
        del kept[0]


def mend(world: World, heartbeat: Heartbeat, edge: Edge) -> None:
    """Makes the receiver's conditions match its complete list, except where a later event says otherwise."""
    listed = set()
    for report in heartbeat.active or ():
        track, slot = _locate(world, report, edge)
        # A list without codes vouches for every condition of the kind.
        held = [s for s, c in track.conditions.items() if s == slot or (not report.code and c.kind == report.kind)]
        held = [s for s in held if s != conditions.FLUTTER]
        listed |= {(track.subject, s) for s in held or [slot]}
        for s in held:
            if track.conditions[s].receiver == edge.receiver:
                track.conditions[s].last_stamp = max(track.conditions[s].last_stamp, edge.stamp)
            elif not track.conditions[s].inferred:
                track.conditions[s].also[edge.receiver] = edge.stamp
        ends = [p for s, kept in track.past.items() if s.partition(":")[0] == report.kind for p in kept]
        if not held and not any(p.end is not None and p.end >= edge.stamp and p.at + JITTER_S > edge.at for p in ends):
            start(world, report, edge)
    for track in list(world.ward(edge.ward).tracks.values()):
        for slot, condition in list(track.conditions.items()):
            ours = condition.last_stamp if condition.receiver == edge.receiver else condition.also.get(edge.receiver)
            if ours not in (None, edge.stamp) and not condition.inferred and (track.subject, slot) not in listed:
                _withdraw(world, track, slot, edge)
