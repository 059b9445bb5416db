"""The publisher that every gateway shares: it sends what is in the spool, again and again, until it is receipted."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from pydantic import BaseModel, ValidationError

from broker.address import Address
from broker.link import Link, running, wait
from broker.payloads import Status, decode
from broker.topics import Topics
from gateway.spool import Raw, Spool, Spooled, SpoolError

RESEND_S = 3
COMPLAIN_S = 15
MESSAGE_BYTES = 100_000
ROUND_EVENTS = 2_000  # unreceipted at once while central keeps up, so that a backlog cannot overrun the broker
MAX_WAITING = 100_000

log = logging.getLogger("wardwave.gateway")


class _Rejected(BaseModel):
    id: str | None = None
    reason: str = ""


class _Receipt(BaseModel):
    stored: list[str] = []
    rejected: list[_Rejected] = []


@dataclass(slots=True)
class _Sent:
    event: Spooled
    at: float


class Publisher:
    def __init__(
        self, site: str, gateway: str, address: Address, spool: Spool, clock: Callable[[], float] = time.monotonic
    ) -> None:
        topics = Topics(site)
        self.spool, self._clock = spool, clock
        self.drained = asyncio.Event()
        self._topic, self._status_topic = topics.of("events", gateway), topics.status
        self._link = Link(address, [topics.of("receipts", gateway), topics.status], self._receive, self._start_over)
        self._wake = asyncio.Event()
        self._waiting: dict[str, _Sent] = {}  # by event id, the longest waiting first
        self._done: list[int] = []
        self._settled_at = self._round_at = clock()
        self._cursor, self._term, self._degraded = 0, 0, False

    def send(self, events: Iterable[Raw], memory: dict[str, str] | None = None) -> None:
        """Returns once the events are on disk; raises SpoolError if they are not."""
        self.spool.add(events, memory)
        self.drained.clear()
        self._wake.set()

    async def run(self) -> None:
        async with running(self._link.run()):
            while True:
                self._wake.clear()
                self._pump()
                await wait(self._wake, 0.25)

    def _pump(self) -> None:
        try:
            self.spool.remove(self._done)
            self._done = []
        except SpoolError as error:
            log.error("%s", error)
        if not self.spool.size:
            self.drained.set()
            self._settled_at = self._clock()
        elif self._clock() - self._settled_at > COMPLAIN_S:
            self._settled_at = self._clock()
            log.warning(
                "%d events wait for a receipt; is central running, and may this gateway publish?", self.spool.size
            )
        if not self._link.connected.is_set():
            return
        now = self._clock()
        due = [sent.event for sent in self._waiting.values() if now - sent.at >= RESEND_S][:ROUND_EVENTS]
        # A degraded central gives no receipts but still alarms, so new events must not wait behind old ones.
        overdue = self._degraded or bool(due)
        room = min(ROUND_EVENTS, (MAX_WAITING if overdue else ROUND_EVENTS) - len(self._waiting))
        if self._degraded:
            due, room = [], ROUND_EVENTS
            # Nothing says what has arrived, so the whole spool goes round again, as often as its size allows.
            if now - self._round_at >= RESEND_S + self.spool.size / 1_000:
                self._start_over()
        for event in self.spool.after(self._cursor, max(room, 0)):
            if event.id in self._waiting and not self._degraded:
                break  # one receipt must not settle two events that share an id
            due.append(event)
            self._cursor = event.seq
            if not self._degraded:
                self._waiting[event.id] = _Sent(event, now)
        self._publish(due, now)

    def _publish(self, events: list[Spooled], now: float) -> None:
        bodies: list[str] = []
        size = 0
        for event in events:
            if self._waiting.pop(event.id, None):
                self._waiting[event.id] = _Sent(event, now)
            bodies.append(event.body)
            size += len(event.body)
            if size >= MESSAGE_BYTES or event is events[-1]:
                self._link.publish(self._topic, f"[{','.join(bodies)}]")
                bodies, size = [], 0

    def _start_over(self) -> None:
        self._waiting.clear()
        self._cursor, self._round_at = 0, self._clock()
        self._wake.set()

    def _receive(self, topic: str, payload: bytes, retained: bool) -> None:
        try:
            if topic == self._status_topic:
                self._on_status(decode(Status, payload))
            elif not retained:
                self._on_receipt(_Receipt.model_validate_json(payload))
        except ValidationError:
            log.warning("ignored an unreadable message on %s", topic)

    def _on_status(self, status: Status) -> None:
        degraded = status.state == "online" and status.degraded is not None
        if status.state == "online" and (status.term != self._term or (self._degraded and not degraded)):
            self._term = status.term
            self._start_over()
        self._degraded = degraded

    def _on_receipt(self, receipt: _Receipt) -> None:
        for rejected in receipt.rejected:
            log.error("central rejected event %r: %s", rejected.id, rejected.reason)
        for name in (*receipt.stored, *(rejected.id for rejected in receipt.rejected)):
            if name is not None and (sent := self._waiting.pop(name, None)):
                self._done.append(sent.event.seq)
                self._settled_at = self._clock()
        self._wake.set()
