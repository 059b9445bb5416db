"""A central that waits: it tells the active one, through the database, whether it can reach the broker."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from sqlalchemy import Engine as Database
from sqlalchemy.exc import SQLAlchemyError

from broker.address import Address
from broker.link import Link, running
from central.service.worker import Worker
from central.store.lease import Readiness

SAY_EVERY_S = 0.5


@asynccontextmanager
async def standing_by(database: Database, site: str, address: Address) -> AsyncIterator[None]:
    link, readiness, worker = Link(address, [], lambda *_: None), Readiness(database, site), Worker()

    async def say() -> None:
        while True:
            with suppress(SQLAlchemyError):
                await worker.submit(readiness.show if link.connected.is_set() else readiness.withdraw)
            await asyncio.sleep(SAY_EVERY_S)

    try:
        async with running(link.run(), say()):
            yield
    finally:
        worker.submit(readiness.withdraw)
        worker.stop()
