"""The rules of a channel plan, and the next channels that keep to them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import combinations
from typing import Literal

from triage.radio.channels import (
    CHANNELS,
    LICENSED,
    TELECONTROL_BAND,
    ChannelClass,
    band,
    is_channel,
    mixing_pairs,
    occupied,
)
from triage.radio.register import BARS, Register, Registered
from triage.radio.zones import zone_channels, zones_of
from triage.site import Site, Ward
from triage.text import InputError, Text, listed

_ZONED = ("A", "B")  # the wider classes suffer little from their neighbours, and are used consecutively
_NARROW_ORDER, _WIDE_ORDER = (6, 5, 4, 2, 1, 3), (1, 2, 4, 5, 6, 3)
# fmt: off
_MESSAGES = {
    "invalid_channel": Text("Class {k} has no channel {c}. Check the transmitter's label and class.",
                            "{k}型にチャネル {c} はありません。送信機のラベルと型を確認してください。"),
    "duplicate": Text("{c} is used more than once ({places}). Stop all but one, and give the others new channels.",
                      "{c} が重複しています({places})。1台を残して停止し、別のチャネルにしてください。"),
    "overlap": Text("{a} and {b} occupy the same frequencies. Move one of them.",
                    "{a} と {b} の占有周波数が重なっています。一方を変更してください。"),
    "mixed_classes": Text("Band {b} holds classes {k}. Give class A and class B each a band of their own.",
                          "バンド{b}に {k} 型が混在しています。A型とB型はそれぞれ単独のバンドにしてください。"),
    "ban_band": Text("BAN shares band {b} with other transmitters. Give BAN a band to itself.",
                     "バンド{b}でBANと他の送信機が混在しています。BANは単独のバンドにしてください。"),
    "out_of_zone": Text("{c} is not on zone {z}'s list (its zones: {zones}). Change it, unless every system checks "
                        "channel IDs and the manager agrees.",
                        "{c} はゾーン{z}のチャネルではありません(本来のゾーン: {zones})。全システムがID識別に対応し"
                        "管理者が認めた場合を除き、変更してください。"),
    "no_ids": Text("{c} is not on zone {z}'s list, which {who} allowed. That needs channel IDs in every system, and "
                   "they are not recorded for {lacking}. Record them, or change it.",
                   "{c} のゾーン{z}での使用は {who} が承認済みですが、全システムにチャネルIDが必要です。"
                   "{lacking} に記録がありません。記録するか、変更してください。"),
    "ward_zone": Text("{c} is a zone {own} transmitter, and {ward} is zone {z}. Change it for one of zone {z}.",
                      "{c} はゾーン{own}の送信機ですが、{ward} はゾーン{z}です。ゾーン{z}の送信機に替えてください。"),
    "unknown_place": Text("“{p}” matches no ward, so {c} could not be held against a ward's zone and floor. Write it "
                          "as the site file does, or add the ward.",
                          "「{p}」に該当する病棟がなく、{c} のゾーンと階を判定できません。"
                          "設定ファイルの名称に合わせるか、病棟を追加してください。"),
    "old_spurious": Text("Of the old spurious standard: {c}. Since December 2022 such a transmitter may be used only "
                         "while it disturbs no other station. Plan to replace it.",
                         "旧スプリアス規格: {c}。2022年12月以降は他の無線局を妨害しない場合に限り使用できます。"
                         "更新を計画してください。"),
    "reserved": Text("{c} is claimed more than once ({places}). One in use, or else the earliest contract, keeps it: "
                     "{first}. Order other channels for the rest.",
                     "{c} の予約が重複しています({places})。使用中のもの、次に契約日の早いものが優先です: {first}。"
                     "他は別のチャネルで発注してください。"),
    "noisy": Text("The noise floor was found raised on {c}. Find the source, or move to another band.",
                  "{c} はノイズが高いと記録されています。ノイズ源を探すか、他のバンドに移してください。"),
    "band3": Text("Band 3 is shared with telecontrol. Move {c} to another band where there is room.",
                  "バンド3はテレコントロールと共用です。可能なら {c} を他のバンドに移してください。"),
    "telecontrol": Text("Cranes, bed-exit sensors and the like may use the frequencies of {c}. Find out what is "
                        "nearby, and bar the channels that it uses.",
                        "{c} の周波数はクレーンや離床センサなども使用します。"
                        "周辺の機器を調べ、該当チャネルを使用禁止にしてください。"),
    "barred": Text("{c} is barred for {why}. Change it.", "{c} は使用禁止です({why})。変更してください。"),
    "taken": Text("{c} is used by {who}. Change it.", "{c} は {who} が使用しています。変更してください。"),
    "licensed_station": Text("Licensed stations may transmit on {on}. If {c} drops out, change it.",
                             "{on} は免許局と共用です。{c} に電波切れがあれば変更してください。"),
    "intermodulation": Text("2×{a}−{b} falls on {c}, and 2×{a}−{c} on {b}. Move one of the three to a channel on the "
                            "zone's list.",
                            "2×{a}−{b} が {c} に、2×{a}−{c} が {b} に一致します。"
                            "いずれかをゾーン内のチャネルに変更してください。"),
    "adjacent": Text("{a} and {b} are next to each other, and the stronger can drown the weaker. Move one.",
                     "{a} と {b} は隣接しており、強い方が弱い方を妨害します。一方を変更してください。"),
    "zone_band": Text("Zones {z} share band {b} on floor {f}{near}. Give each zone on a floor its own bands.",
                      "{f}階{near}でゾーン {z} がバンド{b}を共用しています。"
                      "同じ階のゾーンは別のバンドにしてください。"),
}
# fmt: on


@dataclass(frozen=True)
class Breach:
    rule: str
    severity: Literal["error", "warning"]
    channels: tuple[int, ...]
    message: Text
    victims: tuple[int, ...] = ()  # of intermodulation


def _error(rule: str, channels: Sequence[int], **values: object) -> Breach:
    return Breach(rule, "error", tuple(sorted(set(channels))), _MESSAGES[rule](**values))


def _warning(rule: str, channels: Sequence[int], **values: object) -> Breach:
    return Breach(rule, "warning", tuple(sorted(set(channels))), _MESSAGES[rule](**values))


def covered(entry: Registered) -> range:
    first, last = occupied(entry.channel, entry.channel_class)
    return range(first, last + 1)


def check(entries: Sequence[Registered], register: Register | None = None, site: Site | None = None) -> list[Breach]:
    """Errors first. A `register` adds its barred channels and telecontrol devices, and a `site` its floors."""
    breaches, bands = list(_of_the_table(entries, site)), defaultdict(list)
    lacking_ids = [entry.channel for entry in entries if not entry.channel_id]
    for entry in entries:
        if is_channel(entry.channel, entry.channel_class):
            bands[band(entry.channel)].append(entry)
            breaches += [*_alone(entry, register), *_zone(entry, site, lacking_ids)]
        else:
            breaches.append(_error("invalid_channel", [entry.channel], k=entry.channel_class, c=entry.channel))
    for number, sharing in bands.items():
        breaches += [*_in_band(number, sharing), *_nearby(number, sharing, site)]
    if shared := sorted({entry.channel for entry in bands[TELECONTROL_BAND]}):
        breaches += [_warning(rule, shared, c=listed(shared)) for rule in ("band3", "telecontrol")]
    return sorted(dict.fromkeys(breaches), key=lambda breach: (breach.severity, breach.channels, breach.rule))


def _of_the_table(entries: Sequence[Registered], site: Site | None) -> Iterator[Breach]:
    if old := [entry.channel for entry in entries if entry.old_spurious]:
        yield _warning("old_spurious", old, c=listed(old))
    unmatched = defaultdict(list)
    for entry in entries if site else ():
        if site and site.ward_named(entry.whereabouts) is None:
            unmatched[entry.whereabouts].append(entry.channel)
    yield from (_warning("unknown_place", own, p=place, c=listed(own)) for place, own in unmatched.items())


def _zone(entry: Registered, site: Site | None, lacking_ids: list[int]) -> Iterator[Breach]:
    """Against the zone that the table gives it, and against that of the ward where it is."""
    channel, kind = entry.channel, entry.channel_class
    ward = site.ward_named(entry.whereabouts) if site else None
    zones = [zone for zone in (entry.zone, ward and ward.zone) if zone and kind in _ZONED]
    zone = next((zone for zone in zones if channel not in zone_channels(kind, zone)), None)
    if zone is None and len(set(zones)) < 2:
        return
    if entry.consent:
        words = _MESSAGES["no_ids"](c=channel, z=zone or zones[-1], who=entry.consent, lacking=listed(lacking_ids))
    elif ward and zone != entry.zone and entry.zone:
        words = _MESSAGES["ward_zone"](c=channel, own=entry.zone, ward=ward.name, z=ward.zone)
    else:
        words = _MESSAGES["out_of_zone"](c=channel, z=zone, zones=listed(zones_of(channel, kind)) or "-")
    if lacking_ids or not entry.consent:
        yield Breach("out_of_zone", "warning", (channel,), words)


def _duplicate(channel: int, claims: list[Registered]) -> Breach:
    places = listed(entry.whereabouts or "?" for entry in claims)
    if sum(not entry.reserved for entry in claims) > 1:
        return _error("duplicate", [channel], c=channel, places=places)
    first = min(claims, key=lambda entry: (entry.reserved, entry.contract or date.max))
    return Breach("duplicate", "error", (channel,), _MESSAGES["reserved"](c=channel, places=places, first=first.place))


def _alone(entry: Registered, register: Register | None) -> Iterator[Breach]:
    channel, span = entry.channel, covered(entry)
    if licensed := sorted(LICENSED.intersection(span)):
        yield _warning("licensed_station", [channel], c=channel, on=listed(licensed))
    for barred in register.barred if register else ():
        if barred.channel in span and barred.reason == "noise":
            yield Breach("barred", "warning", (channel,), _MESSAGES["noisy"](c=channel))
        elif barred.channel in span:
            rule = "telecontrol" if barred.reason == "telecontrol" else "barred"
            yield Breach(rule, "error", (channel,), _MESSAGES["barred"](c=channel, why=BARS[barred.reason]))
    for device in register.devices if register else ():
        if device.system == "telecontrol" and device.channel in span:
            yield Breach("telecontrol", "error", (channel,), _MESSAGES["taken"](c=channel, who=device.name))


def _in_band(number: int, entries: list[Registered]) -> Iterator[Breach]:
    places = defaultdict(list)
    for entry in entries:
        places[entry.channel].append(entry)
    yield from (_duplicate(channel, claims) for channel, claims in places.items() if len(claims) > 1)
    spans = sorted({(entry.channel, *occupied(entry.channel, entry.channel_class)) for entry in entries})
    for (a, a_first, a_last), (b, b_first, b_last) in combinations(spans, 2):
        if a != b and a_first < b_last and b_first < a_last:  # sharing an end channel is allowed
            yield _error("overlap", [a, b], a=a, b=b)
    classes = {entry.channel_class for entry in entries}
    if "BAN" in classes and len(classes) > 1:
        yield _error("ban_band", list(places), b=number)
    if classes & {"A", "B"} and len(classes - {"BAN"}) > 1:
        yield _error("mixed_classes", list(places), b=number, k=listed(sorted(classes - {"BAN"})))


def _nearby(number: int, entries: list[Registered], site: Site | None) -> Iterator[Breach]:
    """Rules for transmitters that reach the same antennas: those of one zone, one place or one floor."""
    groups: dict[tuple[str, object], list[Registered]] = defaultdict(list)
    floors: dict[tuple[int, frozenset[str | None]], list[tuple[Registered, int | None]]] = defaultdict(list)
    for entry in (entry for entry in entries if entry.channel_class in _ZONED):
        ward = site.ward_named(entry.whereabouts) if site else None
        zone = ward.zone if ward and (entry.lent_to or not entry.zone) else entry.zone
        keys = {"zone": zone, "place": ward.id if ward else entry.whereabouts or (None if zone else "?")}
        for key in (key for key in keys.items() if key[1] is not None):
            groups[key].append(entry)
        for floor in site.floors_of(ward) if site and ward else ():
            groups["floor", floor].append(entry)
            floors[floor].append((entry, entry.zone or zone))
    for group in groups.values():
        channels = sorted({entry.channel for entry in group})
        for victim in channels:
            # The carrier in the middle mixes with each of the outer two, and hits the other.
            for middle, other in mixing_pairs(victim, channels)[:1]:
                low, high = sorted((victim, other))
                breach = _warning("intermodulation", [low, middle, high], a=middle, b=high, c=low)
                yield replace(breach, victims=(low, high))
            if victim + 1 in channels:
                yield _warning("adjacent", [victim, victim + 1], a=victim, b=victim + 1)
    for (storey, buildings), sharing in floors.items():
        if len(zones := {zone for _, zone in sharing if zone}) > 1:
            names = Text(" of {n}, which are under 20 m apart", "(20 m未満の {n})")(
                n=listed(sorted(map(str, buildings)))
            )
            near, channels = names if len(buildings) > 1 else "", [entry.channel for entry, _ in sharing]
            yield _warning("zone_band", channels, z=listed(sorted(zones)), b=number, f=storey, near=near)


def suggest(register: Register, site: Site, ward: Ward, channel_class: ChannelClass, count: int) -> list[Registered]:
    """By band priority, with a zone's conditional channels last in each band. None adds a finding, band 3 apart."""
    zoned = channel_class in _ZONED
    if zoned and ward.zone is None:
        raise InputError(
            Text("give ward {w} a zone in the site file first", "設定ファイルで {w} のゾーンを指定してください")(
                w=ward.id
            )
        )
    conditional = (
        zone_channels(channel_class, ward.zone or 0) if zoned else dict.fromkeys(CHANNELS[channel_class], False)
    )
    order, chosen = _NARROW_ORDER if zoned else _WIDE_ORDER, list[Registered]()
    for number in order:
        in_band = [entry for entry in register.transmitters if band(entry.channel) == number]
        for channel in sorted((c for c in conditional if band(c) == number), key=conditional.__getitem__):
            if len(chosen) == count:
                return chosen
            entry = Registered(channel, channel_class, ward.zone, ward.id)
            before, after = check(in_band, register, site), check([*in_band, entry], register, site)
            added = [breach for breach in after if channel in breach.channels or breach not in before]
            if all(breach.rule in ("band3", "telecontrol") and breach.severity == "warning" for breach in added):
                chosen.append(entry)
                in_band.append(entry)
    return chosen
