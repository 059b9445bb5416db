"""A trouble's life: from its first alarm, through its reviews, until it is settled."""

from dataclasses import replace

from triage.alarms.watch import Sounded
from triage.diagnosis.assessment import Assessment, assess, stated
from triage.evidence.neighbours import OUTLASTS_S
from triage.evidence.ward import Track
from triage.incidents import filing
from triage.incidents.faults import Faults, Sort, Trouble
from triage.records import Alarm
from triage.settings import AlarmKind

SETTLES_S = 30  # how a signal comes back is evidence too
RESTING_S = 3_600  # older than this and with no levels, a loss is no longer reviewed, so idle time costs nothing
KEPT_ALARMS = 12
FADES = 0.7  # what each settled trouble leaves of the weight of the earlier ones, which knew less
_SORTS: dict[AlarmKind, Sort] = {
    "signal_loss": "loss",
    "spikes": "loss",
    "id_mismatch": "foreign",
    "unexpected_signal": "foreign",
    "battery_low": "battery",
    "battery_empty": "battery",
    "electrode_off": "electrode",
    "artifact": "electrode",
    "probe_off": "electrode",
    "other": "unknown",
    "receiver_silent": "silent",
}


def sounded(faults: Faults, track: Track, news: Sounded) -> None:
    alarm, sort, began = news.alarm, _sort(track, news), news.alarm.started_at
    if sort == "loss":
        began = next(
            (spell.start for spell in reversed(track.spells) if spell.start <= began <= spell.until(began)), began
        )
    known = faults.troubles_of(track)
    if alarm.kind == "artifact":  # bad reception garbles the waveform; the electrodes are not at fault
        sort, began = next(((t.sort, t.began) for t in known if t.sort == "loss" and t.holding), (sort, began))
    for trouble in known:
        fault = faults.fault_of(trouble)
        if trouble.sort == sort and (sort != "loss" or trouble.began == began) and not fault.incident.resolution:
            _add(trouble, alarm)
            faults.hold(fault, trouble)
            faults.label(alarm, fault)
            filing.open_or_close(faults, fault)
            break
    else:
        sounded_at = news.at if alarm.incident is None else faults.now
        trouble = Trouble(f"{alarm.id}\x1f{news.revision}", track, sort, began, sounded_at, Assessment({}))
        _add(trouble, alarm)
        trouble.assessment = _assessed(faults, trouble)
        filing.file(faults, trouble)
    if sort in ("battery", "foreign"):  # it explains a loss that was alarmed before it
        for other in known:
            review_soon(faults, other)
    review_soon(faults, trouble, _next_look_s(faults, trouble))


def _sort(track: Track, news: Sounded) -> Sort:
    if track.channel is None and track.bed is None and news.alarm.kind != "receiver_silent":
        return "monitor"
    return "battery" if news.after_battery_warning else _SORTS[news.alarm.kind]


def _add(trouble: Trouble, alarm: Alarm) -> None:
    trouble.holding.append(alarm.id)
    older = [each for each in trouble.alarms if each is not alarm]
    kept = (each for age, each in enumerate(reversed(older)) if age < KEPT_ALARMS or each.id in trouble.holding)
    trouble.alarms, trouble.ended = [*reversed(list(kept)), alarm], None


def quieted(faults: Faults, alarm: Alarm, at: float) -> None:
    if (trouble := faults.holding.pop(alarm.id, None)) is None:
        return
    trouble.holding.remove(alarm.id)
    if trouble.holding:
        return
    fault, trouble.ended = faults.fault_of(trouble), at
    if trouble.sort in ("loss", "foreign"):
        faults.deadlines.set(max(at + SETTLES_S, faults.now + 1), "review", alarm.ward, key=trouble.id)
    else:
        settle(faults, trouble)
    if not fault.holds:
        filing.open_or_close(faults, fault)


def _assessed(faults: Faults, trouble: Trouble) -> Assessment:
    if trouble.sort not in ("loss", "foreign"):
        return stated(trouble.sort)
    if trouble.assessment.stated:
        return trouble.assessment
    case = faults.case(trouble.track, trouble.began, trouble.ended)
    return assess(case, trouble.assessment.observed, faults.confirmed, foreign=trouble.sort == "foreign")


def review_soon(faults: Faults, trouble: Trouble, after_s: float = 1) -> None:
    name = ("review", trouble.track.ward, "", trouble.id)
    due = faults.deadlines.get(*name)
    if trouble.sort in ("loss", "foreign") and (due is None or due > faults.now + after_s):
        faults.deadlines.set(faults.now + after_s, *name)


def review(faults: Faults, trouble: Trouble) -> None:
    fault = faults.fault_of(trouble)
    closed, outlasts_in_s = fault.incident.resolution is not None, fault.settled_until + OUTLASTS_S + 1 - faults.now
    try:
        if not closed:
            trouble.assessment = _assessed(faults, trouble)
            filing.refile(faults, trouble)
            for other in faults.troubles_of(trouble.track):
                if other.sort == "electrode" and not faults.fault_of(other).incident.resolution:
                    filing.refile(faults, other)
    finally:  # one look that fails must not be the last
        resting = faults.now - max(trouble.began, faults.wards[trouble.track.ward].measured_at) > RESTING_S
        if trouble.ended is None:
            if not closed and not resting:
                review_soon(faults, trouble, _next_look_s(faults, trouble))
                if outlasts_in_s > 0:  # this look came too early to tell
                    review_soon(faults, trouble, outlasts_in_s)
        elif (left_s := trouble.ended + SETTLES_S - faults.now) > 0:
            review_soon(faults, trouble, left_s)
        else:
            settle(faults, trouble)


def _next_look_s(faults: Faults, trouble: Trouble) -> float:
    """Levels bring news all the time. Without them, a loss only grows longer."""
    age_s = faults.now - trouble.began
    if faults.wards[trouble.track.ward].spectra:
        return min(max(age_s / 2, 5), 120)
    return min(max(age_s, 10), 600)


def settle(faults: Faults, trouble: Trouble) -> None:
    fault = faults.fault_of(trouble)
    if fault.settled and not fault.settled.stated:
        fault.settled = replace(fault.settled, weight_s=fault.settled.weight_s * FADES ** (1 / len(fault.members)))
    faults.release(fault, trouble)
    fault.settle(trouble.assessment, trouble.ended or faults.now, [trouble.track.subject])
    if trouble.sort == "loss":
        for other in fault.troubles.values():  # whoever is still lost then has outlasted it
            if other.holding:
                review_soon(faults, other, OUTLASTS_S - SETTLES_S + 1)
