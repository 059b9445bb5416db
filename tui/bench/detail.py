"""Everything known about one incident."""

from collections.abc import Iterator

from rich.text import Text as Styled
from textual import getters
from textual.app import ComposeResult
from textual.containers import Vertical
from textual_plotext import PlotextPlot

from broker.payloads import Detail
from triage.causes import CAUSES, KINDS
from triage.diagnosis import telling
from triage.diagnosis.chart import ANSWERS
from triage.diagnosis.checks import CHECKS
from triage.records import Incident
from triage.text import Text, joined, listed
from triage.times import duration
from tui.parts.chrome import Painted
from tui.parts.shell import Shell
from tui.parts.styles import DIM, GOOD, HEAD, WARN, cells, line, lines

_LEVEL, _NOISE, _TARGET, _LIMIT = (110, 220, 140), (154, 164, 178), (142, 199, 255), (255, 123, 114)
_COLUMNS = (
    Text("When / lost", "発生/未監視"),
    Text("Ward", "病棟"),
    Text("Where", "場所"),
    Text("State", "状態"),
    Text("Cause", "原因"),
)
WIDTHS = (11, 4, 13, 9)


def heading(app: Shell) -> Styled:
    return cells([app.t(column) for column in _COLUMNS], WIDTHS)


def row(app: Shell, incident: Incident) -> Styled:
    place = " ".join(map(str, [*incident.beds, *incident.channels]))
    if len(incident.beds) > 1:
        place = (
            listed(incident.rooms)
            if len(incident.rooms) == 1
            else app.t(Text("{n} beds", "{n}床"), n=len(incident.beds))
        )
    if incident.resolution:
        state, style = Text("closed", "完了"), DIM
    elif incident.call and incident.call.seen_at:
        state, style = Text("taken", "受付済"), WARN
    elif incident.call:
        state, style = Text("CALLED", "呼出"), f"bold {WARN}"
    else:
        state, style = (Text("ACTIVE", "発生中"), "bold") if incident.closed_at is None else (Text("over", "回復"), "")
    cause = app.t(CAUSES[incident.cause].name)
    if incident.cause == "undetermined" and incident.candidates:
        share = incident.probabilities.get(first := incident.candidates[0])
        cause = f"{telling.percent(share) if share else '?'} {app.t(CAUSES[first].name)}?"
    values = [
        app.clock(incident.opened_at),
        incident.ward,
        place or "-",
        app.t(state),
        cause,
    ]
    return cells(values, WIDTHS, style)


