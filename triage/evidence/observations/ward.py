"""What the ward's other patients' alarms did."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection

from triage.evidence.case import HOURS_S, RECENT_S
from triage.evidence.neighbours import Neighbours, periods_of
from triage.evidence.observations.kinds import Observations
from triage.evidence.ward import Track
from triage.radio.channels import TELECONTROL_BAND, band
from triage.times import DAY_S

observed = Observations[Neighbours]()


@observed.figures(
    "{a} others ({b}% of the ward) failed in the same seconds",
    "ほか{a}件(病棟の{b}%)が同時に途切れた",
    (1, 2, 4),
    (25, 65),
)
def in_step(neighbours: Neighbours) -> tuple[float, float]:
    return len(neighbours.in_step), neighbours.share(len(neighbours.in_step))


@observed.figures(
    "{a} others failed within seconds of it, and it lasted {b} s",
    "同時に途切れたのはほか{a}件、継続{b}秒",
    (2, 4),
    (8, 25, 60, 150),
)
def in_step_for(neighbours: Neighbours) -> tuple[float, float] | None:
    return (len(neighbours.in_step), neighbours.case.length_s) if neighbours.in_step else None


@observed.figures("{a} others failed within a minute of it", "前後1分にほか{a}件が途切れた", (1, 2, 3, 5, 8))
def about_then(neighbours: Neighbours) -> float:
    return len(neighbours.about)


@observed.figures(
    "{a}% of the ward was failing meanwhile, {b} of them from about the same time",
    "同じ間に病棟の{a}%が途切れ、うち{b}件はほぼ同時に発生",
    (1, 15, 30, 60),
    (1, 3),
)
def meanwhile(neighbours: Neighbours) -> tuple[float, float]:
    return neighbours.share(len(neighbours.meanwhile)), len(neighbours.about)


@observed.figures(
    "{a}% of the ward had trouble in the last quarter of an hour", "直前15分に病棟の{a}%で途切れ", (10, 25, 45, 70)
)
def ward_lately(neighbours: Neighbours) -> float:
    return neighbours.share(len(neighbours.lately))


@observed.figures("{a}% of the ward has had dips again and again", "病棟の{a}%で途切れが反復", (5, 15, 30, 50))
def ward_for_hours(neighbours: Neighbours) -> float | None:
    case = neighbours.case
    if case.now - (case.ward.first_at or case.now) < 2 * RECENT_S:
        return None
    since = case.now - 8 * RECENT_S
    return neighbours.share(len([t for t in case.others if len(t.dips_at) > 1 and t.dips_at[-2] > since]))


@observed.figures(
    "the ward's others had trouble {a} times a day each, going by the last {b} min",
    "直前{b}分の頻度では、病棟の他の患者は1人1日{a}回の途切れ",
    (4, 8, 14, 24, 45),
    (90,),
)
def ward_rate(neighbours: Neighbours) -> tuple[float, float] | None:
    case = neighbours.case
    span_s = min(case.now - (case.ward.first_at or case.now), HOURS_S / 2)
    if span_s < 2 * RECENT_S or not case.others:
        return None
    periods = len(neighbours.periods) - bisect_left(neighbours.periods, case.now - span_s)
    return neighbours.share(1) / 100 * periods * DAY_S / span_s, span_s / 60


@observed.figures(
    "in the hours before, {a} of its {b} troubles began with another patient's",
    "数時間前からの{b}回の途切れのうち{a}回は他と同時",
    (1, 2),
    (2, 5),
)
def in_step_for_hours(neighbours: Neighbours) -> tuple[float, float] | None:
    case, within_s = neighbours.case, neighbours.case.limits.in_step_s
    if not (starts := [at for at in periods_of([case.track], case.began - HOURS_S) if at < case.began - RECENT_S / 3]):
        return None
    return sum(_any_near(neighbours.periods, at, within_s) for at in starts), len(starts)


def _any_near(times: list[float], at: float, within_s: float) -> bool:
    return bisect_left(times, at - within_s) < bisect_right(times, at + within_s)


@observed.figures(
    "{a} other channels of band 3 had trouble lately, and {b}% of the rest",
    "直前にバンド3のほか{a}波、他バンドの{b}%で途切れ",
    (1, 2),
    (30,),
)
def band3_lately(neighbours: Neighbours) -> tuple[float, float] | None:
    if band(neighbours.case.track.channel or 0) != TELECONTROL_BAND:
        return None
    alike = sum(band(track.channel or 0) == TELECONTROL_BAND for track in neighbours.lately)
    return alike, neighbours.share(len(neighbours.lately) - alike)


@observed.figures("{a} others returned in the same seconds", "ほか{a}件が同時に回復", (1, 2, 4))
def returned_together(neighbours: Neighbours) -> float | None:
    end, within_s = neighbours.case.spell.end, neighbours.case.limits.in_step_s
    if end is None:
        return None
    return sum(any(s.end and abs(s.end - end) <= within_s for s in spells) for spells in neighbours.lately.values())


@observed.figures("it outlasted the {a} that failed with it", "同時に途切れた{a}件の回復後も続いた", (2, 4))
def outlasted(neighbours: Neighbours) -> float | None:
    return neighbours.outlasted or None


@observed.figures(
    "{a} of its {b} other recent spells began with another patient's",
    "直近{b}回の途切れのうち{a}回は他と同時",
    (1, 2, 4),
    (3,),
)
def in_step_before(neighbours: Neighbours) -> tuple[float, float] | None:
    case = neighbours.case
    starts = [spell.start for spell in case.around if spell.length_s(case.now) >= case.limits.passing_s][-8:]
    if not starts:
        return None
    theirs, within_s = sorted(s.start for spells in neighbours.lately.values() for s in spells), case.limits.in_step_s
    return sum(_any_near(theirs, at, within_s) for at in starts), len(starts)


@observed.choice(
    room=("only its own room failed with it", "同時に途切れたのは同室のみ"),
    band3=("only band 3 failed with it", "同時に途切れたのはバンド3のみ"),
    band=("only its own band failed with it", "同時に途切れたのは同じバンドのみ"),
    branch=("only its antenna branch failed with it", "同時に途切れたのは同じアンテナ系統のみ"),
    nearby=("only nearby rooms failed with it", "同時に途切れたのは近くの病室のみ"),
    scattered=("those that failed with it share no room, band or branch", "同時に途切れた患者に共通点なし"),
)
def pattern(neighbours: Neighbours) -> str | None:
    case = neighbours.case
    failed: Collection[Track] = neighbours.in_step or (neighbours.about if len(neighbours.about) > 1 else ())
    if not failed:
        return None
    bands = {band(track.channel or 0) for track in (case.track, *failed)}
    if bands == {TELECONTROL_BAND}:
        return "band3"
    if all(track in case.roommates for track in failed):
        return "room"
    if len(failed) > 1 and len(bands) == 1 and case.track.channel and len(failed) < len(case.others):
        return "band"
    rooms = [room for track in (case.track, *failed) if (room := case.room_of(track))]
    if len(rooms) <= len(failed):
        return "scattered"
    if (plant := case.register.plant(case.site.ward[case.track.ward])).serving[rooms[0].id]:
        return "branch" if plant.branch_of([room.id for room in rooms]) else "scattered"
    in_order = case.site.ward[case.track.ward].rooms
    places = [number for number, room in enumerate(in_order) if any(room is each for each in rooms)]
    return "nearby" if 2 * (places[-1] - places[0]) < len(in_order) else "scattered"


@observed.figures(
    "roommates had {a} spells in the last quarter of an hour, and dips in {b} earlier periods",
    "同室者の途切れは直前15分に{a}回、それ以前に{b}回",
    (1, 2, 5),
    (2, 5),
)
def roommates(neighbours: Neighbours) -> tuple[float, float] | None:
    case = neighbours.case
    if not case.roommates:
        return None
    spells = (spell for mate in case.roommates for spell in neighbours.lately.get(mate, ()))
    earlier = [bisect_left(mate.dips_at, case.began - RECENT_S) for mate in case.roommates]
    return sum(spell.length_s(case.now) >= case.limits.passing_s for spell in spells), max(earlier)


@observed.figures(
    "it and a roommate keep failing by turns: {a} spells each, {b}% of the rest of the ward troubled",
    "同室者と交互に{a}回ずつ途切れ、病棟のほかの不調は{b}%",
    (2, 3, 6),
    (30,),
)
def by_turns(neighbours: Neighbours) -> tuple[float, float] | None:
    case = neighbours.case
    theirs = max((len(neighbours.lately.get(mate, ())) for mate in case.roommates), default=0)
    if not theirs:
        return None
    rest = sum(track not in case.roommates and len(spells) > 1 for track, spells in neighbours.lately.items())
    return min(theirs, len(case.around) + 1), neighbours.share(rest)
