"""What problems are found from, one ward at a time."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from triage.problems.level_hours import LevelHour
from triage.radio.plant.tree import Plant
from triage.radio.register import Register
from triage.records import Changes, Placement
from triage.settings import AlarmKind
from triage.site import Ward
from triage.times import DAY_S, HOUR_S

WINDOW_S = 90 * DAY_S  # back from the ward's latest record


class SoundedAlarm(NamedTuple):
    """An alarm that sounded."""

    start: float
    end: float | None
    kind: AlarmKind
    bed: str | None
    channel: int | None
    incident: str


@dataclass
class History:
    ward: Ward
    until: float
    alarms: list[SoundedAlarm] = field(default_factory=list)
    stays: list[Placement] = field(default_factory=list)
    levels: list[LevelHour] = field(default_factory=list)
    register: Register = field(default_factory=Register)

    def __post_init__(self) -> None:
        """Whatever its source, it is then in one order, and within the window."""
        since, until = self.until - WINDOW_S, self.until
        self.alarms = sorted(
            (alarm for alarm in self.alarms if since <= alarm.start <= until),
            key=lambda alarm: (alarm.start, alarm.bed or "", alarm.channel or 0, alarm.kind),
        )
        stays = (stay for stay in self.stays if stay.since <= until and (stay.until or until) >= since)
        self.stays = sorted(stays, key=lambda stay: (stay.since, stay.id))
        self.levels = sorted(row for row in self.levels if since // HOUR_S <= row.hour <= until // HOUR_S)

    @property
    def plant(self) -> Plant:
        return self.register.plant(self.ward)

    def room_of(self, bed: str | None) -> str | None:
        """A bed that the site file lacks is a room by itself."""
        return room.id if (room := self.ward.room_of.get(bed or "")) else bed


def latest(now: float, last_alarm: float | None, last_hour: int | None, *, admitted: bool) -> float:
    """Where a ward's history ends. While somebody is admitted, that no alarm came is a record too."""
    ends = [end for end in (last_alarm, last_hour and (last_hour + 1) * HOUR_S) if end]
    return now if admitted or not ends else min(now, max(ends))


def of_run(run: Changes, levels: Iterable[LevelHour], now: float, ward: Ward) -> History:
    alarms = []
    for alarm in run.alarms.values():
        if alarm.ward == ward.id and (name := run.incident_of(alarm)):
            alarms.append(SoundedAlarm(alarm.started_at, alarm.ended_at, alarm.kind, alarm.bed, alarm.channel, name))
    stays = [stay for stay in run.placements.values() if stay.ward == ward.id]
    hours = [row for row in levels if row.ward == ward.id]
    last_alarm, last_hour = max((a.start for a in alarms), default=None), max((r.hour for r in hours), default=None)
    until = latest(now, last_alarm, last_hour, admitted=any(stay.until is None for stay in stays))
    return History(ward, until, alarms, stays, hours)
