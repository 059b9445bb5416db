"""A ward's usual rate of dropouts, and how much its patients differ.

A patient's counts are Poisson, at a rate of their own that has a gamma distribution. Their total is then negative
binomial, whose `likeness` is small where patients differ much. One in twenty may be restless far beyond that.
"""

from typing import NamedTuple, cast

import numpy as np
from scipy.special import gammaln

from triage.problems.rates.cells import Cells, Floats, Mask

RESTLESS_SHARE, RESTLESS_RATIO = 0.05, 6
LIKENESSES = np.array([0.7, 1, 1.4, 2, 2.8, 4, 6])  # at the last, patients still differ by 40%
SMOOTHED_HOURS, BUSIEST_HOUR = 9, 2.5  # ward life changes over hours, and its peak is at most this times its middle
QUIETEST_DAY = 0.05  # dropouts a patient, so that a ward with none has a rate to compare with
INTERVAL = 1.35  # the fall in log likelihood at the ends of a 90% interval
_SCALES = np.geomspace(0.02, 4, 50)
_RATIOS = np.geomspace(0.01, 1_000, 201)


class Estimate(NamedTuple):
    low: float
    best: float
    high: float


def _ways(count: Floats, likeness: Floats | float) -> Floats:
    """The part of a negative binomial's log likelihood that does not depend on its mean."""
    ways: Floats = gammaln(count + likeness) - gammaln(likeness) - gammaln(count + 1)
    return ways + likeness * np.log(likeness)


def without_power(count: Floats, mean: Floats, likeness: Floats | float) -> Floats:
    """`log_likelihoods`, less `count * log(mean)`, which a caller may have no need of.

    Most of a search is spent here, so it works in place, and in single precision: the error is under 0.01.
    """

    def single(values: Floats | float) -> Floats:
        return cast(Floats, np.asarray(values, np.float32))

    mean = single(mean)
    restless = np.log(1 + RESTLESS_RATIO * mean)
    restless *= single(-1 - count)
    restless += single(np.log(RESTLESS_SHARE) + count * np.log(RESTLESS_RATIO))
    lead: Floats = np.log(single(likeness) + mean)  # of an ordinary patient's log likelihood over a restless one's
    lead *= single(-likeness - count)
    lead += single(np.log(1 - RESTLESS_SHARE) + _ways(count, likeness))
    lead -= restless
    # As `logaddexp`, which is several times slower.
    either = lead.clip(-40, 40)
    np.exp(either, out=either)
    either += 1
    np.maximum(lead, np.log(either, out=either), out=lead)
    lead += restless
    return lead


def log_likelihoods(count: Floats, mean: Floats, likeness: Floats | float) -> Floats:
    """Of each patient's total. Patients are the last axis."""
    return without_power(count, mean, likeness) + count * np.log(mean)


def _best_fit(totals: Floats, means: Floats, lowest: int, near: tuple[int, int] | None) -> tuple[int, int]:
    """Indexes into `_SCALES`, from `lowest` on, and `LIKENESSES`. It climbs from an earlier fit, if there is one."""
    while True:
        scales, likenesses = np.arange(lowest, len(_SCALES)), np.arange(len(LIKENESSES))
        if near:
            scales = scales[abs(scales - max(near[0], lowest)) <= 2]
            likenesses = likenesses[abs(likenesses - near[1]) <= 1]
        fits = log_likelihoods(totals, _SCALES[scales, None, None] * means, LIKENESSES[likenesses, None]).sum(axis=-1)
        scale, likeness = np.unravel_index(fits.argmax(), fits.shape)
        best = int(scales[scale]), int(likenesses[likeness])
        if near in (None, best):
            return best
        near = best


class _Fit(NamedTuple):
    usual: Floats
    effect: Floats
    expected: Floats
    means: Floats  # by patient, as is the next
    log_likelihoods: Floats


class Model:
    """`usual` is what each cell would have with no problem, and `effect` the factor that known patterns put on it."""

    def __init__(self, cells: Cells, counts: Floats) -> None:
        self.cells, self.counts, self.effect = cells, counts, np.ones(len(counts))
        self.totals = cells.by_patient(counts)
        self._last: _Fit | None = None
        self._best: tuple[int, int] | None = None
        self.refit()

    @property
    def _fit(self) -> _Fit:
        """Worked out anew whenever `usual` or `effect` has been replaced. Neither is ever changed in place."""
        if self._last is None or self._last.usual is not self.usual or self._last.effect is not self.effect:
            means = self.cells.by_patient(expected := self.usual * self.effect)
            self._last = _Fit(
                self.usual, self.effect, expected, means, log_likelihoods(self.totals, means, self.likeness)
            )
        return self._last

    @property
    def expected(self) -> Floats:
        return self._fit.expected

    @property
    def means(self) -> Floats:
        """What is expected of each patient."""
        return self._fit.means

    def refit(self) -> None:
        cells, exposure = self.cells, self.cells.watched_h * self.effect
        if not cells.patients:
            self.usual, self.likeness = exposure, 1.0
            return
        mean = max(self.counts.sum() / exposure.sum(), QUIETEST_DAY / 24)
        hourly = (np.bincount(cells.clock, self.counts, 24) + 1) / (np.bincount(cells.clock, exposure, 24) + 1 / mean)
        # A running median follows day and night, and passes over a few bad hours.
        around = np.arange(SMOOTHED_HOURS) - SMOOTHED_HOURS // 2
        smooth = np.median(hourly[(np.arange(24)[:, None] + around) % 24], axis=1)
        shape = np.minimum(smooth, BUSIEST_HOUR * np.median(smooth))[cells.clock] * cells.watched_h
        allowed = _SCALES * shape.sum() / cells.watched_h.sum() >= min(QUIETEST_DAY / 24, smooth.min())
        self._best = _best_fit(self.totals, cells.by_patient(shape * self.effect), int(allowed.argmax()), self._best)
        self.usual, self.likeness = shape * _SCALES[self._best[0]], float(LIKENESSES[self._best[1]])

    def log_likelihoods(self) -> Floats:
        return self._fit.log_likelihoods

    def ratio(self, where: Mask, against: Floats | None = None) -> Estimate:
        """How many times the usual rate some cells have, with a 90% interval that counts each patient once."""
        usual = self.cells.by_patient(self.usual if against is None else against, where)
        counts = self.cells.by_patient(self.counts, where)[usual > 0]
        fits = log_likelihoods(counts, _RATIOS[:, None] * usual[usual > 0], self.likeness).sum(axis=-1)
        likely = _RATIOS[fits >= fits.max() - INTERVAL]
        return Estimate(float(likely[0]), float(_RATIOS[fits.argmax()]), float(likely[-1]))

    def usual_a_day(self, where: Mask) -> float:
        """Dropouts in 24 monitored hours."""
        return float(24 * self.usual[where].sum() / self.cells.watched_h[where].sum())
