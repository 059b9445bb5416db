"""The right to write one site's history, which one process holds at a time."""

import sqlite3

from sqlalchemy import Connection, Engine

from central.store.database import discard, insist_on_indexes, lease_key
from central.store.write_turns import try_lock

# PostgreSQL ends the session of a central that has frozen, which frees the lock for a standby.
FROZEN_AFTER_S = 6


class TakenError(Exception):
    """Another central is writing this site."""


def _end_if_frozen(connection: Connection) -> None:
    for setting in ("idle_session_timeout", "idle_in_transaction_session_timeout"):
        connection.exec_driver_sql(f"SET {setting} = '{FROZEN_AFTER_S}s'")


class Readiness:
    """A standby's sign that it could take over: a second lock, which standbys share. For PostgreSQL alone."""

    def __init__(self, database: Engine, site: str) -> None:
        self._database, self._key = database, -lease_key(site)
        self._connection: Connection | None = None

    def show(self) -> None:
        """To be called every second or so, or PostgreSQL takes this standby for frozen."""
        try:
            if self._connection is None:
                self._connection = self._database.connect()
                _end_if_frozen(self._connection)
                self._connection.exec_driver_sql(f"SELECT pg_advisory_lock_shared({self._key})")
            self._connection.exec_driver_sql("SELECT 1")
        except BaseException:
            self.withdraw()
            raise

    def withdraw(self) -> None:
        connection, self._connection = self._connection, None
        discard(connection)


class Lease:
    """On PostgreSQL the lock belongs to the connection that writes, so losing one is losing the other."""

    def __init__(self, database: Engine, site: str) -> None:
        self._database = database
        self._key = lease_key(site)
        self._lock_file: sqlite3.Connection | None = None
        self._connection: Connection | None = None

    @property
    def held(self) -> bool:
        return self._connection is not None

    def connection(self) -> Connection:
        if self._connection is None:
            connection = self._database.connect()
            try:
                self._lock(connection)
            except BaseException:
                discard(connection)
                raise
            self._connection = connection
        return self._connection

    def _lock(self, connection: Connection) -> None:
        if connection.dialect.name == "postgresql":
            _end_if_frozen(connection)
            connection.exec_driver_sql("SET synchronous_commit = on")
            insist_on_indexes(connection)
            if not connection.exec_driver_sql(f"SELECT pg_try_advisory_lock({self._key})").scalar():
                raise TakenError
        elif self._lock_file is None:
            self._lock_file = try_lock(self._database.url.database, f"{self._key:x}")
            if self._lock_file is None:
                raise TakenError

    def standby_is_ready(self) -> bool:
        if self._database.dialect.name != "postgresql":
            return False
        # Taken for the length of this one statement, which only works while no standby holds it.
        return not self.connection().exec_driver_sql(f"SELECT pg_try_advisory_xact_lock({-self._key})").scalar()

    def drop_connection(self) -> None:
        connection, self._connection = self._connection, None
        discard(connection)

    def release(self) -> None:
        self.drop_connection()
        if self._lock_file is not None:
            self._lock_file.close()
            self._lock_file = None
