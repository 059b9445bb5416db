"""A period's figures as text."""

from collections.abc import Iterator

from rich.text import Text as Styled

from triage.causes import CAUSES
from triage.committee.figures import YARDSTICKS, Figure, Loss, Review
from triage.text import Text
from tui.parts.shell import Shell
from tui.parts.styles import DIM, HEAD, WARN, bar, cells, fit

SHOWN_REPEATS = 5


def summary(app: Shell, review: Review) -> Iterator[Styled | str]:
    t, period, widths = app.t, review.period, [32, -20, -20]
    yield cells(["", t(Text("This period", "今期")), t(Text("The one before", "前期"))], widths, HEAD)
    yield from (cells([_shown(app, each) for each in headline], widths) for headline in review.headlines())
    if not period.has_data:
        return
    names = {str(cause): t(advice.name) for cause, advice in CAUSES.items()}
    for title, attribute, name in (
        (Text("Unmonitored minutes by cause", "原因別の未監視時間(分)"), "cause", names.__getitem__),
        (Text("Unmonitored minutes by ward", "病棟別の未監視時間(分)"), "ward", app.ward_name),
    ):
        yield from ("", cells([t(title), t(Text("Before", "前期"))], [34, -7], HEAD))
        minutes, before = period.minutes_by(attribute), review.previous.minutes_by(attribute)
        for key, value in minutes.items():
            row = cells(
                [name(key), f"{value:,.0f}", f"{before.get(key, 0):,.0f}" if review.previous.has_data else "-"],
                [26, -7, -7],
            )
            yield row.append(" " + bar(value / (max(minutes.values()) or 1), 30), "#8ec7ff")
    yield from (
        "",
        cells([t(Text("Longest unwatched", "最も長い未監視")), "", t(Text("Minutes", "分"))], [22, 11, -7], HEAD),
    )
    for spell in period.longest[:SHOWN_REPEATS]:
        values = [f"{spell.ward} {spell.place}", app.clock(spell.since), f"{spell.minutes:,.0f}", names[spell.cause]]
        yield cells(values, [22, 11, -7])
    yield from _repeats(app, Text("Repeat rooms", "繰り返す病室"), period.rooms)
    yield from _repeats(app, Text("Repeat transmitters", "繰り返す送信機"), period.channels)
    widths = [16, *[-11] * len(YARDSTICKS)]
    yield from ("", cells(["ISA-18.2", *(t(label) for label, _ in YARDSTICKS)], widths, HEAD))
    yield cells([t(Text("Yardstick", "目安")), *(limit for _, limit in YARDSTICKS)], widths, DIM)
    for load in period.loads:
        figures = (
            (" " + fit(f"! {value}" if missed else value, -11), WARN if missed else "")
            for value, missed in load.cells()
        )
        yield Styled.assemble(fit(app.ward_name(load.ward), 16), *figures)


def _shown(app: Shell, figure: Figure) -> str:
    return app.t(figure) if isinstance(figure, Text) else figure if isinstance(figure, str) else f"{figure:,}"


def _repeats(app: Shell, title: Text, losses: list[Loss]) -> Iterator[Styled | str]:
    columns = (title, Text("Incidents", "件数"), Text("Minutes", "分"), Text("Mostly", "主な原因"))
    yield from ("", cells([*map(app.t, columns)], [22, -9, -7], HEAD))
    for loss in losses[:SHOWN_REPEATS]:
        values = [f"{loss.ward} {loss.place}", loss.incidents, f"{loss.minutes:.0f}", app.t(CAUSES[loss.cause].name)]
        yield cells(values, [22, -9, -7])
