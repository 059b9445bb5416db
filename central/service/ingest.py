"""From a gateway's payload to valid events and rejections."""

import json
from hashlib import sha256
from typing import Any, NamedTuple

from pydantic_core import from_json

from broker.topics import MAX_EVENTS, MAX_PAYLOAD_BYTES
from central.service.inbox import Oversize, Payload
from triage.engine.replay import RECEPTION_KEY, canonical
from triage.events import Event, parse_event
from triage.site import Site
from triage.text import InputError, printable

# A bad event may hold anything, a name included, so only these fields are kept for the engineer.
_SAFE_FIELDS = ("at", "receiver", "kind", "channel", "bed", "state")


Arrival = tuple[str, Event, str]  # the gateway, the event, and its canonical text


class Reject(NamedTuple):
    gateway: str
    id: str | None
    reason: str
    excerpt: str = ""
    sha256: str | None = None


def read(site: Site, gateway: str, payload: Payload, arrivals: list[Arrival], rejects: list[Reject]) -> None:
    if isinstance(payload, Oversize):
        reason = f"the payload has {payload.size} bytes; the limit is {MAX_PAYLOAD_BYTES}"
        return rejects.append(Reject(gateway, None, reason, sha256=payload.sha256))
    try:
        parsed = from_json(payload.removeprefix(b"\xef\xbb\xbf"), cache_strings="keys")  # refuses deep nesting itself
        if isinstance(parsed, list) and len(parsed) > MAX_EVENTS:
            raise InputError(f"the message has {len(parsed)} events; the limit is {MAX_EVENTS}")
    except ValueError as error:
        reason = str(error) if isinstance(error, InputError) else f"not UTF-8 JSON: {error}"
        return rejects.append(Reject(gateway, None, reason, f"{len(payload)} bytes", sha256(payload).hexdigest()))
    allowed, digest = site.receivers_of.get(gateway, ()) if site.gateways else None, None
    for raw in parsed if isinstance(parsed, list) else (parsed,):
        try:
            event, body = _checked(raw, site)
            if allowed is not None and event.receiver not in allowed:
                raise InputError(f"receiver: the site file does not give {event.receiver!r} to this gateway")
            arrivals.append((gateway, event, body))
        except InputError as error:
            fields = raw if isinstance(raw, dict) else {}
            safe = {name: str(fields[name])[:40] for name in _SAFE_FIELDS if isinstance(fields.get(name), (str, int))}
            excerpt = printable(json.dumps(safe, ensure_ascii=False))
            if isinstance(name := fields.get("id"), (str, int)) and 0 < len(str(name)) <= 1_000:
                rejects.append(Reject(gateway, str(name), str(error), excerpt))
            else:
                digest = digest or sha256(payload).hexdigest()
                rejects.append(Reject(gateway, None, str(error), excerpt, digest))
    return None


def _checked(raw: Any, site: Site) -> tuple[Event, str]:
    """What is checked must be what is stored, and NaN and infinity are stored as null."""
    if isinstance(raw, dict):
        raw.pop(RECEPTION_KEY, None)
    try:
        body = canonical(raw)
    except InputError:
        parse_event(raw, site)  # its own refusal, if it has one, names the field
        raise
    return parse_event(json.loads(body) if "null" in body else raw, site), body
