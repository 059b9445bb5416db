"""Commands that change the register."""

from collections.abc import Sized
from dataclasses import replace
from datetime import date, datetime
from typing import TypeVar

from triage import commands
from triage.commands import Mending, RegisterAction
from triage.radio import rules
from triage.radio.channels import require_channel
from triage.radio.duties import Confirmation
from triage.radio.register import Barred, Change, Proposal, Recorded, Register, Remedy, after
from triage.radio.surveys.dead_spots import DeadSpot
from triage.radio.surveys.points import Point
from triage.radio.surveys.standing import fixed_points
from triage.site import Site, Ward
from triage.text import InputError, Text, folded, located, room_name
from triage.times import seconds

MAX_PROPOSALS, MAX_DEVICES, MAX_POINTS, MAX_PARTS = 100, 5_000, 20_000, 300
KEPT_REPORTS = 2_000  # of dead spots, remedies and confirmations; the audit trail has them all
_FULL = Text("the register holds at most {n} of these", "登録できるのは最大{n}件です")
_NO_WARD = Text("the ward “{w}” is not in the site file", "病棟「{w}」は設定ファイルにありません")
Entries = TypeVar("Entries", bound=Sized)


def record(register: Register, site: Site, action: RegisterAction, by: str, now: float) -> None:
    today = datetime.fromtimestamp(now, site.zone).date()
    match action:
        case commands.Propose():
            _propose(register, site, action.change, by, now)
        case commands.Decide():
            _decide(register, site, action, by, now)
        case commands.BarChannels():
            _bar(register, action, by, now)
        case commands.RecordSurvey():
            new = [_placed(site, point) for point in action.points]
            kept = (
                register.surveys if action.repeats else _not_replaced(register.surveys, new, corrects=action.corrects)
            )
            register.surveys = _after_remedies(_at_most(MAX_POINTS, [*kept, *new]), register.remedies, len(kept))
        case commands.RecordDevices():
            others = [device for device in register.devices if (device.name, device.place) not in action.remove]
            register.devices = _at_most(
                MAX_DEVICES, [*{(d.name, d.place): d for d in others + action.devices}.values()]
            )
        case commands.RecordPlant():
            _record_plant(register, site, action)
        case commands.ReportDeadSpot():
            ward = _ward(site, action.ward)
            room = ward.room_named(action.place) or ward.room_of.get(action.place)
            spot = DeadSpot(ward.id, room.id if room else action.place, today, by, action.text)
            register.dead_spots = [*register.dead_spots, spot][-KEPT_REPORTS:]
        case commands.ConfirmDuty():
            register.confirmations = [*register.confirmations, _confirmation(site, action, by, today)][-KEPT_REPORTS:]


def note_mending(register: Register, site: Site, action: Mending, now: float) -> None:
    """Work on the reception of a place lets its next survey start afresh. Doing this twice changes nothing."""
    if (about := action.about) is None or about.scope not in ("room", "branch", "ward"):
        return
    day = datetime.fromtimestamp(now, site.zone).date()
    if isinstance(action, commands.CloseProblem):
        settled = [s for s in register.dead_spots if s.ward == about.ward and s.room in about.rooms and s.date <= day]
        register.dead_spots = [spot for spot in register.dead_spots if spot not in settled]
        return
    done = datetime.fromtimestamp(seconds(action.when, site.zone), site.zone).date() if action.when else day
    if (remedy := Remedy(about.ward, about.rooms, done)) not in register.remedies:
        register.remedies = [*register.remedies, remedy][-KEPT_REPORTS:]
        register.surveys = _after_remedies(register.surveys, [remedy], len(register.surveys))


def _not_replaced(stored: list[Point], new: list[Point], *, corrects: bool) -> list[Point]:
    """A sheet replaces that day's readings at its points. A failure, or a level that it lacks, takes a correction."""
    anew: dict[object, list[Point]] = {}
    for point in new:
        anew.setdefault((point.date, point.ward, point.room, point.point), []).append(point)

    def is_replaced(old: Point) -> bool:
        if (again := anew.get((old.date, old.ward, old.room, old.point))) is None:
            return False
        has_level = old.level_dbuv is None or any(point.level_dbuv is not None for point in again)
        return corrects or (has_level and old.failings <= {name for point in again for name in point.failings})

    return [point for point in stored if not is_replaced(point)]


def _after_remedies(points: list[Point], remedies: list[Remedy], first_new: int) -> list[Point]:
    """Marks each fixed point's first reading after a remedy. On the day itself, only one that was entered after it."""
    marked, fixed_point = list(points), fixed_points(points)
    in_order = sorted(range(len(points)), key=lambda n: (points[n].day, n))
    for remedy in remedies:
        firsts: dict[object, int] = {}
        for n, point in ((n, points[n]) for n in in_order if points[n].ward == remedy.ward):
            later = point.day > remedy.date or (point.day == remedy.date and (n >= first_new or point.after_remedy))
            if later and point.room in (remedy.rooms or [point.room]):
                firsts.setdefault(fixed_point(point), n)
        for n in firsts.values():
            marked[n] = replace(points[n], after_remedy=True)
    return marked


def _at_most(most: int, entries: Entries) -> Entries:
    if len(entries) > most:
        raise InputError(_FULL(n=most))
    return entries


def _ward(site: Site, name: str) -> Ward:
    if (ward := site.ward.get(name) or site.ward_named(name)) is None:
        raise InputError(_NO_WARD(w=name))
    return ward


