"""A standing problem: its row, and everything known about it."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from rich.text import Text as Styled

from broker.payloads import ProblemDetail
from triage.causes import CAUSES
from triage.problems import telling
from triage.problems.records import Chart, Problem
from triage.text import Text, joined, listed
from tui.bench import detail
from tui.parts.shell import Shell
from tui.parts.styles import BAD, DIM, GOOD, HEAD, WARN, cells, line

_SHADES = ("#161d27", "#3d5a80", "#c79a2e", "#ff7b4a", "#ff3b30")  # for none, one, two, up to four, and more
_STATE_STYLES = {"reopened": BAD, "not_fixed": BAD, "fixed": GOOD}


def _is_overdue(app: Shell, problem: Problem) -> bool:
    today = datetime.fromtimestamp(app.session.now, app.session.site.zone).date()
    return problem.is_active and problem.due is not None and problem.due < today


def row(app: Shell, problem: Problem) -> Styled:
    place = app.t(telling.place(problem))
    if problem.scope in ("stay", "branch"):
        place = listed(problem.beds or problem.channels) or f"{problem.rooms[0]}…{problem.rooms[-1]}"
    overdue = _is_overdue(app, problem)
    state = Text("OVERDUE", "期限超過") if overdue else telling.state(problem)
    minutes = app.t(Text("{m:,.0f} min", "{m:,.0f}分"), m=problem.unmonitored_minutes)
    style = WARN if overdue else _STATE_STYLES.get(problem.state, "" if problem.is_active else DIM)
    return cells([minutes, problem.ward, place, app.t(state), app.t(telling.cause(problem))], detail.WIDTHS, style)


def page(app: Shell, found: ProblemDetail) -> Iterator[Styled | str]:
    t, problem = app.t, found.problem
    yield Styled.assemble(line(t(telling.title(problem)), "bold #ffffff"), (f"  {problem.id}", DIM))
    yield t(
        Text("{w}, {a} to {b}; {m:,.0f} unmonitored minutes; {s}", "{w}、{a}〜{b}、未監視 {m:,.0f}分、{s}"),
        w=app.ward_name(problem.ward),
        a=app.clock(problem.first_at),
        b=app.clock(problem.last_at),
        m=problem.unmonitored_minutes,
        s=telling.state(problem),
    )
    nobody = Text("nobody yet", "未定") if problem.scope != "stay" else Text("the nurse", "看護師")
    owned = t(Text("Owner: {o}; due: {d}", "担当: {o}、期限: {d}"), o=problem.owner or nobody, d=problem.due or "-")
    yield line(owned, WARN if _is_overdue(app, problem) else "")
    if others := problem.candidates[1:]:
        yield t(Text("If not: {c}", "次点: {c}"), c=joined(CAUSES[cause].name for cause in others))
    if problem.is_active:
        yield line(t(Text("Remedy: {r}", "対策: {r}"), r=telling.remedy(problem)), GOOD)
    if problem.watch:
        outcome = telling.OUTCOMES[problem.watch.outcome]
        yield line(t(Text("Did it work? {o} (90% intervals)", "対策の効果: {o}(90%区間)"), o=outcome), HEAD)
        yield from map(t, problem.watch.figures)
    yield line(t(Text("Evidence", "根拠")), HEAD)
    yield from map(t, problem.evidence)
    if problem.chart:
        yield from _chart(app, problem, problem.chart)
    yield from _record(app, problem)
    yield line(t(Text("Its latest incidents (i opens them)", "最近のトラブル(i で一覧)")), HEAD)
    yield from (detail.row(app, incident) for incident in found.incidents[:8])
    if not found.incidents:
        yield line(t(Text("none", "なし")), DIM)


def _shade(count: int) -> str:
    return _SHADES[sum(count > edge for edge in (0, 1, 2, 4))]


def _chart(app: Shell, problem: Problem, chart: Chart) -> Iterator[Styled]:
    """Two hours to a line, as the halves of a character."""
    key = [
        part
        for count, words in ((1, "1"), (2, "2"), (3, "3-4"), (5, "5+"))
        for part in (("█", _shade(count)), f"{words} ")
    ]
    yield Styled.assemble((app.t(Text("Alarms by day and hour  ", "日・時刻別のアラーム  ")), HEAD), *key)
    width = 2 if len(chart.days) <= 35 else 1
    for hour in range(0, 24, 2):
        marks = (("▀" * width, f"{_shade(day[hour])} on {_shade(day[hour + 1])}") for day in chart.days)
        yield Styled.assemble((f"{hour:02} ", DIM), *marks, no_wrap=True)
    dates = [chart.first_day + timedelta(number) for number in range(len(chart.days))]
    yield line("   " + "".join(f"{day:%m-%d}".ljust(7 * width) for day in dates[::7]), DIM)
    done = {datetime.fromtimestamp(remedy.at, app.session.site.zone).date() for remedy in problem.remedies}
    if done.intersection(dates):
        carets = "".join(("^" if day in done else "").ljust(width) for day in dates).rstrip()
        yield line(f"   {carets} {app.t(Text('remedy', '対策'))}", GOOD)


def _record(app: Shell, problem: Problem) -> Iterator[Styled | str]:
    entries = [(note, Text("{n}", "{n}")) for note in problem.notes]
    entries += [(note, Text("remedy: {n}", "対策: {n}")) for note in problem.remedies]
    entries += [(problem.closed, Text("closed: {n}", "完了: {n}"))] if problem.closed else []
    if entries:
        yield line(app.t(Text("Remedies and notes", "対策とメモ")), HEAD)
    for note, words in sorted(entries, key=lambda entry: entry[0].at):
        yield f"{app.clock(note.at)} {note.by}: {app.t(words, n=note.text)}"
