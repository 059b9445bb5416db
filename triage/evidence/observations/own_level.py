"""What the lost channel's own level did. A level includes noise and interference, so under those it holds or rises."""

from itertools import pairwise, takewhile
from statistics import fmean, median

from triage.evidence.carrier import Carrier
from triage.evidence.observations.kinds import Observations

observed = Observations[Carrier]()
DRIFT_DB = 5
_GAPS_S = (3, 8, 20)


def _cn(carrier: Carrier, level: float | None) -> float | None:
    return None if level is None or carrier.floor_then is None else level - carrier.floor_then


@observed.figures("C/N was {a} dB during its {b} s", "{b}秒間のC/Nは{a} dB", (1.5, 4, 8, 13, 19, 26), (25, 90, 720))
def cn_during(carrier: Carrier) -> tuple[float, float] | None:
    return None if (cn := _cn(carrier, carrier.level)) is None else (cn, carrier.case.length_s)


@observed.figures(
    "its level was {a:+} dB from usual", "レベルは普段から{a:+} dB", (-42, -34, -26, -19, -13, -8, -3, 3, 8)
)
def change(carrier: Carrier) -> float | None:
    return None if carrier.level is None or carrier.usual is None else carrier.level - carrier.usual


@observed.figures(
    "its level was {a} dBµV, {b:+} dB from usual", "レベルは{a} dBµV、普段から{b:+} dB", (8, 16, 26), (-30, -12)
)
def level_without_floor(carrier: Carrier) -> tuple[float, float] | None:
    if carrier.level is None or carrier.floor_then is not None:
        return None
    return carrier.level, change(carrier) or 0


@observed.choice(
    gone=("its carrier was gone", "搬送波は消失"),
    faint=("its carrier fell, but could still be seen", "搬送波は低下したが残存"),
    marginal=("its carrier was no lower than usual, but near the floor", "搬送波は普段どおりだがノイズに近い"),
    held=(
        "its level held well over the floor, so something else was on the channel",
        "レベルは十分にあり、同じチャネルに別の電波",
    ),
)
def carrier_state(carrier: Carrier) -> str | None:
    limits, cn, change_db = carrier.case.limits, _cn(carrier, carrier.level), change(carrier)
    if cn is None:
        return None if change_db is None else "held" if change_db > -2 * DRIFT_DB else None
    if cn >= limits.limit_cn_db + 2 * DRIFT_DB:
        return "held"
    if change_db is not None and change_db > -1.5 * DRIFT_DB:
        return "marginal"
    return "gone" if cn < limits.gone_cn_db / 2 else "faint"


@observed.figures(
    "it fell {a} dB, {b}% of that in one step", "{a} dBの低下のうち{b}%は一度に低下", (20, 32), (40, 60, 80)
)
def abruptness(carrier: Carrier) -> tuple[float, float] | None:
    """Only a meter that is read every few seconds can tell."""
    before, settled = carrier.before, _settled(carrier.before, None)
    if settled is None or carrier.level is None or before[1][0] - before[0][0] > 20 or settled - carrier.level < 10:
        return None
    course = [value for _, value in (*before[3::-1], *carrier.throughout[:3])]
    fall_db = settled - carrier.level
    return fall_db, min(100, 100 * max(a - b for a, b in pairwise(course)) / fall_db)


@observed.figures("its usual C/N is {a} dB", "普段のC/Nは{a} dB", (20, 25, 28, 31, 35, 42, 50))
def usual_cn(carrier: Carrier) -> float | None:
    return None if carrier.usual is None or carrier.floor is None else carrier.usual - carrier.floor.best


@observed.figures(
    "its level moved {a} dB a reading, at C/N {b} dB", "C/N {b} dBで、測定ごとの変動は{a} dB", (0.6, 1.3, 2.5), (4, 19)
)
def restless_during(carrier: Carrier) -> tuple[float, float] | None:
    cn = _cn(carrier, carrier.level)
    if len(carrier.during) < 4:
        return None
    return fmean(abs(b - a) for a, b in pairwise(carrier.during)), 10 if cn is None else cn


