"""A verdict's probabilities and reasons in words, for screens and accounts."""

from triage.causes import CAUSES, Cause
from triage.records import Incident, Reason
from triage.text import Text


def percent(share: float) -> str:
    """Never 0% or 100%: the weights do not know that much."""
    return ">99%" if share > 0.99 else "<1%" if share < 0.01 else f"{share:.0%}"


def with_probability(incident: Incident, cause: Cause) -> Text:
    if incident.resolution or cause not in incident.probabilities:
        return CAUSES[cause].name
    return Text("{c} {p}", "{c} {p}")(c=CAUSES[cause].name, p=percent(incident.probabilities[cause]))


def reasons_heading(incident: Incident) -> Text:
    heading = Text("Evidence for (×) and against (÷): {c}", "「{c}」の根拠(×)と反証(÷)")
    return heading(c=CAUSES[incident.reasons[0].cause].name)


def reason(given: Reason) -> Text:
    """With the factor by which it moves the odds."""
    factor = 10 ** (abs(given.points) / 10)
    figure = ("×" if given.points > 0 else "÷") + (f"{factor:.1f}" if factor < 9.95 else f"{factor:.0f}")
    return Text("{f:5} {w}", "{f:5} {w}")(f=figure, w=given.words)


def risk(incident: Incident, cause: Cause) -> Text:
    return Text("Wrong-patient risk: {c}", "患者取り違えのおそれ: {c}")(c=with_probability(incident, cause))
