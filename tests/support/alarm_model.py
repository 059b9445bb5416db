"""The rules of docs/alarms.md for one ward, as naively as they can be put. It shares no code with the engine."""

from dataclasses import dataclass, field

NEVER, LONG_AGO = float("inf"), float("-inf")
TICK = 0.5
SPELLS = "short spells"  # stands for the code of the `spikes` alarm that they raise
AT_ONCE = {"battery_low": "medium", "unexpected_signal": "medium", "battery_empty": "high", "id_mismatch": "high"}
FIRST_PRIORITY = AT_ONCE | {"signal_loss": "medium", "electrode_off": "medium", "receiver_silent": "high"}
HIGH_AFTER = {"signal_loss": 120, "electrode_off": 300}
REMINDED = ("signal_loss", "electrode_off", "receiver_silent")
RECEPTION = ("signal_loss", "spikes")
BATTERY = ("battery_low", "battery_empty")
FROM_TRANSMITTER = (*BATTERY, "electrode_off", "artifact", "probe_off")


@dataclass(eq=False)
class Report:
    receiver: str
    channel: int | None
    bed: str | None
    kind: str
    code: str | None
    since: float


@dataclass(eq=False)
class Patient:
    """A stay or, if not admitted, the channel, bed or monitor itself."""

    channel: int | None
    bed: str | None
    admitted: bool = False
    reference: str | None = None
    away_until: float | None = None
    lost_at: float | None = None  # during this absence
    expected_at: float = NEVER
    checked_from: float = NEVER  # the first reading from then on decides whether there is a signal
    reading: tuple = (LONG_AGO, None)  # when, and whether it showed a carrier
    awaited: bool = False  # its present loss has been insisted on
    priority_if_off: str = "medium"
    losses: dict = field(default_factory=dict)  # when each started, by when it ended
    rallies: int = 0
    long_loss_ended_at: float = LONG_AGO
    spoken_of_by: set = field(default_factory=set)
    warned_at: float = LONG_AGO  # when the last battery warning ended
    spell_since: float | None = None
    last_piece_ended_at: float = LONG_AGO
    spell_alarmed: bool = False
    short_spells: list = field(default_factory=list)

    @property
    def away(self):
        """Suppression outlasts this by the 20 s in which a signal is expected."""
        return self.away_until is not None and self.expected_at == NEVER


@dataclass(eq=False)
class Alarm:
    patient: Patient
    kind: str
    code: str | None
    reports: list
    started: float
    due: float
    priority: str
    state: str = "waiting"
    quiet_until: float = NEVER
    ends_at: float = NEVER

    @property
    def channel(self):
        return self.patient.channel

    @property
    def bed(self):
        if self.patient.admitted or not self.reports:
            return self.patient.bed
        return next((report.bed for report in self.reports if report.bed), None)


