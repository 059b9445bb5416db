import numpy as np
import pytest
from scipy.stats import nbinom

from gateway.simulator.weeks import Standing
from tests.support.weeks import day, events, of_places, remedied, search
from triage.commands import CloseProblem, NoteProblem
from triage.problems.follow_up import Done
from triage.problems.rates.model import log_likelihoods

FAULTS = {
    "room": {"a_day": 25, "rooms": ("703",)},
    "hours": {"a_day": 50, "hours": (19,)},
    "bursts": {"a_day": 2, "together": True, "lasts_s": (20, 60)},
}


@pytest.mark.parametrize("shape", FAULTS)
@pytest.mark.parametrize(
    ("mended", "days_after", "state"), [(True, 0.5, "too_early"), (True, 21, "fixed"), (False, 14, "not_fixed")]
)
def test_a_watch_ends_in_what_really_happened(shape, mended, days_after, state):
    raws = events(Standing("7E", **FAULTS[shape], until=day(21 if mended else 99)), days=42)
    (before,) = of_places(search(raws, until=day(21)))
    (after,) = of_places(search(raws, remedied(before, day(21)), until=day(21 + days_after)))
    assert (after.id, after.state, after.ongoing) == (before.id, state, state != "fixed")
    assert " before; " in after.watch.figures[0].en


def test_a_problem_that_returns_reopens_with_its_notes():
    raws = events(
        Standing("7E", **FAULTS["room"], until=day(21)), Standing("7E", **FAULTS["room"], since=day(56)), days=70
    )
    (problem,) = of_places(search(raws, until=day(21)))
    about = {"problem": problem.id, "about": problem.outline}
    work = [
        Done(day(21), "nao", NoteProblem(**about, text="by the window")),
        remedied(problem, day(21)),
        Done(day(40), "kim", CloseProblem(**about, cause="fading", remedy="an antenna")),
    ]
    closed, returned = (of_places(search(raws, *work, until=day(number)))[0] for number in (55, 70))
    assert (closed.state, closed.is_active, closed.cause) == ("closed", False, "fading")
    assert (returned.state, returned.is_active, returned.notes[0].text) == ("reopened", True, "by the window")


@pytest.mark.parametrize("silent_days", [4, 30])
def test_a_feed_that_stops_is_no_cure(silent_days):
    raws = events(Standing("7E", **FAULTS["room"]), days=21 + silent_days, dips=0.7, outings=0.1, loose_leads=0.3)
    raws = [raw for raw in raws if "state" not in raw or raw["at"] < "2026-04-22"]
    (before,) = of_places(search(raws, until=day(20)))
    after = of_places(search(raws, remedied(before, day(20.6)), until=day(20 + silent_days)))
    assert [(problem.id, problem.state) for problem in after] == [(before.id, "too_early")]


def test_the_quick_likelihood_is_scipys_mixture_of_negative_binomials():
    counts, means = np.array([0.0, 1, 7, 60, 900]), np.outer(np.geomspace(0.01, 2_000, 12), np.ones(5))
    for likeness in (0.7, 6):
        ordinary = np.log(0.95) + nbinom.logpmf(counts, likeness, likeness / (likeness + means))
        restless = np.log(0.05) + nbinom.logpmf(counts, 1, 1 / (1 + 6 * means))
        assert log_likelihoods(counts, means, likeness) == pytest.approx(np.logaddexp(ordinary, restless), abs=0.01)
