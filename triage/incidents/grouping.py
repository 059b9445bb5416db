"""Which troubles share a fault, and how far that fault reaches.

Two assessments agree by the probability that they have in common, counting only causes that can strike both.
"""

from collections.abc import Collection, Iterable
from dataclasses import replace
from itertools import chain

from triage.causes import OF_THE_ROOM, OF_THE_WARD, Cause
from triage.diagnosis import checks
from triage.diagnosis.assessment import Assessment
from triage.diagnosis.weights import WEIGHED, normalised
from triage.evidence.ward import Track
from triage.incidents.faults import Fault, Faults, Trouble
from triage.radio.channels import TELECONTROL_BAND, band
from triage.records import Scope

# The agreement that it takes to join a fault; to stay in one, or come back to it; and the same for a patient's own.
JOINS, STAYS, RESUMES = 0.5, 0.3, 0.1
SEVERAL = 3
_SHARED: tuple[Cause, ...] = (*OF_THE_WARD, *OF_THE_ROOM, "band3_interference", "wrong_channel")


def _can_strike(faults: Faults, ours: Collection[Track], theirs: Collection[Track]) -> Iterable[Cause]:
    first = next(iter(ours))
    if all(track is first for track in chain(ours, theirs)):
        return WEIGHED
    causes, room = list(OF_THE_WARD), faults.site.room(first.ward, first.bed)
    if room and all(track.bed in room.beds for track in chain(ours, theirs)):
        causes += OF_THE_ROOM
    if all(track.channel is None or _on_band3(track) for track in chain(ours, theirs)):
        causes.append("band3_interference")
    if len(ours) + len(theirs) <= 3 and len({track.stay is None for track in chain(ours, theirs)}) == 2:
        causes.append("wrong_channel")  # the silent channel and the stray one are two halves of one mistake
    return causes


def fit(faults: Faults, ours: Assessment, tracks: Collection[Track], fault: Fault, theirs: Assessment | None) -> float:
    """How far the agreement with a fault's assessment is over what it takes. Under 0, they do not belong together."""
    if theirs is None:
        return -1
    member = all(track.subject in fault.members for track in tracks)
    if ours.stated and theirs.stated:
        return 1 if member and ours.stated == theirs.stated else -1
    if "silent" in (ours.stated, theirs.stated):
        return -1  # that incident is about no channel
    if member and len(fault.members) == 1:
        if _is_one_story(ours, fault, theirs):
            return 2
        if not theirs.stated and _went_silent(ours) != _went_silent(theirs):
            return -1  # that story began with the leads, and an earlier loss is no part of it
    causes = _can_strike(faults, tracks, fault.members.values())
    agreement = sum(min(ours.probabilities.get(c, 0), theirs.probabilities.get(c, 0)) for c in causes)
    if not member or ours.stated or theirs.stated or checks.explain_one_loss(fault.incident.answers):
        return agreement - JOINS
    return agreement - (RESUMES if len(fault.members) == 1 else STAYS)


def _is_one_story(ours: Assessment, fault: Fault, theirs: Assessment) -> bool:
    """Leads came off, and then the transmitter went silent. Leads that are off once it is heard again are another."""
    if not (spells := fault.tracks[0].spells):
        return False
    if ours.stated == "electrode":
        return _went_silent(theirs) and spells[-1].end is None
    return theirs.stated == "electrode" and _went_silent(ours) and fault.began <= spells[-1].start


def _went_silent(loss: Assessment) -> bool:
    silent = loss.probabilities.get("transmitter", 0) + loss.probabilities.get("electrode", 0)
    return silent >= JOINS and "leads_off" in loss.observed


def as_shared(faults: Faults, assessment: Assessment, members: list[Track]) -> Assessment:
    """Of a fault that has struck several patients, only the causes that can strike them all."""
    if len(members) < SEVERAL or assessment.stated:
        return assessment
    causes = _can_strike(faults, members[:1], members[1:])
    shared = {cause: share for cause, share in assessment.probabilities.items() if cause in causes}
    return replace(assessment, probabilities=normalised(shared)) if sum(shared.values()) >= STAYS else assessment


def as_answered(faults: Faults, fault: Fault, without: Trouble | None = None) -> Assessment | None:
    assessment, answers = fault.assessment(without), fault.incident.answers
    if assessment is None or assessment.stated or not answers:
        return assessment
    return Assessment(checks.updated(assessment.probabilities, answers, faults.site.triage))


def best_home(
    faults: Faults, ours: Assessment, tracks: list[Track], since: float, other_than: Fault | None
) -> tuple[float, Fault | None]:
    """The fault that fits best, if any does, and how well."""
    shared = sum(ours.probabilities.get(cause, 0) for cause in _SHARED) >= JOINS
    best: tuple[float, Fault | None] = (0, None)
    for fault in faults.on(tracks[0].ward) if shared else faults.of(tracks[0]):
        if fault is not other_than and _is_rejoinable(faults, fault, since):
            margin = fit(faults, ours, tracks, fault, as_answered(faults, fault))
            best = (margin, fault) if margin > best[0] else best
    return best


def _is_rejoinable(faults: Faults, fault: Fault, since: float) -> bool:
    """Whether trouble that began then can belong to it. Trouble from a backlog may begin before it."""
    window_s = faults.site.triage.rejoin_s
    if fault.incident.resolution or fault.began - since > 12 * window_s:
        return False
    return since - trouble_until(faults, fault) <= window_s


def trouble_until(faults: Faults, fault: Fault) -> float:
    """Spells too short to alarm keep a narrow fault alive. In a wide one they could be anybody's passing fade."""
    if fault.holds:
        return faults.now
    until = fault.ended
    if fault.incident.reasons and fault.incident.scope in ("single", "room", "band3"):
        for spell in sorted((s for t in fault.tracks for s in t.spells_since(until)), key=lambda s: s.start):
            if spell.start - until <= faults.site.triage.rejoin_s:
                until = max(until, spell.until(faults.now))
    return until


def scope_of(faults: Faults, members: list[Track]) -> Scope:
    failing = [track for track in members if track.spells]  # not the monitor, nor a stray waveform
    if len(failing) < 2:
        return "single"
    site, name, limits = faults.site, failing[0].ward, faults.site.triage
    struck = set(failing)
    spared = [track for track in faults.wards[name].monitored() if track not in struck]
    admitted = bool(spared) or any(track.stay for track in failing)
    if admitted and not spared and len(failing) >= 3:
        return "ward"
    if all(map(_on_band3, failing)):
        return "band3"
    rooms = [site.room(name, track.bed) for track in failing]
    if rooms[0] and all(room is rooms[0] for room in rooms):
        return "room"
    if branch := faults.register.plant(site.ward[name]).branch_of([room.id if room else "" for room in rooms]):
        on_it = sum((room := site.room(name, track.bed)) is not None and room.id in branch.rooms for track in spared)
        if on_it < len(spared) and len(failing) >= limits.branch_share * (len(failing) + on_it):
            return "branch"
    # Where admissions are not reported, the ward's beds stand in for them.
    total = len(failing) + len(spared) if admitted else len(site.beds_of(name))
    return "ward" if len(failing) >= min(total, max(3, limits.ward_share * total)) else "several"


def _on_band3(track: Track) -> bool:
    return track.channel is not None and band(track.channel) == TELECONTROL_BAND
