"""The stays stage: admissions, moves, discharges, absences and battery changes."""

from collections.abc import Iterable
from hashlib import blake2b
from typing import Literal

from triage.commands import Nursing
from triage.deadlines import Deadlines
from triage.events import BedNews
from triage.radio.channels import require_channel
from triage.records import Changes, Placement, new_id
from triage.reports.clocks import due_after
from triage.reports.stage import Reports
from triage.reports.standing import Report, ReportChange
from triage.settings import FOREIGN, FROM_THE_TRANSMITTER
from triage.site import Site
from triage.stays.census import Absence, BedUse, Census, Stay, StayChange, subject_of
from triage.text import InputError, Text

METER_LAG_S = 5  # a reading may be a little older than its stamp
MAX_STAYS = 5_000  # and as many absences, on one ward


class Stays:
    """The methods that take a time give False for a word that a later one has overtaken."""

    def __init__(
        self, site: Site, deadlines: Deadlines, reports: Reports, records: Changes, wards: Iterable[str]
    ) -> None:
        self._site, self._deadlines, self._reports, self._records = site, deadlines, reports, records
        self.wards = {ward: Census() for ward in (*site.ward, *wards)}
        self.changes: list[StayChange] = []

    def admit(
        self, ward: str, channel: int | None, bed: str | None, at: float, origin: str, patient: str | None = None
    ) -> bool:
        census = self.wards[ward]
        subject = census.subject(None, bed) if channel is None else subject_of(channel, bed)
        if at < census.placed_at.get(subject, at):
            return False
        digest = blake2b(patient.encode(), digest_size=4).hexdigest() if patient else None
        if stay := census.stays.get(subject):
            channel, bed = stay.channel, bed or stay.bed
            if digest is None or stay.patient in (None, digest):
                stay.patient = stay.patient or digest
                if bed != stay.bed:
                    left = self._vacate(ward, subject, at)
                    stay.placement, stay.misplaced = self._placement(ward, channel, bed, at, origin), False
                    census.seat(stay)
                    if subject_of(None, bed) not in census.stays:
                        self._end_absence(ward, subject_of(None, bed))  # of a patient there whom nobody admitted
                    self._changed(StayChange("moved", ward, subject, at, left))
                return True
            self._discharge(ward, subject, at)
        _check_room_for(census.stays, ward)
        if (plain := subject_of(None, bed)) in census.stays:
            self._discharge(ward, plain, at)  # the bed's patient has been given a channel
        for inherited in (subject, plain):
            self._end_absence(ward, inherited)
        census.seat(Stay(self._placement(ward, channel, bed, at, origin), at, at, digest))
        for report in self._reports_on(ward, subject, census.stays[subject]):
            self.spoken_of(ward, subject, report.receiver)
        self._changed(StayChange("admitted", ward, subject, at))
        return True

    def step(
        self,
        what: Literal["discharge", "back", "battery_changed"],
        ward: str,
        channel: int | None,
        bed: str | None,
        at: float,
    ) -> bool:
        steps = {"discharge": self._discharge, "back": self._back, "battery_changed": self._battery_changed}
        return steps[what](ward, self.wards[ward].subject(channel, bed), at)

    def _discharge(self, ward: str, subject: str, at: float) -> bool:
        census = self.wards[ward]
        if at < census.placed_at.get(subject, at):
            return False
        left = self._vacate(ward, subject, at) if subject in census.stays else None
        _note(census.placed_at, subject, at)
        census.beds.pop(subject.removeprefix("bed "), None)
        self._end_absence(ward, subject)
        self._changed(StayChange("discharged", ward, subject, at, left))
        return True

    def away(self, ward: str, channel: int | None, bed: str | None, at: float, duration_s: float) -> bool:
        census = self.wards[ward]
        subject = census.subject(channel, bed)
        stay = census.stays.get(subject)
        # A move does not overtake it: the patient is the same.
        began_at = stay.admitted_at if stay else census.placed_at.get(subject, at)
        if at < max(began_at, census.excused_at.get(subject, at)):
            return False
        _check_room_for(census.absences, ward)
        _note(census.excused_at, subject, at)
        duration_s = min(max(duration_s, 0), self._site.alarms.away_max_s)
        absence, earlier = Absence(channel, bed, at, at + duration_s), census.absences.get(subject)
        if earlier and earlier.off_air_at is not None:
            absence.off_air_at = earlier.off_air_at
        elif any(report.kind == "signal_loss" for report in self._reports_on(ward, subject, absence)):
            absence.off_air_at = at
        census.absences[subject] = absence
        self._deadlines.set(due_after(at, duration_s, self._deadlines.now), "away", ward, subject)
        self._changed(StayChange("away", ward, subject, at))
        return True

    def _back(self, ward: str, subject: str, at: float) -> bool:
        census = self.wards[ward]
        if at < census.excused_at.get(subject, at):
            return False
        _note(census.excused_at, subject, at)
        self._return(ward, subject, at)
        self._changed(StayChange("back", ward, subject, at))
        return True

    def _battery_changed(self, ward: str, subject: str, at: float) -> bool:
        if stay := self.wards[ward].stays.get(subject):
            stay.battery_fresh_at = max(stay.battery_fresh_at, at)
        self._changed(StayChange("battery_changed", ward, subject, at))
        return True

    def absence_due(self, ward: str, subject: str) -> None:
        self._end_absence(ward, subject)
        self._changed(StayChange("overdue", ward, subject, self._deadlines.now))

    def spoken_of(self, ward: str, subject: str, receiver: str) -> None:
        if (stay := self.wards[ward].stays.get(subject)) and receiver not in stay.receivers:
            stay.receivers.append(receiver)
            self._records.boards[ward] = None

    def notice(self, change: ReportChange) -> None:
        """A new report can show that an absent patient's transmitter has gone off the air, or is on it again."""
        if change.what == "ended" or not (report := change.report).place:
            return
        census, at = self.wards[report.ward], report.first.at
        subject = census.subject(report.channel, report.bed)
        self.spoken_of(report.ward, subject, report.receiver)
        unadmitted = subject not in census.stays and at >= census.placed_at.get(subject, at)
        if change.what == "began" and unadmitted and report.kind not in FOREIGN:
            self._use(report.ward, report.bed)
        if change.what == "restated" or (absence := census.absences.get(subject)) is None:
            return
        if absence.off_air_at is None:
            absence.off_air_at = max(at, absence.since) if report.kind == "signal_loss" else None
        elif report.kind in FROM_THE_TRANSMITTER and at > absence.off_air_at:
            self._return(report.ward, subject, at)

    def take_news(self, ward: str, receiver: str, bed: str, news: BedNews, at: float) -> None:
        census = self.wards[ward]
        subject, use = census.subject(None, bed), census.beds.get(bed)
        if at < census.placed_at.get(subject, at):
            return
        # A monitor left on over a bed that a nurse has discharged goes on listing its loss.
        lost = any(report.kind == "signal_loss" for report in self._reports.naming(ward, None, bed))
        if use is None and (subject in census.stays or not (lost or news == "missing")):
            use = self._use(ward, bed)
        if use is None:
            return
        before = use.in_use, use.missing
        use.missing = news == "missing"
        if news == "heard":
            use.in_use, use.heard_at = True, max(at, use.heard_at or at)
        if before != (use.in_use, use.missing):
            self._records.boards[ward] = None
        self.spoken_of(ward, subject, receiver)
        if (absence := census.absences.get(subject)) is None:
            return
        if absence.off_air_at is None:
            absence.off_air_at = max(at, absence.since) if use.missing else None
        elif news == "heard" and not lost and at > absence.off_air_at + METER_LAG_S:
            self._return(ward, subject, at)

    def freed_by_monitor(self, ward: str, bed: str | None) -> None:
        if self.wards[ward].occupant(bed) is None and (use := self._use(ward, bed)):
            use.in_use = False

    def _use(self, ward: str, bed: str | None) -> BedUse | None:
        """Only the site's own beds are kept."""
        beds = self.wards[ward].beds
        if bed and bed not in beds and self._site.room(ward, bed):
            beds[bed], self._records.boards[ward] = BedUse(), None
        return beds.get(bed or "")

    def notice_levels(self, ward: str) -> None:
        census = self.wards[ward]
        for subject, absence in list(census.absences.items()):
            channel = (census.stays.get(subject) or absence).channel
            if (cn := self._reports.meters.cn(ward, channel, absence.since)) is None:
                continue
            if absence.off_air_at is None:
                absence.off_air_at = None if cn.db > self._site.triage.carrier_cn_db else cn.at
            elif cn.db >= self._site.triage.limit_cn_db and cn.at > absence.off_air_at + METER_LAG_S:
                # A level is everything on the channel, so it proves nothing beside another transmitter's signal.
                kinds = {report.kind for report in self._reports_on(ward, subject, absence)}
                if kinds.isdisjoint(FOREIGN):
                    self._return(ward, subject, cn.at)

    def check(self, order: Nursing) -> None:
        """A gateway's word is taken as it comes. A person can be told what is wrong with theirs."""
        if order.ward not in self.wards:
            raise InputError(Text("there is no ward {w}", "病棟 {w} はありません")(w=order.ward))
        census = self.wards[order.ward]
        stay = census.stays.get(census.subject(order.channel, order.bed))
        if order.do in ("admit", "move"):
            self._check_bed(order)
        elif stay and order.bed and stay.bed != order.bed:
            moved = Text("channel {c} is now in bed {b}; nothing was changed", "チャネル {c} は現在 {b} です。未実行")
            raise InputError(moved(c=stay.channel, b=stay.bed or "?"))
        if order.do == "away" and order.duration_s > (most_s := self._site.alarms.away_max_s):
            raise InputError(Text("away for at most {m:.0f} min", "一時退床は最長{m:.0f}分です")(m=most_s / 60))

    def _check_bed(self, order: Nursing) -> None:
        self._site.require_room(order.ward, order.bed)
        for name, census in self.wards.items() if order.channel is not None else ():
            require_channel(order.channel or 0)
            if (stay := census.stays.get(str(order.channel))) and not (name == order.ward and order.do == "move"):
                place = self._site.ward[name].name if name in self._site.ward else name
                used = Text("channel {c} is in use in {w}, bed {b}", "チャネル {c} は {w} のベッド {b} で使用中です")
                raise InputError(used(c=order.channel, w=place, b=stay.bed or "?"))
        if self.wards[order.ward].occupant(order.bed):
            raise InputError(Text("bed {b} is occupied", "ベッド {b} は使用中です")(b=order.bed))

    def _reports_on(self, ward: str, subject: str, otherwise: Stay | Absence) -> list[Report]:
        census = self.wards[ward]
        whose = census.stays.get(subject) or otherwise
        named = self._reports.naming(ward, whose.channel, whose.bed)
        return [report for report in named if census.subject(report.channel, report.bed) == subject]

    def _placement(self, ward: str, channel: int | None, bed: str | None, at: float, origin: str) -> Placement:
        subject = subject_of(channel, bed)
        _note(self.wards[ward].placed_at, subject, at)
        placement = Placement(new_id("S", at, self._site.zone, ward, subject, origin), ward, bed, channel, at)
        self._records.placements[placement.id] = placement
        return placement

    def _vacate(self, ward: str, subject: str, at: float) -> Placement:
        placement = self.wards[ward].unseat(subject).placement
        placement.until = at
        self.wards[ward].beds.pop(placement.bed or "", None)
        self._records.placements[placement.id] = placement
        return placement

    def _return(self, ward: str, subject: str, at: float) -> None:
        if self._end_absence(ward, subject):
            self._changed(StayChange("returned", ward, subject, at))

    def _end_absence(self, ward: str, subject: str) -> Absence | None:
        self._deadlines.cancel("away", ward, subject)
        return self.wards[ward].absences.pop(subject, None)

    def _changed(self, change: StayChange) -> None:
        self.changes.append(change)
        self._records.boards[change.ward] = None


def _note(times: dict[str, float], subject: str, at: float) -> None:
    times.pop(subject, None)
    times[subject] = at
    if len(times) > 2 * MAX_STAYS:
        del times[next(iter(times))]


def _check_room_for(held: dict[str, Stay] | dict[str, Absence], ward: str) -> None:
    if len(held) >= MAX_STAYS:
        raise InputError(
            Text("ward {ward} already has {most_stays} patients", "病棟 {ward} の患者数が上限({most_stays}人)です")(
                ward=ward, most_stays=MAX_STAYS
            )
        )
