"""Every cause, and the guide's field cases, staged as changes to the link budget. No alarm is scripted."""

from collections.abc import Callable
from dataclasses import replace

from gateway.simulator import air as radio
from gateway.simulator.air import Air, Patient
from gateway.simulator.hospital import Fault, Hospital
from triage.radio.channels import CENTRE_HZ, LICENSED, TELECONTROL_BAND, band
from triage.text import InputError

Act = Callable[[Air, int], None]


class Stage:
    """One fault's cast and timing. Recipes may retune patients, so they run before the hospital does."""

    def __init__(self, hospital: Hospital, ward: str, start_s: int, length_s: int) -> None:
        self.hospital, self.rng, self.ward, self.start_s, self.length_s = (
            hospital,
            hospital.rng,
            ward,
            start_s,
            length_s,
        )
        self.everyone = [patient for patient in hospital.patients if patient.ward == ward]
        self.cast: list[Patient] = []
        self.elsewhere: tuple[str, Act] | None = None

    def free(self) -> list[Patient]:
        near = [f for f in self.hospital.faults if len(f.patients) < 4 and f.end_s + 600 > self.start_s]
        busy = {id(patient) for fault in near for patient in fault.patients} | set(map(id, self.cast))
        if not (free := [patient for patient in self.everyone if id(patient) not in busy and patient.admitted]):
            raise InputError(f"ward {self.ward} has too few patients for that many faults")
        return free

    def one(self) -> Patient:
        self.cast.append(self.rng.choice(self.free()))
        return self.cast[-1]

    def room(self) -> list[Patient]:
        free = self.free()
        shared = [patient for patient in free if sum(other.room == patient.room for other in free) > 1]
        chosen = self.rng.choice(shared or free).room
        self.cast = [patient for patient in free if patient.room == chosen]
        return self.cast

    def retune(self, patient: Patient, choices: list[int]) -> None:
        taken = {p.channel for p in self.hospital.patients} | {c for cs in self.hospital.spare.values() for c in cs}
        if not (free := [channel for channel in choices if channel in CENTRE_HZ and channel not in taken]):
            raise InputError("no free channel is left to stage that fault on")
        patient.channel = self.rng.choice(free)

    def during(self, second: int) -> bool:
        return 0 <= second < self.length_s

    def pulses(self, on_s: tuple[int, int], off_s: tuple[int, int]) -> set[int]:
        seconds: set[int] = set()
        at = 0
        while at < self.length_s:
            until = at + self.rng.randint(*on_s)
            seconds.update(range(at, min(until, self.length_s)))
            at = until + self.rng.randint(*off_s)
        return seconds

    def loss_to(self, patient: Patient, cn_db: float) -> float:
        """The extra loss that leaves this patient with that C/N."""
        return radio.carrier_dbuv(replace(patient, body_db=0), Air()) - radio.RECEIVER_NOISE_DBUV - 1 - cn_db


def _lose(air: Air, patient: Patient, loss_db: float) -> None:
    air.loss_db[patient.channel] += round(loss_db)


def _electrode(stage: Stage) -> Act:
    patient = stage.one()

    def act(air: Air, second: int) -> None:
        if stage.during(second):
            air.conditions.add(("electrode_off", patient.channel, ""))

    return act


def _battery(stage: Stage) -> Act:
    patient = stage.one()

    def act(air: Air, second: int) -> None:
        if 0 <= second < stage.length_s // 5:
            air.conditions.add(("battery_low", patient.channel, ""))
        elif stage.during(second):
            air.off.add(patient.channel)

    return act


def _transmitter(stage: Stage) -> Act:
    patient = stage.one()
    return lambda air, second: air.off.add(patient.channel) if stage.during(second) else None


def _wrong_channel(stage: Stage) -> Act:
    patient, actual = stage.one(), stage.rng.choice(stage.hospital.spare[stage.ward])
    patient.admitted, early_s = False, stage.rng.randint(0, 60)

    def act(air: Air, second: int) -> None:
        if second >= 0 and not patient.admitted:
            air.actions.append(("admit", patient))
        if -early_s <= second < stage.length_s:
            air.off.add(patient.channel)
            air.foreign_dbuv[actual] = radio.carrier_dbuv(patient, Air())

    return act


