"""The record items of the AIJ guideline's sheet, and the practical guide's 付表3-1. Both read back in."""

from datetime import date
from itertools import groupby
from typing import Literal

from central.paper.sheets import Cell, Sheet, Value, cells, heads
from triage.radio.register import Register
from triage.radio.surveys.dead_spots import unanswered
from triage.radio.surveys.points import DETAILS, GRADES, MARKED, Point
from triage.radio.surveys.standing import ROUND_DAYS, too_strong_words
from triage.site import Site, Ward
from triage.text import InputError, Text, verbatim

Form = Literal["aij", "guide"]
SPARE_ROWS, DAYS = 3, 7
_WARD, _POINT, _VERDICT = Text("Ward", "病棟名"), Text("Point", "送信点"), Text("Verdict", "判定")
_CONNECTIONS = {False: Text("no splitter", "分配無し"), True: Text("two-way splitter", "2分配の場合")}
_OK = {True: verbatim("OK"), False: verbatim("NG")}
_AIJ_NOTES = (
    Text(
        "Level: at most 70 dBµV, or 66 behind a splitter. C/N: poor under 30 dB, good under 40, excellent from 40.",
        "受信電圧は70 dBµV以下(2分配では66以下)。CN比は30 dB未満が不良、40 dB未満が良好、40 dB以上が優良。",
    ),
    Text(
        "Attach the antenna routes, a plan of the area and points, how the analyser was connected, and photographs.",
        "添付: アンテナ敷設経路図、受信エリアと送信点の平面図、スペアナの接続図、送信機とスペアナの設置写真。",
    ),
    Text("The record items are those of AIJES-E0005-2021, 6.3.3.", "記録項目は AIJES-E0005-2021 6.3.3 によります。"),
)
_GUIDE_NOTES = (
    Text(
        "Write C/N in dB, or ○ (a clean waveform), △ (it drops out at times) or × (no reception). Date each column.",
        "C/N (dB)、または ○(波形良好)△(時々切れる)×(受信不可)を記入。列ごとに調査日(年月日)を記入。",
    ),
    Text(
        "Repeat a doubtful place for about a week, at different hours. After 付表3-1 of the EMCC practical guide.",
        "不感の疑いがある場所は、時間帯を変えて1週間ほど繰り返します。実践ガイド 付表3-1 に準じた様式です。",
    ),
)


def blank(site: Site, ward: Ward, register: Register, form: Form) -> list[Sheet]:
    """It lists every room, the fixed points of earlier surveys, and the dead spots that staff have reported."""
    places = {(point.room, point.point) for point in register.surveys if point.ward == ward.id}
    rooms = [room.id for room in ward.rooms]
    rooms += [spot.room for spot in unanswered(register.dead_spots, register.surveys, ward.id)]
    rooms = list(dict.fromkeys([*rooms, *sorted(room for room, _ in places)]))
    listed = [
        place
        for number, room in enumerate(rooms, 1)
        for place in sorted(each for each in places if each[0] == room) or [(room, str(number))]
    ] + [("", "")] * SPARE_ROWS
    if form == "guide":
        return [_guide(ward, [None] * DAYS, [cells(*place, *[None] * DAYS) for place in listed])]
    choose = [Cell(choices=list(_OK.values())), Cell(), Cell(choices=list(GRADES.values()))]
    return [_aij(site, ward, [], [[Cell(point), Cell(room, 2), Cell(span=2), *choose] for room, point in listed])]


def filled(site: Site, ward: Ward, register: Register, form: Form, day: date | None) -> list[Sheet]:
    """The survey of that day, or else the latest round. The guide's form has the latest seven days."""
    points = sorted((p for p in register.surveys if p.ward == ward.id and day in (None, p.date)), key=lambda p: p.day)
    if not points:
        nothing = Text("no survey of {w} is stored{on}", "{w} の電波調査{on}は保存されていません")
        raise InputError(nothing(w=ward.name, on=f" ({day})" if day else ""))
    if form == "guide":
        days = sorted({point.day for point in points})[-DAYS:]
        best_first = sorted((p for p in points if p.day in days), key=lambda point: point.quality, reverse=True)
        worst = {(point.room, point.point, point.day): _result(point) for point in best_first}
        places = sorted({key[:2] for key in worst})
        sheet = _guide(ward, days, [cells(*place, *(worst.get((*place, d)) for d in days)) for place in places])
        sheet.notes = [*(too_strong_words(p.room, p) for p in best_first if p.level_ok is False), *sheet.notes]
        return [sheet]
    latest = sorted((p for p in points if (points[-1].day - p.day).days <= ROUND_DAYS), key=_conditions)
    sheets = [list(alike) for _, alike in groupby(latest, _conditions)]
    return [_aij(site, ward, own, [_aij_row(point, own) for point in own]) for own in sheets]


