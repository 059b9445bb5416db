"""What the engineer can record about an incident or a problem."""

from collections.abc import Sequence

from triage.causes import CAUSES, Cause
from triage.commands import AddNote, AssignProblem, Close, CloseProblem, NoteProblem, RecordRemedy, ReportDropout
from triage.problems import telling
from triage.problems.records import Problem
from triage.records import Incident
from triage.spelling import day, moment, number, plain
from triage.text import Text, listed, verbatim
from tui.parts.dialogs import Field, Values, command_form
from tui.parts.shell import View

_REMEDY = Text("Remedy", "実施した対策")


def _cause(likeliest: Cause, candidates: Sequence[Cause]) -> Field:
    causes = {str(cause): CAUSES[cause].name for cause in (likeliest, *candidates, *CAUSES)}
    return Field("cause", Text("Confirmed cause", "確定した原因"), likeliest, causes)


def _when(view: View) -> Field:
    return Field("when", Text("When", "日時"), view.app.clock(view.app.session.now, "%Y-%m-%d %H:%M"))


def note(view: View, item: Incident | Problem) -> None:
    def build(values: Values) -> AddNote | NoteProblem:
        if isinstance(item, Problem):
            return NoteProblem(problem=item.id, text=values["text"])
        return AddNote(incident=item.id, text=values["text"])

    heading = Text("Add a note. Do not write patients' names.", "メモを追加(患者名は書かないでください)")
    command_form(view, heading, [Field("text", Text("Note", "メモ"))], build)


def open_dropout(view: View) -> None:
    site = view.app.session.site
    fields = [
        Field("ward", Text("Ward", "病棟"), view.app.ward or "", {w.id: verbatim(w.name) for w in site.wards}),
        Field("bed", Text("Bed", "ベッド")),
        _when(view),
    ]

    def build(values: Values) -> ReportDropout:
        return ReportDropout(ward=values["ward"], bed=plain(values["bed"]), when=moment(values["when"], site.zone))

    command_form(view, Text("Triage a dropout reported afterwards", "事後に報告された電波切れを判定"), fields, build)


def close_incident(view: View, incident: Incident) -> None:
    fields = [
        _cause(incident.cause, incident.candidates),
        Field("remedy", _REMEDY),
        Field("cn_before_db", Text("C/N before (optional)", "対策前のC/N(任意)")),
        Field("cn_after_db", Text("C/N after (optional)", "対策後のC/N(任意)")),
    ]

    def build(values: Values) -> Close:
        figures = {name: number(values[name]) if values[name] else None for name in ("cn_before_db", "cn_after_db")}
        return Close.model_validate({"incident": incident.id, **values, **figures})

    which = f"{incident.ward} {listed(incident.beds, 3)}, {view.app.clock(incident.opened_at)}"
    command_form(view, Text("Close: {i}", "完了: {i}")(i=which), fields, build)


def assign(view: View, problem: Problem) -> None:
    fields = [
        Field("owner", Text("Owner", "担当"), problem.owner or view.app.session.user),
        Field("due", Text("Due (optional)", "期限(任意)"), str(problem.due or "")),
    ]

    def build(values: Values) -> AssignProblem:
        return AssignProblem(
            problem=problem.id, owner=values["owner"], due=day(values["due"]) if values["due"] else None
        )

    command_form(view, telling.title(problem), fields, build)


def remedy(view: View, problem: Problem) -> None:
    when = _when(view)

    def build(values: Values) -> RecordRemedy:
        done = None if values["when"] == when.default else moment(values["when"], view.app.session.site.zone)
        return RecordRemedy(problem=problem.id, remedy=values["remedy"], when=done)

    heading = Text("Record a remedy, and watch whether it worked: {p}", "対策を記録して効果を確認: {p}")
    command_form(view, heading(p=telling.place(problem)), [Field("remedy", _REMEDY), when], build)


def close_problem(view: View, problem: Problem) -> None:
    done = problem.remedies[-1].text if problem.remedies else ""
    heading = Text("Close, with its incidents: {p} ({s})", "トラブルごと完了: {p}({s})")
    command_form(
        view,
        heading(p=telling.place(problem), s=telling.state(problem)),
        [_cause(problem.likeliest, problem.candidates), Field("remedy", _REMEDY, done)],
        lambda values: CloseProblem.model_validate({"problem": problem.id, **values}),
    )
