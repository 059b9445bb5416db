"""The channel register: its table, what is wrong with it, and changes that wait for a second person."""

import asyncio
from collections.abc import Iterator
from pathlib import Path
from typing import ClassVar, get_args

from rich.text import Text as Styled
from textual import work
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Vertical, VerticalScroll

from broker.payloads import decode
from triage.commands import BarChannels, Decide, Propose
from triage.radio import rules, zones
from triage.radio.channels import CENTRE_HZ, ChannelClass
from triage.radio.register import BARS, Change, Register, Registered, describe
from triage.spelling import whole
from triage.text import InputError, Text, verbatim
from tui.parts.chrome import Painted
from tui.parts.dialogs import Choice, Field, Values, command_form
from tui.parts.rows import Rows
from tui.parts.shell import ENGINEER, STAFF, Files, Key, bindings
from tui.parts.styles import BAD, DIM, GOOD, HEAD, WARN, cells, line, lines
from tui.radio.base import IMPORT, PLACE, RegisterView

CHANNEL, CLASS = Text("Channel", "チャネル"), Text("Class", "型")
CLASSES = {name: verbatim(name) for name in get_args(ChannelClass)}
_COLUMNS, _WIDTHS = (Text("Ch", "Ch"), CLASS, Text("MHz", "MHz"), Text("Zone", "ゾーン"), PLACE), (6, 5, 8, 9)
_CHANGES = {
    "change": Text("Change its channel", "チャネルを変更"),
    "lend": Text("Lend it to another ward", "他病棟に貸出"),
    "loaner": Text("Use a loaner while it is repaired", "修理中の代替機を登録"),
    "return": Text("Return the loan or loaner", "貸出・代替機を返却"),
    "remove": Text("Remove it", "台帳から削除"),
}


