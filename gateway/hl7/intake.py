"""Live HL7 messages in, the spool out. A message is acknowledged only once its events are on disk."""

import asyncio
import logging
import secrets
import time
from collections.abc import Callable
from datetime import datetime

from gateway.hl7.frames import framed
from gateway.hl7.ledger import Memory
from gateway.hl7.message import MAX_MESSAGE_BYTES, Message, acknowledgement, split_frame
from gateway.hl7.mindray import is_echo
from gateway.hl7.translate import Link, Translator
from gateway.publisher import Publisher
from gateway.spool import Raw, SpoolError
from gateway.vocabulary import Vocabulary
from triage.text import InputError
from triage.times import DAY_S, iso

HEARTBEAT_S = 5
KEPT_MESSAGES = 100
MAX_UNSENT_BYTES = 65_536

log = logging.getLogger("wardwave.gateway")


def send(writer: asyncio.StreamWriter, message: bytes) -> None:
    """A monitor that never reads what it is sent must not stall its own alarms."""
    if not writer.is_closing() and writer.transport.get_write_buffer_size() < MAX_UNSENT_BYTES:
        writer.write(framed(message))


class Intake:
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

    def take(self, frame: bytes, link: Link) -> list[bytes]:
        """The acknowledgements that are due, one for each message in the frame."""
        return [reply for message in split_frame(frame) if (reply := self._take_message(message, link))]

    def _take_message(self, data: bytes, link: Link) -> bytes | None:
        now = self._clock()
        moment = datetime.fromtimestamp(now, self._zone)
        try:
            message = Message(data)
        except InputError as error:
            log.warning("refused a frame: %s", error)
            return acknowledgement(_header_of(data), "R" if len(data) > MAX_MESSAGE_BYTES else "E", moment, str(error))
        # An echo shows that the cable is in, and not that alarms would come, so it is no sign of life.
        if message.type[0] == "ACK" or is_echo(message):
            return None
        if stamped := self.translator.time_of(message):
            self._monitor_ahead_s = stamped.timestamp() - now
        events = self._events_of(message, stamped or self._monitors_time(now), now, link, dated=stamped is not None)
        if not self._spool(events, now):
            return acknowledgement(message, "R", moment, "could not be stored; send it again")
        self._just_started = False
        return acknowledgement(message, "A", moment)

    def _monitors_time(self, now: float) -> datetime:
        """All of a receiver's events keep to one clock, the monitor's, so that central can correct for it."""
        return datetime.fromtimestamp(round(now + self._monitor_ahead_s, 3), self._zone)

    def expire(self) -> None:
        """While the monitor says nothing: ends the alerts for which no end will come, and tells of new beds."""
        at = self._monitors_time(now := self._clock())
        events = self.translator.expire(at)
        if self.translator.presence.has_news and abs(now - self._beat_at) >= HEARTBEAT_S and self._beat_at:
            events.append(self.translator.heartbeat(at))
            self._beat_at = now
        self._spool(events, now)

    async def keep_time(self) -> None:
        while True:
            await asyncio.sleep(1)
            self.expire()

    def _spool(self, events: list[Raw], now: float) -> bool:
        if not events:
            return True
        # A list says what holds now, and no monitor keeps an alert waiting for a day: then our clock is the better.
        if self.translator.lists.seen or abs(self._monitor_ahead_s) > DAY_S:
            for event in events:
                event["order"]["seen_at"] = iso(now, self._zone)
        memory = self.translator.memory.model_dump_json()
        try:
            self._publisher.send(events, {self._memory_name: memory})
        except SpoolError as error:
            log.error("%s", error)
            self.translator.memory = Memory.model_validate_json(self._saved)
            return False
        self._saved = memory
        return True

    def _events_of(self, message: Message, at: datetime, now: float, link: Link, *, dated: bool) -> list[Raw]:
        translator, events = self.translator, list[Raw]()
        if dated and self._is_resent(message):
            translator.repeat(message, at, link)
        else:
            events = translator.translate(message, at, link)
        if any(event["kind"] == "heartbeat" for event in events):
            self._beat_at = now
        elif abs(now - self._beat_at) >= HEARTBEAT_S and (translator.lists.seen or not events):
            events.append(translator.heartbeat(at))
            self._beat_at = now
        return events

    def _is_resent(self, message: Message) -> bool:
        """A monitor sends a message again when its acknowledgement was lost, as it is in a crash."""
        resends, control = self.translator.memory.resends, message.header.get(10)[:40]
        digest, sent = message.digest(), message.header.get(7)[:30]
        earlier, resends[control] = resends.pop(control, None), (digest, sent)
        if len(resends) > KEPT_MESSAGES:
            del resends[next(iter(resends))]
        return earlier is not None and earlier[0] == digest and (earlier[1] == sent or self._just_started)


def _header_of(frame: bytes) -> Message | None:
    try:
        return Message(frame[:2_000])
    except InputError:
        return None
