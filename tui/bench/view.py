"""The engineer's bench: the queue of incidents from every ward, and the one in hand."""

from typing import ClassVar

from textual import on, work
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Vertical, VerticalScroll

from broker.payloads import Detail, Filter, Page
from triage.causes import CAUSES
from triage.commands import AddNote, BarChannels, Close, Reply, ReportDropout
from triage.diagnosis.checks import CHECKS, MEASURED
from triage.diagnosis.verdict import open_checks
from triage.radio.register import BARRED_FOR
from triage.records import Incident
from triage.spelling import moment, number
from triage.text import Text, listed, verbatim
from tui.bench import detail
from tui.bench.detail import IncidentDetail
from tui.parts.chrome import Painted
from tui.parts.dialogs import Choice, Field, Values, command_form
from tui.parts.rows import Rows
from tui.parts.shell import ENGINEER, STAFF, Key, View, bindings

QUEUE_PAGES = 4


class BenchView(View):
    TITLE = Text("Bench", "技士")
    KEYS: ClassVar[list[Key]] = [
        Key("m", "measure", Text("Measure or check", "測定・確認"), ENGINEER),
        Key("n", "note", Text("Note", "メモ"), STAFF),
        Key("o", "open_dropout", Text("Reported dropout", "事後報告"), ENGINEER),
        Key("b", "bar", Text("Bar channel", "使用禁止"), ENGINEER),
        Key("c", "close", Text("Close", "完了"), ENGINEER),
    ]
    BINDINGS: ClassVar[list[BindingType]] = bindings(KEYS)

    def compose(self) -> ComposeResult:
        self.add_class("split")
        empty = self.app.t(Text("Nothing waits for the engineer", "対応待ちはありません"))
        self.rows: Rows[Incident] = Rows(
            lambda incident, _: [detail.row(self.app, incident)], lambda i: i.id, empty=empty
        )
        self.detail = IncidentDetail()
        yield Vertical(Painted(detail.heading(self.app), classes="columns"), self.rows, classes="side")
        yield VerticalScroll(self.detail, classes="page")

    def on_hide(self) -> None:
        self.rows.show([])  # so that it opens again at the head of the queue, where a nurse's call goes

    async def load(self) -> None:
        queue: list[Incident] = []
        page = Page([], None)
        for _ in range(QUEUE_PAGES):
            page = await self.app.session.query(Page, "history", Filter(queued=True, after=page.next))
            queue += page.incidents
            if page.next is None:
                break
        self.rows.show(sorted(queue, key=lambda incident: (incident.call is None, incident.closed_at is not None)))
        await self._load_detail()

    async def _load_detail(self) -> None:
        chosen = self.rows.selected
        found = await self.app.session.query(Detail, "incident", {"id": chosen.id}) if chosen else None
        if chosen is self.rows.selected:
            self.detail.show(found)

    @on(Rows.Moved)
    def _moved(self) -> None:
        self.fetch(self._load_detail, "detail")

    @on(Rows.Chosen)
    def _read(self) -> None:
        self.query_one(".page").focus()

    @work
    async def action_measure(self) -> None:
        if (incident := self.rows.selected) is None:
            return
        names = dict.fromkeys([*open_checks(incident), *CHECKS])
        heading = Text("Which check? The most telling is first.", "確認項目(有効な順)")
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

    def action_note(self) -> None:
        if incident := self.rows.selected:
            fields = [Field("text", Text("Note", "メモ"))]
            heading = Text("Add a note. Do not write patients' names.", "メモを追加(患者名は書かないでください)")
            command_form(self, heading, fields, lambda values: AddNote(incident=incident.id, text=values["text"]))

    def action_open_dropout(self) -> None:
        site = self.app.session.site
        fields = [
            Field("ward", Text("Ward", "病棟"), self.app.ward or "", {w.id: verbatim(w.name) for w in site.wards}),
            Field("bed", Text("Bed", "ベッド")),
            Field("when", Text("When", "日時"), self.app.clock(self.app.session.now, "%Y-%m-%d %H:%M")),
        ]

        def build(values: Values) -> ReportDropout:
            return ReportDropout(ward=values["ward"], bed=values["bed"], when=moment(values["when"], site.zone))

        command_form(
            self, Text("Triage a dropout reported afterwards", "事後に報告された電波切れを判定"), fields, build
        )

    def action_bar(self) -> None:
        incident = self.rows.selected
        if incident is None or incident.cause not in BARRED_FOR or not incident.channels:
            self.app.tell(
                Text("Only for interference from outside the telemetry system", "外部からの混信の場合のみ使えます")
            )
            return
        done = Text("Barred: {c}", "使用禁止にしました: {c}")(c=listed(incident.channels))
        action = BarChannels(channels=incident.channels, reason=BARRED_FOR[incident.cause], found_in=incident.id)
        self.app.send(action, lambda: self.app.tell(done))

    def action_close(self) -> None:
        if (incident := self.rows.selected) is None:
            return
        causes = {str(cause): CAUSES[cause].name for cause in (incident.cause, *incident.candidates, *CAUSES)}
        fields = [
            Field("cause", Text("Confirmed cause", "確定した原因"), incident.cause, causes),
            Field("remedy", Text("Remedy", "実施した対策")),
            Field("cn_before_db", Text("C/N before (optional)", "対策前のC/N(任意)")),
            Field("cn_after_db", Text("C/N after (optional)", "対策後のC/N(任意)")),
        ]

        def build(values: Values) -> Close:
            figures = {name: number(values[name]) if values[name] else None for name in ("cn_before_db", "cn_after_db")}
            return Close.model_validate({"incident": incident.id, **values, **figures})

        command_form(
            self,
            Text("Close: {i}", "完了: {i}")(
                i=f"{incident.ward} {listed(incident.beds, 3)}, {self.app.clock(incident.opened_at)}"
            ),
            fields,
            build,
        )
