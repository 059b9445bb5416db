"""Noise, and other people's transmitters."""

import numpy as np

from gateway.simulator.air import LEAK_DBC, Action, Course, Patient, Unwanted, overlay
from gateway.simulator.stage import Recipe, Stage, keyed
from triage.radio.channels import BANDS, CENTRE_HZ, CHANNELS, LICENSED, TELECONTROL_BAND, band
from triage.times import HOUR_S, MINUTE_S

_BAND3 = [channel for channel in CENTRE_HZ if band(channel) == TELECONTROL_BAND]


def _lift_floor(stage: Stage, bands: list[int], rise_db: Course) -> None:
    for number in bands:
        level_dbuv = stage.air.quiet_dbuv[number] + rise_db + stage.within((-1.5, 1.5), (-4, 4))
        stage.air.unwanted.append(Unwanted(stage.episode, stage.start_s, keyed(level_dbuv, rise_db), bands=[number]))


def _noise(stage: Stage) -> None:
    shape = stage.vary("sudden", "sudden", "ramp", "cycling", "standing")
    reach = stage.vary("all", "all", "all", "some bands", "branch")
    patients = stage.branch() if reach == "branch" else stage.ward()
    middle_db = float(np.median([patient.cn_db for patient in patients]))
    rise_db = max(8, middle_db - (stage.within((18, 28)) if shape == "standing" else stage.within((0, 13), (0, 27))))
    if shape == "standing":
        stage.always()
    courses = {
        "ramp": stage.ramp(stage.length_s * stage.within((0.1, 0.8))),
        "cycling": stage.pulses((30, 900), (60, 900)),
    }
    course = (rise_db + stage.wobble(stage.within((0, 1), (0, 2.5)), 10)) * courses.get(shape, stage.steady())
    bands = stage.rng.sample(list(BANDS), stage.rng.randint(2, 4)) if reach == "some bands" else list(BANDS)
    if reach == "branch":  # the floor that the monitor shows is not that of the one noisy antenna
        for patient in patients:
            stage.transmit([patient.channel], keyed(stage.air.quiet_dbuv[band(patient.channel)] + course, course))
        course = course * stage.within((0, 1))
    _lift_floor(stage, bands, course)


def _overload(stage: Stage) -> None:
    """A strong station nearby squashes every carrier while it transmits."""
    patients, longest_s = stage.ward(), stage.within((10, 18), (5, 90))
    gap_s = stage.within((25, 60), (20, 900))
    on = stage.pulses((max(2, longest_s / 4), longest_s), (gap_s / 2, gap_s * 1.5))
    squash_db = float(np.median([patient.cn_db for patient in patients])) + stage.within((-6, 8), (-16, 10))
    as_noise = stage.rng.choice((0, 0, 0, stage.rng.uniform(0.1, 0.5)))  # a saturated amplifier also hisses
    _lift_floor(stage, list(BANDS), squash_db * as_noise * on)
    for patient in patients:
        stage.weaken(patient, squash_db * (1 - as_noise) * on)


def _bursts(stage: Stage, channels: list[int], victims: int) -> Course:
    patients = [stage.one() for _ in range(min(victims, len(stage.free())))]
    longest_s, gap_s = stage.within((20, 45), (6, 180)), stage.within((20, 60), (15, 900))
    on = stage.pulses((longest_s / 3, longest_s), (gap_s / 2, gap_s * 1.5))
    for patient in patients:
        stage.retune(patient, channels)
        patient.busy.pop()  # their lives go on
        level_dbuv = stage.usual_dbuv(patient) + stage.within((-8, 14), (-16, 20)) + stage.wobble(1, 20)
        own_turns = stage.pulses((longest_s / 3, longest_s), (gap_s, gap_s * 3))  # a remote that hops between channels
        stage.transmit([patient.channel], keyed(level_dbuv, own_turns if stage.sometimes(0.15) else on))
    return on


def _telecontrol(stage: Stage) -> None:
    on = _bursts(stage, _BAND3, 2 if stage.plain and stage.rng.random() < 0.6 else stage.rng.choice((1, 1, 2, 3, 4)))
    if stage.rng.random() < 0.3:
        _lift_floor(stage, [TELECONTROL_BAND], stage.within((5, 25)) * on)


def _licensed(stage: Stage) -> None:
    _bursts(stage, sorted(LICENSED), 1)


def _co_channel(stage: Stage, patient: Patient, id_type: str, noticed: bool) -> None:
    level_dbuv = stage.usual_dbuv(patient) + stage.within((-8, 4), (-20, 8))
    level = level_dbuv + stage.wobble(stage.within((0, 1.5), (1, 5)), stage.some_seconds(20, 300))
    stage.transmit([patient.channel], level, waveform=True)
    if noticed:
        # A tuner reads the other's ID while that one is the stronger, or for as long as it is there.
        after_s = stage.rng.randint(0, 30) if stage.plain else stage.some_seconds(1, 600)
        on = stage.vary(stage.steady(), stage.pulses((5, 120), (30, 900)))
        edges = np.flatnonzero(np.diff(on, prepend=0, append=0)).tolist()
        kind, told = ("unexpected_signal", None) if stage.sometimes(0.1) else ("id_mismatch", id_type)
        for start, end in zip(edges[::2], edges[1::2], strict=True):
            stage.state(kind, patient, start + after_s, min(end + after_s, stage.length_s), told)


