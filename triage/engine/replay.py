"""Runs a log through the engine on the log's own time."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from typing import Any, NamedTuple, cast

import orjson

from triage.commands import Command, RegisterAction, SetClockBack, parse_command
from triage.engine.engine import Engine
from triage.events import Event, parse_event
from triage.site import Site
from triage.text import InputError, Text
from triage.times import seconds

# Exported history says under this key when central received each event, and from which gateway.
RECEPTION_KEY = "wardwave"


class Entry(NamedTuple):
    at: float
    input: Event | Command
    gateway: str | None = None

    @property
    def changes_register(self) -> bool:
        return isinstance(self.input, Command) and isinstance(self.input.action, RegisterAction)


def canonical(raw: dict[str, Any]) -> str:
    """One spelling for one content, by which a duplicate is known."""
    try:
        return orjson.dumps(raw, option=orjson.OPT_SORT_KEYS).decode()
    except orjson.JSONEncodeError as error:
        raise InputError(Text("it cannot be stored: {error}", "保存できません: {error}")(error=error)) from None


def parse_input(raw: object, site: Site) -> Event | Command:
    return parse_command(raw) if isinstance(raw, dict) and raw.get("kind") == "command" else parse_event(raw, site)


class Log:
    """Collects a log's entries, each once, and gives them back in time order."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._entries: dict[str, tuple[int, Entry]] = {}  # each with how often central's clock had been set back
        self._set_backs = 0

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
                raise InputError(
                    Text(
                        "{reception_key}: needs received_at and gateway, as export writes them",
                        "{reception_key}: export が書き出す received_at と gateway が必要です",
                    )(reception_key=RECEPTION_KEY)
                ) from None
        self._set_backs += isinstance(parsed, Command) and isinstance(parsed.action, SetClockBack)
        self._entries.setdefault(canonical(raw), (self._set_backs, entry))

    def __iter__(self) -> Iterator[Entry]:
        entries = list(self._entries.values())
        numbered = defaultdict(list)
        for index, (_, entry) in enumerate(entries):
            if entry.gateway is None and not isinstance(event := entry.input, Command) and event.order:
                numbered[event.receiver, event.order.series].append((event.order.number, index, event))
        for series in numbered.values():
            series.sort(key=lambda item: item[:2])
            for (_, index, _), entry in zip(series, self._steadied([event for *_, event in series]), strict=True):
                entries[index] = (entries[index][0], entry)
        return (entry for _, entry in sorted(entries, key=lambda item: (item[0], item[1].at)))

    def _steadied(self, events: list[Event]) -> Iterator[Entry]:
        """Numbered events on a time that runs on where their monitor's clock was set back. Beds have a clock each."""
        clocks: dict[object, tuple[float, float]] = {}  # the last time, and what was added to its stamp
        for event in events:
            stamp, place = seconds(event.at, self._site.zone), getattr(event, "bed", None)
            last, added_s = clocks.get(place, (stamp, 0))
            added_s = 0 if stamp >= last else max(added_s, last - stamp)
            clocks[place] = (stamp + added_s, added_s)
            if added_s:
                event = event.model_copy(update={"at": event.at + timedelta(seconds=added_s)})
            yield Entry(stamp + added_s, event)


def feed(engine: Engine, entry: Entry) -> bool:
    """Applies one entry of a history. What was refused or over a limit then has no effect now, and gives False."""
    try:
        if type(entry.input) is Command:
            earlier = engine.changes.incidents.get(getattr(entry.input.action, "incident", ""))
            engine.command(entry.input, entry.at, earlier)
        else:
            engine.apply(cast(Event, entry.input), entry.at, entry.gateway)
    except InputError:
        return False
    return True


def replay(site: Site, entries: Iterable[Entry]) -> Engine:
    """Its `changes` are every alarm, incident and stay of the log, as they stand at the end."""
    engine = Engine(site)
    for entry in entries:
        feed(engine, entry)
    engine.run_out()
    return engine
