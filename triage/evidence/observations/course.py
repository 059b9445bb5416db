"""The course of a loss in time, as alarms alone show it."""

from bisect import bisect_left
from datetime import datetime
from itertools import pairwise
from statistics import fmean, median

from triage.alarms.watch import Spell
from triage.evidence.case import HOURS_S, RECENT_S, Case
from triage.evidence.observations.kinds import Observations

observed = Observations[Case]()
FLICKER_S = 45  # short spells this close to a loss are its edge
_LENGTHS = (4, 10, 20, 45, 90, 180, 360, 720, 1_500, 3_600)


@observed.figures("it lasted {a} s", "{a}秒間続いた", _LENGTHS)
def lasted(case: Case) -> float | None:
    return None if case.spell.end is None else case.length_s


@observed.figures("it has lasted {a} s so far", "これまで{a}秒間続いている", _LENGTHS[2:])
def lasting(case: Case) -> float | None:
    return case.length_s if case.spell.end is None else None


def _breaking_up_s(case: Case) -> float | None:
    """From the first sign of trouble to the loss outright."""
    spell = case.spell
    if spell.first_lost_at is None:
        return None
    start = spell.start
    for earlier in reversed(case.around):
        if earlier.start < start and start - earlier.until(case.now) <= 15 and earlier.length_s(case.now) < FLICKER_S:
            start = earlier.start
    return spell.first_lost_at - start


def _breaking_through_s(case: Case) -> float | None:
    spell = case.spell
    if spell.end is None or spell.last_lost_at is None:
        return None
    end = spell.end
    for later in case.around:
        if 0 < later.start - end <= 15 and later.length_s(case.now) < FLICKER_S:
            end = later.until(case.now)
    return end - spell.last_lost_at


@observed.figures(
    "it broke up for {a} s before a loss of {b} s",
    "{a}秒の受信不良の後、{b}秒の電波切れ",
    (0.5, 2.5, 6, 15, 40, 120),
    (30, 120),
)
def onset(case: Case) -> tuple[float, float] | None:
    lead_s = _breaking_up_s(case)
    return None if lead_s is None or not (lead_s or case.ward.reports_spikes) else (lead_s, case.length_s)


@observed.figures(
    "it broke up for {a} s as it went, and {b} s as it returned",
    "切れ際に{a}秒、戻り際に{b}秒の受信不良",
    (0.5, 2.5, 8, 40),
    (0.5, 2.5, 8, 40),
)
def edges(case: Case) -> tuple[float, float] | None:
    lead_s, tail_s = _breaking_up_s(case), _breaking_through_s(case)
    if lead_s is None or tail_s is None or not (lead_s or tail_s or case.ward.reports_spikes):
        return None
    return lead_s, tail_s


@observed.figures(
    "it changed {a} times between breaking up and loss in {b} s",
    "{b}秒間に受信不良と電波切れが{a}回入れ替わった",
    (1, 3, 6, 14),
    (45, 240),
)
def changes(case: Case) -> tuple[float, float] | None:
    return (case.spell.pieces - 1, case.length_s) if case.ward.reports_spikes else None


@observed.figures(
    "{a}% of its {b} s was breaking up, not loss", "{b}秒のうち{a}%は受信不良", (3, 15, 50, 99), (10, 60, 300)
)
def breaking_up(case: Case) -> tuple[float, float] | None:
    spell = case.spell
    if spell.first_lost_at is None:
        return 100, case.length_s
    holding = (c for c in case.track.watch.conditions.values() if c.kind == "spikes" and c.cites and spell.end is None)
    spikes_s = spell.spikes_s + max((case.now - condition.since for condition in holding), default=0)
    return (min(100, 100 * spikes_s / max(case.length_s, 1)), case.length_s) if spikes_s else None


@observed.figures(
    "{a} other spells in the last quarter of an hour, the longest {b} s",
    "直前15分にほか{a}回の途切れ、最長{b}秒",
    (1, 2, 4, 8, 16),
    (4, 25, 90, 400),
)
def other_spells(case: Case) -> tuple[float, float]:
    return len(case.around), max((spell.length_s(case.now) for spell in case.around), default=0)