def _conditions(point: Point) -> tuple[date, bool]:
    return point.day, point.splitter


def _result(point: Point) -> Value:
    if point.cn_db is None or point.mark is None or MARKED[point.mark] != "poor":
        return point.mark if point.cn_db is None else point.cn_db
    return f"{point.mark} {point.cn_db:g}"


def _floors_differ(points: list[Point]) -> bool:
    return len({tuple(point.floors_dbuv) for point in points}) > 1


def _aij_row(point: Point, sheet: list[Point]) -> list[Cell]:
    measured = cells(point.level_dbuv, point.noise_dbuv) if _floors_differ(sheet) else [Cell(point.level_dbuv, 2)]
    within = None if point.level_ok is None else _OK[point.level_ok]
    return [Cell(point.point), Cell(point.room, 2), *measured, *cells(within, _result(point), GRADES[point.grade])]


def _aij(site: Site, ward: Ward, points: list[Point], rows: list[list[Cell]]) -> Sheet:
    first, differ = next(iter(points), None), _floors_differ(points)
    floors = first.floors_dbuv if first and not differ else []
    details = {"facility": site.site.name} | {str(name): words for p in points for name, words in p.details.items()}
    items: list[tuple[Text, Value]] = [(Text("Date", "測定日"), str(first.day) if first else None), (_WARD, ward.name)]
    items += [(label, details.get(name)) for name, label in DETAILS.items()]
    head = [
        [cell for label, value in pair for cell in (Cell(label, 2, heading=True), Cell(value, 2))]
        for pair in zip(items[::2], items[1::2], strict=True)
    ]
    connection = Cell(_CONNECTIONS[first.splitter] if first else None, 2, choices=list(_CONNECTIONS.values()))
    level = Text("Level (dBµV)", "受信電圧の絶対値 (dBµV)")
    measured = heads(level, Text("Noise (dBµV)", "ノイズ (dBµV)")) if differ else [Cell(level, 2, heading=True)]
    head += [
        [],
        [Cell(Text("Noise floors", "ノイズフロア"), 2, heading=True), *heads(*(f"BAND{n}" for n in range(1, 7)))],
        [Cell("dBµV", 2, heading=True), *cells(*(floors if len(floors) == 6 else [None] * 6))],
        [
            Cell(Text("Noise floor used (the highest)", "CN比算出に用いるノイズフロア(最大値)"), 2, heading=True),
            Cell(max(floors, default=None), 2),
            Cell(Text("Analyser's connection", "スペアナ取付方法"), 2, heading=True),
            connection,
        ],
        [],
        [
            *heads(_POINT),
            Cell(Text("Room", "部屋名"), 2, heading=True),
            *measured,
            *heads(_VERDICT, Text("C/N (dB)", "CN比 (dB)"), _VERDICT),
        ],
    ]
    title = Text("Medical telemetry radio survey record", "医用テレメータ電波環境点検記録表")
    name = verbatim(str(first.day)) if first else Text("Record", "点検記録表")
    return Sheet(name, title, [11] * 7 + [16], head + rows, _AIJ_NOTES, roomy=True)


def _guide(ward: Ward, days: list[date] | list[None], rows: list[list[Cell]]) -> Sheet:
    numbered = (Text("Day {n}", "調査日{n}")(n=number + 1) for number in range(len(days)))
    head = [
        [*heads(_WARD), Cell(ward.name, 1 + len(days))],
        [],
        heads(Text("Place", "場所"), Text("Point", "測定点"), *numbered),
        [*heads(None, None), *cells(*(str(day) if day else None for day in days))],
    ]
    title = Text("Reception record: ○ △ × or C/N (dB)", "電波調査記録表: 受信状態(○ △ ×)または C/N (dB)")
    return Sheet(Text("Record", "記録表"), title, [14, 8, *[12] * len(days)], head + rows, _GUIDE_NOTES, roomy=True)
