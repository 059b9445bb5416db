"""An analyser smears a strong carrier over the channels beside it. That skirt is no carrier of theirs."""

from collections.abc import Iterator, Mapping

from triage.radio.channels import band

REACH = 12  # channels to each side
STRONG_DB = 30  # over the floor
BELOW_DB = 15  # a skirt is at least this far under its carrier
RIPPLE_DB = 3
LOPSIDED_DB = 10  # next to the carrier, this much more than on its other side is a signal of its own


def skirts(levels: Mapping[int, float], floors: Mapping[int, float]) -> Iterator[int]:
    """The channels that are lifted by an unbroken slope from a strong carrier, and show no peak of their own."""
    for carrier, peak in levels.items():
        if (floor := floors.get(band(carrier))) is None or peak < floor + STRONG_DB:
            continue
        if max(levels.get(carrier - 1, floor), levels.get(carrier + 1, floor)) > peak:
            continue
        for side in (-1, 1):
            for channel in range(carrier + side, carrier + side * (REACH + 1), side):
                if (level := levels.get(channel)) is None or level <= floor + RIPPLE_DB:
                    break
                if channel == carrier + side:
                    # At a band's edge there is no other side to go by. A list of live carriers alone has no slopes.
                    own = level >= levels.get(carrier - side, peak if channel + side in levels else floor) + LOPSIDED_DB
                else:
                    own = level >= max(levels[channel - side], levels.get(channel + side, floor)) + RIPPLE_DB
                    if own or level >= levels[channel - side] + RIPPLE_DB:
                        break  # another carrier begins
                if not own and level <= peak - BELOW_DB:
                    yield channel


def without_skirts(levels: dict[int, float], floors: Mapping[int, float], carrier_cn_db: float) -> dict[int, float]:
    """A channel on a skirt reads as the floor if that is too low to hide a carrier, and otherwise has no reading."""
    cleaned = dict(levels)
    for channel in set(skirts(levels, floors)):
        if levels[channel] - (floor := floors[band(channel)]) <= carrier_cn_db:
            cleaned[channel] = floor
        else:
            del cleaned[channel]
    return cleaned
