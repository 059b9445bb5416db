"""The gateway as the server, to which monitors connect."""

import asyncio
import logging
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from gateway.hl7.frames import Frames
from gateway.hl7.intake import Intake, send
from gateway.hl7.translate import Link
from triage.text import InputError, Text, failure_of

MAX_CONNECTIONS = 64

log = logging.getLogger("wardwave.gateway")


class Listener:
    def __init__(self, intake: Intake) -> None:
        self._intake = intake
        self._writers: dict[asyncio.StreamWriter, None] = {}  # the one silent longest comes first

    @asynccontextmanager
    async def listening(self, host: str, port: int) -> AsyncIterator[None]:
        try:
            server = await asyncio.start_server(self._serve, host, port)
        except OSError as error:
            raise InputError(
                Text(
                    "--listen: cannot listen on {host}:{port}: {why}",
                    "--listen: {host}:{port} で待ち受けできません: {why}",
                )(host=host, port=port, why=failure_of(error))
            ) from None
        log.info("listening for HL7 on %s:%d", host, port)
        try:
            yield
        finally:
            server.close()
            for writer in list(self._writers):
                writer.close()

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if len(self._writers) >= MAX_CONNECTIONS:
            # Monitors that lost power leave dead connections, which must not lock out the live one.
            del self._writers[oldest := next(iter(self._writers))]
            oldest.close()
        self._writers[writer] = None
        writer.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        frames, link = Frames(), Link()
        try:
            with suppress(OSError):
                while data := await reader.read(65_536):
                    self._writers[writer] = self._writers.pop(writer, None)
                    for frame in frames.feed(data):
                        for reply in self._intake.take(frame, link):
                            send(writer, reply)
                    await asyncio.sleep(0)
        finally:
            self._writers.pop(writer, None)
            writer.close()
