"""Finds a hospital's problems, joins what is one, and applies what people have done about them."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import asdict
from datetime import datetime
from statistics import median
from typing import NamedTuple

from triage.problems import follow_up
from triage.problems.follow_up import Done
from triage.problems.history import WINDOW_S, History
from triage.problems.rates.cells import Alarm, Cells
from triage.problems.rates.finding import Found, Rates
from triage.problems.rates.model import Estimate
from triage.problems.rates.places import FEWEST_ROOMS
from triage.problems.rates.search import FEWEST_DAYS, WARD_RATIO
from triage.problems.records import Chart, Problem, Problems, Shortage
from triage.problems.signal.finding import Signal
from triage.problems.signal.surveyed import Surveyed
from triage.problems.watch import Watch
from triage.radio.register import Register
from triage.site import Site, Ward
from triage.text import Text
from triage.times import DAY_S

FEWEST_PATIENTS = 6
QUIET_WARD = 2  # brief dropouts a patient-day. A ward is not blamed for being over quieter ones
CHARTED_DAYS, LISTED_INCIDENTS = 56, 50
_WIDTH = {"stay": 0, "channel": 0, "band3": 0, "room": 1, "branch": 2, "ward": 3}


class _Searched(NamedTuple):
    problems: list[Problem]
    shortage: Shortage | None
    a_day: Estimate | None


def find(
    site: Site, history_of: Callable[[Ward], History], register: Register, work: Iterable[Done], now: float
) -> Problems:
    """A ward at a time, so that only one's history is ever in memory."""
    by_problem, today = defaultdict(list), datetime.fromtimestamp(now, site.zone).date()
    for done in (done for done in work if done.at <= now):
        by_problem[done.action.problem].append(done)
    register = register.until(today)

    def search(ward: Ward, others_a_day: float | None = None) -> _Searched:
        history = history_of(ward)
        history.register = register
        rates = Rates(cells := Cells(history, site.zone))
        found, signal = _Ward(site, rates), Signal(site, history)
        surveyed = Surveyed(history, signal, site.zone)
        found.add(_with_dropouts(cells, each) for each in (*signal.problems(), *surveyed.dead_zones()))
        found.add(rates.problems(others_a_day) if cells.days >= FEWEST_DAYS else ())
        found.add((each, []) for each in surveyed.risks())
        for own_work in by_problem.values():
            found.take_up(own_work, now)
        return _Searched(list(found.finished()), _shortage(cells), rates.a_day())

    wards = {ward.id: search(ward) for ward in site.wards}
    for name, own in dict(wards).items():
        others = [other.a_day.best for each, other in wards.items() if other.a_day and each != name]
        if own.a_day and others and own.a_day.low >= WARD_RATIO * (usual := max(median(others), QUIET_WARD)):
            wards[name] = search(site.ward[name], usual)
    # A transmitter may have failed in two wards.
    by_age = sorted((problem for ward in wards.values() for problem in ward.problems), key=lambda each: each.last_at)
    shortages = [ward.shortage for ward in wards.values() if ward.shortage]
    return Problems(sorted({problem.id: problem for problem in by_age}.values(), key=rank), shortages)


def rank(problem: Problem) -> tuple[object, ...]:
    return not problem.is_active, problem.scope == "stay", -problem.unmonitored_minutes, problem.id


def _with_dropouts(cells: Cells, problem: Problem) -> Found:
    struck = cells.struck_by(problem)
    return problem, [alarm for alarm in cells.dropouts if struck[alarm.cell] and alarm.end >= problem.first_at]


