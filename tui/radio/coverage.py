"""The dead-zone map, from surveys and live levels, and the committee's checklist."""

from collections.abc import Iterator
from pathlib import Path
from typing import ClassVar, Literal

from rich.text import Text as Styled
from textual import work
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import VerticalScroll

from triage import spelling
from triage.commands import ConfirmDuty, RecordSurvey
from triage.committee.coverage import CONDITIONS, LEGEND, Condition, Coverage, WardCover
from triage.radio.duties import DUTIES
from triage.radio.surveys.points import cn_or_mark, field_strength_dbuv_m
from triage.radio.surveys.standing import Round, courses
from triage.text import Text, verbatim
from tui.parts.chrome import Painted
from tui.parts.dialogs import Choice, Field, Notice, Values, command_form
from tui.parts.files import Files
from tui.parts.shell import ENGINEER, Key, bindings
from tui.parts.styles import DIM, GOOD, HEAD, WARN, fit, line, lines
from tui.radio.base import IMPORT, NO_YES, RegisterView

TILE = 17
_STYLES: dict[Condition, str] = {
    "poor": "bold #ffffff on #8c2f39",
    "too_strong": "bold #ffffff on #8c2f39",
    "reported": "bold #000000 on #e0b000",
    "good": "#c8f5d3 on #12351f",
    "excellent": "#c8f5d3 on #1f6137",
    "unknown": "#9aa4b2 on #1f2630",
}
_READINGS = {
    "repeat": Text("a reading", "通常の測定"),
    "remedy": Text("the first after a remedy", "対策後の最初の測定"),
    "correction": Text("a correction of that day's", "その日の測定値の訂正"),
}
_FORMS = {
    "aij": Text("AIJ record sheet", "点検記録表(建築ガイドライン)"),
    "guide": Text("The guide's 付表3-1", "付表3-1(実践ガイド)"),
}


