"""Alarms, incidents and beds as they are published, stored and shown."""

from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from hashlib import blake2b
from itertools import product
from typing import Literal

from pydantic import TypeAdapter

from triage.causes import EVERYDAY, Cause, Probabilities
from triage.radio.channels import TELECONTROL_BAND, band
from triage.settings import AlarmKind, Priority
from triage.text import Language, Text
from triage.times import Time

AlarmState = Literal["unacknowledged", "acknowledged", "returned", "shelved", "suppressed", "cleared"]
Scope = Literal["single", "room", "band3", "several", "branch", "ward"]
Urgency = Literal["unattended", "battery", "ward_wide", "overdue", "not_switched_on"]
ProblemScope = Literal["stay", "room", "channel", "band3", "branch", "ward"]
Owner = Literal["nurse", "engineer"]
WIDE: tuple[Scope, ...] = ("several", "branch", "ward")
RANK: dict[Priority, int] = {"low": 0, "medium": 1, "high": 2}


@dataclass(slots=True)
class Transition:
    at: Time
    rule: str
    by: str | None = None
    reason: str | None = None


@dataclass(slots=True)
class Stretch:
    """From `since` until the next, an alarm's patient was in this bed, and the time counts as unmonitored or not."""

    since: Time
    bed: str | None
    excuse: Literal["away", "clock"] | None = None  # `clock`: only a clock that may be wrong says that it had begun


@dataclass(slots=True)
class Page:
    """The latest attempt to reach somebody."""

    at: Time
    state: Literal["sending", "sent", "failed"] = "sending"
    step: int = -1
    to: str = ""
    reached: bool = False  # this step or an earlier one was delivered


@dataclass(slots=True, kw_only=True)
class Alarm:
    id: str
    revision: int = 0
    ward: str
    bed: str | None
    channel: int | None
    receiver: str | None
    kind: AlarmKind
    text: str | None = None
    priority: Priority
    urgency: Urgency | None = None  # why it is high, where its kind alone is not
    state: AlarmState
    started_at: Time
    raised_at: Time
    ended_at: Time | None = None
    incident: str | None = None
    sounded_at: Time  # when it last began to ask for an acknowledgement,
    sounded_revision: int = 1  # and at which revision
    acknowledged_at: Time | None = None  # the first time
    shelved_until: Time | None = None
    escalated_at: Time | None = None
    page: Page | None = None
    stretches: list[Stretch] = field(default_factory=list)  # empty while it all counts, in one bed
    history: list[Transition] = field(default_factory=list)


@dataclass(slots=True)
class Step:
    question: str
    answer: str
    figures: str
    ja: tuple[str, str, str]

    @classmethod
    def of(cls, question: Text, answer: Text, figures: Text) -> "Step":
        return cls(question.en, answer.en, figures.en, (question.ja, answer.ja, figures.ja))

    def to(self, language: Language) -> tuple[str, str, str]:
        return self.ja if language == "ja" else (self.question, self.answer, self.figures)


@dataclass(slots=True)
class Reading:
    at: Time
    level_dbuv: float | None
    noise_dbuv: float | None


@dataclass(slots=True)
class Reason:
    """An observation that speaks for a cause or, with negative points, against it. Ten points are a factor of ten."""

    cause: Cause
    points: float
    words: Text


@dataclass(slots=True)
class Finding:
    """What the evidence alone says, before any person's answer."""

    cause: Cause
    candidates: list[Cause]
    path: list[Step]
    scope: Scope = "single"
    suspects: list[Text] = field(default_factory=list)
    readings: list[Reading] = field(default_factory=list)
    probabilities: Probabilities = field(default_factory=dict)
    reasons: list[Reason] = field(default_factory=list)


@dataclass(slots=True)
class Verdict:
    at: Time
    cause: Cause
    candidates: list[Cause]
    by: str | None = None


@dataclass(slots=True)
class Answer:
    at: Time
    by: str
    check: str
    value: str


@dataclass(slots=True)
class Note:
    at: Time
    by: str
    text: str


@dataclass(slots=True)
class Call:
    """The nurse's report to the engineer."""

    at: Time
    by: str
    report: Text
    page: Page | None = None  # none where the site pages nobody
    seen_at: Time | None = None
    seen_by: str | None = None


@dataclass(slots=True)
class Resolution:
    at: Time
    by: str
    cause: Cause
    remedy: str
    triaged_as: Cause
    cn_before_db: float | None = None
    cn_after_db: float | None = None
    with_problem: str | None = None  # it was settled by the closing of this


@dataclass(slots=True, kw_only=True)
class Incident:
    id: str
    revision: int = 0
    ward: str
    channels: list[int] = field(default_factory=list)
    beds: list[str] = field(default_factory=list)
    rooms: list[str] = field(default_factory=list)
    scope: Scope = "single"
    opened_at: Time
    closed_at: Time | None = None
    merged_into: str | None = None
    cause: Cause = "undetermined"
    candidates: list[Cause] = field(default_factory=list)
    probabilities: Probabilities = field(default_factory=dict)
    reasons: list[Reason] = field(default_factory=list)
    risks: list[Cause] = field(default_factory=list)  # wrong-patient causes that are not named, yet not ruled out
    owner: Owner | None = None  # None only while one from before owners existed is being read
    problem: str | None = None  # the standing problem that was known there
    recurs_here: bool = False  # it is the first to show that its room keeps failing
    path: list[Step] = field(default_factory=list)
    actions: list[str] = field(default_factory=list)
    next_check: str | None = None
    suspects: list[Text] = field(default_factory=list)
    evidence_cause: Cause = "undetermined"  # the `evidence_` fields are the finding that answers start from
    evidence_candidates: list[Cause] = field(default_factory=list)
    evidence_probabilities: Probabilities = field(default_factory=dict)
    evidence_steps: int = 0
    readings: list[Reading] = field(default_factory=list)
    history: list[Verdict] = field(default_factory=list)
    answers: list[Answer] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    call: Call | None = None
    reported_by: str | None = None
    resolution: Resolution | None = None

    def __post_init__(self) -> None:
        if self.owner is None:
            called = self.call is not None or self.reported_by is not None
            self.owner = "nurse" if self.cause in EVERYDAY and not called else "engineer"


