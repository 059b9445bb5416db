"""Answers to the screens' questions: the present from the engine, the past from the database."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from sqlalchemy import Connection

from broker.payloads import Filter, Health, PartFailure, ProblemDetail, ReceiverHealth, Sweep, decode
from central.review.coverage import coverage
from central.service.ledger import Ledger
from central.service.problem_list import ProblemList
from central.store import history
from triage.text import InputError
from triage.times import DAY_S

SHOWN_INCIDENTS = 8
SLOW = ("coverage",)
Read = Callable[[Connection], object]


def health(ledger: Ledger) -> Health:
    receivers = []
    for receiver in ledger.site.receivers:
        source = ledger.engine.receiver_state(receiver.id)
        entry = ReceiverHealth(receiver.id, receiver.ward, "alive", source.heard_at)
        if source.silent:
            entry.state = "silent"
        elif not receiver.silent_after_s:
            entry.state = "unsupervised"
        elif entry.heard_at is None:
            entry.state = "unheard"
        receivers.append(entry)
    errors = ledger.engine.clock_errors()
    gateways = [replace(g, clock_error_s=errors.get(g.id, 0)) for g in ledger.gateways.values()]
    failures = [PartFailure(part, f.count, f.at, f.error) for part, f in ledger.engine.failures.items()]
    return Health(receivers, gateways, failures=failures)


def plan(ledger: Ledger, problems: ProblemList, query: str, args: dict[str, Any]) -> Read | object:
    """The answer itself, or the read that gives it, which will run on another thread."""
    site, now = ledger.site, ledger.engine.now
    match query:
        case "spectrum":
            return Sweep(*sweep) if (sweep := ledger.engine.latest_sweep(str(args.get("ward")))) else Sweep()
        case "health":
            return health(ledger)
        case "input_log":
            return lambda db: Health(
                [], [], history.rejections(db, site.id), history.unmapped(db, site.id, now - 7 * DAY_S)
            )
        case "register":
            return ledger.engine.register
        case "coverage":
            register = replace(ledger.engine.register)
            return lambda db: coverage(db, site, register, now)
        case "history":
            wanted = decode(Filter, args)
            return lambda db: history.page(db, site.id, wanted)
        case "problems":
            return problems.listed()
        case "problem":
            problem = problems.named(str(args.get("id")))
            latest = Filter(ids=problem.incidents[:SHOWN_INCIDENTS])
            return lambda db: ProblemDetail(problem, history.page(db, site.id, latest).incidents)
        case "incident":
            return lambda db: history.detail(db, site.id, str(args.get("id")))
    raise InputError(f"there is no query named {query!r}")
