"""Runs a log through the engine on the log's own time."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import datetime
from typing import Any, NamedTuple

import orjson

from triage.commands import Command, parse_command
from triage.engine.engine import Engine
from triage.engine.world import Changes
from triage.events import Event, parse_event
from triage.site import Site
from triage.text import InputError
from triage.times import seconds

# Exported history says under this key when central received each event, and from which gateway.
RECEPTION_KEY = "wardwave"


class Entry(NamedTuple):
    at: float
    input: Event | Command
    gateway: str | None = None


def canonical(raw: dict[str, Any]) -> str:
    """One spelling for one content, by which a duplicate is known."""
    try:
        return orjson.dumps(raw, option=orjson.OPT_SORT_KEYS).decode()
    except orjson.JSONEncodeError as error:
        raise InputError(f"it cannot be stored: {error}") from None


def parse_input(raw: object, site: Site) -> Event | Command:
    return parse_command(raw) if isinstance(raw, dict) and raw.get("kind") == "command" else parse_event(raw, site)


class Log:
    """Collects a log's entries, each once, and gives them back in time order."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._entries: dict[str, Entry] = {}

    def add(self, raw: object) -> None:
        reception = raw.pop(RECEPTION_KEY, None) if isinstance(raw, dict) else None
        parsed = parse_input(raw, self._site)
        assert isinstance(raw, dict)
        entry = Entry(seconds(parsed.at, self._site.zone), parsed)
        if reception is not None:
            try:
                received = seconds(datetime.fromisoformat(reception["received_at"]), self._site.zone)
                entry = Entry(received, parsed, reception["gateway"] and str(reception["gateway"]))
                for restart in reception.get("after", ()):
                    self.add(restart)
            except (TypeError, KeyError, ValueError):
                raise InputError(f"{RECEPTION_KEY}: needs received_at and gateway, as export writes them") from None
        self._entries.setdefault(canonical(raw), entry)

    def __iter__(self) -> Iterator[Entry]:
        return iter(sorted(self._entries.values(), key=lambda entry: entry.at))


def feed(engine: Engine, entry: Entry) -> None:
    """Applies one entry of a history. What was refused or over a limit then has no effect now."""
    with suppress(InputError):
        if isinstance(entry.input, Command):
            earlier = engine.world.changes.incidents.get(getattr(entry.input.action, "incident", ""))
            engine.command(entry.input, entry.at, earlier)
        else:
            engine.apply(entry.input, entry.at, entry.gateway)


def replay(site: Site, entries: Iterable[Entry]) -> Changes:
    """Every alarm, incident and stay of the log, as it stands at the end."""
    engine = Engine(site)
    for entry in entries:
        feed(engine, entry)
    engine.run_out()
    return engine.take_changes()
