"""The simulated hospital: who lies where, on which channel, and how well they are received there."""

import random
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from gateway.simulator.air import Air, Course, Episode, Harm, Patient, decibels
from gateway.simulator.habits import Habits, spread
from gateway.simulator.sites import clear_channels
from triage.radio.channels import BANDS, CENTRE_HZ, CHANNELS, band
from triage.radio.zones import zone_channels
from triage.site import Site, Ward
from triage.text import InputError, Text

TARGET_CN_DB, AMPLE_CN_DB = 30, 42
UNRECORDED_BRANCHES = 3  # where the site file names none, the rooms still hang on some


class Hospital:
    def __init__(self, site: Site, rng: random.Random, length_s: int, habits: Habits | None = None) -> None:
        self.site, self.rng, self.length_s, self.habits = site, rng, length_s, habits or Habits()
        self.noise = np.random.default_rng(rng.getrandbits(64))
        self.airs: dict[str, Air] = {}
        self.faults: list[Episode] = []  # those that were staged, without ordinary life
        self.registered: dict[int, str] = {}  # each channel's ward
        for ward in site.wards:
            if any(receiver.ward == ward.id for receiver in site.receivers):
                self._fill(ward)
        self.airs = {name: air for name, air in self.airs.items() if air.patients}
        if not self.airs:
            raise InputError(
                Text(
                    "the site file has no ward with both beds and a receiver to simulate",
                    "設定ファイルに、ベッドと受信機の両方がある病棟がありません",
                )
            )

    @property
    def patients(self) -> list[Patient]:
        return [patient for air in self.airs.values() for patient in air.patients]

    def _fill(self, ward: Ward) -> None:
        rng, habits, beds = self.rng, self.habits, list(ward.room_of)
        quiet = {number: habits.floor_dbuv + rng.uniform(-1.5, 1.5) for number in BANDS}
        air = self.airs[ward.id] = Air(ward.id, self.length_s, quiet)
        taken = set(rng.sample(beds, max(round(len(beds) * habits.occupancy), min(len(beds), 2))))
        channels = iter([channel for channel in self._channels(ward) if channel not in self.registered])
        rooms_db = {room.id: rng.gauss(habits.usual_cn_db, habits.between_rooms_db) for room in ward.rooms}
        for bed, channel in zip([bed for bed in beds if bed in taken], channels, strict=False):
            self.add(ward.id, bed, channel, rng.gauss(rooms_db[ward.room_of[bed].id], habits.between_beds_db))
        air.spare = [channel for _, channel in zip(range(6), channels, strict=False)][::-1]  # taken from the end
        self.registered |= dict.fromkeys(air.spare, ward.id)

    def _channels(self, ward: Ward) -> Iterable[int]:
        listed = [t.channel for t in self.site.transmitters if t.ward == ward.id]
        if self.habits.plan == "zones":
            return dict.fromkeys([*listed, *clear_channels(ward.zone or 1), *CHANNELS["A"]])
        if self.habits.plan == "crowded":
            bands = self.rng.sample(list(BANDS), self.rng.randint(2, 4))
            pool = [channel for channel in CHANNELS["A"] if band(channel) in bands]
        else:
            pool = list(zone_channels("A", ward.zone or 1)) + self.rng.sample(CHANNELS["A"], self.rng.randint(6, 40))
        return dict.fromkeys([*listed, *self.rng.sample(pool, len(pool)), *CHANNELS["A"]])

    def add(self, ward: str, bed: str, channel: int, cn_db: float, since_s: int = 0) -> Patient:
        rooms = self.site.ward[ward].rooms
        room = self.site.ward[ward].room_of[bed]
        branch = room.antenna or f"unrecorded {rooms.index(room) * UNRECORDED_BRANCHES // len(rooms)}"
        patient = Patient(ward, bed, room.id, branch, channel, cn_db, np.zeros(0), since_s)
        self._settle(patient)
        self.airs[ward].patients.append(patient)
        self.registered.setdefault(channel, ward)
        return patient

    def _settle(self, patient: Patient) -> None:
        """A level wanders all the time, and steps as its patient turns. A bed may be poor of itself."""
        habits, length_s = self.habits, self.length_s
        patient.loss_db = self.wobble(length_s, habits.wander_db, 40) + self.wobble(length_s, habits.wander_db / 2, 3)
        turns = np.cumsum(self.noise.random(length_s) < 1 / spread(self.rng, 400, 3_000), dtype=np.int64)
        posture_db = self.noise.normal(0, habits.posture_db, turns[-1] + 1)[turns]
        episode = Episode("body_shielding", "posture", patient.ward, 0, length_s, [patient])
        self.airs[patient.ward].weaken(episode, patient, 0, posture_db)
        nulls = Episode("fading", "multipath", patient.ward, 0, length_s, [patient])
        direct_db, drift_s = self.rng.gauss(habits.direct_db, 2), spread(self.rng, 20, 1_200)
        self.airs[patient.ward].weaken(nulls, patient, 0, self.multipath(length_s, direct_db, drift_s, turns))
        if patient.cn_db < TARGET_CN_DB:
            poor = Episode("weak_coverage", "poor_bed", patient.ward, 0, length_s, [patient])
            patient.harms.append(Harm(poor, 0, np.full(length_s, AMPLE_CN_DB - patient.cn_db)))

    def wobble(self, length_s: int, deviation_db: float, period_s: float) -> Course:
        knots = self.noise.normal(0, 1.2 * deviation_db, int(length_s / period_s) + 2)
        return np.interp(np.arange(length_s) / period_s, np.arange(len(knots)), knots)

    def multipath(self, length_s: int, direct_db: float, drift_s: float, turns: NDArray[np.int64] | int = 0) -> Course:
        """Rician fading, as a loss. The reflections drift as a still patient breathes, and jump with each turn."""
        way = np.arange(length_s) / drift_s + 2 * turns
        knots = self.noise.normal(0, 0.85, (2, int(way[-1]) + 2))
        real, imaginary = (np.interp(way, np.arange(len(part)), part) for part in knots)
        direct = 10 ** (direct_db / 10)
        return -decibels(((direct**0.5 + real) ** 2 + imaginary**2 + 0.001) / (direct + 1))

    def free_channel(self, choices: Iterable[int]) -> int:
        if not (free := [channel for channel in choices if channel in CENTRE_HZ and channel not in self.registered]):
            raise InputError(
                Text("no free channel is left to stage that fault on", "その障害を模擬できる空きチャネルがありません")
            )
        return self.rng.choice(free)

    def carry_on(self) -> None:
        """Another stretch of the same length begins, with the patients who are still there and nothing wrong."""
        self.faults = []
        for name, air in self.airs.items():
            staying = [replace(p, since_s=-1, harms=[], busy=[]) for p in air.patients if p.until_s >= self.length_s]
            self.airs[name] = Air(name, self.length_s, air.quiet_dbuv, air.spare, staying)
            for patient in staying:
                self._settle(patient)
