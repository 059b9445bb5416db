"""Finds the patterns that best explain a ward's dropouts, the strongest first.

A place's evidence is its likelihood ratio, averaged over every size and period that its trouble could have, and divided
by the number of places and hours that were tried. By Markov's inequality, chance seldom reaches the `odds` asked for.
Each patient's ratio is clipped, as in Huber's robust test, so that no one patient can convict a room or clear it.
"""

from copy import copy
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np

from triage.problems.rates.cells import Floats, Ints, Mask
from triage.problems.rates.model import Model, without_power
from triage.problems.rates.places import FEWEST_ROOMS, Place, places

ONE_WITNESS, FOR_SHAPE = 3.5, 12.0  # the most log likelihood from one patient: that it is there, and what it is like
RATIOS = np.array([2.5, 4, 6.5, 10, 20, 60])
SHORTLIST, JUDGED = 12, 3  # of hours and of places, after a quick look at them all
MOST_OF_THE_TIME = 0.85
MOST_PATTERNS, MOST_EDGES, FEWEST_DAYS, FEWEST_DROPOUTS = 8, 14, 3, 8
WARD_RATIO = 4
LEAST_RATIO, SURELY_OVER = 2.5, 1.8  # as estimated, and at the low end of its interval
# In limited hours, trouble is this many times as far over the usual rate, and adds this many times as many dropouts.
CONFINED_RATIO, CONFINED_EXCESS = 2.5, 4

_log_sum = np.logaddexp.reduce
_RUNS = [(np.arange(24) - first) % 24 < length for length in (1, 2, 3, 4, 6, 8, 9, 10, 12, 14) for first in range(24)]
# The hours of a working day, and then of a weekend's. Work that lasts for hours may stop for the weekend.
_HOURS = np.array([[*run, *run] for run in _RUNS] + [[*run, *run & False] for run in _RUNS if run.sum() >= 6])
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


def _scan(model: Model, rival: Model, within: Ints, bins: Ints, masks: Mask) -> tuple[Floats, Floats]:
    """How much better than `rival` the model does with the cells `within` raised: by mask of their `bins`, and by size.

    The first figure says whether the pattern is there, and the second what it is like.
    """
    size, theirs = masks.shape[1], model.cells.patient[within]
    present = np.bincount(theirs, minlength=model.cells.patients) > 0
    keys, count = (np.cumsum(present) - 1)[theirs] * size + bins, np.count_nonzero(present)
    by_bin = [
        np.bincount(keys, each[within], count * size).reshape(-1, size) for each in (model.counts, model.expected)
    ]
    # A mask mostly takes in all of a patient's cells or none, and those two cases need only be worked out once.
    weights, occupied = masks.astype(float), by_bin[1] > 0
    taken = weights @ occupied.T
    whole = taken == occupied.sum(axis=1)
    mask, part = np.nonzero((taken > 0) & ~whole)
    patients, beaten = np.flatnonzero(present)[np.append(np.arange(count), part)], rival.log_likelihoods()
    seen, due = (np.append(each.sum(axis=1), (weights @ each.T)[mask, part]) for each in by_bin)
    totals, means, ratios = model.totals[patients], model.means[patients], RATIOS[:, None]
    # How many dropouts each patient had, and how they fell within the stay.
    gains = without_power(totals, means + (ratios - 1) * due, model.likeness)
    gains = gains + (totals * np.log(means) - beaten[patients] + seen * np.log(ratios))
    unraised = model.log_likelihoods() - beaten

    def summed(most: float) -> Floats:
        before = unraised.clip(-most, most)
        change = gains.clip(-most, most) - before[patients]
        in_part = [np.bincount(mask, each, len(masks)) for each in change[:, count:]]
        total: Floats = before.sum() + whole @ change[:, :count].T + np.transpose(in_part)
        return total

    return summed(ONE_WITNESS), summed(FOR_SHAPE)


def _confined(model: Model, within: Ints, bins: Ints, masks: Mask) -> Mask | None:
    """The bins to which the trouble is limited, if it plainly is."""
    counted, usual, watched_h = (
        np.bincount(bins, each[within], masks.shape[1])
        for each in (model.counts, model.expected, model.cells.watched_h)
    )
    share = (masks @ usual / usual.sum()).clip(1e-3, 1 - 1e-3)
    deviations = (masks @ counted - share * counted.sum()) / np.sqrt(share * (1 - share))
    likeliest = masks[np.argsort(-deviations)[:SHORTLIST]]
    seen, due, hours = (np.array([likeliest @ each, ~likeliest @ each]) for each in (counted, usual, watched_h))
    with np.errstate(divide="ignore", invalid="ignore"):  # a mask that leaves nothing on one side is not plain
        ratios, excess = seen / due, (seen - due) / hours
    plain = (ratios[0] >= CONFINED_RATIO * ratios[1]) & (excess[0] >= CONFINED_EXCESS * excess[1])
    if not plain.any():
        return None
    fits = _scan(model, model, within, bins, np.vstack([likeliest, np.ones(masks.shape[1], bool)]))[1].max(axis=1)
    best = int(fits[:-1].argmax())
    return likeliest[best] if plain[best] and fits[best] - fits[-1] >= np.log(len(masks)) else None


