"""Everything the engine remembers. It is saved as JSON, so a field added later needs a default."""

from dataclasses import dataclass, field

from pydantic import TypeAdapter

from triage.evidence.ward import WardEvidence
from triage.flowchart.case import Family
from triage.radio.register import Register
from triage.records import Alarm, Incident, Scope


@dataclass(slots=True)
class Live:
    """An alarm that is not yet cleared, and where its condition is kept."""

    alarm: Alarm
    subject: str
    slot: str


@dataclass(slots=True)
class Fault:
    """An incident that is open, or recent enough to be rejoined."""

    incident: Incident
    family: Family
    subjects: list[str]
    began: float
    ended: float
    scope: Scope = "single"
    active: dict[str, None] = field(default_factory=dict)  # ids of its alarms that hold, in order
    apart: bool = False  # it outlasted a shared fault, and must not be taken for part of it again
    figures_at: float = 0


@dataclass(slots=True)
class Supervision:
    heard_at: float | None = None
    silent_on: str | None = None  # the ward that is alarming for its silence


@dataclass(slots=True)
class GatewayClock:
    skew_s: float = 0
    lag_s: float = 0
    lag_since: float = 0


@dataclass(slots=True)
class State:
    now: float = 0
    timers: dict[str, float] = field(default_factory=dict)
    wards: dict[str, WardEvidence] = field(default_factory=dict)
    alarms: dict[str, Live] = field(default_factory=dict)
    faults: dict[str, dict[str, Fault]] = field(default_factory=dict)  # by ward, then by incident
    receivers: dict[str, Supervision] = field(default_factory=dict)
    clocks: dict[str, GatewayClock] = field(default_factory=dict)
    backlog_until: dict[str, float] = field(default_factory=dict)  # by receiver
    register: Register = field(default_factory=Register)


STATE = TypeAdapter(State)
