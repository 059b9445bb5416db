"""Every recipe by name, and the staging of faults and of ordinary life."""

from contextlib import suppress

from gateway.simulator import bedside, interference, plant
from gateway.simulator.air import Episode
from gateway.simulator.habits import WAKING_HOURS, spread
from gateway.simulator.hospital import Hospital
from gateway.simulator.stage import Stage
from triage.text import InputError, Text
from triage.times import DAY_S, HOUR_S

RECIPES = bedside.RECIPES | plant.RECIPES | interference.RECIPES


def stage_fault(
    hospital: Hospital, name: str, ward: str, start_s: int, length_s: int, *, plain: bool = True
) -> Episode:
    if name not in RECIPES:
        raise InputError(
            Text(
                "there is no fault named {name!r}; choose from {recipes}",
                "障害「{name}」はありません。次から選んでください: {recipes}",
            )(name=name, recipes=", ".join(sorted(RECIPES)))
        )
    episode = Episode(RECIPES[name].cause, name, ward, start_s, start_s + length_s)
    RECIPES[name].act(Stage(hospital, episode, plain=plain))
    hospital.faults.append(episode)
    return episode


def stage_life(hospital: Hospital, ward: str, first_hour: float) -> None:
    """Each hospital does more of one thing and less of another, and so does each patient."""
    rng, earliest_s = hospital.rng, -HOUR_S // 2  # some of it is under way when the log begins
    for name, recipe in bedside.RECIPES.items():
        a_day = recipe.a_day * hospital.habits.liveliness * spread(rng, 0.5, 2)
        for patient in list(hospital.airs[ward].patients) if a_day else ():
            rate = a_day * spread(rng, 0.2, 2.8) * max(1, recipe.at_night) / DAY_S
            start_s = earliest_s
            while (start_s := start_s + round(rng.expovariate(rate))) < hospital.length_s:
                awake = int(first_hour + start_s / HOUR_S) % 24 in WAKING_HOURS
                end_s = start_s + round(spread(rng, *recipe.lasts_s))
                wanted = rng.random() * max(1, recipe.at_night) < (1 if awake else recipe.at_night)
                # A patient does one thing at a time, but a lead comes off whatever they are doing.
                able = patient.is_here(start_s) if recipe.cause == "electrode" else patient.is_free(start_s, end_s)
                if wanted and end_s > 0 and able:
                    stage = Stage(hospital, Episode(recipe.cause, name, ward, start_s, end_s), plain=False)
                    stage.take(patient)
                    with suppress(InputError):  # no bed or channel is free for it
                        recipe.act(stage)
