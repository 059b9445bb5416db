"""Commands that took effect, read back from the audit trail."""

import json
from collections.abc import Iterator
from typing import Any, get_args

from pydantic import TypeAdapter
from sqlalchemy import Connection, select

from central.store import schema


def carried_out(
    connection: Connection, site: str, kinds: Any, before: float = 1e18
) -> Iterator[tuple[float, str, Any]]:
    """When, by whom and what, in order. `kinds` is a union of actions."""
    a, adapter = schema.audit.c, TypeAdapter(kinds)
    verbs = [verb for kind in get_args(kinds) for verb in get_args(kind.model_fields["do"].annotation)]
    done = select(a.at, a.operator, a.action, a.detail).where(a.site == site, a.action.in_(verbs), a.refusal.is_(None))
    for at, by, verb, detail in connection.execute(done.where(a.at < before).order_by(a.seq)):
        yield at, by, adapter.validate_python(json.loads(detail) | {"do": verb})
