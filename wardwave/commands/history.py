"""`wardwave replay`, `problems`, `export` and `report`."""

import json
import sys
import time
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal
from zoneinfo import ZoneInfo

import typer

from broker.payloads import Filter
from triage.site import Site
from triage.spelling import day_span, first_of_month
from triage.text import InputError, Text
from wardwave import options
from wardwave.options import Db, InputFile, Json, SiteFile, output

if TYPE_CHECKING:
    from sqlalchemy import Connection


def replay(
    events: InputFile,
    site_file: SiteFile,
    as_json: Json = False,
) -> None:
    """Run a log of events through the engine on its own time. Needs no broker or database."""
    from gateway.files.jsonl import read_lines
    from triage.engine import with_problems
    from triage.engine.replay import Log
    from triage.records import to_json
    from wardwave.printouts import problems as problem_printout
    from wardwave.printouts import replay as replay_printout

    site = options.load_site(site_file)
    with options.uncollected():
        options.report_problems(events, read_lines(events, (log := Log(site)).add))
        finished, found = with_problems.replay(site, log)
    history = finished.take_changes()
    for part, failure in finished.failures.items():
        lost = (
            Text("standing problems may be missing", "継続課題が欠けている可能性があります")
            if part == "problems"
            else Text("those alarms' causes are undetermined", "該当アラームの原因は未確定です")
        )
        options.say(
            Text("{part} failed {count} times ({error}); {lost}", "{part} で{count}回失敗しました({error})。{lost}")(
                part=part, count=failure.count, error=failure.error, lost=lost
            )
        )
    if as_json:
        alarms = ",\n".join(to_json(alarm, site.zone) for alarm in history.alarms.values())
        incidents = ",\n".join(to_json(incident, site.zone) for incident in history.incidents.values())
        rest = json.dumps(problem_printout.as_json(site, found), ensure_ascii=False).removeprefix("{")
        sys.stdout.buffer.write(f'{{"alarms": [{alarms}],\n"incidents": [{incidents}],\n{rest}\n'.encode())
    else:
        language = options.language()
        standing = [*problem_printout.lines(site, found, language), ""] if found.problems else []
        print(*standing, *replay_printout.lines(site, history, language), sep="\n")


def problems(
    site_file: SiteFile,
    db: Db = options.DEFAULT_DB,
    as_json: Json = False,
) -> None:
    """List the standing problems in stored history, the worst first."""
    from central.review.problems import problems as search
    from central.store.database import connected
    from central.store.history import site_of
    from wardwave.printouts import problems as problem_printout

    site = options.load_site(site_file)
    options.give_way()
    with connected(db) as connection:
        site_of(connection, site.id)
        _warn_of_an_unfinished_import(connection, site.id)
        found = search(connection, site, time.time())
    if as_json:
        options.print_json([problem_printout.as_json(site, found)])
    else:
        print(*problem_printout.lines(site, found, options.language()), sep="\n")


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
        _warn_of_an_unfinished_import(connection, site)
        records = exporting.lines(connection, site, ZoneInfo(timezone), what)
        if style == "jsonl":
            file.writelines(record.encode() + b"\n" for record in records)
        elif style == "csv":
            exporting.write_csv(exporting.table(records, what), file)
        else:
            exporting.write_xlsx(exporting.table(records, what), file, ZoneInfo(timezone))


ReportFile = Annotated[Path, typer.Option("--out", metavar="FILE.html", help="Or FILE.xlsx, for the same tables.")]
Day = Annotated[str | None, typer.Option(metavar="DATE")]
Author = Annotated[str, typer.Option(metavar="NAME", help="For the report's first page.")]


def report(
    site_file: SiteFile,
    out: ReportFile = Path("report.html"),
    db: Db = options.DEFAULT_DB,
    since: Day = None,
    until: Day = None,
    month: Annotated[str | None, typer.Option(metavar="YYYY-MM|last", help="A calendar month.")] = None,
    author: Author = "",
) -> None:
    """Write the committee's report. By default it covers the last 30 days."""
    site, before = options.load_site(site_file), None
    start, end = day_span(since, site.zone)[0] if since else None, day_span(until, site.zone)[1] if until else None
    if month and (since or until):
        raise InputError(
            Text("give --month, or --since and --until", "--month と --since・--until は同時に指定できません")
        )
    if month:
        first = first_of_month(month, datetime.now(site.zone).date())
        edges = ((first - timedelta(1)).replace(day=1), first, (first + timedelta(31)).replace(day=1) - timedelta(1))
        (before, _), (start, _), (_, end) = (day_span(str(each), site.zone) for each in edges)
    options.give_way()
    write_report(db, site, site_file, out, Filter(start, end), author, before, share_out=True)


def write_report(
    db: str,
    site: Site,
    site_file: Path,
    out: Path,
    wanted: Filter,
    author: str,
    before: float | None = None,
    *,
    share_out: bool = False,
) -> None:
    from central.paper.sheets import write_xlsx
    from central.review.report import contents, writing
    from central.store.database import connected
    from central.store.history import site_of
    from central.tuning import tune_memory

    tune_memory()
    with connected(db) as connection, output(out) as file:
        site_of(connection, site.id)
        gathered = contents.gather(connection, site, wanted, time.time(), author, before, share_out=share_out)
        if gathered.import_unfinished:
            options.say(gathered.import_unfinished)
        language = options.language()
        if out.suffix.lower() == ".xlsx":
            write_xlsx(writing.as_sheets(gathered, language), file, language)
        else:
            file.write(writing.as_html(gathered, language, site_file.parent).encode())
    options.say(options.WROTE(p=out))
    if out.suffix.lower() in (".pdf", ".docx", ".doc", ".xls", ".csv"):
        words = Text(
            "warning: it is HTML. Name it .html and print it from a browser, or name it .xlsx",
            "注意: 中身はHTMLです。名前を .html にしてブラウザから印刷するか、.xlsx を指定してください",
        )
        options.say(words)


def _warn_of_an_unfinished_import(connection: "Connection", site: str) -> None:
    from central.store.importing import unfinished

    if warning := unfinished(connection, site):
        options.say(warning)
