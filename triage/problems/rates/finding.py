"""From a ward's dropouts to problems, with their causes and their evidence in words."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime

import numpy as np

from triage.causes import Cause
from triage.problems import telling
from triage.problems.rates.cells import Alarm, Cells, Mask
from triage.problems.rates.model import Estimate, Model
from triage.problems.rates.places import Place, places
from triage.problems.rates.search import FEWEST_DAYS, Pattern, search
from triage.problems.rates.together import bursts
from triage.problems.records import PLANT, Problem, problem_id
from triage.radio.channels import LICENSED, TELECONTROL_BAND, band
from triage.text import Text, listed
from triage.times import DAY_S

BRIEF_S = 120  # longer losses are mostly baths, walks and examinations, and are searched apart
BRIEF_ODDS, LONG_ODDS = 5, 100
STAY_RATIO, STAY_FEWEST = 5, 10
MOST_OF = 0.9
WEEK, ROUTINE_HOURS = 7, range(6, 18)
Found = tuple[Problem, list[Alarm]]


class Rates:
    def __init__(self, cells: Cells) -> None:
        self.cells, self.bursts = cells, list(bursts(cells))
        shared = {alarm for burst in self.bursts for alarm in burst}
        alone = [alarm for alarm in cells.dropouts if alarm not in shared]
        self.brief = [alarm for alarm in alone if alarm.end - alarm.start <= BRIEF_S]
        self.long = [alarm for alarm in alone if alarm.end - alarm.start > BRIEF_S]
        self.model, self.longer, self.leads = (
            Model(cells, cells.count(alarms)) for alarms in (self.brief, self.long, cells.leads_off)
        )

    def a_day(self) -> Estimate | None:
        """An ordinary patient's brief dropouts, by which wards are compared."""
        if self.cells.days < WEEK:
            return None
        whole = self.cells.everywhere
        usual = self.model.usual_a_day(whole)
        return Estimate(*(usual * each for each in self.model.ratio(whole, self.model.expected)))

    def problems(self, others_a_day: float | None = None) -> Iterator[Found]:
        """A ward that is bad everywhere and always can stand out only from other wards, whose rate is then given."""
        cells = self.cells
        yield from self._recurring_bursts()
        explained = ~cells.everywhere
        for pattern in search(self.model, BRIEF_ODDS):
            explained |= pattern.cells
            yield _of_pattern(self.model, pattern, self.brief, Text("brief dropouts", "短い電波切れ"))
        if others_a_day and (own := self.a_day()):
            problem = _outlined(cells, Place("ward", "", cells.everywhere), self.brief, [], [], ongoing=True)
            problem.ratio = float(f"{own.best / others_a_day:.2g}")
            words = Text(
                "A patient here has {a:.1f} brief dropouts a day, against {u:.1f} or fewer on the other wards.",
                "この病棟の患者は短い電波切れが1日{a:.1f}回で、他の病棟は{u:.1f}回以下です。",
            )
            problem.evidence.append(words(a=own.best, u=others_a_day))
            yield problem, list(self.brief)
        for pattern in search(self.longer, LONG_ODDS):
            # Baths and examinations have their hours too, so a whole ward's long losses prove nothing.
            if pattern.place.scope != "ward":
                yield _of_pattern(self.longer, pattern, self.long, Text("long losses", "長い電波切れ"))
        yield from _stays(self.model, self.brief, explained, "undetermined")
        yield from _stays(self.leads, cells.leads_off, ~cells.everywhere, "electrode")

    def _recurring_bursts(self) -> Iterator[Found]:
        cells = self.cells
        days = sorted({int(cells.day[burst[0].cell]) for burst in self.bursts})
        if len(days) < FEWEST_DAYS:
            return
        alarms = [alarm for burst in self.bursts for alarm in burst]
        wide = (place for place in places(self.model) if place.scope not in ("channel", "ward"))
        fitting = [place for place in wide if place.cells[[alarm.cell for alarm in alarms]].mean() >= MOST_OF]
        whole = Place("ward", "", cells.everywhere)
        place = min(fitting, key=lambda place: int(place.cells.sum()), default=whole)
        moments = [datetime.fromtimestamp(burst[0].start, cells.zone) for burst in self.bursts]
        # It is over once it has stayed away for four times its usual interval.
        ongoing = cells.days - 1 - days[-1] <= max(3, 4 * (days[-1] - days[0]) / (len(days) - 1))
        problem = _outlined(cells, place, alarms, _favoured_hours(moments), [], ongoing=ongoing)
        if place.scope != "band3":
            momentary = np.median([alarm.end - alarm.start for alarm in alarms]) < 20 and not problem.hours
            causes: list[Cause] = ["broadband_noise", "antenna_system"]
            problem.candidates = ["overload", *causes] if momentary else [*causes, "overload"]
        problem.evidence.append(
            Text(
                "{n} times on {d} days, about {p:.0f} patients lost their signal in the same moment{when}.",
                "{d}日間に{n}回、約{p:.0f}人の電波が同時に途切れました{when}。",
            )(n=len(self.bursts), d=len(days), p=len(alarms) / len(self.bursts), when=telling.when(problem))
        )
        yield problem, alarms