@observed.figures(
    "its level ranged over {a} dB in {b} readings", "{b}回の測定でレベルの幅は{a} dB", (3, 6, 10, 16), (5, 15)
)
def range_during(carrier: Carrier) -> tuple[float, float] | None:
    values = carrier.during
    return (max(values) - min(values), len(values)) if len(values) > 1 else None


def _settled(side: list[tuple[float, float]], usual: float | None) -> float | None:
    """The level away from the spell on one side."""
    values = sorted(value for _, value in side)
    if len(values) < 3:
        return usual
    return values[3 * len(values) // 4]


def _nearest(carrier: Carrier, side: list[tuple[float, float]], settled: float | None) -> tuple[float, float] | None:
    if not side or settled is None or carrier.level is None or settled - carrier.level < 2 * DRIFT_DB:
        return None
    return settled - side[0][1], side[0][0]


@observed.figures("it was already {a} dB down {b} s before", "{b}秒前にすでに{a} dB低下", (4, 8, 14), _GAPS_S)
def just_before(carrier: Carrier) -> tuple[float, float] | None:
    return _nearest(carrier, carrier.before, _settled(carrier.before, carrier.usual))


@observed.figures("it was still {a} dB down {b} s after", "回復の{b}秒後もまだ{a} dB低い", (4, 8, 14), _GAPS_S)
def just_after(carrier: Carrier) -> tuple[float, float] | None:
    return _nearest(carrier, carrier.after, carrier.usual)


@observed.figures(
    "it sank {a} dB over {b} s before the loss", "電波切れの前に{b}秒かけて{a} dB低下", (5, 12), (5, 12, 40, 120)
)
def descent(carrier: Carrier) -> tuple[float, float] | None:
    if (settled := _settled(carrier.before, carrier.usual)) is None:
        return None
    lower = list(takewhile(lambda reading: reading[1] < settled - DRIFT_DB, carrier.before))
    return (max(value for _, value in lower[-2:]) - lower[0][1], lower[-1][0]) if len(lower) > 1 else None


@observed.figures(
    "{b} s into the loss it was {a} dB over its later level",
    "発生の{b}秒後は、その後より{a} dB高い",
    (2.5, 5, 9),
    _GAPS_S,
)
def went_on_sinking(carrier: Carrier) -> tuple[float, float] | None:
    if len(own := carrier.throughout) < 3 or carrier.series.times[0] >= (start := carrier.case.spell.start):
        return None
    return own[0][1] - median(value for _, value in own[1:]), own[0][0] - start


@observed.figures(
    "{b} s before its end it was {a} dB over its earlier level",
    "回復の{b}秒前は、それまでより{a} dB高い",
    (2.5, 5, 9),
    _GAPS_S,
)
def came_up_first(carrier: Carrier) -> tuple[float, float] | None:
    if len(own := carrier.throughout) < 3 or (end := carrier.case.spell.end) is None:
        return None
    return own[-1][1] - median(value for _, value in own[:-1]), end - own[-1][0]


@observed.figures(
    "in the minutes before, it was {a} dB under its usual level", "直前数分は普段より{a} dB低い", (3, 7, 12, 20)
)
def low_already(carrier: Carrier) -> float | None:
    if carrier.usual is None or not carrier.before or carrier.series.times[0] > carrier.case.spell.start - 120:
        return None
    return carrier.usual - median(value for _, value in carrier.before)


@observed.figures(
    "between {b} spells it was {a} dB under its usual level",
    "{b}回の途切れの間は普段より{a} dB低い",
    (4, 9, 16),
    (2, 4),
)
def between_spells(carrier: Carrier) -> tuple[float, float] | None:
    if carrier.usual is None or not carrier.between or not carrier.case.around:
        return None
    return carrier.usual - median(carrier.between), len(carrier.case.around) + 1


@observed.figures("its level moved {a} dB a reading beforehand", "直前の測定ごとの変動は{a} dB", (1.2, 2.2, 3.5, 6))
def restless_before(carrier: Carrier) -> float | None:
    values = [value for age_s, value in carrier.before[1:] if age_s <= 120]
    return fmean(abs(b - a) for a, b in pairwise(values)) if len(values) >= 4 else None
