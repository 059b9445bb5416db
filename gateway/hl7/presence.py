"""Which beds a feed speaks of, which have a heart rate, and which have dropped out of it."""

from datetime import datetime

from gateway.hl7.ledger import MAX_BEDS, Ledger
from gateway.hl7.message import Segment

TELL_EVERY_S = 20
MISSING_AFTER_S = 90  # or three of the bed's own intervals
_HEART_RATES = ("0002-4182", "147842", "101")  # MDIL, MDC and older Mindray


def has_heart_rate(rows: list[Segment]) -> bool:
    """A monitor sends zero, a negative number or nothing for a rate that it cannot measure."""
    rates = (row.get(5) for row in rows if row.get(3) in _HEART_RATES and row.get(11) not in ("X", "W", "D"))
    return any(rate.replace(".", "", 1).isdecimal() and 0 < float(rate) < 400 for rate in rates)


class Presence:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._news: dict[str, str] = {}
        self._told: dict[str, tuple[str, float]] = {}  # by bed: what central last heard, and when
        self._seen_at: dict[str, float] = {}  # by bed: its last routine message

    def spoken_of(self, bed: str, at: datetime, *, routine: bool, heart_rate: bool) -> None:
        """A `routine` message is one that comes by the clock, and not because something has changed."""
        if len(self._told) >= MAX_BEDS and bed not in self._told:
            return
        now, intervals_s = at.timestamp(), self._ledger.memory.intervals_s
        told, told_at = self._told.get(bed, ("missing", now))
        if routine and told != "missing" and (gap_s := now - self._seen_at.get(bed, now)) > 0:
            intervals_s[bed] = min(max(gap_s, intervals_s.get(bed, 0)), 1_200)
        if routine or bed in self._seen_at:
            self._seen_at[bed] = now
        lost = any(held.kind == "signal_loss" for held in self._ledger.held(bed).values())
        state = "heard" if heart_rate and not lost else "listed"
        if told == "missing" or (state, told) == ("heard", "listed") or abs(now - told_at) >= TELL_EVERY_S:
            self._news[bed], self._told[bed] = state, (state, now)
        elif lost and bed in self._news:
            self._news[bed] = state

    def forget(self, bed: str) -> None:
        for known in (self._news, self._told, self._seen_at, self._ledger.memory.intervals_s):
            known.pop(bed, None)

    @property
    def has_news(self) -> bool:
        return bool(self._news)

    def news(self, at: datetime) -> dict[str, str]:
        """For a heartbeat's `beds`."""
        now = at.timestamp()
        for bed, interval_s in self._ledger.memory.intervals_s.items():
            quiet_s = now - self._seen_at.setdefault(bed, now)
            if quiet_s > max(MISSING_AFTER_S, 3 * interval_s) and self._told.get(bed, ("",))[0] != "missing":
                self._news[bed], self._told[bed] = "missing", ("missing", now)
        news, self._news = self._news, {}
        return news
