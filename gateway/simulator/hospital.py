"""The simulated hospital's site, patients and monitors."""

import math
import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from gateway.simulator import air as radio
from gateway.simulator.air import Air, Patient
from gateway.spool import Raw
from triage.radio.channels import CHANNELS, LICENSED, TELECONTROL_BAND, band
from triage.radio.zones import zone_channels
from triage.site import Site
from triage.text import InputError
from triage.times import iso

LOST_CN_DB, RAGGED_CN_DB = 14, 18
HEARTBEAT_S = 5


def _clear_channels(zone: int) -> list[int]:
    listed = zone_channels("A", zone)
    usable = [
        c for c, conditional in listed.items() if not (conditional or c in LICENSED or band(c) == TELECONTROL_BAND)
    ]
    return sorted(usable, key=lambda channel: (-band(channel), channel))


def site_toml() -> str:
    """Two wards of eight rooms, each on two antenna branches."""
    lines = ['[site]\nid = "demo"\nname = "模擬病院 (simulated)"\ntimezone = "Asia/Tokyo"']
    for ward, name, zone, floor, year in (("5N", "5階北", 2, 5, 2012), ("4S", "4階南", 4, 4, 2021)):
        rooms = "".join(
            f'  {{ id = "{floor}0{n}", beds = ["{floor}0{n}-1", "{floor}0{n}-2"], '
            f'antenna = "{"east" if n <= 4 else "west"}" }},\n'
            for n in range(1, 9)
        )
        antennas = ", ".join(f'{{ id = "{side}", type = "whip", installed = {year} }}' for side in ("east", "west"))
        lines.append(
            f'[[wards]]\nid = "{ward}"\nname = "{name}"\nzone = {zone}\nfloor = {floor}\n'
            f"antennas = [{antennas}]\nrooms = [\n{rooms}]"
        )
        lines.append(f'[[receivers]]\nid = "rx-{ward.lower()}"\nward = "{ward}"')
        lines += [f'[[transmitters]]\nchannel = {c}\nclass = "A"\nward = "{ward}"' for c in _clear_channels(zone)[:18]]
    return "\n\n".join(lines) + "\n"


@dataclass
class Fault:
    """What was put in. `act` changes a ward's air, given the seconds since the start."""

    cause: str
    ward: str
    patients: list[Patient]
    start_s: int
    end_s: int
    act: Callable[[str, Air, int], None]


@dataclass
class Hospital:
    site: Site
    rng: random.Random
    patients: list[Patient] = field(default_factory=list)
    spare: dict[str, list[int]] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    _reported: dict[str, set[tuple[str, int, str]]] = field(default_factory=dict)
    _passing: dict[tuple[str, int], int] = field(default_factory=dict)
    _calm_from: float = math.inf  # a fade cut off by the end of a log would look like a lasting loss

    def __post_init__(self) -> None:
        taken: set[int] = set()
        for ward in self.site.wards:
            if not any(receiver.ward == ward.id for receiver in self.site.receivers):
                continue
            registered = [t.channel for t in self.site.transmitters if t.ward == ward.id]
            channels = list(dict.fromkeys([*registered, *_clear_channels(ward.zone or 1), *CHANNELS["A"]]))
            channels = [channel for channel in channels if channel not in taken]
            beds = list(ward.room_of)
            empty = set(self.rng.sample(beds, len(beds) // 8))
            for bed, channel in zip([bed for bed in beds if bed not in empty], channels, strict=False):
                room = ward.room_of[bed]
                self.patients.append(Patient(ward.id, bed, room.id, room.antenna, channel, self.rng.uniform(3, 6.5)))
                taken.add(channel)
            self.spare[ward.id] = [channel for channel in channels if channel not in taken][:3]
            taken.update(self.spare[ward.id])
        if not self.patients:
            raise InputError("the site file has no ward with both beds and a receiver to simulate")

    def run(self, start: float, length_s: int | None, levels_s: int, tag: str, step_s: int = 1) -> Iterator[list[Raw]]:
        """Each step's events. `levels_s` is the interval of levels, or 0 for monitors that give none."""
        receivers = {receiver.ward: receiver.id for receiver in reversed(self.site.receivers)}
        calibration = {ward: self.rng.uniform(-4, 4) for ward in self.spare}
        second = count = 0
        self._calm_from = math.inf if length_s is None else length_s - 5
        while length_s is None or second <= length_s:
            events = []
            self.faults = [fault for fault in self.faults if length_s is not None or fault.end_s + 60 > second]
            for ward in self.spare:
                for fields in self._report(ward, second, levels_s, calibration[ward]):
                    count += 1
                    at = iso(start + second, self.site.zone)
                    events.append({"id": f"{tag}-{count}", "at": at, "receiver": receivers[ward], **fields})
            yield events
            second += step_s

    def _report(self, ward: str, second: int, levels_s: int, calibration_db: float) -> Iterator[Raw]:
        air, patients = Air(), [patient for patient in self.patients if patient.ward == ward]
        if second == 0:
            air.actions += [("admit", patient) for patient in patients if patient.admitted]
        for fault in self.faults:
            fault.act(ward, air, second - fault.start_s)
        for kind, patient in air.actions:
            patient.admitted = kind != "discharge"
            yield {"kind": kind, "channel": patient.channel} | ({"bed": patient.bed} if kind == "admit" else {})
        patients = [patient for patient in patients if patient.admitted]
        for patient in patients:
            self._live(patient, air, second)
        if air.monitor_down:
            return
        carriers = {patient.channel: radio.carrier_dbuv(patient, air) for patient in patients}
        floors = radio.floors_dbuv(air)
        heard = {c: radio.receive(c, carriers, air, floors) for c in (*carriers, *self.spare[ward])}
        holding = set(air.conditions)
        for channel in carriers:
            if (cn_db := heard[channel][1]) < RAGGED_CN_DB:
                holding.add(("signal_loss" if cn_db < LOST_CN_DB else "spikes", channel, ""))
        before, self._reported[ward] = self._reported.get(ward, set()), holding
        for state, changed in (("end", before - holding), ("start", holding - before)):
            for kind, channel, id_type in sorted(changed):
                yield {"kind": kind, "channel": channel, "state": state} | ({"id_type": id_type} if id_type else {})
        if levels_s and second % levels_s == 0:
            yield {
                "kind": "levels",
                "level_dbuv": {str(c): self._meter(level, calibration_db) for c, (level, _) in heard.items()},
                "noise_dbuv": {str(number): self._meter(floor, calibration_db) for number, floor in floors.items()},
            }
        if second % HEARTBEAT_S == 0:
            yield {"kind": "heartbeat", "active": [{"kind": kind, "channel": c} for kind, c, _ in sorted(holding)]}

    def _meter(self, level_dbuv: float, calibration_db: float) -> int:
        return math.floor(level_dbuv + calibration_db + self.rng.gauss(0.5, 0.7))

    def _live(self, patient: Patient, air: Air, second: int) -> None:
        """Ordinary life: a wandering level, and now and then a fade or an electrode flicker of a second or two."""
        radio.breathe(patient, self.rng)
        if self.rng.random() < 1 / 2_000 and second < self._calm_from:
            self._passing[self.rng.choice(("fade", "electrode_off")), patient.channel] = second + self.rng.randint(1, 3)
        if second < self._passing.get(("fade", patient.channel), 0):
            air.loss_db[patient.channel] += 36
        if second < self._passing.get(("electrode_off", patient.channel), 0):
            air.conditions.add(("electrode_off", patient.channel, ""))
