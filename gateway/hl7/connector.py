"""The gateway as the client of a monitor that is the TCP server."""

import asyncio
import logging
import socket
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import count
from typing import Literal

from broker.link import running
from gateway.hl7 import mindray
from gateway.hl7.frames import Frames
from gateway.hl7.intake import Intake, send
from gateway.hl7.message import Message, split_frame
from gateway.hl7.translate import Link
from triage.text import InputError

Protocol = Literal["auto", "plain", "mindray"]
# A monitor that loses power says nothing, and TCP's own probes would take two hours to notice.
_KEEPALIVE = {"TCP_KEEPIDLE": 10, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 3}

log = logging.getLogger("wardwave.gateway")


@dataclass(frozen=True)
class Pace:
    retry_s: float = 1  # doubled after each failure, up to eight times as long
    connect_s: float = 10
    echo_s: float = 1
    echoes_a_query: int = 10  # a monitor ignores a query while it is introducing itself, so it is asked again
    dead_after_s: float = 15  # for a Mindray, which echoes each second


class Connector:
    def __init__(self, intake: Intake, host: str, port: int, protocol: Protocol, pace: Pace | None = None) -> None:
        self._intake, self._host, self._port, self._pace = intake, host, port, pace or Pace()
        self._protocol = protocol  # `auto` until the monitor has first spoken
        self._failures = 0

    async def run(self) -> None:
        while True:
            try:
                await self._converse()
                why = "the monitor closed the connection"
            except (OSError, UnicodeError) as error:
                why = str(error) or "no answer"
            if not self._failures:
                log.warning("no connection to %s:%d (%s); trying again until there is", self._host, self._port, why)
            await asyncio.sleep(self._pace.retry_s * 2 ** min(self._failures, 3))
            self._failures += 1

    async def _converse(self) -> None:
        async with asyncio.timeout(self._pace.connect_s):
            reader, writer = await asyncio.open_connection(self._host, self._port)
        frames, link = Frames(), Link()
        with closing(writer):
            _keep_alive(writer)
            async with running(self._prompt(writer)):
                while data := await self._read(reader):
                    for frame in frames.feed(data):
                        self._notice(frame)
                        for reply in self._intake.take(frame, link):
                            if self._protocol != "mindray":
                                send(writer, reply)
                    await asyncio.sleep(0)

    async def _read(self, reader: asyncio.StreamReader) -> bytes:
        async with asyncio.timeout(self._pace.dead_after_s if self._protocol == "mindray" else None):
            return await reader.read(65_536)

    def _notice(self, frame: bytes) -> None:
        if self._failures or self._protocol == "auto":
            log.info("receiving HL7 from %s:%d", self._host, self._port)
        self._failures = 0
        if self._protocol == "auto":
            with suppress(InputError):
                self._protocol = "mindray" if mindray.is_mindray(Message(split_frame(frame)[0])) else "plain"

    async def _prompt(self, writer: asyncio.StreamWriter) -> None:
        """Until a monitor has spoken it may be a Mindray that waits to be asked. Any other is then left in peace."""
        if self._protocol == "auto":
            await asyncio.sleep(2 * self._pace.echo_s)
        for turn in count():
            if self._protocol == "plain":
                return
            if turn % self._pace.echoes_a_query == 0:
                send(writer, mindray.query(datetime.now(self._intake.translator.vocabulary.site.zone)))
            send(writer, mindray.ECHO)
            await asyncio.sleep(self._pace.echo_s)


def _keep_alive(writer: asyncio.StreamWriter) -> None:
    connection = writer.get_extra_info("socket")
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for name, value in _KEEPALIVE.items():
        if hasattr(socket, name):
            connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
