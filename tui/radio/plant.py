"""Each ward's antenna plant: its tree, and what the guidelines say of it."""

from collections.abc import Iterator
from datetime import datetime
from typing import ClassVar, NamedTuple

from rich.text import Text as Styled
from textual import on, work
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Vertical, VerticalScroll

from triage import spelling
from triage.commands import RecordPlant
from triage.radio.plant import drawing
from triage.radio.plant.checks import Checked, check
from triage.radio.plant.parts import KINDS, POWERS, Part
from triage.radio.register import Recorded
from triage.site import Ward
from triage.text import InputError, Text, verbatim
from tui.parts.chrome import Painted
from tui.parts.dialogs import Choice, Field, Values, command_form
from tui.parts.rows import Rows
from tui.parts.shell import ENGINEER, Key, bindings
from tui.parts.styles import BAD, DIM, GOOD, HEAD, WARN, fit, line, lines
from tui.radio.base import ADD, ANSWERS, IMPORT, MAYBE, REMOVE, RegisterView

_FIGURES = {
    "gain_db": Text("Gain (dB; a loss is minus)", "利得 (dB、損失は負)"),
    "noise_cm": Text("From noise (cm)", "ノイズ源との距離 (cm)"),
    "metal_cm": Text("From metal (cm)", "金属体との距離 (cm)"),
    "spacing_m": Text("To the next antenna (m)", "隣のアンテナまで (m)"),
    "reach_m": Text("To the farthest bed (m)", "最も遠い患者まで (m)"),
}


class _Row(NamedTuple):
    ward: Ward
    part: Part | None  # none for the ward's monitor
    words: Text
    flag: str = ""


