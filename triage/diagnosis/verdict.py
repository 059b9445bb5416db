"""Walks the chart to a finding, then weighs people's answers against it."""

from dataclasses import replace

from triage.causes import CAUSES, Cause
from triage.diagnosis.case import Case
from triage.diagnosis.chart import ANSWERS, CHART, START, Outcome
from triage.diagnosis.checks import CHECKS, MEASURED, effect_of, open_checks
from triage.radio.channels import LICENSED, TELECONTROL_BAND, band, mixing_pairs
from triage.radio.citations import cite, dead_zones
from triage.radio.register import BARRED_FOR, Register
from triage.records import Finding, Incident, Step, Verdict
from triage.settings import Thresholds
from triage.text import Text

KEPT_VERDICTS = 30
UNDETERMINED_ACTIONS = (CAUSES["undetermined"].first.en, CAUSES["undetermined"].remedy.en)
_NEED_A_CHANNEL: tuple[Cause, ...] = (
    "wrong_channel", "band3_interference", "licensed_station", "co_channel_internal", "co_channel_external",
    "intermodulation", "adjacent_channel",
)  # fmt: skip
_BARRED = {reason: cause for cause, reason in BARRED_FOR.items()}


def diagnose(case: Case) -> Finding:
    path: list[Step] = []
    target: str | Outcome = START
    while isinstance(target, str):
        question = CHART[target]
        answer, figures = question.ask(case)
        path.append(Step.of(question.text, ANSWERS[answer], figures))
        target = question.branches.get(answer) or question.branches["else"]
    candidates = list(target.candidates)
    if target.cause == "undetermined" and case.family == "radio" and case.scope == "single":
        candidates = _plausible(case, candidates)
    elif (
        target.cause == "undetermined"
        and case.scope == "ward"
        and {band(t.channel or 0) for t in case.tracks} == {TELECONTROL_BAND}
    ):
        candidates.insert(0, "band3_interference")
    finding = Finding(target.cause, candidates, path, case.scope)
    if case.family == "radio" and (
        case.register.transmitters or case.register.surveys or case.register.devices or case.register.barred
    ):
        rooms = {room.id: None for track in case.tracks if (room := case.site.room(track.ward, track.bed))}
        channels = [track.channel for track in case.tracks if track.channel]
        suspected = candidates if target.cause == "undetermined" else [target.cause]
        finding.suspects = list(cite(_then(case), case.site, case.lead.ward, list(rooms), channels, suspected))
    return finding


def _then(case: Case) -> Register:
    """A bar that was placed because of this very fault is no evidence about it."""
    return replace(case.register, barred=[barred for barred in case.register.barred if barred.at <= case.began])


def _plausible(case: Case, candidates: list[Cause]) -> list[Cause]:
    """Drops what this channel cannot suffer from, and puts last what no known transmitter would cause."""
    channel, on_record = case.lead.channel, _on_record(case, candidates)
    if channel is None:
        return (
            list(dict.fromkeys(cause for cause in on_record + candidates if cause not in _NEED_A_CHANNEL)) or candidates
        )
    impossible = {"band3_interference": band(channel) != TELECONTROL_BAND, "licensed_station": channel not in LICENSED}
    nearby = {
        track.channel for track in case.ward.monitored() if track.channel and band(track.channel) == band(channel)
    }
    in_use = {track.channel for ward in case.wards.values() for track in ward.tracks.values() if track.stay}
    in_use |= {transmitter.channel for transmitter in case.register.transmitters}
    # Bursts end within a minute or so; what stays down longer is unlikely to be one.
    lasting = case.longest is not None and case.longest.length_s(case.now) > 2 * case.limits.steady_s
    unlikely = {
        "intermodulation": not mixing_pairs(channel, nearby),
        "adjacent_channel": not in_use & {channel - 1, channel + 1},
        "band3_interference": lasting,
        "licensed_station": lasting,
    }
    possible = [cause for cause in candidates if not impossible.get(cause)]
    return list(dict.fromkeys([*on_record, *sorted(possible, key=lambda cause: unlikely.get(cause, False))]))


def _on_record(case: Case, candidates: list[Cause]) -> list[Cause]:
    """Causes that the register gives reason to put first."""
    register, lead, causes = _then(case), case.lead, list[Cause]()
    room = case.site.room(lead.ward, lead.bed)
    if room and room.id in dead_zones(register, lead.ward) and (case.carrier is None or "weak_coverage" in candidates):
        causes.append("weak_coverage")
    if case.carrier is None or "co_channel_external" in candidates:  # levels have not ruled interference out
        causes += [_BARRED[b.reason] for b in register.barred if b.channel == lead.channel and b.reason in _BARRED]
        if sum(entry.channel == lead.channel for entry in register.transmitters) > 1:
            causes.append("co_channel_internal")
    return causes


def adopt(incident: Incident, finding: Finding, at: float, limits: Thresholds) -> None:
    # The register is cited as it stood when the verdict was reached, not as it has been edited since.
    if not incident.path or (finding.cause, finding.candidates, finding.scope) != (
        incident.evidence_cause,
        incident.evidence_candidates,
        incident.scope,
    ):
        incident.suspects = finding.suspects
    incident.evidence_cause, incident.evidence_candidates = finding.cause, finding.candidates
    incident.path, incident.evidence_steps, incident.scope = list(finding.path), len(finding.path), finding.scope
    conclude(incident, at, limits)


def conclude(incident: Incident, at: float, limits: Thresholds, by: str | None = None) -> None:
    """Sets the verdict from the finding and the latest answer to each check."""
    cause, candidates = incident.evidence_cause, list(incident.evidence_candidates)
    del incident.path[incident.evidence_steps :]
    proved: Cause | None = None
    for answer in {answer.check: answer for answer in incident.answers}.values():
        effect = effect_of(answer.check, answer.value, limits)
        author = Text("answered by {by}", "回答者 {by}")(by=answer.by)
        incident.path.append(Step.of(CHECKS[answer.check].question, effect.label, author))
        proved = effect.proves or proved
        if answer.check == MEASURED and "weak_coverage" not in effect.rules_out:
            # A low reading points at the place even where the evidence had not.
            place: Cause = "weak_coverage" if incident.scope in ("single", "room") else "antenna_system"
            candidates += [place] if place not in candidates else []
            cause = place if cause == "undetermined" and incident.scope in ("single", "room") else cause
        candidates = [candidate for candidate in candidates if candidate not in effect.rules_out]
    if incident.resolution and incident.resolution.cause != "undetermined":
        proved = incident.resolution.cause
    if proved:
        cause = proved
    elif cause not in candidates:
        cause = candidates[0] if incident.answers and len(candidates) == 1 else "undetermined"
    if cause != "undetermined":
        candidates = [cause, *(candidate for candidate in candidates if candidate != cause)]
    if not incident.history or (cause, candidates) != (incident.cause, incident.candidates):
        incident.history.append(Verdict(at, cause, candidates, by))
        del incident.history[1 : -KEPT_VERDICTS + 1]
    incident.cause, incident.candidates = cause, candidates
    incident.next_check = next(iter(open_checks(incident)), None)
    incident.actions = [action.en for action in actions(incident)]


def actions(incident: Incident) -> list[Text]:
    """What to do, the nurse's first step first."""
    advice = CAUSES[incident.cause]
    if incident.cause != "undetermined":
        return [advice.first, advice.remedy]
    first = advice.first if incident.scope in ("single", "room") else CAUSES["receiver"].first
    return [first, CHECKS[incident.next_check].question if incident.next_check else advice.remedy]
