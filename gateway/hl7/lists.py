"""The alarm lists of Philips and older Mindray monitors: an alarm ends by dropping out of its bed's list."""

from datetime import datetime, timedelta
from typing import NamedTuple

from gateway.hl7.ledger import MAX_ACTIVE, MAX_BEDS, Held, Ledger
from gateway.hl7.message import Patient, Segment
from gateway.spool import Raw
from gateway.vocabulary import OPERATION, PHYSIOLOGICAL, VITAL_ALARMS

RESTATE_EVERY = timedelta(seconds=5)
_MINDRAY_TECHNICAL, _MINDRAY_PHYSIOLOGICAL = "56", "54"
_PHILIPS_PHYSIOLOGICAL = ("1", "2", "3")
_NOT_A_FAULT = (None, PHYSIOLOGICAL, OPERATION)


class Listed(NamedTuple):
    """None for a sort of alarm that this message does not list."""

    technical: list[str] | None
    physiological: list[str] | None


def listed_in(patient: Patient, control: str) -> Listed:
    rows = patient.rows
    if control in (_MINDRAY_TECHNICAL, _MINDRAY_PHYSIOLOGICAL) and not any(map(_is_philips, rows)):
        texts = [row.get(5, 2) or row.get(5) for row in rows if _is_mindray_alarm(row)]
        return Listed(texts, None) if control == _MINDRAY_TECHNICAL else Listed(None, texts)
    alerts = [row for row in rows if row.get(3, 3) == "MDIL-ALERT"]
    # Some models send their measurements apart, and say so. Others put both in one message.
    vitals_alone = all(order.request.get(4).upper() == "MONITOR" for order in patient.orders)
    nothing_to_report = not rows and (not control.isdigit() or bool(patient.orders[0].request.fields))
    if not alerts and (vitals_alone or not (nothing_to_report or any(map(_is_philips, rows)))):
        return Listed(None, None)
    return Listed(
        [row.get(5) for row in alerts if row.get(3) not in _PHILIPS_PHYSIOLOGICAL],
        [row.get(5) for row in alerts if row.get(3) in _PHILIPS_PHYSIOLOGICAL],
    )


def _is_philips(row: Segment) -> bool:
    return row.get(3, 3).startswith("MDIL")


def _is_mindray_alarm(row: Segment) -> bool:
    """An alarm's OBX-3 is its level, a single digit. A longer number is a status."""
    status = (row.get(3).isdigit() and len(row.get(3)) > 1) or (row.get(5), row.get(5, 2)) == ("0", "")
    return row.get(2) == "CE" and not status


class Lists:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._physiological: dict[str, set[str]] = {}
        self._listed: dict[str, datetime] = {}  # beds whose whole list has come since the last heartbeat, and when
        self._listed_before: dict[str, datetime] = {}
        self._stated_at: dict[str, datetime] = {}  # by bed: the time of the list that central last heard of
        self._come_round = False  # a bed has been listed twice, so every bed has had its turn
        self.seen = False
        self.restatement_due = False

    def take(self, listed: Listed, bed: str, at: datetime) -> list[Raw]:
        ledger, kind_of = self._ledger, self._ledger.vocabulary.kind_of
        # A site can raise an INOP to a red or yellow level. It is technical all the same.
        raised = [
            t for t in listed.physiological or () if t[:1] == "!" or (t[:1] != "*" and kind_of(t) not in _NOT_A_FAULT)
        ]
        texts = list(dict.fromkeys(text[:200] for text in (*(listed.technical or ()), *raised) if text))
        if listed.physiological is not None and len(self._physiological) < MAX_BEDS:
            vital = {*listed.physiological, *(t for t in texts if kind_of(t) == PHYSIOLOGICAL)} - {*raised}
            ledger.tally.left_out[VITAL_ALARMS] += len(vital - self._physiological.get(bed, set()))
            self._physiological[bed] = vital
        if listed.technical is None:
            return []
        now = [text for text in texts if kind_of(text) not in (PHYSIOLOGICAL, OPERATION)]
        before = {code: held for code, held in ledger.held(bed).items() if held.listed}
        events = [ledger.change(at, bed, code, held, "end") for code, held in before.items() if code not in now]
        for text in (text for text in now if text not in before):
            held = Held(kind=ledger.or_other(kind_of(text), text), text=text, listed=True)
            events.append(ledger.change(at, bed, text, held, "start"))
        self._note(at, bed, now, repeats=any(text in before for text in now))
        return events

    def again(self, bed: str, at: datetime) -> None:
        """A list that comes again unchanged still says that its alarms hold."""
        if bed in self._stated_at and len(self._listed) < MAX_ACTIVE:
            self._listed[bed] = at

    def _note(self, at: datetime, bed: str, texts: list[str], *, repeats: bool) -> None:
        self.seen, held = True, self._ledger.held(bed)
        if any(text not in held for text in texts) or (bed not in self._stated_at and len(self._stated_at) >= MAX_BEDS):
            self._listed.pop(bed, None)
            self._come_round = False
            return  # past a limit, so its list is not known whole
        self._listed[bed], self._come_round = at, self._come_round or bed in self._stated_at
        due = abs(at - self._stated_at.setdefault(bed, at)) >= RESTATE_EVERY and repeats
        size = sum(1 + len(self._ledger.held(each)) for each in self._listed)
        self.restatement_due |= due or size >= MAX_ACTIVE

    def restatement(self) -> Raw:
        """A heartbeat's fields for the lists since the last one. It is complete where those cover every alarm."""
        listed, self._listed, self.restatement_due = self._listed, {}, False
        recent, self._listed_before = listed | self._listed_before, listed
        if not listed:
            return {}
        self._stated_at |= listed
        held = self._ledger.memory.active
        # A bed that the monitor has stopped listing must not be restated for ever, nor be said to be well.
        whole = self._come_round and held.keys() <= recent.keys() and sum(map(len, held.values())) <= 2 * MAX_ACTIVE
        active = [
            {"kind": alarm.kind, "bed": bed, "code": code, "text": alarm.text}
            for bed in (held if whole else listed)
            for code, alarm in held.get(bed, {}).items()
        ]
        return {"active": active} if whole else {"partial": {"beds": list(listed), "active": active}}
