"""What the floors and the other carriers did, whether or not they alarmed."""

from collections.abc import Iterable
from statistics import median

from triage.evidence.carrier import EDGE_S, Carrier
from triage.evidence.observations.kinds import Observations
from triage.evidence.ward import Track
from triage.radio.channels import TELECONTROL_BAND, band, mixing_pairs

observed = Observations[Carrier]()
RAISED_DB = FALLEN_DB = 8  # past ordinary drift, which stays within about 6 dB
_FALLS_DB = (-20, -12, -6, -3, 4)


@observed.figures("its floor was {a:+} dB from usual", "ノイズレベルは普段から{a:+} dB", (-3, 3, 6, 10, 18))
def floor_rise(carrier: Carrier) -> float | None:
    if carrier.floor is None or carrier.floor_then is None or not carrier.during:
        return None
    return carrier.floor_then - carrier.floor.best


@observed.choice(
    band3=("the floor rose on band 3 alone", "バンド3だけノイズが上昇"),
    some=("the floor rose on some bands, its own among them", "このバンドを含む一部でノイズが上昇"),
    all=("the floor rose on every band", "全バンドでノイズが上昇"),
    elsewhere=("the floor rose only on other bands", "ノイズの上昇は他のバンドのみ"),
)
def raised_bands(carrier: Carrier) -> str | None:
    floors = carrier.spectrum.floors
    raised = {n for n, floor in floors.items() if (carrier.then(floor) or floor.best) - floor.best >= RAISED_DB}
    if not raised or len(floors) < 2:
        return None
    if band(carrier.channel) not in raised:
        return "elsewhere"
    return "band3" if raised == {TELECONTROL_BAND} else "all" if len(raised) == len(floors) else "some"


@observed.figures(
    "the floor read {a} dBµV, and the ward's middle carrier {b} dB over it",
    "ノイズは{a} dBµV、病棟の中央のC/Nは{b} dB",
    (14, 21, 28),
    (12, 24, 30, 36),
)
def floor_against_carriers(carrier: Carrier) -> tuple[float, float] | None:
    if carrier.floor_then is None or len(carrier.others) < 2:
        return None
    return carrier.floor_then, median(level for _, level in carrier.others.values()) - carrier.floor_then


def _changes(carrier: Carrier, tracks: Iterable[Track]) -> list[float]:
    found = (carrier.others[track] for track in tracks if track in carrier.others)
    return [level - series.best for series, level in found] if carrier.during else []


@observed.figures("the ward's other carriers were {a:+} dB from usual", "病棟の他の搬送波は普段から{a:+} dB", _FALLS_DB)
def ward_change(carrier: Carrier) -> float | None:
    return median(changes) if len(changes := _changes(carrier, carrier.others)) > 1 else None


@observed.figures(
    "{a} other carriers ({b}%) fell by about as much", "ほか{a}波({b}%)が同じくらい低下", (1, 2, 3, 5), (20, 60)
)
def fell_alike(carrier: Carrier) -> tuple[float, float] | None:
    if carrier.level is None or carrier.usual is None or not carrier.others:
        return None
    own_db = carrier.level - carrier.usual
    # Each stops at the floor, so all that reach it have fallen alike.
    at_floor = carrier.floor_then is not None and carrier.level - carrier.floor_then < 5
    limit_db = min(-FALLEN_DB, own_db + (15 if at_floor else 7))
    alike = sum(change <= limit_db for change in _changes(carrier, carrier.others))
    return (alike, 100 * alike / len(carrier.others)) if own_db <= -FALLEN_DB else None


@observed.figures("{a} other carriers stepped down with it", "ほか{a}波が同時に低下", (1, 2, 3, 5))
def stepped_down(carrier: Carrier) -> float | None:
    start = carrier.case.spell.start
    if not carrier.during or not carrier.others or not carrier.series.times[0] < start <= carrier.moments[0]:
        return None
    steps = ((series.at(start - 2 * EDGE_S), series.at(carrier.moments[0])) for series, _ in carrier.others.values())
    return sum(
        before is not None and after is not None and before - after >= 1.5 * FALLEN_DB for before, after in steps
    )


