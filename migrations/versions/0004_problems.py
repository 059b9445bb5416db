"""Hourly levels are kept by transmitter, with their dips, and history can be read a ward at a time."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "level_hours",
        *(sa.Column(name, sa.Text, primary_key=True) for name in ("site", "ward")),
        sa.Column("hour", sa.BigInteger, primary_key=True),
        sa.Column("room", sa.Text, primary_key=True),
        sa.Column("channel", sa.Integer, primary_key=True),
        *(sa.Column(name, sa.Integer, nullable=False) for name in ("samples", "good", "dips", "fades")),
        *(sa.Column(name, sa.Double, nullable=False) for name in ("level_sum", "noise_sum", "seconds")),
    )
    # With no seconds, an earlier hour counts in trends, and not in rates of dips.
    op.execute("""
        INSERT INTO level_hours
            (site, ward, hour, room, channel, samples, good, dips, fades, level_sum, noise_sum, seconds)
        SELECT site, ward, hour, room, 0, samples,
               CASE WHEN level_sum - noise_sum >= 30 * samples THEN samples ELSE 0 END, 0, 0, level_sum, noise_sum, 0
        FROM room_hours
    """)
    op.drop_table("room_hours")
    op.create_index("alarms_by_ward", "alarms", ["site", "ward", "started_at"])
    op.create_index("audit_by_action", "audit", ["site", "action"])
