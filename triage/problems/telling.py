"""A problem in words."""

from itertools import groupby

from triage.causes import CAUSES
from triage.problems.records import Outcome, Problem, State
from triage.records import Outline
from triage.text import Text, joined, listed, room_name, verbatim

OUTCOMES: dict[Outcome, Text] = {
    "fixed": Text("fixed", "改善"),
    "not_fixed": Text("not fixed", "未改善"),
    "too_early": Text("too early", "観察中"),
}
STATES: dict[State, Text] = {
    **{outcome: words for outcome, words in OUTCOMES.items()},  # noqa: C416
    "open": Text("open", "未対応"),
    "closed": Text("closed", "完了"),
    "reopened": Text("reopened", "再発"),
}
_WEEKDAYS = [
    Text(*names) for names in zip(("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"), "月火水木金土日", strict=True)
]
_FOR_THE_NURSE = Text(
    "Keep the lead straight and the transmitter clear of the body; try another transmitter",
    "リード線を伸ばし送信機を体の下から出す。別の送信機も試す",
)
_INTO_THE_ROOMS = Text(
    "Fit antennas in the rooms, or move them in from the corridor", "アンテナを各病室内に設置する(廊下から移す)"
)
_AT_ITS_CENTRE = Text(
    "Fit an antenna at the room's centre, or move it in from the corridor",
    "病室の中央にアンテナを設置する(廊下から移す)",
)


def state(problem: Problem) -> Text:
    return Text("over", "終息") if problem.state == "open" and not problem.ongoing else STATES[problem.state]


def place(outline: Outline) -> Text:
    match outline.scope:
        case "stay":
            return Text("The patient in {b}", "{b} の患者")(b=listed(outline.beds or outline.channels))
        case "room" if outline.beds:
            return Text("Bed {b}", "ベッド {b}")(b=listed(outline.beds))
        case "room":
            return room_name(listed(outline.rooms))
        case "channel":
            return Text("Channel {c}", "チャネル {c}")(c=listed(outline.channels))
        case "band3":
            return Text("Band 3", "バンド3")
        case "branch" if isinstance(outline, Problem) and outline.part:
            return outline.part.capitalised
        case "branch":
            rooms = listed(outline.rooms) if len(outline.rooms) < 3 else f"{outline.rooms[0]}…{outline.rooms[-1]}"
            return Text("The branch of {r}", "{r} の系統")(r=rooms)
    return Text("The ward", "病棟全体")


def times(outline: Outline) -> Text:
    """Such as `Mon–Fri, 08:00–17:00`."""
    days = [
        Text("{a}–{b}", "{a}〜{b}")(a=_WEEKDAYS[first], b=_WEEKDAYS[last]) if last > first else _WEEKDAYS[first]
        for first, last in _runs(outline.weekdays)
    ]
    hours = _runs(outline.hours)
    if len(hours) > 1 and (hours[0][0], hours[-1][1]) == (0, 23):
        hours = [*hours[1:-1], (hours[-1][0], hours[0][1])]
    return joined([*days, *(verbatim(f"{first:02}:00–{last + 1:02}:00") for first, last in hours)])


def _runs(numbers: list[int]) -> list[tuple[int, int]]:
    runs = ([number for _, number in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]))
    return [(run[0], run[-1]) for run in runs]


def when(outline: Outline) -> Text:
    """A clause, or nothing."""
    return Text(", in {t}", "({t})")(t=times(outline)) if outline.hours or outline.weekdays else verbatim("")


def cause(outline: Outline) -> Text:
    name = CAUSES[outline.likeliest].name
    return name if outline.cause != "undetermined" else Text("{c}?", "{c}(疑い)")(c=name)


def title(outline: Outline) -> Text:
    return Text("{p}{w}: {c}", "{p}{w}: {c}")(p=place(outline), w=when(outline), c=cause(outline))


def remedy(outline: Outline) -> Text:
    if outline.scope == "stay" and outline.likeliest != "electrode":
        return _FOR_THE_NURSE
    if outline.likeliest == "weak_coverage":
        return _AT_ITS_CENTRE if outline.scope == "room" else _INTO_THE_ROOMS
    return CAUSES[outline.likeliest].remedy
