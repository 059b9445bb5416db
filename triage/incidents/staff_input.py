"""What people add to an incident: answers, notes, a call to the engineer, a report, the confirmed cause."""

from triage.causes import CAUSES, KINDS
from triage.commands import (
    AddNote,
    CallEngineer,
    Close,
    Command,
    IncidentAction,
    PagedCall,
    Reply,
    ReportDropout,
    SeeCall,
)
from triage.diagnosis import verdict
from triage.diagnosis.checks import CHECKS, understand
from triage.incidents.faults import Faults
from triage.records import Answer, Call, Finding, Incident, Note, Page, Resolution, new_id
from triage.text import InputError, Text, joined, listed
from triage.times import duration, local, seconds

MAX_ENTRIES = 200


def amend(faults: Faults, incident: Incident | None, action: IncidentAction, command: Command) -> None:
    if incident is None:
        raise InputError(Text("there is no incident {i}", "トラブル {i} はありません")(i=action.incident))
    if incident.merged_into:
        raise InputError(Text("it was merged into {i}", "{i} に統合されています")(i=incident.merged_into))
    if len(incident.answers) + len(incident.notes) >= MAX_ENTRIES and isinstance(action, Reply | AddNote):
        raise InputError(Text("this incident holds no more entries", "このトラブルにはこれ以上記録できません"))
    if incident.resolution and not isinstance(action, AddNote):
        raise InputError(Text("it is already closed", "すでに完了しています"))
    now, limits = faults.now, faults.site.triage
    match action:
        case Reply():
            understand(action.check, action.value, limits)
            if action.check in CHECKS and CHECKS[action.check].role == "engineer" != command.role:
                raise InputError(Text("that check is the engineer's", "その点検は技士が行います"))
            incident.answers.append(Answer(now, command.by, action.check, action.value))
        case AddNote():
            incident.notes.append(Note(now, command.by, action.text))
        case CallEngineer():
            paged = faults.site.paging.steps_for("calls")
            incident.call = Call(now, command.by, _report(faults, incident), Page(now) if paged else None)
        case SeeCall() | PagedCall() if incident.call is None:
            raise InputError(Text("nobody has called about it", "このトラブルに呼出はありません"))
        case PagedCall() if incident.call:
            incident.call.page = action.page
        case Close():
            measured = (action.cn_before_db, action.cn_after_db)
            incident.resolution = Resolution(
                now, command.by, action.cause, action.remedy, incident.cause, *measured, action.with_problem
            )
            incident.closed_at = incident.closed_at or now
            learn(faults, incident)
    answers = isinstance(action, SeeCall) or (command.role == "engineer" and isinstance(action, AddNote | Close))
    if answers and incident.call and incident.call.seen_at is None:
        incident.call.seen_at, incident.call.seen_by = now, command.by
    if not isinstance(action, SeeCall | PagedCall):
        verdict.conclude(incident, now, limits, command.by)
    faults.records.touch(incident)


def learn(faults: Faults, closed: Incident) -> None:
    """Only of an incident that was looked into by itself, and weighed, so that the base rates had a part in it."""
    if (done := closed.resolution) and done.cause != "undetermined" and not done.with_problem and closed.reasons:
        faults.confirmed.add(done.cause, verdict.before_answers(closed))


def _report(faults: Faults, incident: Incident) -> Text:
    """The guide's report from nurse to engineer. The patient is known by bed, never by name."""
    zone, tracks = faults.site.zone, faults.wards[incident.ward].tracks
    shown = (a for t in tracks.values() for a in (*t.watch.alarms(), *t.watch.returned.values()))
    own = [alarm for alarm in shown if alarm.incident == incident.id]
    kinds, began = {alarm.kind: None for alarm in own}, min([incident.opened_at, *(a.started_at for a in own)])
    changes = [t.stay.battery_fresh_at for c in incident.channels if (t := tracks.get(str(c))) and t.stay]
    unknown = Text("not recorded", "記録なし")
    return Text(
        "{at}; ward {ward}, bed {beds}, channel {channels}; for {length}; {what}; likely cause: {cause}; "
        "battery last changed: {battery}",
        "{at}、病棟 {ward}、ベッド {beds}、チャネル {channels}、継続 {length}、{what}、推定原因: {cause}、"
        "前回の電池交換: {battery}",
    )(
        at=local(began, zone),
        ward=incident.ward,
        beds=listed(incident.beds) or "-",
        channels=listed(incident.channels) or "-",
        length=duration((incident.closed_at or faults.now) - began),
        what=joined(KINDS[kind] for kind in kinds) if kinds else Text("now over", "現在は回復"),
        cause=CAUSES[incident.cause].name,
        battery=local(changes[0], zone, "%m-%d %H:%M") if len(changes) == 1 else unknown,
    )


def report_dropout(faults: Faults, action: ReportDropout, command: Command) -> None:
    room = faults.site.require_room(action.ward, action.bed)
    if (when := seconds(action.when, faults.site.zone)) > faults.now:
        raise InputError(Text("that time is in the future", "未来の時刻は指定できません"))
    finding = action.finding or Finding("undetermined", [], [])
    incident = Incident(
        id=new_id("I", when, faults.site.zone, command.id),
        ward=action.ward,
        channels=[action.channel] if action.channel else [],
        beds=[action.bed],
        rooms=[room.id],
        opened_at=when,
        closed_at=when,
        readings=finding.readings,
        suspects=finding.suspects,
        reported_by=command.by,
        notes=[Note(faults.now, command.by, action.text)] if action.text else [],
    )
    verdict.adopt(incident, finding, faults.now, faults.site.triage)
    faults.records.touch(incident)
