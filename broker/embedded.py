"""A broker inside the process, for one PC. It has no passwords, so it listens on loopback and nowhere else."""

import asyncio
import logging
import socket
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress

from amqtt.broker import Broker
from amqtt.errors import BrokerError

from broker.address import Address
from triage.text import InputError, Text

LOOPBACK = "127.0.0.1"
# The fallbacks are fixed, so that after a restart gateways and screens find the broker where it was.
PORTS = (1883, *range(18830, 18840))


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])


@asynccontextmanager
async def embedded_broker(ports: Sequence[int] = PORTS) -> AsyncIterator[Address]:
    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    for port in (*ports, free_port()):
        broker = Broker(
            {
                "listeners": {"default": {"type": "tcp", "bind": f"{LOOPBACK}:{port}"}},
                "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
                "session_expiry_interval": 0,
            }
        )
        with suppress(BrokerError):
            await broker.start()
            break
    else:
        raise InputError(
            Text(
                "the embedded broker found no free port on 127.0.0.1",
                "内蔵ブローカーが使える空きポートが 127.0.0.1 にありません",
            )
        )
    try:
        yield Address(LOOPBACK, port)
    finally:
        with suppress(TimeoutError):
            await asyncio.wait_for(broker.shutdown(), 2)
