"""Finds the patterns that best explain a ward's dropouts, the strongest first.

A place's evidence is its likelihood ratio, averaged over every size and period that its trouble could have, and divided
by the number of places and hours that were tried. By Markov's inequality, chance seldom reaches the `odds` asked for.
Each patient's ratio is clipped, as in Huber's robust test, so that no one patient can convict a room or clear it.
"""

from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np

from triage.problems.rates.cells import Floats, Ints, Mask
from triage.problems.rates.model import Model
from triage.problems.rates.places import Place, places

ONE_WITNESS, FOR_SHAPE = 4.0, 12.0  # the most log likelihood from one patient: that it is there, and what it is like
RATIOS = np.array([2.5, 4, 6.5, 10, 20, 60])
LOWER_BASES = np.array([1, 0.7, 0.45, 0.25])  # a wide fault has lifted the rate that was taken for usual
WIDE_SHARE, MOST_OF_THE_TIME = 0.2, 0.85
MOST_PATTERNS, MOST_EDGES, FEWEST_DAYS, FEWEST_DROPOUTS = 8, 14, 3, 8
LEAST_RATIO = 2.5
# In limited hours, trouble is this many times as far over the usual rate, and adds this many times as many dropouts.
CONFINED_RATIO, CONFINED_EXCESS = 2.5, 4

_log_sum = np.logaddexp.reduce
_HOURS = np.array([(np.arange(24) - first) % 24 < length for length in range(1, 15) for first in range(24)])
_WEEKDAYS = np.array([np.isin(range(7), days) for days in (range(5), range(6), (5, 6), (0, 2, 4), (1, 3), *range(7))])


@dataclass
class Pattern:
    place: Place
    cells: Mask  # those that it strikes
    hours: list[int]
    weekdays: list[int]
    ongoing: bool
    ratio: float
    evidence: float
    fit: float  # by which rival patterns are ranked


def _gains(model: Model, within: Mask, bins: Ints, masks: Mask, bases: Floats) -> Floats:
    """Log likelihood ratios for raising the cells `within`: by mask of their bins, size, base rate and patient."""
    cells, expected, likeness, size = model.cells, model.expected, model.likeness, masks.shape[1]
    patients = np.arange(cells.patients) if len(bases) > 1 else np.unique(cells.patient[within])
    slots = np.searchsorted(patients, cells.patient[within]) * size + bins[within]
    seen, due = (
        (masks @ np.bincount(slots, each[within], len(patients) * size).reshape(-1, size).T)[:, None, None, :]
        for each in (model.counts, expected)
    )
    totals, means = model.totals[patients], cells.by_patient(expected)[patients]
    ratios, bases = RATIOS[:, None, None], bases[:, None]
    raised = np.log((likeness + bases * (means + (ratios - 1) * due)) / (likeness + means))
    gains: Floats = seen * np.log(ratios) + totals * np.log(bases) - (likeness + totals) * raised
    return gains


def _summed(gains: Floats, most: float) -> Floats:
    """By mask and size."""
    summed: Floats = gains.clip(-most, most).sum(axis=-1).max(axis=-1)
    return summed


def _without_a_pattern(model: Model, most: float) -> float:
    """What another base rate would gain by itself, which is no credit to a pattern."""
    nowhere = np.zeros(len(model.counts), bool)
    gains = _gains(model, nowhere, model.cells.day, np.ones((1, 1), bool), np.geomspace(0.5, 3, 14))
    return max(0, float(_summed(gains, most).max()))


def _confined(model: Model, within: Mask, bins: Ints, masks: Mask) -> Mask | None:
    """The bins to which the trouble is limited, if it plainly is."""
    with_all = np.vstack([masks, np.ones(masks.shape[1], bool)])
    fits = _summed(_gains(model, within, bins, with_all, LOWER_BASES[:1]), FOR_SHAPE).max(axis=1)
    best: Mask = masks[fits[:-1].argmax()]
    inside, outside = within & best[bins], within & ~best[bins]
    if fits[:-1].max() - fits[-1] < np.log(len(masks)) or not (inside.any() and outside.any()):
        return None
    seen, due, hours = (
        np.array([each[inside].sum(), each[outside].sum()])
        for each in (model.counts, model.expected, model.cells.watched_h)
    )
    ratios, excess = seen / due, (seen - due) / hours
    return best if ratios[0] >= CONFINED_RATIO * ratios[1] and excess[0] >= CONFINED_EXCESS * excess[1] else None


