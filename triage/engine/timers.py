"""Named deadlines. They fire in time order at their own time, so the tick rate never changes an outcome."""

import math
from collections.abc import Iterator
from heapq import heapify, heappop, heappush

_SEPARATOR = "\x1f"
# These wait until their instant is past: a heartbeat on the dot is in time, and a spell may go on without a gap.
_PATIENT = ("silent", "flutter")


class Timers:
    def __init__(self, due: dict[str, float]) -> None:
        self._due = due
        self.next_at = math.inf  # no deadline is earlier
        self._rebuild()

    def set(self, at: float, *name: str) -> None:
        key = _SEPARATOR.join(name)
        self._due[key] = at
        heappush(self._heap, (at, name[0] in _PATIENT, key))
        if at < self.next_at:
            self.next_at = at
        if len(self._heap) > 2 * len(self._due) + 10_000:
            self._rebuild()

    def cancel(self, *name: str) -> None:
        self._due.pop(_SEPARATOR.join(name), None)

    def get(self, *name: str) -> float | None:
        return self._due.get(_SEPARATOR.join(name))

    def pending(self, *kinds: str) -> list[tuple[float, list[str]]]:
        named = ((at, key.split(_SEPARATOR)) for key, at in self._due.items())
        return sorted(timer for timer in named if timer[1][0] in kinds)

    def expire(self, now: float) -> Iterator[tuple[float, list[str]]]:
        while self._heap and self._heap[0] < (now, True):
            at, _, key = heappop(self._heap)
            if self._due.get(key) == at:
                del self._due[key]
                yield at, key.split(_SEPARATOR)
        self.next_at = self._heap[0][0] if self._heap else math.inf

    def _rebuild(self) -> None:
        self._heap = [(at, key.partition(_SEPARATOR)[0] in _PATIENT, key) for key, at in self._due.items()]
        heapify(self._heap)
        self.next_at = self._heap[0][0] if self._heap else math.inf
