"""From the stages to a checkpoint."""

from triage.alarms.watch import Watch
from triage.engine.checkpoint import layout
from triage.engine.checkpoint.layout import Document
from triage.engine.explainer import Explainer
from triage.engine.stages import Stages
from triage.evidence.spectrum import Series
from triage.evidence.ward import WardEvidence
from triage.incidents.faults import Fault
from triage.records import ALARM, INCIDENT
from triage.reports.meters import Measured
from triage.reports.stage import Source
from triage.reports.standing import Report


def write(stages: Stages) -> Document:
    """It shares lists with the stages, so it must be used before they go on."""
    sources = stages.reports.sources
    reports = [r for source in sources.values() for r in (*source.standing.all(), source.silence) if r]
    numbers = {report: number for number, report in enumerate(reports)}
    wards = [ward for ward in stages.stays.wards if ward in stages.site.ward or _is_in_use(stages, ward, reports)]
    try:
        explanation = _explanation(stages.explainer, wards)
    except Exception as error:
        stages.explainer.failed("checkpoint", error)
        explanation = None
    return {
        "version": layout.VERSION,
        "at": stages.now,
        "deadlines": [
            {"due_at": at, "what": what, "ward": ward, "subject": subject, "key": key}
            for (what, ward, subject, key), at in stages.deadlines.due.items()
            if not ward or ward in wards
        ],
        "former_beds": [{"ward": ward, "was": was, "bed": bed} for (ward, was), bed in stages.former_beds.items()],
        "receivers": [_receiver(name, source) for name, source in sources.items()],
        "clocks": [
            _row(clock, layout.CLOCK, gateway=gateway, instrument=instrument)
            | {"doubts": [{"event": d.event.model_dump_json(), "heard_at": d.heard_at} for d in clock.doubts]}
            for (gateway, instrument), clock in stages.reports.clocks.items()
        ],
        "reports": [
            _row(r, layout.REPORT, first=_row(r.first, layout.WORD), last=_row(r.last, layout.WORD)) for r in reports
        ],
        "wards": [_ward(stages, ward, numbers) for ward in wards],
        "alarms": [
            {"ward": live.watch.ward, "subject": live.watch.subject, "slot": live.slot}
            | {"record": ALARM.dump_python(live.alarm, mode="json")}
            for live in stages.alarms.annunciator.live.values()
        ],
        "confirmed": _row(stages.explainer.faults.confirmed, layout.CONFIRMED),
        "problems": [_row(outline, layout.OUTLINE) for outline in stages.explainer.faults.known],
        "explanation": explanation,
    }


def _is_in_use(stages: Stages, ward: str, reports: list[Report]) -> bool:
    census, watches = stages.stays.wards[ward], stages.alarms.watches.wards[ward].values()
    alarming = any(watch.conditions or watch.returned for watch in watches)
    return bool(alarming or census.stays or census.absences or any(report.ward == ward for report in reports))


def _row(thing: object, fields: tuple[str, ...], /, **more: object) -> Document:
    return {name: getattr(thing, name) for name in fields} | more


def _optional(thing: object, fields: tuple[str, ...]) -> Document | None:
    return None if thing is None else _row(thing, fields)


def _receiver(name: str, source: Source) -> Document:
    past = [
        {"place": place, "slot": slot, "first": _optional(p.start, layout.WORD), "last": _optional(p.end, layout.WORD)}
        for (place, slot), kept in source.standing.past.items()
        for p in kept
    ]
    return _row(source, layout.SOURCE, receiver=name, newest=_optional(source.newest, layout.WORD), past=past)


def _ward(stages: Stages, ward: str, numbers: dict[Report, int]) -> Document:
    census = stages.stays.wards[ward]
    return {
        "ward": ward,
        "meters": [
            {"instrument": name, "levels": _measured(meter.levels), "floors": _measured(meter.floors)}
            for name, meter in stages.reports.meters.wards.get(ward, {}).items()
        ],
        "stays": [_row(s, layout.STAY, placement=_row(s.placement, layout.PLACEMENT)) for s in census.stays.values()],
        "absences": [_row(absence, layout.ABSENCE, subject=subject) for subject, absence in census.absences.items()],
        "uses": [_row(use, layout.BED_USE, bed=bed) for bed, use in census.beds.items()],
        "placed": [{"subject": subject, "at": at} for subject, at in census.placed_at.items()],
        "excused": [{"subject": subject, "at": at} for subject, at in census.excused_at.items()],
        "watches": [_watch(watch, numbers) for watch in stages.alarms.watches.wards[ward].values()],
    }


def _measured(readings: dict[int, Measured]) -> list[Document]:
    return [{"number": number, "at": at, "db": db} for number, (at, db) in readings.items()]


def _watch(watch: Watch, numbers: dict[Report, int]) -> Document:
    conditions = [
        _row(c, layout.CONDITION, cites=[numbers[report] for report in c.cites], alarm=c.alarm and c.alarm.id)
        | ({"left_beds": c.left_beds} if c.left_beds else {})
        for c in watch.conditions.values()
    ]
    spells = [_row(spell, layout.SPELL) for spell in watch.spells]
    return _row(watch, layout.WATCH, conditions=conditions, spells=spells, check=_optional(watch.check, layout.CHECK))


def _explanation(explainer: Explainer, wards: list[str]) -> Document:
    return {
        "wards": [
            _evidence(evidence) | {"ward": ward, "faults": [_fault(fault) for fault in explainer.faults.on(ward)]}
            for ward, evidence in explainer.evidence.wards.items()
            if ward in wards
        ],
        "referred": [
            {"ward": ward, "room": room, "at": at} for (ward, room), at in explainer.faults.referred_at.items()
        ],
        "unexplained": [
            {"alarm": name, "record": INCIDENT.dump_python(incident, mode="json")}
            for name, incident in explainer.unexplained.items()
        ],
    }


def _evidence(ward: WardEvidence) -> Document:
    return _row(ward, layout.WARD_EVIDENCE) | {
        "tracks": [
            _row(track, layout.TRACK, subject=subject, moved_from=_optional(track.moved_from, layout.OCCUPANCY))
            for subject, track in ward.tracks.items()
        ],
        "spectra": [
            _row(each, layout.SPECTRUM, instrument=name, levels=_series(each.levels), floors=_series(each.floors))
            | {"idle": _series(each.idle)}
            for name, each in ward.spectra.items()
        ],
        "last_occupants": [_row(occupancy, layout.OCCUPANCY) for occupancy in ward.last_occupant.values()],
    }


def _series(courses: dict[int, Series]) -> list[Document]:
    return [_row(series, layout.SERIES, number=number) for number, series in courses.items()]


def _fault(fault: Fault) -> Document:
    record = INCIDENT.dump_python(fault.incident, mode="json")
    troubles = [
        _row(each, layout.TROUBLE, subject=each.track.subject, assessment=_row(each.assessment, layout.ASSESSMENT))
        | {"alarms": [ALARM.dump_python(alarm, mode="json") for alarm in each.alarms]}
        for each in fault.troubles.values()
    ]
    settled = _optional(fault.settled, layout.ASSESSMENT)
    return _row(fault, layout.FAULT, record=record, subjects=list(fault.members), settled=settled, troubles=troubles)
