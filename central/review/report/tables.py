"""The report's tables, which the page and the workbook share."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from central.paper.sheets import Value
from central.review.report.contents import Contents
from triage.causes import CAUSES, KINDS
from triage.committee.coverage import CONDITIONS
from triage.committee.figures import NO_DATA, NONE, YARDSTICKS, Loss
from triage.log_formats import COUNTS
from triage.problems import telling
from triage.problems.records import Problem
from triage.text import Text, joined, room_name, verbatim
from triage.times import DAY_S, duration

WARD, PLACE, CAUSE = Text("Ward", "病棟"), Text("Where", "場所"), Text("Cause", "原因")
MINUTES, INCIDENTS, ALARMS = Text("Minutes", "未監視(分)"), Text("Incidents", "トラブル"), Text("Alarms", "アラーム")
NOW, BEFORE = Text("This period", "今期"), Text("The one before", "前期")
PROBLEM, OWNER, DUE, STATE = Text("Problem", "課題"), Text("Owner", "担当"), Text("Due", "期限"), Text("State", "状態")
_UNSET, _SPACE = Text("to decide", "未定"), verbatim(" ")


@dataclass
class Table:
    title: Text
    header: list[Value]
    rows: list[list[Value]]
    note: Text | None = None
    flagged: set[tuple[int, int]] = field(default_factory=set)  # each by row and column


def tables(report: Contents) -> dict[str, Table]:
    """Those that have any row, in the workbook's order."""
    found = {"decisions": _decisions(report), "remedies": _remedies(report), "checklist": _checklist(report)}
    found |= dict(_figures(report)) if report.review.period.has_data else {}
    found |= dict(_records(report))
    return {name: table for name, table in found.items() if table.rows}


def problem_title(report: Contents, problem: Problem) -> Text:
    return verbatim(f"{report.ward(problem.ward)} ") + telling.title(problem)


def _decisions(report: Contents) -> Table:
    header: list[Value] = [PROBLEM, Text("Grounds", "根拠"), Text("Proposed", "対策案"), MINUTES, OWNER, DUE]
    table = Table(Text("What to fix first", "優先して対策すること"), header, [])
    for row, each in enumerate(report.undecided):
        again = verbatim(" [") + telling.state(each) + verbatim("]") if each.state != "open" else verbatim("")
        late = bool(each.due and each.due < report.today)
        due = verbatim(str(each.due)) + (Text(" overdue", " 超過") if late else verbatim("")) if each.due else _UNSET
        minutes = round(each.unmonitored_minutes) or NONE
        table.rows.append(
            [
                problem_title(report, each) + again,
                each.evidence[0],
                telling.remedy(each),
                minutes,
                each.owner or _UNSET,
                due,
            ]
        )
        table.flagged |= {(row, column) for column, amiss in ((4, not each.owner), (5, late or not each.due)) if amiss}
    for loss in report.other_losses:
        where = verbatim(report.ward(loss.ward)) + (_SPACE + room_name(loss.place) if loss.place else verbatim(""))
        grounds = Text(
            "Incidents: {n:,}, with {s:.0%} of the unmonitored time.", "トラブル{n:,}件、未監視時間の{s:.0%}。"
        )
        share, advice = loss.minutes / report.review.period.minutes, CAUSES[loss.cause]
        table.rows.append(
            [
                where + verbatim(": ") + advice.name,
                grounds(n=loss.incidents, s=share),
                advice.remedy,
                round(loss.minutes),
                NONE,
                NONE,
            ]
        )
    if report.undecided:
        table.note = Text(
            "A standing problem's minutes are since it first showed.",
            "継続している課題の未監視時間は、発生以降の累計です。",
        )
    return table


def _remedies(report: Contents) -> Table:
    header: list[Value] = [
        PROBLEM,
        Text("Remedy", "実施した対策"),
        Text("Result", "判定"),
        Text("Before and after", "前後の比較"),
    ]
    table = Table(Text("Remedies made, and their effect", "実施した対策と効果"), header, [])
    for row, each in enumerate(report.remedied):
        done = each.remedies[-1] if each.remedies else each.closed
        outcome = telling.OUTCOMES[each.watch.outcome] if each.watch else Text("not measured", "未測定")
        outcome += Text(", closed", "・完了") if each.state == "closed" else verbatim("")
        what = f"{report.day(done.at)} {done.text}" if done else NONE
        table.rows.append([problem_title(report, each), what, outcome, each.watch.figures[0] if each.watch else NONE])
        table.flagged |= {(row, 2)} if each.state in ("not_fixed", "reopened") else set()
    return table


