"""How often the weights are right on simulated shifts that they were not fitted on, before and after two answers."""

import random
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from multiprocessing import Pool
from typing import NamedTuple

from fitting.shifts import FEEDS, Feed, Shift
from gateway.simulator.air import Episode
from triage.causes import Cause
from triage.diagnosis import verdict
from triage.diagnosis.checks import CHECKS
from triage.diagnosis.weights import BASE_RATES
from triage.engine.engine import Engine
from triage.records import Alarm, Answer, Incident
from triage.settings import RECEPTION
from triage.times import HOUR_S

SHIFTS = 240
OVERLOOKED = 0.05  # of the signs that are there to see


class Outcome(NamedTuple):
    feed: Feed
    truth: Cause
    cause: Cause
    candidates: list[Cause]
    probability: float
    answered_cause: Cause
    answered_first: Cause


def sign_of(truth: Episode, check: str) -> str | None:
    """What a nurse would find, from what was staged and not from the table that her answer is weighed by."""
    if check == "patient_here":
        return None if truth.in_room else "off" if truth.cause == "transmitter" else "no"
    if check == "transmitter_on":
        return {"transmitter": "off", "battery": "battery", "electrode": "leads"}.get(truth.cause)
    found_by = {
        "channel_matches": ("wrong_channel",),
        "lead_clear": ("body_shielding",),
        "swap_helps": ("weak_coverage", "antenna_system", "broadband_noise", "overload", "out_of_range"),
    }
    return "no" if truth.cause in found_by[check] else None


def _weighed(shift: Shift, engine: Engine) -> Iterator[tuple[Incident, Episode]]:
    """Each incident that no monitor explained, with the episode that caused most of its losses."""
    incidents, alarms = engine.changes.incidents, defaultdict[str, list[Alarm]](list)
    for alarm in engine.changes.alarms.values():
        name = engine.changes.incident_of(alarm)
        if name and incidents[name].reasons and alarm.kind in RECEPTION:
            alarms[name].append(alarm)
    for name, own in alarms.items():
        blamed = Counter[Episode | None]()
        for alarm in own:
            end = alarm.ended_at or engine.now
            blamed[shift.blame(alarm.channel, alarm.bed, alarm.started_at, end)] += round(end - alarm.started_at)
        if (truth := blamed.most_common(1)[0][0]) and truth.cause in BASE_RATES:
            yield incidents[name], truth


def outcomes_of(seed: str) -> list[Outcome]:
    shift, rng, outcomes = Shift.drawn(seed, 3 * HOUR_S), random.Random(seed), []
    for feed in FEEDS:
        shift.play(engine := shift.engine(), feed)
        for incident, truth in _weighed(shift, engine):
            before = (incident.cause, incident.candidates, incident.probabilities[incident.candidates[0]])
            for _ in range(2):
                if (check := next(iter(verdict.open_checks(incident, "nurse")), None)) is None:
                    break
                sign = sign_of(truth, check) if rng.random() >= OVERLOOKED else None
                incident.answers.append(Answer(engine.now, "simulated", check, sign or CHECKS[check].normal[0]))
                verdict.conclude(incident, engine.now, engine.site.triage)
            outcomes.append(Outcome(feed, truth.cause, *before, incident.cause, incident.candidates[0]))
    return outcomes


def _share(outcomes: list[Outcome], part: Callable[[Outcome], float], among: Callable[[Outcome], bool] = bool) -> str:
    """Each cause counts by its base rate, since the simulator stages far more faults than a ward has."""
    counts = Counter(outcome.truth for outcome in outcomes)
    weighted = [(o, BASE_RATES[o.truth] / counts[o.truth]) for o in outcomes if among(o)]
    return f"{sum(part(o) * weight for o, weight in weighted) / (sum(weight for _, weight in weighted) or 1):.0%}"


MEASURES: dict[str, Callable[[list[Outcome]], str]] = {
    "incidents": lambda outcomes: str(len(outcomes)),
    "first candidate right": lambda outcomes: _share(outcomes, lambda o: o.candidates[0] == o.truth),
    "its stated probability": lambda outcomes: _share(outcomes, lambda o: o.probability),
    "among the first four": lambda outcomes: _share(outcomes, lambda o: o.truth in o.candidates[:4]),
    "named rightly": lambda outcomes: _share(outcomes, lambda o: o.cause == o.truth),
    "wrong among those named": lambda outcomes: _share(
        outcomes, lambda o: o.cause != o.truth, lambda o: o.cause != "undetermined"
    ),
    "two answers: first right": lambda outcomes: _share(outcomes, lambda o: o.answered_first == o.truth),
    "two answers: named rightly": lambda outcomes: _share(outcomes, lambda o: o.answered_cause == o.truth),
}


def report(seed: str, shifts: int) -> Iterator[str]:
    with Pool() as pool:
        parts = pool.map(outcomes_of, [f"measure {seed} {number}" for number in range(shifts)], chunksize=2)
    by_feed = [[outcome for part in parts for outcome in part if outcome.feed == feed] for feed in FEEDS]
    yield f"{f'{shifts} simulated shifts':28}" + "".join(f"{feed:>8}" for feed in FEEDS)
    for name, measure in MEASURES.items():
        yield f"{name:28}" + "".join(f"{measure(outcomes):>8}" for outcomes in by_feed)
