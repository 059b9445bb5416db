"""The report in a few sentences."""

from collections.abc import Iterator

from central.review.report.contents import Contents
from triage.causes import CAUSES, KINDS
from triage.committee.figures import Period
from triage.text import Text, joined, verbatim

CHANGED = 0.05


def sentences(report: Contents) -> Iterator[Text]:
    period = report.review.period
    if report.import_unfinished:
        yield report.import_unfinished
    if period.has_data:
        yield from _losses(report, period)
    else:
        yield Text(
            "There is no data for this period: no events were received and no log was imported. That does not mean "
            "that nothing went wrong.",
            "この期間の記録はありません(イベントの受信もログの取り込みもありません)。トラブルがなかったという意味ではありません。",
        )
    yield from _work(report)
    if unmet := [item.title for item in report.coverage.checklist if not item.met]:
        words = Text("{n} of the checklist's {of} items need action.", "点検項目は{of}項目中{n}項目が要対応です。")
        yield words(n=len(unmet), of=len(report.coverage.checklist))


def _losses(report: Contents, period: Period) -> Iterator[Text]:
    if not all(period.recorded):
        words = Text("There are records for {n} of the period's {of} days.", "記録があるのは{of}日のうち{n}日です。")
        yield words(n=sum(period.recorded), of=len(period.recorded))
    rate = (
        Text(", or {r:.1f} a bed-day", "(1床1日あたり{r:.1f}分)")(r=period.minutes / period.bed_days)
        if period.bed_days
        else ""
    )
    words = Text(
        "{a:,} technical alarms sounded, and patients went unmonitored for {m:,.0f} minutes{rate}.",
        "テクニカルアラームは{a:,}件、波形を監視できなかった時間はのべ{m:,.0f}分{rate}でした。",
    )
    yield words(a=period.alarms, m=period.minutes, rate=rate)
    yield _change(period, report.review.previous)
    if not period.minutes:
        return
    shares = {cause: minutes / period.minutes for cause, minutes in period.minutes_by("cause").items()}
    named = [
        (advice.name, shares[cause])
        for cause, advice in CAUSES.items()
        if shares.get(cause) and cause != "undetermined"
    ]
    parts = [
        Text("{c} {s:.0%}", "{c} {s:.0%}")(c=name, s=share)
        for name, share in sorted(named, key=lambda each: -each[1])[:2]
    ]
    parts += (
        [Text("not determined {s:.0%}", "原因未確定 {s:.0%}")(s=share)] if (share := shares.get("undetermined")) else []
    )
    yield Text("By cause: {c}.", "主な内訳は、{c}です。")(c=joined(parts, english=", "))
    spell = period.longest[0]
    words = Text(
        "The longest spell was {m:,.0f} minutes, at {w} {p} on {d}; it began with {k}.",
        "最長は {d} の {w} {p} で、{k}に始まり{m:,.0f}分間未監視でした。",
    )
    yield words(
        m=spell.minutes,
        k=KINDS[spell.kind],
        w=report.ward(spell.ward),
        p=spell.place,
        d=report.day(spell.since, "%m-%d"),
    )


def _change(period: Period, previous: Period) -> Text:
    """By bed-day, since periods differ in their patients and in their days with records."""
    if not (previous.has_data and previous.bed_days and period.bed_days):
        return Text("There is no data to compare it with.", "比較できる前期の記録はありません。")
    now, before = period.minutes / period.bed_days, previous.minutes / previous.bed_days
    trend = Text("about the same as", "とほぼ同じです")
    if abs(now - before) > CHANGED * before:
        trend = Text("up from", "から増えました") if now > before else Text("down from", "から減りました")
    return Text("That is {t} the {b:.1f} of the period before.", "前期の{b:.1f}分{t}。")(t=trend, b=before)


def _work(report: Contents) -> Iterator[Text]:
    if undecided := report.undecided:
        counts = (
            (sum(not each.owner for each in undecided), Text("with no owner: {n}", "担当未定 {n}件")),
            (
                sum(bool(each.due and each.due < report.today) for each in undecided),
                Text("overdue: {n}", "期限超過 {n}件"),
            ),
        )
        notes = [words(n=count) for count, words in counts if count]
        noted = Text(" ({n})", "({n})")(n=joined(notes)) if notes else verbatim("")
        yield Text("Problems that need a decision: {n}{notes}.", "審議が必要な課題は{n}件です{notes}。")(
            n=len(undecided), notes=noted
        )
    if remedied := report.remedied:
        worked = sum(bool(each.watch and each.watch.outcome == "fixed") for each in remedied)
        words = Text(
            "Remedies made: {n}, of which {w} are shown to have worked.",
            "対策は{n}件行い、うち{w}件で改善を確かめました。",
        )
        yield words(n=len(remedied), w=worked)
