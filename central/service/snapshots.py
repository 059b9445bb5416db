"""The present state for a screen, in messages that a broker will carry however many alarms are open."""

from collections.abc import Iterator
from dataclasses import replace

from broker.payloads import Board, Status, encode
from triage.engine.engine import Engine
from triage.records import RANK, Alarm

PART_BYTES = 1 << 20
WHOLE_BYTES = 15 << 20  # for a client that takes one message; the brokers that we configure carry 16 MiB
INCIDENT_BYTES = 2 << 20  # in parts, the incidents of the less urgent alarms are left for the screen to ask for
_LISTS = ("alarms", "incidents", "boards")

Item = tuple[str, bytes]  # the list that it belongs to, and its JSON


def encoded(engine: Engine, status: Status, *, in_parts: bool) -> list[bytes]:
    """One `Snapshot` or several, the most urgent alarms first."""
    alarms, zone = sorted(engine.open_alarms(), key=_urgency), engine.site.zone
    boards = (Board(ward, engine.beds(ward)) for ward in engine.wards)
    items = [("boards", encode(board, zone)) for board in boards if board.beds or board.ward in engine.site.ward]
    items += [("alarms", encode(alarm, zone)) for alarm in alarms]
    if in_parts:
        items += _cut(_incidents(engine, alarms), INCIDENT_BYTES)
        parts = _packed(items)
    else:
        parts = [_cut((item for some in (items, _incidents(engine, alarms)) for item in some), WHOLE_BYTES)]
    omitted = len(alarms) - sum(name == "alarms" for part in parts for name, _ in part)
    head = b'{"status":%b,"omitted":%d,"parts":%d' % (encode(status, zone), omitted, len(parts))
    return [b'%b,"part":%d,%b}' % (head, number, _lists(part)) for number, part in enumerate(parts, 1)]


def _urgency(alarm: Alarm) -> tuple[bool, int, bool, float]:
    return alarm.ended_at is not None, -RANK[alarm.priority], alarm.state != "unacknowledged", -alarm.raised_at


def _incidents(engine: Engine, alarms: list[Alarm]) -> Iterator[Item]:
    known = {incident.id: incident for incident in engine.open_incidents()}
    for name in dict.fromkeys([*(alarm.incident for alarm in alarms), *known]):
        if incident := known.get(name or ""):
            yield "incidents", encode(replace(incident, readings=[]), engine.site.zone)


def _cut(items: Iterator[Item], most_bytes: int) -> list[Item]:
    kept = []
    for item in items:
        if (most_bytes := most_bytes - len(item[1]) - 1) < 0:
            break
        kept.append(item)
    return kept


def _packed(items: list[Item]) -> list[list[Item]]:
    parts: list[list[Item]] = [[]]
    size = 0
    for item in items:
        if size and size + len(item[1]) > PART_BYTES:
            parts.append([])
            size = 0
        parts[-1].append(item)
        size += len(item[1]) + 1
    return parts


def _lists(part: list[Item]) -> bytes:
    return b",".join(
        b'"%b":[%b]' % (name.encode(), b",".join(body for of, body in part if of == name)) for name in _LISTS
    )
