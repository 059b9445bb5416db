"""The tables. Times are seconds since the epoch; `body` is the whole record, and other columns are for searching."""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    Index,
    Integer,
    MetaData,
    Table,
    Text,
    TypeDecorator,
    false,
    text,
)

from central.store.packing import unpack

metadata = MetaData()
OVER_A_DAY = text("last_at - first_at > 86400")  # a query must say it in these words to use their index
_CONFIRMED = text("triaged_as IS NOT NULL")


class Body(TypeDecorator[str]):
    """JSON, which may have been packed. It is always read as JSON."""

    impl, cache_ok = Text, True

    def process_result_value(self, value: str | None, dialect: object) -> str | None:
        return value and unpack(value)


def _key(name: str) -> Column[str]:
    return Column(name, Text, primary_key=True)


def _serial() -> Column[int]:
    return Column("seq", BigInteger().with_variant(Integer, "sqlite"), primary_key=True)


def _required(kind: Any, *names: str) -> list[Column[Any]]:
    return [Column(name, kind, nullable=False) for name in names]


def _optional(kind: Any, *names: str) -> list[Column[Any]]:
    return [Column(name, kind) for name in names]


def _imported() -> Column[bool]:
    return Column("imported", Boolean, nullable=False, server_default=false())


def _register_list(name: str, *searched: Column[Any]) -> Table:
    position = Column("position", Integer, primary_key=True)
    return Table(name, metadata, _key("site"), position, *searched, *_required(Text, "body"))


# fmt: off
sites = Table(
    "sites", metadata, _key("site"), *_required(Text, "timezone"), *_required(Integer, "term"),
    *_required(Double, "now", "purged_to"),
)
# The engine's state after the event numbered `seq`, packed or plain, with the site that it ran under.
checkpoints = Table(
    "checkpoints", metadata, _key("site"), *_required(BigInteger, "seq"), *_required(Text, "config", "state"),
)
# Events and commands, in the order that the engine took them. Those marked `imported` predate `log_days`.
events = Table(
    "events", metadata, _serial(), *_required(Text, "site", "id", "kind"), *_optional(Text, "gateway", "ward"),
    *_required(Double, "received_at"), *_required(Boolean, "imported"), *_required(Text, "body"),
    Index("events_by_id", "id"), Index("events_by_time", "site", "received_at"),
    sqlite_autoincrement=True,
)
# `incident` follows merges; the body keeps what was published.
# `stretches` is JSON: since, bed, room and excuse of each.
alarms = Table(
    "alarms", metadata, _key("site"), _key("id"), *_required(Text, "ward", "kind"),
    *_optional(Text, "room", "bed", "incident", "text"), *_optional(Integer, "channel"),
    *_required(Double, "started_at", "raised_at"), *_optional(Double, "ended_at", "acknowledged_at"),
    *_optional(Text, "stretches"), *_required(Body, "body"), _imported(),
    Index("alarms_by_time", "site", "raised_at", "id"), Index("alarms_by_incident", "site", "incident"),
    Index("alarms_by_ward", "site", "ward", "started_at"), Index("alarms_by_end", "site", "ended_at", "started_at"),
)
# `rooms`, `beds` and `channels` are lists with a tab on both sides of each item.
incidents = Table(
    "incidents", metadata, _key("site"), _key("id"), *_required(Text, "ward", "cause", "rooms", "channels"),
    *_optional(Text, "triaged_as", "merged_into"), *_required(Boolean, "queued"), *_required(Double, "opened_at"),
    *_optional(Double, "closed_at"), *_optional(Text, "beds"), *_optional(Boolean, "called", "settled"),
    *_required(Body, "body"), _imported(),
    Index("incidents_by_time", "site", "opened_at", "id"),
    Index("incidents_queued", "site", "queued", "opened_at", "id"),
    Index("incidents_confirmed", "site", "opened_at", sqlite_where=_CONFIRMED, postgresql_where=_CONFIRMED),
)
stays = Table(
    "stays", metadata, _key("site"), _key("id"), *_required(Text, "ward"), *_optional(Text, "bed"),
    *_optional(Integer, "channel"), *_required(Double, "since"), *_optional(Double, "until"),
    Index("stays_by_ward", "site", "ward", "since"),
)
# Triggers refuse every UPDATE and DELETE here.
audit = Table(
    "audit", metadata, _serial(), *_required(Text, "site", "command", "operator", "role", "action", "detail"),
    *_required(Double, "at"), *_optional(Text, "refusal"),
    Index("audit_by_command", "site", "command"), Index("audit_by_action", "site", "action"),
)
rejections = Table(
    "rejections", metadata, _serial(), *_required(Text, "site"), *_required(Double, "at"), *_required(Text, "gateway"),
    *_optional(Text, "id"), *_required(Text, "reason", "excerpt"),
)
level_hours = Table(
    "level_hours", metadata, _key("site"), _key("ward"), Column("hour", BigInteger, primary_key=True), _key("room"),
    Column("channel", Integer, primary_key=True), *_required(Integer, "samples"),
    *_required(Double, "level_sum", "noise_sum", "seconds"), *_required(Integer, "good", "dips", "fades"),
)
# The technical and unknown rows of every imported log, from which its events are made; and each file's account.
log_rows = Table(
    "log_rows", metadata, _key("site"), _key("id"), *_required(Text, "digest", "ward"),
    *_required(Double, "first_at", "last_at"), *_required(Text, "receiver"),
    *_optional(Text, "bed"), *_optional(Integer, "channel"),
    *_required(Text, "text", "kind"), *_optional(Double, "start", "end"), *_required(Boolean, "momentary", "coarse"),
    Index("log_rows_by_time", "site", "last_at"),
    Index("log_rows_long", "site", "last_at", sqlite_where=OVER_A_DAY, postgresql_where=OVER_A_DAY),
)
# The events that were made from those rows: a line for each, in time order, by days since the epoch.
log_days = Table(
    "log_days", metadata, _key("site"), Column("day", Integer, primary_key=True), _key("ward"),
    *_required(Body, "body"),
)
# Where rows have changed and history has yet to follow, so that the next import finishes one that was cut short.
unmade_periods = Table(
    "unmade_periods", metadata, _key("site"), _key("ward"), Column("since", Double, primary_key=True),
    Column("until", Double, primary_key=True),
)
imports = Table(
    "imports", metadata, _key("site"), _key("digest"), *_required(Double, "first_at", "last_at"),
    *_required(Text, "body"),
)
# A checkpoint that could not be read is kept here, for whoever wants to know why.
unread_checkpoints = Table(
    "unread_checkpoints", metadata, _key("site"), Column("at", Double, primary_key=True),
    *_required(Text, "config", "state"),
)
registers = Table(
    "registers", metadata, _key("site"), *_required(Integer, "proposed"), *_optional(Double, "confirmed_at"),
)
transmitters = _register_list("transmitters", *_optional(BigInteger, "channel"), *_optional(Text, "place"))
proposals = _register_list("proposals", *_optional(Text, "id"))
barred_channels = _register_list("barred_channels", *_optional(BigInteger, "channel"))
devices = _register_list("devices", *_optional(Text, "name", "place"))
survey_points = _register_list("survey_points", *_optional(Text, "ward", "room", "date"))
plant_parts = _register_list("plant_parts", *_optional(Text, "ward"))
dead_spots = _register_list("dead_spots", *_optional(Text, "ward"))
remedies = _register_list("remedies", *_optional(Text, "ward"))
confirmations = _register_list("confirmations", *_optional(Text, "ward"))
# fmt: on