def _checklist(report: Contents) -> Table:
    items = report.coverage.checklist
    header: list[Value] = [Text("Item", "項目"), STATE, Text("Details", "内容")]
    flagged = {(row, 1) for row, item in enumerate(items) if not item.met}
    return Table(
        Text("The committee's checklist", "委員会の点検項目"),
        header,
        [[i.title, i.status, i.detail] for i in items],
        None,
        flagged,
    )


def _per(amount: float, over: float, digits: int = 1) -> Value:
    return round(amount / over, digits) if over else NONE


def _figures(report: Contents) -> Iterator[tuple[str, Table]]:
    period, previous = report.review.period, report.review.previous

    def losses(title: Text, listed: list[Loss], cause: Text) -> Table:
        rows: list[list[Value]] = [
            [
                f"{report.ward(each.ward)} {each.place}".strip(),
                CAUSES[each.cause].name,
                each.incidents,
                round(each.minutes),
            ]
            for each in listed
        ]
        return Table(title, [PLACE, cause, INCIDENTS, MINUTES], rows)

    yield (
        "headlines",
        Table(
            Text("This period against the one before", "前期との比較"),
            [None, NOW, BEFORE],
            [list(each) for each in report.review.headlines()],
        ),
    )
    spells: list[list[Value]] = [
        [
            f"{report.ward(s.ward)} {s.place}",
            report.day(s.since, "%Y-%m-%d %H:%M"),
            KINDS[s.kind],
            CAUSES[s.cause].name,
            round(s.minutes, 1),
        ]
        for s in period.longest
    ]
    yield (
        "longest",
        Table(
            Text("The longest unwatched spells", "長時間の未監視"),
            [PLACE, Text("From", "開始"), ALARMS, CAUSE, MINUTES],
            spells,
        ),
    )
    wards: list[list[Value]] = [
        [
            report.ward(w.ward) + " *" * w.estimated,
            round(w.bed_days, 1),
            w.alarms,
            _per(w.alarms, w.bed_days),
            round(w.minutes),
            _per(w.minutes, w.bed_days),
        ]
        for w in period.wards
    ]
    a_bed_day = Text("A bed-day", "1床1日あたり")
    estimate = Text(
        "* Beds with no admission on record count one day for each day on which they alarmed, so these rates run high.",
        "* 入床の記録がないベッドは、アラームのあった日を1日と数えています。率は高めに出ます。",
    )
    yield (
        "wards",
        Table(
            Text("By ward", "病棟別"),
            [WARD, Text("Bed-days", "のべ床日"), ALARMS, a_bed_day, MINUTES, a_bed_day],
            wards,
            estimate if any(w.estimated for w in period.wards) else None,
        ),
    )
    shifts: list[list[Value]] = [
        [
            s.name,
            s.alarms,
            _per(s.alarms, s.hours),
            round(s.minutes),
            _per(s.minutes, s.hours),
            NONE if s.acknowledge_s is None else duration(s.acknowledge_s),
        ]
        for s in period.shifts
    ]
    an_hour = Text("An hour", "1時間あたり")
    yield (
        "shifts",
        Table(
            Text("By shift", "勤務帯別"),
            [
                Text("Shift", "勤務帯"),
                ALARMS,
                an_hour,
                MINUTES,
                an_hour,
                Text("To acknowledge (median)", "応答まで(中央値)"),
            ],
            shifts,
        ),
    )
    now, before = period.minutes_by("cause"), previous.minutes_by("cause")
    names = {str(cause): advice.name for cause, advice in CAUSES.items()}
    causes: list[list[Value]] = [
        [names[cause], round(now.get(cause, 0)), round(before.get(cause, 0)) if previous.has_data else NO_DATA]
        for cause in now | before
        if now.get(cause) or before.get(cause)
    ]
    yield "causes", Table(Text("Unmonitored minutes by cause", "原因別の未監視時間(分)"), [CAUSE, NOW, BEFORE], causes)
    days: list[list[Value]] = [
        [report.day(period.since + number * DAY_S), round(minutes, 1) if known else NO_DATA]
        for number, (minutes, known) in enumerate(zip(period.days, period.recorded, strict=True))
    ]
    yield (
        "days",
        Table(Text("Unmonitored minutes by day", "日別の未監視時間(分)"), [Text("Day", "日付"), MINUTES], days),
    )
    yield "rooms", losses(Text("Repeat rooms", "繰り返す病室"), period.rooms, Text("Mostly", "主な原因"))
    yield "channels", losses(Text("Repeat transmitters", "繰り返す送信機"), period.channels, Text("Mostly", "主な原因"))
    yield "losses", losses(Text("By ward and cause", "病棟・原因別"), period.losses, CAUSE)
    yardsticks: list[Value] = [label + verbatim(f" ({limit})") for label, limit in YARDSTICKS]
    loads = Table(
        Text("Alarm load against ISA-18.2", "アラーム負荷とISA-18.2の目安"),
        [WARD, *yardsticks],
        [],
        Text("! marks a miss.", "! は目安の超過です。"),
    )
    for row, load in enumerate(period.loads):
        loads.rows.append([report.ward(load.ward), *("! " * missed + value for value, missed in load.cells())])
        loads.flagged |= {(row, column) for column, (_, missed) in enumerate(load.cells(), 1) if missed}
    yield "loads", loads
    header: list[Value] = [Text("The monitor's text (# is a figure)", "モニタの表示(# は数値)"), ALARMS]
    yield (
        "others",
        Table(
            Text("Alarms of no known kind", "分類できないアラーム"),
            header,
            [[text or NONE, count] for text, count in period.others],
            Text("They are not ranked above.", "上記の順位には含めません。"),
        ),
    )


