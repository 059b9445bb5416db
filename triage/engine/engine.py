"""The engine: feed it inputs and times, and take what changed."""

from collections.abc import Iterable

from triage import commands
from triage.commands import Command
from triage.engine.checkpoint import edits, reading, writing
from triage.engine.checkpoint.layout import Document
from triage.engine.front import Front
from triage.events import Admit, Away, Care, ConditionEvent, Event, Heartbeat, Levels
from triage.incidents import staff_input
from triage.problems.follow_up import check as check_problem_action
from triage.radio import register_changes
from triage.records import Incident, Placement
from triage.reports.clocks import Word
from triage.reports.skirts import without_skirts
from triage.reports.standing import Names
from triage.text import InputError, Text
from triage.times import seconds


class Engine(Front):
    def checkpoint(self) -> Document:
        return writing.write(self)

    def restore(self, document: Document) -> None:
        reading.read(self, document)

    def republish(self) -> None:
        """Counts all that is open as changed."""
        for alarm in self.open_alarms():
            self.changes.touch(alarm)
        for incident in self.explainer.open_incidents():
            self.changes.touch(incident)
        for ward, census in self.stays.wards.items():
            self.changes.boards[ward] = None
            self.changes.placements |= {stay.placement.id: stay.placement for stay in census.stays.values()}

    def readmit(self, placements: Iterable[Placement]) -> None:
        """Begins from the stays that history shows, for a run of the events after them."""
        for stored in sorted(placements, key=lambda placement: placement.since):
            if (census := self.stays.wards.get(stored.ward)) is not None:
                self.advance(stored.since)
                self.stays.admit(stored.ward, stored.channel, stored.bed, stored.since, stored.id)
                census.stays[census.subject(stored.channel, stored.bed)].placement.id = stored.id
                self._hand_on()

    def apply(self, event: Event, now: float, gateway: str | None = None) -> None:
        """With a `gateway`, the event came over the network and its clock is not taken on trust."""
        self.advance(now)
        receiver = self.site.receiver[event.receiver]
        if not (type(event) is Levels and event.analyser):
            regular = event.kind in ("heartbeat", "levels")
            if self.reports.heard(receiver, supervise=regular):
                self.changes.boards[receiver.ward] = None
        try:
            for said, word in self.reports.date(event, gateway):
                self._hand_on()
                if not self._take(said, receiver.ward, word):
                    self.reports.doubt(said, word, gateway)
        finally:
            self._hand_on()
            self.advance(now)

    def _take(self, event: Event, ward: str, word: Word) -> bool:
        """False if it seems overtaken by a later event."""
        if type(event) is ConditionEvent:
            return self.reports.state(event, ward, self._names(ward, event.channel, event.bed), word)
        if isinstance(event, Levels):
            if event.analyser:
                event = event.model_copy(
                    update={
                        "level_dbuv": without_skirts(event.level_dbuv, event.noise_dbuv, self.site.triage.carrier_cn_db)
                    }
                )
            self.reports.meters.add(ward, event, word.at)
            self.explainer.take_levels(ward, event, word.at)
            self.stays.notice_levels(ward)
            self._hand_on()
            self.alarms.care.notice_levels(ward)
        elif isinstance(event, Heartbeat):
            self.reports.mend(event, ward, self._names, word)
            if event.beds:
                self._hand_on()
                for bed, news in event.beds.items():
                    self.stays.take_news(ward, event.receiver, self.former_beds.get((ward, bed), bed), news, word.at)
                self._hand_on()
                self.alarms.care.notice_levels(ward)
        elif isinstance(event, (Admit, Away, Care)):
            return self._take_care(event, ward, word)
        return True

    def _take_care(self, event: Admit | Away | Care, ward: str, word: Word) -> bool:
        stays, names = self.stays, self._names(ward, event.channel, event.bed)
        census = stays.wards[ward]
        stay = census.stays.get(census.subject(names.channel, names.bed))
        bed_before = stay.bed if stay else names.bed
        if isinstance(event, Admit):
            taken = stays.admit(ward, names.channel, names.bed, word.at, event.id, event.patient)
        elif isinstance(event, Away):
            duration_s = seconds(event.until, self.site.zone) - word.stamp
            taken = stays.away(ward, names.channel, names.bed, word.at, duration_s)
        else:
            if event.kind == "discharge":
                self.reports.discharge(event.receiver, names, word)
                self._hand_on()
            taken = stays.step(event.kind, ward, names.channel, names.bed, word.at)
        if taken and event.kind in ("admit", "discharge"):
            stays.freed_by_monitor(ward, bed_before)
        stays.spoken_of(ward, census.subject(names.channel, names.bed), event.receiver)
        return taken

    def _names(self, ward: str, channel: int | None, bed: str | None) -> Names:
        census = self.stays.wards[ward]
        if not bed:
            stay = census.stays.get(str(channel))
            return Names(channel, None, stay.bed if stay else None)
        if self.former_beds:
            bed = self.former_beds.get((ward, bed), bed)
        stay = census.occupant(bed) if channel is None else None
        return Names(channel, bed, stay.channel if stay else None)

    def command(self, command: Command, now: float, stored: Incident | None = None) -> None:
        """Raises InputError, having changed nothing, if the command is refused."""
        action, by, annunciator = command.action, command.by, self.alarms.annunciator
        if command.role not in (action.roles or ("central",)):
            refusal = Text("the role {role} may not do this", "{role} の権限ではこの操作はできません")
            raise InputError(refusal(role=command.role))
        if isinstance(action, commands.RegisterAction):
            # It leaves the deadlines alone, since it may be given while central is stopped.
            register_changes.record(self.register, self.site, action, by, now)
            return
        if isinstance(action, commands.ProblemAction):
            check_problem_action(action, now, self.site.zone)  # the stored command is all the record that it needs
            if isinstance(action, commands.Mending):
                register_changes.note_mending(self.register, self.site, action, now)
            return
        if isinstance(action, commands.SetClockBack):
            self.advance(seconds(action.was, self.site.zone))
            self.restore(edits.set_back(self.checkpoint(), now))
            self.republish()
            return
        if isinstance(action, commands.Resume):
            self.advance(seconds(action.stopped_at, self.site.zone))
            self.reports.resume(now)
            self.alarms.resume(now)
        self.advance(now)
        match action:
            case commands.Acknowledge():
                annunciator.acknowledge(action.alarms, by)
            case commands.Shelve():
                annunciator.shelve(action.alarm, action.duration_s, by, action.reason)
            case commands.Unshelve():
                annunciator.fire(annunciator.find(action.alarm).alarm, "unshelve", by)
            case commands.EndAlarm():
                self.alarms.end_alarm(action.alarm, by, action.reason)
            case commands.Escalated():
                annunciator.escalated(action.alarms)
            case commands.PagedAlarms():
                annunciator.paged(action.alarms, action.page)
            case commands.KnowProblems():
                self.explainer.faults.known = action.problems
            case commands.Nursing():
                self._nurse(action, command.id)
            case commands.ReportDropout():
                staff_input.report_dropout(self.explainer.faults, action, command)
            case _ if isinstance(action, commands.IncidentAction):
                incident = self.explainer.find(action.incident) or stored
                staff_input.amend(self.explainer.faults, incident, action, command)
        self._hand_on()
        self.advance(now)

    def _nurse(self, order: commands.Nursing, origin: str) -> None:
        stays, ward, bed = self.stays, order.ward, order.bed or None
        stays.check(order)
        census = stays.wards[ward]
        subject = census.subject(order.channel, bed)
        watch = self.alarms.watches.wards[ward].get(subject)
        known = subject in census.stays or subject in census.absences or (watch and watch.conditions)
        if order.do != "admit" and not (known or census.is_in_use(bed)):
            raise InputError(Text("nobody is admitted there", "そこには入床していません"))
        if order.do == "admit" or order.do == "move":
            stays.admit(ward, order.channel, bed, self.now, origin)
        elif order.do == "away":
            stays.away(ward, order.channel, bed, self.now, order.duration_s)
        else:
            stays.step(order.do, ward, order.channel, bed, self.now)