def _favoured_hours(moments: list[datetime]) -> list[int]:
    """The hours in which nearly all of them fell, if a few hours hold them, and each on several days."""
    days = Counter(hour for hour, _ in {(moment.hour, moment.date()) for moment in moments})
    hours = sorted(hour for hour, count in days.items() if count >= max(FEWEST_DAYS, max(days.values()) / 4))
    return hours if len(hours) <= 12 and sum(days[hour] for hour in hours) >= 0.75 * days.total() else []


def _outlined(
    cells: Cells, place: Place, alarms: list[Alarm], hours: list[int], weekdays: list[int], *, ongoing: bool
) -> Problem:
    ward = cells.history.ward.id
    return Problem(
        id=problem_id(ward, place.scope, PLANT if place.scope == "ward" and not (hours or weekdays) else place.name),
        ward=ward,
        scope=place.scope,
        rooms=list(place.rooms),
        beds=list(place.beds),
        channels=list(place.channels),
        hours=hours,
        weekdays=weekdays,
        candidates=_candidates(place, timed=bool(hours or weekdays)),
        first_at=min(alarm.start for alarm in alarms),
        last_at=max(alarm.end for alarm in alarms),
        ongoing=ongoing,
    )


def _candidates(place: Place, *, timed: bool) -> list[Cause]:
    """Walls, cables and transmitters keep no hours. Lamps, machines and other people's radios do."""
    match place.scope:
        case "room":
            return ["broadband_noise", "weak_coverage", "fading"] if timed else ["weak_coverage", "fading"]
        case "channel":
            channel = place.channels[0]
            sharers: list[Cause] = ["licensed_station"] if channel in LICENSED else []
            sharers += ["band3_interference"] if band(channel) == TELECONTROL_BAND else []
            if timed:
                return [*sharers, "co_channel_external", "transmitter"]
            return ["transmitter", *sharers, "co_channel_external", "intermodulation"]
        case "band3":
            return ["band3_interference"]
        case "stay":
            return ["body_shielding", "out_of_range", "transmitter"]
    return ["broadband_noise", "overload", "antenna_system"] if timed else ["antenna_system", "broadband_noise"]


