"""Takes the lease, or stands by until it is free, and runs central."""

import asyncio
import logging
import sys
from collections.abc import Callable
from contextlib import AsyncExitStack, suppress

from sqlalchemy import Engine as Database
from sqlalchemy.exc import SQLAlchemyError

from broker.address import Address
from broker.link import wait
from central.service.central import Central
from central.service.clock import SteadyClock
from central.service.ledger import Ledger
from central.service.standby import standing_by
from central.service.worker import Worker
from central.store import recovery
from central.store.database import reason
from central.store.lease import TakenError
from central.store.writer import Writer
from central.tuning import tune_memory
from triage.site import Site
from triage.text import InputError, Text

STANDBY_POLL_S = 0.5
YIELD_S = 4

log = logging.getLogger("wardwave.central")


def tune_interpreter() -> None:
    sys.setswitchinterval(0.001)  # the writer's thread must get its turn promptly
    tune_memory()


def take_over(writer: Writer) -> Ledger:
    writer.take_over()
    with writer.connected() as connection:
        return Ledger(recovery.recover(connection, writer.site), recovery.latest_events(connection, writer.site.id))


class Service:
    def __init__(
        self, site: Site, database: Database, address: Address, clock: Callable[[], float] | None = None
    ) -> None:
        self.central: Central | None = None
        self.stop, self._standing_by = asyncio.Event(), False
        self._site, self._database, self._address, self._clock = site, database, address, clock

    async def run(self) -> None:
        said, outage = "", False
        async with AsyncExitStack() as standby:
            while not self.stop.is_set():
                try:
                    if outage:
                        # The active central may hold commands that it could not store, so it gets the lock back first.
                        await asyncio.to_thread(lambda: self._database.connect().close())
                        outage = False
                        await wait(self.stop, YIELD_S)
                    await self._serve(standby)
                except TakenError:
                    if self._database.dialect.name == "sqlite":
                        raise InputError(
                            Text(
                                "another central is already running on this database",
                                "このデータベースは別のサーバが使用中です",
                            )
                        ) from None
                    waiting_for, pause_s = "another central is active", STANDBY_POLL_S
                except SQLAlchemyError as error:
                    waiting_for, pause_s, outage = reason(error), STANDBY_POLL_S, True
                else:
                    waiting_for, pause_s = "the broker is out of reach from here, but not from the standby", YIELD_S
                if self.stop.is_set():
                    return
                if waiting_for != said:
                    log.warning("standing by: %s", said := waiting_for)
                if not self._standing_by and self._database.dialect.name == "postgresql":
                    await standby.enter_async_context(standing_by(self._database, self._site.id, self._address))
                    self._standing_by = True
                await wait(self.stop, pause_s)

    async def _serve(self, standby: AsyncExitStack) -> None:
        writer, worker = Writer(self._database, self._site), Worker()
        try:
            ledger = await worker.submit(lambda: take_over(writer))
            await standby.aclose()
            self._standing_by = False
            log.info("central is active for site %s", self._site.id)
            clock = self._clock or SteadyClock(ledger.engine.now)
            self.central = Central(ledger, writer, worker, self._address, clock)
            await self.central.run(self.stop)
        finally:
            self.central = None
            with suppress(TimeoutError):
                await asyncio.wait_for(asyncio.shield(worker.submit(writer.close)), 1)
            worker.stop()
