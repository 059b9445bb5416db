"""Runs the database's work on threads, so that one that is down, full or frozen never holds up an alarm."""

import asyncio
import logging
import time
from collections.abc import Callable, Collection
from typing import Any

from sqlalchemy.exc import SQLAlchemyError

from central.service.ledger import Ledger
from central.service.worker import Worker
from central.store import retention
from central.store.database import reason
from central.store.finder import Finder, Known
from central.store.writer import Batch, Writer

PATIENCE_S = 0.5  # the longest that alarms wait for the database
STUCK_S = 2
RETRY_S = 1
IDLE_WRITE_S = 2  # proves that the database works, and keeps PostgreSQL's lock
PURGE_EVERY_S = 600

log = logging.getLogger("wardwave.central")


class _Side:
    """Work that can be done without: it is skipped while the last piece is unfinished, and may fail."""

    def __init__(self) -> None:
        self.worker = Worker()
        self._job: asyncio.Future[Any] | None = None

    def start(self, job: Callable[[], Any]) -> asyncio.Future[Any] | None:
        if self._job and not self._job.done():
            return None
        self._job = self.worker.submit(job)
        self._job.add_done_callback(lambda done: done.cancelled() or done.exception())
        return self._job


class DatabaseJobs:
    def __init__(self, writer: Writer, worker: Worker, ledger: Ledger, on_commit: Callable[[Batch], None]) -> None:
        self._writer, self._worker, self._ledger, self._on_commit = writer, worker, ledger, on_commit
        self._finder, self._look_ups = Finder(writer.database, writer.site.id), _Side()
        self._job: asyncio.Future[Any] | None = None
        self._batch: Batch | None = None
        self._began = self._wrote = self._purge_due = 0.0
        self._error: str | None = None

    def close(self) -> None:
        self._look_ups.worker.submit(self._finder.close)
        self._look_ups.worker.stop()

    @property
    def degraded(self) -> str | None:
        stuck = self._job is not None and not self._job.done() and time.monotonic() - self._began > STUCK_S
        return self._error or ("the database does not answer" if stuck else None)

    async def look_up(self, ids: Collection[str]) -> Known | None:
        """None if the database cannot say in time. It runs beside a commit, whose events the ledger still knows."""
        if not ids:
            return {}
        if self.degraded or (job := self._look_ups.start(lambda: self._finder.look_up(ids))) is None:
            return None
        await asyncio.wait([job], timeout=PATIENCE_S)
        return job.result() if job.done() and job.exception() is None else None

    def begin_write(self, *, regardless: bool = False) -> None:
        """Starts to commit what is pending, unless the last commit is still under way."""
        waited_s = time.monotonic() - self._wrote
        due = waited_s >= RETRY_S if self._error else self._ledger.batch or waited_s >= IDLE_WRITE_S
        if self._job is None and (due or regardless):
            batch = self._batch = self._ledger.begin_write()
            self._began = self._wrote = time.monotonic()
            self._job = self._worker.submit(lambda: self._writer.commit(batch))

    async def finish(self, patience_s: float = PATIENCE_S) -> Any:
        """Waits briefly for the writer. Raises TakenError if another central has taken over."""
        if (job := self._job) is None:
            return None
        if not job.done() and not self._error:
            await asyncio.wait([job], timeout=max(0, self._began + patience_s - time.monotonic()))
        if not job.done():
            return None
        error, batch = job.exception(), self._batch
        self._job = self._batch = None
        if error is not None and not isinstance(error, (SQLAlchemyError, OSError)):
            raise error
        if batch is not None:
            self._ledger.end_write(committed=error is None)
        if error is not None:
            if self._error is None:
                log.error("the database failed; alarms go on, receipts are withheld: %s", reason(error))
            self._error = reason(error)
            return None
        if batch is not None:
            if self._error:
                log.info("the database is back")
            self._error = None
            self._on_commit(batch)
        return job.result()

    async def tidy(self, now: float) -> None:
        if self.purge_due(now) and self._job is None and not self._error:
            self._job, self._began = self._worker.submit(lambda: self._purge(now)), time.monotonic()
            self._purge_due = now + (PURGE_EVERY_S if await self.finish() is False else 1)

    def purge_due(self, now: float) -> bool:
        return not 0 < self._purge_due - now <= PURGE_EVERY_S

    def _purge(self, now: float) -> bool:
        site = self._writer.site
        with self._writer.connected() as connection:
            before = retention.kept_since(connection, site.id, now, site.retention.levels_days)
            return retention.purge_step(connection, site.id, before)

    async def standby_is_ready(self) -> bool:
        await self.finish()
        if self._job is not None or self._error:
            return False
        self._job, self._began = self._worker.submit(self._writer.standby_is_ready), time.monotonic()
        return await self.finish() is True
