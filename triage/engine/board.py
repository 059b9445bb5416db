"""A ward's beds at a glance."""

from triage.engine.world import World
from triage.records import Bed


def beds(world: World, ward: str) -> list[Bed]:
    """Every bed of the ward in order, then whatever is monitored outside them."""
    site = world.site
    receivers = [receiver for receiver in site.receivers if receiver.ward == ward]
    dark = set()
    for receiver in receivers:
        state = world.state.receivers.get(receiver.id)
        unheard = receiver.silent_after_s and (state is None or state.heard_at is None)
        if unheard or (state and state.silent_on is not None):
            dark.add(receiver.id)
    board = []
    for track in world.ward(ward).tracks.values():
        if track.stay is None and track.away_until is None:
            continue
        known = any(receiver.id == track.receiver for receiver in receivers)
        unknown = track.receiver in dark if known else bool(dark)
        fresh_at = track.battery_fresh_at
        board.append(
            Bed(
                track.bed,
                track.channel,
                "unknown" if unknown else "monitored" if track.away_until is None else "away",
                admitted=True,
                away_until=track.away_until,
                battery_due_at=None if fresh_at is None else fresh_at + site.alarms.battery_life_h * 3_600,
            )
        )
    order = {name: rank for rank, name in enumerate(site.ward[ward].room_of if ward in site.ward else ())}
    taken = {bed.bed for bed in board}
    board += [Bed(name, status="unknown" if dark else "empty") for name in order if name not in taken]
    return sorted(board, key=lambda bed: order.get(bed.bed or "", len(order)))
