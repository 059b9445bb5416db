"""The report as a page for A4, or as a workbook."""

import math
from pathlib import Path

from rich.cells import cell_len

from central.paper.sheets import Cell, Sheet, cells, heads, page, shown
from central.review.report import floor_plan
from central.review.report.contents import FIRST, Contents
from central.review.report.summary import sentences
from central.review.report.tables import Table, problem_title, tables
from triage.committee.coverage import CONDITIONS, LEGEND
from triage.problems import telling
from triage.text import Language, Text, located

SHOWN_REMEDIES = 3  # on the first page
WORDS = {
    "title": Text("Medical telemetry report", "医用テレメータ 電波管理報告書"),
    "period": Text("Period", "対象期間"),
    "issued": Text("Issued", "作成日"),
    "author": Text("Author", "作成者"),
    "summary": Text("Summary", "概要"),
    "first": Text("What to fix first", "優先して対策すること"),
    "nothing": Text("No standing problem or loss is on record.", "対策が必要な電波切れや課題の記録はありません。"),
    "more": Text("And {n} more, under Standing problems.", "ほか{n}件は「継続している課題」にあります。"),
    "as_at": Text("Problems, the map and the checklist are as at {d}.", "課題・マップ・点検項目は {d} 時点です。"),
    "owner": Text("Owner", "担当"),
    "due": Text("due", "期限"),
    "chart": Text("Alarms by day and hour", "日・時刻別のアラーム"),
    "no_data": Text("Grey days have no data.", "灰色の日は記録なし。"),
    "legend": LEGEND,
    "method": Text(
        "Unmonitored minutes run from the start to the end of each signal loss or electrode-off that raised an alarm, "
        "once for each bed, and leave out registered absences. A silent monitor counts once. Causes are triage's "
        "unless an engineer confirmed one. Only technical alarms are counted. "
        "Wardwave is not a certified medical device.",
        "未監視時間は、アラームになった電波切れと電極外れの開始から終了までをベッドごとに重複なく合計したもので、"
        "一時退床中は除きます。モニタの通信断は1台分として数えます。原因は技士が確定したもの以外は自動判定です。"
        "対象はテクニカルアラームのみです。本システムは認証された医療機器ではありません。",
    ),
}


def _dates(report: Contents) -> str:
    period = report.review.period
    whole_days = (report.day(period.since, "%H%M"), report.day(period.until, "%H%M")) == ("0000", "2359")
    return " – ".join(
        report.day(at, "%Y-%m-%d" if whole_days else "%Y-%m-%d %H:%M") for at in (period.since, period.until)
    )


def _axis_top(figures: list[float]) -> int:
    """A round figure at or above the worst."""
    unit = 10 ** math.floor(math.log10(worst := max([*figures, 1])))
    return int(math.ceil(worst / unit) * unit)


def as_html(report: Contents, language: Language, folder: Path) -> str:
    """`folder` is the site file's, where its floor plans are."""
    plans, plan_faults = floor_plan.load_all(report.site, folder)
    return page(
        "central.review.report",
        "report.html",
        language,
        report=report,
        words=WORDS,
        dates=_dates(report),
        summary=list(sentences(report)),
        tables=tables(report),
        most={"decisions": FIRST, "remedies": SHOWN_REMEDIES},
        days_top=_axis_top(report.review.period.days),
        telling=telling,
        problem_title=problem_title,
        conditions=CONDITIONS,
        plans=plans,
        plan_faults=plan_faults,
    )


def as_sheets(report: Contents, language: Language) -> list[Sheet]:
    facts = {"period": _dates(report), "issued": report.day(report.issued_at), "author": report.author}
    said = [*sentences(report), WORDS["as_at"](d=report.day(report.as_at)), WORDS["method"]]
    rows = [
        *(heads(WORDS[name]) + cells(value) for name, value in facts.items()),
        [],
        *([Cell(each, 2)] for each in said),
    ]
    first = Sheet(WORDS["summary"], located(report.site.site.name, WORDS["title"]), [14, 110], rows, roomy=True)
    return [first, *(_sheet(table, language) for table in tables(report).values())]


def _sheet(table: Table, language: Language) -> Sheet:
    columns = zip(table.header, *table.rows, strict=True)
    widths = [min(60, 3 + max(cell_len(shown(value, language)) for value in column)) for column in columns]
    rows = [heads(*table.header), *(cells(*row) for row in table.rows)]
    return Sheet(table.title, table.title, widths, rows, [table.note] if table.note else [])
