"""The site file: one hospital's wards, receivers, people and settings."""

import tomllib
from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import ConfigDict, Field, ValidationError, field_validator, model_validator

from triage.log_formats import Meaning, Profile
from triage.place_names import WardNames, room_key
from triage.radio.channels import ChannelClass, is_channel
from triage.radio.plant.parts import OnPlan, Part, Plan
from triage.radio.plant.tree import Plant, plant_of
from triage.settings import AlarmSettings, Escalation, Name, Paging, Retention, Section, Shift, Thresholds
from triage.text import InputError, Text, explain, located

Role = Literal["nurse", "engineer", "committee"]

# Accounts are written into the broker's password and ACL files, which have no quoting.
Account = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,39}$")]


class Identity(Section):
    id: Name
    name: Name
    timezone: str

    @field_validator("timezone")
    @classmethod
    def _known(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise InputError(
                Text(
                    "unknown time zone {name!r}; use a name such as Asia/Tokyo",
                    "タイムゾーン「{name}」は不明です。Asia/Tokyo のように指定してください",
                )(name=name)
            ) from None
        return name


class Room(Section):
    id: Name
    beds: list[Name]
    antenna: Name | None = None
    at: OnPlan = ()  # its centre, or two opposite corners


class Building(Section):
    id: Name
    near: list[Name] = Field(default_factory=list)  # those under 20 m away


class Ward(Section):
    id: Name
    name: Name
    zone: int | None = Field(default=None, ge=1, le=10)
    floor: int | None = None
    building: Name | None = None
    rooms: list[Room] = Field(default_factory=list)
    antennas: list[Part] = Field(default_factory=list)
    plant: list[Part] = Field(default_factory=list)
    plan: Plan | None = None

    @cached_property
    def room_of(self) -> dict[str, Room]:
        return {bed: room for room in self.rooms for bed in room.beds}

    def plant_with(self, recorded: Iterable[Part] = ()) -> Plant:
        """A part that was `recorded` in the register takes the place of the site file's with that id."""
        return plant_of(tuple((room.id, room.antenna) for room in self.rooms), (*self.antennas, *self.plant, *recorded))

    def room_named(self, place: str) -> Room | None:
        wanted = room_key(place)
        return next((room for room in self.rooms if room_key(room.id) == wanted), None)


class Receiver(Section):
    id: Name
    ward: Name
    silent_after_s: float = Field(default=30, ge=0, le=86_400)
    # Where `wardwave run` takes its events from.
    hl7_listen: Name | None = None
    hl7_connect: Name | None = None
    hl7_protocol: Literal["auto", "plain", "mindray"] = "auto"
    hl7_bed: Name | None = None
    sweeps: str | None = None


class Transmitter(Section):
    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)

    channel: int
    channel_class: ChannelClass = Field("A", alias="class")
    ward: Name

    @model_validator(mode="after")
    def _exists(self) -> Self:
        if not is_channel(self.channel, self.channel_class):
            raise InputError(
                Text(
                    "class {channel_class} has no channel {channel}",
                    "{channel_class}型にチャネル {channel} はありません",
                )(channel_class=self.channel_class, channel=self.channel)
            )
        return self


class Gateway(Section):
    id: Account
    receivers: list[Name]


class Operator(Section):
    id: Account
    role: Role


class Mapping(Section):
    """A site's additions to the table of monitors' codes and texts, and other names for its beds, and log formats."""

    alarms: dict[str, Meaning] = Field(default_factory=dict)
    beds: dict[str, Name] = Field(default_factory=dict)
    logs: list[Profile] = Field(default_factory=list)


