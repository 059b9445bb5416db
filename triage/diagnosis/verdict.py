"""From an assessment to a finding, and from that and people's answers to a verdict, an owner and what to do."""

import math
from functools import cache
from operator import itemgetter

from triage.causes import AT_THE_BEDSIDE, CAUSES, OF_THE_ROOM, OF_THE_WARD, WRONG_PATIENT, Cause, Probabilities
from triage.diagnosis import chart, checks, weights
from triage.diagnosis.assessment import STATED_PROBABILITY
from triage.diagnosis.checks import CHECKS
from triage.diagnosis.weights import BASE_RATES, WEIGHED
from triage.records import WIDE, Finding, Incident, Owner, Step, Verdict
from triage.settings import Thresholds
from triage.site import Role
from triage.text import Text

# A cause is named when its *doubt* is small: each rival's probability, times what overlooking that rival would cost.
MOST_DOUBT = 0.25
EARLY_DOUBT, EARLY_S = 0.12, 180  # while a loss is this young, more evidence is about to come
STILL_NAMED = 0.05  # a name stays until the doubt is this far over, so that it does not flicker
LEAST_NAMED = 2 / 3  # however little a mistake would cost
WRONG_PATIENT_COST, HIDDEN_FAULT_COST, WASTED_WORK_COST, FOUND_ANYWAY_COST = 3, 2, 1.5, 0.3
RISK_AT = 0.05  # a wrong-patient cause is shown from here
REFERRED_AT = 0.6  # with this much on technical causes, it is the engineer's
LISTED_AT, FEWEST_LISTED, MOST_LISTED = 0.005, 4, 8
UNLISTED = 0.002  # the least that answers start from, so that what a person finds can overturn any verdict
TELLING_BITS = 0.002
KEPT_VERDICTS = 30
UNDETERMINED_ACTIONS = (CAUSES["undetermined"].first.en, CAUSES["undetermined"].remedy.en)
KNOWN_PROBLEM = Text("See known problem {p}", "既知の課題 {p} を参照")
WHOSE_WAVEFORM = Text("Check that the waveform is this patient's", "波形が本人のものか確認")


def diagnose(facts: chart.Facts) -> Finding:
    assessment = facts.assessment
    listed = _listed(assessment.probabilities)
    reasons = weights.reasons(assessment.observed, assessment.probabilities) if assessment.observed else []
    return Finding(named(listed), list(listed), chart.walk(facts), facts.scope, probabilities=listed, reasons=reasons)


def _listed(probabilities: Probabilities) -> Probabilities:
    """The likeliest first, rounded down so that they never sum to more than 1."""
    ranked = sorted(probabilities.items(), key=itemgetter(1), reverse=True)
    worth = ranked[:FEWEST_LISTED] + [item for item in ranked[FEWEST_LISTED:MOST_LISTED] if item[1] >= LISTED_AT]
    return {cause: math.floor(min(share, 0.999) * 1_000) / 1_000 for cause, share in worth}


@cache
def _cost(cause: Cause, rival: Cause) -> float:
    """Of naming `cause` when it is `rival`. A needless look at the bed costs 1."""
    if CAUSES[cause].first == CAUSES[rival].first:
        return 1
    if (cause, rival) == ("transmitter", "battery"):  # its first step looks at the battery too
        return FOUND_ANYWAY_COST
    if rival in WRONG_PATIENT:
        return WRONG_PATIENT_COST
    if cause not in AT_THE_BEDSIDE:
        return WASTED_WORK_COST
    return 1 if rival in (*AT_THE_BEDSIDE, "fading") else HIDDEN_FAULT_COST


def named(listed: Probabilities, before: Cause = "undetermined", *, early: bool = False) -> Cause:
    if (first := next(iter(listed), None)) is None or listed[first] < LEAST_NAMED:
        return "undetermined"
    doubt = 1 - listed[first] + sum(share * (_cost(first, rival) - 1) for rival, share in listed.items())
    most = MOST_DOUBT + STILL_NAMED if first == before else EARLY_DOUBT if early else MOST_DOUBT
    return first if doubt <= most else "undetermined"


def adopt(incident: Incident, finding: Finding, at: float, limits: Thresholds) -> None:
    incident.evidence_cause, incident.evidence_candidates = finding.cause, finding.candidates
    incident.evidence_probabilities, incident.reasons = finding.probabilities, finding.reasons
    incident.path, incident.evidence_steps, incident.scope = list(finding.path), len(finding.path), finding.scope
    conclude(incident, at, limits)


