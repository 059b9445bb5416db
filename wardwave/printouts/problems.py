"""Standing problems as the command line gives them."""

from collections.abc import Iterator
from typing import Any

from pydantic import TypeAdapter

from triage.problems import telling
from triage.problems.records import Problem, Problems
from triage.site import Site
from triage.text import Language, Text, printable
from triage.times import local

_PROBLEM = TypeAdapter(Problem)


def as_json(site: Site, found: Problems) -> dict[str, Any]:
    """Sentences are in English, and again in Japanese under `ja`."""
    shortages = [{"ward": each.ward, "reason": each.reason.en} for each in found.too_little_data]
    return {"problems": [_record(site, problem) for problem in found.problems], "too_little_data": shortages}


def _record(site: Site, problem: Problem) -> dict[str, Any]:
    def words(language: Language) -> dict[str, object]:
        watch = problem.watch
        return {
            "title": telling.title(problem).to(language),
            "remedy": telling.remedy(problem).to(language),
            "evidence": [sentence.to(language) for sentence in problem.evidence],
            "watch": watch and {"outcome": watch.outcome, "figures": [each.to(language) for each in watch.figures]},
        }

    record: dict[str, Any] = _PROBLEM.dump_python(problem, mode="json", context=site.zone)
    return record | words("en") | {"ja": words("ja")}


def lines(site: Site, found: Problems, language: Language) -> Iterator[str]:
    texts = [Text("Standing problems: {n}", "課題: {n}件")(n=len(found.problems))]
    texts += [Text("  {w}: {r}", "  {w}: {r}")(w=each.ward, r=each.reason) for each in found.too_little_data]
    for problem in found.problems:
        texts += _problem(site, problem)
    return (printable(text.to(language)) for text in texts)


def _problem(site: Site, problem: Problem) -> Iterator[Text]:
    item, (first, last) = (
        Text("  {s}", "  {s}"),
        (local(at, site.zone, "%Y-%m-%d") for at in (problem.first_at, problem.last_at)),
    )
    yield Text("", "")
    yield Text("{id}  {w}  {t}", "{id}  {w}  {t}")(id=problem.id, w=problem.ward, t=telling.title(problem))
    yield Text("  {a} to {b}; {m:,.0f} unmonitored minutes; {s}", "  {a}〜{b}、未監視 {m:,.0f}分、{s}")(
        a=first, b=last, m=problem.unmonitored_minutes, s=telling.state(problem)
    )
    yield from (item(s=sentence) for sentence in problem.evidence)
    if problem.is_active:
        yield Text("  To do: {r}", "  対策: {r}")(r=telling.remedy(problem))
    if problem.owner or problem.due:
        yield Text("  Owner: {o}; due: {d}", "  担当: {o}、期限: {d}")(o=problem.owner or "-", d=problem.due or "-")
    for done in problem.remedies:
        yield Text("  Done on {d}: {r}", "  {d} の対策: {r}")(d=local(done.at, site.zone, "%Y-%m-%d"), r=done.text)
    yield from (item(s=figure) for figure in (problem.watch.figures if problem.watch else ()))