class CoverageView(RegisterView):
    TITLE = Text("Map", "調査")
    RELOAD_BEATS = 240
    KEYS: ClassVar[list[Key]] = [
        Key("n", "add_point", Text("Add a point", "測定値を追加"), ENGINEER),
        Key("t", "trends", Text("Trends", "推移")),
        Key("c", "vouch", Text("Checklist", "点検項目を記録"), ("engineer", "committee")),
        Key("i", "import", IMPORT, ENGINEER),
        Key("x", "export", Text("Sheets", "記録用紙")),
        Key("f", "field_strength", Text("Field strength", "電界強度換算")),
    ]
    BINDINGS: ClassVar[list[BindingType]] = bindings(KEYS)

    def compose(self) -> ComposeResult:
        self._page = Painted()
        yield VerticalScroll(self._page, classes="page")

    def on_resize(self) -> None:
        self.reload(quietly=True)

    async def load(self) -> None:
        await super().load()
        coverage, t = await self.app.session.query(Coverage, "coverage"), self.app.t
        parts = [line(t(LEGEND), DIM)]
        wards = sorted(coverage.wards, key=lambda ward: ward.ward != self.app.ward)
        parts += [part for ward in wards for part in self._ward(ward)]
        parts += [line(""), line(t(Text("The committee's checklist", "委員会の点検項目")), HEAD)]
        for item in coverage.checklist:
            title = line(f"{fit(t(item.status), 6)} {t(item.title)}: ", GOOD if item.met else WARN)
            parts.append(Styled.assemble(title, line(t(item.detail))))
        self._page.paint(lines(parts))

    def _ward(self, ward: WardCover) -> Iterator[Styled]:
        t, across = self.app.t, max(1, (self.app.size.width - 3) // (TILE + 1))
        heading = line(f"{self.app.ward_name(ward.ward)}  {ward.surveyed_on or ''}  ", HEAD)
        yield Styled.assemble(heading, line(t(ward.extent), DIM if ward.surveyed_in_full else WARN))
        for first in range(0, len(ward.rooms), across):
            top, bottom = Styled(), Styled()
            for room in ward.rooms[first : first + across]:
                (mark, name), style = CONDITIONS[room.condition], _STYLES[room.condition]
                falling = t(Text("↓ falling", "↓ 低下")) if room.declining else ""
                top.append(fit(f" {room.room} {mark} {t(name)}", TILE), style).append(" ")
                bottom.append(fit(f" {room.figures} {falling}", TILE), style).append(" ")
            yield from (top, bottom, line(""))
        yield from (line(f"! {t(warning)}", WARN) for warning in ward.warnings)

    def _date_field(self, label: Text) -> Field:
        return Field("date", label, self.app.clock(self.app.session.now, "%Y-%m-%d"))

    def action_add_point(self) -> None:
        def build(values: Values) -> RecordSurvey:
            corrects = values["reading"] == "correction"
            cn_db, mark = cn_or_mark(values["cn"])
            point = {
                **values,
                "date": spelling.day(values["date"]),
                "level_dbuv": spelling.number(values["level_dbuv"]) if values["level_dbuv"] else None,
                "floors_dbuv": [spelling.number(values["noise"])] if values["noise"] else [],
                "stated_cn_db": cn_db,
                "mark": mark,
                "after_remedy": values["reading"] == "remedy",
                "details": {"surveyor": self.app.session.user},
            }
            return RecordSurvey.model_validate({"points": [point], "repeats": not corrects, "corrects": corrects})

        fields = [
            self.ward_field(),
            Field("reading", Text("This is", "種類"), "repeat", _READINGS),
            Field("splitter", Text("Behind a splitter", "2分配器"), "no", NO_YES),
            self._date_field(Text("Date", "調査日")),
            Field("room", Text("Room or place", "病室・場所"), first=True),
            Field("point", Text("Point", "測定点"), "1"),
            Field("level_dbuv", Text("Level (dBµV)", "受信レベル (dBµV)")),
            Field("noise", Text("Highest floor (dBµV)", "最大のノイズ (dBµV)")),
            Field("cn", Text("Or C/N, or ○ △ ×", "または C/N か ○ △ ×")),
        ]
        command_form(self, Text("A survey point", "電波調査の測定値"), fields, build)

    def action_trends(self) -> None:
        parts = []
        for ward in self.app.wards():
            parts.append(line(self.app.ward_name(ward), HEAD))
            for rounds in sorted(courses(self.register.surveys, ward), key=lambda own: own[0][0].room):
                place = f"{rounds[0][0].room} {rounds[0][0].point}"
                parts.append(line(f"{fit(place, 10)} {' → '.join(map(_round, rounds[-8:]))}"))
        heading = Text("C/N at each point, since its last remedy", "測定点ごとのC/Nの推移(直近の対策以降)")
        self.app.push_screen(Notice(heading, lines(parts)))

    @work
    async def action_vouch(self) -> None:
        duties = {str(duty): title for duty, (title, _) in DUTIES.items()}
        chosen = await self.app.push_screen_wait(
            Choice(Text("Confirm in your name", "あなたの名前で記録します"), duties)
        )

        def build(values: Values) -> ConfirmDuty:
            return ConfirmDuty.model_validate(values | {"duty": chosen, "on": spelling.day(values["date"])})

        for duty, (title, question) in DUTIES.items():
            if duty == chosen:
                fields = [self._date_field(Text("Date", "実施日")), Field("text", question, first=duty != "hearing")]
                command_form(self, title, [self.ward_field()] * (duty == "hearing") + fields, build)

    def action_import(self) -> None:
        self.import_file(lambda files, path: files.read_survey(path), lambda points, _: RecordSurvey(points=points))

    def action_export(self) -> None:
        site, register, language = self.app.session.site, self.register, self.app.language

        def write(files: Files, path: Path, values: Values) -> None:
            ward, filled = site.ward[values["ward"]], values["filled"] == "yes"
            form: Literal["aij", "guide"] = "aij" if values["form"] == "aij" else "guide"
            files.write_survey_sheet(site, ward, register, form, path, language, filled=filled)

        contents = {
            "no": Text("blank, for the next survey", "白紙(次回の調査用)"),
            "yes": Text("filled in", "記入済み"),
        }
        fields = [
            self.ward_field(),
            Field("form", Text("Form", "様式"), "aij", _FORMS),
            Field("filled", Text("Contents", "内容"), "no", contents),
        ]
        heading = Text("A survey sheet, as .xlsx, or .html to print", "記録用紙(.xlsx、印刷は .html)")
        self.export_file(heading, "survey.xlsx", write, fields)

    def action_field_strength(self) -> None:
        def answer(values: Values) -> list[Text]:
            return [verbatim(f"{field_strength_dbuv_m(*map(spelling.number, values.values())):.1f} dBµV/m")]

        fields = [
            Field("reading", Text("Reading (dBµV)", "測定値 (dBµV)")),
            Field("factor", Text("Antenna factor (dB/m)", "アンテナ係数 (dB/m)")),
            Field("loss", Text("Cable loss (dB)", "ケーブル損失 (dB)"), "0"),
        ]
        self.inform(Text("Field strength before antennas are laid", "アンテナ敷設前の電界強度"), fields, answer)


def _round(readings: Round) -> str:
    figures = dict.fromkeys(
        p.mark or "" if p.cn_db is None else f"{p.cn_db:g}" for p in sorted(readings, key=lambda p: p.quality)
    )
    first, *others = figures
    return f"{readings[0].day:%Y-%m} {first}" + (f"–{others[-1]}" if others else "")
