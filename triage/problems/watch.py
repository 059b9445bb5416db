"""Whether a remedy worked: each measure that showed the trouble before it is compared with after."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from scipy.special import gammaincinv

from triage.problems import telling
from triage.problems.level_hours import WHOLE_WARD, LevelHour
from triage.problems.rates.finding import Rates
from triage.problems.rates.model import Estimate
from triage.problems.rates.search import FEWEST_DAYS, LEAST_RATIO
from triage.problems.records import Comparison, Outcome, Problem
from triage.problems.signal.finding import Signal
from triage.problems.signal.measured import Measured
from triage.radio.surveys.points import Point
from triage.radio.surveys.standing import Standing, fixed_points, standings
from triage.radio.surveys.trends import Decline, declines
from triage.site import Site
from triage.text import Text, verbatim
from triage.times import DAY_S, HOUR_S

BEFORE_S = 28 * DAY_S
LATELY_S = (math.inf, 14 * DAY_S, 7 * DAY_S)  # a return must not be drowned by the good weeks before it
WORST_FIXED = 3  # times the usual rate
BETTER_DB = 3
Said = tuple[Outcome | None, Text]  # with no outcome, it is only a figure


@dataclass
class Watch:
    site: Site
    rates: Rates
    problem: Problem
    at: float

    def compare(self) -> Comparison:
        said = [*self._dropouts(), *self._bursts(), *self._levels(), *self._floor_and_sum(), *self._survey()]
        outcomes = [outcome for outcome, _ in said]
        outcome: Outcome = "not_fixed" if "not_fixed" in outcomes else "fixed" if "fixed" in outcomes else "too_early"
        return Comparison(
            outcome, [words for _, words in said] or [Text("Nothing is on record since.", "以後の記録なし。")]
        )

    def _dropouts(self) -> Iterator[Said]:
        """Fixed is nearer to the ward's usual rate than to what it was, on a scale of ratios."""
        cells, until = self.rates.cells, self.rates.cells.history.until
        struck, starts = cells.struck_by(self.problem) & cells.recorded, cells.hour * HOUR_S
        begun = max(self.at - BEFORE_S, min(self.problem.first_at, self.at - FEWEST_DAYS * DAY_S) - HOUR_S)
        before, after = struck & (starts + HOUR_S <= self.at) & (starts >= begun), struck & (starts >= self.at)
        ratio = self.problem.ratio or 0
        models = [self.rates.leads] if self.problem.cause == "electrode" else [self.rates.model, self.rates.longer]
        model = max(models, key=lambda each: each.ratio(before).low) if before.any() else models[0]
        was = model.ratio(before) if before.any() else Estimate(ratio, ratio, ratio)
        if not after.any() or (ratio < LEAST_RATIO and was.low < LEAST_RATIO):
            return
        # A whole ward sets its own usual rate, so it is judged by how far it was over the others.
        usual = was.best / ratio if ratio and self.problem.scope == "ward" and not self.problem.hours else 1
        goal, now = min(math.sqrt(was.best * usual), WORST_FIXED * usual), model.ratio(after)
        lately = (after & (starts >= until - span_s) for span_s in LATELY_S)
        returned = max((model.ratio(each) for each in lately if each.any()), key=lambda each: each.low)
        outcome = _outcome(returned if returned.low > goal else now, goal, len(np.unique(cells.day[after])))
        words = Text(
            "Dropouts in 24 monitored hours{when}: {a} before; {b} since, with {n} patients. Usual: {u:.1f}.",
            "監視24時間あたりの電波切れ{when}: 対策前 {a}、対策後 {b}(患者{n}人)。病棟の通常は{u:.1f}回。",
        )
        a_day, patients = model.usual_a_day(struck), len(np.unique(cells.patient[after]))
        yield (
            outcome,
            words(
                a=_figure(was, a_day),
                b=_figure(now, a_day),
                n=patients,
                u=usual * a_day,
                when=telling.when(self.problem),
            ),
        )
        if returned.low > goal >= now.low:
            yield None, Text("Lately it is back at {b}.", "最近は {b} に戻っています。")(b=_figure(returned, a_day))

    def _bursts(self) -> Iterator[Said]:
        cells = self.rates.cells
        struck, begun = cells.struck_by(self.problem), max(self.at - BEFORE_S, self.problem.first_at - HOUR_S)
        times = [burst[0].start for burst in self.rates.bursts if struck[[alarm.cell for alarm in burst]].all()]

        def rate(since: float, until: float) -> Estimate:
            return _poisson(sum(since <= at < until for at in times), max(until - since, HOUR_S) / DAY_S)

        until = min(cells.history.until + 1, float(cells.hour[cells.recorded].max(initial=0) + 1) * HOUR_S)
        if sum(begun <= at < self.at for at in times) >= FEWEST_DAYS and until > self.at:
            was, now = rate(begun, self.at), rate(self.at, until)
            returned = max(
                (rate(max(self.at, until - span_s), until) for span_s in LATELY_S), key=lambda each: each.low
            )
            goal = was.best / WORST_FIXED
            words = Text(
                "Shared dropouts a day: {a} before; {b} since.", "同時の電波切れ(1日あたり): 対策前 {a}、対策後 {b}。"
            )
            outcome = _outcome(returned if returned.low > goal else now, goal, (until - self.at) / DAY_S)
            yield outcome, words(a=_figure(was), b=_figure(now))

    def _measured(self, rows: list[LevelHour]) -> tuple[Measured | None, Measured | None]:
        """In its hours, for the week before and since."""
        rows = [row for row in rows if row.seconds and self.problem.strikes_at(row.hour * HOUR_S, self.site.zone)]
        before = [row for row in rows if self.at - BEFORE_S / 4 <= row.hour * HOUR_S <= self.at - HOUR_S]
        after = [row for row in rows if row.hour * HOUR_S >= self.at]
        return Measured.of(before) if before else None, Measured.of(after) if after else None

    def _by_levels(self, now: Measured, *, better: bool, still_bad: bool = False) -> Outcome | None:
        problem, history = self.problem, self.rates.cells.history
        settled = now.until - now.since >= DAY_S * (FEWEST_DAYS if problem.hours else 1)
        if any(_is_alike(each, problem) for each in Signal(self.site, history, self.at).problems()):
            return "not_fixed"
        if not settled or (problem.ratio and not still_bad):  # the dropouts decide, where they found it
            return None
        return "not_fixed" if still_bad else "fixed" if better else None

    def _levels(self) -> Iterator[Said]:
        problem, bed = self.problem, next(iter(self.problem.beds), None)
        own = (row for row in self.rates.cells.history.levels if row.room != WHOLE_WARD)
        was, now = self._measured([row for row in own if problem.reaches(row.ward, row.room, bed, row.channel)])
        if now is None:
            return
        dips_before, dips = (_poisson(each.dips, each.seconds / DAY_S) if each else None for each in (was, now))
        fewer = dips_before is not None and dips is not None and dips.high < dips_before.low
        better = was is None or fewer or now.cn_db >= was.cn_db + BETTER_DB
        words = Text(
            "C/N: {a} before; {b:.0f} dB since. Dips under {l:g} dB a monitored day: {c} before; {d} since.",
            "C/N: 対策前 {a}、対策後 {b:.0f} dB。{l:g} dB未満への低下(監視1日あたり): 対策前 {c}、対策後 {d}。",
        )
        figures = {"a": f"{was.cn_db:.0f} dB" if was else "-", "c": _figure(dips_before), "d": _figure(dips)}
        outcome = None if self._is_of_the_air else self._by_levels(now, better=better, still_bad=now.poor)
        yield outcome, words(**figures, b=now.cn_db, l=self.site.triage.limit_cn_db)

    @property
    def _is_of_the_air(self) -> bool:
        return self.problem.scope == "ward" and self.problem.likeliest in ("broadband_noise", "overload")

    def _floor_and_sum(self) -> Iterator[Said]:
        was, now = self._measured([row for row in self.rates.cells.history.levels if row.room == WHOLE_WARD])
        if now is None or not self._is_of_the_air:
            return
        noise = self.problem.likeliest == "broadband_noise"
        before, since = (each and (each.noise_dbuv if noise else each.level_dbuv) for each in (was, now))
        what = Text("The floor", "ノイズレベル") if noise else Text("The carriers' sum", "搬送波の合計")
        words = Text("{w}: {a} before; {b:z.0f} dBµV since.", "{w}: 対策前 {a}、対策後 {b:z.0f} dBµV。")
        better = before is None or since is None or since <= before - BETTER_DB
        yield self._by_levels(now, better=better), words(w=what, a="-" if before is None else f"{before:z.0f}", b=since)

    def _survey(self) -> Iterator[Said]:
        day, problem = datetime.fromtimestamp(self.at, self.site.zone).date(), self.problem
        if problem.scope not in ("room", "branch", "ward") or problem.hours:
            return
        earlier, later, mended = list[Point](), list[Point](), set[object]()
        fixed_point = fixed_points(self.rates.cells.history.register.surveys)
        for point in self.rates.cells.history.register.surveys:
            if point.date and point.ward == problem.ward and point.room in (problem.rooms or [point.room]):
                # A reading of the same day may have been made before the work.
                mended.update([fixed_point(point)] * (point.date == day and point.after_remedy))
                is_later = point.date > day or (point.date == day and fixed_point(point) in mended)
                (later if is_later else earlier).append(point)
        before, after = standings(earlier, problem.ward), standings(later, problem.ward)
        if not after:
            return
        measured_again = set(map(fixed_point, later))
        cured = [
            fixed_point(point) in measured_again
            for each in before.values()
            for point in each.readings
            if point.failings
        ]
        cured += [_has_risen(each, after.get(each.room)) for each in declines(earlier, problem.ward)]
        worst = min(after.values(), key=lambda each: (not each.fails, each.worst.quality))
        outcome: Outcome | None = "not_fixed" if worst.fails else "fixed" if cured and all(cured) else None
        was = before.get(worst.worst.room)
        words = Text("Survey of {r}: {a} before; {b} on {d}, {v}.", "電波調査 {r}: 対策前 {a}、対策後 {b}({d}、{v})。")
        yield (
            outcome,
            words(r=worst.worst.room, a=was.figures if was else "-", b=worst.figures, d=worst.date, v=worst.verdict),
        )


