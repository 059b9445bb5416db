"""Receivers: whether each is alive, how wrong its gateway's clock is, and the levels that it reports."""

from triage.engine import care, conditions
from triage.engine.state import GatewayClock, Supervision
from triage.engine.world import World
from triage.events import Levels
from triage.evidence.spectrum import Spectrum
from triage.evidence.ward import Condition
from triage.radio.channels import CENTRE_HZ
from triage.site import Receiver

SILENT = "receiver_silent"
RIGHT_S = 5  # a clock this close to central's is right
STEADY_S = 10  # a lag that stays the same for this long is a slow clock; a backlog's lag shrinks
RECONNECT_S = 10
MAX_CLOCKS = 1_000
MAX_INSTRUMENTS = 16


def central_time(world: World, gateway: str, instrument: str, receiver: str, stamp: float) -> float:
    """When an event happened by central's clock, which is never later than now."""
    now, clocks = world.state.now, world.state.clocks
    lag_s = now - stamp
    source = f"{gateway}/{instrument}"
    if -RIGHT_S <= lag_s <= RIGHT_S:
        clocks.pop(source, None)
        return stamp if lag_s > 0 else now
    if (clock := clocks.get(source)) is None:
        if len(clocks) >= MAX_CLOCKS:
            del clocks[next(iter(clocks))]
        clock = clocks[source] = GatewayClock(0, lag_s, now)
    if abs(lag_s - clock.lag_s) > RIGHT_S / 2:
        if lag_s < clock.lag_s:
            world.state.backlog_until[receiver] = now + conditions.HOLD_S
        clock.lag_s, clock.lag_since = lag_s, now
    if lag_s < clock.skew_s or now - clock.lag_since >= STEADY_S:
        clock.skew_s = lag_s
    return min(round(stamp + clock.skew_s, 3), now)


def heard(world: World, receiver: Receiver, *, supervise: bool) -> None:
    if (state := world.state.receivers.get(receiver.id)) is None:
        state = world.state.receivers[receiver.id] = Supervision()
    if state.heard_at is None or state.silent_on is not None:
        world.changes.boards[receiver.ward] = None
    if state.silent_on is not None:
        track = world.monitor(state.silent_on, receiver.id)
        if SILENT in track.conditions:
            conditions.finish(world, track, SILENT, world.now)
    state.heard_at = world.state.now
    if state.silent_on is not None or supervise:
        state.silent_on = None
        _arm(world, receiver)


def _arm(world: World, receiver: Receiver) -> None:
    if receiver.silent_after_s and world.timers.get("silent", receiver.id) is None:
        world.timers.set(world.now + receiver.silent_after_s, "silent", receiver.id)


def silence_due(world: World, name: str) -> None:
    receiver, state = world.receivers.get(name), world.state.receivers[name]
    if receiver is None or not receiver.silent_after_s:
        return
    if state.heard_at is not None and state.heard_at + receiver.silent_after_s > world.now:
        world.timers.set(state.heard_at + receiver.silent_after_s, "silent", name)
        return
    state.silent_on = receiver.ward
    world.changes.boards[receiver.ward] = None
    condition = Condition("receiver_silent", world.now, repr(world.now), world.now, name, inferred=True)
    conditions.begin(world, world.monitor(receiver.ward, name), SILENT, condition)


def resume(world: World, now: float) -> None:
    """Central was not listening: gateways get a moment to reconnect and send what they kept."""
    if now - world.now > conditions.HOLD_S:
        for at, name in world.timers.pending("silent", "onset"):
            world.timers.set(max(at, now + (RECONNECT_S if name[0] == "silent" else conditions.HOLD_S)), *name)
    for receiver in world.site.receivers:
        state = world.state.receivers.setdefault(receiver.id, Supervision())
        if receiver.silent_after_s and state.silent_on is None and world.timers.get("silent", receiver.id) is None:
            world.timers.set(now + receiver.silent_after_s, "silent", receiver.id)


def levels(world: World, event: Levels, ward_name: str, at: float) -> None:
    ward = world.ward(ward_name)
    name = event.instrument
    if name not in ward.spectra:
        if len(ward.spectra) >= MAX_INSTRUMENTS:
            del ward.spectra[min(ward.spectra, key=lambda known: ward.spectra[known].last_at)]
        ward.spectra[name] = Spectrum(at, at)
    troubled = [t for t in ward.tracks.values() if t.in_spell or t.away_until is not None]
    real = {channel: level for channel, level in event.level_dbuv.items() if channel in CENTRE_HZ}
    ward.spectra[name].add(at, real, event.noise_dbuv, {track.channel for track in troubled})
    for track in troubled:
        care.levels_seen(world, track)
