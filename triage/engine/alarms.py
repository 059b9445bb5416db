"""An alarm's life: raising, priority, and moves through the transition table."""

from triage.alarm_states import TRANSITIONS, Trigger
from triage.engine.state import Live
from triage.engine.world import World
from triage.evidence.ward import RECEPTION, Condition, Track
from triage.records import Alarm, Transition, Urgency
from triage.text import InputError, Text

KEPT_TRANSITIONS = 20
RETURNED_S = 43_200  # an alarm that ended unseen leaves the screen after a shift


def create(world: World, track: Track, slot: str, condition: Condition, at: float) -> Alarm:
    if (older := track.returned.get(slot)) is not None:
        fire(world, world.state.alarms[older].alarm, "lapse")
    policy = world.settings.kinds[condition.kind]
    away = track.away_until is not None and condition.kind in RECEPTION and at < track.away_until
    alarm = Alarm(
        id=world.new_id("A", at, track.ward, track.subject, slot, condition.origin, repr(condition.first_stamp)),
        ward=track.ward,
        bed=track.bed,
        channel=track.channel,
        receiver=condition.receiver or track.receiver,
        kind=condition.kind,
        text=condition.text,
        priority=policy.priority,
        state="suppressed" if away else "unacknowledged",
        started_at=condition.since,
        raised_at=at,
        sounded_at=at,
        history=[Transition(at, "away" if away else "raise")],
    )
    condition.alarm = alarm.id
    world.state.alarms[alarm.id] = Live(alarm, track.subject, slot)
    world.touch(alarm)
    if policy.high_after_s is not None and not away:
        world.timers.set(condition.since + policy.high_after_s, "age", alarm.id)
    return alarm


def fire(world: World, alarm: Alarm, trigger: Trigger, by: str | None = None, reason: str | None = None) -> bool:
    """Makes the move if the table has one."""
    if (target := TRANSITIONS.get((alarm.state, trigger))) is None:
        return False
    alarm.state = target
    alarm.history.append(Transition(world.now, trigger, by, reason))
    del alarm.history[1 : -KEPT_TRANSITIONS + 1]
    world.touch(alarm)
    if target == "unacknowledged":
        alarm.sounded_at, alarm.sounded_revision = world.now, alarm.revision
    if target != "shelved" and alarm.shelved_until is not None:
        alarm.shelved_until = None
        world.timers.cancel("unshelve", alarm.id)
    if target in ("returned", "cleared", "suppressed"):
        world.timers.cancel("age", alarm.id)
        live = world.state.alarms[alarm.id]
        returned = world.ward(alarm.ward).tracks[live.subject].returned
        if target == "returned":
            if (older := returned.get(live.slot)) is not None:
                fire(world, world.state.alarms[older].alarm, "lapse")
            returned[live.slot] = alarm.id
            world.timers.set(world.now + RETURNED_S, "lapse", alarm.id)
        elif target == "cleared":
            del world.state.alarms[alarm.id]
            if returned.get(live.slot) == alarm.id:
                del returned[live.slot]
                world.timers.cancel("lapse", alarm.id)
    return True


def make_high(world: World, alarm: Alarm, urgency: Urgency, *, insist: bool = False) -> None:
    """A rise asks for a new acknowledgement. `insist` asks again even of an alarm that is high already."""
    if alarm.priority == "high" and not insist:
        return
    if fire(world, alarm, "age" if urgency == "unattended" else "worsen", reason=urgency):
        alarm.priority, alarm.urgency = "high", urgency


def acknowledge(world: World, seen: dict[str, int], by: str) -> None:
    for name, revision in seen.items():
        live = world.state.alarms.get(name)
        if live and revision >= live.alarm.sounded_revision and fire(world, live.alarm, "acknowledge", by):
            live.alarm.acknowledged_at = live.alarm.acknowledged_at or world.now


def shelve(world: World, alarm: Alarm, duration_s: float, by: str, reason: str) -> None:
    if duration_s > (most_s := world.settings.shelve_max_s):
        raise InputError(Text("shelve for at most {m:.0f} min", "保留は最長{m:.0f}分です")(m=most_s / 60))
    if not fire(world, alarm, "shelve", by, reason):
        raise InputError(Text("only an active alarm can be shelved", "保留できるのは発生中のアラームだけです"))
    alarm.shelved_until = world.now + duration_s
    alarm.acknowledged_at = alarm.acknowledged_at or world.now
    world.timers.set(alarm.shelved_until, "unshelve", alarm.id)


def find(world: World, name: str) -> Live:
    if name not in world.state.alarms:
        raise InputError(Text("that alarm is over", "そのアラームは終了しています"))
    return world.state.alarms[name]