@dataclass(slots=True, kw_only=True)
class Outline:
    """What a standing problem goes with. Triage knows this much of it."""

    id: str
    ward: str
    scope: ProblemScope
    rooms: list[str] = field(default_factory=list)
    beds: list[str] = field(default_factory=list)
    channels: list[int] = field(default_factory=list)
    hours: list[int] = field(default_factory=list)  # empty for any, as is the next
    weekdays: list[int] = field(default_factory=list)  # Monday is 0
    cause: Cause = "undetermined"
    candidates: list[Cause] = field(default_factory=list)
    ratio: float | None = None  # of its dropouts to the usual rate, where that was measured

    @property
    def likeliest(self) -> Cause:
        return self.candidates[0] if self.candidates else self.cause

    @property
    def is_wide(self) -> bool:
        return self.scope in ("band3", "branch", "ward")

    def reaches(self, ward: str, room: str | None, bed: str | None, channel: int | None) -> bool:
        if self.scope == "channel" or (self.scope == "stay" and self.channels):
            return channel in self.channels
        if self.scope == "band3":
            return ward == self.ward and band(channel or 0) == TELECONTROL_BAND
        return ward == self.ward and (not self.rooms or room in self.rooms) and (not self.beds or bed in self.beds)

    def strikes_at(self, at: float, zone: tzinfo) -> bool:
        moment = datetime.fromtimestamp(at, zone)
        return moment.hour in (self.hours or [moment.hour]) and moment.weekday() in (self.weekdays or range(7))

    def explains(self, incident: Incident, zone: tzinfo) -> bool:
        """Whether the incident lies within it, and has a cause of its kind."""
        places = product(incident.rooms or [""], incident.beds or [""], incident.channels or [0])
        within = all(self.reaches(incident.ward, *place) for place in places)
        alike = not {*self.candidates}.isdisjoint(incident.candidates[:2])
        return within and alike and self.strikes_at(incident.opened_at, zone)


@dataclass(slots=True)
class Placement:
    """A stay's time in one bed, from admission or move until the next move or discharge."""

    id: str
    ward: str
    bed: str | None
    channel: int | None
    since: Time
    until: Time | None = None


@dataclass(slots=True)
class Bed:
    bed: str | None
    channel: int | None = None
    status: Literal["empty", "monitored", "away", "unknown"] = "empty"
    admitted: bool = False
    in_use: bool = False  # admitted, or spoken of by a monitor
    away_until: Time | None = None
    battery_due_at: Time | None = None


@dataclass(slots=True)
class Changes:
    """Each record that changed since the last look, once, as it is now."""

    alarms: dict[str, Alarm] = field(default_factory=dict)
    incidents: dict[str, Incident] = field(default_factory=dict)
    placements: dict[str, Placement] = field(default_factory=dict)
    boards: dict[str, None] = field(default_factory=dict)  # wards whose beds may look different

    def __bool__(self) -> bool:
        return bool(self.alarms or self.incidents or self.placements or self.boards)

    def add(self, earlier: "Changes") -> None:
        self.alarms, self.incidents = earlier.alarms | self.alarms, earlier.incidents | self.incidents
        self.placements, self.boards = earlier.placements | self.placements, earlier.boards | self.boards

    def touch(self, record: Alarm | Incident) -> None:
        record.revision += 1
        if isinstance(record, Alarm):
            self.alarms[record.id] = record
        else:
            self.incidents[record.id] = record

    def incident_of(self, alarm: Alarm) -> str | None:
        """After any merges."""
        name = alarm.incident
        while name and (survivor := self.incidents[name].merged_into):
            name = survivor
        return name

    def take(self) -> "Changes":
        taken = Changes(self.alarms, self.incidents, self.placements, self.boards)
        self.alarms, self.incidents, self.placements, self.boards = {}, {}, {}, {}
        return taken


def new_id(prefix: str, at: float, zone: tzinfo, *origin: str) -> str:
    """Derived from what caused the record, so that a restart or a replay gives the same id."""
    day = datetime.fromtimestamp(at, zone)
    digest = blake2b("\x1f".join(origin).encode(), digest_size=6).hexdigest()
    return f"{prefix}{day.year % 100:02}{day.month:02}{day.day:02}-{digest}"


ALARM = TypeAdapter(Alarm)
INCIDENT = TypeAdapter(Incident)


def to_json(record: Alarm | Incident, zone: tzinfo) -> str:
    if isinstance(record, Alarm):
        return ALARM.dump_json(record, context=zone).decode()
    return INCIDENT.dump_json(record, context=zone).decode()