@cache
def _periods(days: int) -> tuple[Mask, Floats]:
    """Runs of days, and the log of each one's prior. A standing fault most often began before, and goes on after."""
    edges = np.unique(np.linspace(0, days, MOST_EDGES + 1).round().astype(int)).tolist()
    runs = [(first, last) for first, last in combinations(edges, 2) if last - first >= min(FEWEST_DAYS, days)]
    priors = np.array([(1 if a == 0 else 0.7 / len(edges)) * (1 if b == days else 0.5 / len(edges)) for a, b in runs])
    return np.array([(a <= np.arange(days)) & (np.arange(days) < b) for a, b in runs]), np.log(priors / priors.sum())


def pattern_of(model: Model, place: Place) -> Pattern:
    cells, within, tried = model.cells, place.cells, float(place.peers)
    limits: list[list[int]] = []
    for bins, masks in ((cells.clock, _HOURS), (cells.weekday, _WEEKDAYS)):
        chosen = _confined(model, within, bins, masks)
        limits.append([] if chosen is None else np.flatnonzero(chosen).tolist())
        if chosen is not None:
            within, tried = within & chosen[bins], tried * len(masks)
    periods, priors = _periods(cells.days)
    if within.all():  # the whole ward can stand out only from its other days
        priors = np.where(periods.mean(axis=1) <= MOST_OF_THE_TIME, priors, -1e9)
    wide = model.expected[within].sum() > WIDE_SHARE * model.expected.sum()
    gains = _gains(model, within, cells.day, periods, LOWER_BASES if wide else LOWER_BASES[:1])
    robust, shape = (
        _summed(gains, most)
        - (wide and _without_a_pattern(model, most))
        + priors[:, None]
        - np.log(len(RATIOS) * tried)
        for most in (ONE_WITNESS, FOR_SHAPE)
    )
    by_period, goes_on = _log_sum(shape, axis=1), periods[:, -1]
    fit = float(_log_sum(by_period))
    ongoing = bool(_log_sum(by_period[goes_on]) > fit - np.log(2))
    period = int(np.where(goes_on == ongoing, by_period, -np.inf).argmax())
    struck, ratio = within & periods[period][cells.day], float(RATIOS[shape[period].argmax()])
    return Pattern(place, struck, limits[0], limits[1], ongoing, ratio, float(_log_sum(robust, axis=None)), fit)


def _apply(model: Model, pattern: Pattern) -> None:
    """The usual rate and the pattern's size depend on each other, so they are fitted in turn."""
    without = model.effect
    for _ in range(2):
        model.effect = without * np.where(pattern.cells, pattern.ratio, 1)
        model.refit()
        pattern.ratio = max(1, model.ratio(pattern.cells, model.usual * without).best)
    model.effect = without * np.where(pattern.cells, pattern.ratio, 1)


def search(model: Model, odds: float) -> list[Pattern]:
    """Each pattern is taken into the model before the next is sought, so that one fault is not found twice."""
    found, least = list[Pattern](), np.log(odds)
    tried = [p for p in places(model) if model.counts[p.cells].sum() >= FEWEST_DROPOUTS]
    while tried and len(found) < MOST_PATTERNS:
        patterns = [pattern_of(model, place) for place in tried]
        if not (convincing := [each for each in patterns if each.evidence >= least and each.cells.any()]):
            break
        found.append(best := max(convincing, key=lambda pattern: pattern.fit))
        _apply(model, best)
        tried = [each.place for each in patterns if each.evidence > -least]
    kept = [pattern for pattern in _reconsidered(model, found, least) if _keeps_happening(model, pattern)]
    return [pattern for pattern in kept if not any(_is_part_of(pattern, other) for other in kept)]


def _is_part_of(pattern: Pattern, other: Pattern) -> bool:
    """A lamp is nearer to some rooms than to others. That they keep its hours shows that it is the same fault."""
    narrower = pattern.place.cells.sum() < other.place.cells.sum()
    return bool(narrower and pattern.hours and other.hours and other.cells[pattern.cells].mean() >= 0.5)


def _reconsidered(model: Model, found: list[Pattern], least: float) -> list[Pattern]:
    """A later pattern may explain an earlier one away, or sharpen it."""
    kept = []
    for pattern in found[:-1]:
        model.effect = model.effect / np.where(pattern.cells, pattern.ratio, 1)
        model.refit()
        if (again := pattern_of(model, pattern.place)).evidence >= least and again.cells.any():
            _apply(model, again)
            kept.append(again)
    return kept + found[-1:]


def _keeps_happening(model: Model, pattern: Pattern) -> bool:
    seen, usual = (np.bincount(model.cells.day, each * pattern.cells) for each in (model.counts, model.usual))
    return pattern.ratio >= LEAST_RATIO and int(np.count_nonzero(seen > 2 * usual)) >= FEWEST_DAYS
