"""What sweeps show that is not ours: foreign carriers and raised floors (AIJ 6.2)."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import groupby
from statistics import median

from triage.radio.channels import BANDS, CENTRE_HZ, CHANNELS, LICENSED, TELECONTROL_BAND, band
from triage.radio.register import Bar, Register
from triage.radio.rules import covered
from triage.reports.skirts import skirts
from triage.text import Text, listed

STANDS_OUT_DB = 10  # a carrier over its floor, and a floor over a quiet one
HIGH_FLOOR_DBUV = 20  # where a transmitter at a usual 50 dBµV has no C/N of 30 dB left
Trace = tuple[Mapping[int, float], Mapping[int, float]]  # levels by channel, and floors by band


@dataclass
class Carrier:
    channels: list[int]  # several where it is wide
    level_dbuv: float
    over_floor_db: float
    ours: list[int]  # registered transmitters that it lies on


@dataclass
class RaisedFloor:
    band: int
    floor_dbuv: float
    quiet_dbuv: float


@dataclass
class Scan:
    carriers: list[Carrier] = field(default_factory=list)
    floors: list[RaisedFloor] = field(default_factory=list)
    unswept: list[int] = field(default_factory=list)  # bands in which not every channel was measured
    masked: int = 0  # channels that our own transmitters hide

    @property
    def bars(self) -> dict[int, Bar]:
        """Noise on every band is not escaped by a change of channel, and bars nothing."""
        noisy = {each.band for each in self.floors} if len(self.floors) < len(BANDS) else set()
        bars: dict[int, Bar] = {channel: "noise" for channel in CHANNELS["A"] if band(channel) in noisy}
        return bars | {channel: "foreign" for carrier in self.carriers for channel in carrier.channels}


def scan(traces: Iterable[Trace], register: Register, *, ours_off: bool, calibrated: bool) -> Scan:
    """Like an analyser's max hold, it keeps a carrier that shows in any one sweep."""
    on_air = {c: entry.channel for entry in register.transmitters if not entry.reserved for c in covered(entry)}
    peaks: dict[int, tuple[float, float]] = {}
    floors: dict[int, list[float]] = {}
    measured: set[int] = set()
    for levels, own_floors in traces:
        measured.update(levels)
        for number, floor in own_floors.items():
            floors.setdefault(number, []).append(floor)
        for channel in levels.keys() - set(skirts(levels, own_floors)):
            over_db = levels[channel] - own_floors.get(band(channel), levels[channel])
            if over_db >= STANDS_OUT_DB and channel in CENTRE_HZ and (ours_off or channel not in on_air):
                peaks[channel] = max(peaks.get(channel, (0, 0)), (over_db, levels[channel]))
    claimed = {c: entry.channel for entry in register.transmitters for c in covered(entry)}
    carriers = []
    for run in runs(peaks):
        over_db, level = max(peaks[channel] for channel in run)
        carriers.append(Carrier(run, level, round(over_db, 1), sorted({claimed[c] for c in run if c in claimed})))
    usual = {number: median(own) for number, own in sorted(floors.items())}
    quiet = min([*usual.values(), *[HIGH_FLOOR_DBUV - STANDS_OUT_DB] * calibrated], default=0)
    return Scan(
        carriers,
        [RaisedFloor(number, floor, quiet) for number, floor in usual.items() if floor >= quiet + STANDS_OUT_DB],
        sorted({band(channel) for channel in CHANNELS["A"] if channel not in measured}),
        0 if ours_off else len(on_air.keys() & measured),
    )


def runs(channels: Iterable[int]) -> list[list[int]]:
    numbered = groupby(enumerate(sorted(channels)), lambda pair: pair[1] - pair[0])
    return [[channel for _, channel in run] for _, run in numbered]


def span(run: list[int]) -> str:
    return f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0])


def told(found: Scan) -> Iterator[Text]:
    for carrier in found.carriers:
        words = Text(
            "Foreign carrier on {c} ({f:.4f} MHz): {l:.0f} dBµV, {db:.0f} dB over the floor. {next}",
            "外来波 {c}({f:.4f} MHz): {l:.0f} dBµV、ノイズより{db:.0f} dB上。{next}",
        )
        figures = {"f": CENTRE_HZ[carrier.channels[0]] / 1e6, "l": carrier.level_dbuv, "db": carrier.over_floor_db}
        yield words(c=span(carrier.channels), next=_next_step(carrier), **figures)
    for each in found.floors:
        yield Text(
            "Raised floor in band {b}: {f:.0f} dBµV, where a quiet one is {q:.0f}. Look for its source.",
            "バンド{b}のノイズが上昇: {f:.0f} dBµV(静かな状態は{q:.0f})。ノイズ源を探してください。",
        )(b=each.band, f=each.floor_dbuv, q=each.quiet_dbuv)
    if not (found.carriers or found.floors):
        yield Text(
            "No foreign carrier or raised floor in what was measured.", "測定範囲に外来波やノイズ上昇はありません。"
        )
    if found.unswept:
        yield Text(
            "Not every channel was measured in band {b}. Sweep 420–450 MHz in steps of 12.5 kHz or less.",
            "バンド {b} には未測定のチャネルがあります。420〜450 MHzを12.5 kHz以下の間隔で掃引してください。",
        )(b=listed(found.unswept))
    if found.masked:
        yield Text(
            "{n} registered channels were taken to be ours. To judge them, sweep with our transmitters off.",
            "登録済みの{n}チャネルは自院の電波とみなしました。判定するには送信機を止めて掃引してください。",
        )(n=found.masked)


def _next_step(carrier: Carrier) -> Text:
    if carrier.ours:
        words = Text(
            "It lies on our {c}: if that was off, change it.",
            "自院の {c} と重なります。停止中だったなら変更してください。",
        )
        return words(c=listed(carrier.ours))
    if band(carrier.channels[0]) == TELECONTROL_BAND:
        return Text("It may be telecontrol.", "テレコントロールの可能性があります。")
    if LICENSED.intersection(carrier.channels):
        return Text("It may be a licensed station.", "免許局の可能性があります。")
    return Text("Ask the wards, and hospitals nearby.", "院内と近隣の病院に照会してください。")
