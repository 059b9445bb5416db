"""Tells a fault's assessment as its incident's finding, and publishes it when it has news."""

from dataclasses import replace

from triage.causes import OF_THE_ROOM
from triage.diagnosis import verdict
from triage.diagnosis.assessment import Assessment
from triage.diagnosis.chart import NOTHING, Facts
from triage.evidence import carrier
from triage.evidence.ward import Track
from triage.incidents import grouping
from triage.incidents.faults import Fault, Faults
from triage.radio.citations import cite
from triage.records import Finding, Incident
from triage.text import Text, listed
from triage.times import DAY_S

ONSET_S = 270  # readings stop being gathered before the onset leaves the recent course
RECURRING_PERIODS, RECURRING_SPELLS = 3, 6  # ten-minute periods with dips, or spells in a quarter of an hour
REFERRED_FOR_S = DAY_S / 2  # the engineer hears of a room once in this time


def tell_soon(faults: Faults, fault: Fault) -> None:
    """A new incident at once. Others after a second, by when a storm's troubles have all been reviewed."""
    name = ("verdict", fault.incident.ward, "", fault.incident.id)
    if not fault.incident.path:
        tell(faults, fault)
    elif faults.deadlines.get(*name) is None and (fault.incident.reasons or not _is_told(fault)):
        faults.deadlines.set(faults.now + 1, *name)


def _is_told(fault: Fault) -> bool:
    """An incident whose cause a monitor stated has no news while it goes on stating it."""
    assessment = fault.assessment()
    return assessment is None or assessment.probabilities == fault.incident.evidence_probabilities


def tell(faults: Faults, fault: Fault) -> None:
    incident, assessment = fault.incident, fault.assessment()
    if assessment is None or incident.resolution:
        return
    finding = finding_of(faults, assessment, fault.tracks)
    # The register is cited as it stood when the verdict was reached, not as it has been edited since.
    if not incident.path or _gist(finding) != (
        incident.evidence_cause,
        incident.evidence_candidates[:2],
        incident.scope,
    ):
        incident.suspects = suspects(faults, finding, fault.tracks, fault.began)
    ward, losses = faults.wards[incident.ward], [t for t in fault.troubles.values() if t.track.spells]
    if ward.spectra and losses and (faults.now - fault.began <= ONSET_S or not incident.readings):
        lead = max(losses, key=lambda trouble: trouble.assessment.weight_s)
        incident.readings = carrier.readings(ward, lead.track, fault.began, faults.now)
    if not incident.recurs_here:
        incident.recurs_here = _first_to_recur(faults, incident, assessment)
    verdict.adopt(incident, finding, faults.now, faults.site.triage)
    faults.records.touch(incident)


def _gist(finding: Finding) -> tuple[object, ...]:
    return finding.cause, finding.candidates[:2], finding.scope


def finding_of(faults: Faults, assessment: Assessment, members: list[Track]) -> Finding:
    reach = NOTHING
    if not assessment.stated:
        reach = Text("{count} of {monitored} monitored: {names}", "監視中{monitored}件のうち{count}件: {names}")(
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
    rooms = {room.id: None for track in members if (room := faults.site.room(track.ward, track.bed))}
    channels = [track.channel for track in members if track.channel]
    suspected = finding.candidates[:4] if finding.cause == "undetermined" else [finding.cause]
    return list(cite(register, faults.site, members[0].ward, list(rooms), channels, suspected))


def _first_to_recur(faults: Faults, incident: Incident, assessment: Assessment) -> bool:
    """Whether it shows that its room keeps failing, and the engineer has not lately been told so."""
    observed = assessment.observed
    if (
        "past_dips" not in observed
        or sum(assessment.probabilities.get(c, 0) for c in OF_THE_ROOM) < verdict.REFERRED_AT
    ):
        return False
    periods, spells = float(observed["past_dips"][0]), float(observed["other_spells"][0])
    place = (incident.ward, next(iter(incident.rooms), ""))
    if (periods < RECURRING_PERIODS and spells < RECURRING_SPELLS) or faults.now - faults.referred_at.get(
        place, 0
    ) < REFERRED_FOR_S:
        return False
    faults.referred_at[place] = faults.now
    return True
