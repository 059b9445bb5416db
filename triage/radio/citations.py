"""What the register has to say about an incident."""

from collections.abc import Iterator, Sequence

from triage.causes import Cause
from triage.radio.channels import TELECONTROL_BAND, band
from triage.radio.register import BARS, Register
from triage.radio.surveys.points import Point
from triage.radio.surveys.standing import standings
from triage.site import Site
from triage.text import Text, listed

MOST_DEVICES = 5


def dead_zones(register: Register, ward: str) -> dict[str, Point]:
    rooms = standings(register.surveys, ward) if register.surveys else {}
    return {room: standing.worst for room, standing in rooms.items() if standing.grade == "poor"}


def shared_part(register: Register, site: Site, ward: str, rooms: Sequence[str]) -> Text | None:
    part = register.plant(site.ward[ward]).shared_by(rooms) if ward in site.ward and len(rooms) > 1 else None
    return part and Text("These rooms share {p}.", "これらの病室に共通の設備は {p} です。")(p=part)


def cite(
    register: Register, site: Site, ward: str, rooms: Sequence[str], channels: Sequence[int], suspected: Sequence[Cause]
) -> Iterator[Text]:
    for channel in channels if len(channels) <= 2 else ():
        yield from _channel(register, channel, suspected)
    dead = dead_zones(register, ward)
    for room in (room for room in rooms if room in dead and len(rooms) == 1):
        words = Text("Room {r} is a known dead zone: {cn} on {d}.", "{r}号室は既知の不感エリアです({d}: {cn})。")
        yield words(r=room, cn=dead[room].figure, d=dead[room].date)
    if "out_of_range" in suspected and (elsewhere := [room for room in dead if room not in rooms]):
        yield Text("Look first in the known dead zones: {r}.", "まず既知の不感エリアを確認: {r}。")(r=listed(elsewhere))
    on_band3 = "band3_interference" in suspected and any(band(channel) == TELECONTROL_BAND for channel in channels)
    # MICS, MITS and MEDS lie outside the telemetry bands and are never suspects.
    systems = {"telecontrol": on_band3, "noise": "broadband_noise" in suspected}
    near = [d for d in register.devices if systems.get(d.system) and _is_near(site, ward, d.place)]
    for device in sorted(near, key=lambda d: d.channel not in channels)[:MOST_DEVICES]:
        on = Text(", on channel {c}", "、チャネル {c}")(c=device.channel) if device.channel else ""
        yield Text("Suspect nearby: {n} at {p}{on}.", "近くの要確認機器: {n}({p}{on})。")(
            n=device.name, p=device.place, on=on
        )


def _channel(register: Register, channel: int, suspected: Sequence[Cause]) -> Iterator[Text]:
    entries = [entry for entry in register.transmitters if entry.channel == channel]
    if entries:
        yield Text("{c} is registered to {p}.", "{c} の登録先は {p}。")(
            c=channel, p=listed(e.place or "?" for e in entries)
        )
    elif register.transmitters:
        yield Text("{c} is not in the channel register.", "{c} はチャネル管理表に登録されていません。")(c=channel)
    for entry in entries:
        if entry.lent_to:
            yield Text("{c} is on loan to {p}.", "{c} は {p} に貸出中。")(c=channel, p=entry.lent_to)
        if entry.reserved:
            yield Text("{c} is only reserved, and should not be on the air.", "{c} は予約のみで、未使用のはずです。")(
                c=channel
            )
        if (
            "co_channel_external" in suspected
            and not entry.hospital_id
            and any(e.hospital_id for e in register.transmitters)
        ):
            yield Text("{c} has no hospital ID to keep another's out.", "{c} にはホスピタルIDの設定がありません。")(
                c=channel
            )
        if entry.loaner_for:
            yield Text("{c} is a repair loaner.", "{c} は修理中の代替機。")(c=channel)
    for barred in (barred for barred in register.barred if barred.channel == channel):
        yield Text("{c} is barred for {why}.", "{c} は使用禁止({why})。")(c=channel, why=BARS[barred.reason])


def _is_near(site: Site, ward: str, place: str) -> bool:
    """On the ward, on its floor, or on the one above or below."""
    here, there = site.ward.get(ward), site.ward_named(place)
    if here is None or there is None:
        return False
    return here is there or (here.floor is not None and there.floor is not None and abs(here.floor - there.floor) <= 1)