def _while_ours_is_off(stage: Stage) -> None:
    patient = stage.one()
    stage.air.actions.append(Action(stage.start_s - MINUTE_S, "away", patient, stage.length_s + 5 * MINUTE_S))
    stage.air.actions.append(Action(stage.end_s, "back", patient))
    stage.switch_off(patient)
    _on_an_idle_channel(stage, patient.channel)
    stage.state("unexpected_signal", patient, 0, stage.length_s - 1)


def _on_an_idle_channel(stage: Stage, channel: int) -> None:
    level_dbuv = stage.hospital.habits.floor_dbuv + stage.within((20, 38)) + stage.wobble(3, 120)
    stage.transmit([channel], level_dbuv, waveform=True)


def _neighbour(stage: Stage) -> None:
    if stage.air.spare and stage.sometimes(0.3):
        if stage.sometimes(0.5):
            stage.air.spare.append(stage.hospital.free_channel(CHANNELS["A"]))
        _on_an_idle_channel(stage, stage.air.spare[-1])
    elif stage.sometimes(0.2):
        _while_ours_is_off(stage)
    else:
        _co_channel(stage, stage.one(), "group", not stage.sometimes(0.4))


def _used_twice(stage: Stage) -> None:
    """Another ward borrows a transmitter on the same channel, or somebody switches on a spare."""
    others = [air for ward, air in stage.hospital.airs.items() if ward != stage.air.ward]
    if others and stage.sometimes(0.2):  # or our idle tuner hears one of theirs
        stage.air.spare.append(stage.rng.choice([*(each.channel for each in others[0].patients), *others[0].spare]))
        _on_an_idle_channel(stage, stage.air.spare[-1])
        return
    patient, lent = stage.one(), bool(others) and not stage.sometimes(0.4)
    if lent:
        ward = others[0].ward
        twin = stage.hospital.add(ward, stage.empty_bed(ward), patient.channel, 46, max(stage.start_s, 0))
        twin.until_s = stage.end_s
    _co_channel(stage, patient, "channel", stage.rng.random() < 0.5 if lent else not stage.sometimes(0.3))


def _overpowering(stage: Stage, victim: Patient, offsets: tuple[int, ...], cn_db: float) -> list[Course]:
    """Transmitters at these offsets from the victim's channel, right under an antenna. Gives their levels."""
    air, taken, levels = stage.air, stage.hospital.registered, []
    roomy = (c for c in CHANNELS["A"] if all(c + each in CENTRE_HZ and c + each not in taken for each in offsets))
    stage.retune(victim, (c for c in roomy if band(c) != TELECONTROL_BAND and c not in LICENSED))
    foreign = len(offsets) == 1 and stage.sometimes(0.3)  # another ward's
    for offset in offsets:
        gain_db = stage.wobble(stage.within((0, 0.5), (0, 3)), stage.some_seconds(30, 600))
        if foreign:
            levels.append(air.quiet_dbuv[band(victim.channel)] + cn_db + gain_db)
            stage.transmit([victim.channel + offset], levels[-1])
            air.spare += [victim.channel + offset] * stage.sometimes(0.5)
            continue
        stage.retune(culprit := stage.one(), [victim.channel + offset])
        there, part = overlay(culprit.loss_db, stage.start_s, cn_db - culprit.cn_db + gain_db)
        there -= part
        levels.append(air.carrier_dbuv(culprit)[stage.start_s : stage.end_s])
    stage.strike([victim])
    return levels


def _marginal_victim(stage: Stage) -> Patient:
    """The weaker carriers give way first."""
    if stage.sometimes(0.3):
        stage.always()
    return stage.take(min(stage.rng.choices(stage.free(), k=3), key=lambda patient: patient.cn_db))


def _intermodulation(stage: Stage) -> None:
    victim, step = _marginal_victim(stage), stage.rng.randint(1, 17) * stage.rng.choice((1, -1))
    cn_db = stage.within((72, 84), (62, 84))
    a, b = _overpowering(stage, victim, (step, 2 * step), cn_db)
    # A third-order product grows 3 dB for each dB of its parents.
    swing_db = 2 * a + b - 3 * (stage.air.quiet_dbuv[band(victim.channel)] + cn_db)
    product_dbuv = stage.usual_dbuv(victim) + stage.within((-8, 4), (-20, 2)) + swing_db * stage.vary(0.3, 1)
    stage.transmit([victim.channel], product_dbuv)


def _adjacent(stage: Stage) -> None:
    victim = _marginal_victim(stage)
    cn_db = victim.cn_db + stage.within((28, 40), (22, 40))
    (level_dbuv,) = _overpowering(stage, victim, (stage.rng.choice((1, -1)),), cn_db)
    stage.transmit([victim.channel], level_dbuv + LEAK_DBC)


_LONG = (4 * MINUTE_S, 3 * HOUR_S)
RECIPES = {
    "broadband_noise": Recipe("broadband_noise", _noise, _LONG),
    "overload": Recipe("overload", _overload, _LONG),
    "band3_interference": Recipe("band3_interference", _telecontrol, _LONG),
    "licensed_station": Recipe("licensed_station", _licensed, _LONG),
    "co_channel_internal": Recipe("co_channel_internal", _used_twice, _LONG),
    "co_channel_external": Recipe("co_channel_external", _neighbour, _LONG),
    "intermodulation": Recipe("intermodulation", _intermodulation, _LONG),
    "adjacent_channel": Recipe("adjacent_channel", _adjacent, _LONG),
}
