"""From HL7 alarm messages to events: IHE PCD-04, and the alarm lists of Philips and older Mindray monitors."""

import json
import logging
from datetime import datetime, timedelta
from hashlib import blake2b

from pydantic import BaseModel

from gateway.hl7.message import Message, Segment, parse_time
from gateway.spool import Raw
from gateway.vocabulary import PHYSIOLOGICAL, Tally, Vocabulary

MOMENTARY = timedelta(seconds=60)  # an alert that is only a point in time is held this long, so that it is seen
RESTATE_EVERY = timedelta(seconds=5)
MAX_ACTIVE = 100
MAX_BEDS = 2_000
_MINDRAY_TECHNICAL, _MINDRAY_PHYSIOLOGICAL = "56", "54"
_PHILIPS_PHYSIOLOGICAL = ("1", "2", "3")
_ATTRIBUTES = {"68481": "PHASE", "68165": "PHASE", "68482": "STATE", "68166": "STATE", "68485": "TYPE", "68546": "TEXT"}

log = logging.getLogger("wardwave.gateway")


class Held(BaseModel):
    kind: str
    text: str
    listed: bool = False  # it ends by dropping out of the list
    until: datetime | None = None


class Memory(BaseModel):
    """What a translator must remember across a restart in order to infer ends."""

    series: str = ""
    count: int = 0  # the number of its last event
    resends: dict[str, tuple[str, str]] = {}  # by control id: the digest and MSH-7 of the last message that had it
    active: dict[str, dict[str, Held]] = {}  # by bed, then by code
    units: dict[str, str] = {}  # the unit in which each unknown bed name was first seen