def _has_risen(fall: Decline, since: Standing | None) -> bool:
    return since is not None and (since.worst.cn_db or 0) >= (fall.cn_db[1] or 0) + BETTER_DB


def _is_alike(shown: Problem, problem: Problem) -> bool:
    overlaps = not shown.rooms or not problem.rooms or not {*shown.rooms}.isdisjoint(problem.rooms)
    return shown.id == problem.id or (overlaps and shown.scope != "room" and shown.likeliest == problem.likeliest)


def _outcome(now: Estimate, goal: float, days: float) -> Outcome:
    return "not_fixed" if now.low > goal else "fixed" if now.high < goal and days >= FEWEST_DAYS else "too_early"


def _poisson(count: int, days: float) -> Estimate:
    """With its exact 90% interval."""
    low = float(gammaincinv(count, 0.05)) if count else 0
    return Estimate(low / days, count / days, float(gammaincinv(count + 1, 0.95)) / days)


def _figure(estimate: Estimate | None, scale: float = 1) -> Text:
    if estimate is None:
        return verbatim("-")
    low, best, high = (scale * each for each in estimate)
    return Text("{b:.1f} ({l:.1f} to {h:.1f})", "{b:.1f}回({l:.1f}〜{h:.1f})")(b=best, l=low, h=high)