class PlantView(RegisterView):
    TITLE = Text("Antennas", "アンテナ")
    KEYS: ClassVar[list[Key]] = [
        Key("n", "add", ADD, ENGINEER),
        Key("c", "change", Text("Change", "変更"), ENGINEER),
        Key("d", "remove", REMOVE, ENGINEER),
        Key("i", "import", IMPORT, ENGINEER),
    ]
    BINDINGS: ClassVar[list[BindingType]] = bindings(KEYS)

    def compose(self) -> ComposeResult:
        self.add_class("split")
        self.rows: Rows[_Row] = Rows(self._draw, lambda row: (row.ward.id, row.part and row.part.id))
        self._page, self._checked = Painted(), dict[str, Checked]()
        yield Vertical(self.rows, classes="side")
        yield VerticalScroll(self._page, classes="page")

    async def load(self) -> None:
        await super().load()
        site, rows = self.app.session.site, []
        year = datetime.fromtimestamp(self.app.session.now, site.zone).year
        for ward in sorted(site.wards, key=lambda each: each.id != self.app.ward):
            checked = self._checked[ward.id] = check(ward, self.register, year)
            flags = {p: "!!" if f.severity == "error" else "!" for f in reversed(checked.findings) for p in f.parts}
            rows.append(_Row(ward, None, Text("{w}: monitor", "{w}: モニタ")(w=ward.name)))
            rows += [_Row(ward, p, words, flags.get(p.id, "")) for p, words in drawing.lines(self.register.plant(ward))]
        self.rows.show(rows)
        self._show_findings()

    def _draw(self, row: _Row, width: int) -> list[Styled]:
        style = HEAD if row.part is None else {"!!": BAD, "!": WARN}.get(row.flag, "")
        return [line(fit(f"{row.flag:2} {self.app.t(row.words)}", width), style)]

    @on(Rows.Moved)
    def _show_findings(self) -> None:
        if row := self.rows.selected:
            self._page.paint(lines(self._findings(row.ward, self._checked[row.ward.id])))

    def _findings(self, ward: Ward, checked: Checked) -> Iterator[Styled]:
        t = self.app.t
        yield line(
            t(Text("{w}: findings (!! error, ! warning)", "{w}: 指摘事項(!! エラー、! 注意)"), w=ward.name), HEAD
        )
        for each in checked.findings:
            error = each.severity == "error"
            yield line(f"{'!!' if error else '! '} {t(each.found)}", BAD if error else WARN)
            yield Styled.assemble(line(f"   {t(each.remedy)} "), line(f"[{t(each.source)}]", DIM))
        if checked.gaps:
            yield line(t(checked.gaps), DIM)
        elif not checked.findings:
            yield line(t(Text("none", "なし")), GOOD)

    @work
    async def action_add(self) -> None:
        """It feeds the part under the cursor."""
        row, kinds = self.rows.selected, {str(kind): name for kind, name in KINDS.items()}
        if row and (kind := await self.app.push_screen_wait(Choice(Text("Add what?", "追加する設備"), kinds))):
            onward = row.part and (row.part.feeds if row.part.kind == "antenna" else row.part.id)
            self._edit(row.ward, Part.model_validate({"id": "?", "kind": kind, "feeds": onward}), new=True)

    @on(Rows.Chosen)
    def action_change(self) -> None:
        if (row := self.rows.selected) and row.part and self.check_action("change", ()):
            self._edit(row.ward, row.part, new=False)

    def _edit(self, ward: Ward, part: Part, *, new: bool) -> None:
        others = self.register.plant(ward).parts

        def build(values: Values) -> RecordPlant:
            if new and values["id"] in others:
                raise InputError(Text("{p} is already recorded", "{p} は登録済みです")(p=values["id"]))
            given: dict[str, object] = {name: value or None for name, value in values.items()}
            given |= {name: spelling.number(values[name]) for name in _FIGURES if values.get(name)}
            given["installed"] = spelling.year(values["installed"]) if values["installed"] else None
            given["rooms"] = spelling.plain(values.get("rooms", "")).replace(",", " ").replace("、", " ").split()
            return RecordPlant(parts=[Recorded(ward.id, Part.model_validate(part.model_dump() | given))])

        onward = {"": Text("the monitor", "モニタ")}
        onward |= {name: each.name for name, each in others.items() if each.kind != "antenna" and name != part.id}
        fields = [Field("id", Text("Name, such as B2", "番号(例: B2)"))] * new + [
            Field("feeds", Text("Feeds", "接続先"), part.feeds or "", onward),
            *_particulars(part),
            Field("type", Text("Type", "型式・方式"), part.type or ""),
            Field("place", Text("Room, or corridor", "設置場所(病室・廊下)"), part.place or ""),
            Field("installed", Text("Year installed", "設置年"), str(part.installed or "")),
        ]
        for name in _FIGURES if part.kind == "antenna" else ["gain_db"]:
            fields.append(Field(name, _FIGURES[name], "" if (value := getattr(part, name)) is None else f"{value:g}"))
        command_form(self, verbatim(f"{ward.name}: ") + (KINDS[part.kind] if new else part.name), fields, build)

    @work
    async def action_remove(self) -> None:
        if (row := self.rows.selected) and row.part and await self.agrees_to_remove(row.part.name):
            self.app.send(RecordPlant(remove=[(row.ward.id, row.part.id)]), self.reload)

    def action_import(self) -> None:
        self.import_file(
            lambda files, path: files.read_plant(path), lambda parts, _: RecordPlant(parts=parts, fills_in=True)
        )


def _particulars(part: Part) -> list[Field]:
    if part.kind == "antenna":
        return [Field("rooms", Text("Rooms that it serves", "担当病室"), " ".join(part.rooms))]
    if part.kind == "booster":
        powers = {"": MAYBE[""]} | {str(name): label for name, label in POWERS.items()}
        return [Field("power", Text("Power", "電源"), part.power or "", powers)]
    return [Field("passes_dc", Text("Passes direct current", "電流通過"), ANSWERS[part.passes_dc], MAYBE)]
