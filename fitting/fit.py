"""Multinomial logistic regression with the base rates held fixed, and the table that it gives.

A weight is the sum of parts that it shares with its kin: with the neighbouring ranges of its figure, and with the
causes that act on a signal in the same way. The penalty is on those parts, so a rare cause or range borrows from them.
"""

import csv
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, optimize, sparse, special

from fitting.bearing import bears_on
from fitting.samples import Sample
from triage.causes import Cause
from triage.diagnosis.weights import BASE_RATES, WEIGHED
from triage.evidence.observations import OBSERVATIONS
from triage.evidence.observations.kinds import Figures, Observation

Array = NDArray[np.float64]
SHIFTS = 4_000
MOST_TROUBLES = 36  # that an hour counts as, so that endless flickering does not drown the rest
ROUNDS = 5  # of balancing, by when it has settled
PENALTY = 4.0  # on each squared part, in episodes: what few episodes show stays small
ROWS = [(name, value) for name, observation in OBSERVATIONS.items() for value in observation.rows()]
_FIRST_ROW = {name: ROWS.index((name, observation.rows()[0])) for name, observation in OBSERVATIONS.items()}
_RATES = np.array([BASE_RATES[cause] for cause in WEIGHED]) / sum(BASE_RATES.values())
_ON_THE_CHANNEL: tuple[Cause, ...] = (
    "band3_interference", "licensed_station", "co_channel_internal", "co_channel_external", "intermodulation",
    "adjacent_channel",
)  # fmt: skip
_KIN: tuple[tuple[Cause, ...], ...] = (
    ("transmitter", "battery", "electrode", "wrong_channel", "receiver"),  # the carrier is gone
    ("out_of_range", "body_shielding", "fading", "weak_coverage"),  # it is weak
    ("antenna_system", "broadband_noise", "overload", "receiver"),  # many suffer
    _ON_THE_CHANNEL,
    _ON_THE_CHANNEL[:2],  # in bursts
    _ON_THE_CHANNEL[2:4],
    _ON_THE_CHANNEL[2:],  # for as long as the other transmitter is on
)
_CAUSE_PARTS = np.vstack([np.eye(len(WEIGHED)), [[cause in kin for cause in WEIGHED] for kin in _KIN]])
_BEARS = np.array([[cause in bears_on(*row) for cause in WEIGHED] for row in ROWS])


def _row_parts(observation: Observation) -> Array:
    """Each row has a part of its own. A figure also has a step at each edge, which the rows on its two sides share."""
    count = len(observation.rows())
    if not isinstance(observation, Figures):
        return 2 * np.eye(count)
    ranges = np.indices([len(edges) + 1 for edges in observation.edges]).reshape(-1, count)
    steps = [(figure > edge) - 0.5 for figure in ranges for edge in range(figure.max())]
    return np.column_stack([0.5 * np.eye(count), np.ones(count), *steps])


def _balanced(samples: list[Sample], causes: NDArray[np.int64]) -> Array:
    """The simulator stages far more faults than a ward has. Each length of shift is weighted back to the base rates.

    What happened against the backdrop of a fault is made as much rarer as that fault is. An episode's hour then counts
    for more the more troubles it had, but less than in proportion, since they are not independent.
    """
    shares, lengths = np.array([s.share for s in samples], float), np.array([s.shift_s for s in samples])
    backdrops = np.array([[cause in sample.backdrop for cause in WEIGHED] for sample in samples])
    for length_s in np.unique(lengths):
        these, factors = lengths == length_s, np.ones(len(WEIGHED))
        for _ in range(ROUNDS):
            rarer = np.where(backdrops[these], np.minimum(1, factors / factors[_RATES.argmax()]), 1).prod(axis=1)
            totals = np.bincount(causes[these], shares[these] * rarer, len(WEIGHED))
            factors = _RATES * totals.sum() / np.maximum(totals, 1)
        shares[these] *= rarer * factors[causes[these]]
    weights: Array = shares * np.power([min(sample.troubles, MOST_TROUBLES) for sample in samples], 2 / 3)
    return weights


def design(samples: list[Sample]) -> tuple[sparse.csr_array, Array, NDArray[np.int64], Array]:
    """The rows that each sample shows, the odds that it starts from, its cause and its weight."""
    rows = [_FIRST_ROW[name] + OBSERVATIONS[name].row(value) for s in samples for name, value in s.observed.items()]
    starts = np.cumsum([0, *(len(sample.observed) for sample in samples)])
    seen = sparse.csr_array((np.ones(len(rows)), rows, starts), shape=(len(samples), len(ROWS)))
    priors = np.where([[cause in sample.ruled_out for cause in WEIGHED] for sample in samples], -50, np.log(_RATES))
    causes = np.array([WEIGHED.index(sample.cause) for sample in samples])
    return seen, priors, causes, _balanced(samples, causes)


def fit(samples: list[Sample]) -> Array:
    """Points, by row of the table and by cause."""
    seen, priors, causes, weights = design(samples)
    truth = (np.arange(len(samples)), causes)
    row_parts = sparse.csr_array(linalg.block_diag(*map(_row_parts, OBSERVATIONS.values())))
    # Common and rare parts are brought to one scale. That changes only how soon the optimum is reached.
    scale = 1 / np.sqrt(np.outer(row_parts.power(2).T @ (seen.T @ weights), _CAUSE_PARTS @ _RATES) / 20 + PENALTY)

    def table(parts: Array) -> Array:
        summed: Array = _BEARS * (row_parts @ parts @ _CAUSE_PARTS)
        return summed

    def loss(flat: Array) -> tuple[float, Array]:
        parts = flat.reshape(scale.shape) * scale
        logs = special.log_softmax(seen @ table(parts) + priors, axis=1)
        errors = np.exp(logs)
        errors[truth] -= 1
        gradient = row_parts.T @ (_BEARS * (seen.T @ (errors * weights[:, None]))) @ _CAUSE_PARTS.T + PENALTY * parts
        return float(PENALTY / 2 * np.sum(parts**2) - weights @ logs[truth]), (gradient * scale).ravel()

    found = optimize.minimize(loss, np.zeros(scale.size), jac=True, method="L-BFGS-B", options={"maxiter": 250})
    points: Array = table(found.x.reshape(scale.shape) * scale) * 10 / np.log(10)
    return points


def write(points: Array, path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["observation", "value", *WEIGHED, "means"])
        for (name, value), row in zip(ROWS, points.round(1), strict=True):
            observation = OBSERVATIONS[name]
            words = observation.words if isinstance(observation, Figures) else observation.say(value)
            table.writerow([name, value, *(f"{each:g}" if each else "" for each in row), words.en.replace(":+", "")])
