"""What the evidence says of one trouble, and of several together."""

from dataclasses import dataclass, field
from typing import Literal

from triage.causes import Cause, Probabilities
from triage.diagnosis.weights import Confirmed, impossible, normalised, weigh
from triage.evidence import observations
from triage.evidence.case import Case
from triage.evidence.observations import Observed
from triage.records import Outline
from triage.settings import BATTERY

Statement = Literal["silent", "monitor", "electrode", "unknown", "battery", "group", "channel"]
STATED: dict[Statement, Cause] = {
    "silent": "receiver",
    "monitor": "receiver",
    "electrode": "electrode",
    "battery": "battery",
    "group": "co_channel_external",
    "channel": "co_channel_internal",
}
MOST_FOR_A_PROBLEM = 10
STATED_PROBABILITY = 0.97  # a convention, which leaves room for a person to find otherwise


@dataclass(slots=True)
class Assessment:
    probabilities: Probabilities
    stated: Statement | None = None
    observed: Observed = field(default_factory=dict)
    weight_s: float = 1  # how much trouble it speaks for


def stated(said: Statement) -> Assessment:
    return Assessment({STATED[said]: STATED_PROBABILITY} if said in STATED else {}, said)


def statement(case: Case, *, foreign: bool) -> Statement | None:
    """What the monitor says of a loss or, if `foreign`, of a waveform or an ID that should not be there."""
    track = case.track
    if case.ended is None and not foreign and track.watch.holds(*BATTERY):
        return "battery"
    return track.foreign_id if track.foreign_id != "unnamed" and track.foreign_since(case.began) else None


def ruled_out(case: Case, *, foreign: bool) -> list[Cause]:
    return impossible([case.track.channel] if case.track.channel else [], foreign=foreign)


def weight_s(case: Case, *, foreign: bool) -> float:
    return 10 if foreign else 10 + min(max(case.length_s, 0), 1_800)


def assess(case: Case, earlier: Observed, confirmed: Confirmed, *, foreign: bool = False) -> Assessment:
    if said := statement(case, foreign=foreign):
        return stated(said)
    observed = (observations.of_foreign_signal if foreign else observations.of_loss)(case, earlier)
    probabilities = weigh(observed, ruled_out(case, foreign=foreign), confirmed)
    if case.problems and not foreign:
        probabilities = _with_problems(probabilities, case.problems)
    return Assessment(probabilities, None, observed, weight_s(case, foreign=foreign))


def _with_problems(probabilities: Probabilities, problems: list[Outline]) -> Probabilities:
    """Where losses are so many times as frequent, the problem's two likeliest causes are so many times as likely.

    One that was found from levels has no such ratio, and needs none: the levels are evidence already.
    """
    odds = dict(probabilities)
    for problem in problems:
        for cause in odds.keys() & problem.candidates[:2] if problem.scope != "stay" else ():
            odds[cause] = max(odds[cause], probabilities[cause] * min(problem.ratio or 1, MOST_FOR_A_PROBLEM))
    return normalised(odds)


def blend(parts: list[Assessment]) -> Assessment:
    """The observations are those of the most telling part.

    A battery warning or a foreign ID outranks what was weighed. Leads that are off do not say why a signal is lost.
    """
    if len(parts) > 1:
        parts = [part for part in parts if part.stated != "electrode"] or parts
    if len(parts) == 1:
        return parts[0]
    if said := next((part for part in reversed(parts) if part.stated), None):
        return said
    total_s, mean = sum(part.weight_s for part in parts), Probabilities()
    for part in parts:
        for cause, share in part.probabilities.items():
            mean[cause] = mean.get(cause, 0) + share * part.weight_s / total_s
    first = max(mean, key=mean.__getitem__)
    lead = max(parts, key=lambda part: part.probabilities.get(first, 0))
    return Assessment(mean, None, lead.observed, total_s)
