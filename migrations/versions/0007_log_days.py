"""What long imports and reports need: events kept a day to a row, a note of unfinished work, and three indexes.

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
    op.create_table(
        "unmade_periods",
        sa.Column("site", sa.Text, primary_key=True),
        sa.Column("ward", sa.Text, primary_key=True),
        sa.Column("since", sa.Double, primary_key=True),
        sa.Column("until", sa.Double, primary_key=True),
    )
    long = sa.text("last_at - first_at > 86400")
    op.create_index("log_rows_long", "log_rows", ["site", "last_at"], sqlite_where=long, postgresql_where=long)
    confirmed = sa.text("triaged_as IS NOT NULL")
    op.create_index(
        "incidents_confirmed", "incidents", ["site", "opened_at"], sqlite_where=confirmed, postgresql_where=confirmed
    )
