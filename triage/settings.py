"""What a site may tune. Every default has its reason beside it, and the docs are generated from here."""

from datetime import time
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, HttpUrl, field_validator, model_validator

from triage.text import InputError, Language, Text, printable

Priority = Literal["low", "medium", "high"]
ConditionKind = Literal[
    "signal_loss", "spikes", "battery_low", "battery_empty", "electrode_off",
    "artifact", "probe_off", "unexpected_signal", "id_mismatch", "other",
]  # fmt: skip
AlarmKind = Literal[ConditionKind, "receiver_silent"]
RECEPTION: tuple[AlarmKind, ...] = ("signal_loss", "spikes")
BATTERY: tuple[AlarmKind, ...] = ("battery_low", "battery_empty")
FOREIGN: tuple[AlarmKind, ...] = ("id_mismatch", "unexpected_signal")
UNWATCHED: tuple[AlarmKind, ...] = ("signal_loss", "electrode_off", "receiver_silent")  # no waveform reaches anyone
# A monitor can know of these only from a transmitter that it hears.
FROM_THE_TRANSMITTER: tuple[AlarmKind, ...] = (*BATTERY, "electrode_off", "artifact", "probe_off")
Positive = Annotated[float, Field(gt=0, le=86_400)]


def _plain(name: str) -> str:
    if printable(name) != name:
        raise InputError(Text("must not hold control characters", "制御文字は使えません"))
    return name


Name = Annotated[str, Field(min_length=1, max_length=100), AfterValidator(_plain)]


class Section(BaseModel):
    # A misspelt setting must not fall back to its default unnoticed.
    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True, allow_inf_nan=False)


class Policy(Section):
    delay_s: float = Field(ge=0, le=600)
    priority: Priority
    high_after_s: Positive | None = None


_POLICIES: dict[AlarmKind, Policy] = {
    "signal_loss": Policy(delay_s=10, priority="medium", high_after_s=120),
    "electrode_off": Policy(delay_s=10, priority="medium", high_after_s=300),
    "spikes": Policy(delay_s=10, priority="low"),
    "artifact": Policy(delay_s=10, priority="low"),
    "probe_off": Policy(delay_s=10, priority="low"),
    "other": Policy(delay_s=10, priority="low"),
    "battery_low": Policy(delay_s=0, priority="medium"),
    "unexpected_signal": Policy(delay_s=0, priority="medium"),
    "battery_empty": Policy(delay_s=0, priority="high"),
    "id_mismatch": Policy(delay_s=0, priority="high"),
    "receiver_silent": Policy(delay_s=0, priority="high"),
}


class AlarmSettings(Section):
    kinds: dict[AlarmKind, Policy] = Field(default_factory=lambda: dict(_POLICIES))
    away_max_s: Positive = Field(
        default=14_400, description="Longest absence: an examination fits, a forgotten patient not"
    )
    remind_after_s: Positive = Field(
        default=300,
        description="An acknowledgement means “I am going”: time to get there, before a forgotten loss sounds again",
    )
    shelve_max_s: Positive = Field(default=3_600, description="Longest shelve, so that none outlives a handover")
    switch_on_s: Positive = Field(default=20, description="Time to switch on after `back` or `battery_changed`")
    battery_memory_s: Positive = Field(
        default=120, description="A loss this soon after a warning ended is still the battery"
    )
    battery_life_h: Positive = Field(default=72, description="Hours until the battery round lists a transmitter as due")
    flutter_spells: int = Field(
        default=3, ge=2, le=20, description="Short spells that together raise one `spikes` alarm"
    )
    flutter_window_s: Positive = Field(default=300, description="The time within which those spells count")
    flutter_quiet_s: Positive = Field(default=60, description="Quiet that ends that alarm")
    audio_pause_s: Positive = Field(default=120, description="Length of an audio pause")

    @field_validator("kinds", mode="before")
    @classmethod
    def _over_defaults(cls, given: object) -> object:
        if not isinstance(given, dict):
            return given
        merged: dict[str, object] = {kind: policy for kind, policy in _POLICIES.items()}  # noqa: C416
        for kind, change in given.items():
            known = kind in _POLICIES and isinstance(change, dict)
            merged[kind] = _POLICIES[kind].model_dump() | change if known else change
        return merged


# The weights have taken these keys' place. A site file may still give them.
RETIRED = (
    "change_db", "floor_rise_db", "adjacent_db", "strong_cn_db", "strong_excess_db", "onset_spread_s", "brief_s",
    "steady_s", "sudden_s", "straggler_s",
)  # fmt: skip


class Thresholds(Section):
    limit_cn_db: Positive = Field(default=15, description="Reception fails below about this C/N")
    target_cn_db: Positive = Field(
        default=30, description="The design target: the limit, and 15 dB for body and movement"
    )
    gone_cn_db: Positive = Field(default=5, description="Within this of the floor, no carrier can be told from noise")
    in_step_s: Positive = Field(default=3, description="Spells that start this close together are in step")
    ward_share: float = Field(
        default=0.5, gt=0, le=1, description="Share of monitored channels that makes a fault ward-wide"
    )
    branch_share: float = Field(default=0.6, gt=0, le=1, description="The same for one antenna branch")
    passing_s: Positive = Field(default=4, description="Shorter spells are the passing fades of any ward")
    admission_s: Positive = Field(
        default=15, description="A loss this soon after admission means nothing was ever received"
    )
    stray_s: Positive = Field(default=300, description="A transmitter is switched on within this of its admission")
    rejoin_s: Positive = Field(default=300, description="The same trouble within this rejoins its incident")

    @model_validator(mode="before")
    @classmethod
    def _without_retired(cls, given: object) -> object:
        return {key: value for key, value in given.items() if key not in RETIRED} if isinstance(given, dict) else given

    @property
    def carrier_cn_db(self) -> float:
        """Above this C/N something is on the air, allowing for a meter's scatter."""
        return 2 * self.gone_cn_db


class Escalation(Section):
    url: HttpUrl
    after_s: float = Field(default=120, ge=0, le=86_400, description="How long a high alarm may stay unacknowledged")


class PagingStep(Section):
    name: Name
    # Apprise's addresses hold secrets, so they are left out of every copy that is stored.
    urls: list[str] = Field(default_factory=list, exclude=True, repr=False)
    phs: Name | None = None
    wait_s: float = Field(default=300, ge=1, le=86_400)
    only: Literal["calls", "alarms"] | None = None


class Paging(Section):
    phs: Name | None = None  # the engineer's
    language: Language = "ja"
    alarms_after_s: float = Field(default=120, ge=0, le=86_400)
    steps: list[PagingStep] = Field(default_factory=list, max_length=10)
    last_resort: PagingStep | None = None

    def steps_for(self, what: Literal["calls", "alarms"]) -> list[PagingStep]:
        return [step for step in (*self.steps, self.last_resort) if step and step.only in (None, what)]


class Shift(Section):
    name: Name
    starts: time


class Retention(Section):
    levels_days: Positive = Field(default=7, description="Raw levels and plain heartbeats are kept this long")
