"""The site, the state and the running list of changes, which the engine's parts share."""

from dataclasses import dataclass, field
from datetime import datetime
from hashlib import blake2b

from triage.engine.state import Fault, State
from triage.engine.timers import Timers
from triage.evidence.ward import Track, WardEvidence, subject_of
from triage.records import Alarm, Incident, Stay
from triage.site import Site
from triage.text import InputError
from triage.times import DAY_S

MAX_TRACKS = 5_000


@dataclass(slots=True)
class Changes:
    """Each record that changed since the last look, once, as it is now."""

    alarms: dict[str, Alarm] = field(default_factory=dict)
    incidents: dict[str, Incident] = field(default_factory=dict)
    stays: dict[str, Stay] = field(default_factory=dict)
    boards: dict[str, None] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.alarms or self.incidents or self.stays or self.boards)

    def add(self, later: "Changes") -> None:
        self.alarms |= later.alarms
        self.incidents |= later.incidents
        self.stays |= later.stays
        self.boards |= later.boards


class World:
    def __init__(self, site: Site, state: State) -> None:
        self.site = site
        # Every event needs these, and a plain attribute is several times quicker to reach than a model's.
        self.zone, self.receivers, self.settings = site.zone, site.receiver, site.alarms
        self.delays_s = {kind: policy.delay_s for kind, policy in site.alarms.kinds.items()}
        self.state = state
        self.timers = Timers(state.timers)
        self.changes = Changes()

    @property
    def now(self) -> float:
        return self.state.now

    def ward(self, name: str) -> WardEvidence:
        if name not in self.state.wards:
            self.state.wards[name] = WardEvidence()
            self.state.faults[name] = {}
        return self.state.wards[name]

    def faults(self, ward: str) -> dict[str, Fault]:
        return self.state.faults.get(ward, {})

    def faults_of(self, track: Track) -> list[Fault]:
        return [fault for fault in self.faults(track.ward).values() if track.subject in fault.subjects]

    def members(self, fault: Fault) -> list[Track]:
        tracks = self.state.wards[fault.incident.ward].tracks
        return [tracks[subject] for subject in fault.subjects]

    def track(self, ward: str, channel: int | None, bed: str | None) -> Track:
        """The track that an event means. A bed alone means the channel admitted there, if there is one."""
        if channel is None and (admitted := self.ward(ward).admitted.get(bed or "")):
            return self.track_named(ward, admitted[-1])
        track = self.track_named(ward, subject_of(channel, bed))
        track.channel = channel
        if bed and track.stay is None:
            track.bed = bed
        return track

    def monitor(self, ward: str, receiver: str) -> Track:
        return self.track_named(ward, f"monitor {receiver}")

    def track_named(self, ward: str, subject: str) -> Track:
        tracks = (self.state.wards.get(ward) or self.ward(ward)).tracks
        if (track := tracks.get(subject)) is None:
            if len(tracks) >= MAX_TRACKS:
                if (idle := next((known for known in tracks.values() if not self._wanted(known)), None)) is None:
                    raise InputError(f"ward {ward} already has alarms on {MAX_TRACKS} different channels and beds")
                del tracks[idle.subject]
                self.timers.cancel("prune", ward, idle.subject)
            track = tracks[subject] = Track(ward, subject)
            self.timers.set(self.now + DAY_S, "prune", ward, subject)
        track.touched_at = self.state.now
        return track

    def _wanted(self, track: Track) -> bool:
        return bool(track.stay or track.conditions or track.returned or track.away_until or self.faults_of(track))

    def prune(self, track: Track) -> None:
        if self._wanted(track) or self.now - track.touched_at < DAY_S / 2:
            self.timers.set(self.now + DAY_S, "prune", track.ward, track.subject)
        else:
            del self.state.wards[track.ward].tracks[track.subject]

    def touch(self, record: Alarm | Incident) -> None:
        record.revision += 1
        if isinstance(record, Alarm):
            self.changes.alarms[record.id] = record
        else:
            self.changes.incidents[record.id] = record

    def new_id(self, prefix: str, at: float, *origin: str) -> str:
        """Derived from what caused the record, so that a restart or a replay gives the same id."""
        day = datetime.fromtimestamp(at, self.site.zone)
        digest = blake2b("\x1f".join(origin).encode(), digest_size=6).hexdigest()
        return f"{prefix}{day.year % 100:02}{day.month:02}{day.day:02}-{digest}"