class Model:
    def __init__(self, beds):
        self.beds, self.now, self.recount = beds, 0, False
        self.reports, self.patients, self.alarms, self.mentions = [], [], [], []

    # Who is who

    def stay(self, channel=None, bed=None):
        stays = [p for p in self.patients if p.admitted and (p.channel == channel if channel else p.bed == bed)]
        return stays[-1] if stays else None

    def whose(self, channel, bed):
        if stay := self.stay(channel, bed):
            return stay
        for patient in self.patients:
            if patient.admitted and not patient.channel and patient.bed == bed:
                return patient
        for patient in self.patients:
            if not patient.admitted and patient.channel == channel and (channel or patient.bed == bed):
                return patient
        self.patients.append(Patient(channel, bed))
        return self.patients[-1]

    def meant(self, receiver, channel, bed):
        own, stay = [r for r in self.reports if r.receiver == receiver], self.stay(channel, bed)
        if channel:
            bed = bed or (stay and stay.bed)
            return [r for r in own if r.channel == channel or (bed and not r.channel and r.bed == bed)]
        if bed:
            return [r for r in own if r.bed == bed or (stay and not r.bed and r.channel and r.channel == stay.channel)]
        return [r for r in own if not r.channel and not r.bed]

    def holding(self, patient, *kinds):
        held = [a for a in self.alarms if a.patient is patient and a.state != "returned"]
        return [a for a in held if not kinds or a.kind in kinds]

    # What receivers report

    def start(self, at, receiver, channel, bed, kind, code):
        for report in self.reports:
            same_place = report.channel == channel and (channel or report.bed == bed)
            if same_place and (report.receiver, report.kind, report.code) == (receiver, kind, code):
                report.bed = bed or report.bed
                return self.restate(report)
        self.reports.append(report := Report(receiver, channel, bed, kind, code, at))
        patient = self.whose(channel, bed)
        self.mentions.append((receiver, channel, bed))
        if kind in FROM_TRANSMITTER:
            self.heard(patient, at)
        return self.attach(report, patient, at)

    def restate(self, report):
        self.mentions.append((report.receiver, report.channel, report.bed))
        moved_out = [a for a in self.alarms if report in a.reports and a.patient.admitted]
        if report.channel or self.stay(bed=report.bed) or not moved_out:
            self.attach(report, self.whose(report.channel, report.bed), self.now)

    def end(self, at, receiver, channel, bed, kind, code):
        self.withdraw([r for r in self.meant(receiver, channel, bed) if (r.kind, r.code) == (kind, code)], at)

    def active(self, at, receiver, entries):
        def means(channel, bed, kind, code):
            return [r for r in self.meant(receiver, channel, bed) if r.kind == kind and code in (None, r.code)]

        for entry in entries:
            for report in means(*entry):
                self.restate(report)
            if not means(*entry):
                self.start(at, receiver, *entry)
            self.settle()
        listed = [report for entry in entries for report in means(*entry)]
        self.withdraw([r for r in self.reports if r.receiver == receiver and r not in listed], at)

    def levels(self, at, channel, carrier):
        if not (stay := self.stay(channel)):
            return
        stay.reading = (at, carrier)
        if not carrier and stay.away and stay.lost_at is None:
            stay.lost_at = at
        if carrier and not self.holding(stay, "id_mismatch", "unexpected_signal"):
            self.heard(stay, at, after=5)
        if self.now >= stay.checked_from + 10:
            self.ask_levels(stay)

    def carrier(self, patient, since):
        at, carrier = patient.reading
        foreign = carrier and self.holding(patient, "id_mismatch", "unexpected_signal")
        return None if at < since or foreign else bool(carrier)

    def ask_levels(self, patient):
        carrier = self.carrier(patient, patient.checked_from)
        if patient.admitted and not self.holding(patient, "signal_loss") and carrier is not None:
            patient.checked_from, urgent = NEVER, patient.priority_if_off == "high"
            if not carrier:
                started = self.now - (0 if urgent else 20)
                loss = self.add(patient, "signal_loss", patient.losses.get(started, started), self.now)
                loss.priority, patient.awaited = patient.priority_if_off, True

    def sign_of_life(self, receiver):
        monitor = self.whose(None, None)
        for alarm in self.holding(monitor, "receiver_silent"):
            if alarm.code == receiver:
                self.finish(alarm)
        self.add(monitor, "receiver_silent", self.now + 30, self.now + 30 + TICK, receiver)

    def withdraw(self, reports, at):
        self.reports = [r for r in self.reports if r not in reports]
        for alarm in [a for a in self.alarms if any(r in reports for r in a.reports)]:
            alarm.reports = [r for r in alarm.reports if r not in reports]
            if not alarm.reports:
                self.finish(alarm)
                self.remember_end(alarm, at)
                patient = alarm.patient
                if alarm.kind == "signal_loss" and (patient.checked_from != NEVER or patient.awaited):
                    if patient.expected_at == NEVER and not patient.away:
                        patient.checked_from, patient.priority_if_off = at + 10, "medium"
                    patient.awaited = patient.awaited and bool(self.holding(patient, "signal_loss"))

    def remember_end(self, ended, at):
        patient = ended.patient
        if ended.kind in RECEPTION:
            patient.last_piece_ended_at = at
        if ended.kind == "signal_loss":
            patient.losses[at] = ended.started
        if ended.kind in BATTERY:
            long_loss = any(at - loss.started >= 60 for loss in self.holding(patient, "signal_loss"))
            cured = long_loss or at <= patient.long_loss_ended_at + 30
            patient.warned_at, patient.rallies = LONG_AGO if cured else at, 0
        elif ended.kind == "signal_loss" and at - ended.started >= 60:
            patient.long_loss_ended_at = at
        elif ended.kind == "signal_loss" and ended.started <= patient.warned_at + 120 and patient.rallies < 3:
            patient.warned_at, patient.rallies = at, patient.rallies + 1

    # Alarms

    def attach(self, report, patient, started):
        if report.kind == "signal_loss" and patient.away_until and patient.lost_at is None:
            patient.lost_at = started
        for alarm in self.holding(patient, report.kind):
            if alarm.code == report.code if alarm.reports else alarm.kind == "signal_loss":
                alarm.code, alarm.ends_at = report.code, NEVER
                alarm.reports += [] if report in alarm.reports else [report]
                alarm.due = min(alarm.due, report.since + 10)
                return
        due = report.since + (0 if report.kind in AT_ONCE else 10)
        self.add(patient, report.kind, started, due, report.code, [report])

    def add(self, patient, kind, started, due, code=None, reports=()):
        self.alarms.append(Alarm(patient, kind, code, list(reports), started, due, FIRST_PRIORITY.get(kind, "low")))
        return self.alarms[-1]

    def finish(self, alarm):
        alarm.reports, alarm.ends_at = [], NEVER
        if alarm.state == "unacknowledged":
            alarm.state = "returned"
        else:
            self.alarms.remove(alarm)

    def sound(self, alarm):
        same = (alarm.patient, alarm.kind, alarm.code, "returned")
        self.alarms = [a for a in self.alarms if (a.patient, a.kind, a.code, a.state) != same]
        begins = alarm.state in ("waiting", "suppressed")
        excused = alarm.patient.away and alarm.kind in RECEPTION
        alarm.state = "suppressed" if excused else "unacknowledged"
        self.recount |= alarm.kind in RECEPTION and begins and not excused

    def count_the_ward(self):
        if self.recount:
            self.recount = False
            present = [p for p in self.patients if not p.away]
            failing = [p for p in present if any(a.code != SPELLS for a in self.holding(p, *RECEPTION))]
            ward = len([p for p in present if p.admitted or p in failing])
            if not any(p.admitted for p in self.patients):
                ward = max(ward, len(self.beds))
            if 2 <= len(failing) == ward or 3 <= len(failing) >= ward / 2:
                for loss in [a for p in failing for a in self.holding(p, "signal_loss") if a.state != "waiting"]:
                    self.worsen(loss)

    def worsen(self, alarm):
        if alarm.priority != "high" and alarm.state != "suppressed":
            alarm.priority, alarm.state = "high", "waiting" if alarm.state == "waiting" else "unacknowledged"

    def acknowledge(self, alarm):
        if alarm.state == "returned":
            self.alarms.remove(alarm)
        elif alarm.state == "unacknowledged":
            alarm.state, alarm.quiet_until = "acknowledged", self.now + 300 if alarm.kind in REMINDED else NEVER

    def shelve(self, alarm, seconds):
        alarm.state, alarm.quiet_until = "shelved", self.now + seconds

    def end_alarm(self, alarm):
        self.alarms.remove(alarm)
        if alarm.state != "returned":
            self.remember_end(alarm, self.now)

    # Care

    def admit(self, at, channel, bed, reference=None):
        stay = self.stay(channel, bed)
        if stay and reference and stay.reference not in (None, reference):
            self.close(stay, keep=())
        elif stay:
            stay.reference = reference or stay.reference
            if stay.bed != bed:
                for empty in [p for p in self.patients if not p.admitted and not p.channel and p.bed == bed]:
                    self.close(empty, keep=())
                self.patients.remove(stay)
                stay.bed = bed
                self.enter(at, stay, [r for r in self.reports if r.bed == bed])
            return
        for other in list(self.patients):
            if (other.channel == channel and not other.admitted) if other.channel else other.bed == bed:
                self.close(other, keep=())
        reports = [r for r in self.reports if r.bed == bed or (channel and r.channel == channel)]
        self.enter(at, stay := Patient(channel, bed, True, reference, checked_from=at + 10), reports)
        stay.spoken_of_by |= {r.receiver for r in reports if self.whose(r.channel, r.bed) is stay}

    def enter(self, at, stay, reports):
        self.patients.append(stay)
        for report in reports:
            if not report.channel or self.stay(report.channel) in (None, stay):
                self.attach(report, stay, at)

    def close(self, patient, keep=("unexpected_signal",)):
        self.patients.remove(patient)
        for alarm in [a for a in self.alarms if a.patient is patient]:
            if alarm.kind in keep and alarm.reports:
                self.alarms.remove(alarm)
                for report in alarm.reports:
                    whose = self.whose(report.channel, report.bed)
                    self.attach(report, whose, self.now)
                    if not patient.channel or all(each.channel for each in alarm.reports):  # it stays as it is
                        self.alarms[-1].state, self.alarms[-1].quiet_until = alarm.state, alarm.quiet_until
            else:
                self.alarms.remove(alarm)

    def discharge(self, at, channel, bed, receiver=None):
        meant = [r for r in self.meant(receiver, channel, bed) if r.kind != "unexpected_signal"]
        self.close(self.whose(channel, bed))
        self.withdraw(meant, at)

    def away(self, at, channel, bed, seconds):
        patient = self.whose(channel, bed)
        if not patient.away or patient.lost_at is None:
            losses = [r for r in self.reports if r.kind == "signal_loss"]
            patient.lost_at = at if any(self.whose(r.channel, r.bed) is patient for r in losses) else None
        patient.away_until, patient.expected_at, patient.checked_from = at + min(seconds, 4 * 3_600), NEVER, NEVER
        patient.awaited = False
        self.end_unreported(patient)
        for alarm in self.holding(patient, *RECEPTION):
            alarm.state = "waiting" if alarm.state == "waiting" else "suppressed"

    def back(self, at, channel, bed):
        self.end_unreported(patient := self.whose(channel, bed))
        self.expect(patient, at)

    def battery_changed(self, at, channel, bed):
        patient = self.whose(channel, bed)
        for alarm in self.holding(patient, *BATTERY):
            self.finish(alarm)
        patient.warned_at = LONG_AGO
        if not patient.away_until:
            self.expect(patient, at)

    def heard(self, patient, at, after=0):
        self.end_unreported(patient)
        if patient.away and patient.lost_at is not None and at > patient.lost_at + after:
            self.expect(patient, at)

    def expect(self, patient, at):
        if patient.expected_at == NEVER:
            patient.expected_at, patient.checked_from = at + 20, at + 10
            patient.priority_if_off = "high"

    def end_unreported(self, patient):
        for alarm in self.holding(patient, "signal_loss"):
            if not alarm.reports:
                self.finish(alarm)
                self.remember_end(alarm, self.now)
                patient.awaited = False

    # Time

    def until(self, moment):
        while self.mentions:
            receiver, channel, bed = self.mentions.pop()
            self.whose(channel, bed).spoken_of_by.add(receiver)
        self.settle()
        self.count_the_ward()
        while self.now < moment:
            self.now += TICK
            self.settle()
            self.count_the_ward()

    def settle(self):
        for patient in self.patients:
            overdue = patient.away and self.now >= patient.away_until
            if overdue or self.now >= patient.expected_at:
                patient.away_until, patient.expected_at = None, NEVER
                if overdue and not self.holding(patient, "signal_loss") and not self.carrier(patient, self.now - 30):
                    self.add(patient, "signal_loss", self.now, self.now)
                for alarm in self.holding(patient, *RECEPTION):
                    if alarm.kind == "signal_loss":
                        alarm.priority, patient.awaited = "high", True
                    if alarm.kind == "signal_loss" or alarm.state == "suppressed":
                        self.sound(alarm)
            if self.now == patient.checked_from + 10:
                self.ask_levels(patient)
            self.count_spells(patient)
        for alarm in list(self.alarms):
            if alarm.state == "waiting" and self.now >= alarm.due:
                self.sound(alarm)
            if alarm.state in ("acknowledged", "shelved") and self.now >= alarm.quiet_until:
                self.sound(alarm)
            if self.now >= alarm.ends_at:
                self.finish(alarm)
            if alarm.state in ("waiting", "returned", "suppressed") or alarm.priority == "high":
                continue
            warned = self.holding(alarm.patient, *BATTERY) or alarm.started <= alarm.patient.warned_at + 120
            if alarm.kind == "signal_loss" and warned:
                self.worsen(alarm)
            elif self.now >= alarm.started + HIGH_AFTER.get(alarm.kind, NEVER):
                alarm.priority, alarm.state = "high", "shelved" if alarm.state == "shelved" else "unacknowledged"

    def count_spells(self, patient):
        pieces = [a for a in self.holding(patient, *RECEPTION) if a.code != SPELLS]
        if pieces:
            if patient.spell_since is None:
                patient.spell_since, patient.spell_alarmed = min(a.started for a in pieces), False
            patient.spell_alarmed |= any(a.state != "waiting" for a in pieces)
            for alarm in self.holding(patient, "spikes"):
                alarm.ends_at = NEVER
        elif patient.spell_since is not None:
            if not patient.spell_alarmed:
                patient.short_spells.append(patient.spell_since)
                recent = [since for since in patient.short_spells if since >= patient.spell_since - 300]
                if len(recent) >= 3 and not self.holding(patient, "spikes"):
                    self.add(patient, "spikes", self.now, self.now, SPELLS)
                if self.holding(patient, "spikes"):
                    patient.short_spells = []
            patient.spell_since = None
            for alarm in self.holding(patient, "spikes"):
                alarm.ends_at = patient.last_piece_ended_at + 60

    def open_alarms(self):
        return [alarm for alarm in self.alarms if alarm.state != "waiting"]

    def board(self):
        silent = {a.code for a in self.open_alarms() if a.kind == "receiver_silent" and a.state != "returned"}
        stays = [patient for patient in self.patients if patient.admitted]
        for stay in stays:
            unknown = silent & stay.spoken_of_by or (silent and not stay.spoken_of_by)
            yield stay.bed, stay.channel, "unknown" if unknown else "away" if stay.away else "monitored"
        for bed in self.beds:
            if not self.stay(bed=bed):
                yield bed, None, "unknown" if silent else "empty"
