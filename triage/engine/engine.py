"""The engine's front: feed it inputs and times, and take what changed."""

from triage import commands
from triage.commands import Command
from triage.engine import alarms, board, bookkeeping, care, casework, conditions, incidents, ordering, receivers
from triage.engine.state import State
from triage.engine.world import Changes, World
from triage.events import Admit, Away, Care, ConditionEvent, Event, Heartbeat, Levels
from triage.evidence.ward import Track
from triage.radio.register import Register
from triage.records import Bed, Incident
from triage.site import Site
from triage.text import InputError, Text
from triage.times import seconds


class Engine:
    def __init__(self, site: Site, state: State | None = None) -> None:
        self.world = World(site, state or State(register=Register.of(site)))

    @property
    def state(self) -> State:
        return self.world.state

    @property
    def next_due(self) -> float:
        return self.world.timers.next_at

    def take_changes(self) -> Changes:
        changes, self.world.changes = self.world.changes, Changes()
        return changes

    def beds(self, ward: str) -> list[Bed]:
        return board.beds(self.world, ward)

    def advance(self, now: float) -> None:
        """Runs every deadline up to `now`. Time never goes back."""
        state = self.world.state
        if self.world.timers.next_at <= now:
            for at, name in self.world.timers.expire(now):
                state.now = max(state.now, at)
                self._on_timer(*name)
        if now > state.now:
            state.now = now

    def apply(self, event: Event, now: float, gateway: str | None = None) -> None:
        """With a `gateway`, the event came over the network and its clock is not taken on trust."""
        world = self.world
        if now > world.state.now or world.timers.next_at <= now:
            self.advance(now)
        name, stamp = event.receiver, seconds(event.at, world.zone)
        receiver, analyser = world.receivers[name], event.analyser if type(event) is Levels else None
        if gateway is None:
            at = min(stamp, world.now)
        else:
            at = receivers.central_time(world, gateway, analyser or name, name, stamp)
        if not analyser:
            receivers.heard(world, receiver, supervise=event.kind in ("heartbeat", "levels"))
        edge = ordering.Edge(event.id, receiver.ward, name, stamp, at)
        if type(event) is ConditionEvent:
            (ordering.start if event.state == "start" else ordering.end)(world, event, edge)
        elif isinstance(event, Levels):
            receivers.levels(world, event, receiver.ward, at)
        elif isinstance(event, Heartbeat) and event.active is not None:
            ordering.mend(world, event, edge)
        elif isinstance(event, (Admit, Away, Care)):
            self._care(event, edge)

    def _care(self, event: Admit | Away | Care, edge: ordering.Edge) -> None:
        world = self.world
        track = world.track(edge.ward, event.channel, event.bed)
        track.receiver = edge.receiver
        if isinstance(event, Admit):
            care.admit(world, track, event.bed or None, edge.at, event.id, event.patient)
        elif isinstance(event, Away):
            care.away(world, track, edge.at, seconds(event.until, world.zone) - edge.stamp)
        else:
            care.STEPS[event.kind](world, track, edge.at)

    def command(self, command: Command, now: float, stored: Incident | None = None) -> None:
        """Raises InputError, having changed nothing, if the command is refused."""
        world, action = self.world, command.action
        if command.role not in (action.roles or ("central",)):
            refusal = Text("the role {role} may not do this", "{role} の権限ではこの操作はできません")
            raise InputError(refusal(role=command.role))
        if isinstance(action, commands.RegisterAction):
            # It leaves the deadlines alone, since it may be given while central is stopped.
            bookkeeping.record(world.state.register, world.site, action, command.by, now)
            return
        if isinstance(action, commands.Resume):
            self.advance(seconds(action.stopped_at, world.zone))
            receivers.resume(world, now)
        self.advance(now)
        match action:
            case commands.Acknowledge():
                alarms.acknowledge(world, action.alarms, command.by)
            case commands.Shelve():
                alarm = alarms.find(world, action.alarm).alarm
                alarms.shelve(world, alarm, action.duration_s, command.by, action.reason)
            case commands.Unshelve():
                alarms.fire(world, alarms.find(world, action.alarm).alarm, "unshelve", command.by)
            case commands.EndAlarm():
                self._end_alarm(action, command.by)
            case commands.Nursing():
                care.nurse(world, action, command.id)
            case commands.ReportDropout():
                casework.report_dropout(world, action, command)
            case commands.Escalated():
                for name, revision in action.alarms.items():
                    if (live := world.state.alarms.get(name)) and revision >= live.alarm.sounded_revision:
                        live.alarm.escalated_at = world.now
                        world.touch(live.alarm)
            case commands.Reply() | commands.AddNote() | commands.CallEngineer() | commands.Close():
                casework.amend(world, stored, action, command)

    def _end_alarm(self, action: commands.EndAlarm, by: str) -> None:
        world = self.world
        live = alarms.find(world, action.alarm)
        receiver = world.receivers.get(live.alarm.receiver or "")
        if live.alarm.kind == "receiver_silent" and receiver and receiver.silent_after_s:
            raise InputError(Text("that receiver is still supervised", "その受信機は監視対象のままです"))
        if live.alarm.ended_at is None:
            conditions.finish(world, world.ward(live.alarm.ward).tracks[live.subject], live.slot, world.now)
        alarms.fire(world, live.alarm, "lapse", by, action.reason)

    def run_out(self) -> None:
        """Ends a replay: onset delays run out and verdicts are brought up to date, but nothing else grows older."""
        state = self.world.state
        for at, name in self.world.timers.pending("onset", "flutter"):
            if self.world.timers.get(*name) == at and (name[0] == "onset" or at <= state.now):
                self.world.timers.cancel(*name)
                state.now = max(state.now, at)
                self._on_timer(*name)
        for _, name in self.world.timers.pending("review"):
            self._on_timer(*name)

    def _on_timer(self, kind: str, key: str, name: str = "", slot: str = "") -> None:
        world = self.world
        if kind == "silent":
            receivers.silence_due(world, key)
        elif kind in ("review", "forget"):
            if fault := world.faults(key).get(name):
                (incidents.review if kind == "review" else incidents.expire)(world, fault)
        elif kind == "age":
            alarms.make_high(world, world.state.alarms[key].alarm, "unattended")
        elif kind in ("unshelve", "lapse"):
            alarms.fire(world, world.state.alarms[key].alarm, "unshelve" if kind == "unshelve" else "lapse")
        elif track := world.ward(key).tracks.get(name):
            self._on_track_timer(kind, track, slot)

    def _on_track_timer(self, kind: str, track: Track, slot: str) -> None:
        world = self.world
        match kind:
            case "onset":
                conditions.onset(world, track, slot)
            case "flutter":
                conditions.flutter(world, track)
            case "quiet" if conditions.FLUTTER in track.conditions:
                conditions.quiet(world, track)
            case "away":
                care.away_expired(world, track)
            case "switch_on":
                care.switch_on_due(world, track)
            case "admitted":
                care.admission_due(world, track)
            case "prune":
                world.prune(track)
