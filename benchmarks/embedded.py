"""All 480 channels fail at once on the embedded broker, while other programs keep every core busy."""

import asyncio
import os
import re
import sys
import time
from contextlib import ExitStack

from benchmarks.rig import PLACES, Client, Rig, admissions, event
from broker.address import Address
from broker.link import running
from broker.session import Session
from tests.support.live import until
from tests.support.servers import WARDWAVE
from wardwave.options import load_site

SCREENS, SPINNERS_A_CORE = 4, 2
CALM_S = 5


async def measure(rig: Rig) -> dict[str, str]:
    os.environ["XDG_STATE_HOME"] = str(rig.folder)  # a site that really runs on this PC must not be disturbed
    with ExitStack() as stack:
        stack.enter_context(rig.process([*WARDWAVE, "serve", "--site", rig.site, "--db", rig.new_db()]))
        await until(lambda: "central is active" in (rig.folder / "log").read_text(), 60)
        address = Address.parse(re.findall(r"embedded broker at (\S+)", (rig.folder / "log").read_text())[-1])
        _, client = await asyncio.get_running_loop().create_connection(Client, address.host, address.port)
        screens = [Session(load_site(rig.site), address, f"bench{n}", "nurse") for n in range(SCREENS)]
        async with running(*(screen.run() for screen in screens)):
            await until(lambda: all(screen.health == "online" for screen in screens), 60)
            client.send(admissions(time.time() - 60))
            await client.settled()
            for _ in range(SPINNERS_A_CORE * (os.cpu_count() or 1)):
                stack.enter_context(rig.process([sys.executable, "-c", "while True: pass"]))
            began = time.monotonic()
            for channel, receiver, _ in PLACES:
                client.send([event(time.time(), receiver, "signal_loss", channel=channel, state="start")])
            offline, shown_s, pause_s = await _watch(screens, began)
        client.transport.close()
    said = f"{offline} of {SCREENS} went offline; all alarms shown {shown_s:.1f} s late; status paused {pause_s:.1f} s"
    return {"embedded": said + " MISSED" * bool(offline)}


async def _watch(screens: list[Session], began: float) -> tuple[int, float, float]:
    offline, shown_at, pause_s = set(), None, 0.0
    status, status_at, version, changed_at = screens[0].status, began, 0, began
    while shown_at is None or time.monotonic() - changed_at < CALM_S:
        await asyncio.sleep(0.05)
        now = time.monotonic()
        assert now - began < 300, "the alarms never came"
        offline |= {screen.user for screen in screens if screen.health != "online"}
        pause_s = max(pause_s, now - status_at)
        if screens[0].status is not status:
            status, status_at = screens[0].status, now
        if shown_at is None or (screens[0].version != version and now - shown_at < 20):
            version, changed_at = screens[0].version, now
        if shown_at is None and all(len(screen.alarms) == len(PLACES) for screen in screens):
            shown_at = now
    return len(offline), shown_at - began - 10, pause_s
