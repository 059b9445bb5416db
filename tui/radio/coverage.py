"""The dead-zone map, from surveys and live levels, and the committee's checklist."""

from collections.abc import Iterator
from typing import ClassVar

from rich.text import Text as Styled
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import VerticalScroll

from broker.coverage import Coverage, WardCover
from triage import spelling
from triage.commands import RecordSurvey
from triage.radio import surveys
from triage.text import Text, verbatim
from tui.parts.chrome import Painted
from tui.parts.dialogs import Field, Values, command_form
from tui.parts.shell import ENGINEER, Key, bindings
from tui.parts.styles import DIM, GOOD, HEAD, WARN, fit, line, lines
from tui.radio.base import IMPORT, RegisterView

TILE = 17
_STYLES = {
    "poor": "bold #ffffff on #8c2f39",
    "good": "#c8f5d3 on #12351f",
    "excellent": "#c8f5d3 on #1f6137",
    None: "#9aa4b2 on #1f2630",
}


class CoverageView(RegisterView):
    TITLE = Text("Map", "電波調査")
    RELOAD_BEATS = 240
    KEYS: ClassVar[list[Key]] = [
        Key("n", "add_point", Text("Add a point", "測定値を追加"), ENGINEER),
        Key("i", "import", IMPORT, ENGINEER),
        Key("f", "field_strength", Text("Field strength", "電界強度換算")),
    ]
    BINDINGS: ClassVar[list[BindingType]] = bindings(KEYS)

    def compose(self) -> ComposeResult:
        self._page = Painted()
        yield VerticalScroll(self._page, classes="page")

    def on_resize(self) -> None:
        self.reload(quietly=True)

    async def load(self) -> None:
        coverage, t = await self.app.session.query(Coverage, "coverage"), self.app.t
        parts = [line(t(Text("C/N in dB: last survey / last 7 days", "C/N (dB): 前回調査 / 直近7日")), DIM)]
        parts += [part for ward in coverage.wards for part in self._ward(ward)]
        parts += [line(""), line(t(Text("The committee's checklist", "委員会の確認項目")), HEAD)]
        for item in coverage.checklist:
            mark = t(Text("yes", "適") if item.met else Text("NO", "要対応"))
            parts.append(
                Styled.assemble(
                    line(f"{fit(mark, 6)} {t(item.title)}: ", GOOD if item.met else WARN), line(t(item.detail))
                )
            )
        self._page.paint(lines(parts))

    def _ward(self, ward: WardCover) -> Iterator[Styled]:
        t, across = self.app.t, max(1, (self.app.size.width - 3) // (TILE + 1))
        surveyed = (
            Text("surveyed {d}", "調査日 {d}")(d=ward.surveyed_on)
            if ward.surveyed_on
            else Text("never surveyed", "未調査")
        )
        yield line(f"{self.app.ward_name(ward.ward)}  {t(surveyed)}", HEAD)
        for first in range(0, len(ward.rooms), across):
            top, bottom = Styled(), Styled()
            for room in ward.rooms[first : first + across]:
                grade = t(surveys.GRADES[room.grade]) if room.grade else ""
                falling = t(Text("falling", "低下中")) if room.declining else ""
                top.append(fit(f" {room.room} {grade}", TILE), _STYLES[room.grade]).append(" ")
                bottom.append(fit(f" {room.figures} {falling}", TILE), _STYLES[room.grade]).append(" ")
            yield from (top, bottom, line(""))
        yield from (line(f"! {t(warning)}", WARN) for warning in ward.warnings)

    def action_add_point(self) -> None:
        def build(values: Values) -> RecordSurvey:
            figures = {
                "level_dbuv": spelling.number(values["level_dbuv"]),
                "floors_dbuv": [spelling.number(values["noise"])],
            }
            details = {"date": spelling.day(values["date"]), "details": {"surveyor": self.app.session.user}}
            return RecordSurvey.model_validate({"points": [values | figures | details]})

        fields = [
            self.ward_field(),
            Field(
                "splitter",
                Text("Behind a splitter", "2分配器"),
                "no",
                {"no": Text("no", "なし"), "yes": Text("yes", "あり")},
            ),
            Field("date", Text("Date", "調査日"), self.app.clock(self.app.session.now, "%Y-%m-%d")),
            Field("room", Text("Room or place", "病室・場所")),
            Field("point", Text("Point", "測定点"), "1"),
            Field("level_dbuv", Text("Level (dBµV)", "受信レベル (dBµV)")),
            Field("noise", Text("Highest floor (dBµV)", "最大のノイズ (dBµV)")),
        ]
        command_form(self, Text("A survey point", "電波調査の測定値"), fields, build)

    def action_import(self) -> None:
        self.import_file(lambda files, path: files.read_survey(path), lambda points: RecordSurvey(points=points))

    def action_field_strength(self) -> None:
        def answer(values: Values) -> list[Text]:
            return [verbatim(f"{surveys.field_strength_dbuv_m(*map(spelling.number, values.values())):.1f} dBµV/m")]

        fields = [
            Field("reading", Text("Reading (dBµV)", "測定値 (dBµV)")),
            Field("factor", Text("Antenna factor (dB/m)", "アンテナ係数 (dB/m)")),
            Field("loss", Text("Cable loss (dB)", "ケーブル損失 (dB)"), "0"),
        ]
        self.inform(Text("Field strength before antennas are laid", "アンテナ敷設前の電界強度"), fields, answer)
