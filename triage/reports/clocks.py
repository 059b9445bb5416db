"""Senders' clocks and order: when each word was said, and which of two came later."""

from dataclasses import dataclass, field

from triage.events import Event

RIGHT_S = 5  # a clock this close to central's is right
STEADY_S = 10  # a lag that stays the same for this long is a slow clock; a backlog's lag shrinks
LONG_OVER_S = 60  # a word older than this comes out of a backlog
HOLD_S = 2  # how long an old word waits for what may be right behind it in the backlog
KEPT_DOUBTS = 100
NUMBERED = "#"  # begins the name of a series of numbers


@dataclass(slots=True)
class Word:
    """When, and in what place of its sender's order, one event was said."""

    origin: str  # the event's id
    series: str  # the sender's numbering or, without numbers, the stretch in which its clock was not set back
    position: float  # within the series
    stamp: float  # on the sender's clock
    at: float  # on central's clock
    heard_at: float

    @property
    def numbered(self) -> bool:
        return self.series.startswith(NUMBERED)

    def lead_over(self, other: "Word") -> float:
        """Positive if this was said later than the other, and zero if that cannot be told."""
        return self.position - other.position if self.series == other.series else self.at - other.at

    def seconds_until(self, end: "Word") -> float:
        """By the sender's own stamps, unless its clock was set back in between."""
        return max(end.stamp - self.stamp, end.at - self.heard_at) if end.stamp >= self.stamp else end.at - self.at


@dataclass(slots=True)
class Doubt:
    """An event that seemed overtaken by a later one. It was not, if its sender's clock had been set back."""

    event: Event
    heard_at: float


@dataclass(slots=True)
class WrongClock:
    lag_s: float
    lag_since: float
    skew_s: float = 0  # what is added to its stamps
    doubts: list[Doubt] = field(default_factory=list)  # those that came with the present lag

    def learn(self, lag_s: float, now: float, *, may_be_resent: bool) -> None:
        """Events that are sent again after the same wait look just like a slow clock, so they prove none."""
        if abs(lag_s - self.lag_s) > RIGHT_S / 2:
            self.lag_s, self.lag_since, self.doubts = lag_s, now, []
        if lag_s < self.skew_s or (now - self.lag_since >= STEADY_S and not may_be_resent):
            self.skew_s = lag_s


def due_after(at: float, delay_s: float, now: float) -> float:
    """A deadline that follows from a word. In a backlog, the word that calls it off may be right behind."""
    return max(at + delay_s, now + HOLD_S) if now - at > LONG_OVER_S else at + delay_s