@observed.figures(
    "it comes back: spells of about {a} s, about {b} s apart",
    "約{a}秒の途切れが約{b}秒おきに反復",
    (8, 20, 60),
    (10, 30, 100),
)
def rhythm(case: Case) -> tuple[float, float] | None:
    if len(case.around) < 2:
        return None
    spells = [s for s in sorted([*case.around, case.spell], key=lambda s: s.start) if _is_more_than_passing(case, s)]
    if len(spells) < 3:
        return None
    gaps = (later.start - spell.until(case.now) for spell, later in pairwise(spells))
    return median(spell.length_s(case.now) for spell in spells), median(gaps)


@observed.figures("{b} spells differ in length by {a}%", "{b}回の途切れの長さの差は{a}%", (20, 45, 80), (5,))
def regularity(case: Case) -> tuple[float, float] | None:
    lengths = [s.length_s(case.now) for s in (*case.around, case.spell) if s.end and _is_more_than_passing(case, s)]
    if len(lengths) < 3:
        return None
    middle = median(lengths)
    return 100 * fmean(abs(length - middle) for length in lengths) / middle, len(lengths)


@observed.figures("it was failing for {a}% of the hour before", "直前1時間の{a}%が途切れ", (3, 10, 25, 50))
def hour_before(case: Case) -> float | None:
    start = case.spell.start
    if case.watched_s < RECENT_S:
        return None
    earlier = (spell for spell in case.track.spells_since(start - 3_600) if spell.start < start)
    return 100 * sum(s.until(case.now) - max(s.start, start - 3_600) for s in earlier) / min(case.watched_s, 3_600)


def _is_more_than_passing(case: Case, spell: Spell) -> bool:
    return spell.length_s(case.now) >= case.limits.passing_s


@observed.figures(
    "{a}% of {b} other recent spells showed breaking up", "直近{b}回の途切れの{a}%に受信不良", (10, 60), (3, 8)
)
def ragged_lately(case: Case) -> tuple[float, float] | None:
    spells = [spell for spell in case.around if _is_more_than_passing(case, spell)]
    if not spells or not case.ward.reports_spikes:
        return None
    return 100 * sum(spell.spikes_s > 1 for spell in spells) / len(spells), len(spells)


@observed.figures(
    "the last loss, of {a} s, ended {b} s before", "{b}秒前まで{a}秒の電波切れ", (45, 150, 720), (20, 120)
)
def loss_before(case: Case) -> tuple[float, float] | None:
    earlier = [s for s in case.around if s.start < case.spell.start and s.length_s(case.now) >= 15]
    return (earlier[-1].length_s(case.now), case.spell.start - earlier[-1].until(case.now)) if earlier else None


def _earlier(case: Case, times: list[float]) -> int:
    return bisect_left(times, case.began - 120) - bisect_left(times, case.began - HOURS_S)


def _watched_min(case: Case) -> float:
    return min(case.watched_s, HOURS_S) / 60


@observed.figures(
    "dips in {a} ten-minute periods of the last {b} min",
    "直前{b}分のうち{a}回の10分間に短い途切れ",
    (1, 2, 4, 8),
    (20, 60, 150),
)
def past_dips(case: Case) -> tuple[float, float]:
    return _earlier(case, case.track.dips_at), _watched_min(case)


@observed.figures("{a} earlier long losses in the last {b} min", "直前{b}分に長い電波切れ{a}回", (1, 2, 4), (60,))
def past_losses(case: Case) -> tuple[float, float]:
    return _earlier(case, case.track.long_losses_at), _watched_min(case)


@observed.figures("it began in the hour from {a}:00", "{a}時台に発生", (6, 8, 18, 22))
def hour(case: Case) -> float:
    return datetime.fromtimestamp(case.spell.start, case.site.zone).hour
