"""The handover (申し送り): what the next shift must know, on one page that stays current."""

from collections.abc import Iterator
from typing import ClassVar

from rich.text import Text as Styled
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll

from broker.payloads import Filter, Page, WorkList
from triage.causes import KINDS
from triage.problems import telling
from triage.problems.records import Problem
from triage.records import Alarm, Incident
from triage.settings import UNWATCHED
from triage.text import Text, listed
from triage.times import duration
from tui.parts import calls
from tui.parts.chrome import Painted
from tui.parts.shell import Key, View, bindings
from tui.parts.styles import BAD, DIM, HEAD, WARN, cells, line, lines
from tui.parts.unwatched import spot_of, unwatched
from tui.station import care
from tui.station.entries import STATES

Row = tuple[str, object, str]  # a ward, a place in it, and what is to be said


class HandoverView(View):
    TITLE = Text("Handover", "申し送り")
    KEYS: ClassVar[list[Key]] = [Key("h", "app.show('station')", Text("Back to the station", "病棟画面に戻る"))]
    BINDINGS: ClassVar[list[BindingType]] = [*bindings(KEYS), Binding("escape", "app.show('station')", show=False)]

    def compose(self) -> ComposeResult:
        self._page = Painted()
        self._calls: list[Incident] | None = None  # none until central has answered
        self._problems: list[Problem] | None = None
        yield VerticalScroll(self._page, classes="page")

    async def load(self) -> None:
        query = self.app.session.query
        known = await query(WorkList, "problems")
        self._problems = None if known.searched_at is None else known.problems
        self._calls = None  # they stay unknown if the database is down
        self._calls = (await query(Page, "history", Filter(ward=self.app.ward, queued=True, called=True))).incidents
        self._paint()

    def tick(self) -> None:
        super().tick()
        if self.app.beat % 4 == 0 and (not self._loading or self.app.session.health != "online"):
            self._paint()

    def _paint(self) -> None:
        t, several = self.app.t, len(self.app.wards()) > 1
        sections: list[tuple[Text, list[Row] | None, str]] = [
            (Text("Unwatched now", "未監視の患者"), list(self._unwatched()), BAD),
            (Text("Other alarms that hold", "継続中のその他のアラーム"), list(self._other_alarms()), WARN),
            (Text("Away", "一時退床中"), list(self._away()), ""),
            (Text("Shelved", "保留中のアラーム"), list(self._shelved()), WARN),
            (Text("Batteries due within 12 hours", "12時間以内の電池交換"), list(self._batteries()), ""),
            (Text("Open calls to the engineer", "技士への連絡(未完了)"), self._open_calls(), WARN),
            (Text("Known problems", "既知の課題"), self._known_problems(), ""),
        ]
        parts: list[Styled] = [
            line(f"{t(self.TITLE)}  {self.app.clock(self.app.session.now, '%Y-%m-%d %H:%M')}", "bold")
        ]
        for title, rows, style in sections:
            known = rows is not None and self.app.session.health == "online"
            count = (len(rows or ()) or t(Text("none", "なし"))) if known else t(Text("not known", "不明"))
            parts.append(line(f"{t(title)}: {count}", HEAD if rows or not known else DIM))
            for ward, place, words in rows or () if known else ():
                row = cells(["", f"{ward} {place}" if several else place, words], [1, 18 if several else 12], style)
                row.no_wrap = False
                parts.append(row)
        self._page.paint(lines(parts))

    def _unwatched(self) -> Iterator[Row]:
        app = self.app
        holding = [alarm for alarm in app.alarms() if alarm.kind in UNWATCHED and alarm.ended_at is None]
        for spot in sorted(unwatched(app), key=str):
            said = (self._said(alarm) for alarm in holding if spot_of(alarm.ward, alarm) == spot)
            yield (
                *spot,
                ", ".join(said) or app.t(Text("nothing is heard from its monitor", "モニタから情報がありません")),
            )

    def _other_alarms(self) -> Iterator[Row]:
        for a in self.app.alarms():
            if a.kind not in UNWATCHED and a.ended_at is None and a.state not in ("shelved", "suppressed"):
                yield a.ward, a.bed or a.channel or "-", self._said(a)

    def _said(self, alarm: Alarm) -> str:
        app = self.app
        return f"{app.t(KINDS[alarm.kind])} {duration(app.session.now - alarm.started_at)} {app.t(STATES[alarm.state])}"

    def _away(self) -> Iterator[Row]:
        for ward in self.app.wards():
            for bed in (bed for bed in self.app.session.beds.get(ward, ()) if bed.away_until):
                due = Text("due back at {t}; switch on at return", "帰室予定 {t}。帰室時に電源を入れる")
                yield *spot_of(ward, bed), self.app.t(due, t=self.app.clock(bed.away_until, "%H:%M"))

    def _shelved(self) -> Iterator[Row]:
        for alarm in (alarm for alarm in self.app.alarms() if alarm.state == "shelved"):
            why = next((f"{m.reason} ({m.by})" for m in reversed(alarm.history) if m.rule == "shelve"), "")
            words, until = (
                Text("{k} until {t}: {why}", "{k} {t} まで: {why}"),
                self.app.clock(alarm.shelved_until, "%H:%M"),
            )
            yield (
                alarm.ward,
                alarm.bed or alarm.channel or "-",
                self.app.t(words, k=KINDS[alarm.kind], t=until, why=why),
            )

    def _batteries(self) -> Iterator[Row]:
        return ((*spot_of(offer.ward, offer.bed), offer.note) for offer in care.batteries_due(self.app))

    def _open_calls(self) -> list[Row] | None:
        app, rows = self.app, list[Row]()
        for incident in self._calls or ():
            if call := app.session.incidents.get(incident.id, incident).call:
                state = app.t(calls.of_call(call, app.session.site.paging, app.session.now))
                place = listed(incident.beds or incident.channels, 2) or "-"
                rows.append((incident.ward, place, f"{app.clock(call.at)} {call.by}: {state}"))
        return None if self._calls is None else rows

    def _known_problems(self) -> list[Row] | None:
        t, rows = self.app.t, list[Row]()
        for each in (each for each in self._problems or () if each.is_active and each.ward in self.app.wards()):
            owner = t(Text(" (owner: {o})", "(担当 {o})"), o=each.owner) if each.owner else ""
            advice = f" {t(telling.remedy(each))}" if each.scope == "stay" else ""
            place = listed(each.beds or each.rooms or each.channels, 2) or t(telling.place(each))
            rows.append((each.ward, place, f"{t(telling.title(each))} [{t(telling.state(each))}]{owner}{advice}"))
        return None if self._problems is None else rows
