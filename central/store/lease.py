"""The right to write one site's history, which one process holds at a time."""

import sqlite3
from hashlib import blake2b
from pathlib import Path

from sqlalchemy import Connection, Engine

from central.store.database import insist_on_indexes

# PostgreSQL ends the session of a central that has frozen, which frees the lock for a standby.
FROZEN_AFTER_S = 6


class TakenError(Exception):
    """Another central is writing this site."""


class Lease:
    """On PostgreSQL the lock belongs to the connection that writes, so losing one is losing the other."""

    def __init__(self, database: Engine, site: str) -> None:
        self._database = database
        self._key = int.from_bytes(blake2b(site.encode(), digest_size=7).digest())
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
                connection.invalidate()
                connection.close()
                raise
            self._connection = connection
        return self._connection

    def _lock(self, connection: Connection) -> None:
        if connection.dialect.name == "postgresql":
            for setting in ("idle_session_timeout", "idle_in_transaction_session_timeout"):
                connection.exec_driver_sql(f"SET {setting} = '{FROZEN_AFTER_S}s'")
            connection.exec_driver_sql("SET synchronous_commit = on")
            insist_on_indexes(connection)
            if not connection.exec_driver_sql(f"SELECT pg_try_advisory_lock({self._key})").scalar():
                raise TakenError
        elif self._lock_file is None:
            # SQLite's own locking works on every platform, and the system releases it when a process dies.
            path = f"{Path(self._database.url.database or '').resolve()}.{self._key:x}.lock"
            lock_file = sqlite3.connect(path, timeout=0, isolation_level=None, check_same_thread=False)
            try:
                lock_file.execute("PRAGMA journal_mode=OFF")
                lock_file.execute("BEGIN EXCLUSIVE")
            except sqlite3.OperationalError:
                lock_file.close()
                raise TakenError from None
            self._lock_file = lock_file

    def drop_connection(self) -> None:
        connection, self._connection = self._connection, None
        if connection is not None:
            connection.invalidate()
            connection.close()

    def release(self) -> None:
        self.drop_connection()
        if self._lock_file is not None:
            self._lock_file.close()
            self._lock_file = None
