"""Numbers, dates and lengths of time as people type them and spreadsheets save them."""

import math
import re
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import Literal
from unicodedata import normalize

from triage.text import InputError, Text

DateOrder = Literal["dmy", "mdy"]

_ERAS = {"令和": 2018, "令": 2018, "r": 2018, "平成": 1988, "平": 1988, "h": 1988}
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_WEEKDAY = re.compile(r"\([^)]*\)|[月火水木金土日]曜日?|\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*,?")
_TIME = re.compile(
    r"(?:(?<=\d)t|\s|^|(?<=日))\s*(午前|午後)?\s*(\d{1,2})[:時](\d{1,2})(?:[:分](\d{1,2}(?:[.,]\d+)?)?秒?)?"
    r"\s*([ap]\.?m\.?)?\s*(z|utc|jst|[+-]\d\d(?::?\d\d)?)?$"
)
_PLAIN_TIME = re.compile(r"([01]?\d|2[0-3]):([0-5]\d):([0-5]\d)")
_YEAR_FIRST = re.compile(
    r"(?:(令和?|平成?|[rh])\s*(元|\d{1,2})|(\d{4}))\s*[-/.年]\s*(\d{1,2})\s*[-/.月]\s*(\d{1,2})\s*日?"
)
_YEAR_LAST = re.compile(r"(\d{1,2}|[a-z]{3,9})[-/. ]+(\d{1,2}|[a-z]{3,9})[-/., ]+(\d{4})")
_LENGTH = re.compile(
    r"(?:(\d+) ?(?:日|d|days?,?) ?)?(?:(\d+) ?(?:時間|h) ?)?(?:(\d+) ?(?:分|m|min) ?)?(?:([\d.]+) ?(?:秒|s|sec)?)?"
)
_EXCEL_DAY_ZERO = date(1899, 12, 30)


def plain(text: str) -> str:
    if not text.isascii():
        text = re.sub("[−‐‑–]", "-", normalize("NFKC", text)).replace("\u200b", "")
    return text.strip()


def number(text: str) -> float:
    """Takes a decimal comma, unless it could as well be separating thousands."""
    digits = plain(text).replace("▲", "-").replace(" ", "")
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", digits):
        raise InputError(
            Text(
                "“{t}” could be a decimal or thousands; write it without a comma", "「{t}」は小数か桁区切りか不明です"
            )(t=text)
        )
    if re.fullmatch(r"[+-]?\d{1,3}(,\d{3})+(\.\d*)?", digits) and digits.lstrip("+-")[0] != "0":
        digits = digits.replace(",", "")
    try:
        value = float(digits.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value) or "_" in digits:
        raise InputError(Text("“{t}” is not a number", "「{t}」は数値ではありません")(t=text[:40]))
    return value


def whole(text: str) -> int:
    value = number(re.sub(r"(?<=\d),(?=\d{3}$)", "", plain(text)))
    if value != int(value) or abs(value) > 1e9:
        raise InputError(Text("“{t}” is not a whole number", "「{t}」は整数ではありません")(t=text[:40]))
    return int(value)


@lru_cache(4_096)
def day(text: str, order: DateOrder | None = None) -> date:
    words = _WEEKDAY.sub("", plain(text[:80]).lower()).strip()
    if clock := _TIME.search(words):
        words = words[: clock.start()].strip(" ,")
    try:
        found = _day(words, order)
    except (ValueError, OverflowError) as error:
        if isinstance(error, InputError):
            raise
        found = None
    if found is None or not 1970 <= found.year < 2200:
        raise InputError(
            Text("“{t}” is not a date such as 2026-04-01", "「{t}」は日付ではありません(例: 2026-04-01)")(t=text[:40])
        )
    return found


def year(text: str) -> int:
    """`2014`, `2014年`, `平成26年`, or any date in it."""
    words = re.sub(r"(?:年度?(?:\d\d?月)?|\.0|(?<=^\d{4})[-/]\d\d?)$", "", plain(text[:80]))
    if re.fullmatch(r"\d{4}", words):
        return int(words)
    return day(words + ("/1/1" if re.fullmatch(r"\D+(?:\d\d?|元)", words) else "")).year


def first_of_month(text: str, today: date) -> date:
    """`2026-11`, `2026年11月`, or `last`."""
    if (words := plain(text[:80]).lower()) in ("last", "先月", "前月"):
        return (today.replace(day=1) - timedelta(1)).replace(day=1)
    try:
        return day(words.removesuffix("月") + "/1")
    except InputError:
        raise InputError(
            Text("“{t}” is not a month such as 2026-11", "「{t}」は年月ではありません(例: 2026-11)")(t=text[:40])
        ) from None


