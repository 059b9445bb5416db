"""The nurses' station: the bed board above, the alarms below."""

from typing import ClassVar

from textual import on, work
from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from triage.commands import Acknowledge, CallEngineer, EndAlarm, Unshelve
from triage.text import Text, verbatim
from tui.parts.chrome import Painted
from tui.parts.dialogs import Choice, Field, Notice, command_form
from tui.parts.rows import Rows
from tui.parts.shell import ENGINEER, STAFF, Key, View, bindings
from tui.parts.styles import line
from tui.station import care, entries
from tui.station.board import BedBoard
from tui.station.entries import Entry

CURSOR_REST_BEATS = 60  # left alone this long, the cursor goes back to the most urgent alarm


class StationView(View):
    TITLE = Text("Station", "病棟")
    KEYS: ClassVar[list[Key]] = [
        Key("a", "acknowledge", Text("Acknowledge", "確認"), STAFF),
        Key("c", "checks", Text("Checks", "初期確認"), STAFF),
        Key("e", "call_engineer", Text("Call engineer", "技士に連絡"), STAFF),
        Key("s", "shelve", Text("Shelve", "保留"), STAFF),
        Key("n", "admit", Text("Admit", "入床"), STAFF),
        Key("b", "bed", Text("Bed actions", "離棟・退床など"), STAFF),
        Key("r", "battery_round", Text("Batteries", "電池ラウンド"), STAFF),
        Key("x", "end_alarm", Text("End stuck", "強制終了"), ENGINEER),
    ]
    BINDINGS: ClassVar[list[BindingType]] = [*bindings(KEYS), Binding("enter", "bed", show=False)]

    def compose(self) -> ComposeResult:
        self.board, self._columns = BedBoard(), Painted(classes="columns")
        self.rows: Rows[Entry] = Rows(lambda entry, width: entries.draw(self.app, entry, width), lambda e: e.key, 2)
        self._unfolded: set[str] = set()
        self._moved_at = -CURSOR_REST_BEATS
        yield from (self.board, self._columns, self.rows)

    def tick(self) -> None:
        online = self.app.session.health == "online"
        self.rows.empty = self.app.t(Text("No alarms", "アラームはありません")) if online else ""
        self.board.show(self.size.width, max(1, self.size.height * (5 if self.size.height > 30 else 4) // 9 + 1))
        self._columns.paint(entries.heading(self.app, self.size.width - 2))
        self.rows.show(listed := entries.entries(self.app, self._unfolded))
        if self.app.beat - self._moved_at >= CURSOR_REST_BEATS:
            # An alarm that is over is not worth scrolling those that hold out of sight for.
            in_sight = self.rows.size.height // 2
            due = (n for n, e in enumerate(listed) if e.waiting and (n < in_sight or e.alarms[0].ended_at is None))
            self.rows.move_to(next(due, 0))

    async def load(self) -> None:
        self.tick()

    @on(Rows.Moved)
    def _moved(self) -> None:
        self._moved_at = self.app.beat

    @on(Rows.Chosen)
    def _unfold(self) -> None:
        if (entry := self.rows.selected) and entry.fold in ("+", "-"):
            self._unfolded ^= {entry.key}
            self._moved()
            self.tick()
        elif self.check_action("checks", ()):
            self.action_checks()

    def _entry(self) -> Entry | None:
        """The alarm under whichever cursor has the focus."""
        entry = self.rows.selected
        if self.board.has_focus and self.board.tiles and (alarm := self.board.tiles[self.board.cursor].alarm):
            entry = Entry(alarm.id, [alarm], self.app.session.incident_of(alarm))
        if entry is None:
            self.app.tell(Text("No alarm is selected", "アラームが選択されていません"))
        return entry

    def action_acknowledge(self) -> None:
        if (entry := self._entry()) and entry.waiting:
            self.app.send(Acknowledge(alarms={alarm.id: alarm.revision for alarm in entry.waiting}), self.tick)
        self._moved_at = -CURSOR_REST_BEATS

    def action_checks(self) -> None:
        if (entry := self._entry()) and entry.incident:
            self.app.run_worker(care.first_checks(self.app, entry.incident))

    def action_call_engineer(self) -> None:
        if (entry := self._entry()) and (incident := entry.incident):

            def sent() -> None:
                if call := self.app.session.incidents.get(incident.id, incident).call:
                    heading = Text("Sent to the engineer's bench", "技士の画面に送信しました")
                    self.app.push_screen(Notice(heading, line(self.app.t(call.report))))

            self.app.send(CallEngineer(incident=incident.id), sent)

    def action_shelve(self) -> None:
        if (entry := self._entry()) is None:
            return
        if len(entry.alarms) > 1:
            self.app.tell(
                Text("Unfold with Enter, and shelve one bed at a time", "Enterで展開し、1床ずつ保留してください")
            )
        elif entry.alarms[0].state == "shelved":
            self.app.send(Unshelve(alarm=entry.alarms[0].id))
        else:
            care.shelve(self.app, entry.alarms[0])

    def action_end_alarm(self) -> None:
        if (entry := self._entry()) is None:
            return
        alarm = entry.alarms[0]

        heading = Text(
            "End the alarm of {b}: only if its end will never come",
            "{b} のアラームを強制終了(終了通知が来ない場合のみ)",
        )
        fields, named = [Field("reason", Text("Reason", "理由"))], heading(b=alarm.bed or alarm.receiver or "-")
        command_form(self, named, fields, lambda values: EndAlarm(alarm=alarm.id, reason=values["reason"]))

    def action_admit(self) -> None:
        tiles = self.board.tiles
        chosen = tiles[self.board.cursor : self.board.cursor + 1] if self.board.has_focus else []
        free = next((tile for tile in chosen + tiles if not tile.bed.admitted), None)
        care.admit(self.app, free.ward if free else self.app.wards()[0], free.bed if free else None)

    @work
    async def action_bed(self) -> None:
        """The bed under the board's cursor; from the list, a choice of beds with the alarm's own first."""
        tiles, entry = self.board.tiles, self.rows.selected
        if self.board.has_focus and tiles:
            tile = tiles[self.board.cursor]
        else:
            ours = (entry.alarms[0].ward, entry.alarms[0].bed) if entry else None
            tiles = sorted((t for t in tiles if t.bed.admitted), key=lambda t: (t.ward, t.bed.bed) != ours)
            options = {
                str(n): verbatim(f"{t.ward} {t.bed.bed or '-'}  {t.bed.channel or ''}") for n, t in enumerate(tiles)
            }
            if not options:
                return self.action_admit()
            if (
                chosen := await self.app.push_screen_wait(Choice(Text("Which bed?", "どのベッドですか"), options))
            ) is None:
                return None
            tile = tiles[int(chosen)]
        return await care.act_on_bed(self.app, tile.ward, tile.bed)

    def action_battery_round(self) -> None:
        self.app.run_worker(care.battery_round(self.app))
