"""The alarm list's entries: their order, their folding and their two lines."""

from collections import defaultdict
from typing import NamedTuple

from rich.text import Text as Styled

from triage.causes import CAUSES, KINDS
from triage.diagnosis.checks import CHECKS
from triage.diagnosis.verdict import first_step
from triage.records import RANK, WIDE, Alarm, AlarmState, Incident, Urgency
from triage.text import Text
from triage.times import duration
from tui.parts import calls
from tui.parts.shell import Shell
from tui.parts.styles import DIM, MARKS, alarm_style, cells, fit

STATES: dict[AlarmState, Text] = {
    "unacknowledged": Text("NEW", "未応答"),
    "acknowledged": Text("seen", "応答済"),
    "returned": Text("over", "回復"),
    "shelved": Text("shelved", "保留中"),
    "suppressed": Text("away", "一時退床"),
    "cleared": Text("cleared", "終了"),
}
_URGENT: dict[Urgency | None, Text] = {
    "overdue": Text("Not back in time: find the patient", "帰室予定を超過。患者の居場所を確認"),
    "not_switched_on": Text("Still no signal: switch on, confirm the waveform", "受信できません。電源を入れ波形を確認"),
}
_COLUMNS = (
    Text("Bed", "ベッド"), Text("Ch", "Ch"), Text("Alarm", "アラーム"), Text("For", "継続"), Text("State", "状態"),
    Text("Likely cause", "推定原因"),
)  # fmt: skip


class Entry(NamedTuple):
    key: str
    alarms: list[Alarm]  # the most urgent first
    incident: Incident | None
    fold: str = ""  # "+" or "-" for a shared fault, " " for an alarm within one

    @property
    def waiting(self) -> list[Alarm]:
        return [alarm for alarm in self.alarms if alarm.state in ("unacknowledged", "returned")]


def _urgency(alarm: Alarm) -> tuple[bool, int, bool, float]:
    at_rest = alarm.state in ("returned", "shelved")
    return at_rest, -RANK[alarm.priority], alarm.state != "unacknowledged", alarm.started_at


def entries(app: Shell, unfolded: set[str]) -> list[Entry]:
    groups: dict[str, list[Alarm]] = defaultdict(list)
    for alarm in sorted((alarm for alarm in app.alarms() if alarm.state != "suppressed"), key=_urgency):
        incident = app.session.incident_of(alarm)
        shared = incident is not None and incident.scope in WIDE
        groups[incident.id if incident and shared else alarm.id].append(alarm)
    listed = []
    for key, alarms in groups.items():
        incident = app.session.incident_of(alarms[0])
        if len(alarms) == 1:
            listed.append(Entry(alarms[0].id, alarms, incident))
        else:
            listed.append(Entry(key, alarms, incident, "-" if key in unfolded else "+"))
            listed += [Entry(alarm.id, [alarm], incident, " ") for alarm in alarms if key in unfolded]
    return listed


def _widths(app: Shell, width: int) -> list[int]:
    return [3, (24 if width > 110 else 15 if len(app.wards()) > 1 else 12), 4, 14, -8, 8]


def heading(app: Shell, width: int) -> Styled:
    return cells(["", *map(app.t, _COLUMNS)], _widths(app, width))


def advice(app: Shell, entry: Entry) -> str:
    """What to do first."""
    return app.t(_URGENT.get(entry.alarms[0].urgency) or first_step(entry.incident)) if entry.incident else ""


def contact(app: Shell, entry: Entry) -> str:
    """Who has been told."""
    if entry.incident and entry.incident.call:
        return app.t(calls.of_call(entry.incident.call, app.session.site.paging, app.session.now))
    page = entry.alarms[0].page
    return app.t(calls.of_page(page)) if page and entry.alarms[0].state == "unacknowledged" else ""


def draw(app: Shell, entry: Entry, width: int) -> list[Styled]:
    alarm, incident = entry.alarms[0], entry.incident
    place, channel = alarm.bed or (alarm.receiver if alarm.channel is None else None) or "-", alarm.channel
    if entry.fold in ("+", "-"):
        beds = len({each.bed or each.channel for each in entry.alarms})
        place, channel = app.t(Text("[{f}] {n} beds", "[{f}] {n}床"), f=entry.fold, n=beds), None
    if app.ward != alarm.ward and (app.ward or len(app.wards()) > 1):
        place = f"{alarm.ward} {place}"
    cause, first = app.t(CAUSES[incident.cause].name) if incident else "", advice(app, entry)
    if incident and incident.problem:
        first += app.t(Text("  [known problem]", "  [既知の課題]"))
    if state := contact(app, entry):
        first += f"  [{state}]"
    check = CHECKS.get(incident.next_check or "") if incident and incident.cause == "undetermined" else None
    if check and check.role == "nurse":
        first += app.t(Text("  [c] {q}", "  [c] {q}"), q=check.question)
    if alarm.kind == "other" and alarm.text:
        cause = alarm.text
    if alarm.state == "shelved":
        first = app.t(Text("Shelved until {t}", "{t} まで保留"), t=app.clock(alarm.shelved_until, "%H:%M"))
    elif alarm.state == "returned":
        first = app.t(
            Text("Ended at {t}; acknowledge to clear it", "{t} に回復。応答すると消えます"),
            t=app.clock(alarm.ended_at, "%H:%M"),
        )
    lasted = duration((alarm.ended_at or app.session.now) - alarm.started_at)
    row = [
        MARKS[alarm.priority],
        f"  {place}" if entry.fold == " " else place,
        channel,
        app.t(KINDS[alarm.kind]),
        lasted,
    ]
    top = cells([*row, app.t(STATES[alarm.state]), cause], _widths(app, width))
    resting = alarm.state in ("returned", "shelved") or app.session.health != "online"
    style = DIM if resting else alarm_style(alarm.priority, app.beat, waiting=alarm.state == "unacknowledged")
    return [Styled(fit(top.plain, width), style), Styled(fit(f"    {first}", width), DIM if resting else "")]
