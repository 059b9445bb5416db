"""One simulated shift from a seed: a drawn hospital, its life and its faults, as three kinds of feed."""

import random
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Literal

from gateway.simulator import monitor
from gateway.simulator.air import Episode, Patient
from gateway.simulator.habits import Habits, spread
from gateway.simulator.hospital import TARGET_CN_DB, Hospital
from gateway.simulator.recipes import RECIPES, stage_fault, stage_life
from gateway.simulator.sites import drawn_site
from gateway.spool import Raw
from triage.causes import Cause
from triage.engine.engine import Engine
from triage.events import parse_event
from triage.radio.register import BARRED_FOR, Barred, Register, Registered
from triage.radio.surveys.points import Point
from triage.text import InputError
from triage.times import HOUR_S, MINUTE_S

Feed = Literal["levels", "alarms", "bare"]  # bare: conditions by bed, with no admissions, as most logs give them
FEEDS: tuple[Feed, ...] = ("levels", "alarms", "bare")
MIDNIGHT = 1_774_969_200  # 2026-04-01 in Japan
LENGTHS_S = (20 * MINUTE_S,) * 5 + (HOUR_S,) * 3 + (4 * HOUR_S,) * 2
MOST_LEVELS, MOST_EVENTS = 1_500, 4_000  # a shift that flickers without end is cut short, since it shows nothing new
# Faults are staged far more often than they happen, and those with many shapes most often.
_SHARED = ("antenna_system", "broadband_noise") * 3 + ("weak_coverage", "fading") * 2 + ("overload", "receiver")
_SINGLE = (
    *("band3_interference", "co_channel_external", "co_channel_internal") * 2, "licensed_station", "intermodulation",
    "adjacent_channel", "wrong_channel", "wrong_channel", "worn_unadmitted", "not_yet_on", "transmitter", "bad_contact",
    "left_off", "battery", "battery_change", "body_shielding", "out_of_range", "null",
)  # fmt: skip


