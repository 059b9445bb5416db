"""What happens to one patient and their transmitter. Most of it is ordinary ward life, at rates that are guesses."""

import numpy as np

from gateway.simulator.air import OFF_DB, Action, Patient, Unwanted
from gateway.simulator.stage import Range, Recipe, Stage
from triage.radio.channels import CHANNELS
from triage.times import HOUR_S, MINUTE_S


def _walk(stage: Stage, way_s: Range, far_db: Range, restless_db: Range) -> None:
    """Distance costs most near the antenna, and walls and doors cost it in steps."""
    patient, stage.episode.in_room = stage.patient(), False
    out_s = min(stage.some_seconds(*way_s), stage.length_s / 3)
    way = stage.ramp(out_s, out_s * stage.within((0.7, 1.4)))
    loss_db, door = stage.within(far_db), stage.vary(0, 0, 0.2, 0.4)
    course = (1 - door) * way ** stage.within((0.8, 1.1), (0.5, 1.4)) + door * (way > stage.within((0.5, 0.99)))
    walking_db = stage.wobble(stage.within((0.3, 1.5), (1, 5)), stage.within((1.5, 4))) * (way < 1)
    there_db = stage.wobble(stage.within(restless_db), stage.some_seconds(8, 120)) * way
    if stage.sometimes(0.7):  # behind walls, little arrives but reflections
        there_db += stage.hospital.multipath(stage.length_s, stage.within((-3, 8)), stage.some_seconds(4, 120)) * way
    stage.weaken(patient, loss_db * course + walking_db + there_db)
    if stage.sometimes(0.3):
        stage.state("artifact", patient, -stage.some_seconds(2, 30), stage.some_seconds(2, 20))


def _leaves_the_ward(stage: Stage) -> None:
    usual_db = stage.patient().cn_db
    _walk(stage, (35, 110) if stage.plain else (15, 180), (usual_db - 5, usual_db + 25), (0, 3))


def _shielded(stage: Stage, depth_db: float) -> None:
    turning_s = stage.vary(1, 2, 4, 8)
    shifting_db = stage.wobble(stage.within((0.3, 1.5), (0.5, 3)), stage.some_seconds(4, 90))
    stage.weaken(stage.patient(), (depth_db + shifting_db) * stage.ramp(turning_s, turning_s))


def _lies_on_it(stage: Stage) -> None:
    _shielded(stage, max(8, stage.patient().cn_db - stage.within((10, 15), (7, 20))))


def _null(stage: Stage) -> None:
    """Reflections cancel where the transmitter happens to lie, until something moves."""
    depth_db = stage.within((15, 38)) + stage.wobble(stage.within((0, 3)), 4)
    edge_s = stage.vary(1, 3, stage.length_s / 4, stage.length_s / 2)
    stage.weaken(stage.patient(), depth_db * stage.ramp(edge_s, edge_s) ** stage.within((1, 2.5)))


def _goes_off_by_itself(stage: Stage) -> bool:
    """Some makes switch their radio off about 8 s after all leads fail."""
    return stage.patient().channel % 10 < 10 * stage.hospital.habits.radio_off_with_leads


def _taken_off(stage: Stage, leads_first: float) -> Patient:
    patient = stage.patient()
    stage.switch_off(patient)
    if stage.sometimes(leads_first):
        leads_s = stage.some_seconds(6, 300)
        if _goes_off_by_itself(stage) and leads_s >= stage.hospital.habits.radio_off_s:
            leads_s, stage.episode.cause = stage.hospital.habits.radio_off_s, "electrode"
        stage.state("electrode_off", patient, -leads_s, 0)
        if stage.sometimes(0.6):
            stage.state("electrode_off", patient, stage.length_s, stage.length_s + stage.some_seconds(5, 90))
    return patient


def _bath(stage: Stage) -> None:
    _taken_off(stage, 0.75)
    stage.episode.in_room = False


def _examination(stage: Stage) -> None:
    patient, stage.episode.in_room = _taken_off(stage, 0.35), False
    if stage.sometimes(0.4):
        told_s = stage.start_s + stage.vary(-30, -5, stage.some_seconds(20, 300))
        stage.air.actions.append(Action(told_s, "away", patient, round(stage.length_s * stage.within((0.7, 2)))))
        back_s = stage.end_s + stage.vary(5, 30, -stage.some_seconds(10, 600))
        stage.air.actions += [Action(back_s, "back", patient)] * (back_s > told_s and stage.sometimes(0.7))