def before_answers(incident: Incident) -> Probabilities:
    """Every possible cause. An incident from before the weights has only a ranking to go by."""
    known = incident.evidence_probabilities or {
        cause: 0.9 if cause == incident.evidence_cause else 0.3 / rank
        for rank, cause in enumerate(incident.evidence_candidates, 1)
    }
    rest = max(0, 1 - sum(known.values())) / sum(BASE_RATES.values())
    ruled_out = weights.impossible(incident.channels, foreign=bool(known) and known.keys() <= {*WRONG_PATIENT})
    if incident.scope in WIDE:  # what is found at one bed does not explain the others
        shared = (*OF_THE_WARD, "band3_interference", *(cause for cause in known if known[cause] >= LISTED_AT))
        ruled_out += [cause for cause in WEIGHED if cause not in shared]
    possible = (cause for cause in WEIGHED if cause not in ruled_out)
    return weights.normalised({c: max(known.get(c, rest * BASE_RATES[c]), UNLISTED) for c in possible})


def conclude(incident: Incident, at: float, limits: Thresholds, by: str | None = None) -> None:
    """Sets the verdict from the finding, the answers that stand, and any confirmed cause."""
    del incident.path[incident.evidence_steps :]
    for answer in checks.standing(incident.answers) if incident.answers else ():
        question, _, label = checks.understand(answer.check, answer.value, limits)
        incident.path.append(Step.of(question, label, Text("answered by {by}", "回答者 {by}")(by=answer.by)))
    cause, candidates, listed = incident.evidence_cause, incident.evidence_candidates, incident.evidence_probabilities
    if incident.answers and not _stands_as_stated(incident):
        listed = _listed(checks.updated(before_answers(incident), incident.answers, limits))
    if listed:
        early = incident.closed_at is None and at - incident.opened_at < EARLY_S and not incident.answers
        cause, candidates = named(listed, incident.cause, early=early), list(listed)
    if incident.resolution and incident.resolution.cause != "undetermined":
        cause, candidates, listed = (
            incident.resolution.cause,
            [incident.resolution.cause],
            {incident.resolution.cause: 1},
        )
    if not incident.history or (cause, candidates[:1]) != (incident.cause, incident.candidates[:1]):
        incident.history.append(Verdict(at, cause, candidates[:FEWEST_LISTED], by))
        del incident.history[1 : -KEPT_VERDICTS + 1]
    incident.cause, incident.candidates, incident.probabilities = cause, list(candidates), listed
    incident.risks = [each for each in WRONG_PATIENT if each != cause and listed.get(each, 0) >= RISK_AT]
    incident.owner = _owner(incident)
    incident.next_check = _next_check(incident)
    incident.actions = [action.en for action in actions(incident)]


def _stands_as_stated(incident: Incident) -> bool:
    """That the patient was out does not undo what the monitor says. Only somebody who denies it does."""
    denied = any((a.check, a.value) == (checks.NOT_IT, incident.evidence_cause) for a in incident.answers)
    return incident.evidence_probabilities == {incident.evidence_cause: STATED_PROBABILITY} and not denied


def _owner(incident: Incident) -> Owner:
    """A passing fade is ward life too. A room is the engineer's once it keeps failing, or somebody has looked."""
    if incident.call or incident.reported_by:
        return "engineer"
    if not incident.probabilities or incident.resolution:
        return (incident.owner or "nurse") if incident.candidates else "nurse"
    ward_life = AT_THE_BEDSIDE if incident.recurs_here or incident.answers else (*AT_THE_BEDSIDE, *OF_THE_ROOM)
    technical = sum(share for cause, share in incident.probabilities.items() if cause not in ward_life)
    return "engineer" if technical >= REFERRED_AT else "nurse"


def _next_check(incident: Incident) -> str | None:
    if incident.cause != "undetermined" or not incident.probabilities:
        return None
    return next((name for name, bits in _worth(incident).items() if bits >= TELLING_BITS), None)


def _worth(incident: Incident) -> dict[str, float]:
    worth = checks.by_worth(incident.probabilities or before_answers(incident), incident.answers)
    return {name: bits for name, bits in worth.items() if not (incident.scope in WIDE and name in checks.OF_ONE_BED)}


def open_checks(incident: Incident, role: Role | None = None) -> list[str]:
    """Every check not yet answered, named cause or not: the one that tells most for the least trouble first."""
    return [name for name in _worth(incident) if role in (None, CHECKS[name].role)]


def first_step(incident: Incident) -> Text:
    """What the nurse does now."""
    if incident.cause == "undetermined" and incident.scope in (*WIDE, "band3"):
        step = CAUSES["receiver"].first
    else:
        step = CAUSES[incident.cause].first
    if incident.risks and incident.cause not in WRONG_PATIENT:
        return Text("{step}. {risk}", "{step}。{risk}")(step=step, risk=WHOSE_WAVEFORM)
    return step


def actions(incident: Incident) -> list[Text]:
    """What to do, the nurse's first step first."""
    check = CHECKS.get(incident.next_check or "")
    known = [KNOWN_PROBLEM(p=incident.problem)] if incident.problem else []
    return [first_step(incident), check.question if check else CAUSES[incident.cause].remedy, *known]
