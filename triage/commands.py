"""What people, and central itself, tell the engine. Commands are stored like events, so a day can be replayed."""

from datetime import date
from typing import Annotated, ClassVar, Literal

from pydantic import AfterValidator, Field, ValidationError

from triage.causes import Cause
from triage.events import Channel, Decibels, Id, Message, Moment, Subject, Words
from triage.radio.devices import Device
from triage.radio.duties import Duty
from triage.radio.register import Bar, Change, Recorded
from triage.radio.surveys.points import Point
from triage.records import Finding, Outline, Page
from triage.site import Role
from triage.text import InputError, Text, explain, printable


def _said(words: str) -> str:
    if not words.strip():
        raise InputError(Text("must not be empty", "空欄にはできません"))
    return printable(words).strip()


Prose = Annotated[str, Field(max_length=2_000), AfterValidator(_said)]


class _ByEngineer(Message):
    roles: ClassVar[tuple[Role, ...]] = ("engineer",)


class _ByNurse(Message):
    roles: ClassVar[tuple[Role, ...]] = ("nurse", "engineer")


class _ByCentral(Message):
    roles: ClassVar[tuple[Role, ...]] = ()


class Acknowledge(_ByNurse):
    """Each alarm is named with the revision that the person saw, so a later escalation stays unacknowledged."""

    do: Literal["acknowledge"] = "acknowledge"
    alarms: dict[Id, int] = Field(min_length=1, max_length=5_000)


class Shelve(_ByNurse):
    do: Literal["shelve"] = "shelve"
    alarm: Id
    reason: Prose
    duration_s: float = Field(gt=0, allow_inf_nan=False)


class Unshelve(_ByNurse):
    do: Literal["unshelve"] = "unshelve"
    alarm: Id


class EndAlarm(_ByEngineer):
    """For a condition whose end will never come, such as one from a monitor that was removed."""

    do: Literal["end_alarm"] = "end_alarm"
    alarm: Id
    reason: Prose


class Nursing(_ByNurse, Subject):
    do: Literal["admit", "move", "discharge", "away", "back", "battery_changed"]
    ward: Id
    duration_s: float = Field(default=3_600, gt=0, allow_inf_nan=False)


class Reply(_ByNurse):
    do: Literal["answer"] = "answer"
    incident: Id
    check: Id
    value: Words


class AddNote(_ByNurse):
    do: Literal["note"] = "note"
    incident: Id
    text: Prose


class CallEngineer(_ByNurse):
    do: Literal["call_engineer"] = "call_engineer"
    incident: Id


class SeeCall(_ByNurse):
    """The engineer has the call. A nurse may say so after reaching them by telephone."""

    do: Literal["see_call"] = "see_call"
    incident: Id


class ReportDropout(_ByNurse):
    """Central fills in `channel` and `finding` from stored evidence before the engine sees this."""

    do: Literal["report_dropout"] = "report_dropout"
    ward: Id
    bed: Id
    when: Moment
    text: Words = ""
    channel: Channel | None = None
    finding: Finding | None = None


class Close(_ByEngineer):
    do: Literal["close"] = "close"
    incident: Id
    cause: Cause
    remedy: Prose
    cn_before_db: Decibels | None = None
    cn_after_db: Decibels | None = None
    with_problem: Id | None = None


class _OfProblem(_ByEngineer):
    """Central fills in `about`, so that the problem can be followed after it has ceased to show."""

    problem: Id
    about: Outline | None = None


class AssignProblem(_OfProblem):
    do: Literal["assign_problem"] = "assign_problem"
    owner: Annotated[Words, AfterValidator(printable)] = ""
    due: date | None = None


class NoteProblem(_OfProblem):
    roles: ClassVar[tuple[Role, ...]] = ("nurse", "engineer")
    do: Literal["note_problem"] = "note_problem"
    text: Prose


class RecordRemedy(_OfProblem):
    do: Literal["record_remedy"] = "record_remedy"
    remedy: Prose
    when: Moment | None = None


class CloseProblem(_OfProblem):
    do: Literal["close_problem"] = "close_problem"
    cause: Cause
    remedy: Prose


