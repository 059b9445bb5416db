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
CONDITION = ("kind", "slot", "since", "origin", "heard_at", "inferred")
SPELL = ("start", "end", "first", "last", "pieces", "spikes_s", "lost_since", "alarmed", "alarm_ended_at")
CHECK = ("since", "insists")
TRACK = ("discharged_at", "foreign_id", "foreign_id_at", "stray_at")
APPROACH = ("start", "normal_at", "lower_dbuv")
OCCUPANCY = ("room", "subject", "troubled")
SPECTRUM = ("first_at", "last_at")
SERIES = ("usual", "times", "values", "count", "rose_at", "fell_at")
FAULT = ("family", "began", "ended", "scope", "apart", "figures_at", "stirred_at")


def is_time(key: str) -> bool:
    """Whether a field holds a time, or a list of times, on central's clock."""
    return key.endswith(("_at", "since", "until")) or key in ("at", "start", "end", "began", "ended", "times")
