"""From HL7 messages to events: which bed each patient group is about, and which sort of message it is."""

from dataclasses import dataclass
from datetime import datetime

from gateway.hl7 import alerts
from gateway.hl7.ledger import MAX_BEDS, Ledger, Memory
from gateway.hl7.lists import Lists, listed_in
from gateway.hl7.message import Message, Order, Patient, Segment, parse_time
from gateway.hl7.mindray import bed_announced, is_mindray
from gateway.hl7.presence import Presence, has_heart_rate
from gateway.spool import Raw
from gateway.vocabulary import Vocabulary

_NEW_PATIENT = ("A01", "A17")
_ARRIVES = (*_NEW_PATIENT, "A04", "A13")  # also: registered, and a discharge cancelled
_MOVES = ("A02", "A06", "A07", "A12")  # from the place in PV1-6
_LEAVES = ("A03", "A11")


@dataclass
class Link:
    """One connection, or one file. An older Mindray monitor names its bed only once on it."""

    bed: str | None = None


class Translator(Ledger):
    def __init__(self, vocabulary: Vocabulary, memory: Memory | None = None, bed: str | None = None) -> None:
        super().__init__(vocabulary, memory)
        self._default_bed = bed
        self.lists, self._presence = Lists(self), Presence(self)

    def time_of(self, message: Message, order: Order | None = None) -> datetime | None:
        zone, request = self.vocabulary.site.zone, (order or message.patients[0].orders[0]).request
        return parse_time(request.get(7), zone) or parse_time(message.header.get(7), zone)

    def translate(self, message: Message, fallback: datetime, link: Link) -> list[Raw]:
        """`fallback` is the time for a message that carries none."""
        at = self.time_of(message) or fallback
        events = self.expire(at)
        if is_mindray(message) and (announced := bed_announced(message)):
            return events + self._rename(link, self.vocabulary.bed(*announced) or announced[0], at)
        if message.type == ("ORU", "R40"):
            for patient in message.patients:
                events += self._alerts(message, patient, at, link)
        elif message.type == ("ORU", "R01"):
            for bed, patient in self._by_bed(message, link).items():
                events += self._results(message, patient, bed, self.time_of(message, patient.orders[0]) or at)
            events += [self.heartbeat(at)] if self.lists.restatement_due else []
        elif message.type[0] == "ADT" and message.type[1] in (*_ARRIVES, *_MOVES, *_LEAVES) and not is_mindray(message):
            for patient in message.patients:
                events += self._movement(message, patient.visit, at)
        else:
            self.tally.left_out[f"{message.type[0][:10] or 'untyped'} messages"] += 1
        return events

    def heartbeat(self, at: datetime) -> Raw:
        beds = self._presence.news(at)
        return self.event(at, "heartbeat", **self.lists.restatement(), **({"beds": beds} if beds else {}))

    def repeat(self, message: Message, at: datetime, link: Link) -> None:
        """A message that comes again unchanged brings nothing new, but what it lists still holds."""
        for bed, patient in self._by_bed(message, link).items() if message.type == ("ORU", "R01") else ():
            self._presence.spoken_of(bed, at, routine=False, heart_rate=False)
            if listed_in(patient, message.header.get(10)).technical is not None:
                self.lists.again(bed, at)

    def _alerts(self, message: Message, patient: Patient, fallback: datetime, link: Link) -> list[Raw]:
        events = []
        for order in [order for order in patient.orders if order.rows] or patient.orders[:1]:
            alert, at = alerts.Alert(order), self.time_of(message, order) or fallback
            if alert.is_sign_of_life:
                events.append(self.heartbeat(at))
                continue
            bed, sent = self._bed(patient.visit, link), parse_time(message.header.get(7), self.vocabulary.site.zone)
            events += alerts.events(self, alert, bed, at, sent or at)
            if not alert.has_ended:
                self._presence.spoken_of(bed, at, routine=False, heart_rate=False)
        return events

    def _results(self, message: Message, patient: Patient, bed: str, at: datetime) -> list[Raw]:
        listed = listed_in(patient, message.header.get(10))
        if listed == (None, None):
            self.tally.left_out["measurement messages"] += 1
        events = self.lists.take(listed, bed, at)
        measured = any(row.get(2) == "NM" for row in patient.rows)
        self._presence.spoken_of(bed, at, routine=measured, heart_rate=has_heart_rate(patient.rows))
        return events

    def _by_bed(self, message: Message, link: Link) -> dict[str, Patient]:
        """Two groups about one bed make one list."""
        patients: dict[str, Patient] = {}
        for each in message.patients:
            patients.setdefault(self._bed(each.visit, link), Patient(each.visit)).orders.extend(each.orders)
        return patients

    def _rename(self, link: Link, bed: str, at: datetime) -> list[Raw]:
        """What the link's monitor has listed so far moves with it."""
        was, link.bed = self._default_bed or link.bed or self.vocabulary.receiver, bed
        if self._default_bed or was == bed:
            return []
        self._presence.forget(was)
        listed = [(code, held) for code, held in self.held(was).items() if held.listed]
        return [
            self.change(at, where, *each, state) for where, state in ((bed, "start"), (was, "end")) for each in listed
        ]

    def _movement(self, message: Message, visit: Segment, at: datetime) -> list[Raw]:
        trigger, events = message.type[1], []
        here, before = self._our_bed(visit, 3), self._our_bed(visit, 6)
        left = (here if _place(visit, 3)[1] else before or self._default_bed) if trigger in _LEAVES else None
        if left := before if trigger in _MOVES and before != here else left:
            self._presence.forget(left)
            if listed := {code: held for code, held in self.memory.active.pop(left, {}).items() if held.listed}:
                self.memory.active[left] = listed
            events.append(self.event(at, "discharge", bed=left))
        if trigger not in _LEAVES and (bed := here if _place(visit, 3)[1] else self._default_bed):
            # No identifier of the patient is read. The stay's own mark tells central that this is someone new.
            new = trigger in _NEW_PATIENT or (trigger == "A02" and before != here)
            events.append(self.event(at, "admit", bed=bed, **({"patient": f"stay {self.memory.count}"} if new else {})))
        if not events:
            self.tally.left_out["ADT messages about other beds"] += 1
        return events

    def _our_bed(self, visit: Segment, field: int) -> str | None:
        """An ADT feed may cover the whole hospital, and another ward's discharge must not end our alarms."""
        vocabulary, (unit, plain, spellings) = self.vocabulary, _place(visit, field)
        ward = vocabulary.site.ward_named(unit) if unit else None
        if not plain or (ward and ward.id != vocabulary.site.receiver[vocabulary.receiver].ward):
            return vocabulary.bed(spellings[0])
        return vocabulary.bed(*spellings) or (
            plain if ward or not unit or self.memory.units.get(plain) == unit else None
        )

    def _bed(self, visit: Segment, link: Link) -> str:
        unit, plain, spellings = _place(visit, 3)
        if known := self.vocabulary.bed(*spellings):
            return known
        if not plain:
            return self._default_bed or link.bed or unit or self.vocabulary.receiver
        if len(self.memory.units) < MAX_BEDS:
            self.memory.units.setdefault(plain, unit)
        # Two units' beds of one name must not end each other's alarms.
        return plain if self.memory.units.get(plain) == unit else f"{unit} {plain}".strip()


def _place(visit: Segment, field: int) -> tuple[str, str, list[str]]:
    """Its unit, its room and bed as one name, and the spellings under which a site may know it."""
    unit, room, bed = (visit.get(field, component)[:60] for component in (1, 2, 3))
    if visit.get(field, 3, 4) and not (unit or room):  # Mindray's unit&bed&address&port
        unit, bed = bed, visit.get(field, 3, 2)[:60]
    plain = "-".join(dict.fromkeys(filter(None, (room, bed))))
    return unit, plain, [f"{unit}^{room}^{bed}", plain, *([bed] if bed else [])]
