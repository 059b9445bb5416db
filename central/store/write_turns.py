"""One writer at a time on a SQLite file, from the start of a transaction to the end of the checkpoint after it.

SQLite from 3.7.0 to 3.51.2 can lose committed writes if one connection commits while another begins a checkpoint
(sqlite.org/wal.html, "The WAL-Reset Bug"). A commit runs its automatic checkpoint after it has let go of SQLite's own
write lock, so that lock is not enough. The lock on a small file beside the database covers both.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import Connection
from sqlalchemy.exc import OperationalError

WAIT_S = 10


def _lock_file(database: str | None, name: str, wait_s: float) -> sqlite3.Connection:
    """SQLite's own locking works on every platform, and the system releases it when a process dies."""
    path = f"{Path(database or '').resolve()}.{name}.lock"
    connection = sqlite3.connect(path, timeout=wait_s, isolation_level=None, check_same_thread=False)
    try:
        connection.execute("PRAGMA journal_mode=OFF")
    except sqlite3.Error:
        connection.close()
        raise
    return connection


def try_lock(database: str | None, name: str) -> sqlite3.Connection | None:
    """The lock is held until the connection is closed. None if another has it."""
    try:
        lock = _lock_file(database, name, wait_s=0)
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.OperationalError:
        return None
    return lock


@contextmanager
def write_turn(connection: Connection) -> Iterator[None]:
    if connection.dialect.name != "sqlite":
        yield
        return
    try:
        if (lock := connection.info.get("write_turn")) is None:
            lock = connection.info["write_turn"] = _lock_file(connection.engine.url.database, "write", WAIT_S)
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error as error:
        raise OperationalError(None, None, error) from None
    try:
        yield
    finally:
        lock.rollback()
