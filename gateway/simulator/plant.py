"""Faults of a room, of the antenna system and of the monitor, with the guide's field cases."""

import numpy as np

from gateway.simulator.air import OFF_DB, Harm, Patient
from gateway.simulator.hospital import AMPLE_CN_DB
from gateway.simulator.stage import Recipe, Stage
from triage.radio.channels import band
from triage.times import HOUR_S, MINUTE_S


def _weak_room(stage: Stage) -> None:
    """The field case of an antenna in the corridor: the room's door and wall stand in the way, always."""
    patients, room_db = list(stage.room()), stage.within((19, 26), (16, 28))
    history, changes_s = stage.vary("none", "none", "moved in", "next patient"), max(stage.start_s, 1)
    if stage.plain:
        for turn, patient in enumerate(patients):  # each turns over now and then, which a good room would bear
            turning = stage.pulses((10, 45), (30, 120))
            stage.weaken(patient, stage.within((8, 15)) * np.roll(turning, 25 * turn))
    stage.always()
    if history == "next patient" and stage.air.spare:
        first = patients[0]
        first.until_s = min(first.until_s, changes_s)
        patients.append(stage.hospital.add(first.ward, first.bed, stage.air.spare.pop(), first.cn_db, changes_s + 60))
    elif history == "moved in" and (others := [p for p in stage.free() if p not in patients and not p.moves]):
        newcomer, leaver = stage.rng.choice(others), patients[0]
        leaver.until_s = min(leaver.until_s, changes_s)
        newcomer.moves.append((changes_s, leaver.bed))
        _wall(stage, newcomer, room_db, changes_s)
    for patient in patients:
        _wall(stage, patient, room_db, 0)


def _wall(stage: Stage, patient: Patient, room_db: float, since_s: int) -> None:
    cn_db = min(room_db + stage.rng.gauss(0, 1.5), 29)
    patient.loss_db[since_s:] += patient.cn_db - cn_db
    patient.harms.append(Harm(stage.episode, since_s, np.full(stage.length_s, AMPLE_CN_DB - cn_db)))


def _fading(stage: Stage, antennas: int = 1) -> None:
    """Each antenna fades by itself, and the receiver takes the best."""
    patients = stage.room()
    if stage.sometimes(0.6):
        stage.always()
    if stage.sometimes(0.4):  # metal nearby reflects as much as arrives directly
        for patient in patients:
            weaker_db = max(0, patient.cn_db - stage.within((31, 38)))
            stage.weaken(patient, weaker_db + stage.hospital.multipath(stage.length_s, -5, stage.some_seconds(15, 200)))
        return
    gap_s, edge_s = stage.within((40, 70), (25, 400)), stage.vary(1, 1, 2, 4)
    longest_s = stage.within((12, 20), (5, 45))
    for turn, patient in enumerate(patients):
        nulls = stage.pulses((longest_s / 3, longest_s), (gap_s * 0.6, gap_s * 1.6))
        # Antennas half a wavelength apart meet the same null at different times.
        paths = [np.pad(nulls, (round(gap_s * 0.4 * turn + longest_s * n), 0))[: len(nulls)] for n in range(antennas)]
        down = np.convolve(np.min(paths, axis=0), np.ones(edge_s) / edge_s, "same")
        stage.weaken(patient, down * (patient.cn_db - stage.within((4, 11), (2, 15)) + stage.wobble(2, gap_s)))


def _plant(stage: Stage, patients: list[Patient], shape: str) -> None:
    """The loss leaves the middle carrier with some C/N: none when a booster dies, most of it when a cable ages."""
    middle_db = float(np.median([patient.cn_db for patient in patients]))
    loss_db = max(10, middle_db - stage.within((-4, 11), (-5, 26)))
    if shape == "standing":
        stage.always()
        loss_db = max(10, middle_db - stage.within((17, 26)))
    courses = {
        "dying": stage.ramp(stage.length_s * stage.within((0.1, 0.8))),
        "loose": stage.pulses((8, 400), (30, 900)),
    }
    for patient in patients:
        stage.weaken(patient, loss_db * courses.get(shape, stage.steady()))


def _antenna_system(stage: Stage) -> None:
    patients = stage.branch() if stage.rng.random() < 0.6 else stage.ward()
    _plant(stage, patients, stage.vary("sudden", "sudden", "dying", "dying", "loose", "standing"))


def _receiver(stage: Stage) -> None:
    if stage.plain:
        stage.air.silences.append((stage.start_s, stage.end_s))
        return
    everyone = stage.air.patients
    one_band = band(stage.rng.choice(everyone).channel)
    board = stage.rng.sample(everyone, min(len(everyone), stage.rng.randint(2, 8)))
    for patient in stage.strike(stage.vary(board, [p for p in everyone if band(p.channel) == one_band])):
        stage.weaken(patient, OFF_DB * stage.steady())
    if stage.sometimes(0.6):
        stage.state("other", None, stage.vary(0, 0, 5, 30), stage.length_s)


_WEAK = Recipe("weak_coverage", _weak_room, (5 * MINUTE_S, HOUR_S))
_LONG = (4 * MINUTE_S, 3 * HOUR_S)
RECIPES = {
    "weak_coverage": _WEAK,
    "corridor_antenna": _WEAK,
    "fading": Recipe("fading", _fading, _LONG),
    "fading_with_diversity": Recipe("undetermined", lambda stage: _fading(stage, antennas=2), _LONG),
    "antenna_system": Recipe("antenna_system", _antenna_system, _LONG),
    # A dead amplifier is an attenuator, and gain behind the combiner cannot bring back what the cables have cost.
    "booster_unpowered": Recipe("antenna_system", lambda stage: _plant(stage, stage.branch(), "sudden"), _LONG),
    "booster_after_combiner": Recipe("antenna_system", lambda stage: _plant(stage, stage.ward(), "sudden"), _LONG),
    "receiver": Recipe("receiver", _receiver, (3 * MINUTE_S, HOUR_S)),
}
