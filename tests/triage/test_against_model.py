"""Random days on a small ward, on which the engine must agree with a naive model of docs/alarms.md.

A line marked UNSPECIFIED keeps a day clear of a case whose exact outcome the model does not predict.
WARDWAVE_MODEL_DAYS sets the number of days for each kind of clock.
"""

import os
from collections import Counter
from itertools import count
from typing import NamedTuple

import pytest
from hypothesis import Phase, given, note, settings
from hypothesis import strategies as st

from tests.support.alarm_model import Model
from tests.support.ward import SITE, SITE_TOML, T0, Timeline, event
from triage.text import InputError
from triage.times import iso

TOML = SITE_TOML + '[[receivers]]\nid = "rx-late"\nward = "7E"\nsilent_after_s = '
LAG = {"rx-7e": 0, "rx-late": 2.5}
NUMBERS = count()
CHANNELS = (6002, 6005, 5002)
BEDS = ("701-1", "701-2", "702-1")
KINDS = ("signal_loss",) * 6 + ("electrode_off", "spikes", "battery_low", "battery_empty", "unexpected_signal", "other")
REPORTING = ("start",) * 6 + ("end", "end_one", "end_one", "restate", "active", "blip")
CARE = ("admit", "admit", "admit", "discharge", "away", "away", "back", "battery_changed")
HANDLING = ("acknowledge", "acknowledge", "shelve", "end_alarm")
CHOICES = {
    "do": ("wait", "restart", "levels", "levels", "set_clock", *REPORTING, *CARE, *HANDLING),
    "after": (2, 0, 0, 2, 7, 12, 12, 25, 70, 130, 310),
    "receiver": ("rx-7e", "rx-7e", "rx-late"),
    "names": ("channel", "both", "bed"),
    "place": ((0, 0), (0, 0), (0, 0), (1, 1), (2, 2), (0, 1), (1, 0), (0, 2), (2, 0), (1, 2), (2, 1)),
    "kind": KINDS,
    "variant": range(12),
}


class Step(NamedTuple):
    do: str
    after: int
    receiver: str
    names: str
    place: tuple[int, int]
    kind: str
    variant: int  # picks the code, the patient, the duration, the alarm, or whether a nurse does it


def named(channel, bed, names):
    if channel and bed:
        return None if names == "bed" else channel, None if names == "channel" else bed
    return channel, bed


def stated(**fields):
    return {name: value for name, value in fields.items() if value is not None}


