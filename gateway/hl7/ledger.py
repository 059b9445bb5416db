"""What a gateway has told central: its numbered events, and the alarms that it holds to be active."""

import json
import logging
from datetime import datetime
from hashlib import blake2b

from pydantic import BaseModel

from gateway.spool import Raw
from gateway.vocabulary import Tally, Vocabulary

MAX_ACTIVE = 100
MAX_BEDS = 2_000

log = logging.getLogger("wardwave.gateway")


class Held(BaseModel):
    kind: str
    text: str
    listed: bool = False  # it ends by dropping out of the list
    until: datetime | None = None
    source: str | None = None
    moved_from: str | None = None  # the bed under which its end may yet come


class Memory(BaseModel):
    """What must be remembered across a restart in order to infer ends."""

    series: str = ""
    count: int = 0  # the number of its last event
    resends: dict[str, tuple[str, str]] = {}  # by control id: the digest and MSH-7 of the last message that had it
    active: dict[str, dict[str, Held]] = {}  # by bed, then by code
    units: dict[str, str] = {}  # by bed: the unit from which its alarms come
    ended: list[tuple[str, str]] = []  # the beds and codes of the latest alerts to end
    intervals_s: dict[str, float] = {}  # how often each bed that is reported regularly comes round


class Ledger:
    def __init__(self, vocabulary: Vocabulary, memory: Memory | None = None) -> None:
        self.vocabulary, self.memory, self.tally = vocabulary, memory or Memory(), Tally()

    def event(self, at: datetime, kind: str, **fields: object) -> Raw:
        self.memory.count += 1
        order = {"series": self.memory.series, "number": self.memory.count}
        event = {"at": at.isoformat(), "receiver": self.vocabulary.receiver, "kind": kind, **fields, "order": order}
        name = blake2b(json.dumps(event).encode(), digest_size=8).hexdigest()
        return {"id": f"hl7-{at:%y%m%d%H%M%S}-{name}", **event}

    def held(self, bed: str) -> dict[str, Held]:
        return self.memory.active.get(bed, {})

    def or_other(self, kind: str | None, text: str) -> str:
        if kind is None and self.tally.unknown(text):
            log.info("no mapping for the alarm %r; it is passed on as `other`", text)
        return kind or "other"

    def change(self, at: datetime, bed: str, code: str, held: Held, state: str) -> Raw:
        active = self.memory.active.setdefault(bed, {})
        if state == "start" and len(active) < MAX_ACTIVE and len(self.memory.active) <= MAX_BEDS:
            active[code] = held
        else:
            active.pop(code, None)
        if not active:
            del self.memory.active[bed]
        return self.event(at, held.kind, state=state, bed=bed, code=code, text=held.text)

    def expire(self, now: datetime | None) -> list[Raw]:
        """Ends the alerts for which no end will come: those that are due, or with no `now` all of them."""
        active = self.memory.active.items()
        timed = [(held.until, bed, code, held) for bed, alarms in active for code, held in alarms.items() if held.until]
        due = (each for each in sorted(timed, key=lambda each: each[0]) if now is None or each[0] <= now)
        return [self.change(until, bed, code, held, "end") for until, bed, code, held in due]
