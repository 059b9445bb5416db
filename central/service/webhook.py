"""Escalates high alarms that nobody has acknowledged."""

import asyncio
import json
import logging
from collections.abc import Callable

import aiohttp

from triage.engine.engine import Engine
from triage.records import Alarm, to_json
from triage.settings import Escalation

CHECK_S = 0.25
FIRST_RETRY_S, LAST_RETRY_S = 1, 30

log = logging.getLogger("wardwave.central")


def overdue(engine: Engine, after_s: float) -> list[Alarm]:
    """A new call for acknowledgement escalates anew."""
    waiting = (a for a in engine.open_alarms() if a.priority == "high" and a.state == "unacknowledged")
    unsent = (a for a in waiting if a.escalated_at is None or a.escalated_at < a.sounded_at)
    return [alarm for alarm in unsent if engine.now - alarm.sounded_at >= after_s]


async def escalate(engine: Engine, settings: Escalation, delivered: Callable[[dict[str, int]], None]) -> None:
    """Tries until the webhook answers 2xx or the alarm no longer needs it. Delivery is at least once."""
    site, retry_s, retry_at = engine.site, float(FIRST_RETRY_S), 0.0
    async with aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(total=5)) as http:
        while True:
            await asyncio.sleep(CHECK_S)
            if 0 < retry_at - engine.now <= LAST_RETRY_S or not (alarms := overdue(engine, settings.after_s)):
                continue
            revisions = {alarm.id: alarm.revision for alarm in alarms}
            body = {"site": site.id, "alarms": [json.loads(to_json(alarm, site.zone)) for alarm in alarms]}
            try:
                async with http.post(str(settings.url), json=body, allow_redirects=False) as response:
                    failure = None if 200 <= response.status < 300 else f"status {response.status}"
            except (aiohttp.ClientError, TimeoutError) as error:
                failure = type(error).__name__  # its text would show the address, which may hold a secret
            if failure is None:
                delivered(revisions)
                retry_s = FIRST_RETRY_S
            else:
                log.error("the webhook failed (%s); trying again in %.0f s", failure, retry_s)
                retry_at, retry_s = engine.now + retry_s, min(2 * retry_s, LAST_RETRY_S)
