"""`wardwave convert …` and `wardwave schema`."""

import json
import time
from collections import Counter
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from gateway.files.decoding import read_bytes
from triage import spelling
from triage.events import EVENT
from triage.site import Site
from triage.text import InputError, Text, joined, located
from wardwave import options
from wardwave.options import InputFile, ReceiverId, SiteFile

if TYPE_CHECKING:
    from gateway.vocabulary import Tally

SWEEP_SPACING = timedelta(seconds=2)  # between sweeps that have no time of their own

DefaultBed = Annotated[str | None, typer.Option("--bed", help="For messages that name no bed.")]
At = Annotated[str | None, typer.Option(metavar="TIME", help="For input with no time. By default, the file's.")]
Analyser = Annotated[str, typer.Option(metavar="NAME", help="Tells this instrument's levels from another's.")]
Unit = Annotated[Literal["dBm", "dBuV", "dBmV"] | None, typer.Option(help="Where the file names none; else dBm.")]
OffsetDb = Annotated[float, typer.Option(min=-200, max=200, help="Calibration, added to every level.")]
Columns = Annotated[list[str] | None, typer.Option("--column", metavar="FIELD=HEADING", help="Or its number.")]
LogBed = Annotated[str | None, typer.Option("--bed", help="For rows that name no bed.")]
ProfileName = Annotated[str | None, typer.Option("--profile", metavar="ID|FILE", help="By default, it is recognised.")]
Order = Annotated[spelling.DateOrder | None, typer.Option("--date-order", help="For dates such as 01/04/2026.")]


def report_tally(path: Path, tally: "Tally") -> None:
    options.report_problems(path, tally.problems)
    if left_out := +tally.left_out:
        options.say(
            Text("left out: ", "対象外: ") + joined((located(*each) for each in left_out.items()), english=", ")
        )
    for text, count in tally.unmapped.most_common():
        options.say(
            Text(
                "no mapping for {text!r} ({count}); kept as `other`",
                "「{text}」({count}件)は未分類のため `other` としました",
            )(text=text, count=count)
        )


def _time_of(file: Path, at: str | None, site: Site) -> datetime:
    if at is not None:
        return spelling.moment(at, site.zone)
    return datetime.fromtimestamp(int(file.stat().st_mtime if file.is_file() else time.time()), site.zone)


def hl7(file: InputFile, site_file: SiteFile, receiver: ReceiverId, bed: DefaultBed = None, at: At = None) -> None:
    """HL7 v2: IHE PCD-04, and Philips or older Mindray alarm lists."""
    from gateway.hl7.convert import convert
    from gateway.hl7.translate import Translator
    from gateway.vocabulary import Vocabulary

    site, data = options.load_site(site_file), read_bytes(file)
    translator = Translator(Vocabulary(site, receiver), bed=bed)
    try:
        events = convert(data, translator, _time_of(file, at, site))
    except InputError as error:
        raise InputError(located(file, error)) from None
    options.print_json(events)
    report_tally(file, translator.tally)
    if not events:
        options.say(Text("{file} holds no technical alarm", "{file} にテクニカルアラームはありません")(file=file))


def alarm_log(
    file: InputFile,
    site_file: SiteFile,
    receiver: ReceiverId,
    columns: Columns = None,
    order: Order = None,
    bed: LogBed = None,
    profile: ProfileName = None,
) -> None:
    """A central monitor's alarm history, as CSV or XLSX."""
    from gateway.logs.rows import Hints, read_log
    from gateway.logs.sorting import sort_rows
    from gateway.logs.spans import to_events
    from wardwave.printouts import log_rows

    site = options.load_site(site_file)
    with options.uncollected():
        log = read_log(file, site.zone, Hints(columns or (), order, bed, profile), site.mapping.logs)
        reading = sort_rows(log, site, receiver)
        options.print_json(event for _, event in to_events(reading.kept, site))
    log_rows.show([log], [reading.account])


def sweep(
    file: InputFile,
    site_file: SiteFile,
    receiver: ReceiverId,
    analyser: Analyser = "sweep",
    unit: Unit = None,
    offset_db: OffsetDb = 0,
    at: At = None,
) -> None:
    """rtl_power, soapy_power, hackrf_sweep, tinySA, Anritsu, RF Explorer, or another analyser's trace."""
    from gateway.files.table import read_sheets
    from gateway.sweeps.levels import Calibration
    from gateway.sweeps.traces import read_sweeps
    from triage.reports.skirts import skirts

    site = options.load_site(site_file)
    calibration, rows = Calibration(site, receiver, analyser, unit, offset_db), max(read_sheets(file), key=len)
    problems: list[Text] = []
    events, refusals, undated = [], [], _time_of(file, at, site)
    try:
        alike = Counter[datetime]()
        for number, each in enumerate(read_sweeps(rows, site.zone, problems), 1):
            if not each.timed:
                alike[began := each.at or undated] += 1
                each.at = began + (alike[began] - 1) * SWEEP_SPACING
            try:
                events.append(calibration.event(each, undated))
            except InputError as error:
                refusals.append((number, error))
        if not events:
            raise refusals[0][1]
    except InputError as error:
        raise InputError(located(file, error)) from None
    options.print_json(events)
    options.report_problems(
        file,
        problems
        + [
            Text("sweep {number}: {error}", "掃引 {number}: {error}")(number=number, error=error)
            for number, error in refusals
        ],
    )
    if not any(event["level_dbuv"] for event in events):
        options.say(
            Text(
                "the bins are wider than 12.5 kHz, so this gives each band's floor but no channel's level",
                "間隔が12.5 kHzより広いため、バンドごとのノイズだけを求め、チャネルのレベルは求めません",
            )
        )
    last = ({int(key): db for key, db in events[-1][name].items()} for name in ("level_dbuv", "noise_dbuv"))
    if len(lifted := set(skirts(*last))) > 4:
        options.say(
            Text(
                "strong carriers lift {count} other channels; with rtl_power, add -w blackman-harris",
                "強い搬送波が他の{count}チャネルを持ち上げています。rtl_power には -w blackman-harris を付けてください",
            )(count=len(lifted))
        )


def schema() -> None:
    """Print the JSON Schema of an event."""
    print(json.dumps(EVENT.json_schema(), indent=1))


COMMANDS: dict[str, Callable[..., None]] = {"hl7": hl7, "alarm-log": alarm_log, "sweep": sweep}
