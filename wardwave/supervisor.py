"""Runs a site's parts as processes of their own, and starts again any that dies."""

import asyncio
import logging
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from wardwave import options

FIRST_PAUSE_S, LONGEST_PAUSE_S = 0.5, 15
STEADY_S = 60  # a part that ran for this long starts again without delay
STOP_S = 12  # central needs a few seconds to save

log = logging.getLogger("wardwave.run")


@dataclass
class Part:
    name: str
    arguments: list[str]
    process: asyncio.subprocess.Process | None = None

    async def keep_running(self, gives_up: Callable[[int], bool] = lambda status: False) -> int:
        pause_s = FIRST_PAUSE_S
        while True:
            began, status = time.monotonic(), await self._run_once()
            if gives_up(status):
                return status
            pause_s = FIRST_PAUSE_S if time.monotonic() - began > STEADY_S else min(2 * pause_s, LONGEST_PAUSE_S)
            log.error("%s ended with status %d; starting it again in %g s", self.name, status, pause_s)
            await asyncio.sleep(pause_s)

    async def _run_once(self) -> int:
        command = (sys.executable, "-P", "-m", "wardwave", *self.arguments, f"--lang={options.language()}")
        self.process = await asyncio.create_subprocess_exec(*command, stdin=asyncio.subprocess.DEVNULL)
        log.info("%s started as process %d", self.name, self.process.pid)
        try:
            return await self.process.wait()
        finally:
            await self.stop()

    async def stop(self) -> None:
        if self.process and self.process.returncode is None:
            with suppress(ProcessLookupError):
                self.process.terminate()
                try:
                    await asyncio.wait_for(self.process.wait(), STOP_S)
                except TimeoutError:
                    self.process.kill()
