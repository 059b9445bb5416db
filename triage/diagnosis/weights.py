"""The table of weights, and weighing by it.

Points are decibels of likelihood: ten more make a cause ten times as likely against the others.
"""

import csv
import math
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from operator import mul

from triage.causes import WRONG_PATIENT, Cause, Probabilities
from triage.evidence.observations import OBSERVATIONS, Observed
from triage.radio.channels import LICENSED, TELECONTROL_BAND, band
from triage.records import Reason

# Of a hundred losses that no monitor explains. They are estimates: most losses are ward life.
BASE_RATES: Probabilities = {
    "out_of_range": 37, "transmitter": 17, "body_shielding": 10, "fading": 10, "battery": 5, "weak_coverage": 4,
    "electrode": 4, "broadband_noise": 2.5, "antenna_system": 2, "band3_interference": 1.5, "wrong_channel": 1.5,
    "co_channel_internal": 1, "co_channel_external": 1, "overload": 1, "licensed_station": 0.7,
    "intermodulation": 0.6, "adjacent_channel": 0.6, "receiver": 0.6,
}  # fmt: skip
WEIGHED = tuple(BASE_RATES)
MOST_SHIFT = 3  # a hospital's confirmed causes move a base rate by at most this factor,
STEADYING = 5  # and as if this many had already borne it out
REASONS_FOR, REASONS_AGAINST, LEAST_POINTS = 3, 2, 1.5

Table = dict[str, list[list[float]]]  # by observation and row: each cause's points


@cache
def table() -> Table:
    rows = csv.DictReader(files(__package__).joinpath("weights.csv").read_text("utf-8").splitlines())
    points = {(row["observation"], row["value"]): [float(row[cause] or 0) for cause in WEIGHED] for row in rows}
    return {name: [points[name, value] for value in observation.rows()] for name, observation in OBSERVATIONS.items()}


@dataclass(slots=True)
class Confirmed:
    """A hospital's confirmed causes, beside what triage expected of those same incidents.

    Engineers close only the incidents that reach them, so the counts alone would overrate their kind of fault.
    """

    found: Probabilities = field(default_factory=dict)
    expected: Probabilities = field(default_factory=dict)

    def shift(self, cause: Cause) -> float:
        ratio = (self.found.get(cause, 0) + STEADYING) / (self.expected.get(cause, 0) + STEADYING)
        return min(max(ratio, 1 / MOST_SHIFT), MOST_SHIFT)

    def add(self, cause: Cause, given: Probabilities) -> None:
        for each, share in normalised({each: share / self.shift(each) for each, share in given.items()}).items():
            self.expected[each] = self.expected.get(each, 0) + share
        self.found[cause] = self.found.get(cause, 0) + 1


def impossible(channels: Collection[int], *, foreign: bool = False) -> list[Cause]:
    """No weight can put telecontrol outside band 3, or blame a `foreign` waveform on anything but a transmitter."""
    if foreign:
        return [cause for cause in WEIGHED if cause not in WRONG_PATIENT]
    if not channels:
        return []
    reaches: dict[Cause, bool] = {
        "band3_interference": any(band(channel) == TELECONTROL_BAND for channel in channels),
        "licensed_station": not LICENSED.isdisjoint(channels),
    }
    return [cause for cause, possible in reaches.items() if not possible]


def _points(observed: Observed) -> list[list[float]]:
    weights = table()
    return [weights[name][OBSERVATIONS[name].row(value)] for name, value in observed.items()]


def weigh(observed: Observed, ruled_out: list[Cause], confirmed: Confirmed) -> Probabilities:
    totals = zip(WEIGHED, map(sum, zip(*_points(observed), strict=True)), strict=True)
    odds = {cause: BASE_RATES[cause] * 10 ** (points / 10) for cause, points in totals}
    for cause in ruled_out:
        del odds[cause]
    return normalised({c: each * confirmed.shift(c) for c, each in odds.items()} if confirmed.found else odds)


def normalised(odds: Probabilities) -> Probabilities:
    total = sum(odds.values())
    return {cause: each / total for cause, each in odds.items()}


def reasons(observed: Observed, probabilities: Probabilities) -> list[Reason]:
    """The observations that most set the likeliest cause apart from its rivals, for it and then against it."""
    cause = max(probabilities, key=probabilities.__getitem__)
    # Rivals count both by how likely they still are and by how common: a reader wonders about either.
    rivals = [0 if c == cause else math.sqrt(probabilities.get(c, 0) ** 0.5 * BASE_RATES[c]) for c in WEIGHED]
    own, total = WEIGHED.index(cause), sum(rivals) or 1
    leads = [row[own] - sum(map(mul, row, rivals)) / total for row in _points(observed)]
    margins = sorted(zip(leads, observed, strict=True), reverse=True)
    strongest = [each for each in margins[:REASONS_FOR] if each[0] >= LEAST_POINTS]
    strongest += [each for each in margins[: -REASONS_AGAINST - 1 : -1] if each[0] <= -LEAST_POINTS]
    return [Reason(cause, round(points, 1), OBSERVATIONS[name].say(observed[name])) for points, name in strongest]
