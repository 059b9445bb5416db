import pytest

from gateway.simulator import monitor, stories
from gateway.simulator.recipes import RECIPES
from gateway.simulator.sites import site_toml
from tests.support.ward import T0
from triage.causes import CAUSES
from triage.engine.replay import Log, replay
from triage.site import parse_site

SITE = parse_site(site_toml())
FIELD_CASES = ["corridor_antenna", "booster_unpowered", "booster_after_combiner"]
STAGED = [name for name, recipe in RECIPES.items() if name == recipe.cause] + FIELD_CASES


def incidents_of(name, seed, levels_s):
    hospital, log = stories.scenario(SITE, [name], seed, 600), Log(SITE)
    for step in monitor.run(hospital, T0, levels_s, "sim"):
        for event in step:
            log.add(event)
    fault = hospital.faults[0]
    channels = {patient.channel for patient in fault.patients}
    found = [i for i in replay(SITE, log).changes.incidents.values() if not i.merged_into and i.ward == fault.ward]
    return fault.cause, [incident for incident in found if channels & set(incident.channels) or not channels]


def test_every_cause_can_be_staged():
    assert {RECIPES[name].cause for name in STAGED} == set(CAUSES) - {"undetermined"}


@pytest.mark.parametrize(("seed", "levels_s"), [(11, 2), (12, 10)])
def test_with_levels_each_fault_is_one_incident_and_most_are_named(seed, levels_s):
    named = 0
    for name in STAGED:
        cause, (incident,) = incidents_of(name, seed, levels_s)
        assert incident.cause in (cause, "undetermined") and cause in incident.candidates[:2], name
        named += incident.cause == cause
    assert named >= 0.75 * len(STAGED)


@pytest.mark.parametrize("name", STAGED)
def test_without_levels_it_is_named_or_listed_and_never_mistaken(name):
    cause, incidents = incidents_of(name, 13, 0)
    assert incidents and all(i.cause in (cause, "undetermined") and cause in i.candidates[:4] for i in incidents)


def test_diversity_cures_fading():
    assert incidents_of("fading_with_diversity", 11, 2)[1] == []


def test_a_seed_gives_the_same_events_every_time():
    first, second, other = (
        list(monitor.run(stories.scenario(SITE, ["fading"], s, 300), T0, 5, "s")) for s in (1, 1, 2)
    )
    assert first == second != other
