"""Walks the chart to a finding, then weighs people's answers against it."""

from triage.causes import CAUSES, Cause
from triage.flowchart.case import Case
from triage.flowchart.chart import ANSWERS, CHART, START, Outcome
from triage.flowchart.checks import CHECKS, MEASURED, effect_of, open_checks
from triage.radio.channels import LICENSED, TELECONTROL_BAND, band, mixing_pairs
from triage.records import Finding, Incident, Step, Verdict
from triage.settings import Thresholds
from triage.text import Text

KEPT_VERDICTS = 30
_NEED_A_CHANNEL: tuple[Cause, ...] = (
    "wrong_channel", "band3_interference", "licensed_station", "co_channel_internal", "co_channel_external",
    "intermodulation", "adjacent_channel",
)  # fmt: skip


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
    return Finding(target.cause, candidates, path, case.scope)


def _plausible(case: Case, candidates: list[Cause]) -> list[Cause]:
    """Drops what this channel cannot suffer from, and puts last what no known transmitter would cause."""
    channel = case.lead.channel
    if channel is None:
        return [cause for cause in candidates if cause not in _NEED_A_CHANNEL] or candidates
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
    return sorted(possible, key=lambda cause: unlikely.get(cause, False))


def adopt(incident: Incident, finding: Finding, at: float, limits: Thresholds) -> None:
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
