"""The schema of the first release."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_TYPES: dict[str, Any] = {
    "text": sa.Text,
    "int": sa.Integer,
    "bigint": sa.BigInteger,
    "real": sa.Double,
    "bool": sa.Boolean,
    "serial": sa.BigInteger().with_variant(sa.Integer, "sqlite"),
}
# name:type, with * for a part of the primary key and ? for a column that may be null.
_TABLES = {
    "sites": "site:text* timezone:text term:int now:real purged_to:real",
    "checkpoints": "site:text* seq:bigint config:text state:text",
    "events": "seq:serial* site:text id:text kind:text gateway:text? ward:text? received_at:real imported:bool "
    "body:text",
    "alarms": "site:text* id:text* ward:text kind:text room:text? bed:text? incident:text? text:text? channel:int? "
    "started_at:real raised_at:real ended_at:real? acknowledged_at:real? body:text",
    "incidents": "site:text* id:text* ward:text cause:text rooms:text channels:text triaged_as:text? "
    "merged_into:text? queued:bool opened_at:real closed_at:real? body:text",
    "stays": "site:text* id:text* ward:text bed:text? channel:int? since:real until:real?",
    "audit": "seq:serial* site:text command:text operator:text role:text action:text detail:text at:real refusal:text?",
    "rejections": "seq:serial* site:text at:real gateway:text id:text? reason:text excerpt:text",
    "room_hours": "site:text* hour:bigint* ward:text* room:text* samples:int level_sum:real noise_sum:real",
}
_INDEXES = {
    "events_by_id": "events id",
    "events_by_time": "events site received_at",
    "alarms_by_time": "alarms site raised_at id",
    "alarms_by_incident": "alarms site incident",
    "incidents_by_time": "incidents site opened_at id",
    "incidents_queued": "incidents site queued opened_at id",
    "stays_by_ward": "stays site ward since",
    "audit_by_command": "audit site command",
}


def _column(spec: str) -> sa.Column[Any]:
    name, kind = spec.rstrip("*?").split(":")
    return sa.Column(name, _TYPES[kind], primary_key=spec.endswith("*"), nullable=spec.endswith("?"))


def upgrade() -> None:
    for table, columns in _TABLES.items():
        op.create_table(table, *map(_column, columns.split()), sqlite_autoincrement=table == "events")
    for index, spec in _INDEXES.items():
        table, *names = spec.split()
        op.create_index(index, table, names)
    if op.get_bind().dialect.name == "sqlite":
        for change in ("UPDATE", "DELETE"):
            op.execute(
                f"CREATE TRIGGER audit_no_{change.lower()} BEFORE {change} ON audit "
                "BEGIN SELECT RAISE(ABORT, 'the audit trail is append-only'); END"
            )
    else:
        op.execute(
            "CREATE FUNCTION audit_is_append_only() RETURNS trigger LANGUAGE plpgsql "
            "AS $$ BEGIN RAISE EXCEPTION 'the audit trail is append-only'; END $$"
        )
        op.execute(
            "CREATE TRIGGER audit_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON audit "
            "FOR EACH STATEMENT EXECUTE FUNCTION audit_is_append_only()"
        )
