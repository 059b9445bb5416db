"""From a checkpoint to the stages."""

from collections.abc import Callable
from typing import TypeVar

from triage.alarms.annunciator import Live
from triage.alarms.watch import Check, Condition, Spell, Watch
from triage.diagnosis.assessment import Assessment
from triage.diagnosis.weights import Confirmed
from triage.engine.checkpoint import layout
from triage.engine.checkpoint.layout import Document
from triage.engine.stages import Stages
from triage.events import EVENT
from triage.evidence.observations import OBSERVATIONS
from triage.evidence.spectrum import Series, Spectrum
from triage.evidence.ward import Occupancy, Track
from triage.incidents.faults import Fault, Trouble
from triage.records import ALARM, INCIDENT, Alarm, Outline, Placement
from triage.reports.clocks import Doubt, Word, WrongClock
from triage.reports.meters import Measured, Meter
from triage.reports.stage import Source
from triage.reports.standing import Past, Report, Standing
from triage.stays.census import Absence, BedUse, Stay

T = TypeVar("T")


def read(stages: Stages, document: Document) -> None:
    """Replaces all that the stages hold. If only the later stages' part is unreadable, they begin afresh."""
    if document["version"] != layout.VERSION:
        raise ValueError(f"checkpoint version {document['version']} is not {layout.VERSION}")
    stages.begin_empty(ward["ward"] for ward in document["wards"])
    stages.deadlines.now = float(document["at"])
    for row in document["deadlines"]:
        stages.deadlines.set(row["due_at"], row["what"], row["ward"], row["subject"], row["key"])
    unused = (row for row in document["former_beds"] if not stages.site.room(row["ward"], row["was"]))
    stages.former_beds = {(row["ward"], row["was"]): row["bed"] for row in unused}
    reports = _reports(stages, document)
    alarms = {row["record"]["id"]: ALARM.validate_python(row["record"]) for row in document["alarms"]}
    for ward in document["wards"]:
        _ward(stages, ward, reports, alarms)
    for row in document["alarms"]:
        alarm, watch = alarms[row["record"]["id"]], stages.alarms.watches.wards[row["ward"]][row["subject"]]
        stages.alarms.annunciator.live[alarm.id] = Live(alarm, watch, row["slot"])
        if alarm.state == "returned":
            watch.returned[row["slot"]] = alarm
    try:
        _explanation(stages, document["explanation"])
    except Exception as error:
        stages.explain_afresh(error)
    stages.explainer.faults.confirmed = _make(Confirmed, document["confirmed"], layout.CONFIRMED)
    stages.explainer.faults.known = [_make(Outline, row, layout.OUTLINE) for row in document["problems"]]


def _make(build: Callable[..., T], row: Document, fields: tuple[str, ...], /, **more: object) -> T:
    return build(**{name: row[name] for name in fields}, **more)


def _word(row: Document | None) -> Word | None:
    return None if row is None else _make(Word, row, layout.WORD)


def _reports(stages: Stages, document: Document) -> list[Report]:
    sources = stages.reports.sources
    for row in document["receivers"]:
        standing = Standing(row["receiver"])
        sources[row["receiver"]] = _make(Source, row, layout.SOURCE, standing=standing, newest=_word(row["newest"]))
        for past in row["past"]:
            kept = standing.past.setdefault((past["place"], past["slot"]), [])
            kept.append(Past(_word(past["first"]), _word(past["last"])))
    for row in document["clocks"]:
        doubts = [Doubt(EVENT.validate_json(doubt["event"]), doubt["heard_at"]) for doubt in row["doubts"]]
        stages.reports.clocks[row["gateway"], row["instrument"]] = _make(WrongClock, row, layout.CLOCK, doubts=doubts)
    reports = [
        _make(Report, r, layout.REPORT, first=_word(r["first"]), last=_word(r["last"])) for r in document["reports"]
    ]
    for report in reports:
        if report.kind == "receiver_silent":
            sources[report.receiver].silence = report
        else:
            sources[report.receiver].standing.add(report)
    gone = (source.standing for name, source in sources.items() if name not in stages.site.receiver)
    stages.reports.removed = [standing for standing in gone if standing.count]
    return reports


