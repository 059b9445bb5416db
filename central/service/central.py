"""The main loop: messages → validate → engine → one transaction → receipts and updates."""

import asyncio
import json
import time
from collections.abc import Callable
from contextlib import suppress

from pydantic import ValidationError

from broker.address import Address
from broker.link import Link, running, wait
from broker.payloads import Board, Status, decode, encode
from broker.topics import MAX_EVENTS, STATUS_EVERY_S, Topics
from central.service import ingest, snapshots, webhook
from central.service.database_jobs import DatabaseJobs
from central.service.inbox import Inbox
from central.service.ledger import Ledger
from central.service.pager import Paged, Pager
from central.service.problem_list import ProblemList
from central.service.request_handler import Caller, Ready, RequestHandler
from central.service.worker import Worker
from central.store.lease import TakenError
from central.store.rows import body_of
from central.store.writer import Batch, Writer
from triage.commands import Escalated
from triage.records import Changes, Incident
from triage.text import InputError, Text

TICK_S = 0.1
LAST_WRITE_S = 4
CUT_OFF_S, ASK_AGAIN_S = 3, 1
FRESH_START_S = 3  # how long a starting central waits for the broker before its deadlines run regardless


class Central:
    def __init__(
        self, ledger: Ledger, writer: Writer, worker: Worker, address: Address, clock: Callable[[], float]
    ) -> None:
        self.site, self.ledger, self._clock, self._term = writer.site, ledger, clock, writer.term
        self._topics = Topics(self.site.id)
        self._events = self._topics.of("events") + "/"
        self._updates: list[tuple[tuple[str, ...], str]] = []  # with the outcomes, they wait for their commit
        self._outcomes: list[tuple[Caller, Text | None]] = []
        self._deliveries: list[tuple[Escalated | Paged, Incident | None]] = []
        self._pager = Pager(ledger.engine, self.site.paging, lambda *done: self._deliveries.append(done))
        self._seq, self._status_due, self._replaced = 0, 0.0, False
        self._give_way_due = 0.0
        self._said: Status | None = None
        self.inbox = Inbox(self._on_drop)
        self._database_jobs = DatabaseJobs(writer, worker, self.ledger, self._send_receipts)
        self._problems = ProblemList(self.ledger, writer.database, self._database_up)
        self._requests = RequestHandler(
            self.ledger, self._problems, writer.database, self._respond, self.inbox.ready.set, self._database_up
        )
        subscriptions = [self._topics.status, self._topics.all("request"), self._events + "+"]
        self.link = Link(address, subscriptions, self._receive, self._announce, self._farewell)

    def status(self) -> Status:
        return Status("online", self._clock(), self._term, self._seq, self._database_jobs.degraded)

    def _database_up(self) -> bool:
        return not self._database_jobs.degraded

    async def run(self, stop: asyncio.Event) -> None:
        """Returns with all saved, once `stop` is set or a standby should take over. Raises TakenError if one has."""
        jobs = [self.link.run(), self._problems.run()]
        if self.site.escalation:
            jobs.append(webhook.escalate(self.ledger.engine, self.site.escalation, self._escalated))
        if self.site.paging.steps or self.site.paging.last_resort:
            jobs.append(self._page())
        async with running(*jobs):
            try:
                await wait(self.link.connected, FRESH_START_S)
                self.ledger.resume(self.ledger.time_from(self._clock()))
                while not stop.is_set() and not await self._should_give_way():
                    if not self.inbox.ready.is_set():
                        await wait(
                            self.inbox.ready, min(TICK_S, max(0.001, self.ledger.engine.next_due - self._clock()))
                        )
                    await self._step()
                await self._database_jobs.finish(LAST_WRITE_S)
                self.ledger.settle(self._clock())
                self.ledger.checkpoint_soon()
                self._database_jobs.begin_write(regardless=True)
                await self._database_jobs.finish(LAST_WRITE_S)
            finally:
                self._database_jobs.close()
                self._requests.close()
            await self.link.publish_last(*self._farewell())

    async def _page(self) -> None:
        with suppress(InputError):  # calls that are still in the engine are paged without the database too
            self._pager.notice(await self._requests.open_calls())
        self._pager.notice(self.ledger.engine.open_incidents())
        await self._pager.run()

    async def _should_give_way(self) -> bool:
        """Without the broker no alarm reaches a screen. If no standby has it, staying keeps the webhook going."""
        now = time.monotonic()
        if self.link.connected.is_set() or not self._give_way_due:
            self._give_way_due = now + CUT_OFF_S
        if now < self._give_way_due:
            return False
        self._give_way_due = now + ASK_AGAIN_S
        return await self._database_jobs.standby_is_ready() and not self.link.connected.is_set()

    async def _step(self) -> None:
        if self._replaced:
            raise TakenError
        arrivals, rejects = self._read_inbox()
        known = await self._database_jobs.look_up([event.id for _, event, _ in arrivals])
        now = self.ledger.time_from(self._clock())
        self.ledger.advance(now)
        self.ledger.ingest(arrivals, known, now)
        self.ledger.reject(rejects, now)
        commands, self._requests.commands = self._requests.commands, []
        refusals = [self._command(ready, now) for ready in commands]
        outcomes = [(ready.caller, refusal) for ready, refusal in zip(commands, refusals, strict=True) if ready.caller]
        if known_problems := self._problems.for_triage():
            self.ledger.own_command(known_problems, now)
        while self._deliveries:
            delivery, incident = self._deliveries.pop(0)
            refusal = self.ledger.own_command(delivery, now, incident)
            if not isinstance(delivery, Escalated):
                self._pager.recorded(delivery, refused=refusal is not None)
        changes = self.ledger.settle(now)
        self._pager.notice(changes.incidents.values())
        updates = self._updates_for(changes)
        await self._after_commit()
        self._updates, self._outcomes = updates, outcomes
        self._database_jobs.begin_write()
        # With more waiting, this commit runs beside the next batch's turn in the engine.
        if not self.inbox.size or self._requests.snapshots or self._database_jobs.purge_due(now):
            await self._after_commit()
        if self._requests.snapshots:
            self._send_snapshots()
        if time.monotonic() >= self._status_due or (self._said and self._said.degraded != self._database_jobs.degraded):
            self._said, self._status_due = self.status(), time.monotonic() + STATUS_EVERY_S - TICK_S
            self.link.publish(self._topics.status, encode(self._said, self.site.zone), retain=True)
        await self._database_jobs.tidy(now)
        await asyncio.sleep(0)  # with the database down, nothing above gives the sockets a turn

    def _command(self, ready: Ready, now: float) -> Text | None:
        repeated = ready.command.id in self.ledger.outcomes
        if (refusal := self.ledger.command(ready.command, now, ready.stored)) is None and not repeated:
            self._problems.take(ready.command, now)
        return refusal

    def _send_snapshots(self) -> None:
        asking, self._requests.snapshots = self._requests.snapshots, {}
        for in_parts in set(asking.values()):
            for body in snapshots.encoded(self.ledger.engine, self.status(), in_parts=in_parts):
                for caller in (caller for caller, wanted in asking.items() if wanted == in_parts):
                    self._requests.answer_with(caller, body)

    def _updates_for(self, changes: Changes) -> list[tuple[tuple[str, ...], str]]:
        """Incidents go first, so that a screen never shows an alarm without its cause."""
        batch, beds, zone = self.ledger.batch, self.ledger.engine.beds, self.site.zone
        return [
            *((("incidents", i.ward, i.id), body_of(batch.incidents[i.id])) for i in changes.incidents.values()),
            *((("alarms", a.ward, a.id), body_of(batch.alarms[a.id])) for a in changes.alarms.values()),
            *((("beds", ward), encode(Board(ward, beds(ward)), zone).decode()) for ward in changes.boards),
        ]

    async def _after_commit(self) -> None:
        """Publishes what was waiting for the commit, also if the commit failed or is taking too long."""
        await self._database_jobs.finish()
        for names, body in self._updates:
            self._seq += 1
            self.link.publish(self._topics.of(*names), f'{body[:-1]},"term":{self._term},"seq":{self._seq}}}')
        for caller, refusal in self._outcomes:
            self._requests.answer(caller, refusal=refusal)
        self._updates, self._outcomes = [], []

    def _read_inbox(self) -> tuple[list[ingest.Arrival], list[ingest.Reject]]:
        arrivals: list[ingest.Arrival] = []
        rejects: list[ingest.Reject] = []
        for topic, payload in self.inbox.take():
            if topic.startswith(self._events):
                # A gateway is known by its topic level as it spelt it, and is answered under the same.
                ingest.read(self.site, topic[len(self._events) :][:200], payload, arrivals, rejects)
            elif len(names := self._topics.split(topic)) == 3 and names[0] == "request":
                self._requests.receive(names[1], names[2], payload)
        return arrivals, rejects

    def _receive(self, topic: str, payload: bytes, retained: bool) -> None:
        if topic == self._topics.status:
            # Cut off from the database, this is the only way to learn that a standby has taken over.
            with suppress(ValidationError):
                other = decode(Status, payload)
                if (
                    not retained
                    and other.state == "online"
                    and other.term > self._term
                    and self._database_jobs.degraded
                ):
                    self._replaced = True
        elif not (retained and "/request/" in topic):  # a retained command would run again at every start
            self.inbox.put(topic, payload)

    def _on_drop(self, topic: str) -> None:
        if topic.startswith(self._events):
            self.ledger.health_of(topic[len(self._events) :][:200]).dropped += 1

    def _send_receipts(self, batch: Batch) -> None:
        for gateway in batch.stored | batch.rejected:
            stored, rejected = list(batch.stored.get(gateway, ())), batch.rejected.get(gateway, [])
            for start in range(0, max(len(stored), len(rejected)), MAX_EVENTS):
                receipt = {
                    "stored": stored[start : start + MAX_EVENTS],
                    "rejected": rejected[start : start + MAX_EVENTS],
                }
                self.link.publish(f"{self._topics.root}receipts/{gateway}", json.dumps(receipt))

    def _respond(self, caller: Caller, payload: bytes) -> None:
        self.link.publish(self._topics.of("response", caller.user, caller.client), payload)

    def _escalated(self, revisions: dict[str, int]) -> None:
        self._deliveries.append((Escalated(alarms=revisions), None))

    def _announce(self) -> None:
        self._status_due = 0

    def _farewell(self) -> tuple[str, bytes]:
        return self._topics.status, encode(Status("offline", self._clock(), self._term), self.site.zone)
