"""The hospital's other radio equipment, and the limits that each system must keep."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple, get_args

from pydantic import Field

from triage.events import Decibels, Words
from triage.radio.channels import CENTRE_HZ, CHANNELS, ChannelClass, channel_at
from triage.text import Text, joined

System = Literal[ChannelClass, "MICS", "MITS", "MEDS", "telecontrol", "noise", "other"]
Figure = Annotated[float, Field(ge=0, le=1e9, allow_inf_nan=False)]

CENTRE_TOLERANCE_HZ = 1_000  # for a frequency that was rounded in a table
MEDS_UNSENSED_MW, MEDS_SECONDS, MEDS_BURSTS, MEDS_PPM = 0.00025, 3.6, 100, 100


class Limit(NamedTuple):
    bandwidth_khz: float
    power_mw: float
    ranges_mhz: tuple[tuple[float, float], ...] = ()
    over_khz: float = 0  # a narrower transmitter belongs to a narrower class


LIMITS: dict[str, Limit] = {
    "A": Limit(8.5, 1),
    "B": Limit(16, 1, over_khz=8.5),
    "C": Limit(32, 1, over_khz=16),
    "D": Limit(64, 1, over_khz=32),
    "E": Limit(320, 10, over_khz=64),
    "BAN": Limit(230, 0.1, over_khz=64),
    "MICS": Limit(300, 0.025, ((402, 405),)),
    "MITS": Limit(300, 0.0001, ((403.5, 403.8),)),
    "MEDS": Limit(100, 0.025, ((401, 402), (405, 406))),
}


@dataclass(slots=True)
class Device:
    name: Annotated[Words, Field(min_length=1)]
    system: System
    centre_mhz: Figure | None = None
    bandwidth_khz: Figure | None = None
    power_mw: Figure | None = None
    carrier_sense: bool | None = None
    seconds_per_hour: Figure | None = None
    bursts_per_hour: Figure | None = None
    gain_dbi: Decibels = 0
    place: Words = ""

    @property
    def channel(self) -> int | None:
        return channel_at(self.centre_mhz * 1e6) if self.centre_mhz else None

    @property
    def carrier_sense_dbm(self) -> float | None:
        """The level above which a MEDS device must find a channel busy."""
        if self.system != "MEDS" or not self.bandwidth_khz:
            return None
        return round(10 * math.log10(self.bandwidth_khz * 1e3) - 150 + self.gain_dbi, 1)


def faults(device: Device) -> list[Text] | None:
    """What keeps it from conforming, or None for a system with no limits here. A missing figure proves nothing."""
    if (limit := LIMITS.get(device.system)) is None:
        return None
    needed = ["centre_mhz", "bandwidth_khz", "power_mw"]
    checks = [(device.bandwidth_khz, limit.bandwidth_khz, _BANDWIDTH), (device.power_mw, limit.power_mw, _POWER)]
    if device.system == "MEDS" and not device.carrier_sense:
        checks.append((device.power_mw, MEDS_UNSENSED_MW, _UNSENSED))
        if (device.power_mw or 0) <= MEDS_UNSENSED_MW:
            needed += ["seconds_per_hour", "bursts_per_hour"]
            checks += [
                (device.seconds_per_hour, MEDS_SECONDS, _SECONDS),
                (device.bursts_per_hour, MEDS_BURSTS, _BURSTS),
            ]
    found = [words(v=value, most=most) for value, most, words in checks if value is not None and value > most]
    if device.bandwidth_khz is not None and device.bandwidth_khz <= limit.over_khz:
        found.append(_NARROW(v=device.bandwidth_khz, least=limit.over_khz))
    missing = Text("{f} is missing; take it from the data sheet", "{f} が未記入です。仕様書で確認してください")
    return _frequency(device, limit) + found + [missing(f=name) for name in needed if getattr(device, name) is None]


_BANDWIDTH = Text(
    "its bandwidth of {v:g} kHz is over {most:g} kHz", "帯域幅 {v:g} kHz が上限 {most:g} kHz を超えています"
)
_NARROW = Text(
    "its bandwidth of {v:g} kHz must be over {least:g} kHz in this class",
    "帯域幅 {v:g} kHz はこの型の下限({least:g} kHz 超)に足りません",
)
_POWER = Text("its power of {v:g} mW is over {most:g} mW", "電力 {v:g} mW が上限 {most:g} mW を超えています")
_UNSENSED = Text(
    "at {v:g} mW, over {most:g} mW, it needs carrier sense", "{v:g} mW は {most:g} mW 超のためキャリアセンスが必要です"
)
_SECONDS = Text(
    "without carrier sense it may transmit {most:g} s an hour, not {v:g}",
    "キャリアセンスなしの送信は毎時{most:g}秒までです({v:g}秒)",
)
_BURSTS = Text(
    "without carrier sense it may send {most:g} bursts an hour, not {v:g}",
    "キャリアセンスなしの送信は毎時{most:g}回までです({v:g}回)",
)


def _frequency(device: Device, limit: Limit) -> list[Text]:
    if device.centre_mhz is None:
        return []
    centre_hz = round(device.centre_mhz * 1e6)
    for channel_class in get_args(ChannelClass):
        if device.system == channel_class:
            if any(abs(CENTRE_HZ[c] - centre_hz) <= CENTRE_TOLERANCE_HZ for c in CHANNELS[channel_class]):
                return []
            off = Text("{f} MHz is not a channel of class {k}", "{f} MHz は{k}型のチャネルではありません")
            return [off(f=device.centre_mhz, k=channel_class)]
    half_hz = round((device.bandwidth_khz or 0) * 500 + (centre_hz * MEDS_PPM / 1e6 if device.system == "MEDS" else 0))
    if any(
        round(low * 1e6) <= centre_hz - half_hz and centre_hz + half_hz <= round(high * 1e6)
        for low, high in limit.ranges_mhz
    ):
        return []
    outside = Text("it reaches {a:.4f}–{b:.4f} MHz, outside {r} MHz", "{a:.4f}〜{b:.4f} MHz は {r} MHz の範囲外です")
    ranges = ", ".join(f"{low:g}–{high:g}" for low, high in limit.ranges_mhz)
    return [outside(a=(centre_hz - half_hz) / 1e6, b=(centre_hz + half_hz) / 1e6, r=ranges)]


def summary(device: Device) -> Text:
    if (found := faults(device)) is None:
        return Text("no limits to judge it by", "判定対象外")
    parts = [Text("DOES NOT CONFORM", "不適合"), *found] if found else [Text("conforms", "適合")]
    if device.carrier_sense_dbm is not None and (device.carrier_sense or (device.power_mw or 0) > MEDS_UNSENSED_MW):
        parts.append(
            Text("carrier sense at {dbm:g} dBm", "キャリアセンスレベル {dbm:g} dBm")(dbm=device.carrier_sense_dbm)
        )
    return joined(parts)
