"""Events accepted a second: starts and ends of conditions, round and round the 480 channels."""

import asyncio
import re
import shutil
import time
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import count, islice
from statistics import median

from benchmarks.rig import PLACES, Rig, admissions
from broker.embedded import free_port
from tests.support.servers import listening, wait_for

ALERTMANAGER = shutil.which("prometheus-alertmanager")
RUN_S, RUNS = 5, 3
UNANSWERED = 15_000
CONNECTIONS = 8


def _changes() -> Iterator[tuple[int, int, str, bool]]:
    for number in count():
        channel, receiver, _ = PLACES[number % 480]
        yield number, channel, receiver, number // 480 % 2 == 0


async def over_mqtt(rig: Rig, program: str, size: int, kind: str = "signal_loss") -> float:
    changes = _changes()
    async with rig.serving(rig.new_db(), program) as (client, _):
        client.send(admissions(time.time() - 60))
        await client.settled()
        began, before = time.monotonic(), client.sent
        while time.monotonic() - began < RUN_S:
            stamp = datetime.now(UTC).isoformat(timespec="milliseconds")
            for _ in range(max(1, 100 // size)):
                events = ",".join(
                    f'{{"id":"t{number:09}","at":"{stamp}","receiver":"{receiver}","kind":"{kind}",'
                    f'"channel":{channel},"state":"{"start" if starts else "end"}"}}'
                    for number, channel, receiver, starts in islice(changes, size)
                )
                client.publish((events if size == 1 else f"[{events}]").encode(), size)
            await client.settled(UNANSWERED)
        await client.settled()
        return (client.receipted - before) / (time.monotonic() - began)


async def alertmanager(rig: Rig, size: int) -> float:
    port, changes, done = free_port(), _changes(), 0
    (config := rig.folder / "alertmanager.yml").write_text(
        "route: {receiver: none, group_by: [ward]}\nreceivers: [{name: none}]\n"
    )
    arguments = [f"--config.file={config}", f"--storage.path={rig.folder / 'alerts'}", "--cluster.listen-address="]

    async def post(began: float) -> None:
        nonlocal done
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        while time.monotonic() - began < RUN_S:
            now = datetime.now(UTC)
            start, ends = now.isoformat(), (now.isoformat(), (now + timedelta(hours=1)).isoformat())
            alerts = ",".join(
                f'{{"labels":{{"alertname":"signal_loss","ward":"{receiver}","channel":"{channel}"}},'
                f'"startsAt":"{start}","endsAt":"{ends[starts]}"}}'
                for _, channel, receiver, starts in islice(changes, size)
            )
            head = "POST /api/v2/alerts HTTP/1.1\r\nHost: bench\r\nContent-Type: application/json\r\n"
            writer.write(f"{head}Content-Length: {len(alerts) + 2}\r\n\r\n[{alerts}]".encode())
            answer = await reader.readuntil(b"\r\n\r\n")
            assert re.match(rb"(?s)HTTP/1.1 200.*Content-Length: 0", answer), answer
            done += size
        writer.close()

    with rig.process([ALERTMANAGER, *arguments, f"--web.listen-address=127.0.0.1:{port}"]):
        wait_for(lambda: listening(port))
        began = time.monotonic()
        await asyncio.gather(*(post(began) for _ in range(CONNECTIONS)))
        return done / (time.monotonic() - began)


async def measure(rig: Rig) -> dict[str, str]:
    if ALERTMANAGER is None:
        raise SystemExit("the benchmark needs Debian's prometheus-alertmanager")
    results = {}
    for size, name, target in ((1, "single", 1), (100, "batched", 0.5)):
        # Taken in turns, so that a busy moment of the machine falls on all three alike.
        runs = [
            (await over_mqtt(rig, "central", size), await alertmanager(rig, size), await over_mqtt(rig, "pipe", size))
            for _ in range(RUNS)
        ]
        ours, peer, pipe = map(median, zip(*runs, strict=True))
        missed = "" if ours >= target * peer else " MISSED"
        results[name] = f"{ours:,.0f} = {ours / peer:.2f}× (Alertmanager {peer:,.0f}, pipe {pipe:,.0f}){missed}"
    results["alarming"] = f"{await over_mqtt(rig, 'central', 100, 'battery_low'):,.0f}"
    return results
