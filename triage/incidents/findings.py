"""Tells a fault's assessment as its incident's finding, and publishes it when it has news."""

from dataclasses import replace

from triage.causes import OF_THE_ROOM, Cause
from triage.diagnosis import verdict
from triage.diagnosis.assessment import Assessment
from triage.diagnosis.chart import NOTHING, Facts
from triage.evidence import carrier
from triage.evidence.case import HOURS_S, RECENT_S
from triage.evidence.ward import Track
from triage.incidents import grouping
from triage.incidents.faults import Fault, Faults
from triage.radio.citations import cite, shared_part
from triage.records import Finding
from triage.text import Text, listed
from triage.times import DAY_S

ONSET_S = 270  # readings stop being gathered before the onset leaves the recent course
RECURRING_PERIODS, RECURRING_SPELLS = 3, 6  # ten-minute periods with dips, or spells in a quarter of an hour
MAY_BE = 0.2
REFERRED_FOR_S = DAY_S / 2  # the engineer hears of a room once in this time
REACH = Text("{count} of {monitored} monitored: {names}", "監視中{monitored}件のうち{count}件: {names}")


def tell_soon(faults: Faults, fault: Fault) -> None:
    """A new incident at once. Others after a second, by when a storm's troubles have all been reviewed."""
    name = ("verdict", fault.incident.ward, "", fault.incident.id)
    if not fault.incident.path:
        tell(faults, fault)
    elif faults.deadlines.get(*name) is None and (fault.incident.reasons or not _is_told(faults, fault)):
        faults.deadlines.set(faults.now + 1, *name)


def _is_told(faults: Faults, fault: Fault) -> bool:
    """An incident whose cause a monitor stated has no news while it goes on stating it, and reaches no further."""
    assessment, incident = fault.assessment(), fault.incident
    if assessment is None:
        return True
    alone = len(fault.members) == 1 and incident.scope == "single"
    return assessment.probabilities == incident.evidence_probabilities and (
        alone or grouping.scope_of(faults, fault.tracks) == incident.scope
    )


def tell(faults: Faults, fault: Fault) -> None:
    incident, assessment = fault.incident, fault.assessment()
    if assessment is None or incident.resolution:
        return
    finding = finding_of(faults, assessment, fault.tracks)
    # The register is cited as it stood when the verdict was reached, not as it has been edited since.
    told = (incident.evidence_cause, incident.evidence_candidates[:2], incident.scope)
    part = _shared_part(faults, finding, fault.tracks)
    if not incident.path or _gist(finding) != told or (part and part not in incident.suspects):
        incident.suspects = suspects(faults, finding, fault.tracks, fault.began)
    ward, losses = faults.wards[incident.ward], [t for t in fault.troubles.values() if t.track.spells]
    if ward.spectra and losses and (faults.now - fault.began <= ONSET_S or not incident.readings):
        lead = max(losses, key=lambda trouble: trouble.assessment.weight_s)
        incident.readings = carrier.readings(ward, lead.track, fault.began, faults.now)
    if faults.known and incident.closed_at is None:
        incident.problem = _known_problem(faults, fault, assessment)
    if not incident.recurs_here and not incident.problem:
        incident.recurs_here = _first_to_recur(faults, fault, assessment)
    verdict.adopt(incident, finding, faults.now, faults.site.triage)
    faults.records.touch(incident)


def _known_problem(faults: Faults, fault: Fault, assessment: Assessment) -> str | None:
    """A loss in a bad room is always told so. One under a wide problem is told only if that may be its cause."""
    for problem in faults.problems_at(fault.tracks[0], fault.began):
        share = sum(assessment.probabilities.get(cause, 0) for cause in problem.candidates)
        loss_here = (
            not (assessment.stated or problem.is_wide or problem.cause == "electrode") and len(fault.incident.rooms) < 2
        )
        if loss_here or share >= MAY_BE:
            return problem.id
    return None


def _gist(finding: Finding) -> tuple[object, ...]:
    return finding.cause, finding.candidates[:2], finding.scope


def finding_of(faults: Faults, assessment: Assessment, members: list[Track]) -> Finding:
    reach = NOTHING
    if not assessment.stated:
        reach = REACH(
            count=len(members),
            monitored=max(len(members[0].census.stays), len(members)),
            names=listed(track.channel or track.bed or track.subject for track in members),
        )
    assessment = grouping.as_shared(faults, assessment, members)
    return verdict.diagnose(Facts(assessment, grouping.scope_of(faults, members), reach, faults.site.triage))


def suspects(faults: Faults, finding: Finding, members: list[Track], began: float) -> list[Text]:
    if finding.cause in ("electrode", "battery", "receiver") or not finding.candidates:
        return []
    # A bar that was placed because of this very fault is no evidence about it.
    register = replace(faults.register, barred=[barred for barred in faults.register.barred if barred.at <= began])
    channels = [track.channel for track in members if track.channel]
    cited = cite(register, faults.site, members[0].ward, _rooms(faults, members), channels, _suspected(finding))
    return [*filter(None, [_shared_part(faults, finding, members)]), *cited]


def _suspected(finding: Finding) -> list[Cause]:
    return finding.candidates[:4] if finding.cause == "undetermined" else [finding.cause]


def _rooms(faults: Faults, members: list[Track]) -> list[str]:
    return list({room.id: None for track in members if (room := faults.site.room(track.ward, track.bed))})


def _shared_part(faults: Faults, finding: Finding, members: list[Track]) -> Text | None:
    """A branch shares its noise and its overload too. For a whole ward, only a failure points to one part."""
    if len(members) < 2 or finding.scope == "band3":
        return None
    if finding.scope != "branch" and "antenna_system" not in _suspected(finding):
        return None
    return shared_part(faults.register, faults.site, members[0].ward, _rooms(faults, members))


def _first_to_recur(faults: Faults, fault: Fault, assessment: Assessment) -> bool:
    """Whether it shows that its room keeps failing, and the engineer has not lately been told so."""
    now, place = faults.now, (fault.incident.ward, next(iter(fault.incident.rooms), ""))
    of_the_room = sum(assessment.probabilities.get(cause, 0) for cause in OF_THE_ROOM) >= verdict.REFERRED_AT
    if not of_the_room or now - faults.referred_at.get(place, 0) < REFERRED_FOR_S:
        return False
    periods = max(sum(at >= now - HOURS_S for at in track.dips_at) for track in fault.tracks)
    spells = max(len(track.spells_since(now - RECENT_S)) for track in fault.tracks)
    if periods <= RECURRING_PERIODS and spells <= RECURRING_SPELLS:
        return False
    faults.referred_at[place] = now
    return True
