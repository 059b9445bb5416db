"""Backup and restore of a SQLite store. PostgreSQL has pg_dump."""

import sqlite3
from contextlib import ExitStack, closing
from pathlib import Path

from sqlalchemy import select

from central.store import schema
from central.store.database import open_database, parse_url
from central.store.lease import Lease, TakenError
from triage.text import InputError, Text


def _file(url: str) -> Path:
    if (parsed := parse_url(url)).drivername != "sqlite":
        raise InputError(
            Text(
                "backup and restore are for SQLite; for PostgreSQL use pg_dump and pg_restore",
                "backup と restore はSQLite用です。PostgreSQLには pg_dump と pg_restore を使ってください",
            )
        )
    return Path(parsed.database or "")


def _copy(source: Path, target: Path) -> None:
    """One consistent moment of the source, checked before it takes the target's name."""
    partial = target.with_name(target.name + ".partial")
    partial.unlink(missing_ok=True)
    try:
        with closing(sqlite3.connect(source)) as reader, closing(sqlite3.connect(partial)) as copy:
            reader.backup(copy)
            copy.execute("PRAGMA journal_mode=DELETE")
            if (verdict := copy.execute("PRAGMA integrity_check").fetchone()[0]) != "ok":
                raise sqlite3.DatabaseError(verdict)
            copy.execute("SELECT version_num, site FROM alembic_version LEFT JOIN sites")
    except sqlite3.Error as error:
        partial.unlink(missing_ok=True)
        raise InputError(
            Text(
                "cannot copy {source} to {target} as a Wardwave database: {error}",
                "{source} を Wardwave のデータベースとして {target} にコピーできません: {error}",
            )(source=source, target=target, error=error)
        ) from None
    partial.replace(target)


def backup(url: str, target: Path) -> None:
    """Safe while central is running."""
    if not (source := _file(url)).is_file():
        raise InputError(
            Text("--db: there is no database at {source}", "--db: {source} にデータベースがありません")(source=source)
        )
    if target.exists():
        raise InputError(
            Text("{target} exists already; choose another name", "{target} はすでにあります。別の名前にしてください")(
                target=target
            )
        )
    _copy(source, target)


def restore(source: Path, url: str) -> Path | None:
    """Gives the name under which the database that was there has been kept."""
    target = _file(url)
    if not source.is_file():
        raise InputError(Text("there is no backup at {source}", "{source} にバックアップがありません")(source=source))
    incoming = target.with_name(target.name + ".restoring")
    _copy(source, incoming)
    kept = None
    if target.exists():
        try:
            _refuse_if_running(url)
        except TakenError:
            incoming.unlink()
            raise InputError(
                Text(
                    "central is running on this database; stop it first",
                    "このデータベースはサーバが使用中です。先に停止してください",
                )
            ) from None
        names = (target.with_name(f"{target.name}.replaced-{number}") for number in range(1, 10_000))
        kept = next(name for name in names if not name.exists())
    for suffix in ("", "-wal", "-shm"):
        if (part := Path(f"{target}{suffix}")).exists():
            part.replace(f"{kept or target.with_suffix('.stale')}{suffix}")
    incoming.replace(target)
    return kept


def _refuse_if_running(url: str) -> None:
    try:
        database = open_database(url)
    except InputError:
        return  # a broken database is the usual reason for a restore
    with ExitStack() as stack, database.connect() as connection:
        stack.callback(database.dispose)
        for site in connection.scalars(select(schema.sites.c.site)).all():
            lease = Lease(database, site)
            stack.callback(lease.release)
            lease.connection()
