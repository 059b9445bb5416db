"""Commands for whoever runs the system: doctor, backup, restore and the broker's configuration."""

from pathlib import Path
from typing import Annotated

import typer

from triage.text import InputError, Text
from wardwave import options
from wardwave.options import Broker, Db, SiteFile


def doctor(
    site_file: SiteFile,
    db: Db = options.DEFAULT_DB,
    broker: Broker = None,
    page: Annotated[bool, typer.Option("--page", help="Also send a test message to each paging step.")] = False,
) -> None:
    """Check the site file, the broker, central, the database and the clocks."""
    from wardwave import checkup

    site = options.load_site(site_file)
    results = checkup.of_site(site) + checkup.of_paging(site, test=page) + checkup.of_database(site, db)
    results += options.run_async(checkup.of_network(site, options.broker_address(broker, site)))
    for grade, subject, finding in results:
        print(f"{grade:5} {subject:9} {options.words(finding)}")
    raise typer.Exit(any(grade == "FAIL" for grade, _, _ in results))


def backup(out: Annotated[Path, typer.Option(metavar="FILE", help="A new file.")], db: Db = options.DEFAULT_DB) -> None:
    """Copy a SQLite store, also while central is running."""
    from central.store import backup as store

    store.backup(db, out)
    options.say(Text("backed up to {out}", "{out} にバックアップしました")(out=out))


def restore(file: Annotated[Path, typer.Argument(metavar="FILE")], db: Db = options.DEFAULT_DB) -> None:
    """Put a backup in place of a SQLite store, which is kept under another name. Stop central first."""
    from central.store import backup as store

    kept = store.restore(file, db)
    options.say(Text("restored", "復元しました"))
    if kept:
        options.say(Text("the database that was there is now {p}", "元のデータベースは {p} に残しました")(p=kept))


def broker_config(
    site_files: Annotated[list[Path], typer.Option("--site", metavar="FILE", help="Once for each hospital.")],
    out: Annotated[Path, typer.Option(metavar="DIR")],
    listen: Annotated[str | None, typer.Option(metavar="HOST:PORT", help="Default 0.0.0.0:1883, or 8883.")] = None,
    tls_cert: Annotated[Path | None, typer.Option(metavar="FILE", help="As the broker will see it.")] = None,
    tls_key: Annotated[Path | None, typer.Option(metavar="FILE")] = None,
    mounted_at: Annotated[Path | None, typer.Option(metavar="DIR", help="The folder's path in a container.")] = None,
) -> None:
    """Write Mosquitto's configuration, ACL and a random password for each gateway and operator."""
    from broker.mosquitto import Listener, write_configuration

    if (tls_cert is None) != (tls_key is None):
        raise InputError(Text("--tls-cert and --tls-key go together", "--tls-cert と --tls-key は両方必要です"))
    for path in filter(None, (tls_cert, tls_key)):
        if mounted_at is None and not path.is_file():
            raise InputError(Text("there is no file {path}", "ファイル {path} がありません")(path=path))
    host, port = options.host_and_port(listen or f"0.0.0.0:{8883 if tls_cert else 1883}", "--listen")
    listener = Listener(host, port, tls_cert and tls_cert.absolute(), tls_key and tls_key.absolute())
    accounts = write_configuration([options.load_site(path) for path in site_files], out, listener, mounted_at)
    options.say(
        Text(
            "wrote {out}; the passwords of {count} accounts are in {out2}",
            "{out} に保存しました。{count}アカウントのパスワードは {out2} にあります",
        )(out=out / "mosquitto.conf", count=len(accounts), out2=out / "accounts")
    )
    if tls_cert is None:
        options.say(
            Text(
                "without --tls-cert, passwords and alarms cross the network unencrypted",
                "--tls-cert がないと、パスワードとアラームは暗号化されずに流れます",
            )
        )