def _bar(register: Register, action: commands.BarChannels, by: str, now: float) -> None:
    for channel in (*action.channels, *action.also):
        require_channel(channel)
    bars = {barred.channel: barred for barred in register.barred if barred.channel not in action.channels}
    if action.reason:
        bars |= {c: Barred(c, action.reason, now, by, action.found_in) for c in sorted(action.channels)}
    bars |= {c: Barred(c, reason, now, by) for c, reason in sorted(action.also.items()) if c not in bars}
    register.barred = list(bars.values())


def _placed(site: Site, point: Point) -> Point:
    wards = [site.ward_named(point.ward)] if point.ward else [w for w in site.wards if w.room_named(point.room)]
    wards = wards or site.wards
    if len(wards) != 1 or (ward := wards[0]) is None:
        why = _NO_WARD(w=point.ward) if point.ward else Text("say which ward it is in", "病棟を指定してください")
        raise InputError(located(room_name(point.room), why))
    if point.date is None:
        raise InputError(Text("{r}: a stored survey needs its date", "{r}: 調査日が必要です")(r=room_name(point.room)))
    if room := ward.room_named(point.room):
        return replace(point, ward=ward.id, room=room.id)
    first_word, _, rest = point.room.partition(" ")
    if room := ward.room_of.get(point.room) or ward.room_named(first_word):  # a bed, or `504号室 窓側`
        return replace(point, ward=ward.id, room=room.id, point=f"{rest or point.room} {point.point}".strip())
    return replace(point, ward=ward.id)


def _record_plant(register: Register, site: Site, action: commands.RecordPlant) -> None:
    parts = {(each.ward, each.part.id): each for each in register.parts}
    for name in action.remove:
        if parts.pop(name, None) is None:
            raise InputError(
                Text(
                    "{p} is in the site file; remove it there", "{p} は設定ファイルの記載です。そちらで削除してください"
                )(p=name[1])
            )
    changed = {name: site.ward[name] for name, _ in action.remove if name in site.ward}
    for each in action.parts:
        ward = _ward(site, each.ward)
        part = each.part
        if action.fills_in and (known := register.plant(ward).parts.get(part.id)):
            part = known.model_copy(update={name: value for name, value in part if value not in (None, ())})
        parts[ward.id, part.id] = Recorded(ward.id, part)
        changed[ward.id] = ward
    proposed = replace(register, parts=list(parts.values()))
    for ward in changed.values():
        _at_most(MAX_PARTS, [name for name in parts if name[0] == ward.id])
        before = set(register.plant(ward).flaws())
        if flaw := next((flaw for flaw in proposed.plant(ward).flaws() if flaw not in before), None):
            raise InputError(flaw)
    register.parts = proposed.parts


def _confirmation(site: Site, action: commands.ConfirmDuty, by: str, today: date) -> Confirmation:
    if (on := action.on or today) > today:
        raise InputError(Text("that date is in the future", "未来の日付は指定できません"))
    if action.duty != "hearing":
        return Confirmation(action.duty, on, by, action.text)
    if action.ward is None:
        raise InputError(Text("say which ward's staff were heard", "ヒアリングした病棟を指定してください"))
    return Confirmation(action.duty, on, by, action.text, _ward(site, action.ward).id)


def _checked(register: Register, site: Site, change: Change) -> None:
    """A change may not add an error. A whole table is taken as it is, since it records what is really in use."""
    table = after(register.transmitters, change)
    for entry in register.transmitters if change.kind != "table" else ():
        if entry.channel != change.channel and entry.channel in (new.channel for new in change.entries):
            taken = Text("{c} is already registered to {p}", "{c} は {p} に登録済みです")
            reserved = Text("{c} is reserved for {p}", "{c} は {p} が予約済みです")
            raise InputError((reserved if entry.reserved else taken)(c=entry.channel, p=entry.place))
    if change.kind != "table":
        known = {
            (breach.rule, c) for breach in rules.check(register.transmitters, register, site) for c in breach.channels
        }
        added = {entry.channel for entry in change.entries} - {change.channel}
        for breach in rules.check(table, register, site):
            new = added.intersection(breach.channels) or any((breach.rule, c) not in known for c in breach.channels)
            if breach.severity == "error" and new:
                raise InputError(breach.message)


def _propose(register: Register, site: Site, change: Change, by: str, now: float) -> None:
    _checked(register, site, change)
    if change.kind == "table" and not register.transmitters:
        register.transmitters, register.confirmed_at = list(change.entries), now  # a first table changes no channel
    elif all(proposal.change != change for proposal in register.proposals):
        proposal = Proposal(str(register.proposed + 1), now, by, change)
        register.proposals = _at_most(MAX_PROPOSALS, [*register.proposals, proposal])
        register.proposed += 1


def _decide(register: Register, site: Site, action: commands.Decide, by: str, now: float) -> None:
    proposal = next((proposal for proposal in register.proposals if proposal.id == action.proposal), None)
    if proposal is None:
        raise InputError(
            Text("no change numbered {n} is waiting", "承認待ちの変更 {n} はありません")(n=action.proposal)
        )
    if action.do == "confirm_change":
        if folded(by) == folded(proposal.by):
            raise InputError(Text("a second person must confirm, not {by}", "{by} 以外の人が承認してください")(by=by))
        _checked(register, site, proposal.change)
        register.transmitters, register.confirmed_at = after(register.transmitters, proposal.change), now
    register.proposals = [other for other in register.proposals if other is not proposal]
