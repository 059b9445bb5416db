"""A problem as it is shown, with what people have added to it."""

import datetime
from dataclasses import dataclass, field, fields
from hashlib import blake2b
from typing import Literal

from triage.records import Incident, Note, Outline, ProblemScope
from triage.text import Text
from triage.times import Time

PLANT = "plant"  # the name of a ward's problem with its antennas. Its noise and its overload are problems of their own
Outcome = Literal["fixed", "not_fixed", "too_early"]
State = Literal["open", Outcome, "closed", "reopened"]


@dataclass(slots=True)
class Chart:
    """Dropouts in each hour of each day."""

    first_day: datetime.date
    days: list[list[int]]


@dataclass(slots=True)
class Comparison:
    outcome: Outcome
    figures: list[Text]


@dataclass(slots=True, kw_only=True)
class Problem(Outline):
    first_at: Time
    last_at: Time
    ongoing: bool = True
    unmonitored_minutes: float = 0
    evidence: list[Text] = field(default_factory=list)
    part: Text | None = None  # of the antenna plant, that its rooms share
    chart: Chart | None = None
    incidents: list[str] = field(default_factory=list)  # the latest first
    state: State = "open"
    owner: str | None = None
    due: datetime.date | None = None
    notes: list[Note] = field(default_factory=list)
    remedies: list[Note] = field(default_factory=list)
    watch: Comparison | None = None  # around the latest remedy
    closed: Note | None = None

    @property
    def outline(self) -> Outline:
        return Outline(**{each.name: getattr(self, each.name) for each in fields(Outline)})

    def settles(self, incident: Incident, zone: datetime.tzinfo) -> bool:
        """Closing it closes its incidents that are over, but not one with a cause of another kind."""
        return incident.closed_at is not None and self.explains(incident, zone)

    @property
    def is_active(self) -> bool:
        return self.ongoing and self.state != "closed"

    @property
    def needs_an_engineer(self) -> bool:
        return self.is_active and self.scope != "stay"


@dataclass(slots=True)
class Shortage:
    """A ward of which too little is known to say that it has no problem."""

    ward: str
    reason: Text


@dataclass(slots=True)
class Problems:
    problems: list[Problem] = field(default_factory=list)  # the worst first
    too_little_data: list[Shortage] = field(default_factory=list)

    @property
    def known(self) -> list[Outline]:
        """Those that triage should go by."""
        return sorted((each.outline for each in self.problems if each.is_active), key=lambda outline: outline.id)


def problem_id(ward: str, scope: ProblemScope, name: object = "") -> str:
    """A transmitter's is the same in any ward."""
    origin = "\x1f".join(("" if scope == "channel" else ward, scope, str(name)))
    return "P-" + blake2b(origin.encode(), digest_size=5).hexdigest()