def _out_of_range(stage: Stage) -> Act:
    patient, pace = stage.one(), stage.rng.uniform(0.5, 0.9)

    def act(air: Air, second: int) -> None:
        if stage.during(second):
            walked_m = min(second, stage.length_s - second, 70) * pace
            air.distance_m[patient.channel] = patient.distance_m + walked_m
            _lose(air, patient, 0.6 * walked_m)  # walls

    return act


def _body_shielding(stage: Stage) -> Act:
    patient = stage.one()
    loss_db = stage.loss_to(patient, stage.rng.uniform(12, 15))
    return lambda air, second: _lose(air, patient, loss_db) if stage.during(second) else None


def _weak_coverage(stage: Stage) -> Act:
    """The field case of an antenna in the corridor: the room's door and wall stand in the way, always."""
    rooms = [(p, stage.loss_to(p, stage.rng.uniform(21, 26)), stage.pulses((15, 40), (40, 100))) for p in stage.room()]

    def act(air: Air, second: int) -> None:
        for index, (patient, wall_db, turned_over) in enumerate(rooms):
            _lose(air, patient, wall_db + (14 if second - 25 * index in turned_over else 0))

    return act


def _fading(stage: Stage, antennas: int = 1) -> Act:
    """Each antenna fades by itself, and the receiver takes the best."""
    paths = [(p, stage.loss_to(p, 8), stage.pulses((6, 15), (40, 80))) for p in stage.room()]

    def act(air: Air, second: int) -> None:
        for index, (patient, depth_db, nulls) in enumerate(paths):
            # Antennas half a wavelength apart meet the same null at different times.
            _lose(air, patient, min(depth_db * (second - 25 * index - 20 * a in nulls) for a in range(antennas)))

    return act


def _branch(stage: Stage, booster_db: float) -> Act:
    branch = stage.rng.choice(stage.everyone).branch
    stage.cast = [patient for patient in stage.everyone if patient.branch == branch]
    return lambda air, second: air.booster_db.update({branch: booster_db}) if stage.during(second) else None


def _booster_unpowered(stage: Stage) -> Act:
    return _branch(stage, -20)  # a dead amplifier is an attenuator


def _booster_after_combiner(stage: Stage) -> Act:
    """Gain behind the cables and the combiner cannot bring back the C/N that they have cost."""
    stage.cast = stage.everyone
    branches = {patient.branch: radio.BOOSTER_DB - radio.CABLE_DB - 14.0 for patient in stage.everyone}
    return lambda air, second: air.booster_db.update(branches) if stage.during(second) else None


def _receiver(stage: Stage) -> Act:
    def act(air: Air, second: int) -> None:
        air.monitor_down |= stage.during(second)

    return act


def _broadband_noise(stage: Stage) -> Act:
    stage.cast, noise_dbuv = stage.everyone, stage.rng.uniform(40, 52)

    def act(air: Air, second: int) -> None:
        if stage.during(second):
            air.noise_dbuv = noise_dbuv

    return act


def _overload(stage: Stage) -> Act:
    stage.cast, keyed = stage.everyone, stage.pulses((5, 15), (20, 45))

    def act(air: Air, second: int) -> None:
        if second in keyed:
            air.strong_station_dbuv = radio.SATURATION_DBUV + 44

    return act


def _bursts(stage: Stage, channels: list[int], victims: int) -> Act:
    for _ in range(victims):
        stage.retune(stage.one(), channels)
    keyed, level_dbuv = stage.pulses((12, 35), (15, 45)), stage.rng.uniform(46, 62)
    return lambda air, second: air.foreign_dbuv.update({p.channel: level_dbuv for p in stage.cast if second in keyed})


def _co_channel(stage: Stage, id_type: str) -> Act:
    patient, noticed_s = stage.one(), stage.rng.randint(4, 30)

    def act(air: Air, second: int) -> None:
        if stage.during(second):
            air.foreign_dbuv[patient.channel] = radio.carrier_dbuv(replace(patient, body_db=0), Air()) - 3
            if second >= noticed_s and not stage.elsewhere:
                air.conditions.add(("id_mismatch", patient.channel, id_type))

    return act