def _left_off(stage: Stage) -> None:
    """The return or the new battery is entered, and nobody switches the transmitter on."""
    patient, before_s = stage.patient(), stage.vary(20, stage.some_seconds(10, 90), stage.some_seconds(300, HOUR_S))
    stage.switch_off(patient, -before_s, before_s + stage.length_s)
    if before_s >= 300:
        stage.air.actions.append(
            Action(stage.start_s - before_s - 5, "away", patient, stage.vary(2 * HOUR_S, before_s))
        )
    if before_s < 300 or stage.sometimes(0.6):
        stage.air.actions.append(Action(stage.start_s, "back" if before_s >= 300 else "battery_changed", patient))


def _goes_home(stage: Stage) -> None:
    patient, stage.episode.in_room = _taken_off(stage, 0.65), False
    patient.until_s = min(patient.until_s, stage.end_s)


def _admitted(stage: Stage) -> Patient:
    """A new patient's stay begins with the episode."""
    hospital, air = stage.hospital, stage.air
    if stage.plain or not air.spare or stage.start_s <= 0:
        patient = stage.patient()
    else:
        cn_db = stage.rng.gauss(hospital.habits.usual_cn_db, 4)
        patient = stage.take(hospital.add(air.ward, stage.empty_bed(), air.spare.pop(), cn_db))
    patient.since_s = max(stage.start_s, 0)
    return patient


def _not_yet_on(stage: Stage) -> None:
    stage.switch_off(patient := _admitted(stage))
    if stage.sometimes(0.5):
        stage.state("electrode_off", patient, stage.length_s, stage.length_s + stage.some_seconds(5, 90))


def _worn_unadmitted(stage: Stage) -> None:
    """The transmitter is on, and nobody has yet set the monitor to it."""
    if stage.air.spare:
        channel = stage.air.spare[-1]
        stage.transmit([channel], stage.hospital.habits.floor_dbuv + 42 + stage.wobble(3, 30), waveform=True)
        if stage.sometimes(0.7):
            stage.hospital.add(stage.air.ward, stage.empty_bed(), stage.air.spare.pop(), 42, stage.end_s)


def _wrong_channel(stage: Stage) -> None:
    patient, air = _admitted(stage), stage.air
    stage.switch_off(patient)
    unlisted = not air.spare or stage.sometimes(0.2)
    actual = stage.hospital.free_channel(CHANNELS["A"]) if unlisted else stage.rng.choice(air.spare)
    early_s = round(stage.within((0, 60), (-90, 240)))
    level_dbuv = stage.usual_dbuv(patient) + stage.hospital.wobble(max(1, stage.length_s + early_s), 2, 30)
    air.unwanted.append(Unwanted(stage.episode, stage.start_s - early_s, level_dbuv, {actual}, waveform=True))
    if not unlisted and stage.sometimes(0.7):  # the nurse puts it right
        patient.until_s = stage.end_s
        air.spare.remove(actual)
        stage.hospital.add(air.ward, patient.bed, actual, patient.cn_db, stage.end_s)


def _dies(stage: Stage) -> None:
    stage.switch_off(patient := stage.patient())
    if stage.air.spare and stage.sometimes(0.6):  # it is swapped
        patient.until_s = stage.end_s
        stage.hospital.add(patient.ward, patient.bed, stage.air.spare.pop(), patient.cn_db, stage.end_s)


