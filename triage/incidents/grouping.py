"""Who failed together: which channels share a fault, and how far it reaches."""

from collections.abc import Iterable
from typing import get_args

from triage.alarms.watch import Spell
from triage.diagnosis.ask_levels import has_fallen
from triage.diagnosis.case import also_used_in
from triage.evidence import measures
from triage.evidence.ward import Track
from triage.incidents.faults import Fault, Faults
from triage.radio.channels import TELECONTROL_BAND, band
from triage.records import WIDE, Scope

WIDTH: dict[Scope, int] = {scope: rank for rank, scope in enumerate(get_args(Scope))}


def explained(faults: Faults, track: Track, since: float) -> bool:
    """It has a cause of its own, which a shared fault must not hide."""
    return bool(
        track.away
        or track.watch.awaited
        or track.watch.follows_battery_warning(since, faults.site.alarms.battery_memory_s)
        or track.foreign_since(since)
        or also_used_in(faults.wards, track, since)
    )


def in_step(faults: Faults, a: Spell, b: Spell) -> bool:
    limits = faults.site.triage
    if abs(a.start - b.start) > limits.in_step_s:
        return False
    shorter, longer = sorted((a.length_s(faults.now), b.length_s(faults.now)))
    return shorter >= limits.passing_s or longer - shorter <= 1


def floor_raised(faults: Faults, track: Track, spell: Spell) -> bool:
    ward = faults.wards[track.ward]
    if not ward.spectra or track.channel is None:
        return False
    return (
        measures.floor_rises(ward, [spell], faults.now).get(band(track.channel), 0) >= faults.site.triage.floor_rise_db
    )


def company(faults: Faults, track: Track, spell: Spell) -> tuple[Scope, list[Track]]:
    """The channels whose trouble goes with this spell, this one first."""
    limits, now = faults.site.triage, faults.now
    earliest, latest = spell.start - limits.onset_spread_s, min(spell.start + limits.onset_spread_s, spell.until(now))
    stepped, about = [track], [track]
    for other in faults.wards[track.ward].tracks.values():
        if other is track or not other.spells or ((end := other.spells[-1].end) is not None and end < spell.start):
            continue
        near = [s for s in other.spells if earliest <= s.start <= latest and s.until(now) >= spell.start]
        if not near or explained(faults, other, spell.start):
            continue
        if any(in_step(faults, spell, s) for s in near):
            stepped.append(other)
        if sum(s.length_s(now) for s in near) >= limits.passing_s or other is stepped[-1]:
            about.append(other)
    if len(about) > 1:
        tight, loose = reach(faults, stepped, stepped=True), reach(faults, about, stepped=False)
        # A sharp onset that fills a branch is that branch's, whoever else happens to be failing.
        if tight in ("branch", "ward") or (tight != "single" and loose not in WIDE):
            return tight, stepped
        if loose != "single" and not _failed_first(faults, spell, about[1:]):
            return loose, about
    if floor_raised(faults, track, spell):
        return "several", [track]
    return _with_roommates(faults, track, spell)


