"""Hourly sums of level and noise by room, which outlive the raw levels and show slow trends."""

from central.store.rows import Row
from triage.engine.engine import Engine
from triage.events import Levels
from triage.radio.channels import band


class RoomLevels:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._sums: dict[tuple[int, str, str], list[float]] = {}

    def add(self, ward: str, event: Levels) -> None:
        engine, site = self._engine, self._engine.site
        hour, evidence = int(engine.now // 3_600), engine.explainer.evidence.wards[ward]
        if (instrument := evidence.spectra.get(event.instrument)) is None:
            return  # the evidence stage failed on it
        for track in evidence.monitored():
            level, noise = event.level_dbuv.get(track.channel or 0), instrument.floors.get(band(track.channel or 0))
            room = site.room(ward, track.bed)
            if level is None or noise is None or room is None:
                continue
            # A transmitter that is off says nothing about the room, and two instruments do not share a scale.
            lost = track.watch.holds("signal_loss") and level - noise.values[-1] <= site.triage.gone_cn_db
            if not lost and evidence.spectrum_of(track.channel, engine.now) is instrument:
                sums = self._sums.setdefault((hour, ward, room.id), [0, 0.0, 0.0])
                sums[0] += 1
                sums[1] += level
                sums[2] += noise.values[-1]

    def take(self) -> list[Row]:
        sums, self._sums = self._sums, {}
        return [(self._engine.site.id, *key, *values) for key, values in sums.items()]
