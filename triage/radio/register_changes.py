"""Commands that change the register."""

from dataclasses import replace

from triage import commands
from triage.commands import RegisterAction
from triage.radio import rules
from triage.radio.channels import require_channel
from triage.radio.register import Barred, Change, Proposal, Register, after
from triage.radio.surveys import Point
from triage.site import Site
from triage.text import InputError, Text, folded

MAX_PROPOSALS, MAX_DEVICES, MAX_POINTS = 100, 5_000, 20_000
_FULL = Text("the register holds at most {n} of these", "登録できるのは最大{n}件です")


def record(register: Register, site: Site, action: RegisterAction, by: str, now: float) -> None:
    match action:
        case commands.Propose():
            _propose(register, site, action.change, by, now)
        case commands.Decide():
            _decide(register, site, action, by, now)
        case commands.BarChannels():
            for channel in action.channels:
                require_channel(channel)
            register.barred = [barred for barred in register.barred if barred.channel not in action.channels]
            if action.reason:
                register.barred += [
                    Barred(c, action.reason, now, by, action.found_in) for c in sorted(set(action.channels))
                ]
        case commands.RecordSurvey():
            # Importing a sheet again, or a corrected one, replaces its points.
            points = [*register.surveys, *(_placed(site, point) for point in action.points)]
            merged = list({(p.date, p.ward, p.room, p.point): p for p in points}.values())
            if len(merged) > MAX_POINTS:
                raise InputError(_FULL(n=MAX_POINTS))
            register.surveys = merged
        case commands.RecordDevices():
            kept = [device for device in register.devices if (device.name, device.place) not in action.remove]
            devices = list({(d.name, d.place): d for d in (*kept, *action.devices)}.values())
            if len(devices) > MAX_DEVICES:
                raise InputError(_FULL(n=MAX_DEVICES))
            register.devices = devices


def _placed(site: Site, point: Point) -> Point:
    wards = (
        [site.ward_named(point.ward)]
        if point.ward
        else [w for w in site.wards if point.room in {r.id for r in w.rooms}]
    )
    wards = wards or site.wards
    if len(wards) != 1 or wards[0] is None:
        unknown = Text(
            "room {r}: the ward “{w}” is not in the site file", "{r}号室: 病棟「{w}」は設定ファイルにありません"
        )
        raise InputError(unknown(r=point.room, w=point.ward))
    if point.date is None:
        raise InputError(Text("room {r}: a stored survey needs its date", "{r}号室: 調査日が必要です")(r=point.room))
    return replace(point, ward=wards[0].id)


def _checked(register: Register, site: Site, change: Change) -> None:
    """A change may not add an error. A whole table is taken as it is, since it records what is really in use."""
    table = after(register.transmitters, change)
    for entry in register.transmitters if change.kind != "table" else ():
        if entry.channel != change.channel and entry.channel in (new.channel for new in change.entries):
            raise InputError(
                Text("{c} is already registered to {p}", "{c} は {p} に登録済みです")(c=entry.channel, p=entry.place)
            )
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
        if len(register.proposals) >= MAX_PROPOSALS:
            raise InputError(_FULL(n=MAX_PROPOSALS))
        register.proposed += 1
        register.proposals.append(Proposal(str(register.proposed), now, by, change))


def _decide(register: Register, site: Site, action: commands.Decide, by: str, now: float) -> None:
    proposal = next((proposal for proposal in register.proposals if proposal.id == action.proposal), None)
    if proposal is None:
        raise InputError(
            Text("no change numbered {n} is waiting", "承認待ちの変更 {n} はありません")(n=action.proposal)
        )
    if action.do == "confirm_change":
        if folded(by) == folded(proposal.by):
            raise InputError(Text("a second person must confirm, not {by}", "{by} 以外の人が確認してください")(by=by))
        _checked(register, site, proposal.change)
        register.transmitters, register.confirmed_at = after(register.transmitters, proposal.change), now
    register.proposals.remove(proposal)
