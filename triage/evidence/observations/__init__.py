"""Every observation by name, and the making of them."""

from triage.evidence.carrier import Carrier
from triage.evidence.case import Case
from triage.evidence.neighbours import Neighbours
from triage.evidence.observations import course, foreign, own_level, records, ward, ward_levels
from triage.evidence.observations.kinds import Observation, Observed

__all__ = ["OBSERVATIONS", "Observed", "of_foreign_signal", "of_loss"]

OBSERVATIONS: dict[str, Observation] = {
    name: observation
    for module in (course, ward, records, own_level, ward_levels, foreign)
    for name, observation in module.observed.declared.items()
}
# Their evidence passes while the trouble goes on, so what was once observed is kept.
_FLEETING = (
    "just_before", "abruptness", "descent", "went_on_sinking", "low_already", "restless_before", "stepped_down",
    "expected", "leads_off", "radio_off_with_leads", "monitor_fault", "double_use", "silent_admission",
)  # fmt: skip


def of_loss(case: Case, earlier: Observed) -> Observed:
    found = course.observed.of(case) | ward.observed.of(Neighbours.of(case)) | records.observed.of(case)
    if carrier := Carrier.of(case):
        found |= own_level.observed.of(carrier) | ward_levels.observed.of(carrier)
    kept = _kept(earlier)
    if case.spell.end is None:  # a monitor that has recovered does not explain a loss that goes on
        kept.pop("monitor_fault", None)
    return kept | found


def of_foreign_signal(case: Case, earlier: Observed) -> Observed:
    return _kept(earlier) | foreign.observed.of(case)


def _kept(earlier: Observed) -> Observed:
    return {name: earlier[name] for name in _FLEETING if name in earlier}
