"""Columns for what the report and the handover ask of alarms and incidents, filled in from their bodies."""

import json
from collections.abc import Iterator
from datetime import datetime
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

PAGE = 2_000


def upgrade() -> None:
    op.add_column("alarms", sa.Column("stretches", sa.Text))
    op.add_column("incidents", sa.Column("beds", sa.Text))
    for name in ("called", "settled"):
        op.add_column("incidents", sa.Column(name, sa.Boolean))
    for rows in _pages("incidents", "%"):
        _update("incidents", "beds = :beds, called = :called, settled = :settled", [_incident(row) for row in rows])
    for rows in _pages("alarms", '%suppress"%'):
        _update("alarms", "stretches = :stretches", [_alarm(row) for row in rows])


def _pages(table: str, like: str) -> Iterator[list[Any]]:
    query = sa.text(
        f"SELECT * FROM {table} WHERE (site, id) > (:site, :id) AND body LIKE :like ORDER BY site, id LIMIT {PAGE}"
    )
    last = {"site": "", "id": ""}
    while rows := list(op.get_bind().execute(query, last | {"like": like})):
        yield rows
        last = {"site": rows[-1].site, "id": rows[-1].id}


def _update(table: str, changes: str, rows: list[dict[str, object]]) -> None:
    op.get_bind().execute(sa.text(f"UPDATE {table} SET {changes} WHERE site = :site AND id = :id"), rows)


def _incident(row: Any) -> dict[str, object]:
    body = json.loads(row.body)
    beds = "\t" + "".join(f"{bed}\t" for bed in body["beds"])
    return {
        "site": row.site,
        "id": row.id,
        "beds": beds,
        "called": bool(body["call"]),
        "settled": bool(body["resolution"]),
    }


def _alarm(row: Any) -> dict[str, object]:
    """An alarm's history shows when its patient was away."""
    first, *later = json.loads(row.body)["history"]
    stretches = [(row.started_at, row.bed, row.room, "away" if first["rule"] == "away" else None)]
    for move in (move for move in later if move["rule"].endswith("suppress")):
        at = datetime.fromisoformat(move["at"]).timestamp()
        stretches.append((at, row.bed, row.room, "away" if move["rule"] == "suppress" else None))
    return {"site": row.site, "id": row.id, "stretches": json.dumps(stretches)}
