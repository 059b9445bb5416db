"""The dead-zone map, from surveys and live levels."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime
from statistics import median

from sqlalchemy import Connection, func, select

from central.review.checklist import checklist
from central.store import schema
from triage.committee.coverage import Coverage, RoomCover, WardCover, whole_db
from triage.problems.level_hours import WHOLE_WARD
from triage.problems.signal.decline import Day, decline
from triage.radio.plant.checks import check
from triage.radio.register import Register
from triage.radio.surveys import trends
from triage.radio.surveys.dead_spots import unanswered
from triage.radio.surveys.points import grade_of
from triage.radio.surveys.standing import YEAR_DAYS, Standing, standings, surveyed_share, too_strong_words
from triage.site import Site, Ward
from triage.text import Text
from triage.times import DAY_S

LIVE_DAYS = 7
TREND_DAYS = 90


def _days(connection: Connection, site: str, wards: list[str], now: float) -> dict[tuple[str, str], list[Day]]:
    h, hour = schema.level_hours.c, int(now // 3_600)
    day = (h.hour // 24).label("day")
    sums = select(h.ward, h.room, day, func.sum(h.level_sum), func.sum(h.noise_sum), func.sum(h.samples))
    within = (h.site == site, h.ward.in_(wards), h.hour.between(hour - 24 * TREND_DAYS, hour), h.room != WHOLE_WARD)
    sums = sums.where(*within).group_by(h.ward, h.room, "day")
    days = defaultdict(list)
    for ward, room, number, level, noise, samples in connection.execute(sums.order_by("day")):
        days[ward, room].append(Day(int(number), level / int(samples), noise / int(samples)))
    return days


def _ward(ward: Ward, register: Register, days: dict[tuple[str, str], list[Day]], today: date, now: float) -> WardCover:
    surveyed, listed = standings(register.surveys, ward.id), [room.id for room in ward.rooms]
    spots = unanswered(register.dead_spots, register.surveys, ward.id)
    fallen = {each.room for each in trends.declines(register.surveys, ward.id)}
    last = max((each.date for each in surveyed.values()), default=None)
    cover = WardCover(ward.id, last, *surveyed_share(listed, surveyed, today), check(ward, register, today.year))
    for name in dict.fromkeys([*listed, *surveyed, *(spot.room for spot in spots)]):
        known = days.get((ward.id, name), [])
        recent = [day.level_dbuv - day.noise_dbuv for day in known if day.number > now // DAY_S - LIVE_DAYS]
        warning = decline(name, known)
        room = RoomCover(name, median(recent) if recent else None, declining=bool(warning) or name in fallen)
        room.reported = any(spot.room == name for spot in spots)
        if standing := surveyed.get(name):
            worst = standing.worst
            room.survey_grade, room.stale = standing.grade, (today - standing.date).days > YEAR_DAYS
            seen = worst.mark if worst.cn_db is None or grade_of(worst.cn_db) != worst.grade else None
            room.survey_figure, room.too_strong = seen or whole_db(worst.cn_db), bool(standing.too_strong)
            cover.warnings += _warnings(name, standing)
        cover.rooms.append(room)
        cover.warnings += [warning.words] if warning else []
    cover.warnings += [*trends.changes(register.surveys, ward.id), *(spot.words for spot in spots)]
    return cover


def _warnings(room: str, standing: Standing) -> Iterator[Text]:
    if standing.grade == "poor" and len(standing.readings) > 1:
        yield Text("{r} is poor: {f}.", "{r} は不良です: {f}。")(r=room, f=standing.figures)
    if standing.too_strong:
        yield too_strong_words(room, standing.too_strong)


def coverage(connection: Connection, site: Site, register: Register, now: float) -> Coverage:
    days, today = _days(connection, site.id, list(site.ward), now), datetime.fromtimestamp(now, site.zone).date()
    register = register.until(today)
    wards = [_ward(ward, register, days, today, now) for ward in site.wards]
    return Coverage(wards, checklist(connection, site, register, wards, now))
