"""The health of receivers and gateways, and the input that central rejected or could not map."""

from collections.abc import Iterator

from rich.text import Text as Styled
from textual.app import ComposeResult
from textual.containers import VerticalScroll

from broker.payloads import Health
from triage.text import Text
from tui.parts.chrome import Painted
from tui.parts.shell import View
from tui.parts.styles import BAD, DIM, GOOD, HEAD, WARN, cells, line, lines

_STATES = {
    "alive": (Text("alive", "正常"), GOOD),
    "silent": (Text("SILENT", "通信断"), BAD),
    "unheard": (Text("NOT YET HEARD", "未受信"), WARN),
    "unsupervised": (Text("not supervised", "監視対象外"), DIM),
}
_FAILED = Text(
    "TRIAGE FAILED in {part}: {n} times, last at {at} ({error})", "原因判定エラー({part}): {n}回、最終 {at} ({error})"
)
_STILL_ALARMING = Text(
    "Alarms are not affected, but their cause may read undetermined. See central's log.",
    "アラームは正常に動作しますが、原因が未確定になることがあります。ログを確認してください。",
)
_RECEIVER = (Text("Receiver", "受信機"), Text("Ward", "病棟"), Text("Last heard", "最終受信"), Text("State", "状態"))
_GATEWAY = (
    Text("Gateway", "ゲートウェイ"), Text("Heard", "最終受信"), Text("Events", "件数"), Text("Repeats", "重複"),
    Text("Refused", "拒否"), Text("Reused", "ID重用"), Text("Dropped", "破棄"), Text("Clock s", "時計差"),
)  # fmt: skip


class HealthView(View):
    TITLE = Text("Health", "稼働")

    def compose(self) -> ComposeResult:
        self._live, self._log = Painted(), Painted()
        yield VerticalScroll(self._live, self._log, classes="page")

    async def load(self) -> None:
        self._live.paint(lines(self._equipment(await self.app.session.query(Health, "health"))))
        self._log.paint(lines(self._input(await self.app.session.query(Health, "input_log"))))

    def _equipment(self, health: Health) -> Iterator[Styled | str]:
        app = self.app
        for failure in health.failures:
            yield line(
                app.t(_FAILED, part=failure.part, n=failure.count, error=failure.error, at=app.clock(failure.at)), BAD
            )
        yield from [app.t(_STILL_ALARMING), ""] if health.failures else ()
        yield cells([*map(app.t, _RECEIVER)], [18, 16, 15], HEAD)
        for receiver in health.receivers:
            state, style = _STATES[receiver.state]
            heard = app.clock(receiver.heard_at, "%m-%d %H:%M:%S")
            yield cells([receiver.id, app.ward_name(receiver.ward), heard, app.t(state)], [18, 16, 15], style)
        widths = [15, 8, -9, -7, -7, -7, -7, -8]
        yield from ("", cells([*map(app.t, _GATEWAY)], widths, HEAD))
        for g in health.gateways:
            counts = [g.events, g.duplicates, g.rejected, g.reused_ids, g.dropped, f"{g.clock_error_s:+.0f}"]
            flagged = g.rejected or g.reused_ids or g.dropped or g.clock_error_s
            yield cells(
                [f"! {g.id}" if flagged else g.id, app.clock(g.heard_at, "%H:%M:%S"), *counts],
                widths,
                WARN if flagged else "",
            )

    def _input(self, health: Health) -> Iterator[Styled | str]:
        app, none = self.app, line(self.app.t(Text("none", "なし")), DIM)
        title = Text(
            "Alarm texts with no kind, last 7 days (see [mapping] in the site file)",
            "分類できなかったアラーム(7日間。設定の [mapping] で追加)",
        )
        yield from ("", line(app.t(title), HEAD))
        yield from [cells([count, text], [-6]) for text, count in health.unmapped] or [none]
        yield from ("", line(app.t(Text("Rejected input, newest first", "拒否した入力(新しい順)")), HEAD))
        for r in health.rejections:
            yield Styled.assemble(
                line(f"{app.clock(r.at)} {r.gateway} {r.id or '-'}: {r.reason} "), line(r.excerpt, DIM)
            )
        if not health.rejections:
            yield none
