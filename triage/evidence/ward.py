"""What is remembered of a ward and of each channel or bed in it."""

from dataclasses import dataclass, field
from typing import Literal

from triage.evidence.spectrum import Spectrum
from triage.records import Stay
from triage.settings import AlarmKind

KEPT_SPELLS = 30
FRESH_LEVELS_S = 600
RECEPTION: tuple[AlarmKind, ...] = ("signal_loss", "spikes")


@dataclass(slots=True)
class Approach:
    """How the carrier came down to a spell."""

    normal_at: float | None  # its last ordinary reading,
    lower_dbuv: list[float]  # and the lower ones between that and the spell


@dataclass(slots=True)
class Spell:
    """Unbroken bad reception: `signal_loss` and `spikes` with no gap between them."""

    start: float
    end: float | None = None
    first: AlarmKind = "signal_loss"
    last: AlarmKind = "signal_loss"
    pieces: int = 1
    spikes_s: float = 0
    lost_since: float | None = None  # the start of its latest unbroken run of `signal_loss`
    alarmed: bool = False
    approach: Approach | None = None

    def until(self, now: float) -> float:
        return now if self.end is None else self.end

    def length_s(self, now: float) -> float:
        return self.until(now) - self.start


@dataclass(slots=True)
class Condition:
    kind: AlarmKind
    since: float  # on central's clock
    origin: str  # what started it; its alarm's id is derived from this
    heard_at: float
    receiver: str | None = None
    first_stamp: float = 0  # on the gateway's clock, which orders its events however wrong it is
    last_stamp: float = 0
    text: str | None = None
    restated_at: float | None = None  # the stamp of a repeated start
    also: dict[str, float] = field(default_factory=dict)  # other receivers that report it, with their stamps
    inferred: bool = False  # our conclusion, not the monitor's report
    alarm: str | None = None


@dataclass(slots=True)
class Past:
    """A condition as its gateway stamped it. One side is missing while its event is still on the way."""

    start: float | None
    end: float | None
    at: float  # its end, or else its start, on central's clock
    heard_at: float


@dataclass(slots=True)
class Occupancy:
    """How a channel fared in a room that it has left."""

    room: str
    subject: str
    troubled: bool


@dataclass(slots=True)
class Track:
    """One channel, or one bed where there is no channel, or a monitor itself."""

    ward: str
    subject: str
    channel: int | None = None
    bed: str | None = None
    receiver: str | None = None
    touched_at: float = 0
    conditions: dict[str, Condition] = field(default_factory=dict)
    past: dict[str, list[Past]] = field(default_factory=dict)
    returned: dict[str, str] = field(default_factory=dict)
    spells: list[Spell] = field(default_factory=list)
    stay: Stay | None = None
    stay_changed_at: float | None = None
    admitted_at: float | None = None
    discharged_at: float | None = None
    moved_from: Occupancy | None = None
    away_changed_at: float | None = None
    away_until: float | None = None
    heard_while_away: bool = False
    awaited: Literal["switch_on", "overdue"] | None = None  # why a signal should be there by now
    battery_warned_at: float | None = None
    battery_rallies: int = 0
    patient: str | None = None  # a digest of the reference, to tell when it is someone else
    battery_fresh_at: float | None = None
    foreign_id: Literal["channel", "group", "unnamed"] | None = None
    foreign_id_at: float | None = None
    stray_at: float | None = None

    def holds(self, *kinds: AlarmKind) -> bool:
        return bool(self.conditions) and any(condition.kind in kinds for condition in self.conditions.values())

    @property
    def in_spell(self) -> bool:
        return bool(self.spells) and self.spells[-1].end is None

    def spells_since(self, at: float) -> list[Spell]:
        first = len(self.spells)
        while first and ((end := self.spells[first - 1].end) is None or end >= at):
            first -= 1
        return self.spells[first:]

    def battery_explains(self, loss_at: float, memory_s: float) -> bool:
        warned = self.battery_warned_at is not None and loss_at - self.battery_warned_at <= memory_s
        return warned or self.holds("battery_low", "battery_empty")

    def foreign_since(self, at: float) -> bool:
        return self.foreign_id_at is not None and (self.foreign_id_at >= at or self.holds("id_mismatch"))


@dataclass(slots=True)
class WardEvidence:
    tracks: dict[str, Track] = field(default_factory=dict)
    admitted: dict[str, list[str]] = field(default_factory=dict)  # by bed: the subjects there, the latest last
    spectra: dict[str, Spectrum] = field(default_factory=dict)
    last_occupant: dict[str, Occupancy] = field(default_factory=dict)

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
        return [track for track in self.tracks.values() if track.stay and track.away_until is None]


def subject_of(channel: int | None, bed: str | None) -> str:
    return str(channel) if channel is not None else f"bed {bed}"