def _bad_contact(stage: Stage) -> None:
    stage.weaken(patient := stage.patient(), OFF_DB * stage.pulses((stage.vary(15, 2, 2), 90), (30, 900)))
    if stage.sometimes(0.4):  # the trouble goes with it to another room
        patient.moves.append((stage.start_s + stage.length_s // 2, stage.empty_bed()))


def _weak_output(stage: Stage) -> None:
    """A broken lead or a worn amplifier: it is weak wherever it goes, beside roommates who are not."""
    patient, moved_s = stage.patient(), stage.start_s
    stage.always()
    stage.weaken(patient, max(8, patient.cn_db - stage.within((17, 22), (16, 27))) * stage.steady())
    if stage.sometimes(0.7):
        patient.moves.append((moved_s, stage.empty_bed()))


def _battery_change(stage: Stage) -> None:
    stage.switch_off(patient := stage.patient())
    if stage.sometimes(0.3):
        stage.state("battery_low", patient, -stage.some_seconds(MINUTE_S, HOUR_S), -stage.vary(0, 0, 200))
    if stage.sometimes(0.3):
        stage.air.actions.append(Action(stage.end_s + stage.vary(-3, 2, 20), "battery_changed", patient))


def _battery_dies(stage: Stage) -> None:
    patient, warned_s = stage.patient(), 0 if stage.sometimes(0.15) else stage.length_s // 5
    stage.state("battery_low", patient, 0, warned_s)
    stage.switch_off(patient, warned_s)
    if stage.sometimes(0.3):  # its power sags first
        sag_s = stage.some_seconds(MINUTE_S, 20 * MINUTE_S)
        sag_db = np.linspace(0, stage.within((8, 30)), sag_s)
        stage.air.weaken(stage.episode, patient, stage.start_s + warned_s - sag_s, sag_db)
    if stage.sometimes(0.3):
        stage.air.actions.append(Action(stage.end_s + stage.vary(-3, 2, 20), "battery_changed", patient))


def _electrode(stage: Stage) -> None:
    patient, kind = stage.patient(), stage.vary("electrode_off", "electrode_off", "artifact", "probe_off")
    stage.state(kind, patient, 0, stage.length_s)
    if (
        kind == "electrode_off"
        and _goes_off_by_itself(stage)
        and stage.length_s > 2 * stage.hospital.habits.radio_off_s
    ):
        stage.switch_off(patient, stage.hospital.habits.radio_off_s)


def _moves_bed(stage: Stage) -> None:
    """Only from a good bed to another: a level here stays with its patient, and a room's fault must not."""
    patient = stage.patient()
    if not any(harm.episode.cause == "weak_coverage" for harm in patient.harms) and not any(
        fault.cause == "fading" and patient in fault.patients for fault in stage.hospital.faults
    ):
        patient.moves.append((stage.start_s, stage.empty_bed()))


# fmt: off
RECIPES = {
    "toilet": Recipe("out_of_range", lambda s: _walk(s, (8, 60), (10, 45), (0.5, 4)), (90, 12 * MINUTE_S), 4, 0.4),
    "corridor": Recipe("out_of_range", lambda s: _walk(s, (15, 90), (8, 32), (3, 8)), (90, 15 * MINUTE_S), 1, 0.05),
    "day_room": Recipe("out_of_range", lambda s: _walk(s, (20, 120), (15, 50), (1, 5)), (300, HOUR_S), 1, 0.05),
    "out_of_range": Recipe("out_of_range", _leaves_the_ward, (5 * MINUTE_S, 90 * MINUTE_S), 0.6, 0.05),
    "turns_over": Recipe("body_shielding", lambda s: _shielded(s, s.within((10, 32))), (30, 40 * MINUTE_S), 3, 1.5),
    "body_shielding": Recipe("body_shielding", _lies_on_it, (3 * MINUTE_S, 3 * HOUR_S), 0.2, 1.5),
    "null": Recipe("fading", _null, (10, 20 * MINUTE_S), 3, 1.5),
    "passing_fade": Recipe("fading", lambda s: s.weaken(s.patient(), s.within((20, 45)) * s.steady()), (1, 3), 25),
    "bath": Recipe("transmitter", _bath, (8 * MINUTE_S, 50 * MINUTE_S), 0.4, 0.02),
    "examination": Recipe("transmitter", _examination, (12 * MINUTE_S, 2 * HOUR_S), 0.4, 0.05),
    "goes_home": Recipe("transmitter", _goes_home, (2 * MINUTE_S, 2 * HOUR_S), 0.25, 0.05),
    "left_off": Recipe("transmitter", _left_off, (MINUTE_S, 40 * MINUTE_S), 0.05, 0.3),
    "not_yet_on": Recipe("transmitter", _not_yet_on, (40, 30 * MINUTE_S), 0.25, 0.3),
    "transmitter": Recipe("transmitter", _dies, (3 * MINUTE_S, HOUR_S), 0.1),
    "bad_contact": Recipe("transmitter", _bad_contact, (20 * MINUTE_S, 4 * HOUR_S), 0.02),
    "weak_output": Recipe("transmitter", _weak_output, (20 * MINUTE_S, 4 * HOUR_S), 0.02),
    "worn_unadmitted": Recipe("wrong_channel", _worn_unadmitted, (30, 30 * MINUTE_S), 0.08, 0.3),
    "wrong_channel": Recipe("wrong_channel", _wrong_channel, (3 * MINUTE_S, HOUR_S)),
    "battery_change": Recipe("battery", _battery_change, (12, 100), 0.4, 0.3),
    "battery": Recipe("battery", _battery_dies, (2 * MINUTE_S, 40 * MINUTE_S), 0.1),
    "electrode": Recipe("electrode", _electrode, (10, 30 * MINUTE_S), 5),
    "electrode_flicker": Recipe("electrode", _electrode, (1, 8), 25),
    "moves_bed": Recipe("undetermined", _moves_bed, (1, 2), 0.3, 0.1),
}
# fmt: on
