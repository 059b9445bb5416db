"""Messages waiting for the engine: bounded, and taken from every sender in turn."""

import asyncio
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from hashlib import sha256
from typing import NamedTuple

from broker.topics import MAX_PAYLOAD_BYTES

SENDER_BYTES = 8 << 20
TOTAL_BYTES = 32 << 20
TURN_BYTES = 32 << 10
BATCH_BYTES = 256 << 10
OVERHEAD_BYTES = 100  # so that empty messages count too


class Oversize(NamedTuple):
    size: int
    sha256: str


Payload = bytes | Oversize


@dataclass(slots=True)
class _Queue:
    payloads: deque[Payload] = field(default_factory=deque)
    size: int = 0


def _size(payload: Payload) -> int:
    return OVERHEAD_BYTES + (len(payload) if isinstance(payload, bytes) else 0)


class Inbox:
    """What does not fit is dropped unreceipted, from the sender that holds most, which sends it again."""

    def __init__(self, on_drop: Callable[[str], None]) -> None:
        self.ready = asyncio.Event()
        self.size = 0
        self._queues: dict[str, _Queue] = {}
        self._on_drop = on_drop

    def put(self, topic: str, payload: bytes) -> None:
        if (queue := self._queues.get(topic)) is None:
            queue = self._queues[topic] = _Queue()
            self.size += len(topic) + 10 * OVERHEAD_BYTES
        kept: Payload = payload
        if len(payload) > MAX_PAYLOAD_BYTES:
            kept = Oversize(len(payload), sha256(payload).hexdigest())
        queue.payloads.append(kept)
        queue.size += (size := _size(kept))
        self.size += size
        if queue.size > SENDER_BYTES:
            self._drop(topic)
        while self.size > TOTAL_BYTES:
            self._drop(max(reversed(self._queues), key=lambda name: self._queues[name].size))
        self.ready.set()

    def take(self) -> list[tuple[str, Payload]]:
        batch: list[tuple[str, Payload]] = []
        taken = 0
        while self._queues and taken < BATCH_BYTES:
            topic = next(iter(self._queues))
            queue = self._queues[topic] = self._queues.pop(topic)  # to the back of the line
            turn = freed = 0
            while queue.payloads and turn < TURN_BYTES:
                batch.append((topic, payload := queue.payloads.popleft()))
                freed += (size := _size(payload))
                # A message of many tiny items costs by the item.
                turn += max(size, 20 * payload.count(b",")) if isinstance(payload, bytes) else size
            self._grow(topic, -freed)
            taken += turn
        if not self._queues:
            self.ready.clear()
        return batch

    def _drop(self, topic: str) -> None:
        self._grow(topic, -_size(self._queues[topic].payloads.pop()))
        self._on_drop(topic)

    def _grow(self, topic: str, size: int) -> None:
        queue = self._queues[topic]
        queue.size += size
        self.size += size
        if not queue.payloads:
            del self._queues[topic]
            self.size -= len(topic) + 10 * OVERHEAD_BYTES