def _ward(stages: Stages, ward: Document, reports: list[Report], alarms: dict[str, Alarm]) -> None:
    name, watches = ward["ward"], stages.alarms.watches
    census = stages.stays.wards[name]
    stages.reports.meters.wards[name] = {
        row["instrument"]: Meter(_measured(row["levels"]), _measured(row["floors"])) for row in ward["meters"]
    }
    for row in ward["stays"]:
        census.seat(_make(Stay, row, layout.STAY, placement=_make(Placement, row["placement"], layout.PLACEMENT)))
    census.absences = {row["subject"]: _make(Absence, row, layout.ABSENCE) for row in ward["absences"]}
    census.beds = {row["bed"]: _make(BedUse, row, layout.BED_USE) for row in ward["uses"]}
    census.placed_at = {row["subject"]: row["at"] for row in ward["placed"]}
    census.excused_at = {row["subject"]: row["at"] for row in ward["excused"]}
    for row in ward["watches"]:
        watch = watches.wards[name][row["subject"]] = _make(Watch, row, layout.WATCH, ward=name)
        watch.spells = [_make(Spell, spell, layout.SPELL) for spell in row["spells"]]
        watch.check = row["check"] and _make(Check, row["check"], layout.CHECK)
        for held in row["conditions"]:
            cites, alarm = [reports[number] for number in held["cites"]], held["alarm"] and alarms[held["alarm"]]
            condition = watch.conditions[held["slot"]] = _make(
                Condition, held, layout.CONDITION, cites=cites, alarm=alarm
            )
            condition.left_beds = tuple((bed, at) for bed, at in held.get("left_beds", ()))
            for report in cites:
                watches.citing.setdefault(report, []).append(watch)


def _measured(rows: list[Document]) -> dict[int, Measured]:
    return {row["number"]: Measured(row["at"], row["db"]) for row in rows}


def _explanation(stages: Stages, explanation: Document) -> None:
    explainer = stages.explainer
    for ward in explanation["wards"]:
        name = ward["ward"]
        evidence, watches = explainer.evidence.wards[name], stages.alarms.watches.wards[name]
        for field in layout.WARD_EVIDENCE:
            setattr(evidence, field, ward[field])
        for row in ward["tracks"]:
            track = _make(Track, row, layout.TRACK, watch=watches[row["subject"]], census=stages.stays.wards[name])
            track.moved_from = row["moved_from"] and _make(Occupancy, row["moved_from"], layout.OCCUPANCY)
            evidence.tracks[row["subject"]] = track
        for row in ward["spectra"]:
            courses = {part: _series(row[part]) for part in ("levels", "floors", "idle")}
            evidence.spectra[row["instrument"]] = _make(Spectrum, row, layout.SPECTRUM, **courses)
        evidence.last_occupant = {r["room"]: _make(Occupancy, r, layout.OCCUPANCY) for r in ward["last_occupants"]}
        for row in ward["faults"]:
            _fault(stages, row, evidence.tracks)
    explainer.faults.referred_at = {(row["ward"], row["room"]): row["at"] for row in explanation["referred"]}
    explainer.unexplained = {r["alarm"]: INCIDENT.validate_python(r["record"]) for r in explanation["unexplained"]}


def _fault(stages: Stages, row: Document, tracks: dict[str, Track]) -> None:
    faults, live = stages.explainer.faults, stages.alarms.annunciator.live
    settled = row["settled"] and _assessment(row["settled"])
    fault = _make(Fault, row, layout.FAULT, incident=INCIDENT.validate_python(row["record"]), settled=settled)
    faults.add(fault)
    for subject in row["subjects"]:
        faults.include(fault, tracks[subject])
    for each in row["troubles"]:
        alarms = [live[a["id"]].alarm if a["id"] in live else ALARM.validate_python(a) for a in each["alarms"]]
        assessment, track = _assessment(each["assessment"]), tracks[each["subject"]]
        faults.hold(fault, _make(Trouble, each, layout.TROUBLE, track=track, assessment=assessment, alarms=alarms))


def _series(rows: list[Document]) -> dict[int, Series]:
    return {row["number"]: _make(Series, row, layout.SERIES) for row in rows}


def _assessment(row: Document) -> Assessment:
    """A later table of weights may have dropped an observation."""
    observed = {name: value for name, value in row["observed"].items() if name in OBSERVATIONS}
    return _make(Assessment, row | {"observed": observed}, layout.ASSESSMENT)
