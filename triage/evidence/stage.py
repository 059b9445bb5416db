"""The evidence stage: notes what the earlier stages hand on, and keeps the course of the levels."""

from triage.alarms.watch import Dropped, ForeignSignal, LeadsEdge, News, Sounded, Spell, SpellEdge, Watch
from triage.alarms.watches import Watches
from triage.events import Levels
from triage.evidence.spectrum import Spectrum
from triage.evidence.ward import RADIO_OFF_S, Occupancy, Track, WardEvidence
from triage.radio.channels import CENTRE_HZ
from triage.reports.meters import MAX_INSTRUMENTS
from triage.settings import BATTERY
from triage.site import Site
from triage.stays.census import StayChange
from triage.stays.stage import Stays

LONG_S, PERIOD_S, KEPT_PERIODS = 90, 600, 36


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
        ward.first_at = ward.first_at or news.watch.touched_at
        if isinstance(news, LeadsEdge):
            if news.off:
                track.leads_off_at = news.at
            else:
                track.leads_on_at = news.at
                if news.at - (track.leads_off_at or news.at) > 2 * RADIO_OFF_S[1] and not track.spells_since(
                    track.leads_off_at or 0
                ):
                    _learn_make(ward, radio_off=False)
        elif isinstance(news, SpellEdge):
            ward.reports_spikes = ward.reports_spikes or news.spell.first == "spikes" or news.spell.spikes_s > 0
            self._remember(track, news.spell)
            if not news.began and RADIO_OFF_S[0] <= news.spell.start - (track.leads_off_at or 0) < RADIO_OFF_S[1]:
                _learn_make(ward, radio_off=True)
        elif isinstance(news, Sounded):
            if news.alarm.kind in BATTERY:
                track.battery_alarm_at = news.at
        elif isinstance(news, ForeignSignal):
            if news.report.kind == "id_mismatch":
                track.foreign_id, track.foreign_id_at = news.report.id_type or "unnamed", news.at
            elif news.began:
                track.stray_at = news.at
        elif isinstance(news, Dropped):
            del ward.tracks[track.subject]

    def _remember(self, track: Track, spell: Spell) -> None:
        if spell.end is None or spell.end - spell.start < self._site.triage.passing_s:
            return
        past = track.dips_at if spell.end - spell.start < LONG_S else track.long_losses_at
        if not past or spell.start - past[-1] >= PERIOD_S:
            past.append(spell.start)
            del past[:-KEPT_PERIODS]

    def take_stay(self, change: StayChange) -> None:
        if (watch := self._watches[change.ward].get(change.subject)) is None:
            return
        track, ward = self.track(watch), self.wards[change.ward]
        ward.first_at = ward.first_at or change.at
        if change.what == "battery_changed":
            track.battery_changed_at = change.at
        elif change.what == "discharged":
            track.discharged_at = change.at
        if change.what not in ("admitted", "moved", "discharged"):
            return
        left = self._site.room(track.ward, change.left.bed) if change.left else None
        if change.what != "moved" or left is not self._site.room(track.ward, track.bed):
            if left and change.left and change.at - change.left.since >= PERIOD_S / 2:
                track.moved_from = Occupancy(left.id, track.subject, self._was_troubled(track, change.at), change.at)
                ward.last_occupant[left.id] = track.moved_from
            track.dips_at, track.long_losses_at = [], []
        if change.what != "discharged":
            for spectrum in ward.spectra.values():
                if series := spectrum.levels.get(track.channel or 0):
                    series.count = 0  # a new place has a new usual level

    def _was_troubled(self, track: Track, at: float) -> bool:
        cn, limits = self.wards[track.ward].usual_cn(track, at), self._site.triage
        return len(track.dips_at) >= 2 or (cn is not None and limits.gone_cn_db < cn < limits.target_cn_db)

    def take_levels(self, name: str, event: Levels, at: float) -> None:
        ward, instrument = self.wards[name], event.instrument
        if instrument not in ward.spectra:
            if len(ward.spectra) >= MAX_INSTRUMENTS:
                del ward.spectra[min(ward.spectra, key=lambda known: ward.spectra[known].last_at)]
            ward.spectra[instrument] = Spectrum(at, at)
        troubled = {track.channel for track in ward.tracks.values() if track.watch.in_spell or track.away}
        real = {channel: level for channel, level in event.level_dbuv.items() if channel in CENTRE_HZ}
        ward.spectra[instrument].add(at, real, event.noise_dbuv, troubled)
        if not ward.spectra[instrument].floors:
            ward.spectra[instrument].add_idle(at, real, {stay.channel for stay in self._census[name].stays.values()})


def _learn_make(ward: WardEvidence, *, radio_off: bool) -> None:
    share = 0.5 if ward.radio_off_share is None else ward.radio_off_share
    ward.radio_off_share = share + (radio_off - share) / 4
