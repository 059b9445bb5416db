"""One ward's link budget, second by second, in dBµV at the receiver's input."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from triage.causes import Cause
from triage.radio.channels import band

Course = NDArray[np.float64]  # a value for each second
OFF_DB = 200  # the loss that stands for a transmitter that is off
LEAK_DBC = -40
MUCH_DB = 10


@dataclass(eq=False)
class Episode:
    cause: Cause
    name: str
    ward: str
    start_s: int
    end_s: int
    patients: list["Patient"] = field(default_factory=list)
    in_room: bool = True  # where a nurse would find the patient


class Harm(NamedTuple):
    episode: Episode
    start_s: int
    db: Course


@dataclass(eq=False)
class Patient:
    ward: str
    bed: str
    room: str
    branch: str | None
    channel: int  # what the monitor is set to
    cn_db: float  # lying quietly in that bed
    loss_db: Course
    since_s: int = 0  # when the monitor admits them, and when it discharges them
    until_s: int = 10**9
    moves: list[tuple[int, str]] = field(default_factory=list)
    harms: list[Harm] = field(default_factory=list)
    busy: list[tuple[int, int]] = field(default_factory=list)

    def bed_at(self, second: int) -> str:
        return next((bed for at, bed in reversed(self.moves) if at <= second), self.bed)

    def is_here(self, second: int) -> bool:
        return self.since_s <= max(second, 0) < self.until_s

    def is_free(self, start_s: int, end_s: int) -> bool:
        return self.is_here(start_s) and all(end <= start_s or end_s <= start for start, end in self.busy)


class Unwanted(NamedTuple):
    """A signal or a noise. With no `channels` it lifts the floor of its `bands`."""

    episode: Episode
    start_s: int
    level_dbuv: Course
    channels: Collection[int] = ()
    bands: Collection[int] = ()
    waveform: bool = False  # another telemetry transmitter, which an idle tuner would show


class Stated(NamedTuple):
    """A condition that the monitor learns from the transmitter or from itself, not from the margin."""

    kind: str
    patient: Patient | None
    start_s: int
    end_s: int
    id_type: str | None = None


class Action(NamedTuple):
    second: int
    kind: str
    patient: Patient
    lasts_s: int = 0  # of an absence


def overlay(whole: Course, start_s: int, part: Course) -> tuple[Course, Course]:
    """Views of both, where `part`, laid on `whole` from `start_s`, overlaps it."""
    first, last = max(start_s, 0), min(start_s + len(part), len(whole))
    last = max(first, last)
    return whole[first:last], part[first - start_s : last - start_s]


def power(level_db: Course | float) -> Course:
    watts: Course = np.power(10, np.asarray(level_db) / 10)
    return watts


def decibels(watts: Course) -> Course:
    return 10 * np.log10(watts)


@dataclass
class Air:
    ward: str
    length_s: int
    quiet_dbuv: dict[int, float]  # each band's floor
    spare: list[int] = field(default_factory=list)  # channels that the monitor lists and nobody wears
    patients: list[Patient] = field(default_factory=list)
    unwanted: list[Unwanted] = field(default_factory=list)
    stated: list[Stated] = field(default_factory=list)
    actions: list[Action] = field(default_factory=list)
    silences: list[tuple[int, int]] = field(default_factory=list)

    def weaken(self, episode: Episode, patient: Patient, start_s: int, loss_db: Course) -> None:
        there, part = overlay(patient.loss_db, start_s, loss_db)
        there += part
        patient.harms.append(Harm(episode, start_s, loss_db))

    def carrier_dbuv(self, patient: Patient) -> Course:
        return self.quiet_dbuv[band(patient.channel)] + patient.cn_db - patient.loss_db

    def floor(self, number: int) -> Course:
        """As power."""
        quiet = np.full(self.length_s, power(self.quiet_dbuv[number]))
        return self._with(quiet, [source for source in self.unwanted if number in source.bands])

    def background(self, channel: int) -> Course:
        """All that is on a channel but our own carrier, as power."""
        return self._with(self.floor(band(channel)), [each for each in self.unwanted if channel in each.channels])

    def _with(self, total: Course, sources: list[Unwanted]) -> Course:
        for source in sources:
            there, part = overlay(total, source.start_s, source.level_dbuv)
            there += power(part)
        return total

    def blame(self, patient: Patient, start_s: int, end_s: int) -> Episode | None:
        """The episode that took most from the patient's margin in those seconds."""
        quiet, harms = self.quiet_dbuv[band(patient.channel)], list(patient.harms)
        for source in self.unwanted:
            if patient.channel in source.channels or band(patient.channel) in source.bands:
                harms.append(Harm(source.episode, source.start_s, source.level_dbuv - quiet))
        taken: dict[Episode, float] = defaultdict(float)
        for episode, at, harm_db in harms:
            if at < end_s and start_s < at + len(harm_db):
                taken[episode] += float(harm_db[max(start_s - at, 0) : end_s - at].clip(0).sum())
        # The margin is there to bear reflections, so whatever has taken much of it is to blame for their dips too.
        others = {e: db for e, db in taken.items() if e.cause != "fading" and db >= MUCH_DB * (end_s - start_s)}
        taken = others or taken
        return max(taken, key=taken.__getitem__, default=None)
