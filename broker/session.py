"""An operator's connection: requests to central, and a copy of its state that mends itself."""

import asyncio
import json
import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Literal, TypeVar

from pydantic import BaseModel, ValidationError

from broker.address import Address
from broker.link import Link, running, wait
from broker.payloads import Board, Filter, Page, Request, Response, Snapshot, Status, decode, encode
from broker.topics import Topics
from triage.records import Alarm, Bed, Incident
from triage.site import Role, Site
from triage.text import InputError, Text

OFFLINE_AFTER_S = 8  # with the screen's own refresh, inside the ten seconds promised
RESEND_S, LONGEST_WAIT_S = 2, 16
NO_ANSWER = Text(
    "central did not answer; check whether it took effect", "サーバから返事がありません。反映されたか確かめてください"
)

T = TypeVar("T")
Health = Literal["connecting", "online", "no_broker", "no_central"]


class Session:
    def __init__(
        self, site: Site, address: Address, user: str, role: Role, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.site, self.user, self.role = site, user, role
        self.alarms: dict[str, Alarm] = {}
        self.incidents: dict[str, Incident] = {}
        self.beds: dict[str, list[Bed]] = {}
        self.status: Status | None = None
        self.version = 0  # rises with every change, so a screen can tell when to redraw
        self._clock, self._topics, self._client = clock, Topics(site.id), secrets.token_hex(8)
        self._started_at = self._heard_at = self._updated_at = clock()
        self._synced = False
        self._term = self._seq = 0
        self._stale = asyncio.Event()
        self._waiting: dict[str, asyncio.Future[Response]] = {}
        self._snapshot_token = ""
        self._parts: list[Snapshot] = []
        updates = [self._topics.all(kind) for kind in ("alarms", "incidents", "beds")]
        subscriptions = [self._topics.of("response", user, self._client), self._topics.status, *updates]
        self.link = Link(address, subscriptions, self._receive, self._reconnected)

    @property
    def health(self) -> Health:
        starting = self.status is None and self._clock() - self._started_at < 2 * RESEND_S and not self.link.error
        if not self.link.connected.is_set():
            return "connecting" if starting else "no_broker"
        if self._synced and self._hears_central:
            return "online"
        return "connecting" if starting else "no_central"

    @property
    def _hears_central(self) -> bool:
        """In a flood the status waits behind the updates, which show just as well that central is running."""
        silent_s = self._clock() - max(self._heard_at, self._updated_at)
        return bool(self.status and self.status.state == "online") and silent_s < OFFLINE_AFTER_S

    @property
    def now(self) -> float:
        """Central's time, so that durations are right on a screen whose own clock is not."""
        return self.status.at + self._clock() - self._heard_at if self.status else time.time()

    def incident_of(self, alarm: Alarm) -> Incident | None:
        incident = self.incidents.get(alarm.incident or "")
        while incident and incident.merged_into in self.incidents:
            incident = self.incidents[incident.merged_into or ""]
        return incident

    async def run(self) -> None:
        patience_s = RESEND_S
        async with running(self.link.run()):
            while True:
                await wait(self._stale, RESEND_S)
                with suppress(InputError):
                    if self._stale.is_set() or self.health != "online":
                        self._stale.clear()
                        await self.link.connected.wait()
                        self._snapshot_token, self._parts = secrets.token_hex(8), []
                        self._synced = self._synced and self.health == "online"
                        try:
                            await self._ask(self._snapshot_token, 1, patience_s, query="snapshot", args={"parts": True})
                            patience_s = RESEND_S
                        except InputError:
                            # A central that is there may need longer for a large one; asking anew would start over.
                            patience_s = min(2 * patience_s, LONGEST_WAIT_S) if self._hears_central else RESEND_S
                            self._stale.set()
                            await asyncio.sleep(RESEND_S / 4)
                    await self._tidy_incidents()

    async def command(self, action: BaseModel) -> Any:
        """Raises InputError with central's reason if it is refused."""
        return await self._ask(secrets.token_hex(12), tries=4, command=action.model_dump(mode="json"))

    async def query(self, shape: type[T], name: str, args: object = None) -> T:
        given = {} if args is None else json.loads(encode(args, self.site.zone))
        # A query may be slow, and asking again would only add to its load.
        return decode(shape, await self._ask(secrets.token_hex(8), tries=1, wait_s=30, query=name, args=given))

    async def _ask(self, token: str, tries: int, wait_s: float = RESEND_S, **request: Any) -> Any:
        payload = Request(token=token, client=self._client, **request).model_dump_json()
        answer = self._waiting[token] = asyncio.get_running_loop().create_future()
        try:
            for _ in range(tries):
                if not self.link.publish(self._topics.of("request", self.role, self.user), payload) and tries == 1:
                    break
                await asyncio.wait([answer], timeout=wait_s)
                if answer.done():
                    if (response := answer.result()).error:
                        raise InputError(response.error)
                    return response.result
            raise InputError(
                NO_ANSWER if "command" in request else Text("central did not answer", "サーバから返事がありません")
            )
        finally:
            del self._waiting[token]

    async def _tidy_incidents(self) -> None:
        """Keeps the incidents that are open or that an alarm on the screen points to, and no others."""
        wanted = {alarm.incident for alarm in self.alarms.values() if alarm.incident}
        wanted |= {known.merged_into for name in wanted if (known := self.incidents.get(name)) and known.merged_into}
        self.incidents = {
            name: incident
            for name, incident in self.incidents.items()
            if name in wanted or incident.closed_at is None or self.now - incident.closed_at < 60
        }
        if missing := sorted(wanted - self.incidents.keys())[:50]:
            args = json.loads(encode(Filter(ids=missing), self.site.zone))
            page = decode(Page, await self._ask(secrets.token_hex(8), tries=1, query="history", args=args))
            self.incidents = {incident.id: incident for incident in page.incidents} | self.incidents
            self.version += 1

    def _reconnected(self) -> None:
        self._synced = False
        self._stale.set()
        self.version += 1

    def _receive(self, topic: str, payload: bytes, retained: bool) -> None:
        kind = next(iter(self._topics.split(topic)), "")
        try:
            if kind == "response":
                self._on_response(decode(Response, payload))
            elif kind == "status" and not retained:  # a retained one may be a frozen central's last word
                self._on_status(decode(Status, payload))
            elif kind in ("alarms", "incidents", "beds"):
                self._on_update(kind, json.loads(payload))
        except (ValidationError, ValueError, KeyError, TypeError, RecursionError):
            self._stale.set()

    def _on_response(self, response: Response) -> None:
        if response.token == self._snapshot_token and response.error is None:
            latest = decode(Snapshot, response.result)
            self._parts = [*(part for part in self._parts if part.part != latest.part), latest]  # one may come twice
            if len(self._parts) < latest.parts:
                return
            # Taken here, not by the waiting task, so that no update can slip in between.
            parts, self._parts, status = self._parts, [], latest.status
            self.alarms = {alarm.id: alarm for part in parts for alarm in part.alarms}
            self.incidents = {incident.id: incident for part in parts for incident in part.incidents}
            self.beds = {board.ward: board.beds for part in parts for board in part.boards}
            self.status, self._heard_at, self._synced = status, self._clock(), True
            self._term, self._seq, self._snapshot_token = status.term, status.seq, ""
            self.version += 1
        if (answer := self._waiting.get(response.token)) and not answer.done():
            answer.set_result(response)

    def _on_status(self, status: Status) -> None:
        if status.term < self._term and self.health == "online":
            return  # a central that has been replaced
        self.status, self._heard_at = status, self._clock()
        if status.state == "online" and (status.term, status.seq) != (self._term, self._seq):
            self._synced = self._synced and status.term == self._term
            self._stale.set()

    def _on_update(self, kind: str, raw: dict[str, Any]) -> None:
        if raw["term"] != self._term or raw["seq"] <= self._seq:
            return
        if raw["seq"] != self._seq + 1:
            self._stale.set()
        self._seq, self._updated_at = raw["seq"], self._clock()
        if kind == "beds":
            board = decode(Board, raw)
            self.beds[board.ward] = board.beds
        elif kind == "incidents":
            self.incidents[raw["id"]] = decode(Incident, raw)
        elif raw["state"] == "cleared":
            self.alarms.pop(raw["id"], None)
        else:
            self.alarms[raw["id"]] = decode(Alarm, raw)
        self.version += 1
