"""A small hospital, and timelines of events in it."""

from datetime import datetime
from itertools import count

import orjson

from triage.commands import parse_command
from triage.engine.engine import Engine
from triage.events import parse_event
from triage.site import parse_site
from triage.times import iso

T0 = datetime.fromisoformat("2026-04-01T09:00:00+09:00").timestamp()
SITE_TOML = """
[site]
id = "test"
name = "試験病院"
timezone = "Asia/Tokyo"

[[wards]]
id = "7E"
name = "7階東"
zone = 2
floor = 7
antennas = [{ id = "north", type = "whip", installed = 2011 }]
rooms = [
  { id = "701", beds = ["701-1", "701-2"], antenna = "north" },
  { id = "702", beds = ["702-1", "702-2"], antenna = "north" },
  { id = "703", beds = ["703-1", "703-2"], antenna = "south" },
  { id = "704", beds = ["704-1", "704-2"], antenna = "south" },
  { id = "705", beds = ["705-1", "[/bold]<b>=1"], antenna = "south" },
]

[[wards]]
id = "6W"
name = "6階西"
zone = 4
floor = 6
rooms = [{ id = "601", beds = ["601-1", "601-2"] }]

[[receivers]]
id = "rx-7e"
ward = "7E"
silent_after_s = 0

[[receivers]]
id = "rx-6w"
ward = "6W"
silent_after_s = 0

[[transmitters]]
channel = 6002
class = "A"
ward = "7E"
"""
SUPERVISED_TOML = SITE_TOML.replace("silent_after_s = 0\n", "", 1)
SITE = parse_site(SITE_TOML)
ODD_BED = "[/bold]<b>=1"
BEDS = dict(zip((6002, 6005, 5002, 5005, 4002, 4005, 2002, 1002), SITE.wards[0].room_of, strict=False))
_ids = count()


def event(at, kind, channel=None, state=None, receiver="rx-7e", **more):
    """`at` is in seconds after T0."""
    fields = {"id": f"e{next(_ids)}", "at": iso(T0 + at, SITE.zone), "receiver": receiver, "kind": kind}
    return fields | {k: v for k, v in {"channel": channel, "state": state}.items() if v is not None} | more


class Timeline:
    """The engine, driven in seconds after T0."""

    may_fail = False  # whether an error in a stage after the alarms is what the test is about

    def __init__(self, toml=SITE_TOML, admitted=True):
        self.site = parse_site(toml)
        self.engine = Engine(self.site)
        for channel, bed in BEDS.items() if admitted else ():
            self.at(-600, "admit", channel, bed=bed)

    def at(self, at, kind, channel=None, state=None, **more):
        self.engine.apply(parse_event(event(at, kind, channel, state, **more), self.site), T0 + at)
        return self

    def arrives(self, now, raw, gateway="gw"):
        self.engine.apply(parse_event(raw, self.site), T0 + now, gateway)
        return self

    def spell(self, start, end, channel=6002, kind="signal_loss"):
        return self.at(start, kind, channel, "start").at(end, kind, channel, "end")

    def all(self, at, state, channels=BEDS, kind="signal_loss"):
        for channel in channels:
            self.at(at, kind, channel, state)
        return self

    def levels(self, start, end, changed=None, floor=6):
        for at in range(start, end, 5):
            levels = dict.fromkeys(BEDS, 50) | (changed or {})
            self.at(at, "levels", level_dbuv=levels, noise_dbuv=dict.fromkeys(range(1, 7), floor))
        return self

    def until(self, at):
        self.engine.advance(T0 + at)
        return self

    def restart(self):
        """As central does after a stop: a new engine, from a checkpoint that has been through JSON."""
        earlier, saved = self.engine.changes, orjson.dumps(self.engine.checkpoint())
        self.engine = Engine(self.site, self.engine.register)
        self.engine.restore(orjson.loads(saved))
        self.engine.changes.add(earlier)
        self.engine.changes.alarms |= {alarm.id: alarm for alarm in self.engine.open_alarms()}
        self.engine.changes.incidents |= {each.id: each for each in self.engine.explainer.open_incidents()}
        return self

    def do(self, at, do, role="engineer", by="kim", **fields):
        raw = {"id": f"c{next(_ids)}", "at": iso(T0 + at, SITE.zone), "by": by, "role": role}
        stored = self.engine.changes.incidents.get(fields.get("incident"))
        self.engine.command(parse_command(raw | {"action": {"do": do, **fields}}), T0 + at, stored)
        return self

    def acknowledge(self, at, *alarms):
        self.until(at)
        return self.do(at, "acknowledge", alarms={alarm.id: alarm.revision for alarm in alarms or [self.alarm]})

    @property
    def alarms(self):
        assert self.may_fail or not self.engine.explainer.errors, self.engine.explainer.errors
        return list(self.engine.changes.alarms.values())

    @property
    def alarm(self):
        return self.alarms[-1]

    @property
    def incidents(self):
        assert self.may_fail or not self.engine.explainer.errors, self.engine.explainer.errors
        return [incident for incident in self.engine.changes.incidents.values() if not incident.merged_into]

    @property
    def incident(self):
        (only,) = self.incidents
        return only
