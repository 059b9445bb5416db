"""`wardwave replay`, `export`, `report` and `import-log`."""

import sys
import time
from pathlib import Path
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

import typer

from triage.site import Site, parse_site
from triage.spelling import day_span
from triage.text import InputError, Language
from triage.times import local
from wardwave import options
from wardwave.commands.convert import Columns, Order, report_tally
from wardwave.options import Db, InputFile, Json, Lang, SiteFile, output

FIRST_ZONE = "Asia/Tokyo"


def replay(events: InputFile, site_file: SiteFile, as_json: Json = False, lang: Lang = None) -> None:
    """Run a log of events through the engine on its own time. Needs no broker or database."""
    from gateway.files.jsonl import read_lines
    from triage.engine import replay as engine
    from triage.records import to_json
    from wardwave.account import account

    site = options.load_site(site_file)
    with options.uncollected():
        options.report_problems(events, read_lines(events, (log := engine.Log(site)).add))
        finished = engine.replay(site, log)
    history = finished.take_changes()
    for part, failure in finished.explainer.failures.items():
        options.say(f"{part} failed {failure.count} times ({failure.error}); those alarms' causes are undetermined")
    if as_json:
        alarms = ",\n".join(to_json(alarm, site.zone) for alarm in history.alarms.values())
        incidents = ",\n".join(to_json(incident, site.zone) for incident in history.incidents.values())
        sys.stdout.buffer.write(f'{{"alarms": [{alarms}],\n"incidents": [{incidents}]}}\n'.encode())
    else:
        print(*account(site, history, options.language(lang)), sep="\n")


def export(
    what: Literal["events", "alarms", "incidents", "audit"],
    db: Db = options.DEFAULT_DB,
    style: Annotated[Literal["jsonl", "csv", "xlsx"], typer.Option("--format")] = "jsonl",
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="By default, standard output.")] = None,
    site_file: Annotated[
        Path | None, typer.Option("--site", metavar="FILE", help="If the database has several.")
    ] = None,
) -> None:
    """Write out history. Exported events can be replayed."""
    from central.review import export as exporting
    from central.store.database import connected
    from central.store.history import site_of

    options.give_way()
    with connected(db) as connection, output(out, binary=style == "xlsx") as file:
        site, timezone = site_of(connection, options.load_site(site_file).id if site_file else None) or ("", "UTC")
        records = exporting.lines(connection, site, ZoneInfo(timezone), what)
        if style == "jsonl":
            file.writelines(record.encode() + b"\n" for record in records)
        elif style == "csv":
            exporting.write_csv(exporting.table(records, what), file)
        else:
            exporting.write_xlsx(exporting.table(records, what), file, ZoneInfo(timezone))


ReportFile = Annotated[Path, typer.Option("--out", metavar="FILE.html")]
Day = Annotated[str | None, typer.Option(metavar="DATE")]


def report(
    site_file: SiteFile,
    out: ReportFile = Path("report.html"),
    db: Db = options.DEFAULT_DB,
    since: Day = None,
    until: Day = None,
    lang: Lang = None,
) -> None:
    """Write the committee's report. By default it covers the last 30 days."""
    site = options.load_site(site_file)
    start, end = day_span(since, site.zone)[0] if since else None, day_span(until, site.zone)[1] if until else None
    options.give_way()
    _write_report(db, site, out, start, end, lang)


def _write_report(
    db: str, site: Site, out: Path, since: float | None, until: float | None, lang: Language | None
) -> None:
    from broker.payloads import Filter
    from central.review.report import render
    from central.store.database import connected
    from central.store.history import site_of

    with connected(db) as connection, output(out) as file:
        site_of(connection, site.id)
        file.write(render(connection, site, Filter(since, until), time.time(), options.language(lang)).encode())
    options.say(f"wrote {out}")


def import_log(
    file: InputFile,
    site_file: Annotated[Path, typer.Option("--site", metavar="FILE", help="Made from the log if missing.")] = Path(
        "site.toml"
    ),
    db: Db = options.DEFAULT_DB,
    out: ReportFile = Path("report.html"),
    receiver: Annotated[str | None, typer.Option(metavar="ID", help="If the site has several.")] = None,
    columns: Columns = None,
    order: Order = None,
    lang: Lang = None,
) -> None:
    """From a monitor's alarm log to stored history and a report on its period. Importing twice adds nothing."""
    from rich.console import Console
    from rich.progress import Progress

    from central.store.database import connected
    from central.store.importing import import_events
    from gateway.files import alarm_log
    from gateway.vocabulary import Vocabulary

    site = options.load_site(site_file) if site_file.exists() else None
    with options.uncollected(), Progress(console=Console(stderr=True)) as progress:
        task = progress.add_task("Importing", total=None)
        rows, tally = alarm_log.read_log(file, site.zone if site else ZoneInfo(FIRST_ZONE), columns or (), order)
        if not rows:
            raise InputError(f"{file} holds no alarms")
        if made := site is None:
            toml = alarm_log.site_toml(rows, FIRST_ZONE)
            site = parse_site(toml)
            site_file.write_text(toml, encoding="utf-8")
        assert site is not None
        if (
            receiver is None
            and len(site.receivers) != 1
            and not all(site.ward_named(ward) for ward in {row.ward for row in rows})
        ):
            raise InputError(f"--receiver: say whose log this is, one of: {', '.join(site.receiver)}")
        events = alarm_log.to_events(rows, Vocabulary(site, receiver or next(iter(site.receiver), "")), tally)
        times = [at for row in rows for at in (row.start, row.end) if at is not None]
        progress.update(task, total=len(events))
        with connected(db, create=True) as connection:
            new = import_events(connection, site, events, lambda count: progress.advance(task, count))
    report_tally(file, tally)
    options.say(f"stored {new} new events of {len(events)}" + (f"; made {site_file} from the log" if made else ""))
    first, last = (day_span(local(at, site.zone, "%Y-%m-%d"), site.zone) for at in (min(times), max(times)))
    _write_report(db, site, out, first[0], last[1], lang)
