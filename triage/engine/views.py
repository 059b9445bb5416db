"""What the engine shows of its receivers, as plain values that cannot change it."""

from typing import NamedTuple

from triage.evidence.ward import WardEvidence
from triage.reports.stage import Reports

CURRENT_S, SHOWN_FOR_S = 60, 120


class ReceiverState(NamedTuple):
    heard_at: float | None
    silent: bool


class LatestSweep(NamedTuple):
    at: float
    instrument: str
    levels: dict[int, float]
    floors: dict[int, float]


def receiver_state(reports: Reports, receiver: str) -> ReceiverState:
    source = reports.sources[receiver]
    return ReceiverState(source.heard_at, bool(source.silence))


def clock_errors(reports: Reports) -> dict[str, float]:
    """By gateway, in seconds."""
    return {gateway: -clock.skew_s for (gateway, _), clock in reports.clocks.items()}


def latest_sweep(ward: WardEvidence | None, now: float) -> LatestSweep | None:
    """Of the instrument that hears most channels, among those that are current."""
    if ward is None or not ward.spectra:
        return None
    name, latest = max(ward.spectra.items(), key=lambda item: (item[1].last_at > now - CURRENT_S, len(item[1].levels)))
    levels = {c: each.values[-1] for c, each in latest.levels.items() if latest.last_at - each.times[-1] < SHOWN_FOR_S}
    return LatestSweep(latest.last_at, name, levels, {band: each.values[-1] for band, each in latest.floors.items()})