class IncidentDetail(Vertical):
    app = getters.app(Shell)

    def __init__(self, detail: Detail | None = None) -> None:
        super().__init__()
        self.detail = detail
        self._above, self._plot, self._below = Painted(), PlotextPlot(), Painted()

    def compose(self) -> ComposeResult:
        yield from (self._above, self._plot, self._below)

    def on_mount(self) -> None:
        self.show(self.detail)

    def show(self, detail: Detail | None) -> None:
        self.detail = detail
        self._plot.display = detail is not None and len(detail.incident.readings) > 1
        self._above.paint(lines(self._verdict(detail.incident) if detail else ()))
        self._below.paint(lines(self._record(detail) if detail else ()))
        if detail and self._plot.display:
            self._draw(detail.incident)

    def _verdict(self, incident: Incident) -> Iterator[Styled | str]:
        t = self.app.t
        end = incident.closed_at or self.app.session.now
        yield Styled.assemble(
            (t(telling.with_probability(incident, incident.cause)), "bold #ffffff"), (f"  {incident.id}", DIM)
        )
        yield t(
            Text("{w}, {at}, for {d}; reach: {r}", "{w}、{at}、継続 {d}、範囲: {r}"),
            w=self.app.ward_name(incident.ward),
            at=self.app.clock(incident.opened_at, "%Y-%m-%d %H:%M:%S"),
            d=duration(end - incident.opened_at),
            r=ANSWERS[incident.scope],
        )
        if incident.problem:
            yield line(t(Text("Known problem here: {p}", "既知の課題: {p}"), p=incident.problem), WARN)
        if incident.call:
            yield line(
                t(Text("{by} reports: {r}", "{by} からの報告: {r}"), by=incident.call.by, r=incident.call.report), WARN
            )
        if others := [telling.with_probability(incident, c) for c in incident.candidates[:4] if c != incident.cause]:
            label = (
                Text("Candidates: {c}", "候補: {c}")
                if incident.cause == "undetermined"
                else Text("If not: {c}", "次点: {c}")
            )
            yield t(label, c=joined(others))
        yield from (line(t(telling.risk(incident, cause)), f"bold {WARN}") for cause in incident.risks)
        if incident.next_check in CHECKS:
            yield line(t(Text("Next check: {q}", "次の点検: {q}"), q=CHECKS[incident.next_check or ""].question), WARN)
        if done := incident.resolution:
            yield line(t(Text("Closed by {by}: {r}", "{by} が完了: {r}"), by=done.by, r=done.remedy), GOOD)
        elif incident.cause != "undetermined":
            yield line(t(Text("Remedy: {r}", "対策: {r}"), r=CAUSES[incident.cause].remedy), GOOD)
        yield from (line(t(suspect), WARN) for suspect in incident.suspects)
        yield line(t(Text("Path through the flowchart", "フローチャートの経路")), HEAD)
        for number, step in enumerate(incident.path, 1):
            question, answer, figures = step.to(self.app.language)
            yield Styled.assemble(line(f"{number:2} {question} "), line(answer, "bold"), line(f"  {figures}", DIM))
        if incident.reasons:
            yield line(t(telling.reasons_heading(incident)), HEAD)
            yield from (line(f"   {t(telling.reason(reason))}") for reason in incident.reasons)
        if len(incident.readings) > 1:
            limits = self.app.session.site.triage
            yield Styled.assemble(
                (t(Text("dBµV, by seconds from opening  ", "dBµV(横軸は発生からの秒)  ")), HEAD),
                (t(Text("█ level ", "█ レベル ")), "rgb({},{},{})".format(*_LEVEL)),
                (t(Text(". noise ", ". ノイズ ")), "rgb({},{},{})".format(*_NOISE)),
                (f"- +{limits.limit_cn_db:g} dB ", "rgb({},{},{})".format(*_LIMIT)),
                (f"= +{limits.target_cn_db:g} dB", "rgb({},{},{})".format(*_TARGET)),
            )

    def _draw(self, incident: Incident) -> None:
        plot, limits = self._plot.plt, self.app.session.site.triage
        plot.clear_data()
        noise = [(r.at - incident.opened_at, r.noise_dbuv) for r in incident.readings if r.noise_dbuv is not None]
        level = [(r.at - incident.opened_at, r.level_dbuv) for r in incident.readings if r.level_dbuv is not None]
        series = (
            (noise, limits.target_cn_db, "=", _TARGET),
            (noise, limits.limit_cn_db, "-", _LIMIT),
            (noise, 0, ".", _NOISE),
            (level, 0, "hd", _LEVEL),
        )
        for points, above_db, marker, colour in series:
            if points:
                plot.plot([x for x, _ in points], [y + above_db for _, y in points], marker=marker, color=colour)
        values = [y + above_db for points, above_db, _, _ in series for _, y in points] or [0]
        low, high = int(min(values) // 10 * 10), int(max(values) // 10 * 10 + 10)
        plot.ylim(low, high)
        ticks = list(range(low, high + 1, 10 if high - low <= 50 else 20))
        plot.yticks([*ticks], [str(tick) for tick in ticks])
        seconds = list(range(-120, 361, 60))
        plot.xticks([*seconds], [str(second) for second in seconds])
        self._plot.refresh()

    def _record(self, detail: Detail) -> Iterator[Styled | str]:
        app, incident = self.app, detail.incident
        yield line(
            app.t(
                Text("Who failed: {c}", "影響したチャネル: {c}"),
                c=listed(incident.channels or incident.beds, 12) or "-",
            ),
            HEAD,
        )
        for alarm in detail.alarms[:12]:
            lasted = duration((alarm.ended_at or app.session.now) - alarm.started_at)
            values = [
                app.clock(alarm.started_at, "%H:%M:%S"),
                alarm.bed,
                alarm.channel,
                app.t(KINDS[alarm.kind]),
                lasted,
                alarm.text or "",
            ]
            yield cells(values, [8, 14, 4, 14, -8])
        if len(detail.alarms) > 12:
            yield line(app.t(Text("and {n} more alarms", "ほか{n}件"), n=len(detail.alarms) - 12), DIM)
        yield line(app.t(Text("Verdicts and notes", "判定の履歴とメモ")), HEAD)
        log = [(v.at, v.by or app.t(Text("triage", "自動判定")), app.t(CAUSES[v.cause].name)) for v in incident.history]
        log = [entry for index, entry in enumerate(log) if not index or entry[1:] != log[index - 1][1:]]
        for at, by, words in sorted(
            log + [(note.at, note.by, note.text) for note in incident.notes], key=lambda e: e[0]
        ):
            yield f"{app.clock(at, '%m-%d %H:%M:%S')} {by}: {words}"
        yield line(
            app.t(Text("Earlier in this room or on this channel (90 days)", "同じ病室・チャネルの過去の記録(90日)")),
            HEAD,
        )
        yield from (row(app, earlier) for earlier in detail.earlier)
        if not detail.earlier:
            yield line(app.t(Text("none", "なし")), DIM)
