"""The evidence stage: notes what the earlier stages hand on, and keeps the course of the levels."""

from triage.alarms.watch import KEPT_SPELLS, Dropped, ForeignSignal, News, SpellEdge, Watch
from triage.alarms.watches import Watches
from triage.events import Levels
from triage.evidence import measures
from triage.evidence.spectrum import Spectrum
from triage.evidence.ward import Occupancy, Track, WardEvidence
from triage.radio.channels import CENTRE_HZ
from triage.records import Placement
from triage.reports.meters import MAX_INSTRUMENTS
from triage.site import Site
from triage.stays.census import StayChange
from triage.stays.stage import Stays


class Evidence:
    def __init__(self, site: Site, stays: Stays, watches: Watches) -> None:
        self._site, self._census, self._watches = site, stays.wards, watches.wards
        self.wards = {ward: WardEvidence() for ward in stays.wards}

    def track(self, watch: Watch) -> Track:
        tracks = self.wards[watch.ward].tracks
        if (track := tracks.get(watch.subject)) is None or track.watch is not watch:
            track = tracks[watch.subject] = Track(watch, self._census[watch.ward])
        return track

    def take(self, news: News) -> None:
        ward, track = self.wards[news.watch.ward], self.track(news.watch)
        if isinstance(news, SpellEdge):
            if news.began and ward.spectra and (approach := measures.approach(ward, track, news.spell.start)):
                track.approaches = [*track.approaches[1 - KEPT_SPELLS :], approach]
        elif isinstance(news, ForeignSignal):
            if news.report.kind == "id_mismatch":
                track.foreign_id, track.foreign_id_at = news.report.id_type or "unnamed", news.at
            elif news.began:
                track.stray_at = news.at
        elif isinstance(news, Dropped):
            del ward.tracks[track.subject]

    def take_stay(self, change: StayChange) -> None:
        if (watch := self._watches[change.ward].get(change.subject)) is None:
            return
        track = self.track(watch)
        left = self._occupancy(track, change.left, change.at) if change.left else None
        if change.what == "discharged":
            track.discharged_at = change.at
        elif change.what in ("admitted", "moved"):
            room = self._site.room(track.ward, track.bed)
            if change.what == "admitted" or (left and (room is None or room.id != left.room)):
                track.moved_from = left
            for spectrum in self.wards[track.ward].spectra.values():
                if series := spectrum.levels.get(track.channel or 0):
                    series.count = 0  # a new place has a new usual level

    def _occupancy(self, track: Track, left: Placement, at: float) -> Occupancy | None:
        if (room := self._site.room(track.ward, left.bed)) is None:
            return None
        ward, limits = self.wards[track.ward], self._site.triage
        cn = ward.usual_cn(track, at)
        dropouts = [s for s in track.spells_since(max(left.since, at - 3_600)) if s.alarmed]
        troubled = len(dropouts) >= 2 or (cn is not None and limits.gone_cn_db < cn < limits.target_cn_db)
        ward.last_occupant[room.id] = Occupancy(room.id, track.subject, troubled)
        return ward.last_occupant[room.id]

    def take_levels(self, name: str, event: Levels, at: float) -> None:
        ward, instrument = self.wards[name], event.instrument
        if instrument not in ward.spectra:
            if len(ward.spectra) >= MAX_INSTRUMENTS:
                del ward.spectra[min(ward.spectra, key=lambda known: ward.spectra[known].last_at)]
            ward.spectra[instrument] = Spectrum(at, at)
        troubled = {track.channel for track in ward.tracks.values() if track.watch.in_spell or track.away}
        real = {channel: level for channel, level in event.level_dbuv.items() if channel in CENTRE_HZ}
        ward.spectra[instrument].add(at, real, event.noise_dbuv, troubled)
