"""Runs the writer on a thread of its own, so that a database that is down, full or frozen never holds up an alarm."""

import asyncio
import logging
import time
from collections.abc import Callable, Collection
from concurrent.futures import Future
from queue import SimpleQueue
from threading import Thread
from typing import Any, TypeVar

from sqlalchemy.exc import SQLAlchemyError

from central.service.ledger import Ledger
from central.store import retention
from central.store.database import reason
from central.store.writer import Batch, Known, Writer
from triage.times import DAY_S

PATIENCE_S = 0.5  # the longest that alarms wait for the database
STUCK_S = 2
RETRY_S = 1
IDLE_WRITE_S = 2  # proves that the database works, and keeps PostgreSQL's lock
PURGE_EVERY_S = 600

T = TypeVar("T")
log = logging.getLogger("wardwave.central")


class Worker:
    """One daemon thread: unlike an executor's, it cannot keep the process from ending while it is stuck."""

    def __init__(self) -> None:
        self._jobs: SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None] = SimpleQueue()
        Thread(target=self._work, daemon=True).start()

    def submit(self, job: Callable[[], T]) -> asyncio.Future[T]:
        future: Future[T] = Future()
        self._jobs.put((future, job))
        return asyncio.wrap_future(future)

    def stop(self) -> None:
        self._jobs.put(None)

    def _work(self) -> None:
        while (item := self._jobs.get()) is not None:
            future, job = item
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(job())
                except BaseException as error:
                    future.set_exception(error)
            del item, future, job


class Keeper:
    def __init__(self, writer: Writer, worker: Worker, ledger: Ledger, on_commit: Callable[[Batch], None]) -> None:
        self._writer, self._worker, self._ledger, self._on_commit = writer, worker, ledger, on_commit
        self._job: asyncio.Future[Any] | None = None
        self._batch: Batch | None = None
        self._began = self._wrote = self._purge_due = 0.0
        self._error: str | None = None

    @property
    def degraded(self) -> str | None:
        stuck = self._job is not None and time.monotonic() - self._began > STUCK_S
        return self._error or ("the database does not answer" if stuck else None)

    async def look_up(self, ids: Collection[str]) -> Known | None:
        if not self._free() or self._error:
            return None
        known: Known | None = await self._run(lambda: self._writer.look_up(ids)) if ids else {}
        return known

    async def write(self, *, last: bool = False) -> None:
        """Commits what is pending, and waits for that only briefly unless it is the `last` write."""
        if last and self._job:
            await asyncio.wait([self._job], timeout=STUCK_S)
        if not self._free():
            return
        waited_s = time.monotonic() - self._wrote
        if last or (waited_s >= RETRY_S if self._error else self._ledger.batch or waited_s >= IDLE_WRITE_S):
            batch = self._batch = self._ledger.begin_write()
            self._wrote = time.monotonic()
            await self._run(lambda: self._writer.commit(batch), 5 if last else 0 if self._error else PATIENCE_S)

    async def purge(self, now: float) -> None:
        if now >= self._purge_due and self._free() and not self._error:
            before = now - self._writer.site.retention.levels_days * DAY_S
            self._purge_due = now + (1 if await self._run(lambda: self._purge(before)) else PURGE_EVERY_S)

    def _purge(self, before: float) -> bool:
        with self._writer.connected() as connection:
            return retention.purge_step(connection, self._writer.site.id, before)

    async def _run(self, job: Callable[[], Any], patience_s: float = PATIENCE_S) -> Any:
        running = self._job = self._worker.submit(job)
        self._began = time.monotonic()
        await asyncio.wait([running], timeout=patience_s)
        return running.result() if self._free() and running.exception() is None else None

    def _free(self) -> bool:
        """Collects the last job if it has ended. Raises TakenError if another central has taken over."""
        if self._job is None or not self._job.done():
            return self._job is None
        error, batch = self._job.exception(), self._batch
        self._job = self._batch = None
        if error is not None and not isinstance(error, (SQLAlchemyError, OSError)):
            raise error
        if error is not None and self._error is None:
            log.error("the database failed; alarms go on, receipts are withheld: %s", reason(error))
        if error is not None:
            self._error = reason(error)
        if batch is not None:
            self._ledger.end_write(committed=error is None)
            if error is None:
                if self._error:
                    log.info("the database is back")
                self._error = None
                self._on_commit(batch)
        return True