def _failed_first(faults: Faults, spell: Spell, others: list[Track]) -> bool:
    """A clean loss that was there before the others began is not theirs."""
    if spell.pieces > 1 or spell.first == "spikes":
        return False
    starts = sorted(t.spells_since(spell.start)[0].start for t in others)
    return starts[len(starts) // 4] - spell.start > 3 * faults.site.triage.in_step_s


def reach(faults: Faults, failing: list[Track], *, stepped: bool) -> Scope:
    """`stepped` channels failed in the same moment, which is telling even of two."""
    if len(failing) < (2 if stepped else 3):
        return "single"
    site, name, limits = faults.site, failing[0].ward, faults.site.triage
    since = min(track.spells[-1].start for track in failing if track.spells)
    others = [t for t in faults.wards[name].monitored() if not any(t is f for f in failing)]
    spared = [t for t in others if not (t.watch.in_spell and explained(faults, t, since))]
    if not spared and len(failing) >= 3 and any(track.stay for track in failing):
        return "ward"
    if all(_on_band3(track) for track in failing) and (not spared or not all(map(_on_band3, spared))):
        return "band3"
    rooms = [site.room(name, track.bed) for track in failing]
    if rooms[0] and all(room is rooms[0] for room in rooms):
        return "room"
    branches = {room.antenna if room else None for room in rooms}
    if len(branches) == 1 and (branch := branches.pop()) is not None:
        on_it = sum(_branch(faults, track) == branch for track in spared)
        if on_it < len(spared) and len(failing) >= limits.branch_share * (len(failing) + on_it):
            return "branch"
    # Where admissions are not reported, the ward's beds stand in for them.
    admitted = bool(others) or any(track.stay for track in failing) or name not in site.ward
    total = len(failing) + len(spared) if admitted else len(site.ward[name].room_of)
    if len(failing) >= total or len(failing) >= max(3, limits.ward_share * total):
        return "ward"
    return "several" if len(failing) >= (3 if stepped else 4) else "single"


def _on_band3(track: Track) -> bool:
    return track.channel is not None and band(track.channel) == TELECONTROL_BAND


def _branch(faults: Faults, track: Track) -> str | None:
    room = faults.site.room(track.ward, track.bed)
    return room.antenna if room else None


def _with_roommates(faults: Faults, track: Track, spell: Spell) -> tuple[Scope, list[Track]]:
    """A bad room fails its patients by turns, not together."""
    room = faults.site.room(track.ward, track.bed)
    if room is None or len(room.beds) < 2 or not _restless(faults, track, spell.start):
        return "single", [track]
    mates = [t for t in faults.wards[track.ward].tracks.values() if t.bed in room.beds and t.bed != track.bed]
    sharing = [mate for mate in mates if _restless(faults, mate, spell.start)]
    return ("room", [track, *sharing]) if sharing else ("single", [track])


def _restless(faults: Faults, track: Track, at: float) -> bool:
    """It keeps dropping out, or drops out of a weak signal, and not from interference or a wider fault."""
    limits, ward, now = faults.site.triage, faults.wards[track.ward], faults.now
    spells = [s for s in track.spells_since(at - limits.rejoin_s) if s.length_s(now) >= limits.passing_s]
    for fault in faults.on(track.ward) if spells else ():
        if WIDTH[fault.scope] > WIDTH["room"] and track.subject in fault.members:
            spells = [s for s in spells if not _overlaps(faults, fault, s.start, s.until(now))]
    if not spells or explained(faults, track, spells[0].start):
        return False
    carrier = measures.carrier(ward, track, spells, now)
    if carrier and not has_fallen(carrier, limits):
        return False
    cn = ward.usual_cn(track, now)
    return len(spells) >= 2 or (cn is not None and limits.limit_cn_db <= cn < limits.target_cn_db)


def _overlaps(faults: Faults, fault: Fault, start: float, end: float) -> bool:
    slack_s = faults.site.triage.straggler_s
    return end >= fault.began - slack_s and (bool(fault.active) or start <= fault.ended + slack_s)


def trouble_until(faults: Faults, fault: Fault) -> float:
    """Spells too short to alarm keep a narrow fault alive. In a wide one they could be anybody's passing fade."""
    if fault.active:
        return faults.now
    until = fault.ended
    if fault.family == "radio" and fault.scope not in WIDE:
        spells = sorted((s for t in fault.tracks for s in t.spells_since(until)), key=lambda s: s.start)
        for spell in spells:
            if spell.start - until <= faults.site.triage.rejoin_s:
                until = max(until, spell.until(faults.now))
    return until


def rejoinable(faults: Faults, among: Iterable[Fault], since: float) -> list[Fault]:
    """Those that trouble beginning then can belong to. Trouble from a backlog may begin before them."""
    window_s = faults.site.triage.rejoin_s
    unresolved = (
        fault for fault in among if fault.incident.resolution is None and fault.began - since <= 12 * window_s
    )
    return [fault for fault in unresolved if since - trouble_until(faults, fault) <= window_s]


def covers(faults: Faults, fault: Fault, track: Track, spell: Spell, since: float) -> bool:
    """Whether a shared fault accounts for a new alarm, which spares a search of the ward in a storm."""
    member = track.subject in fault.members
    if fault.scope not in WIDE:
        return member
    if not _overlaps(faults, fault, since, spell.until(faults.now)):
        return False
    if member:
        return True
    if spell.start < fault.began - 3 * faults.site.triage.in_step_s and spell.pieces == 1:
        return False
    if fault.scope == "branch":
        return _branch(faults, track) == _branch(faults, fault.tracks[0])
    return fault.scope == "ward" or floor_raised(faults, track, spell)


def stragglers(faults: Faults, fault: Fault) -> list[Track]:
    """Members still lost when the rest have recovered."""
    limits, now, members = faults.site.triage, faults.now, fault.tracks
    lost = [t for t in members if t.watch.in_spell and t.watch.holds("signal_loss")]
    rest = [t for t in members if t.spells and not t.watch.in_spell]
    if not lost or not rest or len(lost) > max(1, len(members) // 5):
        return []
    if fault.scope not in WIDE:
        # A bad room and telecontrol come and go; minutes of unbroken loss are something else.
        return [t for t in lost if t.spells[-1].pieces <= 2 and t.spells[-1].length_s(now) > 4 * limits.steady_s]
    recovered = max((s.until(now) for t in rest for s in t.spells if s.length_s(now) >= limits.passing_s), default=now)
    if now - recovered < limits.straggler_s:
        # Where the rest drop and return in step, it is enough to have stayed lost through several returns.
        stepping = (
            len(rest) > 1 and 2 * sum(in_step(faults, rest[0].spells[-1], t.spells[-1]) for t in rest) > len(rest) + 1
        )
        lost = [t for t in lost if stepping and all(len(r.spells_since(t.spells[-1].start)) > 3 for r in rest[:3])]
    recent = Spell(now - limits.straggler_s)
    return [t for t in lost if t.spells[-1].start <= recovered and not floor_raised(faults, t, recent)]