def _neighbours(carrier: Carrier) -> list[Track]:
    """On its antenna branch or, where none is on record, within two rooms."""
    case, room = carrier.case, carrier.case.room
    if room is None:
        return []
    ward = case.site.ward[case.track.ward]
    rooms, shared = ward.rooms, case.register.plant(ward).neighbours(room.id)
    here = next(number for number, each in enumerate(rooms) if each is room)
    near = rooms[max(0, here - 2) : here + 3] if shared is None else [r for r in rooms if r.id in shared]
    beds = {bed for each in near if each is not room for bed in each.beds}
    return [track for track in carrier.others if track.bed in beds]


@observed.figures(
    "{b} carriers in neighbouring rooms were {a:+} dB from usual",
    "近くの病室の{b}波は普段から{a:+} dB",
    _FALLS_DB,
    (2,),
)
def neighbours_change(carrier: Carrier) -> tuple[float, float] | None:
    return (median(changes), len(changes)) if (changes := _changes(carrier, _neighbours(carrier))) else None


@observed.figures("the roommates' carriers were {a:+} dB from usual", "同室者の搬送波は普段から{a:+} dB", _FALLS_DB)
def roommates_change(carrier: Carrier) -> float | None:
    return median(changes) if (changes := _changes(carrier, carrier.case.roommates)) else None


def _usual_against_ward(carrier: Carrier, tracks: Iterable[Track]) -> float | None:
    """C/N where there is a floor. Where there is none, a ward's middle carrier is taken to have an ordinary C/N."""
    levels = [carrier.others[track][0].best for track in tracks if track in carrier.others]
    return None if not levels or (floor := _quiet(carrier)) is None else median(levels) - floor


def _quiet(carrier: Carrier) -> float | None:
    if carrier.floor:
        return carrier.floor.best
    return median(series.best for series, _ in carrier.others.values()) - 44 if len(carrier.others) > 2 else None


@observed.figures(
    "its usual C/N is about {a} dB, and the roommates' {b} dB",
    "普段のC/Nは約{a} dB、同室者は{b} dB",
    (30,),
    (26, 31, 38),
)
def roommates_cn(carrier: Carrier) -> tuple[float, float] | None:
    theirs, floor = _usual_against_ward(carrier, carrier.case.roommates), _quiet(carrier)
    return None if theirs is None or floor is None else ((carrier.usual or carrier.series.values[-1]) - floor, theirs)


@observed.figures("neighbouring rooms' usual C/N is about {a} dB", "近くの病室の普段のC/Nは約{a} dB", (25, 30, 36))
def neighbours_cn(carrier: Carrier) -> float | None:
    return _usual_against_ward(carrier, _neighbours(carrier))


@observed.figures(
    "it is usually {a:+} dB from the ward's middle carrier", "普段から病棟の中央値より{a:+} dB", (-20, -14, -8, 0)
)
def against_ward(carrier: Carrier) -> float | None:
    if carrier.usual is None or len(carrier.others) < 2:
        return None
    return carrier.usual - median(series.best for series, _ in carrier.others.values())


def _holds(carrier: Carrier) -> float:
    return carrier.level - carrier.usual if carrier.level is not None and carrier.usual is not None else 0


@observed.figures(
    "the next channel was {a:+} dB from its level, which was {b:+} dB from usual",
    "隣のチャネルは{a:+} dB、自身は普段から{b:+} dB",
    (8, 18),
    (-12,),
)
def next_channel(carrier: Carrier) -> tuple[float, float] | None:
    beside = (carrier.then(carrier.spectrum.levels.get(carrier.channel + step)) for step in (-1, 1))
    strongest = max((level for level in beside if level is not None), default=None)
    own = carrier.usual if carrier.usual is not None else carrier.level
    return None if strongest is None or own is None else (strongest - own, _holds(carrier))


@observed.figures(
    "two carriers that mix onto it had C/N {a} dB, and its level was {b:+} dB from usual",
    "相互変調の重なる2波はC/N {a} dB、自身は普段から{b:+} dB",
    (52, 60, 70),
    (-12,),
)
def mixing_pair(carrier: Carrier) -> tuple[float, float] | None:
    levels, floor = carrier.spectrum.levels, _quiet(carrier)
    if floor is None:
        return None
    strong = {c: level for c, series in levels.items() if (level := series.at(carrier.moments[-1]) or 0) > floor + 40}
    pairs = [(2 * strong[a] + strong[b]) / 3 for a, b in mixing_pairs(carrier.channel, strong)]
    return (max(pairs) - floor, _holds(carrier)) if pairs else None
