"""A connection to the broker that keeps coming back."""

import asyncio
import logging
import secrets
import socket
from collections.abc import AsyncIterator, Callable, Coroutine, Sequence
from contextlib import asynccontextmanager
from typing import Any

import aiomqtt

from broker import shortcuts
from broker.address import Address

KEEPALIVE_S = 5
RETRY_S = 0.5
MAX_UNCONFIRMED = 30_000  # MQTT numbers its messages with 16 bits

log = logging.getLogger("wardwave.broker")
# paho would report every reconnection attempt; the link reports changes only.
_quiet = logging.getLogger("wardwave.broker.client")
_quiet.setLevel(logging.CRITICAL)


class Link:
    """`receive` gets each message's topic, payload and retained flag, and must not block."""

    def __init__(
        self,
        address: Address,
        subscriptions: Sequence[str],
        receive: shortcuts.Receive,
        on_change: Callable[[], None] = lambda: None,
        will: Callable[[], tuple[str, bytes]] | None = None,
    ) -> None:
        self.address = address
        self.connected = asyncio.Event()
        self.error = ""
        self._subscriptions, self._receive, self._on_change, self._will = subscriptions, receive, on_change, will
        self._client: aiomqtt.Client | None = None

    def publish(self, topic: str, payload: bytes | str, *, retain: bool = False) -> bool:
        """Never waits. Delivery is made sure by receipts and snapshots, since a broker may drop anything."""
        if self._client is None:
            return False
        return shortcuts.publish(self._client, topic, payload, retain=retain)

    async def publish_last(self, topic: str, payload: bytes) -> None:
        """A retained farewell, sent before the connection closes."""
        if self._client is not None:
            try:
                await self._client.publish(topic, payload, qos=1, retain=True, timeout=1)
            except aiomqtt.MqttError as error:
                log.warning("could not say goodbye to the broker: %s", error)

    async def run(self) -> None:
        while True:
            try:
                await self._session()
            except aiomqtt.MqttError as error:
                if str(error) != self.error:
                    log.warning("no connection to the broker at %s: %s", self.address, error)
                self.error = str(error)
            if (task := asyncio.current_task()) and task.cancelling():
                raise asyncio.CancelledError  # a failed disconnect has swallowed the cancellation
            self._on_change()
            await asyncio.sleep(RETRY_S)

    async def _session(self) -> None:
        async with aiomqtt.Client(
            self.address.host,
            self.address.port,
            username=self.address.username,
            password=self.address.password,
            tls_context=self.address.tls,
            identifier=f"wardwave{secrets.token_hex(7)}",
            keepalive=KEEPALIVE_S,
            timeout=KEEPALIVE_S,
            will=aiomqtt.Will(*self._will(), qos=1, retain=True) if self._will else None,
            max_inflight_messages=0,
            max_queued_outgoing_messages=MAX_UNCONFIRMED,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            logger=_quiet,
        ) as client:
            shortcuts.speed_up(client, self._receive)
            for topic in self._subscriptions:
                # An event is made safe by its receipt. Acknowledging it to the broker as well would prove nothing.
                await client.subscribe(topic, qos=0 if topic.endswith("/events/+") else 1)
            log.info("connected to the broker at %s", self.address)
            self._client, self.error = client, ""
            self.connected.set()
            try:
                self._on_change()
                async for _ in client.messages:
                    pass  # only what a broker sent unasked comes this way; the loop ends with the connection
            finally:
                self._client = None
                self.connected.clear()


@asynccontextmanager
async def running(*jobs: Coroutine[Any, Any, object]) -> AsyncIterator[None]:
    """Runs the jobs beside the block. If one fails, so does the block, with that job's own exception."""
    try:
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(job) for job in jobs]
            yield
            for task in tasks:
                task.cancel()
    except BaseExceptionGroup as failures:
        raise failures.exceptions[0] from failures.exceptions[0].__cause__


async def wait(event: asyncio.Event, timeout_s: float) -> bool:
    """Whether the event was set in time."""
    try:
        async with asyncio.timeout(timeout_s):
            return await event.wait()
    except TimeoutError:
        return False