@cache
def _periods(days: int) -> tuple[Mask, Floats]:
    """Runs of days, and the log of each one's prior. A standing fault most often began before, and goes on after."""
    edges = np.unique(np.linspace(0, days, MOST_EDGES + 1).round().astype(int)).tolist()
    runs = [(first, last) for first, last in combinations(edges, 2) if last - first >= min(FEWEST_DAYS, days)]
    priors = np.array([(1 if a == 0 else 0.7 / len(edges)) * (1 if b == days else 0.5 / len(edges)) for a, b in runs])
    return np.array([(a <= np.arange(days)) & (np.arange(days) < b) for a, b in runs]), np.log(priors / priors.sum())


def pattern_of(model: Model, place: Place, rival: Model | None = None) -> Pattern:
    cells, within, tried = model.cells, np.flatnonzero(place.cells), float(place.peers)
    hours, weekdays, clock = list[int](), list[int](), cells.clock[within]
    if (chosen := _confined(model, within, clock + 24 * (cells.weekday[within] > 4), _HOURS)) is not None:
        hours, within, tried = np.flatnonzero(chosen[:24]).tolist(), within[chosen[clock]], tried * len(_HOURS)
    if (chosen := _confined(model, within, weekday := cells.weekday[within], _WEEKDAYS)) is not None:
        weekdays, within, tried = np.flatnonzero(chosen).tolist(), within[chosen[weekday]], tried * len(_WEEKDAYS)
    periods, priors = _periods(cells.days)
    if len(within) == len(cells.day):  # the whole ward can stand out only from its other days
        priors = np.where(periods.mean(axis=1) <= MOST_OF_THE_TIME, priors, -1e9)
    chances = priors[:, None] - np.log(len(RATIOS) * tried)
    robust, shape = (each + chances for each in _scan(model, rival or model, within, cells.day[within], periods))
    by_period, goes_on = _log_sum(shape, axis=1), periods[:, -1]
    ongoing = bool(_log_sum(by_period[goes_on]) > _log_sum(by_period) - np.log(2))
    period = int(np.where(goes_on == ongoing, by_period, -np.inf).argmax())
    struck, ratio = ~cells.everywhere, float(RATIOS[shape[period].argmax()])
    struck[within] = periods[period][cells.day[within]]
    return Pattern(place, struck, hours, weekdays, ongoing, ratio, float(_log_sum(robust, axis=None)))


def _apply(model: Model, pattern: Pattern) -> None:
    """The usual rate and the pattern's size depend on each other, so they are fitted in turn."""
    without = model.effect
    model.effect = without * np.where(pattern.cells, pattern.ratio, 1)
    model.refit()
    pattern.ratio = max(1, model.ratio(pattern.cells, model.usual * without).best)
    model.effect = without * np.where(pattern.cells, pattern.ratio, 1)


def _judged(model: Model, pattern: Pattern) -> Pattern:
    """A large fault lifts the rate that is taken for usual, and makes patients seem to differ more than they do.

    So the pattern is sought again from the fit that allows for it, and compared with the fit that does not.
    """
    trial = copy(model)
    for _ in range(2):
        _apply(trial, pattern)
        trial.effect = model.effect
        pattern = pattern_of(trial, pattern.place, rival=model)
    return pattern


def _is_spread(model: Model, pattern: Pattern) -> bool:
    """A branch or a ward is not to blame for what one or two of its rooms do."""
    if pattern.place.scope not in ("branch", "ward") or len(model.cells.rooms) < 2:
        return True
    within = [room & pattern.cells for room in model.cells.rooms.values()]
    seen, due = (np.array([each[room].sum() for room in within]) for each in (model.counts, model.expected))
    # The usual rate has been lifted by the fault itself, so the rooms are compared with what it would leave.
    excess = (seen - due / pattern.ratio**0.5).clip(0)
    wanted = min(FEWEST_ROOMS, len(pattern.place.rooms or within))
    return bool(np.count_nonzero(excess > excess.max() / 5) >= wanted)


def search(model: Model, odds: float) -> list[Pattern]:
    """Each pattern is taken into the model before the next is sought, so that one fault is not found twice."""
    found, least = list[Pattern](), np.log(odds)
    tried = [place for place in places(model) if model.counts[place.cells].sum() >= FEWEST_DROPOUTS]
    while tried and len(found) < MOST_PATTERNS:
        patterns = sorted((pattern_of(model, place) for place in tried), key=lambda each: -each.evidence)
        promising = (
            each
            for rank, each in enumerate(patterns)
            if (rank < JUDGED and each.evidence > -least) or each.place.scope in ("band3", "branch", "ward")
        )
        judged = (_judged(model, each) for each in promising)
        best = max((each for each in judged if _is_spread(model, each)), key=lambda each: each.evidence, default=None)
        if best is None or best.evidence < least or not best.cells.any():
            break
        found.append(best)
        _apply(model, best)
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
        if (again := _judged(model, pattern)).evidence >= least and again.cells.any():
            _apply(model, again)
            kept.append(again)
    return kept + found[-1:]


def _keeps_happening(model: Model, pattern: Pattern) -> bool:
    seen, usual = (np.bincount(model.cells.day, each * pattern.cells) for each in (model.counts, model.usual))
    # A ward's patients change from week to week, and differ from another's.
    least = WARD_RATIO if pattern.place.scope == "ward" and not pattern.hours else LEAST_RATIO
    surely = model.ratio(pattern.cells, model.expected / pattern.ratio).low >= SURELY_OVER
    return pattern.ratio >= least and surely and int(np.count_nonzero(seen > 2 * usual)) >= FEWEST_DAYS
