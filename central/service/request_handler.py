"""Operators' requests. Who is asking comes from the topic, which the broker's ACL ties to the login."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple, TypeVar, get_args

from pydantic import ValidationError
from sqlalchemy import Connection, Engine, select
from sqlalchemy.exc import SQLAlchemyError

from broker.payloads import Filter, Request, decode, encode
from central.review import own_process
from central.service import queries
from central.service.inbox import Payload
from central.service.ledger import Ledger
from central.service.problem_list import ProblemList
from central.service.worker import Worker
from central.store import dropout, history, schema
from central.store.database import reason
from triage.commands import Close, CloseProblem, Command, ProblemAction, ReportDropout, parse_command
from triage.records import Incident
from triage.site import Role
from triage.text import InputError, Text, printable, reason_of, verbatim

MAX_OPEN = 64
MOST_SETTLED = 2_000
RECALL_S = 0.5
NO_DATABASE = Text("the database is not available: {why}", "データベースを利用できません: {why}")

T = TypeVar("T")


class Caller(NamedTuple):
    user: str
    client: str
    token: str


class Ready(NamedTuple):
    caller: Caller | None  # nobody waits for one that follows from another
    command: Command
    stored: Incident | None


class RequestHandler:
    """Prepares requests beside the main loop. Commands and snapshots then wait in lists for their turn in it."""

    def __init__(
        self,
        ledger: Ledger,
        problems: ProblemList,
        database: Engine,
        send: Callable[[Caller, bytes], None],
        wake: Callable[[], None],
        database_up: Callable[[], bool],
    ) -> None:
        self.commands: list[Ready] = []
        self.snapshots: dict[Caller, bool] = {}  # whether each takes it in parts
        self._ledger, self._database, self._send, self._wake = ledger, database, send, wake
        # Apart, so that an acknowledgement never waits behind a long read.
        self._recalls, self._quick, self._slow = Worker(), Worker(), Worker()
        self._problems, self._database_up = problems, database_up
        self._in_order, self._one_review = asyncio.Lock(), asyncio.Lock()
        self._open: dict[asyncio.Task[None], Caller] = {}
        self._reads = 0

    def close(self) -> None:
        for task in self._open:
            task.cancel()
        for worker in (self._recalls, self._quick, self._slow):
            worker.stop()

    def answer(self, caller: Caller, result: object = None, refusal: Text | None = None) -> None:
        self.answer_with(caller, encode(result, self._ledger.site.zone), refusal)

    def answer_with(self, caller: Caller, result: bytes, refusal: Text | None = None) -> None:
        zone = self._ledger.site.zone
        parts = (encode(caller.token, zone), result, encode(refusal, zone))
        self._send(caller, b'{"token":%b,"result":%b,"error":%b}' % parts)

    def receive(self, role: str, user: str, payload: Payload) -> None:
        try:
            request = Request.model_validate_json(payload if isinstance(payload, bytes) else b"")
        except ValidationError:
            return  # it does not say where an answer should go
        caller = Caller(user, request.client, request.token)
        if request.query == "snapshot" and self._admits(role, user):
            self.snapshots[caller] = request.args.get("parts") is True
        elif caller in self._open.values():
            return  # sent again while it is still being prepared
        elif len(self._open) >= 4 * MAX_OPEN or (request.command is None and self._reads >= MAX_OPEN):
            self.answer(caller, refusal=Text("central is busy; try again", "混み合っています。やり直してください"))
        else:
            task = asyncio.create_task(self._handle(caller, role, request))
            self._open[task] = caller
            task.add_done_callback(self._open.pop)

    async def open_calls(self) -> list[Incident]:
        wanted = Filter(queued=True, called=True)
        return (await self._read(self._slow, lambda db: history.page(db, self._ledger.site.id, wanted), 3)).incidents

    def _admits(self, role: str, user: str) -> bool:
        listed = self._ledger.site.operators
        known = not listed or any((one.id, one.role) == (user, role) for one in listed)
        return role in get_args(Role) and known and 0 < len(user) <= 100 and printable(user) == user

    async def _handle(self, caller: Caller, role: str, request: Request) -> None:
        try:
            if not self._admits(role, caller.user):
                stranger = Text("the site file does not list {u} as {r}", "{u} は {r} として登録されていません")
                raise InputError(stranger(u=printable(caller.user[:100]), r=printable(role[:20])))
            if request.command is not None:
                await self._prepare(caller, role, request)
            else:
                self.answer(caller, await self._query(request))
        except (InputError, ValidationError) as error:
            refusal = reason_of(error)
            if request.command is not None:
                who, what = printable(caller.user[:100]), printable(str(request.command.get("do"))[:40])
                now = self._ledger.engine.now
                self._ledger.audit(f"{who}/{caller.token}", who, printable(role[:20]), what, "{}", refusal, now)
            self.answer(caller, refusal=refusal)

    async def _query(self, request: Request) -> object:
        self._reads += 1
        try:
            if request.query == "review":
                async with self._one_review:
                    now = self._ledger.engine.now
                    return await own_process.review(
                        self._database, self._ledger.site, decode(Filter, request.args), now
                    )
            if not callable(planned := queries.plan(self._ledger, self._problems, request.query or "", request.args)):
                return planned
            return await self._read(self._slow if request.query in queries.SLOW else self._quick, planned, 25)
        finally:
            self._reads -= 1

    async def _prepare(self, caller: Caller, role: str, request: Request) -> None:
        site, name = self._ledger.site, f"{caller.user}/{caller.token}"
        at = datetime.fromtimestamp(self._ledger.engine.now, site.zone)
        command = parse_command({"id": name, "at": at, "by": caller.user, "role": role, "action": request.command})
        action = command.action
        if isinstance(action, ReportDropout) and role in action.roles:
            if not self._database_up():
                raise InputError(NO_DATABASE(why="degraded"))
            command.action = await self._read(self._slow, lambda db: dropout.with_finding(db, site, action), 20)
        settled: list[Ready] = []
        if isinstance(action, ProblemAction):
            problem = self._problems.named(action.problem)
            command.action = action.model_copy(update={"about": problem.outline})
            if isinstance(action, CloseProblem) and role in action.roles:
                waiting = await self._read(self._slow, lambda db: history.queued(db, site.id, MOST_SETTLED), 20)
                settled = [
                    self._settling(command, action, each) for each in waiting if problem.settles(each, site.zone)
                ]
        async with self._in_order:
            await self._queue(caller, command)
            self.commands += settled

    def _settling(self, command: Command, closing: CloseProblem, incident: Incident) -> Ready:
        action = Close(incident=incident.id, cause=closing.cause, remedy=closing.remedy, with_problem=closing.problem)
        return Ready(None, command.model_copy(update={"id": incident.id + closing.problem, "action": action}), incident)

    async def _queue(self, caller: Caller, command: Command) -> None:
        site, name, table = self._ledger.site, command.id, schema.audit.c
        incident, stored = getattr(command.action, "incident", ""), None

        def recall(db: Connection) -> tuple[list[str | None], Incident | None]:
            earlier = db.scalars(select(table.refusal).where(table.site == site.id, table.command == name))
            return list(earlier), history.incident(db, site.id, incident) if incident else None

        # The database knows the commands from before a restart. Without it, the ward must still be able to act.
        with suppress(InputError):
            earlier, stored = await self._read(self._recalls, recall, RECALL_S) if self._database_up() else ([], None)
            if earlier:
                self._ledger.outcomes.setdefault(name, None if earlier[0] is None else verbatim(earlier[0]))
        self.commands.append(Ready(caller, command, stored))
        self._wake()

    async def _read(self, worker: Worker, read: Callable[[Connection], T], timeout_s: float) -> T:
        def job() -> T:
            with self._database.connect() as connection:
                return read(connection)

        try:
            return await asyncio.wait_for(worker.submit(job), timeout_s)
        except (SQLAlchemyError, TimeoutError, OverflowError) as error:
            raise InputError(NO_DATABASE(why=reason(error))) from None
