"""The register gains the antenna plant, reported dead spots, remedies, and the checklist's confirmations."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    for table in ("plant_parts", "dead_spots", "remedies", "confirmations"):
        op.create_table(
            table,
            sa.Column("site", sa.Text, primary_key=True),
            sa.Column("position", sa.Integer, primary_key=True),
            sa.Column("ward", sa.Text),
            sa.Column("body", sa.Text, nullable=False),
        )
