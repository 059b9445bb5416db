"""From event to published alarm: in calm, beside a report and an export, and in a storm."""

import asyncio
import json
import time
from contextlib import ExitStack
from datetime import datetime

from textual import events

from benchmarks.history import filled
from benchmarks.rig import PLACES, Client, Rig, admissions, event, levels
from broker.address import Address
from broker.link import running
from broker.session import Session
from tests.support.servers import WARDWAVE
from tui.app import WardwaveApp
from wardwave.options import load_site

RUN_S = 62  # long enough to include a checkpoint
ALARMS_A_SECOND = 20


async def _warm(client: Client) -> None:
    """Fills every channel's recent course, which makes checkpoints as large as they get."""
    now = time.time()
    client.send(admissions(now - 420))
    for ago in range(410, 0, -2):
        client.send(levels(now - ago))
        await client.settled(200)
    await client.settled()


async def _levels_each_second(client: Client) -> None:
    while True:
        for raw in levels(time.time()):
            client.send([raw])
        await asyncio.sleep(1)


async def _p99_ms(client: Client) -> float:
    sent_at: dict[int, float] = {}
    delays = []

    def on_alarm(_: str, payload: bytes) -> None:
        alarm = json.loads(payload)
        if not alarm.get("ended_at") and alarm["channel"] in sent_at:
            delays.append(time.monotonic() - sent_at.pop(alarm["channel"]))

    client.on_message, began, total = on_alarm, time.monotonic(), RUN_S * ALARMS_A_SECOND
    async with running(_levels_each_second(client)):
        for number in range(total):
            await asyncio.sleep(began + number / ALARMS_A_SECOND - time.monotonic())
            (channel, receiver, _), (over, its_receiver, _) = PLACES[number % 480], PLACES[(number - 100) % 480]
            start, end = (
                event(time.time(), receiver, "battery_low", channel=channel, state="start"),
                event(time.time(), its_receiver, "battery_low", channel=over, state="end"),
            )
            sent_at[channel] = time.monotonic()
            client.send([start, end])
        await asyncio.sleep(1)
    assert len(delays) == total, "an alarm was not published"
    return 1_000 * sorted(delays)[int(0.99 * total)]


async def _latency(rig: Rig, program: str, *, busy: bool = False) -> float:
    db = filled(rig, 100_000) if busy else rig.new_db()
    async with rig.serving(db, program) as (client, _):
        await _warm(client)
        with ExitStack() as stack:
            if busy:
                report = f'"$@" report --db {db} --site {rig.site} --out {rig.folder}/busy.html --since 2000-01-01'
                loop = f'while {report} && "$@" export alarms --db {db} --format csv >/dev/null; do :; done'
                load = stack.enter_context(rig.process(["sh", "-c", loop, "sh", *WARDWAVE]))
            result = await _p99_ms(client)
            assert not busy or load.popen.poll() is None, "the report or export failed"
            return result


async def _storm(rig: Rig) -> tuple[float, float]:
    """The latest alarm after its delay, and the slowest key on a screen that shows every ward."""
    late: dict[str, float] = {}

    def on_alarm(topic: str, payload: bytes) -> None:
        late.setdefault(topic, time.time() - datetime.fromisoformat(json.loads(payload)["started_at"]).timestamp() - 10)

    async with rig.serving(rig.new_db()) as (client, _):
        await _warm(client)
        app = WardwaveApp(Session(load_site(rig.site), Address.parse(rig.broker.url), "bench", "nurse"), "en")
        async with app.run_test(size=(160, 48)), running(_levels_each_second(client)):
            await asyncio.sleep(2)
            client.on_message, slowest, began = on_alarm, 0.0, time.monotonic()
            for channel, receiver, _ in PLACES:
                client.send([event(time.time(), receiver, "signal_loss", channel=channel, state="start")])
            while time.monotonic() - began < 14:
                pressed = time.monotonic() + 0.05  # any wait for the loop beyond this counts against the key
                await asyncio.sleep(0.05)
                before = app.focused
                app.post_message(events.Key("tab", None))
                while app.focused is before:
                    await asyncio.sleep(0.002)
                slowest = max(slowest, time.monotonic() - pressed)
            assert len(late) == len(app.session.alarms) == 480
    return max(late.values()), slowest


async def measure(rig: Rig) -> dict[str, str]:
    pipe, calm, busy = (
        await _latency(rig, "pipe"),
        await _latency(rig, "central"),
        await _latency(rig, "central", busy=True),
    )
    late_s, key_s = await _storm(rig)
    limit = max(5 * pipe, 50)
    return {
        "latency": f"{calm:.0f} ms (pipe {pipe:.0f} ms)" + " MISSED" * (calm > limit),
        "storm": f"last alarm {late_s:.2f} s late; slowest key {key_s:.2f} s" + " MISSED" * (late_s > 1 or key_s > 1),
        "busy": f"{busy:.0f} ms" + " MISSED" * (busy > limit),
    }
