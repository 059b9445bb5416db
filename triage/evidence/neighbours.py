"""Who else on the ward was failing when a case's spell began."""

from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass, field

from triage.alarms.watch import Spell
from triage.evidence.case import HOURS_S, MOST_OTHERS, RECENT_S, Case
from triage.evidence.ward import Track

ABOUT_S = 60  # marginal channels give way over about this long
OUTLASTS_S = 45


@dataclass(slots=True)
class Neighbours:
    case: Case
    in_step: dict[Track, Spell] = field(default_factory=dict)  # began within seconds of it
    about: dict[Track, Spell] = field(default_factory=dict)  # within a minute, and overlapped it
    meanwhile: list[Track] = field(default_factory=list)  # were failing for much of it, whenever they began
    lately: dict[Track, list[Spell]] = field(default_factory=dict)  # had any trouble in the quarter of an hour before
    outlasted: int = 0  # failed with it, and have come back one by one
    patients: float = field(init=False)  # where admissions are not reported, half of the ward's beds stand in
    periods: list[float] = field(init=False)  # as `periods_of`, in the hours before the trouble and since; in order

    def __post_init__(self) -> None:
        case = self.case
        beds = 0 if case.track.census.stays else len(case.site.beds_of(case.track.ward)) / 2
        self.patients = max(len(case.others), min(beds, MOST_OTHERS), 1)
        self.periods = sorted(periods_of(case.others, case.began - HOURS_S))

    @classmethod
    def of(cls, case: Case) -> "Neighbours":
        neighbours, limits, now = cls(case), case.limits, case.now
        start, until = case.spell.start, case.until
        least_s = min(limits.passing_s, case.length_s / 2)  # a passing fade is nobody's company but another's
        recently = start - RECENT_S
        for other in case.others:
            known = other.watch.spells
            if not known or (known[-1].end or now) < recently:
                continue
            spells, nearest, overlap_s = [], None, 0.0
            for spell in other.spells_since(recently):
                end = now if spell.end is None else spell.end
                if spell.start <= until and end - spell.start >= least_s:
                    spells.append(spell)
                    if end >= start:
                        overlap_s += min(end, until) - max(spell.start, start)
                        if nearest is None or abs(spell.start - start) < abs(nearest.start - start):
                            nearest = spell
            if spells:
                neighbours.lately[other] = spells
            if nearest and abs(nearest.start - start) <= limits.in_step_s:
                neighbours.in_step[other] = nearest
            if nearest and abs(nearest.start - start) <= ABOUT_S:
                neighbours.about[other] = nearest
            if nearest and 3 * overlap_s >= case.length_s:
                neighbours.meanwhile.append(other)
        return neighbours._if_still_with_it()

    def _if_still_with_it(self) -> "Neighbours":
        """Once those who failed with it have been back for a while, their fault no longer explains this loss."""
        case, with_it = self.case, self.in_step or self.about
        ends = [spell.until(case.now) for spell in with_it.values()]
        back = [end for end in ends if case.until - end > OUTLASTS_S]
        # A fault that ebbs lets the weakest channels back last. One that ended at a stroke holds nobody.
        at_a_stroke = len(back) > 1 and max(back) - min(back) <= case.limits.in_step_s
        stragglers = len(ends) - len(back)
        if not back or (stragglers and not (at_a_stroke and stragglers == 1)):
            return self
        still = [track for track in self.meanwhile if track.spells[-1].until(case.now) >= case.until - OUTLASTS_S]
        lately = {track: spells for track, spells in self.lately.items() if track not in self.about}
        return Neighbours(case, meanwhile=still, lately=lately, outlasted=0 if at_a_stroke else len(back))

    def share(self, count: int) -> float:
        """Of the ward's other patients, in per cent."""
        return min(100, 100 * count / self.patients)


def periods_of(tracks: Iterable[Track], since: float) -> list[float]:
    """When their trouble began, in each ten minutes that had any."""
    found: list[float] = []
    for track in tracks:
        if (dips := track.dips_at) and dips[-1] >= since:
            found += dips[bisect_left(dips, since) :]
        if (long := track.long_losses_at) and long[-1] >= since:
            found += long[bisect_left(long, since) :]
    return found
