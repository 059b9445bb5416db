"""From a ward's hourly levels to problems."""

from collections.abc import Iterator
from datetime import datetime
from itertools import takewhile
from statistics import median

from triage.causes import Cause
from triage.problems import telling
from triage.problems.history import History
from triage.problems.level_hours import WHOLE_WARD, LevelHour
from triage.problems.records import Problem
from triage.problems.signal import reach
from triage.problems.signal.decline import Day, decline
from triage.problems.signal.measured import Measured, grouped, latest
from triage.problems.signal.reach import Reach
from triage.radio.foreign import HIGH_FLOOR_DBUV
from triage.radio.plant.checks import DISTORTS_DBUV
from triage.site import Site
from triage.text import Text, listed
from triage.times import DAY_S, HOUR_S

RAISED_DB = 10  # against the ward's own past
DISTORTS_CN_DB = 60  # meters are uncalibrated, so the sum must also stand far over the floor
DISTORTS_S = 300
FEWEST_DAYS, LATE_DAYS = 3, 7
OFTEN_FADES, SURE_FADES = 2, 6  # an hour, for each patient; and in all, before the cause is named
PERSISTENT_FADES, PERSISTENT_RATIO = 20, 5  # in a week, and against the other rooms
_NOISE: list[Cause] = ["broadband_noise"]


