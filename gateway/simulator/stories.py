"""What happens in the simulated hospital: staged scenarios, the demo's story, and its past."""

import asyncio
import random
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from itertools import count

from gateway.publisher import Publisher
from gateway.simulator import monitor
from gateway.simulator.hospital import Hospital
from gateway.simulator.recipes import stage_fault
from gateway.spool import Raw
from triage.causes import Cause
from triage.commands import RecordDevices, RecordSurvey, RegisterAction
from triage.radio.devices import Device
from triage.radio.surveys import Point
from triage.site import Site
from triage.text import InputError
from triage.times import DAY_S, iso

# Fault, start and length in seconds. The first alarm comes at once, and each later one has the screen to itself.
_STORY = (
    ("battery", 1, 75),
    ("electrode", 8, 50),
    ("band3_interference", 35, 100),
    ("out_of_range", 70, 170),
    ("co_channel_external", 150, 60),
    ("broadband_noise", 255, 60),
    ("transmitter", 350, 70),
    ("booster_unpowered", 650, 80),
)
_CHAPTER_S, _ENCORE_S = 960, 240
_ENCORES = ("battery", "electrode", "out_of_range", "body_shielding", "transmitter", "overload", "receiver")
_PAST = {
    "weak_coverage": 7, "out_of_range": 6, "body_shielding": 4, "broadband_noise": 2, "band3_interference": 3,
    "transmitter": 2, "fading": 2, "booster_unpowered": 1,
}  # fmt: skip


def scenario(site: Site, faults: Sequence[str], seed: int, length_s: int) -> Hospital:
    """The faults go to the wards in turn, and start about a third of the way in."""
    hospital = Hospital(site, random.Random(seed), length_s + 1)
    wards = list(hospital.airs)
    for index, name in enumerate(faults):
        start_s, lasts_s = (round(length_s * hospital.rng.uniform(0.25, 0.4)) for _ in range(2))
        stage_fault(hospital, name, wards[index % len(wards)], start_s, lasts_s)
    return hospital


def story(site: Site, seed: int, start: float) -> Iterator[list[Raw]]:
    """A short story of different faults, then an ordinary fault every few minutes, without end."""
    hospital = Hospital(site, random.Random(seed), _CHAPTER_S)
    wards = list(hospital.airs)
    for chapter in count():
        if chapter == 0 and len(hospital.patients) >= 12 * len(wards):
            for name, start_s, length_s in _STORY:
                stage_fault(hospital, name, wards[0], start_s, length_s)
        else:
            for start_s in range(1, _CHAPTER_S, _ENCORE_S):
                with suppress(InputError):  # a very small ward may have nobody free
                    stage_fault(hospital, hospital.rng.choice(_ENCORES), hospital.rng.choice(wards), start_s, 150)
        yield from monitor.run(hospital, start + chapter * _CHAPTER_S, 2, f"sim{start:.0f}-{chapter}")
        hospital.carry_on()


async def play(steps: Iterator[list[Raw]], publisher: Publisher, speed: float = 1) -> None:
    """Publishes one step a simulated second."""
    began = time.monotonic()
    for second, events in enumerate(steps):
        await asyncio.sleep(began + second / speed - time.monotonic())
        if events:
            publisher.send(events)
    await publisher.drained.wait()


def past(site: Site, seed: int, until: float, days: int) -> Iterator[tuple[Cause, list[Raw]]]:
    """Episodes of the days before `until`, with their true causes, each to be run by itself."""
    rng = random.Random(seed)
    for name, times in _PAST.items():
        # The same seed puts a fault in the same room each time, as a building does.
        hospital = Hospital(site, random.Random(f"{seed}{name}"), 330)
        ward = rng.choice(list(hospital.airs))
        hospital.airs = {ward: hospital.airs[ward]}
        cause = stage_fault(hospital, name, ward, 60, 240).cause
        events = [event for step in monitor.run(hospital, 0, 10, name, heartbeat_s=0) for event in step]
        for turn in range(times * days // 30):
            yield cause, _shifted(site, events, until - rng.uniform(0.1, days) * DAY_S, turn)
    yield "electrode", list(_everyday(site, Hospital(site, rng, 1), until, days))


def _shifted(site: Site, events: list[Raw], start: float, turn: int) -> list[Raw]:
    stamps = {
        at: iso(round(start) + datetime.fromisoformat(at).timestamp(), site.zone) for at in {e["at"] for e in events}
    }
    moved = [event | {"id": f"{event['id']}-{turn}", "at": stamps[event["at"]]} for event in events]
    leaving = [
        e | {"id": e["id"] + "d", "at": moved[-1]["at"], "kind": "discharge"} for e in moved if e["kind"] == "admit"
    ]
    return moved + leaving


def _everyday(site: Site, hospital: Hospital, until: float, days: int) -> Iterator[Raw]:
    rng, receivers = hospital.rng, {receiver.ward: receiver.id for receiver in site.receivers}
    for number in range(8 * days):
        patient = rng.choice(hospital.patients[:3] if rng.random() < 0.25 else hospital.patients)
        kind, start = (
            rng.choice(("electrode_off",) * 4 + ("battery_low",)),
            round(until - rng.uniform(0.1, days) * DAY_S),
        )
        common = {"receiver": receivers[patient.ward], "kind": kind, "channel": patient.channel, "bed": patient.bed}
        for state, at in (("start", start), ("end", start + round(15 + rng.expovariate(1 / 90)))):
            yield {"id": f"everyday-{number}-{state}", "at": iso(at, site.zone), "state": state, **common}


def records(site: Site, seed: int, today: date) -> list[RegisterAction]:
    """Two surveys a year apart and a few devices, so that the demo's register is not empty."""
    rng, points = random.Random(seed), []
    for ward in site.wards:
        for room in ward.rooms:
            level = rng.randint(42, 54) - 16 * (room is ward.rooms[3] and ward is site.wards[0])
            for days, loss in ((420, 0), (50, rng.randint(0, 2) + 9 * (room is ward.rooms[-1]))):
                points.append(Point(room.id, level - loss, [7, 8], "1", ward.id, today - timedelta(days)))
    place = site.wards[0].id
    devices = [
        Device("離床センサ (bed-exit sensor)", "telecontrol", 429.4375, place=place),
        Device("廊下LED (corridor LED)", "noise", place=place),
        Device("Loop recorder", "MEDS", 401.6, 100, 0.02, True, place=site.wards[-1].id),
    ]
    return [RecordSurvey(points=points), RecordDevices(devices=devices)]
