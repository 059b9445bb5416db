"""From a sweep to a `levels` event."""

import json
import math
from bisect import bisect_right
from collections.abc import Callable
from datetime import datetime
from hashlib import blake2b

from gateway.spool import Raw
from gateway.sweeps.formats import UNSTATED, Sweep
from gateway.vocabulary import check_receiver
from triage.radio.channels import BANDS, CENTRE_HZ, SPACING_HZ
from triage.radio.surveys.points import DBM_TO_DBUV
from triage.site import Site
from triage.text import InputError, Text

OCCUPIED_HZ = 8_500  # by a class A carrier
# To dBµV at 50 Ω. An SDR's relative dB is taken as dBm, which is as good as any other uncalibrated scale.
_TO_DBUV: dict[str, Callable[[float], float]] = {
    "dbm": lambda value: value + DBM_TO_DBUV,
    "dbuv": lambda value: value,
    "dbmv": lambda value: value + 60,
    "v": lambda value: 20 * math.log10(max(value, 1e-12)) + 120,
    "mv": lambda value: _TO_DBUV["v"](value / 1e3),
    "uv": lambda value: _TO_DBUV["v"](value / 1e6),
    "dbw": lambda value: value + 30 + DBM_TO_DBUV,
    "w": lambda value: 10 * math.log10(max(value, 1e-24)) + 137,
}


def measure(
    sweep: Sweep, given_unit: str | None, offset_db: float, width_hz: float = OCCUPIED_HZ
) -> tuple[dict[int, float], dict[int, float]]:
    """Levels by channel and floors by band, in dBµV."""
    if sweep.unit == UNSTATED and given_unit is None:
        raise InputError(
            Text(
                "the file does not say which unit its levels are in; give --unit",
                "ファイルにレベルの単位がありません。--unit を指定してください",
            )
        )
    stated = None if sweep.unit == UNSTATED else sweep.unit
    unit = (stated or given_unit or "dbm").lower().removesuffix("olts").removesuffix("atts")
    if unit not in _TO_DBUV:
        raise InputError(
            Text(
                "its levels are in {unit}; save the trace in dBm, dBµV, dBmV, V or W",
                "レベルの単位が {unit} です。dBm、dBµV、dBmV、V、W のいずれかで保存してください",
            )(unit=unit[:20])
        )
    bins = sorted(sweep.bins)
    centres = [centre for centre, _ in bins]

    def within(low_hz: float, high_hz: float) -> list[float]:
        found = bins[bisect_right(centres, low_hz + 1) : bisect_right(centres, high_hz + 1)]
        levels = (round(_TO_DBUV[unit](level) + offset_db, 1) for _, level in found)
        return sorted(level for level in levels if abs(level) <= 300)

    floors, channels, half = {}, {}, SPACING_HZ / 2
    for band, (first_hz, count) in BANDS.items():
        reach = half if sweep.step_hz <= SPACING_HZ else sweep.step_hz / 2
        # Carriers only ever raise a bin, so the lower quartile is the floor until three quarters are occupied.
        if sweep.step_hz <= 5e6 and (levels := within(first_hz - reach, first_hz + (count - 1) * SPACING_HZ + reach)):
            floors[band] = levels[(len(levels) - 1) // 4]
    occupied = max(width_hz, sweep.step_hz) / 2  # a bin at the very edge is as much the next channel's
    for channel, centre in CENTRE_HZ.items() if sweep.step_hz <= SPACING_HZ + 1 else ():
        if levels := within(centre - occupied, centre + occupied):
            channels[channel] = levels[-1]
    if not floors:
        covers = Text("it covers {low_hz:g}–{high_hz:g} MHz", "測定範囲は {low_hz:g}〜{high_hz:g} MHz")(
            low_hz=sweep.low_hz / 1000000.0, high_hz=sweep.high_hz / 1000000.0
        )
        if sweep.low_hz < 450e6 and sweep.high_hz > 420e6:
            raise InputError(
                Text(
                    "{covers} in steps of {step_hz:g} kHz, with no reading in a telemetry band",
                    "{covers}({step_hz:g} kHz間隔)で、テレメータのバンド内に測定値がありません",
                )(covers=covers, step_hz=sweep.step_hz / 1000.0)
            )
        raise InputError(
            Text(
                "{covers}, which misses the telemetry bands at 420–450 MHz",
                "{covers} で、テレメータのバンド(420〜450 MHz)を含みません",
            )(covers=covers)
        )
    return channels, floors


class Calibration:
    def __init__(self, site: Site, receiver: str, analyser: str, unit: str | None, offset_db: float) -> None:
        check_receiver(site, receiver)
        if not analyser.strip() or not math.isfinite(offset_db):
            raise InputError(
                Text(
                    "--analyser needs a name, and --offset-db a number",
                    "--analyser には名前、--offset-db には数値が必要です",
                )
            )
        self.site, self._receiver, self._analyser, self._unit, self._offset_db = (
            site,
            receiver,
            analyser,
            unit,
            offset_db,
        )

    def event(self, sweep: Sweep, undated: datetime) -> Raw:
        channels, floors = measure(sweep, self._unit, self._offset_db)
        at = sweep.at or undated
        event = {"at": at.isoformat(), "receiver": self._receiver, "kind": "levels", "analyser": self._analyser}
        figures = {"level_dbuv": _keyed(channels), "noise_dbuv": _keyed(floors)}
        digest = blake2b(json.dumps([event, figures]).encode(), digest_size=8).hexdigest()
        return {"id": f"sweep-{at:%y%m%d%H%M%S}-{digest}", **event, **figures}


def _keyed(figures: dict[int, float]) -> dict[str, float]:
    return {str(key): figure for key, figure in figures.items()}
