"""Inside, a time is seconds since the epoch. Outside, it is ISO 8601 with the site's offset."""

from datetime import datetime, tzinfo
from functools import lru_cache
from typing import Annotated

from pydantic import BeforeValidator, PlainSerializer, SerializationInfo

MINUTE_S, HOUR_S, DAY_S = 60, 3_600, 86_400


@lru_cache(4_096)  # a record repeats its times, and so do the records of one moment
def iso(at: float, zone: tzinfo) -> str:
    moment = datetime.fromtimestamp(round(at, 3), zone)
    return moment.isoformat(timespec="milliseconds" if moment.microsecond else "seconds")


def seconds(moment: datetime, zone: tzinfo) -> float:
    """A time without an offset is the site's local time."""
    return (moment if moment.tzinfo else moment.replace(tzinfo=zone)).timestamp()


def day_of(at: float) -> int:
    """Days since the epoch, whatever the site's zone."""
    return int(at // DAY_S)


def local(at: float, zone: tzinfo, pattern: str = "%Y-%m-%d %H:%M:%S") -> str:
    return datetime.fromtimestamp(at, zone).strftime(pattern)


def duration(length_s: float) -> str:
    """`4:05`, `1:04:05` or `3d 1h`."""
    minutes, second = divmod(max(0, int(length_s)), 60)
    hours, minute = divmod(minutes, 60)
    if hours >= 48:
        return f"{hours // 24}d {hours % 24}h" if hours < 24_000 else f"{hours // 24}d"
    return f"{hours}:{minute:02}:{second:02}" if hours else f"{minute}:{second:02}"


def _read(value: object) -> object:
    return datetime.fromisoformat(value).timestamp() if isinstance(value, str) else value


def _write(at: float, info: SerializationInfo) -> float | str:
    return iso(at, info.context) if info.context else at


# Written as text when a time zone is passed as the serialisation context, and exactly otherwise.
Time = Annotated[float, BeforeValidator(_read), PlainSerializer(_write)]