class ChannelsView(RegisterView):
    TITLE = Text("Channels", "チャネル")
    KEYS: ClassVar[list[Key]] = [
        Key("n", "add", Text("Add", "追加"), ENGINEER),
        Key("c", "change", Text("Change or lend", "変更・貸出"), ENGINEER),
        Key("y", "decide", Text("Confirm", "承認"), STAFF),
        Key("s", "suggest", Text("Suggest", "空き候補")),
        Key("b", "bar", Text("Bar", "使用禁止"), ENGINEER),
        Key("k", "look_up", Text("Look up", "周波数換算")),
        Key("i", "import", IMPORT, ENGINEER),
        Key("x", "export", Text("Export", "書き出し")),
    ]
    BINDINGS: ClassVar[list[BindingType]] = bindings(KEYS)

    def compose(self) -> ComposeResult:
        self.add_class("split")
        self.register, self._flags = Register(), dict[int, str]()
        empty = self.app.t(Text("The register is empty", "台帳は空です"))
        self.rows: Rows[Registered] = Rows(self._draw, lambda entry: (entry.channel, entry.place), empty=empty)
        self._page = Painted()
        yield Vertical(
            Painted(cells([*map(self.app.t, _COLUMNS)], _WIDTHS), classes="columns"), self.rows, classes="side"
        )
        yield VerticalScroll(self._page, classes="page")

    async def load(self) -> None:
        self.register = register = await self.app.session.query(Register, "register")
        breaches = await asyncio.to_thread(rules.check, register.transmitters, register, self.app.session.site)
        self._flags = {c: "!!" if b.severity == "error" else "!" for b in reversed(breaches) for c in b.channels}
        self.rows.show(sorted(register.transmitters, key=lambda entry: (entry.place, entry.channel)))
        self._page.paint(lines(self._notes(breaches)))

    def _draw(self, entry: Registered, _: int) -> list[Styled]:
        t, flag, place = self.app.t, self._flags.get(entry.channel, ""), entry.place
        place += t(Text(", lent to {p}", "、{p} に貸出中"), p=entry.lent_to) if entry.lent_to else ""
        place += t(Text(", loaner for {c}", "、{c} の代替機"), c=entry.loaner_for) if entry.loaner_for else ""
        zone = f"{entry.zone} {t(zones.COLOURS[entry.zone - 1])}" if entry.zone else "-"
        centre = f"{CENTRE_HZ[entry.channel] / 1e6:.4f}" if entry.channel in CENTRE_HZ else "-"
        return [
            cells(
                [f"{entry.channel}{flag}", entry.channel_class, centre, zone, place],
                _WIDTHS,
                {"!!": BAD, "!": WARN}.get(flag, ""),
            )
        ]

    def _notes(self, breaches: list[rules.Breach]) -> Iterator[Styled]:
        app = self.app
        for p in self.register.proposals:
            waiting = Text("Waiting for a second person (y): {c}, by {by}", "承認待ち(y): {c}、申請者 {by}")
            yield line(app.t(waiting, c=describe(p.change), by=p.by), f"bold {WARN}")
        title = Text("{n} transmitters. Findings (!! error, ! warning)", "{n}台。指摘事項(!! エラー、! 注意)")
        yield line(app.t(title, n=len(self.register.transmitters)), HEAD)
        for breach in breaches[:100]:
            yield line(
                f"{'!!' if breach.severity == 'error' else '! '} {app.t(breach.message)}",
                BAD if breach.severity == "error" else "",
            )
        if not breaches:
            yield line(app.t(Text("none", "なし")), GOOD)
        yield line(app.t(Text("Barred channels", "使用禁止チャネル")), HEAD)
        for b in self.register.barred:
            yield line(f"{b.channel} {app.t(BARS[b.reason])}, {app.clock(b.at, '%Y-%m-%d')} {b.by} {b.incident or ''}")
        if not self.register.barred:
            yield line(app.t(Text("none", "なし")), DIM)

    def action_add(self) -> None:
        def build(values: Values) -> Propose:
            ward = self.app.session.site.ward[values["ward"]]
            entry = {
                "channel": whole(values["channel"]),
                "channel_class": values["class"],
                "zone": ward.zone,
                "place": ward.id,
            }
            return Propose(change=Change("add", entries=[decode(Registered, entry)]))

        fields = [self.ward_field(), Field("class", CLASS, "A", CLASSES), Field("channel", CHANNEL)]
        command_form(self, Text("Add a transmitter", "送信機を追加"), fields, build)

    @work
    async def action_change(self) -> None:
        if (old := self.rows.selected) is None:
            return
        if (kind := await self.app.push_screen_wait(Choice(verbatim(f"{old.channel} {old.place}"), _CHANGES))) is None:
            return

        def build(values: Values) -> Propose:
            new = (
                [Registered(whole(values["channel"]), old.channel_class, old.zone, old.place)]
                if "channel" in values
                else []
            )
            return Propose(
                change=decode(
                    Change, {"kind": kind, "channel": old.channel, "entries": new, "lend_to": values.get("ward")}
                )
            )

        if kind in ("remove", "return"):
            self.app.send(build({}), self.reload)
        else:
            field = self.ward_field() if kind == "lend" else Field("channel", Text("New channel", "新しいチャネル"))
            command_form(self, _CHANGES[kind], [field], build)

    @work
    async def action_decide(self) -> None:
        waiting = {proposal.id: describe(proposal.change) for proposal in self.register.proposals}
        if not waiting:
            self.app.tell(Text("No change is waiting", "承認待ちの変更はありません"))
        elif chosen := await self.app.push_screen_wait(Choice(Text("Which change?", "どの変更ですか"), waiting)):
            options = {
                "confirm_change": Text("I have checked it: confirm", "確認したので承認する"),
                "withdraw_change": Text("Withdraw it", "取り下げる"),
            }
            if do := await self.app.push_screen_wait(Choice(waiting[chosen], options)):
                self.app.send(Decide.model_validate({"do": do, "proposal": chosen}), self.reload)

    def action_suggest(self) -> None:
        def answer(values: Values) -> list[Text]:
            site, kind = self.app.session.site, next(name for name in get_args(ChannelClass) if name == values["class"])
            chosen = rules.suggest(self.register, site, site.ward[values["ward"]], kind, max(1, whole(values["count"])))
            return [zones.facts(entry.channel, kind) for entry in chosen] or [Text("None is free", "空きはありません")]

        fields = [self.ward_field(), Field("class", CLASS, "A", CLASSES), Field("count", Text("How many", "台数"), "5")]
        self.inform(Text("Next channels for a ward", "病棟の次のチャネル候補"), fields, answer)

    def action_bar(self) -> None:
        def build(values: Values) -> BarChannels:
            return BarChannels.model_validate(
                {"channels": [whole(values["channels"])], "reason": values["reason"] or None}
            )

        reasons = {str(name): label for name, label in BARS.items()} | {
            "": Text("nobody now: lift the bar", "使用禁止を解除")
        }
        fields = [Field("reason", Text("Used by", "理由"), "telecontrol", reasons), Field("channels", CHANNEL)]
        command_form(self, Text("Bar a channel", "チャネルを使用禁止にする"), fields, build)

    def action_look_up(self) -> None:
        fields = [Field("what", Text("Channel or MHz", "チャネルまたはMHz"))]
        self.inform(Text("Look up", "周波数換算"), fields, lambda values: zones.look_up(values["what"]))

    def action_import(self) -> None:
        self.import_file(
            lambda files, path: files.read_channels(path),
            lambda e: Propose(change=Change("table", entries=e)),
            whole=True,
        )

    def action_export(self) -> None:
        async def use(files: Files, path: Path) -> None:
            if path.exists():
                raise InputError(Text("that file exists; choose another name", "同名のファイルがあります"))
            files.write_channels(self.app.session.site, self.register.transmitters, path, path.suffix.lower()[1:])
            self.app.tell(Text("Wrote {p}", "{p} に保存しました")(p=path))

        self.ask_file(Text("Export as .csv or .xlsx", ".csv または .xlsx に書き出し"), use)
