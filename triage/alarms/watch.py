"""What is remembered of one subject in order to alarm for it, and what is handed on to the later stages."""

from dataclasses import dataclass, field
from typing import Literal

from triage.records import Alarm
from triage.reports.standing import Report
from triage.settings import BATTERY, AlarmKind

KEPT_SPELLS = 30
RALLY_S, RALLIES = 60, 3
SHORT_SPELLS = "flutter"  # the slot of the `spikes` condition that short spells add up to; alarms' ids derive from it


@dataclass(slots=True, eq=False)
class Condition:
    kind: AlarmKind
    slot: str
    since: float
    origin: str  # what started it; its alarm's id is derived from this
    heard_at: float
    cites: list[Report] = field(default_factory=list)
    alarm: Alarm | None = None
    inferred: bool = False  # it began as our own conclusion, though it may since have come to cite a report
    left_beds: tuple[tuple[str, float], ...] = ()  # and when, while its alarm waited for the rest of a backlog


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
    first_lost_at: float | None = None  # when `signal_loss` first began in it,
    last_lost_at: float | None = None  # and when it last ended
    alarmed: bool = False
    alarm_ended_at: float | None = None

    def until(self, now: float) -> float:
        return now if self.end is None else self.end

    def length_s(self, now: float) -> float:
        return self.until(now) - self.start


@dataclass(slots=True)
class Check:
    """A signal should be there soon after an admission, a return or a battery change."""

    since: float
    insists: bool  # somebody was to switch on, so a loss is then urgent


@dataclass(slots=True, eq=False)
class Watch:
    ward: str
    subject: str
    channel: int | None
    bed: str | None  # where its alarms are shown
    touched_at: float
    conditions: dict[str, Condition] = field(default_factory=dict)  # by slot
    returned: dict[str, Alarm] = field(default_factory=dict)  # by slot: alarms that ended unseen
    spells: list[Spell] = field(default_factory=list)
    check: Check | None = None
    awaited: Literal["switch_on", "overdue"] | None = None  # why the present loss should be over by now
    battery_warned_at: float | None = None  # when the last warning, or the last rally after it, ended
    battery_rallies: int = 0

    def holds(self, *kinds: AlarmKind) -> bool:
        return bool(self.conditions) and any(condition.kind in kinds for condition in self.conditions.values())

    def alarms(self, *kinds: AlarmKind) -> list[Alarm]:
        return [c.alarm for c in self.conditions.values() if c.alarm and (c.kind in kinds or not kinds)]

    @property
    def unreported_loss(self) -> Condition | None:
        loss = self.conditions.get("signal_loss")
        return loss if loss and not loss.cites else None

    @property
    def in_spell(self) -> bool:
        return bool(self.spells) and self.spells[-1].end is None

    def follows_battery_warning(self, loss_at: float, memory_s: float) -> bool:
        warned = self.battery_warned_at is not None and loss_at - self.battery_warned_at <= memory_s
        return warned or self.holds(*BATTERY)

    def battery_warning_ended(self, at: float) -> None:
        """A warning that goes out just as the signal returns from a long loss means a new battery."""
        last = self.spells[-1] if self.spells else None
        renewed = last and last.end is not None and last.length_s(at) >= RALLY_S and at - last.end <= RALLY_S / 2
        self.battery_warned_at, self.battery_rallies = None if renewed else at, 0

    def loss_ended(self, since: float, at: float, memory_s: float) -> None:
        """A dying battery rallies a few times before it goes for good."""
        if not self.holds(*BATTERY):
            self.battery_rallies += 1
            rally = at - since < RALLY_S and self.battery_rallies <= RALLIES
            self.battery_warned_at = at if rally and self.follows_battery_warning(since, memory_s) else None


@dataclass(slots=True)
class Sounded:
    """An alarm was raised, or came out of suppression."""

    watch: Watch
    alarm: Alarm
    at: float
    revision: int
    after_battery_warning: bool


@dataclass(slots=True)
class Quieted:
    """An alarm ended, or was suppressed."""

    watch: Watch
    alarm: Alarm
    at: float


@dataclass(slots=True)
class SpellEdge:
    """A spell began or, if it has its end, ended."""

    watch: Watch
    spell: Spell
    began: bool


@dataclass(slots=True)
class ForeignSignal:
    """A report of another transmitter's ID or waveform began or ended."""

    watch: Watch
    report: Report
    at: float
    began: bool


@dataclass(slots=True)
class LeadsEdge:
    """`electrode_off` began or ended, however briefly it held."""

    watch: Watch
    at: float
    off: bool


@dataclass(slots=True)
class Dropped:
    """Nothing has happened on this watch for long, and it is forgotten."""

    watch: Watch


News = Sounded | Quieted | SpellEdge | ForeignSignal | LeadsEdge | Dropped
