"""Opening and migrating a database."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from hashlib import blake2b
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, Executable, create_engine, event, inspect, make_url
from sqlalchemy.exc import ArgumentError, SQLAlchemyError

from central.store.write_turns import try_lock, write_turn
from triage.text import InputError, Text

HEAD = "0007"
_MIGRATION_LOCK = 0x77617264
# Inside the wheel, or at the root of a checkout.
_MIGRATIONS = (Path(__file__).parent / "migrations", Path(__file__).parents[2] / "migrations")


def parse_url(text: str) -> URL:
    try:
        url = make_url(text.replace("postgres://", "postgresql://", 1))
    except (ArgumentError, ValueError):
        raise InputError(
            Text(
                "--db: write it as sqlite:///ward.db or postgresql://user@host/db",
                "--db: sqlite:///ward.db または postgresql://user@host/db の形式で指定してください",
            )
        ) from None
    if url.get_backend_name() == "postgresql":
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() != "sqlite":
        raise InputError(
            Text(
                "--db: {url} is not supported; use sqlite or postgresql",
                "--db: {url} には対応していません。sqlite か postgresql を使ってください",
            )(url=url.get_backend_name())
        )
    if url.database in (None, "", ":memory:"):
        raise InputError(
            Text(
                "--db: name a file, as in sqlite:///ward.db; a database in memory would lose everything",
                "--db: sqlite:///ward.db のようにファイルを指定してください。メモリ上では記録が残りません",
            )
        )
    return url.set(drivername="sqlite")


def reason(error: BaseException) -> str:
    """The driver's own first line, without the statement and its values."""
    return (str(getattr(error, "orig", None) or error).strip() or type(error).__name__).splitlines()[0]


def open_database(text: str, *, create: bool = False) -> Engine:
    """A migrated database; with `create`, one to write to. Connections autocommit outside `transaction`."""
    url = parse_url(text)
    if url.drivername == "sqlite":
        if not create and not Path(url.database or "").is_file():
            raise InputError(
                Text("--db: there is no database at {database}", "--db: {database} にデータベースがありません")(
                    database=url.database
                )
            )
        engine = create_engine(url, isolation_level="AUTOCOMMIT", connect_args={"timeout": 10})
        event.listen(engine, "connect", _tune_sqlite)
    else:
        timeouts = {"connect_timeout": 3, "tcp_user_timeout": 8_000, "keepalives_idle": 3, "keepalives_interval": 1}
        engine = create_engine(
            url, isolation_level="AUTOCOMMIT", pool_pre_ping=True, connect_args=timeouts | {"client_encoding": "utf8"}
        )
    try:
        with engine.connect() as connection:
            if create:
                require_unicode(connection)
            _migrate(connection, create=create)
    except SQLAlchemyError as error:
        raise InputError(
            Text("cannot use the database {url}: {error}", "データベース {url} を使用できません: {error}")(
                url=url.render_as_string(), error=reason(error)
            )
        ) from None
    return engine


@contextmanager
def connected(url: str, *, create: bool = False) -> Iterator[Connection]:
    """One connection for the length of a command."""
    database = open_database(url, create=create)
    try:
        with database.connect() as connection:
            yield connection
    except SQLAlchemyError as error:
        raise InputError(
            Text("the database failed: {error}", "データベースのエラー: {error}")(error=reason(error))
        ) from None
    finally:
        database.dispose()


def _tune_sqlite(connection: Any, _: object) -> None:
    # FULL puts each commit on the disk, not only in the operating system's cache, before a receipt goes out.
    for pragma in (
        "journal_mode=WAL",
        "synchronous=FULL",
        "cache_size=-8000",
        "wal_autocheckpoint=1000",
        "journal_size_limit=67108864",
    ):
        connection.execute(f"PRAGMA {pragma}")


def discard(connection: Connection | None) -> None:
    """Closes it for good, with its locks and settings, instead of returning it to the pool."""
    if connection is not None:
        connection.invalidate()
        connection.close()


def in_batches(connection: Connection, query: Executable) -> Iterator[Sequence[Sequence[Any]]]:
    """The driver's own rows. For a million of them, SQLAlchemy's would cost more than the query."""
    result = connection.execute(query)
    while batch := result.cursor.fetchmany(20_000):
        yield batch
    result.close()


def insist_on_indexes(connection: Connection) -> None:
    """Or PostgreSQL keeps the plan that it made while a table was new and empty."""
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql("SET enable_seqscan = off")


@contextmanager
def transaction(connection: Connection) -> Iterator[None]:
    """Every write goes through here."""
    with write_turn(connection):
        connection.exec_driver_sql("BEGIN IMMEDIATE" if connection.dialect.name == "sqlite" else "BEGIN")
        try:
            yield
            connection.exec_driver_sql("COMMIT")
        except BaseException:
            with suppress(SQLAlchemyError):  # a full disk or a lost connection has rolled back already
                connection.exec_driver_sql("ROLLBACK")
            raise


def require_unicode(connection: Connection) -> None:
    """Any other encoding lacks characters that verdicts and monitors use, and would fail in the middle of a shift."""
    if connection.dialect.name != "postgresql":
        return
    if (encoding := connection.exec_driver_sql("SHOW server_encoding").scalar()) != "UTF8":
        raise InputError(
            Text(
                "the database's encoding is {encoding}, and Wardwave needs UTF8. Make one with `createdb "
                "--encoding=UTF8 --locale=C --template=template0 NAME`, and copy any history into it with "
                "`pg_dump --encoding=UTF8 OLD | psql NAME`",
                "データベースの文字コードが {encoding} です。UTF8 が必要です。`createdb --encoding=UTF8 "
                "--locale=C --template=template0 NAME` で作成し、履歴は `pg_dump --encoding=UTF8 OLD | psql "
                "NAME` で移してください",
            )(encoding=encoding)
        )


def _migrate(connection: Connection, *, create: bool) -> None:
    if (version := _version(connection)) == HEAD:
        return
    if version is None and not create:
        raise InputError(Text("--db: that is not a Wardwave database", "--db: Wardwave のデータベースではありません"))
    if version is not None and version > HEAD:
        raise InputError(
            Text(
                "the database has schema {version}, from a newer Wardwave; this one knows up to {head}",
                "データベースは新しい Wardwave のスキーマ {version} です。この版は {head} まで対応しています",
            )(version=version, head=HEAD)
        )
    # Alembic is slow to import, and seldom needed.
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    folder = next(path for path in _MIGRATIONS if (path / "env.py").exists())
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    with transaction(connection), ExitStack() as leases:
        if connection.dialect.name == "postgresql":
            connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})")
        if version is not None and _version(connection) != HEAD:
            _keep_centrals_out(connection, leases)
        command.upgrade(config, "head")


def _version(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    return connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()


def lease_key(site: str) -> int:
    return int.from_bytes(blake2b(site.encode(), digest_size=7).digest())


def _keep_centrals_out(connection: Connection, leases: ExitStack) -> None:
    """An older central would go on writing where the new schema no longer looks."""
    for site in connection.exec_driver_sql("SELECT site FROM sites").scalars().all():
        if connection.dialect.name == "postgresql":
            free = connection.exec_driver_sql(f"SELECT pg_try_advisory_xact_lock({lease_key(site)})").scalar()
        elif free := try_lock(connection.engine.url.database, f"{lease_key(site):x}"):
            leases.callback(free.close)
        if not free:
            raise InputError(
                Text(
                    "an older central is running on this database; stop it, and any standby, to upgrade",
                    "古い版のサーバがこのデータベースを使用中です。更新するには待機系も含めて停止してください",
                )
            )
