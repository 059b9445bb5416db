"""The events that were made from imported logs."""

import heapq
from collections.abc import Iterator
from datetime import datetime
from typing import Any

import orjson
from sqlalchemy import Connection, select

from central.store import schema
from triage.times import day_of

_D = schema.log_days.c


def of_ward(connection: Connection, site: str, ward: str, days: range) -> Iterator[str]:
    wanted = select(_D.body).where(_D.site == site, _D.ward == ward, _D.day >= days.start, _D.day < days.stop)
    for body in connection.scalars(wanted.order_by(_D.day)).all():
        yield from body.split("\n")


def between(connection: Connection, site: str, ward: str, since: float, until: float) -> Iterator[tuple[float, Any]]:
    for line in of_ward(connection, site, ward, range(day_of(since), day_of(until) + 1)):
        if since <= (at := _time_of(event := orjson.loads(line))) <= until:
            yield at, event


def lines(connection: Connection, site: str) -> Iterator[str]:
    """All of them, in time order."""
    for day in connection.scalars(select(_D.day).where(_D.site == site).distinct().order_by(_D.day)).all():
        bodies = connection.scalars(select(_D.body).where(_D.site == site, _D.day == day).order_by(_D.ward)).all()
        yield from heapq.merge(*(body.split("\n") for body in bodies), key=lambda line: _time_of(orjson.loads(line)))


def _time_of(event: dict[str, Any]) -> float:
    return datetime.fromisoformat(event["at"]).timestamp()
