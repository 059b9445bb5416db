"""The clock that the engine runs on."""

import time

CATCH_UP = 0.99


class SteadyClock:
    """The system's time in milliseconds, except that when it is set back, this runs on until it has caught up.

    Otherwise every onset delay and expiry would stand still for as long as the clock was set back.
    """

    def __init__(self, not_before: float = 0) -> None:
        self._last, self._ticks = not_before, time.monotonic()

    def __call__(self) -> float:
        ticks = time.monotonic()
        self._last = max(time.time(), self._last + (ticks - self._ticks) * CATCH_UP)
        self._ticks = ticks
        return round(self._last, 3)
