"""From HL7 messages to events: which bed each patient group is about, and which sort of message it is."""

from dataclasses import dataclass
from datetime import datetime

from gateway.hl7 import adt, alerts
from gateway.hl7.ledger import Ledger, Memory
from gateway.hl7.lists import Lists, listed_in
from gateway.hl7.message import Message, Order, Patient, Segment, parse_time
from gateway.hl7.mindray import bed_announced, is_mindray
from gateway.hl7.places import Place, alarming_bed
from gateway.hl7.presence import Presence, has_heart_rate
from gateway.spool import Raw
from gateway.vocabulary import Vocabulary
from triage.text import Text


@dataclass
class Link:
    """One connection, or one file. An older Mindray monitor names its bed only once on it."""

    bed: str | None = None


class Translator(Ledger):
    def __init__(self, vocabulary: Vocabulary, memory: Memory | None = None, bed: str | None = None) -> None:
        super().__init__(vocabulary, memory)
        self._default_bed = bed
        self.lists, self.presence = Lists(self), Presence(self)
        self._movements = adt.Movements(self, bed)

    def time_of(self, message: Message, order: Order | None = None) -> datetime | None:
        zone, request = self.vocabulary.site.zone, (order or message.patients[0].orders[0]).request
        return parse_time(request.get(7), zone) or parse_time(message.header.get(7), zone)

    def translate(self, message: Message, fallback: datetime, link: Link) -> list[Raw]:
        """`fallback` is the time for a message that carries none."""
        at = self.time_of(message) or fallback
        events = self.expire(at)
        if is_mindray(message) and (announced := bed_announced(message)):
            return events + self._rename(link, self.vocabulary.bed(*announced) or link.bed or announced[0], at)
        if message.type == ("ORU", "R40"):
            for patient in message.patients:
                events += self._alerts(message, patient, at, link)
        elif message.type == ("ORU", "R01"):
            for bed, patient in self._by_bed(message, link).items():
                events += self._results(message, patient, bed, self.time_of(message, patient.orders[0]) or at)
            events += [self.heartbeat(at)] if self.lists.restatement_due else []
        elif message.type[0] == "ADT" and message.type[1] in adt.TRIGGERS and not is_mindray(message):
            moves = [
                e for patient in message.patients for e in self._movements.take(message.type[1], patient.visit, at)
            ]
            for discharge in (move for move in moves if move["kind"] == "discharge"):
                self.presence.forget(discharge["bed"])
            self.tally.left_out[Text("ADT messages about other units' beds", "他部署のADTメッセージ")] += not moves
            events += moves
        else:
            self.tally.left_out[Text("{t} messages", "{t} メッセージ")(t=message.type[0][:10] or "untyped")] += 1
        return events

    def heartbeat(self, at: datetime) -> Raw:
        beds = self.presence.news(at)
        return self.event(at, "heartbeat", **self.lists.restatement(), **({"beds": beds} if beds else {}))

    def repeat(self, message: Message, at: datetime, link: Link) -> None:
        """A message that comes again unchanged brings nothing new, but what it lists still holds."""
        for bed, patient in self._by_bed(message, link).items() if message.type == ("ORU", "R01") else ():
            self.presence.spoken_of(bed, at, routine=False, heart_rate=False)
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
                self.presence.spoken_of(bed, at, routine=False, heart_rate=False)
        return events

    def _results(self, message: Message, patient: Patient, bed: str, at: datetime) -> list[Raw]:
        listed = listed_in(patient, message.header.get(10))
        if listed == (None, None):
            self.tally.left_out[Text("measurement messages", "計測値メッセージ")] += 1
        events = self.lists.take(listed, bed, at)
        measured = any(row.get(2) == "NM" for row in patient.rows)
        self.presence.spoken_of(bed, at, routine=measured, heart_rate=has_heart_rate(patient.rows))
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
        self.presence.forget(was)
        listed = [(code, held) for code, held in self.held(was).items() if held.listed]
        return [
            self.change(at, where, *each, state) for where, state in ((bed, "start"), (was, "end")) for each in listed
        ]

    def _bed(self, visit: Segment, link: Link) -> str:
        place = Place(visit)
        return alarming_bed(self, place) or self._default_bed or link.bed or place.unit or self.vocabulary.receiver
