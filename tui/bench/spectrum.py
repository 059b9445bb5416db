"""A live spectrum of the six bands."""

from collections.abc import Iterator

from rich.text import Text as Styled
from textual.app import ComposeResult
from textual.containers import VerticalScroll

from broker.payloads import Sweep
from triage.radio.channels import BANDS, band
from triage.text import Text
from tui.parts.chrome import Painted
from tui.parts.shell import View
from tui.parts.styles import BAD, DIM, GOOD, HEAD, WARN, fit, line, lines

SPAN_DB = 70
STALE_S = 120


class SpectrumView(View):
    TITLE = Text("Spectrum", "スペアナ")
    RELOAD_BEATS = 4

    def compose(self) -> ComposeResult:
        self._page = Painted(classes="table")
        yield VerticalScroll(self._page, classes="page")

    async def load(self) -> None:
        sweeps = [(w, await self.app.session.query(Sweep, "spectrum", {"ward": w})) for w in self.app.wards()[:8]]
        self._page.paint(lines(part for ward, sweep in sweeps for part in self._ward(ward, sweep)))

    def _ward(self, ward: str, sweep: Sweep) -> Iterator[Styled]:
        app, name = self.app, self.app.ward_name(ward)
        if sweep.at is None:
            yield line(app.t(Text("{w}: its receivers report no levels", "{w}: レベル情報がありません"), w=name), DIM)
            return
        title = Text("{w}: {i}, at {t}. Uncalibrated dBµV.", "{w}: {i}、{t} 時点(dBµV、未校正)")
        stale = app.session.now - sweep.at > STALE_S
        words = app.t(title, w=name, i=sweep.instrument.partition(" ")[2], t=app.clock(sweep.at, "%m-%d %H:%M:%S"))
        yield line(words + (app.t(Text(" OUT OF DATE", " 更新停止")) if stale else ""), BAD if stale else HEAD)
        base = min([*sweep.floors.values(), *sweep.levels.values()], default=0) - 5
        height, width = max(2, min(6, (self.app.size.height - 4) // 6 - 1)), max(20, self.app.size.width - 4)
        for number in BANDS:
            yield self._caption(ward, sweep, number)
            yield from self._bars(sweep, number, base, width, height)

    def _caption(self, ward: str, sweep: Sweep, number: int) -> Styled:
        floor, limits = sweep.floors.get(number), self.app.session.site.triage
        words = self.app.t(Text("Band {b} {f:.2f} MHz, floor {n}", "バンド{b} {f:.2f} MHz ノイズ {n}"),
                           b=number, f=BANDS[number][0] / 1e6, n="-" if floor is None else round(floor))  # fmt: skip
        caption = Styled(fit(words, 30), "bold")
        ours = [bed.channel for bed in self.app.session.beds.get(ward, ()) if bed.channel in sweep.levels]
        if floor is not None:
            # The weakest come first, in case the line is cut short.
            for cn, channel in sorted((sweep.levels[c] - floor, c) for c in ours if c and band(c) == number):
                mark, style = (
                    ("!!", BAD) if cn < limits.limit_cn_db else ("!", WARN) if cn < limits.target_cn_db else ("", GOOD)
                )
                if caption.cell_len + 11 <= self.app.size.width - 3:
                    caption.append(f" {channel}:{round(cn):+d}{mark}", style)
        return caption

    def _bars(self, sweep: Sweep, number: int, base: float, width: int, height: int) -> Iterator[Styled]:
        floor, count = sweep.floors.get(number), BANDS[number][1]
        columns: list[tuple[float, str]] = [(base if floor is None else floor, "#586273")] * width
        for channel, level in sweep.levels.items():
            index = (channel % 1_000 - 1) * width // count
            if band(channel) == number and index < width and level > columns[index][0]:
                columns[index] = (level, GOOD if floor is None or level - floor > 8 else "#586273")
        for row in reversed(range(height)):
            eighths = ((round((level - base) / SPAN_DB * height * 8) - 8 * row, style) for level, style in columns)
            yield Styled.assemble(*((" ▁▂▃▄▅▆▇█"[max(0, min(8, part))], style) for part, style in eighths))