def _of_pattern(model: Model, pattern: Pattern, alarms: list[Alarm], what: Text) -> Found:
    cells, struck = model.cells, pattern.cells
    own = [alarm for alarm in alarms if struck[alarm.cell]]
    problem = _outlined(cells, pattern.place, own, pattern.hours, pattern.weekdays, ongoing=pattern.ongoing)
    # Other patterns that overlap it are allowed for.
    ratio = model.ratio(struck, model.expected / pattern.ratio)
    problem.ratio = float(f"{ratio.best:.2g}")
    seen, usual = cells.by_patient(model.counts, struck), cells.by_patient(model.usual, struck)
    witnesses = cells.witnesses_in(struck & (seen > 2 * usual)[cells.patient])
    problem.evidence += [
        Text(
            "{place} has {what} {r:g} times as often as {usual}{when} (90% interval {a:.1f} to {b:.1f}).",
            "{place}は{what}が{usual}の{r:g}倍です{when}(90%区間 {a:.1f}〜{b:.1f})。",
        )(
            place=telling.place(problem),
            what=what,
            usual=Text("usual", "通常") if problem.scope == "ward" else Text("is usual on the ward", "病棟の通常"),
            r=problem.ratio,
            a=ratio.low,
            b=ratio.high,
            when=telling.when(problem),
        ),
        Text(
            "{n:.0f} were counted in {h:,.0f} monitored hours, where {u:.0f} would be usual.",
            "監視{h:,.0f}時間に{n:.0f}回(通常なら{u:.0f}回)。",
        )(n=seen.sum(), h=cells.watched_h[struck].sum(), u=usual.sum()),
    ]
    channels = {witness.channel for witness in witnesses if witness.channel}
    rooms = {room for witness in witnesses if (room := cells.history.room_of(witness.bed))}
    patients = Text("It struck {n} different patients, of {of} there.", "該当する患者{of}人のうち{n}人に発生。")
    if any(witness.inferred for witness in witnesses):
        patients = Text(
            "It struck about {n} different patients, of {of} there; the stays are inferred from their alarms.",
            "該当する患者{of}人のうち約{n}人に発生(入退床はアラームから推定)。",
        )
    problem.evidence.append(patients(n=len({w.patient for w in witnesses}), of=np.count_nonzero(usual > 1e-6)))
    if problem.scope == "channel" and len(rooms) > 1:
        problem.evidence.append(Text("It went with it to rooms {r}.", "{r} の各病室で発生。")(r=listed(sorted(rooms))))
    elif problem.scope in ("room", "channel") and len(rooms) <= 1 and (len(channels) == 1 or problem.beds):
        other: Cause = "transmitter" if problem.scope == "room" else "weak_coverage"
        problem.candidates = list(dict.fromkeys([problem.candidates[0], other, *problem.candidates]))
        problem.evidence.append(
            Text(
                "One transmitter or patient may have been there all along. Swap the transmitter, to tell.",
                "同じ送信機が使われ続けた可能性があります。送信機を替えて、場所と送信機を切り分けてください。",
            )
        )
    if problem.scope == "ward" and problem.hours and {*problem.hours} <= {*ROUTINE_HOURS}:
        problem.candidates.insert(1, "body_shielding")
        problem.evidence.append(
            Text(
                "Ask the nurses first: a daily round, such as washing or turning, can look the same.",
                "清拭や体位変換などの日課でも同じように見えます。まず看護師に確認してください。",
            )
        )
    if problem.scope == "band3":
        problem.cause = "band3_interference"
    return problem, own


def _stays(model: Model, alarms: list[Alarm], explained: Mask, cause: Cause) -> Iterator[Found]:
    """Patients who are still there, and have far more trouble than others where no place explains it."""
    cells, history = model.cells, model.cells.history
    seen, usual = cells.by_patient(model.counts, ~explained), cells.by_patient(model.usual, ~explained)
    for patient in np.flatnonzero((seen >= STAY_FEWEST) & (seen >= STAY_RATIO * usual)):
        theirs = cells.patient == patient
        witnesses = cells.witnesses_in(theirs)
        first, last = witnesses[0], witnesses[-1]
        if history.until - last.until > DAY_S / 4 * last.inferred:
            continue
        began = first.alarms[0].start if first.inferred and first.alarms else first.since
        place = Place("stay", f"{first.channel or first.bed} {began:.0f} {cause}", theirs)
        own = [alarm for alarm in alarms if theirs[alarm.cell]]
        problem = replace(
            _outlined(cells, place, own, [], [], ongoing=True),
            rooms=[room] if (room := history.room_of(last.bed)) else [],
            beds=[last.bed] if last.bed else [],
            channels=[last.channel] if last.channel else [],
            ratio=float(f"{seen[patient] / usual[patient]:.2g}"),
        )
        what = Text("brief dropouts", "短い電波切れ")
        if cause == "electrode":
            problem.cause, problem.candidates, what = cause, [cause], Text("loose leads", "電極外れ")
        problem.evidence.append(
            Text(
                "This patient has had {what} {n:.0f} times, where {u:.0f} would be usual. One patient cannot show "
                "that a room or a transmitter is at fault.",
                "この患者は{what}が{n:.0f}回(通常なら{u:.0f}回)。1人だけでは病室や送信機の問題とはいえません。",
            )(what=what, n=seen[patient], u=usual[patient])
        )
        yield problem, own
