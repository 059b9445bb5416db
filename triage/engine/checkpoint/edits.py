"""Changes to a whole checkpoint: for a clock that was set back, and for names that the site file has changed."""

from dataclasses import replace
from typing import Any

from triage.engine.checkpoint.layout import Document, is_time
from triage.site_edits import Renames


def set_back(document: Document, now: float) -> Document:
    """Every deadline keeps the time that it had left, and nothing that has happened lies in the future."""
    was = document["at"]

    def moved(value: Any, timed: bool, whole: bool = False) -> Any:
        if isinstance(value, dict):
            # An alarm or incident that lies wholly in the future keeps its age.
            whole = whole or (value.get("started_at") or value.get("opened_at") or 0) > now
            return {key: moved(item, is_time(key), whole) for key, item in value.items()}
        if isinstance(value, list):
            return [moved(item, timed, whole) for item in value]
        if timed and isinstance(value, (int, float)):
            return min(value, now) if value <= was and not whole else round(value - was + now, 3)
        return value

    edited: Document = moved(document | {"clocks": []}, False)  # senders' errors were measured against the wrong time
    for receiver in edited["receivers"]:
        receiver["top_stamp"] = 0
        receiver["set_backs"] += 1  # a gateway on the same PC was set back with us
    return edited


def renamed(document: Document, renames: Renames) -> Document:
    """A stay whose bed is gone, with no successor, is marked until somebody moves or discharges it."""

    renames = _without_clashes(document, renames)

    def name(key: str, value: str, ward: str) -> str:
        if key == "ward":
            return renames.wards.get(value, value)
        if key in ("bed", "beds"):
            return renames.beds.get((ward, value), value)
        if key in ("receiver", "receivers"):
            return renames.receivers.get(value, value)
        sort, _, rest = value.partition(" ")
        if key in ("subject", "subjects", "settled_subjects", "instrument") and sort in ("bed", "monitor"):
            return f"{sort} {name('bed' if sort == 'bed' else 'receiver', rest, ward)}"
        return value

    def walk(value: Any, key: str, ward: str) -> Any:
        if isinstance(value, dict):
            return {each: walk(item, each, value.get("ward", ward)) for each, item in value.items()}
        if isinstance(value, list):
            return [walk(item, key, ward) for item in value]
        return name(key, value, ward) if isinstance(value, str) else value

    for ward in document["wards"]:
        for stay in ward["stays"]:
            stay["misplaced"] = stay["misplaced"] or (ward["ward"], stay["placement"]["bed"]) in renames.lost_beds
    # A monitor may go on using a bed's old name, in its end of a report above all.
    former = [{"ward": ward, "was": was, "bed": was} for ward, was in renames.beds]
    edited: Document = walk(document | {"former_beds": document["former_beds"] + former}, "", "")
    return edited


def _without_clashes(document: Document, renames: Renames) -> Renames:
    """A bed cannot take a name under which something else is already kept, if it is itself kept under its name."""
    kept = {(report["ward"], report["bed"]) for report in document["reports"] if report["channel"] is None}
    for ward in document["wards"]:
        kept |= {(ward["ward"], watch["bed"]) for watch in ward["watches"] if watch["channel"] is None}
    clashing = {old for old, new in renames.beds.items() if old in kept and (old[0], new) in kept}
    beds = {old: new for old, new in renames.beds.items() if old not in clashing}
    return replace(renames, beds=beds, lost_beds=renames.lost_beds | clashing)
