"""Imported logs keep their rows, and what was made from them is marked, so that a later import can correct it."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "log_rows",
        *(sa.Column(name, sa.Text, primary_key=True) for name in ("site", "id")),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("digest", "ward", "receiver", "text", "kind")),
        *(sa.Column(name, sa.Double, nullable=False) for name in ("first_at", "last_at")),
        *(sa.Column(name, sa.Double) for name in ("start", "end")),
        *(sa.Column(name, sa.Boolean, nullable=False) for name in ("momentary", "coarse")),
        sa.Column("bed", sa.Text),
        sa.Column("channel", sa.Integer),
    )
    op.create_index("log_rows_by_time", "log_rows", ["site", "last_at"])
    op.create_table(
        "imports",
        *(sa.Column(name, sa.Text, primary_key=True) for name in ("site", "digest")),
        *(sa.Column(name, sa.Double, nullable=False) for name in ("first_at", "last_at")),
        sa.Column("body", sa.Text, nullable=False),
    )
    for table in ("alarms", "incidents"):
        op.add_column(table, sa.Column("imported", sa.Boolean, nullable=False, server_default=sa.false()))
    # An alarm came from a log if an imported event began it, and no live event of its kind arrived about then.
    op.execute("""
        UPDATE alarms SET imported = true
        WHERE acknowledged_at IS NULL
          AND EXISTS (SELECT 1 FROM events e WHERE e.site = alarms.site AND e.received_at = alarms.started_at
                      AND e.ward = alarms.ward AND e.imported)
          AND NOT EXISTS (SELECT 1 FROM events e WHERE e.site = alarms.site AND e.ward = alarms.ward
                          AND e.received_at BETWEEN alarms.started_at AND alarms.raised_at + 5
                          AND e.kind = alarms.kind AND NOT e.imported)
    """)
    op.execute("""
        UPDATE incidents SET imported = true
        WHERE EXISTS (SELECT 1 FROM alarms a WHERE a.site = incidents.site
                      AND a.incident = COALESCE(incidents.merged_into, incidents.id) AND a.imported)
    """)