def _day(words: str, order: DateOrder | None) -> date | None:
    if found := _YEAR_FIRST.fullmatch(words):
        year = _ERAS[found[1]] + int(found[2].replace("元", "1")) if found[1] else int(found[3])
        return date(year, int(found[4]), int(found[5]))
    if re.fullmatch(r"\d{8}", words):
        return date(int(words[:4]), int(words[4:6]), int(words[6:]))
    if re.fullmatch(r"\d{5}(\.\d+)?", words):
        return _EXCEL_DAY_ZERO + timedelta(int(float(words)))
    if not (found := _YEAR_LAST.fullmatch(words)):
        return None
    first, second, year = found[1], found[2], int(found[3])
    if first.isalpha() or second.isalpha():
        name, number_of_day = (first, second) if first.isalpha() else (second, first)
        return date(year, _MONTHS.index(name[:3]) + 1, int(number_of_day))
    a, b = int(first), int(second)
    if order is None and a != b and max(a, b) <= 12:
        raise InputError(
            Text("“{t}” could be day or month first; put the year first", "「{t}」は日と月の順が不明です")(t=words)
        )
    return date(year, b, a) if order == "dmy" or (order is None and a > 12) else date(year, a, b)


def moment(text: str, zone: tzinfo, order: DateOrder | None = None) -> datetime:
    """A date with a time of day. Without an offset it is in `zone`."""
    words = plain(text[:80]).lower()
    if clock := _TIME.search(words):
        half, hours, minutes, seconds, meridiem, offset = clock.groups()
        hour, second = int(hours), float((seconds or "0").replace(",", "."))
        if (half or meridiem) and hour <= 12:
            hour = hour % 12 + (12 if (half or meridiem)[0] == "p" or half == "午後" else 0)
        if hour <= 24 and int(minutes) < 60 and second < 61 and (zone_given := _zone(offset, zone)):
            on = day(words[: clock.start()].strip(" ,"), order)
            return datetime(on.year, on.month, on.day, tzinfo=zone_given) + timedelta(
                0, 3_600 * hour + 60 * int(minutes) + second
            )
    elif serial := re.fullmatch(r"(\d{5}\.\d+)|(\S+) +(0?\.\d+|0)", words):
        on, fraction = day(serial[1] or serial[2], order), float(serial[1] or serial[3]) % 1
        return datetime(on.year, on.month, on.day, tzinfo=zone) + timedelta(seconds=round(fraction * 86_400))
    elif compact := re.fullmatch(r"(\d{8})[ t]?(\d\d)(\d\d)(\d\d)", words):
        return moment("{} {}:{}:{}".format(*compact.groups()), zone)
    raise InputError(
        Text("“{t}” is not a time such as 2026-04-01 09:00", "「{t}」は日時ではありません(例: 2026-04-01 09:00)")(
            t=text[:40]
        )
    )


def _zone(offset: str | None, otherwise: tzinfo) -> tzinfo | None:
    if offset is None:
        return otherwise
    digits = {"z": "+00", "utc": "+00", "jst": "+09"}.get(offset, offset).replace(":", "")
    shift = timedelta(hours=int(digits[1:3]), minutes=int(digits[3:] or 0))
    return timezone(-shift if digits[0] == "-" else shift) if shift < timedelta(hours=24) else None


@lru_cache(4_096)
def length_s(text: str) -> float:
    """`0:12:05`, `12分5秒`, `725` or `725 s`."""
    words = plain(text[:40]).lower()
    if found := re.fullmatch(r"(?:(\d+) days?, )?(\d+):([0-5]?\d):([0-5]?\d(?:\.\d+)?)", words) or (
        words and _LENGTH.fullmatch(words)
    ):
        days, hours, minutes, seconds = (number(part or "0") for part in found.groups())
        return ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    hint = (
        Text(
            "could be hours or minutes first; write h:mm:ss",
            "は時と分のどちらが先か不明です。h:mm:ss で記入してください",
        )
        if re.fullmatch(r"\d+:\d\d", words)
        else Text("is not a length such as 0:12:05", "は時間の長さではありません(例: 0:12:05)")
    )
    raise InputError(Text("“{t}” ", "「{t}」")(t=text[:40]) + hint)


def day_span(text: str, zone: tzinfo) -> tuple[float, float]:
    """The first and last moment of a day."""
    on = day(text)
    return datetime.combine(on, time.min, zone).timestamp(), datetime.combine(
        on, time(23, 59, 59, 999_000), zone
    ).timestamp()


def instant(on: str, at: str, zone: tzinfo, order: DateOrder | None = None) -> float:
    """A date in one cell and a time of day in another."""
    found = day(on, order)
    if clock := _PLAIN_TIME.fullmatch(at):  # the usual case, kept quick
        return datetime(
            found.year, found.month, found.day, int(clock[1]), int(clock[2]), int(clock[3]), 0, zone
        ).timestamp()
    return moment(f"{found} {at}", zone).timestamp()
