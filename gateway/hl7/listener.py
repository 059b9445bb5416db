"""The live HL7 gateway: MLLP in, the spool out. A message is acknowledged only once its events are on disk."""

import asyncio
import logging
import secrets
import socket
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from datetime import datetime

from gateway.hl7.message import MAX_MESSAGE_BYTES, Message, acknowledgement
from gateway.hl7.translate import Memory, Translator
from gateway.publisher import Publisher
from gateway.spool import Raw, SpoolError
from gateway.vocabulary import Vocabulary
from triage.text import InputError
from triage.times import DAY_S, iso

START, END = b"\x0b", b"\x1c"
HEARTBEAT_S = 5
KEPT_MESSAGES = 100
MAX_CONNECTIONS = 64

log = logging.getLogger("wardwave.gateway")


class Frames:
    """Cuts a byte stream into MLLP frames. Of an oversized one it keeps just enough to refuse it by."""

    def __init__(self) -> None:
        self._frame: bytearray | None = None

    def feed(self, data: bytes) -> list[bytes]:
        frames = []
        for index, part in enumerate(data.split(START)):
            if index:
                self._frame = bytearray()  # a frame that never ended is dropped unacknowledged, and so sent again
            if self._frame is not None:
                body, ended, _ = part.partition(END)
                self._frame += body[: MAX_MESSAGE_BYTES + 1 - len(self._frame)]
                if ended:
                    frames.append(bytes(self._frame))
                    self._frame = None
        return frames


class Listener:
    def __init__(
        self,
        vocabulary: Vocabulary,
        publisher: Publisher,
        bed: str | None = None,
        clock: Callable[[], float] = time.time,
    ) -> None:
        self._publisher, self._clock, self._zone = publisher, clock, vocabulary.site.zone
        self._memory_name = f"hl7 {vocabulary.receiver}"
        memory = Memory.model_validate_json(publisher.spool.recall(self._memory_name) or "{}")
        # Numbers go on from the time, so that they rise even if the spool has been put back from a copy.
        memory.series, memory.count = memory.series or secrets.token_hex(4), max(memory.count, int(clock() * 1_000))
        self._saved, self._just_started = memory.model_dump_json(), True
        self.translator = Translator(vocabulary, memory, bed)
        self._beat_at = self._monitor_ahead_s = 0.0
        self._writers: dict[asyncio.StreamWriter, None] = {}  # the one silent longest comes first

    def handle(self, frame: bytes) -> bytes | None:
        """The acknowledgement to send, if one is due."""
        now = self._clock()
        moment = datetime.fromtimestamp(now, self._zone)
        try:
            message = Message(frame)
        except InputError as error:
            log.warning("refused a frame: %s", error)
            return acknowledgement(
                _header_of(frame), "R" if len(frame) > MAX_MESSAGE_BYTES else "E", moment, str(error)
            )
        if message.type[0] == "ACK":
            return None
        if stamped := self.translator.time_of(message):
            self._monitor_ahead_s = stamped.timestamp() - now
        # All of a receiver's events keep to one clock, the monitor's, so that central can correct for it.
        at = stamped or datetime.fromtimestamp(round(now + self._monitor_ahead_s, 3), self._zone)
        if events := self._events_of(message, at, now, dated=stamped is not None):
            memory = self.translator.memory.model_dump_json()
            try:
                self._publisher.send(events, {self._memory_name: memory})
            except SpoolError as error:
                log.error("%s", error)
                self.translator.memory = Memory.model_validate_json(self._saved)
                return acknowledgement(message, "R", moment, "could not be stored; send it again")
            self._saved = memory
        self._just_started = False
        return acknowledgement(message, "A", moment)

    def _events_of(self, message: Message, at: datetime, now: float, *, dated: bool) -> list[Raw]:
        translator, events = self.translator, list[Raw]()
        if dated and self._is_resent(message):
            translator.relist(message, at)
        else:
            events = translator.translate(message, at)
        if any(event["kind"] == "heartbeat" for event in events):
            self._beat_at = now
        elif abs(now - self._beat_at) >= HEARTBEAT_S and (translator.sends_lists or not events):
            events.append(translator.heartbeat(at))
            self._beat_at = now
        # A list says what holds now, and no monitor keeps an alert waiting for a day: then our clock is the better.
        if translator.sends_lists or abs(self._monitor_ahead_s) > DAY_S:
            for event in events:
                event["order"]["seen_at"] = iso(now, self._zone)
        return events

    def _is_resent(self, message: Message) -> bool:
        """A monitor sends a message again when its acknowledgement was lost, as it is in a crash."""
        resends, control = self.translator.memory.resends, message.header.get(10)[:40]
        digest, sent = message.digest(), message.header.get(7)[:30]
        earlier, resends[control] = resends.pop(control, None), (digest, sent)
        if len(resends) > KEPT_MESSAGES:
            del resends[next(iter(resends))]
        return earlier is not None and earlier[0] == digest and (earlier[1] == sent or self._just_started)

    @asynccontextmanager
    async def listening(self, host: str, port: int) -> AsyncIterator[None]:
        try:
            server = await asyncio.start_server(self._serve, host, port)
        except OSError as error:
            raise InputError(f"--listen: cannot listen on {host}:{port}: {error.strerror}") from None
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
        frames = Frames()
        try:
            with suppress(OSError):
                while data := await reader.read(65_536):
                    self._writers[writer] = self._writers.pop(writer, None)
                    for frame in frames.feed(data):
                        reply = self.handle(frame)
                        # A sender that never reads its acknowledgements must not stall its own alarms.
                        if reply and not writer.is_closing() and writer.transport.get_write_buffer_size() < 65_536:
                            writer.write(START + reply + END + b"\r")
                    await asyncio.sleep(0)
        finally:
            self._writers.pop(writer, None)
            writer.close()


def _header_of(frame: bytes) -> Message | None:
    try:
        return Message(frame[:2_000])
    except InputError:
        return None
