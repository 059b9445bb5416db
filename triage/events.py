"""What gateways send. Unknown fields are ignored here and kept in the stored original."""

from datetime import datetime
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from triage.settings import ConditionKind
from triage.site import Site
from triage.text import InputError, Text, explain, printable

MAX_TEXT = 200


def _tidy(words: str) -> str:
    # Cut and cleaned, not refused: an odd text must not cost an alarm.
    return printable(words[:MAX_TEXT]).strip()


def _plausible(moment: datetime) -> datetime:
    if not 1900 <= moment.year < 3000:
        raise InputError(Text("the year must be from 1900 to 2999", "年は1900〜2999にしてください"))
    return moment


Words = Annotated[str, AfterValidator(_tidy)]
Id = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f\x7f-\x9f]*$")]
Moment = Annotated[datetime, AfterValidator(_plausible)]
Channel = Annotated[int, Field(ge=1, le=99_999)]
# The monitor speaks of the bed; it also has a heart rate for it; it has stopped speaking of it.
BedNews = Literal["listed", "heard", "missing"]
Decibels = Annotated[float, Field(ge=-300, le=300, allow_inf_nan=False)]


class Message(BaseModel):
    model_config = ConfigDict(coerce_numbers_to_str=True)


def _or_nothing(value: object, validate: ValidatorFunctionWrapHandler) -> object:
    # A gateway may have long used this name for a field of its own, which is then ignored like any other.
    try:
        return validate(value)
    except ValidationError:
        return None


class Order(Message):
    """The event's place among its receiver's events, whatever their stamps say."""

    series: Id
    number: int = Field(ge=0, lt=2**53)
    seen_at: Moment | None = Field(
        default=None, description="By the gateway's clock. It dates the event instead of `at`"
    )


class _Event(Message):
    id: Id
    at: Moment
    receiver: Id
    order: Annotated[Order | None, WrapValidator(_or_nothing)] = None


class Subject(Message):
    channel: Channel | None = None
    bed: Words | None = None

    @model_validator(mode="after")
    def _named(self) -> Self:
        if self.channel is None and not self.bed and getattr(self, "kind", None) != "other":
            raise InputError(Text("channel or bed: one of them is required", "channel と bed のどちらかが必要です"))
        return self


class Active(Subject):
    kind: ConditionKind
    code: Words | None = None
    text: Words | None = None
    id_type: Literal["channel", "group"] | None = None


class ConditionEvent(Active, _Event):
    """A technical condition starts or ends."""

    state: Literal["start", "end"]


class Levels(_Event):
    """What a spectrum view shows. Uncalibrated, and either part may be partial."""

    kind: Literal["levels"]
    level_dbuv: dict[Channel, Decibels] = Field(default_factory=dict, max_length=1_000)
    noise_dbuv: dict[Annotated[int, Field(ge=1, le=6)], Decibels] = Field(default_factory=dict)
    analyser: Words | None = None

    @property
    def instrument(self) -> str:
        return f"analyser {self.analyser}" if self.analyser else f"monitor {self.receiver}"


class PartialList(Message):
    """Every condition that holds now on these beds, from a gateway that cannot vouch for the others."""

    beds: list[Words] = Field(max_length=5_000)
    active: list[Active] = Field(max_length=5_000)


class Heartbeat(_Event):
    """A sign of life. `active`, when given, is every condition that holds now."""

    kind: Literal["heartbeat"]
    active: list[Active] | None = Field(default=None, max_length=5_000)
    partial: Annotated[PartialList | None, WrapValidator(_or_nothing)] = None
    beds: Annotated[dict[Words, BedNews] | None, Field(max_length=5_000), WrapValidator(_or_nothing)] = None


class Admit(Subject, _Event):
    """Monitoring begins, or the patient moves bed within the ward."""

    kind: Literal["admit"]
    patient: Words | None = None


class Away(Subject, _Event):
    """The patient is off the ward with the transmitter off."""

    kind: Literal["away"]
    until: Moment


class Care(Subject, _Event):
    """Monitoring ends, the patient is back, or the battery was changed."""

    kind: Literal["discharge", "back", "battery_changed"]


Event = ConditionEvent | Levels | Heartbeat | Admit | Away | Care
EVENT: TypeAdapter[Event] = TypeAdapter(Annotated[Event, Field(discriminator="kind")])
_validate = EVENT.validator.validate_python


def parse_event(raw: object, site: Site) -> Event:
    if not isinstance(raw, dict):
        raise InputError(Text("an event must be a JSON object", "イベントはJSONオブジェクトにしてください"))
    try:
        event: Event = _validate(raw)
    except ValidationError as error:
        raise InputError(explain(error, skip=1)) from None
    if event.receiver not in site.receiver:
        raise InputError(
            Text("receiver: {receiver!r} is not in the site file", "receiver:「{receiver}」は設定ファイルにありません")(
                receiver=event.receiver
            )
        )
    return event
