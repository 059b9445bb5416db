"""Which beds nobody is watching."""

from triage.records import Alarm, Bed
from triage.settings import UNWATCHED
from tui.parts.shell import Shell

Spot = tuple[str, str | int | None]  # a ward, and a bed or else a channel


def spot_of(ward: str, thing: Alarm | Bed) -> Spot:
    return ward, thing.bed or thing.channel


def unwatched(app: Shell) -> set[Spot]:
    """Those with no waveform, whatever was done about the alarm, and those whose monitor is silent, unless away."""
    spots: set[Spot] = set()
    away: set[Spot] = set()
    for ward in {*app.wards(), *filter(None, [app.home])}:
        beds = app.session.beds.get(ward, [])
        in_use = [bed for bed in beds if bed.in_use] or beds  # where none is known to be in use, any may be
        spots |= {spot_of(ward, bed) for bed in in_use if bed.status == "unknown" and bed.away_until is None}
        away |= {spot_of(ward, bed) for bed in beds if bed.away_until}
    for alarm in app.alarms():
        if alarm.kind in UNWATCHED and alarm.ended_at is None and (alarm.bed or alarm.channel):
            spot = spot_of(alarm.ward, alarm)
            if alarm.state != "suppressed" or spot not in away:
                spots.add(spot)
    return spots
