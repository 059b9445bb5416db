"""The committee's report: one HTML file that needs nothing else, and holds no patient reference."""

import math
from dataclasses import dataclass
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from sqlalchemy import Connection

from broker.coverage import CONDITIONS, LEGEND
from broker.payloads import Filter
from broker.review import YARDSTICKS, Loss, Period
from central.review import figures, floor_plan
from central.review.coverage import coverage
from central.review.problems import problems
from central.store import importing, register_tables
from triage.causes import CAUSES
from triage.log_formats import COUNTS
from triage.problems import telling
from triage.site import Site
from triage.text import Language, Text, printable
from triage.times import DAY_S, local

FIRST = 5
WORDS = {
    "title": Text("Medical telemetry report", "医用テレメータ 電波管理報告書"),
    "first": Text("What to fix first", "優先して対策すること"),
    "nothing": Text("No incidents were recorded in this period.", "この期間に記録されたトラブルはありません。"),
    "problems": Text("Standing problems", "継続している課題"),
    "no_problems": Text("None was found.", "見つかりませんでした。"),
    "owner": Text("Owner", "担当"),
    "due": Text("due", "期限"),
    "chart": Text("Alarms by day and hour", "日・時刻別のアラーム"),
    "figures": Text("This period against the one before", "前期との比較"),
    "now": Text("This period", "今期"),
    "before": Text("The one before", "前期"),
    "by_cause": Text("Unmonitored minutes by cause", "原因別の未監視時間(分)"),
    "by_ward": Text("Unmonitored minutes by ward", "病棟別の未監視時間(分)"),
    "by_day": Text("Unmonitored minutes by day", "日別の未監視時間(分)"),
    "by_both": Text("By ward and cause", "病棟・原因別"),
    "rooms": Text("Repeat rooms", "繰り返す病室"),
    "channels": Text("Repeat transmitters", "繰り返す送信機"),
    "ward": Text("Ward", "病棟"),
    "where": Text("Where", "場所"),
    "cause": Text("Cause", "原因"),
    "mostly": Text("Mostly", "主な原因"),
    "incidents": Text("Incidents", "件数"),
    "minutes": Text("Minutes", "分"),
    "load": Text(
        "Alarm load against ISA-18.2's yardsticks (! marks a miss)", "アラーム負荷とISA-18.2の目安(! は目安超過)"
    ),
    "yardstick": Text("Yardstick", "目安"),
    "checklist": Text("The committee's checklist", "委員会の点検項目"),
    "plant": Text("Antenna plant", "アンテナ設備の指摘事項"),
    "map": Text("Dead-zone map", "不感エリアマップ"),
    "legend": LEGEND,
    "others": Text(
        "Alarms of no known kind, which are not ranked above", "分類できないアラーム(上記の順位には含めません)"
    ),
    "text": Text("The monitor's text (# is a figure)", "モニタの表示(# は数値)"),
    "alarms": Text("Alarms", "件数"),
    "imports": Text("Logs imported for this period", "この期間に取り込んだログ"),
    "file": Text("File", "ファイル"),
    "unmapped": Text("Texts with no mapping, by rows", "未分類の表示(行数)"),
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
_FIX = Text(
    "{minutes:,.0f} unmonitored minutes ({share:.0%} of all); incidents: {n:,}",
    "未監視 {minutes:,.0f}分(全体の{share:.0%})、{n:,}件",
)
_STANDING = Text("{minutes:,.0f} unmonitored minutes since {since}", "{since} 以降の未監視 {minutes:,.0f}分")


@dataclass
class Bar:
    label: str
    now: float
    before: float


def _place(site: Site, loss: Loss) -> Text:
    ward = site.ward[loss.ward].name if loss.ward in site.ward else loss.ward
    return Text("{w}, room {r}", "{w} {r}号室")(w=ward, r=loss.place) if loss.place else Text(ward, ward)


def _days(period: Period, site: Site) -> dict[str, object]:
    # The axis ends on a round figure at or above the worst day.
    worst = max([*period.days, 1])
    unit = 10 ** math.floor(math.log10(worst))
    step = max(1, math.ceil(len(period.days) / 8))
    labels = {n: local(period.since + n * DAY_S, site.zone, "%m-%d") for n in range(0, len(period.days), step)}
    return {"minutes": period.days, "top": math.ceil(worst / unit) * unit, "labels": labels}


def render(
    connection: Connection, site: Site, wanted: Filter, now: float, language: Language, folder: Path = Path()
) -> str:
    register, (plans, plan_faults) = register_tables.load(connection, site), floor_plan.load_all(site, folder)
    review = figures.review(connection, site.id, wanted, now)
    period = review.period

    def t(text: Text) -> str:
        return printable(text.to(language))

    def day_of(at: float) -> str:
        return local(at, site.zone, "%Y-%m-%d")

    def bars(attribute: str, names: dict[str, str]) -> list[Bar]:
        minutes, before = period.minutes_by(attribute), review.previous.minutes_by(attribute)
        return [Bar(names.get(key, key), minutes.get(key, 0), before.get(key, 0)) for key in minutes | before]

    causes, wards = {str(c): t(advice.name) for c, advice in CAUSES.items()}, {w.id: w.name for w in site.wards}
    standing = problems(connection, site, period.until)
    shown = [each for each in standing.problems if each.is_active or each.last_at >= period.since or each.watch]
    pressing = [each for each in shown if each.needs_an_engineer]
    places = [loss for loss in period.places if loss.cause != "undetermined" or not pressing]
    fixes = [
        (
            f"{wards[each.ward]}, {t(telling.title(each))}",
            t(_STANDING(minutes=each.unmonitored_minutes, since=day_of(each.first_at))),
            f"{t(each.evidence[0])} {t(telling.remedy(each))}",
        )
        for each in pressing
    ]
    fixes += [
        (
            f"{t(_place(site, loss))}: {causes[loss.cause]}",
            t(_FIX(minutes=loss.minutes, share=loss.minutes / (period.minutes or 1), n=loss.incidents)),
            t(CAUSES[loss.cause].remedy),
        )
        for loss in places[: max(0, FIRST - len(fixes))]
    ]
    templates = Environment(loader=PackageLoader("central.review", ""), autoescape=True, undefined=StrictUndefined)
    return templates.get_template("report.html").render(
        language=language,
        t=t,
        words={name: t(text) for name, text in WORDS.items()},
        site=site,
        dates=" – ".join(local(at, site.zone, "%Y-%m-%d %H:%M") for at in (period.since, period.until)),
        period=period,
        headlines=review.headlines(),
        fixes=fixes,
        problems=shown,
        shortages=standing.too_little_data,
        telling=telling,
        day_of=day_of,
        causes=causes,
        wards=wards,
        by_cause=bars("cause", causes),
        by_ward=bars("ward", wards),
        days=_days(period, site),
        yardsticks=YARDSTICKS,
        coverage=coverage(connection, site, register, period.until),
        conditions=CONDITIONS,
        plans=plans,
        plan_faults=plan_faults,
        plants={ward.id: register.plant(ward) for ward in site.wards},
        counts=COUNTS,
        accounts=importing.accounts(connection, site.id, period.since, period.until),
    )