def _records(report: Contents) -> Iterator[tuple[str, Table]]:
    problems: list[list[Value]] = [
        [
            each.id,
            problem_title(report, each),
            telling.state(each),
            report.day(each.first_at),
            report.day(each.last_at),
            round(each.unmonitored_minutes),
            each.owner,
            str(each.due or ""),
            joined(each.evidence, " "),
        ]
        for each in report.problems
    ]
    dates = (Text("First", "初回"), Text("Last", "最終"))
    yield (
        "problems",
        Table(
            Text("Standing problems", "継続している課題"),
            ["ID", PROBLEM, STATE, *dates, MINUTES, OWNER, DUE, Text("Grounds", "根拠")],
            problems,
        ),
    )
    rooms: list[list[Value]] = [
        [report.ward(ward.ward), room.room, CONDITIONS[room.condition][1], room.figures, "↓" * room.declining]
        for ward in report.coverage.wards
        if ward.has_figures
        for room in ward.rooms
    ]
    figures = Text("C/N in dB: survey / last 7 days", "C/N (dB): 調査 / 直近7日")
    yield (
        "map",
        Table(
            Text("Dead-zone map", "不感エリアマップ"),
            [WARD, PLACE, STATE, figures, Text("Declining", "低下傾向")],
            rooms,
        ),
    )
    findings: list[list[Value]] = [
        [report.ward(ward.ward), each.found, each.remedy, each.source]
        for ward in report.coverage.wards
        for each in ward.plant.findings
    ]
    header: list[Value] = [WARD, Text("Finding", "指摘"), Text("Proposed", "対策案"), Text("Source", "出典")]
    yield "plant", Table(Text("Antenna plant", "アンテナ設備の指摘事項"), header, findings)
    logs: list[list[Value]] = [
        [f"{each.name} ({each.profile})", *(each.counts[name] for name in COUNTS)] for each in report.accounts
    ]
    yield (
        "imports",
        Table(
            Text("Logs imported for this period", "この期間に取り込んだログ"),
            [Text("File", "ファイル"), *COUNTS.values()],
            logs,
        ),
    )
    unknown: list[list[Value]] = [
        [each.name, text, rows] for each in report.accounts for text, rows in each.unknown.items()
    ]
    header = [Text("File", "ファイル"), Text("Text", "表示"), Text("Rows", "行数")]
    yield "unmapped", Table(Text("Texts with no mapping", "未分類の表示"), header, unknown)
