"""Finds which events are stored already."""

from collections.abc import Collection

from pydantic_core import to_json
from sqlalchemy import Connection, Engine

from central.store.database import discard, insist_on_indexes
from central.store.rows import EventRow

_AMONG = {
    "sqlite": "IN (SELECT value FROM json_each(?))",
    "postgresql": "= ANY(ARRAY(SELECT json_array_elements_text(%s::json)))",
}

Known = dict[str, list[tuple[str | None, str]]]  # event id → the gateway and body of each stored with it


def look_up(connection: Connection, site: str, ids: Collection[str]) -> Known:
    # The site is tested here: in the query, it tempts the planner onto the index by time.
    among, names = _AMONG[connection.dialect.name], to_json(list(dict.fromkeys(ids))).decode()
    known: Known = {}
    for row in connection.exec_driver_sql(
        f"SELECT site, id, gateway, body FROM events WHERE id {among}", (names,)
    ).all():
        if row.site == site:
            known.setdefault(row.id, []).append((row.gateway, row.body))
    return known


def not_stored(connection: Connection, site: str, rows: Collection[EventRow]) -> list[EventRow]:
    stored = {body for twins in look_up(connection, site, [row[1] for row in rows]).values() for _, body in twins}
    return [row for row in rows if row[-1] not in stored]


class Finder:
    """Keeps one connection for it, to be used from one thread."""

    def __init__(self, database: Engine, site: str) -> None:
        self._database, self._site = database, site
        self._connection: Connection | None = None

    def look_up(self, ids: Collection[str]) -> Known:
        try:
            if self._connection is None:
                self._connection = self._database.connect()
                insist_on_indexes(self._connection)
            return look_up(self._connection, self._site, ids)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        connection, self._connection = self._connection, None
        discard(connection)
