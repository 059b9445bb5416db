"""An alarm log, read as `convert alarm-log` reads it."""

from datetime import datetime

from gateway.logs.rows import Hints, read_log
from gateway.logs.sorting import sort_rows
from gateway.logs.spans import to_events
from tests.support.ward import SITE
from triage.events import parse_event


def read(path, site=SITE, **hints):
    log = read_log(path, site.zone, Hints(**hints), site.mapping.logs)
    reading = sort_rows(log, site, "rx-7e")
    events = [event for _, event in to_events(reading.kept, site)]
    assert all(parse_event(event, site) for event in events)
    counts = reading.account.counts
    assert 2 * counts["read"] == sum(counts.values())
    return events, reading.account, log.problems


def spells(events):
    """Each as its bed or channel, its kind, and its length in seconds."""
    begun, found = {}, []
    for event in events:
        key = event.get("bed") or event["channel"], event["kind"], event["code"]
        if event["state"] == "start":
            assert key not in begun
            begun[key] = datetime.fromisoformat(event["at"])
        else:
            found.append((*key[:2], (datetime.fromisoformat(event["at"]) - begun.pop(key)).total_seconds()))
    assert not begun
    return sorted(found, key=str)
