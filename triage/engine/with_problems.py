"""A replay that also finds the log's standing problems."""

from collections.abc import Iterable
from functools import partial

from triage.commands import Command, ProblemAction
from triage.engine.engine import Engine
from triage.engine.replay import Entry, feed
from triage.events import Levels
from triage.problems import finder, history
from triage.problems.follow_up import Done
from triage.problems.level_hours import LevelHours
from triage.problems.records import Problems
from triage.site import Site
from triage.times import DAY_S

GROWTH = 1.4  # triage is told anew each time that the history has grown by this factor


def replay(site: Site, entries: Iterable[Entry]) -> tuple[Engine, Problems]:
    """Exported history says for itself what triage knew, and when. Any other log learns as it goes."""
    engine, hours, work, log = Engine(site), LevelHours(site), list[Done](), list(entries)

    def problems() -> Problems:
        history_of = partial(history.of_run, engine.changes, hours.rows(), engine.now)
        try:
            return finder.find(site, history_of, engine.register, work, max([engine.now, *(w.at for w in work)]))
        except Exception as error:  # like any later stage, it must not cost an alarm
            engine.explainer.failed("problems", error)
            return Problems()

    learns, span_s = not any(entry.gateway for entry in log), float(DAY_S)
    for entry in log:
        if learns and entry.at - log[0].at >= span_s:
            engine.explainer.faults.known = problems().known
            span_s = max(span_s * GROWTH, entry.at - log[0].at + DAY_S)
        given, taken = entry.input, feed(engine, entry)
        if taken and isinstance(given, Levels):
            engine.add_levels_to(hours, given)
        elif taken and isinstance(given, Command) and isinstance(given.action, ProblemAction):
            work.append(Done(entry.at, given.by, given.action))
    engine.run_out()
    return engine, problems()