def _co_channel_internal(stage: Stage) -> Act:
    """Another ward borrows a transmitter on the same channel. With only one ward, its ID gives it away."""
    act = _co_channel(stage, "channel")
    used = {(patient.ward, patient.bed) for patient in stage.hospital.patients}
    beds = [(w, b) for w in stage.hospital.spare for b in stage.hospital.site.ward[w].room_of if w != stage.ward]
    for ward, bed in [place for place in beds if place not in used][:1]:
        borrower = replace(stage.cast[0], ward=ward, bed=bed, admitted=False)

        def lend(air: Air, second: int, borrower: Patient = borrower) -> None:
            if stage.during(second) != borrower.admitted:
                air.actions.append(("discharge" if borrower.admitted else "admit", borrower))

        stage.hospital.patients.append(borrower)
        stage.elsewhere = (ward, lend)
    return act


def _overpower(stage: Stage, offsets: tuple[int, ...], level_dbuv: float) -> Act:
    """Transmitters on the channels at these offsets from the victim's are carried right under an antenna."""
    victim = stage.one()
    victim.distance_m = 6.5
    stage.retune(victim, list(range(2_035, 2_052)))
    culprits = [stage.one() for _ in offsets]
    for culprit, offset in zip(culprits, offsets, strict=True):
        stage.retune(culprit, [victim.channel + offset])
    stage.cast = [victim]
    gains = [(culprit, stage.loss_to(culprit, level_dbuv - 6)) for culprit in culprits]

    def act(air: Air, second: int) -> None:
        for culprit, gain_db in gains if stage.during(second) else ():
            _lose(air, culprit, gain_db)

    return act


_BAND3 = [channel for channel in CENTRE_HZ if band(channel) == TELECONTROL_BAND][::3]
# Name: the cause that triage should find, and the recipe.
RECIPES: dict[str, tuple[str, Callable[[Stage], Act]]] = {
    "electrode": ("electrode", _electrode),
    "battery": ("battery", _battery),
    "transmitter": ("transmitter", _transmitter),
    "wrong_channel": ("wrong_channel", _wrong_channel),
    "out_of_range": ("out_of_range", _out_of_range),
    "body_shielding": ("body_shielding", _body_shielding),
    "weak_coverage": ("weak_coverage", _weak_coverage),
    "fading": ("fading", _fading),
    "antenna_system": ("antenna_system", lambda stage: _branch(stage, stage.rng.uniform(-25, -14))),
    "receiver": ("receiver", _receiver),
    "broadband_noise": ("broadband_noise", _broadband_noise),
    "overload": ("overload", _overload),
    "band3_interference": ("band3_interference", lambda stage: _bursts(stage, _BAND3, 2)),
    "licensed_station": ("licensed_station", lambda stage: _bursts(stage, sorted(LICENSED), 1)),
    "co_channel_internal": ("co_channel_internal", _co_channel_internal),
    "co_channel_external": ("co_channel_external", lambda stage: _co_channel(stage, "group")),
    "intermodulation": ("intermodulation", lambda stage: _overpower(stage, (17, 34), 88)),
    "adjacent_channel": ("adjacent_channel", lambda stage: _overpower(stage, (1,), 79)),
    "corridor_antenna": ("weak_coverage", _weak_coverage),
    "booster_after_combiner": ("antenna_system", _booster_after_combiner),
    "booster_unpowered": ("antenna_system", _booster_unpowered),
    "fading_with_diversity": ("none", lambda stage: _fading(stage, antennas=2)),
}


def stage_fault(hospital: Hospital, name: str, ward: str, start_s: int, length_s: int) -> Fault:
    if name not in RECIPES:
        raise InputError(f"there is no fault named {name!r}; choose from {', '.join(RECIPES)}")
    cause, recipe = RECIPES[name]
    stage = Stage(hospital, ward, start_s, length_s)
    acts = {ward: recipe(stage)} | dict([stage.elsewhere] if stage.elsewhere else [])

    def act(where: str, air: Air, second: int) -> None:
        if where in acts:
            acts[where](air, second)

    hospital.faults.append(Fault(cause, ward, stage.cast, start_s, start_s + length_s, act))
    return hospital.faults[-1]
