"""What central and the screens say to each other."""

from dataclasses import dataclass, field
from datetime import tzinfo
from functools import cache
from typing import Any, Literal, TypeVar

from pydantic import BaseModel, Field, TypeAdapter

from triage.causes import Cause
from triage.problems.records import Problem, Shortage
from triage.records import Alarm, Bed, Incident
from triage.text import Text
from triage.times import Time

T = TypeVar("T")


@cache
def _adapter(shape: Any) -> TypeAdapter[Any]:
    return TypeAdapter(shape)


def encode(value: object, zone: tzinfo) -> bytes:
    shape: Any = type(value)
    return _adapter(shape).dump_json(value, context=zone)


def decode(shape: type[T], payload: object) -> T:
    adapter = _adapter(shape)  # type: ignore[arg-type]
    value: T = adapter.validate_json(payload) if isinstance(payload, (bytes, str)) else adapter.validate_python(payload)
    return value


@dataclass
class Status:
    state: Literal["online", "offline"]
    at: Time
    term: int = 0  # rises with each start of central, or takeover by a standby
    seq: int = 0  # of the last update published in this term
    degraded: str | None = None


@dataclass
class Board:
    ward: str
    beds: list[Bed]


@dataclass
class Snapshot:
    status: Status
    alarms: list[Alarm]
    incidents: list[Incident]
    boards: list[Board]
    omitted: int = 0  # alarms that did not fit: the least urgent
    part: int = 1
    parts: int = 1


class Request(BaseModel):
    token: str = Field(pattern=r"^[\w-]{1,64}$")  # a command sent again with its token takes effect once
    client: str = Field(pattern=r"^[A-Za-z0-9_-]{1,64}$")
    command: dict[str, Any] | None = None
    query: str | None = Field(default=None, max_length=40)
    args: dict[str, Any] = Field(default_factory=dict)


@dataclass
class Response:
    token: str
    result: Any = None
    error: Text | None = None


@dataclass
class Filter:
    since: Time | None = None
    until: Time | None = None
    ward: str | None = None
    cause: Cause | None = None
    room: str | None = None
    bed: str | None = None
    channel: int | None = None
    queued: bool = False  # only those that wait for the engineer
    called: bool = False
    ids: list[str] | None = None
    after: tuple[float, str] | None = None  # the previous page's `next`


@dataclass
class Page:
    incidents: list[Incident]
    next: tuple[float, str] | None


@dataclass
class Detail:
    incident: Incident
    alarms: list[Alarm]
    earlier: list[Incident]


@dataclass
class WorkList:
    """The problems are without their evidence, notes, charts and incidents."""

    problems: list[Problem]
    too_little_data: list[Shortage]
    searched_at: Time | None
    failure: Text | None


@dataclass
class ProblemDetail:
    problem: Problem
    incidents: list[Incident]


@dataclass
class GatewayHealth:
    id: str
    heard_at: Time | None = None
    events: int = 0
    duplicates: int = 0
    rejected: int = 0
    reused_ids: int = 0
    dropped: int = 0
    clock_error_s: float = 0


@dataclass
class ReceiverHealth:
    id: str
    ward: str
    state: Literal["alive", "silent", "unheard", "unsupervised"]
    heard_at: Time | None


@dataclass
class Rejection:
    at: Time
    gateway: str
    id: str | None
    reason: str
    excerpt: str


@dataclass
class PartFailure:
    """Errors in a part of the engine that comes after the alarms."""

    part: str
    count: int
    at: Time  # of the latest
    error: str


@dataclass
class Health:
    receivers: list[ReceiverHealth]
    gateways: list[GatewayHealth]
    rejections: list[Rejection] = field(default_factory=list)
    unmapped: list[tuple[str, int]] = field(default_factory=list)
    failures: list[PartFailure] = field(default_factory=list)


@dataclass
class Sweep:
    """A ward's latest levels, from one instrument."""

    at: Time | None = None
    instrument: str = ""
    levels: dict[int, float] = field(default_factory=dict)
    floors: dict[int, float] = field(default_factory=dict)
