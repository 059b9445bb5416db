"""The engine's time, and named deadlines. Each fires at its own time, so the tick rate never changes an outcome."""

import math
from collections.abc import Iterator
from heapq import heapify, heappop, heappush

Deadline = tuple[str, str, str, str]  # what is due, and for which ward, subject and key; "" where one does not apply

# These wait until their instant is past: a heartbeat on the dot is in time, and a spell may go on without a gap.
_PATIENT = ("silent", "spells")


class Deadlines:
    def __init__(self) -> None:
        self.now = 0.0
        self.next_at = math.inf  # no deadline is earlier
        self.due: dict[Deadline, float] = {}
        self._heap: list[tuple[float, bool, Deadline]] = []

    def set(self, at: float, what: str, ward: str = "", subject: str = "", key: str = "") -> None:
        name = (what, ward, subject, key)
        self.due[name] = at
        heappush(self._heap, (at, what in _PATIENT, name))
        if at < self.next_at:
            self.next_at = at
        if len(self._heap) > 2 * len(self.due) + 10_000:
            self._heap = [(due_at, each[0] in _PATIENT, each) for each, due_at in self.due.items()]
            heapify(self._heap)

    def cancel(self, what: str, ward: str = "", subject: str = "", key: str = "") -> None:
        self.due.pop((what, ward, subject, key), None)

    def get(self, what: str, ward: str = "", subject: str = "", key: str = "") -> float | None:
        return self.due.get((what, ward, subject, key))

    def pending(self, *whats: str) -> list[tuple[float, Deadline]]:
        return sorted((at, name) for name, at in self.due.items() if name[0] in whats)

    def run_to(self, now: float) -> Iterator[Deadline]:
        """Moves the time on, stopping at each deadline on the way."""
        while self._heap and self._heap[0] < (now, True):
            at, _, name = heappop(self._heap)
            if self.due.get(name) == at:
                del self.due[name]
                self.now = max(self.now, at)
                yield name
        self.next_at = self._heap[0][0] if self._heap else math.inf
        self.now = max(self.now, now)
