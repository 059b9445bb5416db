"""What happens in the simulated hospital: staged scenarios, the demo's story, and its past."""

import asyncio
import random
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, timedelta
from itertools import count

from gateway.publisher import Publisher
from gateway.simulator import monitor
from gateway.simulator.hospital import Hospital
from gateway.simulator.recipes import stage_fault
from gateway.simulator.weeks import Life, Standing, Weeks
from gateway.spool import Raw
from triage.causes import Cause
from triage.commands import RecordDevices, RecordSurvey, RegisterAction
from triage.radio.devices import Device
from triage.radio.surveys.points import Point
from triage.site import Room, Site
from triage.text import InputError
from triage.times import DAY_S

# Fault, start and length in seconds. The first alarm comes at once, and each later one has the screen to itself.
_STORY = (
    ("battery", 1, 75),
    ("electrode", 8, 50),
    ("band3_interference", 35, 100),
    ("out_of_range", 70, 170),
    ("co_channel_external", 150, 60),
    ("body_shielding", 190, 55),  # which the evidence cannot decide, so the nurse is asked
    ("broadband_noise", 255, 60),
    ("transmitter", 350, 70),
    ("booster_unpowered", 650, 80),
)
_CHAPTER_S, _ENCORE_S = 960, 240
_ENCORES = ("battery", "electrode", "out_of_range", "body_shielding", "transmitter", "overload", "receiver")
_PAST = ("body_shielding", "broadband_noise", "band3_interference", "transmitter", "booster_unpowered", "fading")
_QUIET_LIFE = Life(dips=1, outings=0.3, loose_leads=0.7, unlikeness=0.4, restless_share=0, occupancy=0.85)
_WEAK_CN_DB, _WEAK_ROOM_AT_S = 26, 100
LAMP_MOVED_DAYS_AGO = 16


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
            _stage_weak_room(hospital, wards[0])
            for name, start_s, length_s in _STORY:
                stage_fault(hospital, name, wards[0], start_s, length_s)
        else:
            for start_s in range(1, _CHAPTER_S, _ENCORE_S):
                with suppress(InputError):  # a very small ward may have nobody free
                    stage_fault(hospital, hospital.rng.choice(_ENCORES), hospital.rng.choice(wards), start_s, 150)
        yield from monitor.run(hospital, start + chapter * _CHAPTER_S, 2, f"sim{start:.0f}-{chapter}")
        hospital.carry_on()


def _stage_weak_room(hospital: Hospital, ward: str) -> None:
    """The one that the past and the survey have too. Somebody there turns over, which a good room would bear."""
    room = _weak_room(hospital.site)
    patients = [patient for patient in hospital.airs[ward].patients if room and patient.bed in room.beds]
    for patient in patients:
        patient.cn_db, patient.busy = _WEAK_CN_DB, [(0, _CHAPTER_S)]
    for patient in patients[:1]:
        patient.loss_db[_WEAK_ROOM_AT_S : _WEAK_ROOM_AT_S + 35] += 17


async def play(steps: Iterator[list[Raw]], publisher: Publisher, speed: float = 1) -> None:
    """Publishes one step a simulated second."""
    began = time.monotonic()
    for second, events in enumerate(steps):
        await asyncio.sleep(began + second / speed - time.monotonic())
        if events:
            publisher.send(events)
    await publisher.drained.wait()


def _weak_room(site: Site) -> Room | None:
    return next(iter(site.wards[0].rooms[3:]), None)


def weeks(site: Site, seed: int, until: float, days: int) -> list[Raw]:
    """Ward life with two standing faults: a weak room, and a lamp that came on each evening until it was moved."""
    room, moved_at = _weak_room(site), until - LAMP_MOVED_DAYS_AGO * DAY_S
    faults = [Standing(site.wards[0].id, 6, rooms=(room.id,))] if room else []
    faults.append(Standing(site.wards[-1].id, 25, hours=(19,), until=moved_at))
    return Weeks(site, seed, until - days * DAY_S, until, _QUIET_LIFE).events(faults)


def episodes(site: Site, seed: int, until: float, days: int) -> Iterator[tuple[Cause, list[Raw]]]:
    """Faults of the days before `until`, with their levels and true causes, each to be run by itself."""
    rng = random.Random(seed)
    for name in _PAST:
        hospital = Hospital(site, rng, 330)
        ward = rng.choice(list(hospital.airs))
        hospital.airs = {ward: hospital.airs[ward]}
        cause, start = stage_fault(hospital, name, ward, 60, 240).cause, round(until - rng.uniform(0.1, days) * DAY_S)
        yield cause, [event for step in monitor.run(hospital, start, 10, name, heartbeat_s=0) for event in step]


def records(site: Site, seed: int, today: date) -> list[RegisterAction]:
    """Two surveys a year apart and a few devices, so that the demo's register is not empty."""
    rng, points = random.Random(seed), []
    for ward in site.wards:
        for room in ward.rooms:
            level = 8 + _WEAK_CN_DB if room is _weak_room(site) else rng.randint(49, 56)
            for days, loss in ((420, 0), (50, rng.randint(0, 2) + 9 * (room is ward.rooms[-1]))):
                points.append(Point(room.id, level - loss, [7, 8], "1", ward.id, today - timedelta(days)))
    place = site.wards[0].id
    devices = [
        Device("離床センサ (bed-exit sensor)", "telecontrol", 429.4375, place=place),
        Device("廊下LED (corridor LED)", "noise", place=place),
        Device("Loop recorder", "MEDS", 401.6, 100, 0.02, True, place=site.wards[-1].id),
    ]
    return [RecordSurvey(points=points), RecordDevices(devices=devices)]
