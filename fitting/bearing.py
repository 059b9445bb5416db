"""Which causes an observation can bear on, by the physics. Its other weights stay 0, whatever chance suggests."""

from triage.causes import AT_THE_BEDSIDE, OF_THE_ROOM, WRONG_PATIENT, Cause
from triage.diagnosis.weights import WEIGHED
from triage.evidence.observations import foreign, ward, ward_levels

_STRIKING_MANY: tuple[Cause, ...] = (
    *OF_THE_ROOM, "antenna_system", "receiver", "broadband_noise", "overload", "band3_interference",
)  # fmt: skip
_BEARING: dict[str, tuple[Cause, ...]] = {
    **dict.fromkeys([*ward.observed.declared, *ward_levels.observed.declared], _STRIKING_MANY),
    **dict.fromkeys(foreign.observed.declared, WRONG_PATIENT),
    "next_channel": ("adjacent_channel",),
    "mixing_pair": ("intermodulation",),
    "channel_plan": ("intermodulation", "adjacent_channel"),
    "channel": ("band3_interference", "licensed_station"),
    "barred": ("band3_interference", "licensed_station", "co_channel_external"),
    "double_use": ("co_channel_internal",),
    "foreign_id": ("co_channel_internal", "co_channel_external"),
    "dead_zone": OF_THE_ROOM,
    "transmitters_past troubled": ("transmitter",),
    "transmitters_past well": OF_THE_ROOM,
    "rooms_past troubled": OF_THE_ROOM,
    "rooms_past well": ("transmitter",),
    "battery_warning": ("battery",),
    "monitor_fault": ("receiver",),
    "leads_off": ("electrode", "transmitter"),
    "radio_off_with_leads": ("electrode",),
    "hour": AT_THE_BEDSIDE,
    "expected": AT_THE_BEDSIDE,
    "ending": AT_THE_BEDSIDE,
}


def bears_on(observation: str, value: str) -> tuple[Cause, ...]:
    return _BEARING.get(f"{observation} {value}") or _BEARING.get(observation, WEIGHED)
