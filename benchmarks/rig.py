"""The hospital, servers and clients that the measurements share."""

import asyncio
import json
import struct
import sys
import time
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager
from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from typing import Any

from broker.embedded import free_port
from broker.mosquitto import TUNING
from tests.support.servers import WARDWAVE, Mosquitto, Postgres, Process
from triage.radio.channels import CHANNELS

ROOT = "wardwave/v1/bench/"
WARDS = [f"W{number}" for number in range(16)]
# Channel, receiver and bed: all 480 channels, thirty to a ward.
PLACES = [(c, f"rx-W{n % 16}", f"{n // 32 + 1}-{n // 16 % 2 + 1}") for n, c in enumerate(CHANNELS["A"])]
_ids = count()

Raw = dict[str, Any]


def site_toml() -> str:
    rooms = ", ".join(f'{{ id = "{n}", beds = ["{n}-1", "{n}-2"], antenna = "{n % 2}" }}' for n in range(1, 16))
    wards = "".join(
        f'[[wards]]\nid = "{ward}"\nname = "{ward}"\nrooms = [{rooms}]\n'
        f'[[receivers]]\nid = "rx-{ward}"\nward = "{ward}"\nsilent_after_s = 0\n'
        for ward in WARDS
    )
    return f'[site]\nid = "bench"\nname = "Bench"\ntimezone = "Asia/Tokyo"\n[retention]\nlevels_days = 2\n{wards}'


def event(at: float, receiver: str, kind: str, **fields: object) -> Raw:
    stamp = datetime.fromtimestamp(at, UTC).isoformat(timespec="milliseconds")
    return {"id": f"b{next(_ids):09}", "at": stamp, "receiver": receiver, "kind": kind, **fields}


def admissions(at: float) -> list[Raw]:
    return [event(at, receiver, "admit", channel=channel, bed=bed) for channel, receiver, bed in PLACES]


def levels(at: float) -> list[Raw]:
    floors = dict.fromkeys(range(1, 7), 6)
    readings = [{c: 45 + (c + int(at)) % 5 for c, _, _ in PLACES[number::16]} for number in range(16)]
    return [
        event(at, f"rx-{w}", "levels", level_dbuv=r, noise_dbuv=floors) for w, r in zip(WARDS, readings, strict=True)
    ]


class Client(asyncio.Protocol):
    """Just enough MQTT 3.1.1 to make load. A full client would take the core that the service is measured on."""

    def __init__(self) -> None:
        self.on_message: Callable[[str, bytes], None] = lambda topic, payload: None
        self.online, self.progress = asyncio.Event(), asyncio.Event()
        self.sent = self.receipted = 0
        self._buffer, self._number = b"", count()

    def connection_made(self, transport: Any) -> None:
        self.transport = transport
        self._send(0x10, _string("MQTT") + b"\x04\x02\x00\x00" + _string(""))
        topics = ("receipts/#", "alarms/#", "status")
        self._send(0x82, b"\x00\x01" + b"".join(_string(ROOT + topic) + b"\x00" for topic in topics))

    def _send(self, kind: int, body: bytes) -> None:
        length, size = bytearray(), len(body)
        while size > 127:
            length.append(size & 127 | 128)
            size >>= 7
        self.transport.write(bytes([kind, *length, size]) + body)

    def publish(self, payload: bytes, events: int) -> None:
        self.sent += events
        self._send(0x32, _string(ROOT + "events/load") + struct.pack("!H", next(self._number) % 65_535 + 1) + payload)

    def send(self, events: list[Raw]) -> None:
        self.publish(json.dumps(events).encode(), len(events))

    async def settled(self, slack: int = 0) -> None:
        while self.sent - self.receipted > slack:
            self.progress.clear()
            await asyncio.wait_for(self.progress.wait(), 60)

    def data_received(self, data: bytes) -> None:
        buffer, at = self._buffer + data, 0
        while True:
            size, start = 0, at + 1
            while start < len(buffer):
                size |= (buffer[start] & 127) << 7 * (start - at - 1)
                start += 1
                if buffer[start - 1] < 128:
                    break
            else:
                break
            if start + size > len(buffer):
                break
            if buffer[at] == 0x30:  # a message that is not retained
                split = start + 2 + int.from_bytes(buffer[start : start + 2])
                self._message(buffer[start + 2 + len(ROOT) : split].decode(), buffer[split : start + size])
            at = start + size
        self._buffer = buffer[at:]

    def _message(self, topic: str, payload: bytes) -> None:
        if topic.startswith("receipts"):
            receipt = json.loads(payload)
            assert not receipt["rejected"], receipt["rejected"][0]
            self.receipted += len(receipt["stored"])
            self.progress.set()
        elif topic == "status" and b"online" in payload:
            self.online.set()
        else:
            self.on_message(topic, payload)


def _string(text: str) -> bytes:
    return struct.pack("!H", len(text)) + text.encode()


class Rig:
    def __init__(self, folder: Path, postgres: Postgres | None) -> None:
        self.folder, self.postgres, self._names = folder, postgres, count()
        self.site = folder / "site.toml"
        self.site.write_text(site_toml())
        port = free_port()
        self.broker = Mosquitto(
            folder, "\n".join([f"listener {port} 127.0.0.1", "allow_anonymous true", *TUNING, ""]), port
        )

    def new_db(self) -> str:
        return self.postgres.new_database() if self.postgres else f"sqlite:///{self.folder}/{next(self._names)}.db"

    def command(self, db: str, program: str = "central", *more: object) -> list[object]:
        if program == "central":
            return [*WARDWAVE, "serve", "--site", self.site, "--db", db, "--broker", self.broker.url]
        return [sys.executable, "-m", f"benchmarks.{program}", self.site, db, self.broker.url, *more]

    @contextmanager
    def process(self, arguments: list[object]) -> Iterator[Process]:
        process = Process(arguments, self.folder / "log").start()
        try:
            yield process
        finally:
            process.kill()

    @asynccontextmanager
    async def serving(self, db: str, program: str = "central", *more: object) -> AsyncIterator[tuple[Client, Process]]:
        _, client = await asyncio.get_running_loop().create_connection(Client, "127.0.0.1", self.broker.port)
        began = time.monotonic()
        with self.process(self.command(db, program, *more)) as process:
            await asyncio.wait_for(client.online.wait(), 60)
            self.started_in_s = time.monotonic() - began
            yield client, process
        client.transport.close()
