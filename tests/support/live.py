"""A running central with a clock that the test moves, and clients of it."""

import asyncio
import json
from contextlib import AsyncExitStack, asynccontextmanager

from broker.link import Link, running
from broker.session import Session
from broker.topics import Topics
from central.service.serve import Service
from central.store.database import open_database
from tests.support.ward import SITE, T0, event


async def until(condition, timeout_s=30):
    """Lets the other tasks and processes run until the condition holds."""
    async with asyncio.timeout(timeout_s):
        while not (result := condition()):
            await asyncio.sleep(0.01)
    return result


class Clock:
    def __init__(self, now=T0):
        self.now = now

    def __call__(self):
        return self.now


class Probe:
    """A bare MQTT client that keeps what it hears."""

    def __init__(self, address, *subscriptions, site="test"):
        self.topics, self.heard = Topics(site), []
        self.link = Link(address, [self.topics.root + name for name in subscriptions], self._receive)

    def _receive(self, topic, payload, retained):
        self.heard.append((topic.removeprefix(self.topics.root), json.loads(payload)))

    def of(self, kind):
        return [payload for topic, payload in self.heard if topic.split("/")[0] == kind]

    def receipted(self):
        return {name for receipt in self.of("receipts") for name in receipt["stored"]}

    def rejected(self):
        return [rejection for receipt in self.of("receipts") for rejection in receipt["rejected"]]

    def publish(self, topic, payload):
        self.link.publish(self.topics.root + topic, payload if isinstance(payload, bytes) else json.dumps(payload))

    async def send(self, *events, gateway="gw"):
        """Publishes, and waits for the receipt of this very message."""
        self.heard = [item for item in self.heard if not item[0].startswith("receipts")]
        self.publish(f"events/{gateway}", list(events))
        await until(lambda: {each["id"] for each in events} <= self.receipted())

    @asynccontextmanager
    async def connected(self):
        async with running(self.link.run()):
            await until(self.link.connected.is_set)
            yield self


class Live:
    """Use as `async with`. Central can be stopped and started again inside."""

    def __init__(self, address, db, site=SITE):
        self.address, self.db, self.site, self.clock = address, db, site, Clock()
        self.probe = Probe(address, "receipts/#", "alarms/#", "incidents/#", "status", "response/#", site=site.id)
        self._stack, self._task = AsyncExitStack(), None

    async def __aenter__(self):
        await self._stack.enter_async_context(self.probe.connected())
        await self.start()
        return self

    async def __aexit__(self, *failure):
        try:
            await self.stop()
        finally:
            await self._stack.aclose()

    async def start(self, site=None):
        self.site = site or self.site
        self.database = open_database(self.db, create=True)
        self.service = Service(self.site, self.database, self.address, self.clock)
        self._task = asyncio.create_task(self.service.run())
        await until(
            lambda: self._task.done() or (self.service.central and self.service.central.link.connected.is_set())
        )
        if self._task.done():
            self._task.result()

    async def stop(self, *, crash=False):
        """A crash writes no last checkpoint."""
        if task := self._task:
            self._task = None
            task.cancel() if crash else self.service.stop.set()
            await asyncio.wait([task])
            self.database.dispose()
            assert task.cancelled() or task.result() is None

    async def at(self, at):
        self.clock.now = T0 + at
        await until(lambda: self.service.central.ledger.engine.now >= T0 + at)

    async def event(self, *arguments, **fields):
        await self.probe.send(event(self.clock.now - T0, *arguments, **fields))

    async def session(self, user="kim", role="engineer", **options):
        session = Session(self.site, self.address, user, role, **options)
        await self._stack.enter_async_context(running(session.run()))
        await until(lambda: session.health == "online")
        return session
