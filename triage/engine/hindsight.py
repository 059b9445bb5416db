"""Triage of a moment in the past, whether or not it raised an alarm."""

from bisect import insort
from collections import deque
from dataclasses import replace

from triage.alarms.watch import Spell
from triage.diagnosis.assessment import assess
from triage.engine.engine import Engine
from triage.engine.replay import Entry, feed
from triage.evidence import carrier
from triage.evidence.ward import Track
from triage.incidents import findings
from triage.incidents.faults import Faults
from triage.radio.register import Register
from triage.records import Finding, Placement, Reading, Step
from triage.site import Site
from triage.text import Text

NEAR_S = 120  # people remember a time to within a minute or two
SETTLE_S = 120


def triage(
    site: Site, register: Register, stays: list[Placement], entries: list[Entry], ward: str, bed: str, when: float
) -> tuple[int | None, Finding]:
    """`stays` are those under way before the first entry. Gives the bed's channel then, and the finding."""
    engine, waiting = Engine(site, register), deque(entries)
    site.require_room(ward, bed)
    engine.readmit(stays)

    def run_until(at: float) -> None:
        while waiting and waiting[0].at <= at:
            feed(engine, waiting.popleft())

    run_until(when)
    faults, subject = engine.explainer.faults, engine.stays.wards[ward].subject(None, bed)
    track = engine.explainer.evidence.track(engine.alarms.watches.open(ward, subject, None, bed))
    run_until(when + NEAR_S)
    near = [spell for spell in track.spells_since(when - NEAR_S) if spell.start <= when + NEAR_S]
    spell = max(near, key=lambda spell: spell.length_s(faults.now), default=None) or _dip(faults, track, when)
    readings = carrier.readings(faults.wards[ward], track, when, when + NEAR_S)
    run_until(when + NEAR_S + SETTLE_S)
    if spell is None:
        return track.channel, _nothing(faults, track, readings)
    for incident in engine.changes.incidents.values():
        during = incident.opened_at <= when + NEAR_S + SETTLE_S and (incident.closed_at or when) >= spell.start
        here = bed in incident.beds and incident.ward == ward and not incident.merged_into
        if spell.alarmed and during and here and incident.cause != "electrode":
            finding = Finding(incident.cause, incident.candidates, incident.path, incident.scope, incident.suspects)
            return track.channel, replace(
                finding, readings=readings, probabilities=incident.probabilities, reasons=incident.reasons
            )
    assessment = assess(faults.case(track, spell.start, spell.end), {}, faults.confirmed)
    finding = findings.finding_of(faults, assessment, [track])
    finding.suspects, finding.readings = findings.suspects(faults, finding, [track], spell.start), readings
    return track.channel, finding


def _dip(faults: Faults, track: Track, when: float) -> Spell | None:
    """A dropout that the monitor did not report may still show in the levels."""
    spectrum = faults.wards[track.ward].spectrum_of(track.channel, faults.now)
    if spectrum is None or track.channel is None or (floor := spectrum.usual_floor(track.channel)) is None:
        return None
    series, limit_dbuv = spectrum.levels[track.channel], floor + faults.site.triage.limit_cn_db
    low = [at for at, level in zip(series.times, series.values, strict=True) if level < limit_dbuv]
    if not (low := [at for at in low if abs(at - when) <= NEAR_S]) or track.watch.in_spell:
        return None
    end = low[-1] + 2 * carrier.EDGE_S
    spell = Spell(low[0], end, first_lost_at=low[0], last_lost_at=end)
    insort(track.spells, spell, key=lambda each: each.start)
    return spell


def _nothing(faults: Faults, track: Track, readings: list[Reading]) -> Finding:
    cn = faults.wards[track.ward].usual_cn(track, faults.now)
    figures = Text("no spell within 2 min of that time", "前後2分に途切れの記録なし")
    if cn is not None:
        figures = Text("{none}; usual C/N {cn:.0f} dB", "{none}、普段のC/N {cn:.0f} dB")(none=figures, cn=cn)
    step = Step.of(Text("Do the stored events show it?", "保存されたイベントにあるか"), Text("no", "いいえ"), figures)
    return Finding("undetermined", ["fading", "body_shielding", "weak_coverage", "receiver"], [step], readings=readings)