class _Ward:
    def __init__(self, site: Site, rates: Rates) -> None:
        self._site, self._cells, self._rates = site, rates.cells, rates
        self._found: dict[str, Found] = {}

    def add(self, findings: Iterable[Found]) -> None:
        """The first to be found names the cause, so levels come before alarms."""
        for problem, alarms in findings:
            if (host := self._found.get(problem.id) or self._host_of(problem)) is None:
                self._found[problem.id] = (problem, alarms)
            else:
                _join(host[0], problem)
                host[1][:] = {*host[1], *alarms}

    def _host_of(self, problem: Problem) -> Found | None:
        """A measured fault of a branch or a ward explains the same trouble in its parts."""
        for host in self._found.values():
            wide = host[0]
            within = 0 < _WIDTH[problem.scope] <= _WIDTH[wide.scope] and {*problem.rooms} <= {
                *(wide.rooms or problem.rooms)
            }
            measured = wide.ratio is None and wide.cause != "undetermined" and wide.scope != "room"
            if within and measured and wide.hours == problem.hours and wide.likeliest in problem.candidates:
                return host
        return None

    def take_up(self, work: list[Done], now: float) -> None:
        about = next((done.action.about for done in reversed(work) if done.action.about), None)
        if about is None or (about.id not in self._found and about.ward != self._cells.history.ward.id):
            return
        shows = about.id in self._found
        if not shows:
            if now - work[-1].at > WINDOW_S:
                return
            gone = Problem(**asdict(about), first_at=work[0].at - WINDOW_S, last_at=work[0].at, ongoing=False)
            gone.evidence.append(Text("It does not show in the latest history.", "最近の記録には現れていません。"))
            self._found[about.id] = (gone, [a for a in _with_dropouts(self._cells, gone)[1] if a.start <= work[0].at])
            gone.first_at = min((alarm.start for alarm in self._found[about.id][1]), default=gone.last_at)
        problem = self._found[about.id][0]
        for done in work:
            follow_up.apply(problem, done, self._site.zone)
        if problem.remedies:
            problem.watch = Watch(self._site, self._rates, problem, problem.remedies[-1].at).compare()
            problem.ongoing = problem.watch.outcome != "fixed"
            problem.state = problem.state if problem.closed else problem.watch.outcome
        if problem.closed:
            since = Watch(self._site, self._rates, problem, problem.closed.at).compare()
            problem.ongoing = since.outcome == "not_fixed" or (shows and problem.first_at > problem.closed.at)
            if problem.ongoing:
                problem.state, problem.watch = "reopened", since

    def finished(self) -> Iterable[Problem]:
        for problem, alarms in self._found.values():
            alarms.sort(key=lambda alarm: (alarm.start, alarm.cell))
            lost_s = sum(alarm.end - alarm.start for alarm in alarms if alarm.heard.kind != "spikes")
            # The ward's usual share of them would have happened anyway.
            problem.unmonitored_minutes = round(lost_s / 60 * (1 - 1 / max(problem.ratio or 1e9, 1)), 1)
            problem.incidents = list(dict.fromkeys(a.heard.incident for a in reversed(alarms)))[:LISTED_INCIDENTS]
            problem.chart = self._chart(problem)
            self._name_the_part(problem)
            yield problem

    def _name_the_part(self, problem: Problem) -> None:
        plant = self._cells.history.plant
        if problem.scope == "branch" or (problem.scope == "ward" and problem.likeliest == "antenna_system"):
            problem.part = plant.shared_by(problem.rooms or plant.rooms)
        if problem.part:
            problem.evidence.append(Text("They share {p}.", "共通の設備は {p} です。")(p=problem.part))

    def _chart(self, problem: Problem) -> Chart | None:
        """Of the place at all hours, so that its bad ones stand out."""
        cells, zone = self._cells, self._site.zone
        if not cells.days:
            return None
        last = datetime.fromtimestamp(cells.history.until, zone).date()
        first = max(last.toordinal() - CHARTED_DAYS + 1, datetime.fromtimestamp(cells.since, zone).toordinal())
        days, reached = [[0] * 24 for _ in range(first, last.toordinal() + 1)], cells.reached_by(problem)
        alarms: list[Alarm] = cells.leads_off if problem.cause == "electrode" else cells.dropouts
        for moment in (datetime.fromtimestamp(alarm.start, zone) for alarm in alarms if reached[alarm.cell]):
            if moment.toordinal() >= first:
                days[moment.toordinal() - first][moment.hour] += 1
        return Chart(last.fromordinal(first), days) if any(map(any, days)) else None


def _join(host: Problem, other: Problem) -> None:
    if host.id == other.id:
        for limit in ("hours", "weekdays"):
            ours, theirs = getattr(host, limit), getattr(other, limit)
            setattr(host, limit, sorted({*ours, *theirs}) if ours else [])
        host.ratio = host.ratio or other.ratio
    host.evidence += [sentence for sentence in other.evidence if sentence not in host.evidence]
    host.first_at, host.last_at = min(host.first_at, other.first_at), max(host.last_at, other.last_at)
    host.ongoing = host.ongoing or other.ongoing


def _shortage(cells: Cells) -> Shortage | None:
    days = (cells.history.until - cells.since) / DAY_S if cells.patients else 0
    if days >= FEWEST_DAYS and cells.patients >= FEWEST_PATIENTS and len(cells.rooms) >= FEWEST_ROOMS:
        return None
    words = Text(
        "Too little data to compare rooms by their alarms: {d:.1f} days, {n} patients and {r} rooms. "
        "It takes {days}, {patients} and {rooms}.",
        "病室を比べるにはデータ不足です: {d:.1f}日・患者{n}人・{r}室(最低{days}日・{patients}人・{rooms}室)。",
    )
    least = {"days": FEWEST_DAYS, "patients": FEWEST_PATIENTS, "rooms": FEWEST_ROOMS}
    return Shortage(cells.history.ward.id, words(d=days, n=cells.patients, r=len(cells.rooms), **least))