class Translator:
    def __init__(self, vocabulary: Vocabulary, memory: Memory | None = None, bed: str | None = None) -> None:
        self.memory, self.tally = memory or Memory(), Tally()
        self._vocabulary, self._default_bed = vocabulary, bed
        self._physiological: dict[str, set[str]] = {}
        self._listed: dict[str, datetime] = {}  # beds whose whole list has come since the last heartbeat, and when
        self._stated_at: dict[str, datetime] = {}  # by bed: the time of the list that central last heard of
        self._listed_before: dict[str, datetime] = {}
        self._come_round = False  # a bed has been listed twice, so every bed has had its turn
        self.sends_lists = False

    def time_of(self, message: Message) -> datetime | None:
        zone = self._vocabulary.site.zone
        return parse_time(message.first("OBR").get(7), zone) or parse_time(message.header.get(7), zone)

    def translate(self, message: Message, fallback: datetime) -> list[Raw]:
        """`fallback` is the time for a message that carries none."""
        at = self.time_of(message) or fallback
        events = self._expire(at)
        if message.type == ("ORU", "R40"):
            return events + self._alert(message, at)
        if message.type == ("ORU", "R01"):
            return events + self._alarm_list(message, at)
        self.tally.left_out[f"{message.type[0][:10] or 'untyped'} messages"] += 1
        return events

    def event(self, at: datetime, kind: str, **fields: object) -> Raw:
        self.memory.count += 1
        order = {"series": self.memory.series, "number": self.memory.count}
        event = {"at": at.isoformat(), "receiver": self._vocabulary.receiver, "kind": kind, **fields, "order": order}
        name = blake2b(json.dumps(event).encode(), digest_size=8).hexdigest()
        return {"id": f"hl7-{at:%y%m%d%H%M%S}-{name}", **event}

    def heartbeat(self, at: datetime) -> Raw:
        """It restates the lists that have come since the last one, and is complete where those cover every alarm."""
        listed, self._listed = self._listed, {}
        recent, self._listed_before = listed | self._listed_before, listed
        if not listed:
            return self.event(at, "heartbeat")
        self._stated_at |= listed
        held = self.memory.active
        # A bed that the monitor has stopped listing must not be restated for ever, nor be said to be well.
        whole = self._come_round and held.keys() <= recent.keys() and sum(map(len, held.values())) <= 2 * MAX_ACTIVE
        active = [
            {"kind": alarm.kind, "bed": bed, "code": code, "text": alarm.text}
            for bed in (held if whole else listed)
            for code, alarm in held.get(bed, {}).items()
        ]
        if whole:
            return self.event(at, "heartbeat", active=active)
        return self.event(at, "heartbeat", partial={"beds": list(listed), "active": active})

    def relist(self, message: Message, at: datetime) -> None:
        """A list that comes again unchanged still says that its alarms hold."""
        if (bed := self._bed(message)) in self._stated_at and len(self._listed) < MAX_ACTIVE:
            self._listed[bed] = at

    def _bed(self, message: Message) -> str:
        location = message.first("PV1")
        unit, room, bed = (location.get(3, component)[:60] for component in (1, 2, 3))
        plain = "-".join(dict.fromkeys(filter(None, (room, bed))))
        if known := self._vocabulary.bed(f"{unit}^{room}^{bed}", plain, *([bed] if bed else [])):
            return known
        if not plain:
            return self._default_bed or unit or self._vocabulary.receiver
        if len(self.memory.units) < MAX_BEDS:
            self.memory.units.setdefault(plain, unit)
        # Two units' beds of one name must not end each other's alarms.
        return plain if self.memory.units.get(plain) == unit else f"{unit} {plain}".strip()

    def _kind(self, text: str, *labels: str) -> str:
        if (kind := self._vocabulary.kind_of(*labels)) is None and self.tally.unknown(text):
            log.info("no mapping for the alarm %r; it is passed on as `other`", text)
        return kind or "other"

    def _change(self, at: datetime, bed: str, code: str, held: Held, state: str) -> Raw:
        active = self.memory.active.setdefault(bed, {})
        if state == "start" and len(active) < MAX_ACTIVE and len(self.memory.active) <= MAX_BEDS:
            active[code] = held
        else:
            active.pop(code, None)
        if not active:
            del self.memory.active[bed]
        return self.event(at, held.kind, state=state, bed=bed, code=code, text=held.text)

    def _expire(self, now: datetime) -> list[Raw]:
        due = [
            (h.until, bed, code, h) for bed, held in self.memory.active.items() for code, h in held.items() if h.until
        ]
        return [self._change(until, bed, code, held, "end") for until, bed, code, held in due if until <= now]

    def _alert(self, message: Message, at: datetime) -> list[Raw]:
        rows = message.all("OBX")
        named = [(row, row.get(3, 2).upper()) for row in rows]
        row = next((r for r, name in named if "_EVT_" in name or r.get(3) == "196616"), None)
        row = row or next((r for r, name in named if r.get(5) and "_ATTR_" not in name and not _attribute(r)), None)
        facts = {_attribute(each): each.get(5) for each in rows}
        if row is None:
            number, name, text = "", "", facts.get("TEXT") or "alert without a name"
        elif row.get(3, 2) == "MDC_EVT_ALARM" or row.get(3) == "196616":
            number, name, text = row.get(5), row.get(5, 2), facts.get("TEXT") or row.get(5, 9) or row.get(5, 5)
        else:
            number, name, text = row.get(3), row.get(3, 2), facts.get("TEXT") or row.get(5, 2) or row.get(5)
        if name == "MDC_EVT_ACTIVE" or (number == "196614" and not name):
            return [self.event(at, "heartbeat")]
        types = {facts.get("TYPE", "").upper(), *(row.repeats(8) if row else ())}
        known, text = self._vocabulary.kind_of(name, text, number), (text or name or number)[:200]
        # A code known to be technical outweighs the sender's type.
        if known == PHYSIOLOGICAL or (known is None and "ST" not in types and types & {"SP", "SA"}):
            self.tally.left_out["advisories" if "SA" in types else "physiological alarms"] += 1
            return []
        phase, state = facts.get("PHASE", "").lower(), facts.get("STATE", "").lower()
        held = Held(kind=known or self._kind(text, name, text, number), text=text)
        bed, site = self._bed(message), row.get(20) if row else ""
        code = self._code(message, bed, (name or number or text)[:80], site, first=phase.startswith("start"))
        if phase == "tpoint":
            held.until = at + MOMENTARY
        elif state in ("inactive", "latched") or phase in ("end", "stop") or (phase == "reset" and state != "active"):
            # Some senders keep the alert's first time in OBR-7 to the end.
            sent = parse_time(message.header.get(7), self._vocabulary.site.zone) or at
            held, at = self.memory.active.get(bed, {}).get(code, held), max(at, sent)
            return [self._change(at, bed, code, held, "end")]
        return [self._change(at, bed, code, self.memory.active.get(bed, {}).get(code, held), "start")]

    def _code(self, message: Message, bed: str, name: str, site: str, *, first: bool) -> str:
        """Tells alerts apart by event, by the number of their first message, and by body site."""
        order = message.first("OBR")
        parent = order.get(29, 2) or order.get(29)
        code = f"{name}/{(parent or order.get(3))[:60]}/{site[:20]}"
        active = self.memory.active.get(bed, {})
        if first or code in active:
            return code
        stem = f"{name}/{parent[:60]}/" if parent else f"{name}/"
        return next((known for known in active if known.startswith(stem) and known.endswith(site[:20])), code)

    def _alarm_list(self, message: Message, at: datetime) -> list[Raw]:
        rows, control = message.all("OBX"), message.header.get(10)
        if any(row.get(3, 3).startswith("MDIL") for row in rows):
            alerts = [
                (row.get(3) in _PHILIPS_PHYSIOLOGICAL, row.get(5)) for row in rows if row.get(3, 3) == "MDIL-ALERT"
            ]
        elif control in (_MINDRAY_TECHNICAL, _MINDRAY_PHYSIOLOGICAL):
            alerts = [
                (control == _MINDRAY_PHYSIOLOGICAL, row.get(5, 2) or row.get(5)) for row in rows if row.get(2) == "CE"
            ]
        elif not rows and not control.isdigit():
            alerts = []  # a Philips bed with nothing to report
        else:
            self.tally.left_out["measurement messages"] += 1
            return []
        bed = self._bed(message)
        vital = {
            text for physiological, text in alerts if physiological or self._vocabulary.kind_of(text) == PHYSIOLOGICAL
        }
        if control != _MINDRAY_TECHNICAL and len(self._physiological) < MAX_BEDS:
            self.tally.left_out["physiological alarms"] += len(vital - self._physiological.get(bed, set()))
            self._physiological[bed] = vital
        if control == _MINDRAY_PHYSIOLOGICAL:
            return []
        now = list(dict.fromkeys(text[:200] for _, text in alerts if text and text not in vital))
        before = {code: held for code, held in self.memory.active.get(bed, {}).items() if held.listed}
        events = [self._change(at, bed, code, held, "end") for code, held in before.items() if code not in now]
        started = (Held(kind=self._kind(text, text), text=text, listed=True) for text in now if text not in before)
        events += [self._change(at, bed, held.text, held, "start") for held in started]
        return events + self._restate(at, bed, now, repeats=any(text in before for text in now))

    def _restate(self, at: datetime, bed: str, texts: list[str], *, repeats: bool) -> list[Raw]:
        self.sends_lists, held = True, self.memory.active.get(bed, {})
        if any(text not in held for text in texts) or (bed not in self._stated_at and len(self._stated_at) >= MAX_BEDS):
            self._listed.pop(bed, None)
            self._come_round = False
            return []  # past a limit, so its list is not known whole
        self._listed[bed], self._come_round = at, self._come_round or bed in self._stated_at
        due = abs(at - self._stated_at.setdefault(bed, at)) >= RESTATE_EVERY and repeats
        size = sum(1 + len(self.memory.active.get(each, ())) for each in self._listed)
        return [self.heartbeat(at)] if due or size >= MAX_ACTIVE else []


def _attribute(row: Segment) -> str:
    """By name first, since the numbers differ between versions of the profile."""
    name = row.get(3, 2).upper()
    if name.endswith(("EVENT_PHASE", "ALARM_STATE", "ALERT_STATE", "ALERT_TYPE", "ALERT_TEXT")):
        return name.rpartition("_")[2]
    return "" if name else _ATTRIBUTES.get(row.get(3), "")
