"""The engineer's bench: the work list from every ward, and the item in hand."""

from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar

from rich.text import Text as Styled
from textual import on, work
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical, VerticalScroll

from broker.payloads import Detail, Filter, Page, ProblemDetail, WorkList
from triage.commands import BarChannels, Reply, SeeCall
from triage.diagnosis.checks import CHECKS, MEASURED
from triage.diagnosis.verdict import open_checks
from triage.problems import telling
from triage.problems.records import Problem
from triage.radio.register import BARRED_FOR
from triage.records import Incident
from triage.text import Text, listed, verbatim
from tui.bench import detail, finding, forms, problem
from tui.bench.detail import IncidentDetail
from tui.parts.chrome import Painted
from tui.parts.dialogs import Choice, Field, Form, Values, command_form
from tui.parts.rows import Rows
from tui.parts.shell import ENGINEER, STAFF, Key, View, bindings
from tui.parts.styles import BAD, DIM, line, lines

PAGES = 4
Item = Incident | Problem


class BenchView(View):
    TITLE = Text("Bench", "技士")
    KEYS: ClassVar[list[Key]] = [
        Key("y", "take_call", Text("Take the call", "呼出を受付"), ENGINEER),
        Key("m", "measure", Text("Check", "測定・点検"), ENGINEER),
        Key("n", "note", Text("Note", "メモ"), STAFF),
        Key("a", "assign", Text("Owner", "担当"), ENGINEER),
        Key("r", "remedy", Text("Remedy", "対策"), ENGINEER),
        Key("c", "close", Text("Close", "完了"), ENGINEER),
        Key("i", "incidents", Text("Incidents", "内訳")),
        Key("o", "open_dropout", Text("Reported dropout", "事後報告"), ENGINEER),
        Key("b", "bar", Text("Bar channel", "使用禁止"), ENGINEER),
    ]
    BINDINGS: ClassVar[list[BindingType]] = [*bindings(KEYS), Binding("escape", "back", show=False)]

    def compose(self) -> ComposeResult:
        self.add_class("split")
        self._found: tuple[str, Filter] | None = None  # what is listed in place of the work list
        self.rows: Rows[Item] = Rows(lambda item, _: [self._row(item)], lambda item: item.id)
        self.detail, self._problem, self._remarks = IncidentDetail(), Painted(), Painted(classes="remarks")
        yield Vertical(Painted(detail.heading(self.app), classes="columns"), self.rows, self._remarks, classes="side")
        yield VerticalScroll(self.detail, self._problem, classes="page")

    def _row(self, item: Item) -> Styled:
        return problem.row(self.app, item) if isinstance(item, Problem) else detail.row(self.app, item)

    def on_hide(self) -> None:
        self._found = None
        self.rows.show([])  # so that it opens again at the head of the list, where a nurse's call goes

    async def load(self) -> None:
        found, site = self._found, self.app.session.site
        known = await self.app.session.query(WorkList, "problems")
        incidents, more = await self._incidents(found[1] if found else Filter(queued=True))
        if found is not self._found:
            return
        empty = (
            Text("Nothing found", "該当なし")
            if found
            else Text("Nothing waits for the engineer", "対応待ちはありません")
        )
        self.rows.empty = self.app.t(empty)
        if found:
            self.rows.show([*(each for each in known.problems if finding.concerns(found[1], each, site)), *incidents])
        else:
            self.rows.show(self._work_list(incidents, known.problems))
        remarks = list(self._remarks_on(known, more=more))
        self._remarks.display = bool(remarks)
        self._remarks.paint(lines(remarks))
        await self._load_detail()

    async def _incidents(self, wanted: Filter) -> tuple[list[Incident], bool]:
        incidents, page = list[Incident](), Page([], None)
        for _ in range(PAGES):
            page = await self.app.session.query(Page, "history", replace(wanted, after=page.next))
            incidents += page.incidents
            if page.next is None:
                break
        return incidents, page.next is not None

    def _work_list(self, queue: list[Incident], problems: list[Problem]) -> list[Item]:
        """Calls, live faults, problems, the incidents that no problem explains, and what needs no engineer now."""
        zone, pressing = self.app.session.site.zone, [p for p in problems if p.needs_an_engineer]
        calls = [each for each in queue if each.call or each.reported_by]
        live = sorted((i for i in queue if i.closed_at is None and i not in calls), key=lambda i: -len(i.beds))
        over = (each for each in queue if each.closed_at is not None and each not in calls)
        unexplained = [each for each in over if not any(known.explains(each, zone) for known in pressing)]
        return [*calls, *live, *pressing, *unexplained, *(each for each in problems if each not in pressing)]

    def _remarks_on(self, known: WorkList, *, more: bool) -> Iterator[Styled]:
        t = self.app.t
        if self._found:
            yield line(t(Text("Found: {f}. Esc goes back.", "検索: {f}(Esc で戻る)"), f=self._found[0]), "bold")
        if more:
            yield line(t(Text("Only the newest 200 incidents are listed.", "トラブルは新しい200件のみ表示。")), DIM)
        if known.failure:
            yield line(t(Text("Problems are out of date: {f}", "課題を更新できません: {f}"), f=known.failure), BAD)
        elif known.searched_at is None:
            yield line(t(Text("Looking for standing problems…", "課題を調べています…")), DIM)
        elif known.too_little_data and not self._found:
            wards = listed(each.ward for each in known.too_little_data)
            yield line(
                t(Text("Too little data to compare rooms: {w}", "病室を比べるにはデータ不足: {w}"), w=wards), DIM
            )

    async def _load_detail(self) -> None:
        chosen, query = self.rows.selected, self.app.session.query
        incident = await query(Detail, "incident", {"id": chosen.id}) if isinstance(chosen, Incident) else None
        standing = await query(ProblemDetail, "problem", {"id": chosen.id}) if isinstance(chosen, Problem) else None
        if chosen is self.rows.selected:
            self.detail.display = incident is not None
            self.detail.show(incident)
            self._problem.paint(lines(problem.page(self.app, standing) if standing else ()))

    @on(Rows.Moved)
    def _moved(self) -> None:
        self.fetch(self._load_detail, "detail")

    @on(Rows.Chosen)
    def _read(self) -> None:
        self.query_one(".page").focus()

    def _list(self, found: tuple[str, Filter] | None) -> None:
        self._found = found
        self.rows.show([])
        self.rows.focus()
        self.reload()

    def find(self) -> None:
        async def submit(values: Values) -> None:
            typed, session = values["words"], self.app.session
            self._list((typed, finding.understood(typed, session.site, session.now)) if typed else None)

        heading = Text("Find in all history, such as: 503 last night", "全履歴から検索(例: 503 昨夜)")
        self.app.push_screen(
            Form(heading, [Field("words", Text("Room, bed, channel, time", "病室・ベッド・Ch・日時"))], submit)
        )

    def action_back(self) -> None:
        if self._found and self.rows.has_focus:
            self._list(None)
        self.rows.focus()

    def _chosen_problem(self) -> Problem | None:
        if not isinstance(chosen := self.rows.selected, Problem):
            self.app.tell(Text("Choose a standing problem first", "課題を選んでください"))
            return None
        return chosen

    def action_incidents(self) -> None:
        async def show(name: str) -> None:
            whole = (await self.app.session.query(ProblemDetail, "problem", {"id": name})).problem
            self._list((self.app.t(telling.place(whole)), Filter(ids=whole.incidents)))

        if chosen := self._chosen_problem():
            self.fetch(lambda: show(chosen.id), "detail")

    def action_take_call(self) -> None:
        if isinstance(chosen := self.rows.selected, Incident):
            self.app.send(SeeCall(incident=chosen.id), self.reload)

    def action_assign(self) -> None:
        if chosen := self._chosen_problem():
            forms.assign(self, chosen)

    def action_remedy(self) -> None:
        if chosen := self._chosen_problem():
            forms.remedy(self, chosen)

    def action_note(self) -> None:
        if chosen := self.rows.selected:
            forms.note(self, chosen)

    def action_open_dropout(self) -> None:
        forms.open_dropout(self)

    def action_close(self) -> None:
        if isinstance(chosen := self.rows.selected, Problem):
            forms.close_problem(self, chosen)
        elif chosen:
            forms.close_incident(self, chosen)

    @work
    async def action_measure(self) -> None:
        if not isinstance(incident := self.rows.selected, Incident):
            self.app.tell(Text("Choose an incident first", "トラブルを選んでください"))
            return
        names = dict.fromkeys([*open_checks(incident), *CHECKS])
        heading = Text("Which check? The most telling is first.", "点検項目(有効な順)")
        if not (name := await self.app.push_screen_wait(Choice(heading, {n: CHECKS[n].question for n in names}))):
            return
        check = CHECKS[name]
        if name == MEASURED:
            fields = [Field("value", verbatim("C/N (dB)"))]
            command_form(
                self, check.question, fields, lambda v: Reply(incident=incident.id, check=name, value=v["value"])
            )
        elif value := await self.app.push_screen_wait(Choice(check.question, check.labels)):
            self.app.send(Reply(incident=incident.id, check=name, value=value), self.reload)

    def action_bar(self) -> None:
        chosen = self.rows.selected
        if chosen is None or chosen.cause not in BARRED_FOR or not chosen.channels:
            self.app.tell(
                Text("Only for interference from outside the telemetry system", "外部からの混信の場合のみ使えます")
            )
            return
        done = Text("Barred: {c}", "使用禁止にしました: {c}")(c=listed(chosen.channels))
        action = BarChannels(channels=chosen.channels, reason=BARRED_FOR[chosen.cause], found_in=chosen.id)
        self.app.send(action, lambda: self.app.tell(done))
