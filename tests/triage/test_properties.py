"""Whatever happens, in whatever order."""

from contextlib import suppress

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.ward import BEDS, SITE, SUPERVISED_TOML, T0, Timeline, event
from triage.records import to_json
from triage.text import InputError
from triage.times import iso

KINDS = ["signal_loss"] * 6 + ["spikes"] * 3
KINDS += ["battery_low", "battery_empty", "electrode_off", "artifact", "id_mismatch", "unexpected_signal", "other"]


def random_day(rng, steps):
    """(now, event or command) pairs: late and skewed events, storms, care and operators."""
    now = 0
    for _ in range(steps):
        now += rng.choice([0, 0, 1, 2, 5, 11, 30, 70, 400])
        at, channel, roll = (
            now - rng.choice([0] * 12 + [3, 40, 900, -7_200]),
            rng.choice([*BEDS, 3006, 3011]),
            rng.random(),
        )
        where = rng.choice([{"channel": channel}] * 4 + [{"bed": BEDS.get(channel, "705-1")}])
        if roll < 0.55:
            yield now, event(at, rng.choice(KINDS), state=rng.choice(["start", "end"]), **where)
        elif roll < 0.63:
            state = rng.choice(["start", "end"])
            yield from ((now, event(at, "signal_loss", c, state)) for c in rng.sample(list(BEDS), rng.randint(2, 8)))
        elif roll < 0.73:
            levels = {str(c): rng.choice([6, 20, 50, 50, 90]) for c in rng.sample([*BEDS, 6016], 6)}
            yield now, event(at, "levels", level_dbuv=levels, noise_dbuv={str(rng.randint(1, 6)): rng.choice([6, 40])})
        elif roll < 0.77:
            yield now, event(at, "heartbeat", active=[{"kind": rng.choice(KINDS), **where}])
        elif roll < 0.9:
            kind = rng.choice(["admit", "discharge", "away", "back", "battery_changed"])
            more = {"admit": {"bed": rng.choice(list(BEDS.values()))}, "away": {"until": iso(T0 + at + 200, SITE.zone)}}
            yield now, event(at, kind, receiver=rng.choice(["rx-7e"] * 4 + ["rx-6w"]), **(where | more.get(kind, {})))
        else:
            yield now, (rng.choice(["acknowledge", "shelve", "end_alarm", "close", "answer"]), rng.randrange(100))


def play(ward, now, step):
    if isinstance(step, dict):
        ward.arrives(now, step)
    elif alarms := ward.until(now).engine.open_alarms():
        alarm = alarms[step[1] % len(alarms)]
        fields = {"alarm": alarm.id, "alarms": {alarm.id: alarm.revision}, "reason": "x", "duration_s": 90}
        fields |= {
            "incident": alarm.incident or "-",
            "cause": "fading",
            "remedy": "x",
            "check": "test_cn",
            "value": "20",
        }
        with suppress(InputError):
            ward.do(now, step[0], **fields)


def outcome(changes):
    return {record.id: to_json(record, SITE.zone) for record in (*changes.alarms.values(), *changes.incidents.values())}


@settings(max_examples=50)
@given(st.randoms(use_true_random=True))
def test_every_lasting_condition_has_an_alarm_and_every_alarm_an_incident(rng):
    ward = Timeline(SUPERVISED_TOML)
    for now, step in random_day(rng, 120):
        play(ward, now, step)
    watches, incidents = ward.until(now + 15_000).engine.alarms.watches.wards, ward.engine.changes.incidents
    held = [c for known in watches.values() for watch in known.values() for c in watch.conditions.values()]
    holding = [alarm for alarm in ward.alarms if alarm.ended_at is None]
    assert sorted(condition.alarm.id for condition in held) == sorted(alarm.id for alarm in holding)
    for alarm in holding:
        incident = incidents[alarm.incident]
        assert alarm.state in ("unacknowledged", "acknowledged")
        assert incident.merged_into is None and (incident.closed_at is None or incident.resolution)
    assert {i.id for i in incidents.values() if i.closed_at is None} <= {alarm.incident for alarm in holding}
    assert all(incident.path and incident.actions for incident in incidents.values())


@settings(max_examples=25)
@given(st.randoms(use_true_random=True))
def test_ticks_and_saving_the_state_change_no_outcome(rng):
    calm, disturbed = Timeline(SUPERVISED_TOML, admitted=False), Timeline(SUPERVISED_TOML, admitted=False)
    before = 0
    for now, step in random_day(rng, 80):
        play(calm, now, step)
        disturbed.until(rng.uniform(before, before := now))
        if rng.random() < 0.2:
            disturbed.restart()
        play(disturbed, now, step)
    assert outcome(disturbed.engine.changes) == outcome(calm.engine.changes)
