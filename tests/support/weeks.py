"""Simulated weeks of the small hospital, and the problems that a replay finds in them."""

from dataclasses import replace
from datetime import datetime

from gateway.simulator.weeks import Life, Weeks
from tests.support.ward import SITE_TOML, T0
from triage.commands import RecordRemedy
from triage.engine import with_problems
from triage.engine.replay import Log
from triage.problems import finder
from triage.problems.follow_up import Done
from triage.problems.history import History, SoundedAlarm
from triage.radio.register import Register
from triage.records import Placement
from triage.site import parse_site
from triage.times import DAY_S, seconds

CHANNELS = (6005, 6016, 6022, 5002, 5005, 5016, 4002, 4005, 3002, 3006, 3011)
TOML = SITE_TOML + "".join(f'[[transmitters]]\nchannel = {c}\nclass = "A"\nward = "7E"\n' for c in CHANNELS)
SITE = parse_site(TOML)
LIFE = Life(dips=3, outings=1, loose_leads=3, occupancy=0.8, stay_days=3)


def day(number):
    return T0 + number * DAY_S


def events(*faults, seed=1, days=28, admissions=True, site=SITE, **life):
    return Weeks(site, seed, T0, day(days), replace(LIFE, **life)).events(faults, admissions=admissions)


def replayed(raws, site=SITE):
    log = Log(site)
    for raw in raws:
        log.add(dict(raw))
    engine, found = with_problems.replay(site, log)
    assert not engine.explainer.errors
    return engine, found


def search(raws, *work, site=SITE, until=None):
    """Quicker than a replay: every spell of ten seconds is taken for an alarm."""
    alarms, stays, began = {ward.id: [] for ward in site.wards}, {ward.id: [] for ward in site.wards}, {}
    for raw in raws:
        at, ward = seconds(datetime.fromisoformat(raw["at"]), site.zone), site.receiver[raw["receiver"]].ward
        key = (raw["kind"], raw.get("channel") or raw["bed"])
        if until and at > until:
            break
        if raw["kind"] == "admit":
            stays[ward].append(Placement(raw["id"], ward, raw["bed"], raw["channel"], at))
        elif raw["kind"] == "discharge":
            next(stay for stay in reversed(stays[ward]) if stay.channel == raw["channel"]).until = at
        elif raw["state"] == "start":
            began[key] = at
        elif at - (start := began.pop(key, at)) >= 10:
            alarms[ward].append(SoundedAlarm(start, at, raw["kind"], raw["bed"], raw.get("channel"), raw["id"]))
    return finder.find(
        site, lambda ward: History(ward, until or at, alarms[ward.id], stays[ward.id]), Register(), work, at
    )


def of_places(found):
    return [problem for problem in found.problems if problem.scope != "stay"]


def remedied(problem, at):
    return Done(at, "kim", RecordRemedy(problem=problem.id, about=problem.outline, remedy="an antenna"))
