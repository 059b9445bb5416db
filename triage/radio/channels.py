"""The channel plan. A channel's first digit is its band, and neighbours are 12.5 kHz apart."""

import re
from collections.abc import Iterable, Iterator
from typing import Literal

from triage.spelling import plain, whole
from triage.text import InputError, Text

ChannelClass = Literal["A", "B", "C", "D", "E", "BAN"]

SPACING_HZ = 12_500
# Band: the centre of its first channel, and how many class A channels it has.
BANDS = {
    1: (420_050_000, 80),
    2: (424_487_500, 120),
    3: (429_250_000, 40),
    4: (440_562_500, 80),
    5: (444_512_500, 80),
    6: (448_675_000, 80),
}
TELECONTROL_BAND = 3
# Radiolocation, and on 5040 an experimental station.
LICENSED = frozenset({1029, 1061, 4060, 4070, 5040, 6019, 6027, 6059, 6075})
# How many class A channels a transmitter reaches to each side of its centre.
_REACH: dict[ChannelClass, int] = {"A": 0, "B": 1, "C": 2, "D": 4, "E": 20, "BAN": 20}


def band(channel: int) -> int:
    return channel // 1000


def _centres(channel_class: ChannelClass) -> Iterator[int]:
    reach = _REACH[channel_class]
    for number, (_, count) in BANDS.items():
        # The widest classes fill a band to its edge; the others stop a channel short of overhanging it.
        last = count if reach in (0, 20) else count - reach
        yield from range(number * 1000 + 1 + reach, number * 1000 + last + 1, max(1, 2 * reach))


CHANNELS: dict[ChannelClass, tuple[int, ...]] = {name: tuple(_centres(name)) for name in _REACH}
CENTRE_HZ = {c: BANDS[band(c)][0] + (c % 1000 - 1) * SPACING_HZ for c in CHANNELS["A"]}
_AT_HZ = {hertz: channel for channel, hertz in CENTRE_HZ.items()}


def is_channel(channel: int, channel_class: ChannelClass = "A") -> bool:
    return channel in CHANNELS[channel_class]


def require_channel(channel: int) -> None:
    if not is_channel(channel):
        raise InputError(Text("there is no channel {c}", "チャネル {c} は存在しません")(c=channel))


def channels_in(typed: str) -> list[int]:
    """Such as `3002, 6001-6080`."""
    channels = set[int]()
    for word in re.sub(r" ?[-~〜] ?", "-", plain(typed)).replace(",", " ").replace("、", " ").split() or [typed]:
        first, last = sorted(whole(end) for end in (word.split("-") * 2)[:2])
        require_channel(first)
        require_channel(last)
        channels.update(channel for channel in CHANNELS["A"] if first <= channel <= last)
    return sorted(channels)


def occupied(channel: int, channel_class: ChannelClass) -> tuple[int, int]:
    """The first and last class A channel that a transmitter covers."""
    reach = _REACH[channel_class]
    return channel - reach, min(channel + reach, band(channel) * 1000 + BANDS[band(channel)][1])


def channel_at(hertz: float) -> int | None:
    """The channel whose 12.5 kHz holds this frequency."""
    return _AT_HZ.get(round(hertz / SPACING_HZ) * SPACING_HZ)


def mixing_pairs(victim: int, carriers: Iterable[int]) -> list[tuple[int, int]]:
    """Each (a, b) among the carriers whose product 2a−b falls on the victim's frequency."""
    others = {channel for channel in carriers if channel != victim and channel in CENTRE_HZ}
    if victim not in CENTRE_HZ:
        return []
    partners = ((a, _AT_HZ.get(2 * CENTRE_HZ[a] - CENTRE_HZ[victim])) for a in sorted(others))
    return [(a, b) for a, b in partners if b is not None and b in others]
