"""The zone plan of JEITA AE-5201B for classes A and B: within a band, no zone's channels make a 2a−b product."""

from functools import cache

from triage.radio.channels import (
    CENTRE_HZ,
    CHANNELS,
    LICENSED,
    TELECONTROL_BAND,
    ChannelClass,
    band,
    channel_at,
    is_channel,
    occupied,
)
from triage.spelling import number
from triage.text import InputError, Text, folded, joined

# One line a zone, from zone 1: channel numbers within the band. `?` marks a conditional channel, which may be
# used only while the other zones that list it do not use it.
_PLAN: dict[tuple[ChannelClass, tuple[int, ...]], str] = {
    ("A", (1, 4, 5, 6)): """
        1 4 15 17? 21 42 49 54 64? 72
        2 5 16 18? 22 43 50 55 65? 73
        3 6? 17 19 23 44 51 56 66 74?
        8 16? 26 31 38 59 63? 65 76 79
        7 15? 25 30 37 58 62 64? 75 78
        6 14 24 29 36 57 61? 63 74 77?
        9 17? 27 32 39 60 64 66? 77
        10 18 28 33 40 61 65? 67 78?
        3? 14? 16? 20 41 48 53 63? 71""",
    ("A", (2,)): """
        1 24 29 38 54 64 76 95 97 108 112 115
        2 25 30 39 55 65 77 96 98 109 113 116
        3 26 31 40 56 66 78 97? 99? 110 114 117
        4 27 32 41 57 67 79 98? 100 111 115? 118
        5 28 33 42 58 68 80 99 101? 112? 116? 119
        6 8 12 30? 35 46? 49 61 74 81 91
        7 9 13 31? 36 47 50 62 75 82 92
        8? 10 14 32? 37 48 51 63 76? 83 93
        16 18 22 40? 45 56? 59 71 84 91? 101
        17 19 23 41? 46 57? 60 72 85 92? 102""",
    ("A", (3,)): """
        1 5 10 16 23 33 35
        2 6 11 17 24 34 36
        3 7 12 18 25 35? 37
        4 8 13 19 26 36? 38
        5? 9 14 20 27 37? 39
        15 20? 22 28 31""",
    ("B", (1, 4, 5, 6)): """
        2 10? 20 32? 46 66 70?
        4 12? 22 34? 48 68 72?
        6 14? 24 36 50 70? 74?
        10? 14 34 48? 60 70 78?
        8? 12 32 46? 58 76
        6? 10 30 44 56 74?
        4? 8? 28 42 54 72
        8 16 26 38 52 72? 76?
        10? 18 28? 40 54? 74 78""",
    ("B", (2,)): """
        2 14 22 48? 54 70 84 108 112
        4 16 24 50 56 72 86 110 114?
        6 18 26 52 58 74 88 112? 116
        8 20 28 54? 60 76 90 114 118
        30 38 48 60? 74? 94 98
        12 40 50? 62 76? 96 100
        34 42 52? 64 78 98? 102
        36 44 54? 66 80 100? 104""",
    ("B", (3,)): """
        2 10 22? 26 36
        4 12 24? 28 38
        8 20 24 34
        6 18 22 32""",
}

COLOURS = (
    Text("brown", "茶"), Text("red", "赤"), Text("orange", "橙"), Text("yellow", "黄"), Text("green", "緑"),
    Text("blue", "青"), Text("violet", "紫"), Text("grey", "灰"), Text("white", "白"), Text("black", "黒"),
)  # fmt: skip


@cache
def zone_channels(channel_class: ChannelClass, zone: int) -> dict[int, bool]:
    """The zone's channels, each with whether it is conditional. Classes other than A and B have no zones."""
    channels: dict[int, bool] = {}
    for (planned_class, bands), table in _PLAN.items():
        lines = table.strip().splitlines()
        if planned_class == channel_class and 1 <= zone <= len(lines):
            for word in lines[zone - 1].split():
                channels |= {each * 1000 + int(word.rstrip("?")): word.endswith("?") for each in bands}
    return dict(sorted(channels.items()))


def zones_of(channel: int, channel_class: ChannelClass) -> list[int]:
    return [zone for zone in range(1, 11) if channel in zone_channels(channel_class, zone)]


def facts(channel: int, channel_class: ChannelClass) -> Text:
    first, last = occupied(channel, channel_class)
    parts = [
        Text("{c}, class {k}, {f:.4f} MHz", "{c}、{k}型、{f:.4f} MHz")(
            c=channel, k=channel_class, f=CENTRE_HZ[channel] / 1e6
        )
    ]
    parts += [Text("occupies {a}-{b}", "占有 {a}-{b}")(a=first, b=last)] if first != last else []
    for zone in zones_of(channel, channel_class):
        conditional = Text(", conditional", "、条件付き") if zone_channels(channel_class, zone)[channel] else ""
        parts.append(
            Text("zone {z} ({colour}{c})", "ゾーン{z}({colour}{c})")(z=zone, colour=COLOURS[zone - 1], c=conditional)
        )
    if band(channel) == TELECONTROL_BAND:
        parts.append(Text("shared with telecontrol", "テレコントロールと共用"))
    if channel in LICENSED:
        parts.append(Text("shared with licensed stations", "免許局と共用"))
    return joined(parts)


def look_up(what: str) -> list[Text]:
    """A channel number, or a frequency in MHz, in every class that has a channel there."""
    value = number(folded(what).removesuffix("mhz"))
    channel = channel_at(value * 1e6) if abs(value) < 1_000 else int(value) if value in CENTRE_HZ else None
    if channel is None:
        raise InputError(
            Text("{w} is neither a channel nor the frequency of one", "{w} に該当するチャネルはありません")(w=what)
        )
    return [facts(channel, name) for name in CHANNELS if is_channel(channel, name)]
