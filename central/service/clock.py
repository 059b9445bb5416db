"""The clock that the engine runs on."""

import logging
import time
from collections.abc import Callable

CATCH_UP = 0.99
STEP_S = 2  # a larger difference is a step of the system's clock, not drift
SLEWED_S = 30  # how far ahead of the system's clock we may be, and still only run slow until it has caught up
BELIEVED_AFTER_S = 60
EARLIEST = 1_735_689_600  # 2025. An earlier date is that of a PC whose clock battery has died

log = logging.getLogger("wardwave.central")


def elapsed() -> float:
    """Seconds that no setting of the clock changes, and that go on while the PC sleeps where the system allows."""
    return time.clock_gettime(time.CLOCK_BOOTTIME) if hasattr(time, "CLOCK_BOOTTIME") else time.monotonic()


class SteadyClock:
    """The system's time in milliseconds, except that a step is believed only once it has stood for a minute.

    Until then this runs on as before, so no onset delay or expiry stands still or is cut short. It goes back only by
    more than `SLEWED_S`, and the engine must then be told.
    """

    def __init__(
        self, last_known: float = 0, system: Callable[[], float] = time.time, ticks: Callable[[], float] = elapsed
    ) -> None:
        self._system, self._read_ticks = system, ticks
        now, self._ticks = system(), ticks()
        self._last = max(last_known, now) if last_known - now <= SLEWED_S or now < EARLIEST else now
        self._stepped_since: float | None = None

    def __call__(self) -> float:
        system, ticks = self._system(), self._read_ticks()
        passed_s, self._ticks = ticks - self._ticks, ticks
        if -SLEWED_S <= system - (self._last + passed_s) <= STEP_S:
            self._last, self._stepped_since = max(system, self._last + passed_s * CATCH_UP), None
        elif self._stepped_since is None:
            self._last, self._stepped_since = self._last + passed_s, ticks
        elif ticks - self._stepped_since < BELIEVED_AFTER_S or system < min(EARLIEST, self._last):
            self._last += passed_s
        else:
            log.warning("the PC's clock has stepped by %+.0f s, and is now followed", system - self._last - passed_s)
            self._last, self._stepped_since = system, None
        return round(self._last, 3)
