"""Keeps the standing problems current while central runs."""

import asyncio
import logging
import time
from collections.abc import Callable
from dataclasses import replace

from sqlalchemy import Engine as Database

from broker.link import wait
from broker.payloads import WorkList
from central.review import own_process
from central.service.ledger import Ledger
from triage.commands import Command, KnowProblems, ProblemAction, RecordPlant, RecordSurvey, ReportDeadSpot
from triage.problems import follow_up
from triage.problems.follow_up import Done
from triage.problems.records import Problem, Problems
from triage.text import InputError, Text

FIRST_S, EVERY_S = 60, 600
SPARED = 10  # searches are at least this many times as far apart as they are long
COMMIT_S = 0.6  # by when a command has been stored
MOST_LISTED = 300

log = logging.getLogger("wardwave.central")


class ProblemList:
    def __init__(self, ledger: Ledger, database: Database, database_up: Callable[[], bool]) -> None:
        self._ledger, self._database, self._database_up = ledger, database, database_up
        self._found, self._wanted = Problems(), asyncio.Event()
        self._searched_at: float | None = None
        self._failure: Text | None = None
        self._searching = self._news = False

    async def run(self) -> None:
        pause_s: float = FIRST_S
        while True:
            await wait(self._wanted, pause_s)
            await asyncio.sleep(COMMIT_S)
            if self._database_up():
                began = time.monotonic()
                await self._search()
                pause_s = max(EVERY_S, SPARED * (time.monotonic() - began))

    async def _search(self) -> None:
        now, self._searching = self._ledger.engine.now, True
        self._wanted.clear()
        try:
            found = await own_process.problems(self._database, self._ledger.site, now)
        except (InputError, OSError, ValueError) as error:
            self._failure = (error if isinstance(error, InputError) else InputError(type(error).__name__)).text
            log.error("the search for standing problems failed: %s", self._failure.en)
        else:
            if self._wanted.is_set():
                return  # somebody has added something meanwhile, which this result lacks
            self._found, self._failure, self._news = found, None, True
        finally:
            self._searching = False
        self._searched_at = now

    def take(self, command: Command, now: float) -> None:
        """A command that the engine has accepted."""
        if isinstance(action := command.action, ProblemAction):
            for problem in (each for each in self._found.problems if each.id == action.problem):
                follow_up.apply(problem, Done(now, command.by, action), self._ledger.site.zone)
        if isinstance(action, ProblemAction | RecordSurvey | ReportDeadSpot | RecordPlant):
            self._wanted.set()

    def for_triage(self) -> KnowProblems | None:
        news, self._news = self._news, False
        differs = news and self._found.known != self._ledger.engine.known_problems
        return KnowProblems(problems=self._found.known) if differs else None

    def listed(self) -> WorkList:
        stale = self._searched_at is None or abs(self._ledger.engine.now - self._searched_at) > SPARED * EVERY_S
        if stale and not self._searching:
            self._wanted.set()
        brief = (replace(each, chart=None, incidents=[], evidence=[], notes=[]) for each in self._found.problems)
        return WorkList(list(brief)[:MOST_LISTED], self._found.too_little_data, self._searched_at, self._failure)

    def named(self, name: str) -> Problem:
        if (problem := next((each for each in self._found.problems if each.id == name), None)) is None:
            raise InputError(follow_up.NO_SUCH_PROBLEM(p=name[:40]))
        return problem
