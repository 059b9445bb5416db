"""`wardwave import-log`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from zoneinfo import ZoneInfo

import typer

from broker.payloads import Filter
from triage.log_formats import Progress, Sorted
from triage.site import Site, parse_site
from triage.spelling import day_span
from triage.text import InputError, Text
from triage.times import local
from wardwave import options
from wardwave.commands.convert import Columns, LogBed, Order, ProfileName
from wardwave.commands.history import Author, ReportFile, write_report
from wardwave.options import Db

if TYPE_CHECKING:
    from gateway.logs.rows import LogFile

FIRST_ZONE = "Asia/Tokyo"


def import_log(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="In any order; - for standard input.")],
    site_file: Annotated[Path, typer.Option("--site", metavar="FILE", help="Made from the log if missing.")] = Path(
        "site.toml"
    ),
    db: Db = options.DEFAULT_DB,
    out: ReportFile = Path("report.html"),
    receiver: Annotated[str | None, typer.Option(metavar="ID", help="If the site has several.")] = None,
    columns: Columns = None,
    order: Order = None,
    bed: LogBed = None,
    profile: ProfileName = None,
    author: Author = "",
) -> None:
    """From monitors' alarm logs to stored history and a report on their period. Importing again corrects it."""
    from central.tuning import tune_memory
    from gateway.logs.first_site import site_toml
    from gateway.logs.rows import Hints, read_log
    from wardwave import unknown_texts
    from wardwave.printouts import log_rows

    tune_memory()
    site = options.load_site(site_file) if site_file.exists() else None
    hints = Hints(columns or (), order, bed, profile)
    zone, own = (site.zone, site.mapping.logs) if site else (ZoneInfo(FIRST_ZONE), [])
    with _bar(Text("1/4 Reading", "1/4 読込中")) as progress:
        logs = list({log.digest: log for log in (read_log(f, zone, hints, own, progress) for f in files)}.values())
    if not any(log.rows for log in logs):
        raise InputError(Text("{files} holds no alarms", "{files} にアラームがありません")(files=files[0]))
    if made := site is None:
        toml = site_toml((place for log in logs for place in log.places), FIRST_ZONE)
        site = parse_site(toml)
        site_file.write_text(toml, encoding="utf-8")
    assert site is not None
    receiver = _receiver(site, logs, receiver)
    readings = _sorted(logs, site, receiver)
    accounts = [reading.account for reading in readings]
    if sys.stdin.isatty() and sys.stderr.isatty() and unknown_texts.ask_and_save(accounts, site_file):
        site = options.load_site(site_file)
        readings = _sorted(logs, site, receiver)
    dated = [reading for reading in readings if reading.places]
    span = min(each.account.first_at for each in dated), max(each.account.last_at for each in dated)
    new = _store(db, site, dated)
    options.say(Text("stored {n} new events", "新しいイベント{n}件を保存しました")(n=new))
    if made:
        options.say(Text("made {p} from the log", "ログから {p} を作成しました")(p=site_file))
    first, last = (day_span(local(at, site.zone, "%Y-%m-%d"), site.zone) for at in span)
    try:
        write_report(db, site, site_file, out, Filter(first[0], last[1]), author)
    finally:
        log_rows.show(logs, [reading.account for reading in readings])


def _receiver(site: Site, logs: list["LogFile"], given: str | None) -> str:
    wards = {ward for log in logs for ward, _ in log.places}
    if given is None and len(site.receivers) != 1 and not all(site.ward_named(ward) for ward in wards):
        raise InputError(
            Text(
                "--receiver: say whose log this is, one of: {receiver}",
                "--receiver: どの受信機のログか指定してください: {receiver}",
            )(receiver=", ".join(site.receiver))
        )
    receiver = given or next(iter(site.receiver), "")
    if given is None and len(wards) == 1 and (ward := wards.pop()) and not site.ward_named(ward):
        options.say(
            Text(
                "warning: the log's ward is not in the site file, so it goes to {receiver}; add it and import again",
                "注意: ログの病棟が設定ファイルにないため {receiver} に割り当てました。"
                "病棟を追加して取り込み直してください",
            )(receiver=receiver)
        )
    return receiver


def _store(db: str, site: Site, readings: list[Sorted]) -> int:
    from central.store import importing, log_records, rebuilding
    from central.store.database import connected
    from gateway.logs.spans import to_events

    with connected(db, create=True) as connection:
        worked_on = log_records.worked_on_with_alarms(connection, site)
        with _bar(Text("3/4 Storing rows", "3/4 行を保存中")) as progress:
            importing.add_logs(connection, site, readings, progress)
        with _bar(Text("4/4 Finding causes", "4/4 原因を判定中")) as progress:
            new = rebuilding.rebuild(connection, site, to_events, progress)
        if emptied := worked_on - log_records.worked_on_with_alarms(connection, site):
            words = Text(
                "warning: people had worked on {ids}, whose alarms cannot be recognised any more. Those incidents are "
                "kept and still counted; record their causes again on any new ones",
                "注意: 対応記録のある {ids} は、元のアラームを特定できなくなりました。"
                "これらのトラブルは残り、件数にも含まれます。新しいトラブルがあれば原因を記録し直してください",
            )
            options.say(words(ids=", ".join(sorted(emptied))))
    return new


def _sorted(logs: list["LogFile"], site: Site, receiver: str) -> list[Sorted]:
    from gateway.logs.sorting import sort_rows

    with _bar(Text("2/4 Sorting", "2/4 分類中")) as progress:
        return [sort_rows(log, site, receiver, progress) for log in logs]


@contextmanager
def _bar(label: Text) -> Iterator[Progress]:
    """Shown only in a terminal."""
    import rich.console
    import rich.progress

    console = rich.console.Console(stderr=True)
    with rich.progress.Progress(console=console, transient=True, disable=not sys.stderr.isatty()) as bar:
        task = bar.add_task(options.words(label), total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
