"""When the bell rings."""

from collections.abc import Iterable

from triage.records import RANK, Alarm
from triage.settings import Priority

# Priority can be told by ear: the seconds into each cycle at which it rings, and the cycle's length.
_PATTERNS: dict[Priority, tuple[tuple[float, ...], float]] = {
    "high": ((0, 0.5, 1), 4),
    "medium": ((0, 0.5), 10),
    "low": ((0,), 30),
}


class Sounder:
    def __init__(self) -> None:
        self._paused_until = self._cycle_at = 0.0
        self._rung = 0
        self._heard: set[object] = set()

    def paused_s(self, now: float) -> float:
        return max(0, self._paused_until - now)

    def toggle_pause(self, now: float, length_s: float) -> None:
        self._paused_until = 0 if self.paused_s(now) else now + length_s

    def rings(self, now: float, alarms: Iterable[Alarm], *, cut_off: bool) -> Priority | None:
        """A screen that is `cut_off` sounds as for a high alarm. Any new high alarm ends a pause."""
        calls: dict[object, Priority] = {
            (alarm.id, alarm.sounded_revision): alarm.priority for alarm in alarms if alarm.state == "unacknowledged"
        }
        if cut_off:
            calls["cut off"] = "high"
        new, self._heard = {priority for call, priority in calls.items() if call not in self._heard}, set(calls)
        if "high" in new:
            self._paused_until = 0
        if not calls or self.paused_s(now):
            return None
        priority = max(calls.values(), key=RANK.__getitem__)
        offsets, cycle_s = _PATTERNS[priority]
        if priority in new or not 0 <= now - self._cycle_at < cycle_s:
            self._cycle_at, self._rung = now, 0
        due = self._rung < len(offsets) and now - self._cycle_at >= offsets[self._rung]
        self._rung += due
        return priority if due else None