@dataclass
class Shift:
    hospital: Hospital
    ward: str
    start: float
    events: list[Raw]

    @classmethod
    def drawn(cls, seed: str, length_s: int | None = None, *, faulty: bool = True) -> "Shift":
        rng = random.Random(seed)
        site, length_s = drawn_site(rng), length_s or rng.choice(LENGTHS_S)
        hospital, ward, hour = Hospital(site, rng, length_s, Habits.drawn(rng)), site.wards[0].id, rng.uniform(0, 24)
        names = rng.choices(_SINGLE, k=rng.randint(1, 3)) + rng.choices(_SHARED, k=rng.choice((0, 0, 1, 1, 1, 1, 2)))
        for name in names if faulty else ():
            with suppress(InputError):  # a small ward has no room for it
                _stage(hospital, ward, name)
        stage_life(hospital, ward, hour)
        levels_s = rng.choice(
            [each for each in (2, 3, 5, 5, 10, 10, 15, 20, 30, 30, 60) if length_s / each <= MOST_LEVELS]
        )
        start = MIDNIGHT + round(hour * HOUR_S)
        steps = monitor.run(hospital, start, levels_s, "e", heartbeat_s=0)
        ours = (
            e for step in steps for e in step if e["receiver"].endswith(ward) or e["kind"] in ("admit", "discharge")
        )
        return cls(hospital, ward, start, list(islice(ours, MOST_EVENTS)))

    def patient(self, channel: int | None, bed: str | None, second: int) -> Patient | None:
        for patient in self.hospital.airs[self.ward].patients:
            same = patient.channel == channel if channel else patient.bed_at(second) == bed
            if same and patient.since_s <= second < patient.until_s:
                return patient
        return None

    def blame(self, channel: int | None, bed: str | None, start: float, end: float) -> Episode | None:
        """The truth about a loss."""
        first, last = round(start - self.start), round(end - self.start)
        patient = self.patient(channel, bed, first)
        return self.hospital.airs[self.ward].blame(patient, first, max(last, first + 1)) if patient else None

    def backdrop(self, truth: Episode, channel: int | None, bed: str | None, at: float) -> list[Cause]:
        """The other staged faults that have shown by then on this patient, or on much of the ward."""
        second = round(at - self.start)
        patient, others = self.patient(channel, bed, second), (f for f in self.hospital.faults if f is not truth)
        return [f.cause for f in others if f.start_s <= second and (patient in f.patients or len(f.patients) > 4)]

    def sender(self, channel: int | None, bed: str | None, at: float) -> Episode | None:
        """The truth about a waveform or an ID that should not be there."""
        second = round(at - self.start)
        channel = channel or getattr(self.patient(None, bed, second), "channel", None)
        on_it = (each for each in self.hospital.airs[self.ward].unwanted if each.waveform and channel in each.channels)
        return next((each.episode for each in on_it if 0 <= second - each.start_s <= len(each.level_dbuv)), None)

    def engine(self) -> Engine:
        """With a register that is as well or ill kept as the seed has it."""
        hospital, rng = self.hospital, random.Random(self.start)
        register, patients = Register(), hospital.airs[self.ward].patients
        foreign = {c for each in hospital.airs[self.ward].unwanted for c in each.channels if each.waveform}
        if rng.random() < 0.7:
            register.transmitters = [Registered(channel, place=ward) for channel, ward in hospital.registered.items()]
            doubled = [p for f in hospital.faults if f.cause == "co_channel_internal" for p in f.patients]
            twice = (p for p in patients if rng.random() < (0.25 if p in doubled else 0.003))
            register.transmitters += [Registered(patient.channel, place="elsewhere") for patient in twice]
            register.transmitters = [t for t in register.transmitters if t.channel in foreign or rng.random() < 0.98]
        for patient in patients:
            causes = {fault.cause for fault in hospital.faults if patient in fault.patients}
            for cause, reason in BARRED_FOR.items():
                if rng.random() < (0.12 if cause in causes else 0.002):
                    register.barred.append(Barred(patient.channel, reason, 0, "simulated"))
        for patient in patients if rng.random() < 0.25 else ():
            usual_db = patient.cn_db - float(sorted(patient.loss_db[::60])[len(patient.loss_db) // 240])
            if 10 < (cn_db := round(rng.gauss(usual_db, 3))) < TARGET_CN_DB:
                register.surveys.append(Point(patient.room, cn_db, [0], "1", self.ward))
        return Engine(hospital.site, register)

    def play(self, engine: Engine, feed: Feed) -> None:
        for raw in self._fed(feed):
            event = parse_event(raw, engine.site)
            engine.apply(event, event.at.timestamp())
        if len(self.events) < MOST_EVENTS:
            engine.advance(self.start + self.hospital.length_s - 1)
        engine.run_out()
        if errors := engine.take_errors():
            raise errors[0]

    def _fed(self, feed: Feed) -> Iterator[Raw]:
        beds: dict[int, str] = {}  # by channel
        started_in: dict[tuple[str, int], str] = {}
        for raw in self.events:
            if feed != "bare":
                yield from [raw] * (feed == "levels" or raw["kind"] != "levels")
            elif raw["kind"] == "admit" and raw["receiver"].endswith(self.ward):
                beds[raw["channel"]] = raw["bed"]
            elif "state" in raw and "channel" not in raw:
                yield raw
            elif "state" in raw and raw["kind"] != "unexpected_signal":
                if raw["state"] == "start":
                    started_in[raw["kind"], raw["channel"]] = beds[raw["channel"]]
                bed = started_in[raw["kind"], raw["channel"]]
                yield {key: value for key, value in raw.items() if key != "channel"} | {"bed": bed}


def _stage(hospital: Hospital, ward: str, name: str) -> None:
    rng, whole_s = hospital.rng, hospital.length_s
    length_s = round(spread(rng, *(min(each, 0.6 * whole_s) for each in RECIPES[name].lasts_s)))
    start_s = rng.randint(min(3 * MINUTE_S, whole_s // 10), whole_s - length_s // 2 - MINUTE_S)
    stage_fault(hospital, name, ward, start_s, min(length_s, whole_s - start_s), plain=rng.random() < 0.25)
