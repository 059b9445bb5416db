"""IHE PCD-04: one alert, with its phase, in each order of an ORU^R40 message."""

from datetime import datetime, timedelta

from gateway.hl7.ledger import Held, Ledger
from gateway.hl7.message import Order, Segment
from gateway.spool import Raw
from gateway.vocabulary import OPERATION, PHYSIOLOGICAL, VITAL_ALARMS, Source, source_named
from triage.text import Text

MOMENTARY = timedelta(seconds=60)  # an alert for which no end will come is held this long, so that it is seen
KEPT_ENDS = 100
_ALARM = "196616"
_SIGNS_OF_LIFE = {"196614": "MDC_EVT_ACTIVE", "198200": "MDC_EVT_WATCHDOG"}
_ATTRIBUTES = {
    "68480": "SOURCE", "68164": "SOURCE", "68481": "PHASE", "68165": "PHASE",
    "68482": "STATE", "68166": "STATE", "68485": "TYPE", "68546": "TEXT",
}  # fmt: skip
# IEEE 11073 gives each sort of device four codes in a row: generic, system, virtual device and channel.
_DEVICE_FAMILIES: dict[int, Source] = {
    69632: "device", 69836: "device", 69952: "device", 69964: "device",
    69640: "spo2", 69796: "ecg", 70664: "ecg",
    69720: "module", 69764: "module", 69852: "module", 69900: "module", 70684: "module",
}  # fmt: skip


class Alert:
    """What one order says."""

    def __init__(self, order: Order) -> None:
        named = [(row, row.get(3, 2).upper()) for row in order.rows]
        row = next((r for r, name in named if "_EVT_" in name or r.get(3) in (_ALARM, *_SIGNS_OF_LIFE)), None)
        row = row or next((r for r, name in named if r.get(5) and "_ATTR_" not in name and not _attribute(r)), None)
        attributes = {_attribute(each): each for each in order.rows}
        facts = {name: each.get(5) for name, each in attributes.items()}
        if row is None:
            self.number, self.name, words = "", "", "alert without a name"
        elif row.get(3, 2) == "MDC_EVT_ALARM" or row.get(3) == _ALARM:
            self.number, self.name, words = row.get(5), row.get(5, 2), row.get(5, 9) or row.get(5, 5)
        else:
            self.number, self.name, words = row.get(3), row.get(3, 2), row.get(5, 2) or row.get(5)
        self.words = facts.get("TEXT") or words
        self.types = {facts.get("TYPE", "").upper(), *(row.repeats(8) if row else ())}
        self.phase, self.state = facts.get("PHASE", "").lower(), facts.get("STATE", "").lower()
        self.body_site = row.get(20)[:20] if row else ""
        self.source = _source(attributes.get("SOURCE"), order.rows)
        self.own_id, self.parent_id = (
            order.request.get(3)[:60],
            (order.request.get(29, 2) or order.request.get(29))[:60],
        )

    @property
    def is_sign_of_life(self) -> bool:
        return (
            self.name in _SIGNS_OF_LIFE.values()
            or self.number == "198200"
            or (self.number, self.name) == ("196614", "")
        )

    @property
    def has_ended(self) -> bool:
        return (
            self.state in ("inactive", "latched")
            or self.phase in ("end", "stop")
            or (self.phase == "reset" and self.state != "active")
        )


def events(ledger: Ledger, alert: Alert, bed: str, at: datetime, sent: datetime) -> list[Raw]:
    known = ledger.vocabulary.kind_of(alert.name, alert.words, alert.number, source=alert.source)
    # A code known to be technical outweighs the sender's type.
    if known in (PHYSIOLOGICAL, OPERATION) or (
        known is None and "ST" not in alert.types and alert.types & {"SP", "SA"}
    ):
        advisory = known == OPERATION or "SA" in alert.types
        ledger.tally.left_out[Text("advisories", "通知") if advisory else VITAL_ALARMS] += 1
        return []
    text = (alert.words or alert.name or alert.number)[:200]
    bed, code = _identity(ledger, alert, bed, text)
    held = ledger.held(bed).get(code) or Held(kind=ledger.or_other(known, text), text=text, source=alert.source)
    if alert.phase in ("tpoint", "start_only"):
        if held.until or code not in ledger.held(bed):  # a standing alert still waits for its own end
            held.until = at + MOMENTARY
    elif alert.has_ended:
        ledger.memory.ended = [*ledger.memory.ended[1 - KEPT_ENDS :], (bed, code)]
        # Some senders keep the alert's first time in OBR-7 to the end.
        return [ledger.change(max(at, sent), bed, code, held, "end")]
    return [ledger.change(at, bed, code, held, "start")]


def _identity(ledger: Ledger, alert: Alert, bed: str, text: str) -> tuple[str, str]:
    """The bed and code of an alert. It is told by its event, the number of its first message, and its body site."""
    name, active = (alert.name or alert.number or alert.words)[:80], ledger.held(bed)
    code = f"{name}/{alert.parent_id or alert.own_id}/{alert.body_site}"

    def is_from_elsewhere(held: Held) -> bool:
        return None not in (held.source, alert.source) and held.source != alert.source

    if (other := f"{code}/{alert.source}") in active or (code in active and is_from_elsewhere(active[code])):
        return bed, other
    if code in active or alert.phase.startswith("start") or alert.phase == "tpoint":
        return bed, code
    for where, theirs in ledger.memory.active.items():
        if code in theirs and theirs[code].moved_from == bed:
            return where, code
    if (bed, code) in ledger.memory.ended:
        return bed, code  # as when a latched alert is reset
    # Some senders number each message afresh and name no parent. Then all else about the alert must agree.
    stem = f"{name}/{alert.parent_id}/" if alert.parent_id else f"{name}/"
    for known, held in active.items():
        same_words = alert.parent_id or not alert.words or held.text == text
        if known.startswith(stem) and known.endswith(alert.body_site) and same_words and not is_from_elsewhere(held):
            return bed, known
    return bed, code


def _source(stated: Segment | None, rows: list[Segment]) -> Source | None:
    """The alert source attribute, or else the innermost device that the order names."""
    names = [(stated.get(5), stated.get(5, 2))] if stated else []
    names += [(row.get(3), row.get(3, 2)) for row in reversed(rows) if row.get(3, 2).upper().startswith("MDC_DEV_")]
    for number, name in names:
        family = _DEVICE_FAMILIES.get(int(number) // 4 * 4) if number.isdecimal() and len(number) < 10 else None
        if source := family or source_named(f"{number} {name}"):
            return source
    return None


def _attribute(row: Segment) -> str:
    """By name first, since the numbers differ between versions of the profile."""
    name = row.get(3, 2).upper()
    if name.endswith(("EVENT_PHASE", "ALARM_STATE", "ALERT_STATE", "ALERT_TYPE", "ALERT_TEXT", "ALERT_SOURCE")):
        return name.rpartition("_")[2]
    return "" if name else _ATTRIBUTES.get(row.get(3), "")
