"""What somebody types after `/`: a ward, room, bed, channel or time, in any order."""

import re
from contextlib import suppress
from datetime import datetime, timedelta

from broker.payloads import Filter
from triage import spelling
from triage.problems.records import Problem
from triage.radio.channels import CENTRE_HZ
from triage.site import Site
from triage.text import InputError, Text, folded
from triage.times import HOUR_S

NIGHT = (18, 8)
_LAST_NIGHT = ("last night", "昨夜", "昨晩")
_DAYS_AGO = {"today": 0, "今日": 0, "yesterday": 1, "昨日": 1}
_NOTHING_SUCH = Text(
    "“{t}” is no ward, room, bed or channel here, and no time such as 3:10, 12-20 3:10 or last night",
    "「{t}」は病棟・病室・ベッド・チャネル・日時(例: 3:10、12-20 3:10、昨夜)のどれでもありません",
)


def understood(typed: str, site: Site, now: float) -> Filter:
    wanted, rest = Filter(), []
    names = {folded(room.id): ("room", room.id) for ward in site.wards for room in ward.rooms}
    names = {folded(bed): ("bed", bed) for ward in site.wards for bed in ward.room_of} | names
    names |= {folded(name): ("ward", ward.id) for ward in site.wards for name in (ward.id, ward.name)}
    whole = folded(spelling.plain(typed))
    for word in [whole] if whole in names else whole.split():
        if known := names.get(word) or names.get(word.removesuffix("号室")):
            setattr(wanted, *known)
        elif word.isdecimal() and len(word) == 4 and int(word) in CENTRE_HZ:
            wanted.channel = int(word)
        else:
            rest.append(word)
    if rest:
        wanted.since, wanted.until = _period(" ".join(rest), datetime.fromtimestamp(now, site.zone))
    return wanted


def _period(words: str, now: datetime) -> tuple[float, float]:
    """A time means the hour on each side of it. With no year or no day, it is the latest that has passed."""
    midnight = now.replace(hour=0, minute=0, second=0, microsecond=0)
    if words in _LAST_NIGHT:
        return (midnight + timedelta(hours=NIGHT[0] - 24)).timestamp(), (
            midnight + timedelta(hours=NIGHT[1])
        ).timestamp()
    first, _, rest = words.partition(" ")
    readings = [words, f"{now:%Y-%m-%d} {words}", f"{now - timedelta(1):%Y-%m-%d} {words}"]
    if first in _DAYS_AGO:
        readings = [f"{now - timedelta(_DAYS_AGO[first]):%Y-%m-%d} {rest}"]
    elif re.match(r"\d{1,2}[-/月]\d{1,2}(?![\d/-])", words):
        readings = [f"{year}-{words}" for year in (now.year, now.year - 1)]
    for reading in readings:
        with suppress(InputError):
            start, end = _span(re.sub(r"時$", "時0分", reading.strip()), now)
            if start <= now.timestamp() or reading is readings[-1] or reading is words:
                return start, end
    raise InputError(_NOTHING_SUCH(t=words[:40]))


def _span(words: str, now: datetime) -> tuple[float, float]:
    assert now.tzinfo
    if re.search("[:時]", words):
        at = spelling.moment(words, now.tzinfo).timestamp()
        return at - HOUR_S, at + HOUR_S
    return spelling.day_span(words, now.tzinfo)


def concerns(wanted: Filter, problem: Problem, site: Site) -> bool:
    """Whether the problem reaches what was asked for."""
    if (wanted.ward or problem.ward) != problem.ward or not (
        wanted.ward or wanted.room or wanted.bed or wanted.channel
    ):
        return False
    if wanted.channel:
        return wanted.channel in problem.channels
    ward = site.ward.get(problem.ward)
    beds = [(room.id, bed) for room in (ward.rooms if ward else ()) for bed in room.beds]
    asked = ((room, bed) for room, bed in beds if (wanted.room or room) == room and (wanted.bed or bed) == bed)
    whole_ward = not (wanted.room or wanted.bed)
    return whole_ward or any(
        bed in problem.beds or problem.reaches(problem.ward, room, bed, None) for room, bed in asked
    )
