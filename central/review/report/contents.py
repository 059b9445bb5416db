"""All that a report says, before it is put into words."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime
from functools import partial
from typing import Any

from sqlalchemy import Connection, select

from broker.payloads import Filter
from central.review.coverage import coverage
from central.review.figures.period import bounds, review
from central.review.problems import problems
from central.store import audit_trail, importing, register_tables, schema, workers
from central.store.database import connected
from triage.commands import ProblemAction
from triage.committee.coverage import Coverage
from triage.committee.figures import Loss, Review
from triage.log_formats import Account
from triage.problems import follow_up
from triage.problems.records import Problem, Problems
from triage.radio.register import Register
from triage.site import Site
from triage.text import Text
from triage.times import DAY_S, local

CURRENT_S = 62 * DAY_S  # a report on a period this recent gives problems and the checklist as they stand at its issue
FIRST = 5
WORTH_SHARING_ALARMS = 200_000  # with fewer, starting the workers would take longer


@dataclass
class Contents:
    site: Site
    author: str
    issued_at: float
    as_at: float  # of the problems, the map and the checklist
    review: Review
    standing: Problems
    register: Register
    coverage: Coverage
    accounts: list[Account]
    import_unfinished: Text | None

    @property
    def today(self) -> date:
        return datetime.fromtimestamp(self.issued_at, self.site.zone).date()

    def day(self, at: float, pattern: str = "%Y-%m-%d") -> str:
        return local(at, self.site.zone, pattern)

    def ward(self, name: str) -> str:
        return self.site.ward[name].name if name in self.site.ward else name

    @property
    def problems(self) -> list[Problem]:
        since = self.review.period.since
        return [
            each for each in self.standing.problems if each.is_active or each.last_at >= since or each in self.remedied
        ]

    @property
    def undecided(self) -> list[Problem]:
        """A remedy that is still being watched needs no decision yet."""
        return [each for each in self.standing.problems if each.needs_an_engineer and each.state != "too_early"]

    @property
    def remedied(self) -> list[Problem]:
        """Those with a remedy since the period before began, or one that has yet to work."""
        since = self.review.previous.since
        acts = ((each, each.closed or next(reversed(each.remedies), None)) for each in self.standing.problems)
        return [each for each, last in acts if last and (last.at >= since or each.is_active)]

    @property
    def other_losses(self) -> list[Loss]:
        """The costliest that no problem, open or closed, accounts for. They fill the list of what to fix first."""

        def is_covered(loss: Loss) -> bool:
            own = (each for each in self.standing.problems if each.ward == loss.ward)
            here = (
                each for each in own if loss.place in each.rooms or (each.is_wide and not (loss.place and each.rooms))
            )
            return any(loss.cause in (*each.candidates, "undetermined") for each in here)

        left = (loss for loss in self.review.period.places if loss.minutes >= 0.5 and not is_covered(loss))
        return [loss for loss in left if loss.cause != "undetermined" or not self.undecided][
            : max(0, FIRST - len(self.undecided))
        ]


def gather(
    connection: Connection,
    site: Site,
    wanted: Filter,
    now: float,
    author: str = "",
    before: float | None = None,
    *,
    share_out: bool = False,
) -> Contents:
    """With `share_out`, a long history takes less time and more memory."""
    since, until = bounds(wanted, now)
    as_at, register = now if now - until <= CURRENT_S else until, register_tables.load(connection, site)
    import_unfinished = importing.unfinished(connection, site.id)
    parts: list[Callable[[Connection], Any]] = [
        partial(problems, site=site, now=as_at),
        partial(review, site=site, wanted=wanted, now=now, before=before),
    ]
    if share_out and workers.has_cores() and _is_long(connection, site, since, until):
        url = connection.engine.url.render_as_string(hide_password=False)
        standing, figures = workers.shared_out(partial(_on_its_own_connection, url, part) for part in parts)
    else:
        standing, figures = (part(connection) for part in parts)
    for done in audit_trail.carried_out(connection, site.id, ProblemAction) if as_at < now else ():
        for problem in (each for each in standing.problems if done[0] > as_at and each.id == done[2].problem):
            follow_up.apply(problem, follow_up.Done(*done), site.zone)  # what has been closed since is not to fix
    accounts = importing.accounts(connection, site.id, since, until)
    return Contents(
        site,
        author,
        now,
        as_at,
        figures,
        standing,
        register,
        coverage(connection, site, register, as_at),
        accounts,
        import_unfinished,
    )


def _is_long(connection: Connection, site: Site, since: float, until: float) -> bool:
    a = schema.alarms.c
    raised = select(a.raised_at).where(a.site == site.id, a.raised_at.between(since, until))
    return connection.scalar(raised.offset(WORTH_SHARING_ALARMS).limit(1)) is not None


def _on_its_own_connection(url: str, part: Callable[[Connection], object]) -> Any:
    with connected(url) as connection:
        return part(connection)