class Propose(_ByEngineer):
    do: Literal["propose_change"] = "propose_change"
    change: Change


class Decide(_ByNurse):
    do: Literal["confirm_change", "withdraw_change"]
    proposal: Id


class BarChannels(_ByEngineer):
    """Without a reason, it lifts the bar."""

    do: Literal["bar"] = "bar"
    channels: list[Channel] = Field(default_factory=list, max_length=480)
    reason: Bar | None = None
    found_in: Id | None = None  # the incident
    also: dict[Channel, Bar] = Field(default_factory=dict, max_length=480)  # others, where they are not barred yet


class RecordSurvey(_ByEngineer):
    do: Literal["record_survey"] = "record_survey"
    points: list[Point] = Field(max_length=5_000)
    repeats: bool = False  # they add to that day's readings at their points, and do not replace them
    corrects: bool = False  # they replace even those that failed


class ReportDeadSpot(_ByNurse):
    do: Literal["report_dead_spot"] = "report_dead_spot"
    ward: Id
    place: Annotated[Words, Field(min_length=1)]
    text: Words = ""


class RecordPlant(_ByEngineer):
    do: Literal["record_plant"] = "record_plant"
    parts: list[Recorded] = Field(default_factory=list, max_length=2_000)
    fills_in: bool = False  # what they leave empty stays as it was
    remove: list[tuple[Id, Id]] = Field(default_factory=list, max_length=100)  # each by ward and id


class ConfirmDuty(Message):
    roles: ClassVar[tuple[Role, ...]] = ("engineer", "committee")
    do: Literal["confirm_duty"] = "confirm_duty"
    duty: Duty
    text: Prose
    ward: Id | None = None
    on: date | None = None


class RecordDevices(_ByEngineer):
    do: Literal["record_devices"] = "record_devices"
    devices: list[Device] = Field(default_factory=list, max_length=5_000)
    remove: list[tuple[Words, Words]] = Field(default_factory=list, max_length=100)  # each by name and place


class Resume(_ByCentral):
    """Central has started, and was not listening before."""

    do: Literal["resume"] = "resume"
    stopped_at: Moment


class SetClockBack(_ByCentral):
    """Central's clock had been ahead. It read `was` at the moment that is this command's own time."""

    do: Literal["set_clock_back"] = "set_clock_back"
    was: Moment


class Escalated(_ByCentral):
    """The webhook has taken these alarms, at these revisions."""

    do: Literal["escalated"] = "escalated"
    alarms: dict[Id, int]


class PagedCall(_ByCentral):
    do: Literal["paged_call"] = "paged_call"
    incident: Id
    page: Page


class PagedAlarms(_ByCentral):
    do: Literal["paged_alarms"] = "paged_alarms"
    alarms: dict[Id, int]
    page: Page


class KnowProblems(_ByCentral):
    """These standing problems are now those that triage goes by."""

    do: Literal["know_problems"] = "know_problems"
    problems: list[Outline]


ProblemAction = AssignProblem | NoteProblem | RecordRemedy | CloseProblem
IncidentAction = Reply | AddNote | CallEngineer | SeeCall | PagedCall | Close
RegisterAction = (
    Propose | Decide | BarChannels | RecordSurvey | RecordDevices | ReportDeadSpot | RecordPlant | ConfirmDuty
)
Mending = RecordRemedy | CloseProblem  # these change the register too
Action = (
    RegisterAction
    | Acknowledge
    | Shelve
    | Unshelve
    | EndAlarm
    | Nursing
    | IncidentAction
    | ReportDropout
    | Resume
    | SetClockBack
    | Escalated
    | PagedAlarms
    | ProblemAction
    | KnowProblems
)


class Command(Message):
    kind: Literal["command"] = "command"
    id: Id
    at: Moment
    by: Id
    role: Role | Literal["central"]
    action: Annotated[Action, Field(discriminator="do")]


def parse_command(raw: object) -> Command:
    try:
        return Command.model_validate(raw)
    except ValidationError as error:
        raise InputError(explain(error)) from None
