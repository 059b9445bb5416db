"""The register moves out of the checkpoint, into tables of its own. The checkpoint is upgraded when it is read."""

import json

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

# Each of the register's lists, its table, and the fields that the table repeats for searching.
_LISTS = {
    "transmitters": ("transmitters", ("channel", "place")),
    "proposals": ("proposals", ("id",)),
    "barred": ("barred_channels", ("channel",)),
    "devices": ("devices", ("name", "place")),
    "surveys": ("survey_points", ("ward", "room", "date")),
}


def upgrade() -> None:
    op.create_table(
        "unread_checkpoints",
        sa.Column("site", sa.Text, primary_key=True),
        sa.Column("at", sa.Double, primary_key=True),
        sa.Column("config", sa.Text, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
    )
    registers = op.create_table(
        "registers",
        sa.Column("site", sa.Text, primary_key=True),
        sa.Column("proposed", sa.Integer, nullable=False),
        sa.Column("confirmed_at", sa.Double),
    )
    tables = {
        name: op.create_table(
            table,
            sa.Column("site", sa.Text, primary_key=True),
            sa.Column("position", sa.Integer, primary_key=True),
            *(sa.Column(field, sa.BigInteger if field == "channel" else sa.Text) for field in searched),
            sa.Column("body", sa.Text, nullable=False),
        )
        for name, (table, searched) in _LISTS.items()
    }
    for site, state in op.get_bind().exec_driver_sql("SELECT site, state FROM checkpoints").all():
        try:
            register = json.loads(state)["register"]
        except (ValueError, KeyError):
            continue  # central will set that checkpoint aside, whole
        op.bulk_insert(registers, [{"site": site} | {name: register[name] for name in ("proposed", "confirmed_at")}])
        for name, (_, searched) in _LISTS.items():
            rows = [
                {"site": site, "position": position, "body": json.dumps(entry, ensure_ascii=False)}
                | {field: entry[field] for field in searched}
                for position, entry in enumerate(register[name])
            ]
            op.bulk_insert(tables[name], rows)
