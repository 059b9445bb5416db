"""What people add to a problem: an owner and a date, notes, remedies, and its closing."""

from datetime import tzinfo
from typing import NamedTuple

from triage.commands import AssignProblem, CloseProblem, NoteProblem, ProblemAction, RecordRemedy
from triage.problems.records import Problem
from triage.records import Note
from triage.text import InputError, Text
from triage.times import seconds

NO_SUCH_PROBLEM = Text("there is no problem {p}", "課題 {p} はありません")


class Done(NamedTuple):
    at: float
    by: str
    action: ProblemAction


def check(action: ProblemAction, now: float, zone: tzinfo) -> None:
    if action.about is None or action.about.id != action.problem:
        raise InputError(NO_SUCH_PROBLEM(p=action.problem))
    if isinstance(action, RecordRemedy) and action.when and seconds(action.when, zone) > now:
        raise InputError(Text("that time is in the future", "未来の時刻は指定できません"))


def apply(problem: Problem, done: Done, zone: tzinfo) -> None:
    """A remedy or a closing stands as it is said until the history after it has been looked at."""
    at, by, action = done
    match action:
        case AssignProblem():
            problem.owner, problem.due = action.owner or None, action.due
        case NoteProblem():
            problem.notes.append(Note(at, by, action.text))
        case RecordRemedy():
            problem.remedies.append(Note(seconds(action.when, zone) if action.when else at, by, action.remedy))
            problem.state, problem.closed, problem.watch, problem.ongoing = "too_early", None, None, True
        case CloseProblem():
            problem.state, problem.closed = "closed", Note(at, by, action.remedy)
            if action.cause != "undetermined":
                problem.cause, problem.candidates = (
                    action.cause,
                    list(dict.fromkeys([action.cause, *problem.candidates])),
                )
