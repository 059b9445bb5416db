"""Each look that the engine took at a trouble, with its true cause."""

import math
import random
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple
from unittest.mock import patch

from fitting.shifts import FEEDS, Feed, Shift
from gateway.simulator.air import Episode
from triage.causes import Cause
from triage.diagnosis.assessment import Assessment, ruled_out, stated, statement, weight_s
from triage.diagnosis.weights import WEIGHED, Confirmed
from triage.evidence import observations
from triage.evidence.case import Case
from triage.evidence.observations import Observed
from triage.times import HOUR_S

FIRST_TROUBLES = 4  # of an episode are all looked at, and ever fewer of the later ones
LATELY_S, EARLY_S = 90, 400


class Sample(NamedTuple):
    cause: Cause
    observed: Observed
    ruled_out: list[Cause]
    backdrop: list[Cause]
    share: float  # of its episode's hour,
    troubles: float  # which had this many
    feed: Feed
    shift_s: int


class Look(NamedTuple):
    truth: Episode
    observed: Observed
    ruled_out: list[Cause]
    backdrop: list[Cause]


@dataclass
class Studied:
    """One trouble, which stands for this many of its episode's."""

    began: float
    stands_for: float
    looks: list[Look] = field(default_factory=list)
    weight_s: float = 0


def samples_of(seed: str) -> list[Sample]:
    shift = Shift.drawn(seed)
    return [sample for feed in FEEDS for sample in _weighted(shift, feed, _study(shift, feed))]


def _truth(shift: Shift, case: Case, foreign: bool) -> Episode | None:
    track = case.track
    if foreign:
        truth = shift.sender(track.channel, track.bed, case.began)
    else:  # of a loss that goes on, the question is what keeps it lost
        since = case.spell.start if case.spell.end else max(case.spell.start, case.now - LATELY_S)
        truth = shift.blame(track.channel, track.bed, since, case.until)
    return truth if truth and truth.cause in WEIGHED and truth.cause not in ruled_out(case, foreign=foreign) else None


def _study(shift: Shift, feed: Feed) -> list[Studied]:
    """The engine observes as it always does, but weighs nothing: the old weights have no part in the new."""
    troubles: dict[tuple[str, float, bool], Studied | None] = {}
    counts, rng = Counter[Episode | None](), random.Random(shift.start)

    def look(case: Case, earlier: Observed, _: Confirmed, *, foreign: bool) -> Assessment:
        if said := statement(case, foreign=foreign):
            return stated(said)
        if (key := (case.track.subject, case.began, foreign)) not in troubles:
            counts[truth := _truth(shift, case, foreign)] += 1
            stands_for = max(1, counts[truth] / FIRST_TROUBLES)
            troubles[key] = Studied(case.began, stands_for) if rng.random() * stands_for < 1 else None
        wanted = case.ended or case.now - case.began < EARLY_S or rng.random() < 0.2
        if (studied := troubles[key]) and wanted and (truth := _truth(shift, case, foreign)):
            earlier = (observations.of_foreign_signal if foreign else observations.of_loss)(case, earlier)
            backdrop = shift.backdrop(truth, case.track.channel, case.track.bed, case.now)
            studied.looks.append(Look(truth, earlier, ruled_out(case, foreign=foreign), backdrop))
            studied.weight_s = weight_s(case, foreign=foreign)
        return Assessment({"undetermined": 1}, None, earlier)

    with (
        patch("triage.incidents.troubles.assess", look),
        patch("triage.incidents.filing.refile", lambda *_: None),
        patch("triage.incidents.findings.tell", lambda *_: None),
    ):
        shift.play(shift.engine(), feed)
    return [studied for studied in troubles.values() if studied and studied.looks]


def _weighted(shift: Shift, feed: Feed, troubles: list[Studied]) -> list[Sample]:
    """Each trouble's share of its episode's hour goes by the square root of its length."""
    episodes: dict[tuple[Episode, float], list[Studied]] = defaultdict(list)
    for studied in troubles:
        episodes[studied.looks[-1].truth, (studied.began - shift.start) // HOUR_S].append(studied)
    samples = []
    for own in episodes.values():
        sizes = [math.sqrt(studied.weight_s * studied.stands_for) for studied in own]
        count = sum(studied.stands_for for studied in own)
        for studied, size in zip(own, sizes, strict=True):
            share, (*early, last) = size / sum(sizes), studied.looks
            early = early[:: len(early) // 4 + 1]
            # The last look stays on record, and the earlier ones are what a nurse sees meanwhile.
            weighted = [(last, share * 0.6), *((look, share * 0.4 / len(early)) for look in early)]
            samples += [
                Sample(look.truth.cause, *look[1:], weight, count, feed, shift.hospital.length_s)
                for look, weight in weighted
            ]
    return samples
