"""One ward's stays and absences."""

from dataclasses import dataclass, field
from typing import Literal

from triage.records import Placement


@dataclass(slots=True)
class Stay:
    placement: Placement  # the bed that it is in now
    admitted_at: float
    battery_fresh_at: float
    patient: str | None = None  # a digest of the reference, to tell when it is someone else
    receivers: list[str] = field(default_factory=list)  # those that have spoken of it
    misplaced: bool = False  # an edit of the site file took its bed away

    @property
    def channel(self) -> int | None:
        return self.placement.channel

    @property
    def bed(self) -> str | None:
        return self.placement.bed


@dataclass(slots=True)
class Absence:
    channel: int | None
    bed: str | None
    since: float
    until: float
    off_air_at: float | None = None  # when its loss began


@dataclass(slots=True)
class BedUse:
    """What monitors have shown of a bed, admission or none."""

    in_use: bool = True  # False once a monitor has itself discharged it: that feed will also say who comes next
    missing: bool = False  # it has dropped out of its feed
    heard_at: float | None = None  # its last heart rate


@dataclass(slots=True)
class StayChange:
    """`returned` is the end of an absence before its time, and `back` a person's word, absence or not."""

    what: Literal["admitted", "moved", "discharged", "away", "returned", "back", "overdue", "battery_changed"]
    ward: str
    subject: str
    at: float
    left: Placement | None = None  # the bed that a move or discharge has freed


@dataclass(slots=True)
class Census:
    stays: dict[str, Stay] = field(default_factory=dict)  # by subject, the latest to take its bed last
    absences: dict[str, Absence] = field(default_factory=dict)
    # By subject: the latest admission, move or discharge, and the latest `away` or `back`. Older words are overtaken.
    placed_at: dict[str, float] = field(default_factory=dict)
    excused_at: dict[str, float] = field(default_factory=dict)
    beds: dict[str, BedUse] = field(default_factory=dict)
    _in_bed: dict[str, list[str]] = field(default_factory=dict)

    def occupant(self, bed: str | None) -> Stay | None:
        """The latest, where a bed has two."""
        subjects = self._in_bed.get(bed) if bed else None
        return self.stays[subjects[-1]] if subjects else None

    def is_in_use(self, bed: str | None) -> bool:
        return bed in self.beds and self.beds[bed or ""].in_use

    def subject(self, channel: int | None, bed: str | None) -> str:
        """Whom a word about this channel, bed or both concerns now."""
        if channel is not None:
            named = str(channel)
            return f"bed {bed}" if bed and named not in self.stays and f"bed {bed}" in self.stays else named
        subjects = self._in_bed.get(bed or "")
        return subjects[-1] if subjects else f"bed {bed}"

    def seat(self, stay: Stay) -> None:
        self.stays[subject := subject_of(stay.channel, stay.bed)] = stay
        if stay.bed:
            self._in_bed.setdefault(stay.bed, []).append(subject)

    def unseat(self, subject: str) -> Stay:
        stay = self.stays.pop(subject)
        if stay.bed:
            self._in_bed[stay.bed].remove(subject)
            if not self._in_bed[stay.bed]:
                del self._in_bed[stay.bed]
        return stay


def subject_of(channel: int | None, bed: str | None) -> str:
    return str(channel) if channel is not None else f"bed {bed}"