class Site(Section):
    site: Identity
    wards: list[Ward] = Field(min_length=1)
    buildings: list[Building] = Field(default_factory=list)
    receivers: list[Receiver] = Field(default_factory=list)
    transmitters: list[Transmitter] = Field(default_factory=list)
    gateways: list[Gateway] = Field(default_factory=list)
    operators: list[Operator] = Field(default_factory=list)
    alarms: AlarmSettings = AlarmSettings()
    triage: Thresholds = Thresholds()
    escalation: Escalation | None = None
    paging: Paging = Paging()
    shifts: list[Shift] = Field(default_factory=list, max_length=6)
    retention: Retention = Retention()
    mapping: Mapping = Mapping()

    @property
    def id(self) -> str:
        return self.site.id

    @cached_property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.site.timezone)

    @cached_property
    def ward(self) -> dict[str, Ward]:
        return {ward.id: ward for ward in self.wards}

    @cached_property
    def receiver(self) -> dict[str, Receiver]:
        return {receiver.id: receiver for receiver in self.receivers}

    @cached_property
    def receivers_of(self) -> dict[str, list[str]]:
        return {gateway.id: gateway.receivers for gateway in self.gateways}

    def beds_of(self, ward: str) -> list[str]:
        """In order. A ward that has left the site file has none."""
        return list(self.ward[ward].room_of) if ward in self.ward else []

    def room(self, ward: str, bed: str | None) -> Room | None:
        return self.ward[ward].room_of.get(bed) if bed and ward in self.ward else None

    def require_room(self, ward: str, bed: str | None) -> Room:
        if (room := self.room(ward, bed)) is None:
            raise InputError(Text("ward {w} has no bed {b}", "{w} にベッド {b} はありません")(w=ward, b=bed))
        return room

    @cached_property
    def _ward_names(self) -> WardNames:
        return WardNames({ward.id: (ward.id, ward.name) for ward in self.wards})

    def ward_named(self, place: str) -> Ward | None:
        """The ward that a table's free text means."""
        return self.ward.get(self._ward_names.find(place) or "")

    def floors_of(self, ward: Ward) -> list[tuple[int, frozenset[str | None]]]:
        """Its floor in its own building, and in each pair of buildings that are near enough to count as one."""
        pairs = (frozenset({building.id, other}) for building in self.buildings for other in building.near)
        groups: list[frozenset[str | None]] = [frozenset({ward.building}), *(p for p in pairs if ward.building in p)]
        return [] if ward.floor is None else [(ward.floor, group) for group in groups]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _once("wards", (ward.id for ward in self.wards))
        _once("receivers", (receiver.id for receiver in self.receivers))
        _once("gateways and operators", [one.id for one in self.gateways] + [one.id for one in self.operators])
        for ward in self.wards:
            _once(f"rooms of ward {ward.id}", (room.id for room in ward.rooms))
            _once(f"beds of ward {ward.id}", (bed for room in ward.rooms for bed in room.beds))
            _once(f"plant of ward {ward.id}", [*{part.id for part in ward.antennas}, *(part.id for part in ward.plant)])
            if flaw := next(ward.plant_with().flaws(), None):
                raise InputError(located(ward.id, flaw))
        near = [name for building in self.buildings for name in (building.id, *building.near)]
        _among("buildings: a ward in", near, [ward.building or "" for ward in self.wards])
        _among("receivers: ward", (receiver.ward for receiver in self.receivers), self.ward)
        _among("transmitters: ward", (transmitter.ward for transmitter in self.transmitters), self.ward)
        _among("gateways: receiver", (name for gateway in self.gateways for name in gateway.receivers), self.receiver)
        _among("mapping.beds: bed", self.mapping.beds.values(), [bed for ward in self.wards for bed in ward.room_of])
        return self


def _once(where: str, names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(
                Text("{where}: {name!r} is listed {count} times", "{where}:「{name}」が{count}回あります")(
                    where=where, name=name, count=count
                )
            )


def _among(where: str, names: Iterable[str], known: Iterable[str]) -> None:
    if unknown := sorted(set(names) - set(known)):
        raise InputError(
            Text("{where} {unknown!r} is not in this file", "{where}「{unknown}」はこのファイルにありません")(
                where=where, unknown=unknown[0]
            )
        )


def parse_site(toml: str) -> Site:
    try:
        return Site.model_validate(tomllib.loads(toml))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            Text("not valid TOML: {error}", "TOMLの書式が正しくありません: {error}")(error=error)
        ) from None
    except ValidationError as error:
        raise InputError(explain(error)) from None
