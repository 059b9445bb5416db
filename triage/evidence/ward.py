"""A ward and each subject in it, as a diagnosis sees them."""

from dataclasses import dataclass, field
from typing import Literal

from triage.alarms.watch import Spell, Watch
from triage.evidence.spectrum import Spectrum
from triage.stays.census import Census, Stay

FRESH_LEVELS_S = 600
RADIO_OFF_S = (4, 16)  # some transmitters switch their radio off about 8 s after all leads fail


@dataclass(slots=True)
class Occupancy:
    """How a channel fared in a room that it has left."""

    room: str
    subject: str
    troubled: bool
    left_at: float


@dataclass(slots=True, eq=False)
class Track:
    """`watch` and `census` belong to earlier stages, and are only read."""

    watch: Watch
    census: Census
    discharged_at: float | None = None
    battery_changed_at: float | None = None
    battery_alarm_at: float | None = None
    leads_off_at: float | None = None  # when `electrode_off` last began, and when it last ended
    leads_on_at: float | None = None
    moved_from: Occupancy | None = None
    foreign_id: Literal["channel", "group", "unnamed"] | None = None
    foreign_id_at: float | None = None
    stray_at: float | None = None
    # This patient's past in this room, oldest first: a short spell for each period that had any, and each long one.
    dips_at: list[float] = field(default_factory=list)
    long_losses_at: list[float] = field(default_factory=list)

    @property
    def ward(self) -> str:
        return self.watch.ward

    @property
    def subject(self) -> str:
        return self.watch.subject

    @property
    def channel(self) -> int | None:
        return self.watch.channel

    @property
    def bed(self) -> str | None:
        return self.watch.bed

    @property
    def spells(self) -> list[Spell]:
        return self.watch.spells

    @property
    def stay(self) -> Stay | None:
        return self.census.stays.get(self.watch.subject)

    @property
    def admitted_at(self) -> float | None:
        return stay.admitted_at if (stay := self.stay) else None

    @property
    def away(self) -> bool:
        return self.watch.subject in self.census.absences

    def spells_since(self, at: float) -> list[Spell]:
        spells = self.watch.spells
        first = len(spells)
        while first and ((end := spells[first - 1].end) is None or end >= at):
            first -= 1
        return spells[first:]

    def foreign_since(self, at: float) -> bool:
        return self.foreign_id_at is not None and (self.foreign_id_at >= at or self.watch.holds("id_mismatch"))


@dataclass(slots=True)
class WardEvidence:
    tracks: dict[str, Track] = field(default_factory=dict)  # by subject
    spectra: dict[str, Spectrum] = field(default_factory=dict)  # by instrument
    last_occupant: dict[str, Occupancy] = field(default_factory=dict)  # by room
    first_at: float | None = None  # of anything heard of the ward
    reports_spikes: bool = False  # some monitors have no such alarm, and then its absence means nothing
    radio_off_share: float | None = None  # of late, how often lasting `electrode_off` took the signal with it

    @property
    def measured_at(self) -> float:
        return max(spectrum.last_at for spectrum in self.spectra.values()) if self.spectra else 0

    def fresh_spectra(self, at: float) -> list[Spectrum]:
        """Monitors come before analysers: they hear what the patient's antenna hears."""
        names = sorted(self.spectra, key=lambda name: (name.startswith("analyser"), name))
        return [self.spectra[name] for name in names if at - self.spectra[name].last_at <= FRESH_LEVELS_S]

    def spectrum_of(self, channel: int | None, at: float) -> Spectrum | None:
        if not self.spectra:
            return None
        return next((spectrum for spectrum in self.fresh_spectra(at) if channel in spectrum.levels), None)

    def usual_cn(self, track: Track, at: float) -> float | None:
        spectrum = self.spectrum_of(track.channel, at)
        return spectrum.usual_cn(track.channel) if spectrum and track.channel else None

    def monitored(self) -> list[Track]:
        return [track for track in self.tracks.values() if track.stay and not track.away]
