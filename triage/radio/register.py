"""What the hospital has on record: transmitters, barred channels, other radio devices and surveys."""

from dataclasses import dataclass, field, replace
from typing import Annotated, Literal

from pydantic import Field, TypeAdapter

from triage.causes import Cause
from triage.events import Channel, Words
from triage.radio.channels import ChannelClass
from triage.radio.devices import Device
from triage.radio.surveys import Point
from triage.site import Site
from triage.text import InputError, Text
from triage.times import Time

Zone = Annotated[int, Field(ge=1, le=10)]
ChangeKind = Literal["add", "remove", "change", "loaner", "lend", "return", "table"]
Bar = Literal["telecontrol", "neighbour", "licensed", "other"]
BARS: dict[Bar, Text] = {
    "telecontrol": Text("telecontrol", "テレコントロール"),
    "neighbour": Text("a neighbouring hospital", "近隣の病院"),
    "licensed": Text("a licensed station", "免許局"),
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
class Register:
    transmitters: list[Registered] = field(default_factory=list)
    proposals: list[Proposal] = field(default_factory=list)
    proposed: int = 0
    confirmed_at: Time | None = None
    barred: list[Barred] = field(default_factory=list)
    devices: list[Device] = field(default_factory=list)
    surveys: list[Point] = field(default_factory=list)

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
            Text("channel {c} is not in the register", "チャネル {c} は台帳にありません")(c=change.channel)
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


def describe(change: Change) -> Text:
    wordings: dict[ChangeKind, Text] = {
        "add": Text("add {new}", "{new} を追加"),
        "remove": Text("remove {c}", "{c} を削除"),
        "change": Text("change {c} to {new}", "{c} を {new} に変更"),
        "loaner": Text("loaner {new} while {c} is repaired", "{c} の修理中に代替機 {new}"),
        "lend": Text("lend {c} to {to}", "{c} を {to} に貸出"),
        "return": Text("{c} is returned", "{c} を返却"),
        "table": Text("replace the table with one of {n} transmitters", "台帳を{n}台の表に置き換え"),
    }
    new = " ".join(f"{entry.channel} ({entry.channel_class}) {entry.place}".strip() for entry in change.entries[:1])
    return wordings[change.kind](c=change.channel, new=new, to=change.lend_to, n=len(change.entries))