class Signal:
    """Only what was measured from `since` counts, though the quiet floor may be from before."""

    def __init__(self, site: Site, history: History, since: float = 0) -> None:
        self._site, self._history, self._ward = site, history, history.ward
        floors = sorted(row.noise_sum / row.samples for row in history.levels if row.room == WHOLE_WARD)
        self._quiet_dbuv = floors[len(floors) // 20] if floors else 0
        self._hours = grouped((row for row in history.levels if row.room != WHOLE_WARD), "hour")
        whole = [row for row in history.levels if row.room == WHOLE_WARD]
        # A floor under which the ward was well received is only how this meter reads.
        borne = [row.noise_sum / row.samples for row in whole if self._is_well_received(row.hour)]
        self._high_dbuv = max(HIGH_FLOOR_DBUV, median(borne) + RAISED_DB / 2 if borne else 0)
        self._whole = [row for row in whole if row.hour * HOUR_S >= since]
        # Under noise every room looks weak.
        noisy = {row.hour for row in self._whole if self._is_noisy(row)}
        rooms = grouped((row for row in history.levels if row.hour * HOUR_S >= since and row.hour not in noisy), "room")
        self._rooms = {room.id: rooms[room.id] for room in self._ward.rooms if room.id in rooms}

    def problems(self) -> Iterator[Problem]:
        yield from filter(None, (self._noise(), self._overload()))
        yield from self._low_rooms()
        yield from self._fading()
        yield from self._declines()

    def is_good_since(self, room: str, at: float) -> bool:
        later = latest([row for row in self._rooms.get(room, ()) if row.hour * HOUR_S > at], DAY_S)
        return later is not None and not later.poor

    def _problem(self, where: Reach, since: float, until: float, *evidence: Text, sure: bool = True) -> Problem:
        return where.problem(self._ward.id, since, min(until, self._history.until), *evidence, sure=sure)

    def _is_well_received(self, hour: int) -> bool | None:
        margins = [(row.level_sum - row.noise_sum) / row.samples for row in self._hours.get(hour, ())]
        return median(margins) >= self._site.triage.target_cn_db if margins else None

    def _is_noisy(self, row: LevelHour) -> bool:
        floor = row.noise_sum / row.samples
        crowds = floor >= self._high_dbuv and self._is_well_received(row.hour) is False
        return crowds or floor >= self._quiet_dbuv + RAISED_DB

    def _noise(self) -> Problem | None:
        """A floor that is high now, or in the same hours day after day."""
        if not self._whole:
            return None
        by_clock: dict[int, list[LevelHour]] = {}
        for row in (row for row in self._whole if row.hour > self._whole[-1].hour - 24 * LATE_DAYS):
            by_clock.setdefault(datetime.fromtimestamp(row.hour * HOUR_S, self._site.zone).hour, []).append(row)
        noisy = {clock: [row for row in rows if self._is_noisy(row)] for clock, rows in by_clock.items()}
        hours = sorted(c for c, rows in noisy.items() if len(rows) >= FEWEST_DAYS and by_clock[c][-1] in rows[-1:])
        unbroken = list(takewhile(self._is_noisy, reversed(self._whole)))[::-1]
        if len(unbroken) >= 24 or not hours:
            rows, hours = unbroken, []
        else:
            rows = sorted(row for clock in hours for row in noisy[clock])
        if (measured := latest(rows, LATE_DAYS * DAY_S)) is None:
            return None
        problem = self._problem(Reach("ward", "", [], [], _NOISE), rows[0].hour * HOUR_S, measured.until)
        problem.hours = hours
        words = Text("The noise floor stands at {f:z.0f} dBµV{when}.", "ノイズレベルが{f:z.0f} dBµVあります{when}。")
        problem.evidence.append(words(f=measured.noise_dbuv, when=telling.when(problem)))
        if measured.noise_dbuv - self._quiet_dbuv >= RAISED_DB / 2:
            words = Text("When the ward is quiet it is {q:z.0f} dBµV.", "静かな時は{q:z.0f} dBµVです。")
            problem.evidence.append(words(q=self._quiet_dbuv))
        if carriers := [carrier for row in rows for carrier in self._hours.get(row.hour, ())]:
            words = Text(
                "Carriers of {l:.0f} dBµV are left with C/N {c:.0f} dB.", "{l:.0f} dBµVの搬送波でもC/Nは{c:.0f} dB。"
            )
            problem.evidence.append(words(l=(heard := Measured.of(carriers)).level_dbuv, c=heard.cn_db))
        return problem

    def _overload(self) -> Problem | None:
        def distorts(row: LevelHour) -> bool:
            return row.level_sum >= max(DISTORTS_DBUV * row.samples, row.noise_sum + DISTORTS_CN_DB * row.samples)

        rows = list(takewhile(distorts, reversed(self._whole)))[::-1]
        if (measured := latest(rows, DAY_S, DISTORTS_S)) is None:
            return None
        words = Text(
            "The carriers sum to {s:.0f} dBµV. From {d} dBµV amplifiers distort, and make false carriers.",
            "搬送波の合計が{s:.0f} dBµVです。{d} dBµV以上では増幅器がひずみ、相互変調が生じます。",
        )(s=measured.level_dbuv, d=DISTORTS_DBUV)
        where = Reach("ward", "overload", [], [], ["overload", "intermodulation"])
        return self._problem(where, rows[0].hour * HOUR_S, measured.until, words)

    def _low_rooms(self) -> Iterator[Problem]:
        """Several patients who are low together show it at once. One may be lying on the lead, so a good day counts."""
        last_hour = max((rows[-1].hour for rows in self._rooms.values()), default=0)
        lately = {r: m for r, rows in self._rooms.items() if rows[-1].hour >= last_hour - 1 and (m := latest(rows))}
        cn_db, shared = {room: each.cn_db for room, each in lately.items()}, set[str]()
        for where in reach.wide(self._history.plant, cn_db, [room for room, each in lately.items() if each.poor]):
            shared.update(where.rooms or self._rooms)
            since = median(self._poor_since(room) for room in where.low)
            yield self._problem(where, since, (last_hour + 1) * HOUR_S, _wide_words(where, cn_db, self._site))
        for room in (room for room in self._rooms if room not in shared):
            now, day = lately.get(room), latest(self._rooms[room], DAY_S)
            if (seen := now if now and now.poor and now.transmitters > 1 else day) and seen.poor:
                words = Text(
                    "Room {r} has C/N {c:.0f} dB, under the target of {t:g}, in {m:,.0f} minutes. Transmitters: {n}.",
                    "{r}号室のC/Nは{c:.0f} dBで、目標の{t:g} dB未満です(送信機{n}台、のべ{m:,.0f}分)。",
                )(r=room, c=seen.cn_db, t=self._site.triage.target_cn_db, m=seen.seconds / 60, n=seen.transmitters)
                others: list[Cause] = (
                    ["body_shielding", "transmitter"] if seen.transmitters == 1 else ["antenna_system"]
                )
                where = Reach("room", room, [room], [room], ["weak_coverage", *others])
                yield self._problem(where, min(self._poor_since(room), seen.since), seen.until, words)

    def _poor_since(self, room: str) -> float:
        hours = [Measured.of(rows) for rows in grouped(self._rooms[room], "hour").values()]
        return min((hour.since for hour in takewhile(lambda hour: hour.poor, reversed(hours))), default=hours[-1].since)

    def _fading(self) -> Iterator[Problem]:
        weeks = {room: week for room, rows in self._rooms.items() if (week := latest(rows, LATE_DAYS * DAY_S))}
        for room, week in weeks.items():
            others = [each for name, each in weeks.items() if name != room]
            usual = sum(each.fades for each in others) / (sum(each.seconds for each in others) or 1) * week.seconds
            often = week.fades >= OFTEN_FADES * max(1, week.seconds / HOUR_S)
            persistent = week.fades >= PERSISTENT_FADES and week.transmitters > 1
            if (often or persistent) and week.fades >= PERSISTENT_RATIO * usual and not week.poor:
                words = Text(
                    "Room {r} has C/N {c:.0f} dB, yet fell under {l:g} dB {d} times in {m:,.0f} minutes. {f} of those "
                    "were sudden fades, where the other rooms would have had {u:.0f}.",
                    "{r}号室はC/N {c:.0f} dBですが、のべ{m:,.0f}分間に{d}回、{l:g} dBを下回りました。"
                    "うち{f}回は急な落ち込みです(他の病室なら{u:.0f}回)。",
                )
                limit_db, minutes = self._site.triage.limit_cn_db, week.seconds / 60
                said = words(r=room, c=week.cn_db, l=limit_db, d=week.dips, m=minutes, f=week.fades, u=usual)
                where = Reach("room", room, [room], [room], ["fading", "body_shielding"])
                yield self._problem(where, week.since, week.until, said, sure=week.fades >= SURE_FADES)

    def _declines(self) -> Iterator[Problem]:
        found = {room: each for room, rows in self._rooms.items() if (each := decline(room, _days(rows)))}
        for where in reach.apart(self._history.plant, dict.fromkeys(self._rooms, 0), list(found), reach.WEAK):
            noisy = 2 * sum(found[room].noise_rose for room in where.low) > len(where.low)
            causes: list[Cause] = (
                ["broadband_noise", "antenna_system"] if noisy else ["antenna_system", "weak_coverage"]
            )
            rows, words = self._rooms[where.low[0]], (found[room].words for room in where.low[:3])
            span = (rows[0].hour * HOUR_S, (rows[-1].hour + 1) * HOUR_S)
            yield self._problem(where._replace(candidates=causes), *span, *words, sure=where.scope != "room")


def _days(rows: list[LevelHour]) -> list[Day]:
    days: dict[int, list[LevelHour]] = {}
    for row in rows:
        days.setdefault(row.hour // 24, []).append(row)
    return [Day(number, *Measured.of(own)[:2]) for number, own in days.items()]


def _wide_words(where: Reach, cn_db: dict[str, float], site: Site) -> Text:
    if where.slopes:
        words = Text(
            "C/N falls room by room across the ward, from {best:.0f} to {worst:.0f} dB, and is under {t:g} dB in {r}.",
            "C/Nが病棟の端から端へ{best:.0f} dBから{worst:.0f} dBまで下がり、{r} は{t:g} dB未満です。",
        )
    else:
        words = Text(
            "{n} of {of} measured rooms are under {t:g} dB together, down to {worst:.0f} dB, over a quiet floor: {r}.",
            "測定した{of}室のうち{n}室がそろって{t:g} dB未満(最低{worst:.0f} dB)で、ノイズの上昇はありません: {r}。",
        )
    figures = {"best": max(cn_db.values()), "worst": min(cn_db[room] for room in where.low), "n": len(where.low)}
    return words(**figures, of=len(cn_db), t=site.triage.target_cn_db, r=listed(where.low))
