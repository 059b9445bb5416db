"""What the hospital has on record: transmitters, barred channels, other radio devices, surveys and antennas."""

import datetime
from dataclasses import dataclass, field, replace
from typing import Annotated, Literal

from pydantic import Field, TypeAdapter

from triage.causes import Cause
from triage.events import Channel, Words
from triage.radio.channels import ChannelClass
from triage.radio.devices import Device
from triage.radio.duties import Confirmation
from triage.radio.plant.parts import Part
from triage.radio.plant.tree import Plant
from triage.radio.surveys.dead_spots import DeadSpot
from triage.radio.surveys.points import Point
from triage.site import Site, Ward
from triage.text import InputError, Text, joined
from triage.times import Time

Zone = Annotated[int, Field(ge=1, le=10)]
ChangeKind = Literal["add", "remove", "change", "loaner", "lend", "return", "table"]
Bar = Literal["telecontrol", "neighbour", "licensed", "foreign", "noise", "other"]
BARS: dict[Bar, Text] = {
    "telecontrol": Text("telecontrol", "テレコントロール"),
    "neighbour": Text("a neighbouring hospital", "近隣の病院"),
    "licensed": Text("a licensed station", "免許局"),
    "foreign": Text("a foreign carrier", "外来波"),
    "noise": Text("a raised noise floor", "ノイズの上昇"),
    "other": Text("another reason", "その他の理由"),
}
BARRED_FOR: dict[Cause, Bar] = {
    "band3_interference": "telecontrol",
    "co_channel_external": "neighbour",
    "licensed_station": "licensed",
}


@dataclass(slots=True)
class Registered:
    channel: int
    channel_class: ChannelClass = "A"
    zone: Zone | None = None
    place: Words = ""
    lent_to: Words | None = None
    loaner_for: Channel | None = None  # the channel of the transmitter that is away for repair
    channel_id: bool | None = None  # its system stops the waveform, sooner than show another transmitter's
    hospital_id: Words = ""
    consent: Words = ""  # the manager who allows it outside its zone
    reserved: bool = False  # ordered, and not yet on the air
    contract: datetime.date | None = None  # of two claims to a channel, the earlier contract wins
    old_spurious: bool | None = None  # certified under the rules for spurious emissions from before December 2005

    @property
    def whereabouts(self) -> str:
        return self.lent_to or self.place


@dataclass(slots=True)
class Change:
    """`channel` is the transmitter concerned; `entries` are what is added, or the whole new table."""

    kind: ChangeKind
    channel: Channel | None = None
    entries: Annotated[list[Registered], Field(max_length=5_000)] = field(default_factory=list)
    lend_to: Words | None = None


@dataclass(slots=True)
class Proposal:
    id: str
    at: Time
    by: str
    change: Change


@dataclass(slots=True)
class Barred:
    channel: int
    reason: Bar
    at: Time
    by: str
    incident: str | None = None


@dataclass(slots=True)
class Recorded:
    ward: str
    part: Part


@dataclass(slots=True)
class Remedy:
    """Work on a place's reception, after which its earlier survey readings no longer count."""

    ward: str
    rooms: list[str]  # empty for all
    date: datetime.date


@dataclass(slots=True)
class Register:
    """Its lists are replaced and never changed, so another thread can read a shallow copy."""

    transmitters: list[Registered] = field(default_factory=list)
    proposals: list[Proposal] = field(default_factory=list)
    proposed: int = 0
    confirmed_at: Time | None = None
    barred: list[Barred] = field(default_factory=list)
    devices: list[Device] = field(default_factory=list)
    surveys: list[Point] = field(default_factory=list)
    parts: list[Recorded] = field(default_factory=list)
    dead_spots: list[DeadSpot] = field(default_factory=list)
    remedies: list[Remedy] = field(default_factory=list)
    confirmations: list[Confirmation] = field(default_factory=list)

    def until(self, day: datetime.date) -> "Register":
        """Without what was surveyed, reported or confirmed later."""
        return replace(
            self,
            surveys=[point for point in self.surveys if point.day <= day],
            dead_spots=[spot for spot in self.dead_spots if spot.date <= day],
            confirmations=[each for each in self.confirmations if each.date <= day],
        )

    def plant(self, ward: Ward) -> Plant:
        return ward.plant_with(each.part for each in self.parts if each.ward == ward.id)

    @classmethod
    def of(cls, site: Site) -> "Register":
        """The register of a new database."""
        return cls([Registered(t.channel, t.channel_class, site.ward[t.ward].zone, t.ward) for t in site.transmitters])


