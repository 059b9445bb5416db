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

from triage.commands import BarChannels, Decide, Propose
from triage.radio import rules, zones
from triage.radio.channels import CENTRE_HZ, ChannelClass
from triage.radio.foreign import runs, span
from triage.radio.register import BARS, Bar, Change, Registered, describe, remarks
from triage.spelling import whole
from triage.text import InputError, Text, listed
from tui.parts.chrome import Painted
from tui.parts.dialogs import Choice, Field, Values
from tui.parts.files import Files
from tui.parts.rows import Rows
from tui.parts.shell import ENGINEER, STAFF, Key, bindings
from tui.parts.styles import BAD, DIM, GOOD, HEAD, WARN, cells, line, lines
from tui.radio import channel_forms, scanning
from tui.radio.base import ADD, EXPORT, IMPORT, PLACE, RegisterView
from tui.radio.channel_forms import CLASS, CLASSES

_COLUMNS, _WIDTHS = (Text("Ch", "Ch"), CLASS, Text("MHz", "MHz"), Text("Zone", "ゾーン"), PLACE), (6, 5, 8, 9)


class ChannelsView(RegisterView):
    TITLE = Text("Channels", "チャネル")
    KEYS: ClassVar[list[Key]] = [
        Key("n", "add", ADD, ENGINEER),
        Key("c", "change", Text("Change or lend", "変更・貸出"), ENGINEER),
        Key("y", "decide", Text("Confirm", "承認"), STAFF),
        Key("s", "suggest", Text("Suggest", "空き候補")),
        Key("b", "bar", Text("Bar", "使用禁止"), ENGINEER),
        Key("f", "scan", Text("Foreign carriers", "外来波")),
        Key("k", "look_up", Text("Look up", "周波数換算")),
        Key("i", "import", IMPORT, ENGINEER),
        Key("x", "export", EXPORT),
    ]
    BINDINGS: ClassVar[list[BindingType]] = bindings(KEYS)

    def compose(self) -> ComposeResult:
        self.add_class("split")
        self._flags: dict[int, str] = {}
        empty = self.app.t(Text("The register is empty", "チャネル管理表は空です"))
        self.rows: Rows[Registered] = Rows(self._draw, lambda entry: (entry.channel, entry.place), empty=empty)
        self._page = Painted()
        yield Vertical(
            Painted(cells([*map(self.app.t, _COLUMNS)], _WIDTHS), classes="columns"), self.rows, classes="side"
        )
        yield VerticalScroll(self._page, classes="page")

    async def load(self) -> None:
        await super().load()
        register = self.register
        breaches = await asyncio.to_thread(rules.check, register.transmitters, register, self.app.session.site)
        self._flags = {c: "!!" if b.severity == "error" else "!" for b in reversed(breaches) for c in b.channels}
        self.rows.show(sorted(register.transmitters, key=lambda entry: (entry.place, entry.channel)))
        self._page.paint(lines(self._notes(breaches)))

    def _draw(self, entry: Registered, _: int) -> list[Styled]:
        t, flag, place = self.app.t, self._flags.get(entry.channel, ""), entry.place
        place += f", {t(said)}" if (said := remarks(entry)) else ""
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
        alike: dict[tuple[Bar, str], list[int]] = {}
        for b in self.register.barred:
            when = f"{app.clock(b.at, '%Y-%m-%d')} {b.by} {b.incident or ''}"
            alike.setdefault((b.reason, when), []).append(b.channel)
        for (reason, when), channels in alike.items():
            yield line(f"{', '.join(map(span, runs(channels)))} {app.t(BARS[reason])}, {when}")
        if not self.register.barred:
            yield line(app.t(Text("none", "なし")), DIM)
        near = Text(
            "{a} is under 20 m from {b}: their floors count as one.",
            "{a} と {b} は20 m未満のため、同じフロアとみなします。",
        )
        yield from (
            line(app.t(near, a=each.id, b=listed(each.near)), DIM) for each in app.session.site.buildings if each.near
        )

    def action_add(self) -> None:
        channel_forms.add(self)

    @work
    async def action_change(self) -> None:
        if old := self.rows.selected:
            await channel_forms.change(self, old)

    @work
    async def action_decide(self) -> None:
        waiting = {proposal.id: describe(proposal.change) for proposal in self.register.proposals}
        if not waiting:
            self.app.tell(Text("No change is waiting", "承認待ちの変更はありません"))
        elif chosen := await self.app.push_screen_wait(Choice(Text("Which change?", "どの変更ですか"), waiting)):
            options = {
                "confirm_change": Text("I have checked it: confirm", "点検したので承認する"),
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
        channel_forms.bar(self)

    @work
    async def action_scan(self) -> None:
        await scanning.scan(self)

    def action_look_up(self) -> None:
        fields = [Field("what", Text("Channel or MHz", "チャネルまたはMHz"))]
        self.inform(Text("Look up", "周波数換算"), fields, lambda values: zones.look_up(values["what"]))

    def action_import(self) -> None:
        async def use(files: Files, path: Path, _: Values) -> None:
            entries, barred, problems = await asyncio.to_thread(files.read_channels, path)
            if problems:  # a table replaces the whole register
                raise InputError(problems[0])
            if barred:
                await self.app.session.command(BarChannels(also=barred))
            if entries:
                await self.app.session.command(Propose(change=Change("table", entries=entries)))
            self.reload()

        self.ask_file(Text("Import a CSV or XLSX file", "CSVまたはXLSXを取り込み"), use)

    @work
    async def action_export(self) -> None:
        site, register, language = self.app.session.site, self.register, self.app.language
        papers = {
            "table": Text("The table, as .csv or .xlsx", "チャネル管理表(.csv または .xlsx)"),
            "checklist": Text("JEITA's checklist, as .xlsx or .html", "JEITAのチェックリスト(.xlsx または .html)"),
            "labels": Text("Zone-coloured labels, as .html", "ゾーン色のラベル(.html)"),
        }

        def write(files: Files, path: Path, values: Values) -> None:
            if chosen == "table":
                files.write_channels(site, register.transmitters, path, path.suffix.lower()[1:])
            elif chosen == "checklist":
                files.write_checklist(site, register, path, language)
            else:
                files.write_labels(site, register, values["ward"] or None, path, language)

        if chosen := await self.app.push_screen_wait(Choice(EXPORT, papers)):
            wards = self.ward_field()
            wards = wards._replace(choices={"": Text("all", "すべて"), **(wards.choices or {})})
            labels = chosen == "labels"
            self.export_file(papers[chosen], f"{chosen}.{'html' if labels else 'xlsx'}", write, [wards] * labels)
