"""The fields of version 2. Alarms and incidents are in the form in which they are published, with times in seconds."""

from typing import Any

VERSION = 2
Document = dict[str, Any]

WORD = ("origin", "series", "position", "stamp", "at", "heard_at")
REPORT = ("receiver", "ward", "channel", "bed", "kind", "slot", "text", "id_type", "started_again")
SOURCE = ("heard_at", "set_backs", "top_stamp", "backlog_until")
CLOCK = ("lag_s", "lag_since", "skew_s")
PLACEMENT = ("id", "ward", "bed", "channel", "since")
STAY = ("admitted_at", "battery_fresh_at", "patient", "receivers", "misplaced")
ABSENCE = ("channel", "bed", "since", "until", "off_air_at")
BED_USE = ("in_use", "missing", "heard_at")
WATCH = ("subject", "channel", "bed", "touched_at", "awaited", "battery_warned_at", "battery_rallies")
CONDITION = ("kind", "slot", "since", "origin", "heard_at", "inferred")  # and `left_beds`, if there are any
SPELL = (
    "start", "end", "first", "last", "pieces", "spikes_s", "lost_since", "first_lost_at", "last_lost_at", "alarmed",
    "alarm_ended_at",
)  # fmt: skip
CHECK = ("since", "insists")
WARD_EVIDENCE = ("first_at", "reports_spikes", "radio_off_share")
TRACK = (
    "discharged_at", "battery_changed_at", "battery_alarm_at", "leads_off_at", "leads_on_at", "foreign_id",
    "foreign_id_at", "stray_at", "dips_at", "long_losses_at",
)  # fmt: skip
OCCUPANCY = ("room", "subject", "troubled", "left_at")
SPECTRUM = ("first_at", "last_at")
SERIES = ("usual", "best", "times", "values", "count", "rose_at", "fell_at")
ASSESSMENT = ("probabilities", "stated", "observed", "weight_s")
TROUBLE = ("id", "sort", "began", "sounded_at", "ended", "holding")
FAULT = ("began", "settled_until", "settled_subjects")
OUTLINE = ("id", "ward", "scope", "rooms", "beds", "channels", "hours", "weekdays", "cause", "candidates", "ratio")
CONFIRMED = ("found", "expected")


def is_time(key: str) -> bool:
    """Whether a field holds a time, or a list of times, on central's clock."""
    return key.endswith(("_at", "since", "until")) or key in ("at", "start", "end", "began", "ended", "times")