class Day:
    """Gives each step to the engine and to the model, and compares them."""

    def __init__(self, admitted, clocks="right", supervised=False):
        self.ward = Timeline(TOML + ("30" if supervised else "0"), admitted=False)
        self.model = Model(list(SITE.wards[0].room_of))
        self.now, self.log, self.clocks, self.error = 0, [], clocks, dict.fromkeys(LAG, 0)
        self.exact, self.supervised = clocks in ("right", "seen_at"), supervised
        self.lost_in_spell = set()
        self.send("rx-late", "heartbeat")
        for channel, bed in zip(CHANNELS[:admitted], BEDS, strict=False):
            self.model.admit(self.send("rx-7e", "admit", channel=channel, bed=bed), channel, bed)
            self.pass_time(0)

    def send(self, receiver, kind, **fields):
        at = self.now - LAG[receiver]
        stamp = at + self.error[receiver]
        if fields or kind != "heartbeat":
            self.log.append(f"{self.now}: {receiver} {kind} {stated(**fields)}, stamped {stamp}")
        if "until" in fields:
            fields["until"] = iso(T0 + stamp + fields["until"], SITE.zone)
        if self.clocks in ("numbered", "seen_at"):
            seen_at = iso(T0 + at, SITE.zone) if self.clocks == "seen_at" else None
            fields["order"] = stated(series="s", number=next(NUMBERS), seen_at=seen_at)
        self.ward.arrives(self.now, event(stamp, kind, receiver=receiver, **stated(**fields)), receiver)
        if receiver == "rx-late" and self.supervised:
            self.model.sign_of_life(receiver)
        if kind in CARE:
            self.model.mentions.append((receiver, fields["channel"], fields["bed"]))
        return at

    def settle(self):
        """Where the stamps cannot be trusted, the doc says what comes to hold, but not when."""
        for _ in range(0 if self.exact else 9):
            self.pass_time(5)
            for receiver in LAG:
                self.send(receiver, "heartbeat")

    def pass_time(self, seconds):
        self.now += seconds
        self.ward.until(self.now)
        self.model.until(self.now)
        self.lost_in_spell |= {
            a.patient for a in self.model.alarms if a.kind == "signal_loss" and a.state != "returned"
        }
        self.lost_in_spell = {p for p in self.lost_in_spell if p.spell_since is not None}
        if any(not self.model.holding(p, "signal_loss") for p in self.lost_in_spell):  # UNSPECIFIED bridged-loss
            self.end_spikes()

    def command(self, do, **fields):
        try:
            self.ward.do(self.now, do, **stated(**fields))
        except InputError as refusal:
            self.log.append(f"{self.now}: refused {do} {stated(**fields)}: {refusal}")
            return False
        self.log.append(f"{self.now}: nurse {do} {stated(**fields)}")
        return True

    def end_spikes(self):
        self.lost_in_spell = set()
        for r in [r for r in self.model.reports if r.kind == "spikes"]:
            self.condition("end", r.receiver, r.channel, r.bed, r.kind, r.code)
        self.pass_time(3)

    def wait(self, seconds):
        self.pass_time(seconds)
        self.settle()
        self.compare()

    def take(self, step):
        self.wait(step.after)
        if step.do in REPORTING:
            self.report(step)
        elif step.do in CARE:
            self.care(step)
        elif step.do in HANDLING:
            self.handle(step)
        elif step.do == "levels" and self.exact:
            self.measure(step)
        elif step.do == "set_clock" and self.clocks != "right":
            self.wait(10 if self.exact else 0)  # UNSPECIFIED step-in-delay
            self.error[step.receiver] += (-3_600, -120, 120, 3_600)[step.variant % 4]
            self.pass_time(1)
            self.report(step._replace(do=("start", "end_one", "active")[step.variant % 3]))
        elif step.do == "restart":
            self.log.append(f"{self.now}: restart")
            self.ward.restart()
        self.wait(1)

    def measure(self, step):
        channel, carrier = CHANNELS[step.place[0]], step.variant % 2
        levels = {"level_dbuv": {channel: 50 if carrier else 6}, "noise_dbuv": {5: 6, 6: 6}}
        self.model.levels(self.send("rx-7e", "levels", **levels), channel, carrier)  # UNSPECIFIED one-instrument

    def condition(self, state, receiver, channel, bed, kind, code):
        at = self.send(receiver, kind, state=state, channel=channel, bed=bed, code=code)
        getattr(self.model, state)(at, receiver, channel, bed, kind, code)

    def report(self, step):
        if any(r.receiver != step.receiver and r.since > self.now - 10 for r in self.model.reports):
            self.wait(10)  # UNSPECIFIED young-report
        elif LAG[step.receiver]:
            self.wait(3)  # UNSPECIFIED crossed-order
        channel, bed = named(CHANNELS[step.place[0]], BEDS[step.place[1]], step.names)
        earlier = [r for r in self.model.reports if channel and r.channel == channel]
        if earlier and not self.model.stay(channel):  # UNSPECIFIED stray-bed
            bed = earlier[0].bed
            if any(r.bed != bed for r in earlier):
                return
        code = {9: "a", 10: "a", 11: "b"}.get(step.variant)
        code = None if step.kind == "signal_loss" else code  # UNSPECIFIED coded-loss
        fresh = (channel, bed, step.kind, code)
        own = [r for r in self.model.reports if r.receiver == step.receiver]
        standing = [(*named(r.channel, r.bed, step.names), r.kind, r.code) for r in own]
        if step.do in ("start", "end"):
            self.condition(step.do, step.receiver, *fresh)
        elif step.do == "blip":
            if not self.model.stay(channel, bed):  # UNSPECIFIED stray-bed
                return
            for state in ("start", "end") * (1 + step.variant % 3):
                self.condition(state, step.receiver, *fresh)
                self.wait(4)
        elif step.do == "active":
            entries = [entry for place, entry in enumerate(standing) if place != step.variant % 4]
            entries = [(*entry[:3], None) for entry in entries] if step.variant % 2 else entries
            entries += [fresh] if step.variant % 3 == 2 else []
            active = [stated(channel=c, bed=b, kind=kind, code=code) for c, b, kind, code in entries]
            for _ in range(2 if self.clocks == "unnumbered" else 1):  # UNSPECIFIED list-set-aside
                self.model.active(self.send(step.receiver, "heartbeat", active=active), step.receiver, entries)
                self.settle()
        elif standing:
            state = "start" if step.do == "restate" else "end"
            self.condition(state, step.receiver, *standing[step.variant % len(standing)])

    def care(self, step):
        do, by_nurse = step.do, step.variant % 3 == 1
        names = "both" if do == "admit" and step.names == "channel" else step.names
        channel, bed = named(CHANNELS[step.place[0]], BEDS[step.place[1]], names)
        patient = (None, None, "p", "q")[step.variant % 4] if do == "admit" and not by_nurse else None
        seconds = ((600, 60)[step.variant % 2] if self.exact else 14_400) if do == "away" else None
        stay = self.model.stay(channel, bed)
        if do in ("away", "back", "battery_changed") and not stay:  # UNSPECIFIED care-without-stay
            return
        if do == "admit" and not channel and stay and stay.channel:  # UNSPECIFIED bed-admit
            patient = None
        if do == "admit" and any(  # UNSPECIFIED stray-channel
            r.bed == bed and r.channel not in (None, channel) and not self.model.stay(r.channel)
            for r in self.model.reports
        ):
            return
        if not by_nurse and LAG[step.receiver]:  # UNSPECIFIED crossed-order
            self.wait(3)
        if by_nurse:
            at, verb = self.now, "move" if do == "admit" and channel and self.model.stay(channel) else do
            if not self.command(verb, ward="7E", channel=channel, bed=bed, duration_s=seconds):
                return
        else:
            at = self.send(step.receiver, do, channel=channel, bed=bed, **stated(patient=patient, until=seconds))
        receiver = step.receiver if do == "discharge" and not by_nurse else None
        getattr(self.model, do)(at, channel, bed, **stated(reference=patient, seconds=seconds, receiver=receiver))
        if do == "admit" and channel and not stay and step.receiver == "rx-7e" and step.variant == 8 and self.exact:
            self.send("rx-late", "admit", channel=channel, bed=BEDS[step.place[1] - 1])  # dated earlier, so ignored

    def handle(self, step):
        looks = [self.shown(alarm) for alarm in self.model.open_alarms()]
        distinct = [alarm for alarm in self.model.open_alarms() if looks.count(self.shown(alarm)) == 1]
        if not distinct or not self.exact:
            return
        expected = distinct[step.variant % len(distinct)]
        (alarm,) = (alarm for alarm in self.ward.engine.open_alarms() if self.shown(alarm) == self.shown(expected))
        self.log.append(f"{self.now}: for {self.shown(alarm)}")
        seconds = (600, 60)[step.variant % 2]
        if step.do == "acknowledge":
            self.command("acknowledge", alarms={alarm.id: alarm.revision})
            self.model.acknowledge(expected)
        elif step.do == "shelve" and self.command("shelve", alarm=alarm.id, reason="known", duration_s=seconds):
            self.model.shelve(expected, seconds)
        elif step.do == "end_alarm" and self.command("end_alarm", alarm=alarm.id, reason="stuck"):
            self.model.end_alarm(expected)
            self.wait(32)  # UNSPECIFIED bridged-loss: a loss inferred just after it would count from the first

    def shown(self, alarm):
        bed, channel = alarm.bed, alarm.channel
        if alarm.state == "returned" and not self.exact:
            return None
        if alarm.state == "returned":  # UNSPECIFIED returned-bed
            return None, None, alarm.kind, alarm.state, alarm.priority
        stays = [(p.bed, p.channel) for p in self.model.patients if p.admitted]
        beds_named = {r.bed for r in self.model.reports if r.channel == channel}
        if channel and len(beds_named) > 1 and not {(bed, channel), (bed, None)} & set(stays):  # UNSPECIFIED stray-bed
            bed = None
        if bed and (bed, channel) not in stays:  # UNSPECIFIED shown-channel
            channel = None
        if not self.exact:
            return bed, channel, alarm.kind, alarm.state
        return bed, channel, alarm.kind, alarm.state, alarm.priority

    def compare(self):
        engine = Counter(self.shown(alarm) for alarm in self.ward.engine.open_alarms())
        model = Counter(self.shown(alarm) for alarm in self.model.open_alarms())
        del engine[None], model[None]
        assert engine == model, f"at {self.now}, extra: {list(engine - model)}, missed: {list(model - engine)}"
        board = [bed for bed in self.ward.engine.beds("7E") if bed.bed]
        # The model knows nothing of beds that are in use without an admission.
        unadmitted = {"monitored": "empty", "unknown": "unknown", "empty": "empty"}
        engine = {(b.bed, b.channel, b.status) if b.admitted else (b.bed, None, unadmitted[b.status]) for b in board}
        model = set(self.model.board())
        assert engine == model, f"at {self.now}, shown: {engine - model}, expected: {model - engine}"


STEPS = st.builds(Step, **{name: st.sampled_from(choices) for name, choices in CHOICES.items()})


@pytest.mark.parametrize(
    ("clocks", "supervised"),
    [("right", False), ("right", True), ("seen_at", False), ("numbered", False), ("unnumbered", False)],
)
# Shrinking a day takes minutes, and its log is short enough as it is.
@settings(max_examples=int(os.environ.get("WARDWAVE_MODEL_DAYS", "25")), phases=[Phase.generate])
@given(admitted=st.sampled_from((3, 2, 1, 0)), steps=st.lists(STEPS, min_size=25, max_size=25))
def test_the_engine_does_what_the_docs_say(clocks, supervised, admitted, steps):
    day = Day(admitted, clocks, supervised)
    try:
        for step in steps:
            day.take(step)
        day.wait(30)
        day.wait(310)
    finally:
        note("\n".join(day.log))