REGISTER = TypeAdapter(Register)


def after(transmitters: list[Registered], change: Change) -> list[Registered]:
    """The table once a change is made."""
    if change.kind == "table":
        return list(change.entries)
    if len(change.entries) != (change.kind in ("add", "change", "loaner")):
        raise InputError(
            Text("this change names the wrong number of new channels", "新しいチャネルの指定が正しくありません")
        )
    if change.kind == "add":
        return [*transmitters, *change.entries]
    index = next((n for n, entry in enumerate(transmitters) if entry.channel == change.channel), None)
    if index is None:
        raise InputError(
            Text("channel {c} is not in the register", "チャネル {c} はチャネル管理表にありません")(c=change.channel)
        )
    old, new = transmitters[index], change.entries
    if change.kind == "loaner":
        # The one under repair keeps its channel, so that nobody else is given it meanwhile.
        new = [replace(new[0], loaner_for=old.channel)] + [old] * (new[0].channel != old.channel)
    elif change.kind == "lend":
        if not change.lend_to:
            raise InputError(Text("say which ward borrows it", "貸出先を指定してください"))
        new = [replace(old, lent_to=change.lend_to)]
    elif change.kind == "return":
        if old.lent_to is None and old.loaner_for is None:
            raise InputError(
                Text("{c} is neither lent nor a loaner", "{c} は貸出中でも代替機でもありません")(c=old.channel)
            )
        new = [replace(old, lent_to=None, loaner_for=None)] * (old.loaner_for in (None, old.channel))
    return [*transmitters[:index], *new, *transmitters[index + 1 :]]


def remarks(entry: Registered) -> Text | None:
    said = [
        (entry.lent_to, Text("lent to {v}", "{v} に貸出中")),
        (entry.loaner_for, Text("loaner for {v}", "{v} の代替機")),
        (entry.reserved, Text("reserved", "予約")),
        (entry.contract, Text("contract of {v}", "契約日 {v}")),
        (entry.channel_id, Text("channel ID", "チャネルIDあり")),
        (entry.hospital_id, Text("hospital ID {v}", "ホスピタルID {v}")),
        (entry.consent, Text("zone allowed by {v}", "ゾーン外使用を {v} が承認")),
        (entry.old_spurious, Text("old spurious standard", "旧スプリアス規格")),
    ]
    parts = [words(v=value) for value, words in said if value]
    return joined(parts, english=", ") if parts else None


def describe(change: Change) -> Text:
    wordings: dict[ChangeKind, Text] = {
        "add": Text("add {new}", "{new} を追加"),
        "remove": Text("remove {c}", "{c} を削除"),
        "change": Text("change {c} to {new}", "{c} を {new} に変更"),
        "loaner": Text("loaner {new} while {c} is repaired", "{c} の修理中に代替機 {new}"),
        "lend": Text("lend {c} to {to}", "{c} を {to} に貸出"),
        "return": Text("{c} is returned", "{c} を返却"),
        "table": Text("replace the table with one of {n} transmitters", "チャネル管理表を{n}台の表に置き換え"),
    }
    if change.kind == "change" and [entry.channel for entry in change.entries] == [change.channel]:
        return Text("amend {c}: {n}", "{c} の登録内容を変更: {n}")(
            c=change.channel, n=remarks(change.entries[0]) or "-"
        )
    if change.kind == "add" and change.entries and change.entries[0].reserved:
        wordings["add"] = Text("reserve {new}", "{new} を予約")
    new = " ".join(f"{entry.channel} ({entry.channel_class}) {entry.place}".strip() for entry in change.entries[:1])
    return wordings[change.kind](c=change.channel, new=new, to=change.lend_to, n=len(change.entries))
