"""The link budget: from a 1 mW transmitter on a patient to the receiver's input, in dBµV."""

import math
import random
from collections import Counter
from dataclasses import dataclass, field

from triage.radio.channels import BANDS, band, mixing_pairs

TRANSMITTER_DBUV = 107  # 1 mW into 50 Ω
LEAD_GAIN_DB = -14  # the ECG lead is a poor aerial
LOSS_AT_1M_DB = 25  # free space at 430 MHz
LOSS_EXPONENT = 2.8  # indoors
CABLE_DB = 18  # cable and combiner
BOOSTER_DB = 24
RECEIVER_NOISE_DBUV = 5
LEAK_DBC = -40
DISTORTION_DBUV = 80  # amplifiers make products above this
SATURATION_DBUV = 95  # and a stronger signal than this squashes every other


@dataclass
class Patient:
    ward: str
    bed: str
    room: str
    branch: str | None
    channel: int  # what the monitor is set to
    distance_m: float
    body_db: float = 0
    admitted: bool = True


@dataclass
class Air:
    """One second in one ward. Faults change it from its healthy defaults."""

    loss_db: Counter[int] = field(default_factory=Counter)  # by channel, beyond the ordinary path
    distance_m: dict[int, float] = field(default_factory=dict)
    off: set[int] = field(default_factory=set)
    booster_db: dict[str | None, float] = field(default_factory=dict)  # by branch
    noise_dbuv: float = -math.inf
    foreign_dbuv: dict[int, float] = field(default_factory=dict)  # others' signals, by channel
    strong_station_dbuv: float = -math.inf
    conditions: set[tuple[str, int, str]] = field(default_factory=set)  # kind, channel and ID type
    monitor_down: bool = False
    actions: list[tuple[str, Patient]] = field(default_factory=list)


def power_sum(*levels_db: float) -> float:
    return 10 * math.log10(sum(10 ** (level / 10) for level in levels_db))


def carrier_dbuv(patient: Patient, air: Air) -> float:
    if patient.channel in air.off:
        return -math.inf
    distance_m = air.distance_m.get(patient.channel, patient.distance_m)
    path_db = LOSS_AT_1M_DB + 10 * LOSS_EXPONENT * math.log10(distance_m)
    gain_db = LEAD_GAIN_DB + air.booster_db.get(patient.branch, BOOSTER_DB) - CABLE_DB
    squash_db = max(0, air.strong_station_dbuv - SATURATION_DBUV)
    return TRANSMITTER_DBUV + gain_db - path_db - 6 - patient.body_db - air.loss_db[patient.channel] - squash_db


def breathe(patient: Patient, rng: random.Random) -> None:
    """Body loss wanders by a few dB as the patient moves."""
    patient.body_db = 0.97 * patient.body_db + rng.gauss(0, 0.55)


def floors_dbuv(air: Air) -> dict[int, float]:
    return {number: power_sum(RECEIVER_NOISE_DBUV + number % 3, air.noise_dbuv - number / 2) for number in BANDS}


def receive(channel: int, carriers: dict[int, float], air: Air, floors: dict[int, float]) -> tuple[float, float]:
    """The level that a meter shows on a channel, and our carrier's margin over everything else on it."""
    unwanted = [floors[band(channel)], air.foreign_dbuv.get(channel, -math.inf)]
    unwanted += [carriers.get(neighbour, -math.inf) + LEAK_DBC for neighbour in (channel - 1, channel + 1)]
    if len(strong := [other for other, level in carriers.items() if level > DISTORTION_DBUV - 6]) > 1:
        # A third-order product grows 3 dB for each dB of its parents.
        unwanted += [2 * carriers[a] + carriers[b] - 2.7 * DISTORTION_DBUV for a, b in mixing_pairs(channel, strong)]
    wanted, rest = carriers.get(channel, -math.inf), power_sum(*unwanted)
    return power_sum(wanted, rest), wanted - rest
