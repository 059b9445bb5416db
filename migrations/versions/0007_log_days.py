"""Imported events are kept a day to a row, and a report finds alarms by their ends.

Events that were imported earlier stay in `events` until their days are made anew.
"""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.create_table(
        "log_days",
        sa.Column("site", sa.Text, primary_key=True),
        sa.Column("day", sa.Integer, primary_key=True),
        sa.Column("ward", sa.Text, primary_key=True),
        sa.Column("body", sa.Text, nullable=False),
    )
    op.create_index("alarms_by_end", "alarms", ["site", "ended_at", "started_at"])
