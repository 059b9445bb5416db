"""The nurses' station: the bed board above, the alarms below."""

from typing import ClassVar

from textual import events, on
from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from triage.commands import Acknowledge, EndAlarm, Unshelve
from triage.records import Alarm
from triage.text import Text
from tui.parts.chrome import Painted
from tui.parts.dialogs import Field, command_form
from tui.parts.rows import Rows
from tui.parts.shell import ENGINEER, STAFF, Key, View, bindings
from tui.station import calling, care, checks, entries, reports
from tui.station.board import BedBoard, Tile, tiles_of
from tui.station.entries import Entry
from tui.station.marquee import Marquee
from tui.station.picker import BedPicker, Offer

HOLD_BEATS = 120  # left alone this long, the cursor goes back to the most urgent alarm
ALARMS_A_BEAT = 2_500  # a flood is laid out less often, so that keys and central's messages get their turn
LEAST_LIST_LINES = 5
MOST_AT_ONCE = 5_000


def _patient(alarm: Alarm) -> tuple[str, int | str | None]:
    """By channel where there is one: an alarm that is over stays at a bed that its patient may have left."""
    return alarm.ward, alarm.channel or alarm.bed


class StationView(View):
    TITLE = Text("Station", "病棟")
    KEYS: ClassVar[list[Key]] = [
        Key("a", "acknowledge", Text("Acknowledge", "応答"), STAFF),
        Key("c", "checks", Text("Checks", "点検"), STAFF),
        Key("e", "call_engineer", Text("Call engineer", "技士に連絡"), STAFF),
        Key("s", "shelve", Text("Shelve", "保留"), STAFF),
        Key("n", "admit", Text("Admit", "入床"), STAFF),
        Key("b", "bed", Text("Bed actions", "一時退床・退床など"), STAFF),
        Key("r", "battery_round", Text("Batteries", "電池ラウンド"), STAFF),
        Key("h", "app.show('handover')", Text("Handover", "申し送り")),
        Key("o", "report", Text("Report", "不感の報告"), STAFF),
        Key("x", "end_alarm", Text("End stuck", "強制終了"), ENGINEER),
    ]
    # With priority a dialog is up before the next key is read, so what is typed ahead cannot change the tab.
    BINDINGS: ClassVar[list[BindingType]] = [*bindings(KEYS, priority=True), Binding("enter", "bed", show=False)]

    def compose(self) -> ComposeResult:
        self.board, self._columns = BedBoard(), Painted(classes="columns")
        self.rows: Rows[Entry] = Rows(lambda entry, width: entries.draw(self.app, entry, width), lambda e: e.key, 2)
        self._unfolded: set[str] = set()
        self._held: Entry | None = None  # what the person last moved to or acted on,
        self._held_at = 0  # and at which beat
        self._large_when_held: Entry | None = None
        self._drawn: object = None
        self._marquee = Marquee()
        yield from (self._marquee, self.board, self._columns, self.rows)

    def tick(self) -> None:
        app, (width, height) = self.app, self.size
        state = (app.session.version, app.session.health, width, height, len(self._unfolded))
        if self._drawn != state and app.beat % (1 + len(app.session.alarms) // ALARMS_A_BEAT) == 0:
            self._drawn, online = state, app.session.health == "online"
            self.rows.empty = app.t(Text("No alarms", "アラームはありません")) if online else ""
            tiles, listed = tiles_of(app), entries.entries(app, self._unfolded)
            height -= self._marquee.show(listed, tiles, width, height)
            usual_lines = max(1, height * (5 if self.size.height > 30 else 4) // 9 + 1)
            self.board.show(tiles, width, usual_lines, height - LEAST_LIST_LINES)
            self._columns.paint(entries.heading(app, width - 2))
            self.rows.show(self._with_held_in_place(listed))
            self._follow_held()
        if len(app.screen_stack) > 1:
            self._held_at = app.beat
        elif self._held is None or app.beat - self._held_at >= HOLD_BEATS:
            self._held, self._drawn = None, None if self._held else self._drawn
            self.rows.move_to(self._next_waiting() or 0)
        self._marquee.tick()
        self.board.refresh()
        self.rows.refresh()

    def _next_waiting(self) -> int | None:
        # An alarm that is over is not worth scrolling those that hold out of sight for.
        in_sight, listed = self.rows.size.height // 2, enumerate(self.rows.items)
        return next((n for n, e in listed if e.waiting and (n < in_sight or e.alarms[0].ended_at is None)), None)

    def _with_held_in_place(self, listed: list[Entry]) -> list[Entry]:
        """An alarm that has just been acknowledged would otherwise sink out of sight, with the cursor on it."""
        held = self.rows.selected if self._held else None
        row = next((n for n, entry in enumerate(listed) if held and entry.key == held.key), 0)
        if (
            held
            and row > self.rows.cursor
            and all(entry.fold in ("", "+") for entry in listed[self.rows.cursor : row + 1])
        ):
            listed.insert(self.rows.cursor, listed.pop(row))
        return listed

    def _follow_held(self) -> None:
        """If the alarm under a held cursor has gone, it is on that patient's next, or else on nobody."""
        if (held := self._held) is None:
            return
        if (now := self.rows.selected) and now.key == held.key:
            self.rows.move_to(self.rows.cursor)  # into sight
            return
        names = {alarm.id for alarm in held.alarms}
        rows = [n for n, entry in enumerate(self.rows.items) if any(alarm.id in names for alarm in entry.alarms)]
        ours = {_patient(alarm) for alarm in held.alarms} if len(held.alarms) == 1 else set()
        rows = (
            rows
            or [n for n, e in enumerate(self.rows.items) if len(e.alarms) == 1 and _patient(e.alarms[0]) in ours][:1]
        )
        if rows:
            self.rows.move_to(rows[0] if held.fold in ("+", "-") else rows[-1])
        else:
            self.rows.let_go()

    async def load(self) -> None:
        self.tick()

    @on(Rows.Moved)
    def _hold(self) -> None:
        self._held, self._held_at = self.rows.selected or self._held, self.app.beat
        self._large_when_held = self._marquee.entry

    @on(Rows.Chosen)
    def _unfold(self) -> None:
        if (entry := self.rows.selected) and entry.fold in ("+", "-"):
            self._unfolded ^= {entry.key}
            self._hold()
            self.tick()
        elif self.check_action("checks", ()):
            self.action_checks()

    def _entry(self) -> Entry | None:
        """The alarm under whichever cursor has the focus, and never that under the other."""
        entry = self.rows.selected
        if self.board.has_focus:
            alarm = tile.alarm if (tile := self.board.selected) else None
            entry = Entry(alarm.id, [alarm], self.app.session.incident_of(alarm)) if alarm else None
        else:
            self._hold()
        if entry is None:
            self.app.tell(Text("No alarm is selected", "アラームが選択されていません"))
        return entry

    def _one_alarm(self) -> Alarm | None:
        if (entry := self._entry()) and len(entry.alarms) > 1:
            self.app.tell(
                Text("Unfold with Enter, and take one bed at a time", "Enterで展開し、1床ずつ操作してください")
            )
            return None
        return entry.alarms[0] if entry else None

    def action_acknowledge(self) -> None:
        """With nothing to acknowledge under the cursor, it only moves there: a key pressed twice silences one alarm."""
        idle = not self.board.has_focus and not (self.rows.selected and self.rows.selected.waiting)
        row = self._newly_large_row()
        if row is not None or (idle and (row := self._next_waiting()) is not None):
            self.rows.move_to(row)
            self._hold()
            self.app.tell(Text("Next alarm: press a again to acknowledge it", "次のアラームです。もう一度 a で応答"))
        elif (entry := self._entry()) and entry.waiting:
            self.app.send(
                Acknowledge(alarms={alarm.id: alarm.revision for alarm in entry.waiting[:MOST_AT_ONCE]}), self.tick
            )

    def _newly_large_row(self) -> int | None:
        """If another alarm has taken the large letters since the cursor was placed, `a` could mean either."""
        large, before, selected = self._marquee.entry, self._large_when_held, self.rows.selected
        if self.board.has_focus or not (self._held and large and large.waiting):
            return None
        if any(each and each.key == large.key for each in (before, selected)):
            return None
        return next((row for row, entry in enumerate(self.rows.items) if entry.key == large.key), None)

    def action_checks(self) -> None:
        if (entry := self._entry()) and entry.incident:
            self.app.run_worker(checks.first_checks(self.app, entry.incident))

    def action_call_engineer(self) -> None:
        if (entry := self._entry()) and entry.incident:
            self.app.run_worker(calling.call_engineer(self.app, entry.incident))

    def action_shelve(self) -> None:
        if (alarm := self._one_alarm()) and alarm.state == "shelved":
            self.app.send(Unshelve(alarm=alarm.id))
        elif alarm:
            care.shelve(self.app, alarm)

    def action_end_alarm(self) -> None:
        if (alarm := self._one_alarm()) is None:
            return
        heading = Text(
            "End the alarm of {b}: only if its end will never come",
            "{b} のアラームを強制終了(終了通知が来ない場合のみ)",
        )
        fields, named = [Field("reason", Text("Reason", "理由"))], heading(b=alarm.bed or alarm.receiver or "-")
        command_form(self, named, fields, lambda values: EndAlarm(alarm=alarm.id, reason=values["reason"]))

    def action_admit(self) -> None:
        chosen = [self.board.selected] if self.board.has_focus and self.board.selected else []
        tiles = chosen + sorted(self.board.tiles, key=lambda tile: tile.bed.in_use)
        free = next((tile for tile in tiles if not tile.bed.admitted), None)
        care.admit(self.app, free.ward if free else self.app.wards()[0], free.bed if free else None)

    async def action_bed(self) -> None:
        """The bed under the board's cursor; from the list, the one that is typed, or else the alarm's own."""

        def act(offer: Offer | None) -> None:
            if offer:
                self.app.run_worker(care.act_on_bed(self.app, offer.ward, offer.bed))

        if self.board.has_focus and (tile := self.board.selected):
            return act(Offer(tile.ward, tile.bed))
        self._hold()
        if not (offers := [Offer(t.ward, t.bed) for t in self.board.tiles if t.bed.in_use or t.alarm]):
            return self.action_admit()
        own = self._held_tile()
        picker = BedPicker(Text("Which bed?", "どのベッドですか"), offers, Offer(own.ward, own.bed) if own else None)
        return await self.app.push_screen(picker, act)

    def _held_tile(self) -> Tile | None:
        ours = {_patient(alarm) for alarm in self._held.alarms} if self._held else set()
        tiles = [t for t in self.board.tiles if (t.ward, t.bed.channel) in ours or (t.ward, t.bed.bed) in ours]
        return tiles[0] if len(tiles) == 1 and (tiles[0].bed.in_use or tiles[0].alarm) else None

    def on_descendant_focus(self, event: events.DescendantFocus) -> None:
        if event.widget is self.board and self.board.selected is None:
            self.board.move_to(self.board.tiles.index(tile) if (tile := self._held_tile()) else 0)

    def action_battery_round(self) -> None:
        self.app.run_worker(care.battery_round(self.app))

    def action_report(self) -> None:
        self.app.run_worker(reports.report(self.app))
