"""The committee's review: a period's figures, and its incidents a page at a time."""

from dataclasses import replace
from typing import ClassVar

from textual import on
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Vertical, VerticalScroll

from broker.payloads import Detail, Filter, Page, decode
from triage import spelling
from triage.causes import CAUSES
from triage.committee.figures import Review
from triage.records import Incident
from triage.text import Text, verbatim
from triage.times import DAY_S
from tui.bench import detail
from tui.bench.detail import IncidentDetail
from tui.parts.chrome import Painted
from tui.parts.dialogs import Field, Form, Notice, Values
from tui.parts.rows import Rows
from tui.parts.shell import Key, View, bindings
from tui.parts.styles import DIM, line, lines
from tui.review.summary import summary

ANY = Text("all", "すべて")


class ReviewView(View):
    TITLE = Text("Review", "委員会")
    KEYS: ClassVar[list[Key]] = [
        Key("f", "filter", Text("Filter", "絞り込み")),
        Key("h", "flip", Text("History or figures", "履歴・集計")),
        Key("n", "turn(1)", Text("Older", "次頁")),
        Key("b", "turn(-1)", Text("Newer", "前頁")),
    ]
    BINDINGS: ClassVar[list[BindingType]] = bindings(KEYS)

    def compose(self) -> ComposeResult:
        self.add_class("split", "-one")
        self.wanted = Filter()
        self._loaded = False
        self._starts: list[tuple[float, str] | None] = [None]  # where each page up to this one begins
        self._next: tuple[float, str] | None = None
        empty = self.app.t(Text("No incidents match", "該当するトラブルはありません"))
        self.rows: Rows[Incident] = Rows(
            lambda incident, _: [detail.row(self.app, incident)], lambda i: i.id, empty=empty
        )
        self._caption, self._pager, self._figures = Painted(), Painted(classes="columns"), Painted(classes="table")
        yield Vertical(Painted(detail.heading(self.app), classes="columns"), self.rows, self._pager, classes="side")
        yield VerticalScroll(self._caption, self._figures, classes="page first")

    def tick(self) -> None:
        if not self._loaded:  # figures hold still while a committee reads them
            super().tick()

    def _period(self) -> Filter:
        return replace(self.wanted, since=self.wanted.since or self.app.session.now - 30 * DAY_S)

    async def load(self) -> None:
        app, wanted = self.app, self._period()
        dates = " - ".join(app.clock(at or app.session.now, "%Y-%m-%d") for at in (wanted.since, wanted.until))
        narrowed = (wanted.ward, wanted.cause and app.t(CAUSES[wanted.cause].name), wanted.room, wanted.channel)
        self._caption.paint(line("  ".join([dates, *(str(part) for part in narrowed if part)]), "bold"))
        self._figures.paint(line(app.t(Text("Counting…", "集計中…")), DIM))
        await self._load_page()
        self._figures.paint(lines(summary(app, await app.session.query(Review, "review", wanted))))
        self._loaded = True

    async def _load_page(self) -> None:
        page = await self.app.session.query(Page, "history", replace(self._period(), after=self._starts[-1]))
        self._next = page.next
        self.rows.show(page.incidents)
        self.rows.move_to(0)
        label = (
            Text("Page {n}; n shows older ones", "{n}頁(n で次頁)")
            if page.next
            else Text("Page {n}, the last", "{n}頁(最終)")
        )
        self._pager.paint(line(self.app.t(label, n=len(self._starts))))

    def action_turn(self, step: int) -> None:
        if step > 0 and self._next:
            self._starts.append(self._next)
            self._next = None
        elif step < 0 and len(self._starts) > 1:
            self._starts.pop()
        if self.has_class("-one"):
            self.action_flip()
        self.fetch(self._load_page, "page")

    def action_flip(self) -> None:
        self.toggle_class("-one", "-other")
        (self.query_one(".page") if self.has_class("-one") else self.rows).focus()

    @on(Rows.Chosen)
    def _open(self) -> None:
        async def show() -> None:
            if chosen := self.rows.selected:
                found = await self.app.session.query(Detail, "incident", {"id": chosen.id})
                self.app.push_screen(Notice(Text("Incident", "トラブル"), IncidentDetail(found)))

        self.fetch(show, "detail")

    def action_filter(self) -> None:
        app, site, wanted = self.app, self.app.session.site, self._period()
        fields = [
            Field("since", Text("From", "開始日"), app.clock(wanted.since, "%Y-%m-%d")),
            Field("until", Text("To", "終了日"), app.clock(wanted.until or app.session.now, "%Y-%m-%d")),
            Field(
                "ward",
                Text("Ward", "病棟"),
                wanted.ward or "",
                {"": ANY} | {w.id: verbatim(w.name) for w in site.wards},
            ),
            Field(
                "cause",
                Text("Cause", "原因"),
                wanted.cause or "",
                {"": ANY} | {str(c): a.name for c, a in CAUSES.items()},
            ),
            Field("room", Text("Room", "病室"), wanted.room or ""),
            Field("channel", Text("Channel", "チャネル"), str(wanted.channel or "")),
        ]

        async def submit(values: Values) -> None:
            edges = {name: spelling.day_span(values[name], site.zone)[n] for n, name in enumerate(("since", "until"))}
            given = {name: value or None for name, value in values.items()} | edges
            self.wanted = decode(
                Filter, given | {"channel": spelling.whole(values["channel"]) if values["channel"] else None}
            )
            self._starts = [None]
            self.reload()

        app.push_screen(Form(Text("Filter the review", "絞り込み"), fields, submit))
