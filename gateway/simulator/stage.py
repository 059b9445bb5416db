"""What a recipe works with: its cast, its time, and the shapes that trouble takes."""

from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeVar

import numpy as np

from gateway.simulator.air import OFF_DB, Course, Episode, Patient, Stated, Unwanted
from gateway.simulator.habits import spread
from gateway.simulator.hospital import Hospital
from triage.causes import Cause
from triage.radio.channels import band
from triage.text import InputError, Text
from triage.times import MINUTE_S

T = TypeVar("T")
Range = tuple[float, float]


class Recipe(NamedTuple):
    cause: Cause
    act: Callable[["Stage"], None]
    lasts_s: Range
    a_day: float = 0  # for each patient, if it is ordinary life
    at_night: float = 1  # that rate by night, against by day


class Stage:
    """A `plain` episode takes the textbook shape: sudden, strong and clean."""

    def __init__(self, hospital: Hospital, episode: Episode, *, plain: bool) -> None:
        self.hospital, self.episode, self.plain = hospital, episode, plain
        self.rng, self.air = hospital.rng, hospital.airs[episode.ward]
        self.start_s, self.end_s = episode.start_s, episode.end_s

    @property
    def length_s(self) -> int:
        return self.end_s - self.start_s

    def vary(self, plain: T, *others: T) -> T:
        return plain if self.plain else self.rng.choice((plain, *others))

    def within(self, plain: Range, wide: Range | None = None) -> float:
        return self.rng.uniform(*(plain if self.plain or wide is None else wide))

    def sometimes(self, share: float) -> bool:
        return not self.plain and self.rng.random() < share

    def some_seconds(self, low: float, high: float) -> int:
        return round(spread(self.rng, low, high))

    def always(self) -> None:
        """It stands from before the log begins until after it ends."""
        self.start_s, self.end_s = self.episode.start_s, self.episode.end_s = 0, self.hospital.length_s

    def free(self) -> list[Patient]:
        if not (free := [p for p in self.air.patients if p.is_free(self.start_s, self.end_s)]):
            raise InputError(
                Text(
                    "ward {ward} has too few patients for that many faults",
                    "病棟 {ward} は患者が少なく、その数の障害を模擬できません",
                )(ward=self.air.ward)
            )
        return free

    def take(self, patient: Patient) -> Patient:
        patient.busy.append((self.start_s - 2 * MINUTE_S, self.end_s + 2 * MINUTE_S))
        self.episode.patients.append(patient)
        return patient

    def one(self) -> Patient:
        return self.take(self.rng.choice(self.free()))

    def patient(self) -> Patient:
        """Whom it happens to."""
        return self.episode.patients[0] if self.episode.patients else self.one()

    def room(self) -> list[Patient]:
        free = self.free()
        shared = [patient for patient in free if sum(other.room == patient.room for other in free) > 1]
        chosen = self.rng.choice(self.vary(shared, free) or free).room
        return self.strike(patient for patient in self.air.patients if patient.room == chosen)

    def branch(self) -> list[Patient]:
        chosen = self.rng.choice(self.air.patients).branch
        return self.strike(patient for patient in self.air.patients if patient.branch == chosen)

    def ward(self) -> list[Patient]:
        return self.strike(self.air.patients)

    def strike(self, patients: Iterable[Patient]) -> list[Patient]:
        """Their own lives go on meanwhile."""
        self.episode.patients = list(patients)
        return self.episode.patients

    def empty_bed(self, ward: str | None = None) -> str:
        patients = self.hospital.airs[ward or self.air.ward].patients
        used = {bed for patient in patients for bed in (patient.bed, *(bed for _, bed in patient.moves))}
        if not (beds := [bed for bed in self.hospital.site.beds_of(ward or self.air.ward) if bed not in used]):
            raise InputError(
                Text(
                    "ward {ward} has no empty bed to stage that fault in",
                    "病棟 {ward} にその障害を模擬できる空床がありません",
                )(ward=self.air.ward)
            )
        return self.rng.choice(beds)

    def retune(self, patient: Patient, choices: Iterable[int]) -> None:
        patient.channel = self.hospital.free_channel(choices)
        self.hospital.registered[patient.channel] = patient.ward

    def steady(self) -> Course:
        return np.ones(self.length_s)

    def ramp(self, up_s: float, down_s: float = 1) -> Course:
        """From 0 to 1 and back."""
        seconds = np.arange(1, self.length_s + 1)
        return np.minimum(seconds / up_s, seconds[::-1] / down_s).clip(0, 1)

    def pulses(self, on_s: Range, off_s: Range) -> Course:
        keyed, at = np.zeros(self.length_s), 0
        while at < self.length_s:
            until = at + self.some_seconds(*on_s)
            keyed[at:until], at = 1, until + self.some_seconds(*off_s)
        return keyed

    def wobble(self, deviation_db: float, period_s: float) -> Course:
        return self.hospital.wobble(self.length_s, deviation_db, period_s)

    def usual_dbuv(self, patient: Patient) -> float:
        return self.air.quiet_dbuv[band(patient.channel)] + patient.cn_db

    def weaken(self, patient: Patient, loss_db: Course) -> None:
        self.air.weaken(self.episode, patient, self.start_s, loss_db)

    def switch_off(self, patient: Patient, after_s: int = 0, for_s: int | None = None) -> None:
        length_s = max(1, self.length_s - after_s if for_s is None else for_s)
        self.air.weaken(self.episode, patient, self.start_s + after_s, np.full(length_s, float(OFF_DB)))

    def transmit(self, channels: Iterable[int], level_dbuv: Course, *, waveform: bool = False) -> None:
        self.air.unwanted.append(Unwanted(self.episode, self.start_s, level_dbuv, set(channels), waveform=waveform))

    def state(self, kind: str, patient: Patient | None, from_s: int, to_s: int, id_type: str | None = None) -> None:
        """The times count from the episode's start."""
        self.air.stated.append(Stated(kind, patient, self.start_s + from_s, self.start_s + to_s, id_type))


def keyed(level_dbuv: Course | float, on: Course) -> Course:
    return np.where(on > 0, level_dbuv, -OFF_DB)
