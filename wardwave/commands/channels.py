"""`wardwave channels …`."""

from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Literal

import typer

from triage.commands import BarChannels, Decide, Propose
from triage.radio import foreign, rules
from triage.radio.channels import ChannelClass, channels_in
from triage.radio.register import BARS, Bar, Barred, Change, Register, describe
from triage.radio.zones import facts, look_up
from triage.text import InputError, Text, located
from wardwave import options
from wardwave.commands.convert import Columns, OffsetDb, Unit
from wardwave.commands.register import Store, StoreDb, User
from wardwave.options import Broker, InputFile, Json, SiteFile

_IN_REGISTER = Text("transmitters in the register: {n}", "チャネル管理表の送信機: {n}台")
_BARRED = Text("channels barred in the register: {n}", "使用禁止のチャネル: {n}個")
PaperFile = Annotated[Path, typer.Option("--out", metavar="FILE", help="FILE.xlsx, or FILE.html to print.")]


def _print(breaches: list[rules.Breach]) -> None:
    options.show(*(options.finding(breach.severity, breach.rule, breach.message) for breach in breaches))


def check(
    file: InputFile,
    site_file: Annotated[Path | None, typer.Option("--site", metavar="FILE", help="Adds the rules for wards.")] = None,
    as_json: Json = False,
    columns: Columns = None,
) -> None:
    """Check a channel table: a plain list, the guide's layout by zone, or JEITA's checklist; CSV or XLSX."""
    from gateway.files.registers.channels import read_channels

    table = read_channels(file, columns or ())
    bars = Register(barred=[Barred(channel, reason, 0, "") for channel, reason in table.barred.items()])
    breaches = rules.check(table.entries, bars, options.load_site(site_file) if site_file else None)
    options.report_problems(file, table.problems)
    if as_json:
        transmitters = [
            {"channel": e.channel, "class": e.channel_class, "zone": e.zone, "place": e.place} for e in table.entries
        ]
        unread = [rules.Breach("invalid_channel", "error", (), problem) for problem in table.problems]
        findings = [vars(breach) | {"message": options.words(breach.message)} for breach in unread + breaches]
        barred = [{"channel": channel, "reason": reason} for channel, reason in table.barred.items()]
        options.print_json([{"transmitters": transmitters, "findings": findings, "barred": barred}])
    else:
        _print(breaches)
        bar = Text("{c} is barred for {why}", "{c} は使用禁止({why})")
        options.show(*(bar(c=channel, why=BARS[reason]) for channel, reason in table.barred.items()))
        totals = Text("transmitters: {n}; findings: {f}", "送信機 {n}台、指摘 {f}件")
        options.show(totals(n=len(table.entries), f=len(breaches) + len(table.problems)))
    raise typer.Exit(bool(table.problems) or any(breach.severity == "error" for breach in breaches))


def _say_waiting(register: Register) -> None:
    waiting = Text("waiting  {n}: {c} ({by})", "承認待ち {n}: {c}({by})")
    options.show(*(waiting(n=each.id, c=describe(each.change), by=each.by) for each in register.proposals))
    if register.proposals:
        options.say(
            Text(
                "a second person confirms with `wardwave channels confirm NUMBER`, or on the Channels tab",
                "別の人が `wardwave channels confirm 番号` またはチャネル画面で承認してください",
            )
        )


def import_table(
    file: InputFile,
    site_file: SiteFile,
    db: StoreDb = None,
    broker: Broker = None,
    user: User = None,
    columns: Columns = None,
) -> None:
    """Make a table the register. Where there is one already, a second person must confirm. Bars hold at once."""
    from gateway.files.registers.channels import read_channels

    table = read_channels(file, columns or ())
    options.report_problems(file, table.problems)
    if table.problems or not (table.entries or table.barred):
        whole = Text(
            "nothing was imported, since a table replaces the whole register",
            "チャネル管理表全体を置き換えるため、何も取り込みませんでした",
        )
        raise InputError(located(file, whole))
    store = Store(site_file, db, broker, user)
    if table.barred:
        register = store.change(BarChannels(also=table.barred))
        options.show(_BARRED(n=len(register.barred)))
    if table.entries:
        register = store.change(Propose(change=Change("table", entries=table.entries)))
    _print(breaches := rules.check(table.entries or register.transmitters, register, store.site))
    options.show(_IN_REGISTER(n=len(register.transmitters)))
    _say_waiting(register)
    if any(breach.severity == "error" for breach in breaches):
        options.say(
            Text(
                "the table is taken with its errors, as a record of what is in use; correct them in the register",
                "使用実態の記録として、エラーのある表をそのまま取り込みました。チャネル管理表で修正してください",
            )
        )
        raise typer.Exit(1)


def confirm(number: str, site_file: SiteFile, db: StoreDb = None, broker: Broker = None, user: User = None) -> None:
    """As the second person, confirm a change that is waiting."""
    register = Store(site_file, db, broker, user).change(Decide(do="confirm_change", proposal=number))
    options.show(Text("confirmed; ", "承認しました。") + _IN_REGISTER(n=len(register.transmitters)))


def export(
    site_file: SiteFile,
    db: StoreDb = None,
    broker: Broker = None,
    user: User = None,
    style: Annotated[Literal["csv", "xlsx"], typer.Option("--format")] = "csv",
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="By default, standard output.")] = None,
) -> None:
    """Write the register as a table that imports again."""
    from wardwave.tables import write_channels

    store = Store(site_file, db, broker, user)
    write_channels(store.site, store.read().transmitters, out, style)


def suggest(
    site_file: SiteFile,
    ward: Annotated[str, typer.Option(metavar="ID")],
    count: Annotated[int, typer.Option(min=1, max=480)] = 5,
    channel_class: Annotated[ChannelClass, typer.Option("--class")] = "A",
    db: StoreDb = None,
    broker: Broker = None,
    user: User = None,
) -> None:
    """Suggest a ward's next channels."""
    store = Store(site_file, db, broker, user)
    chosen = rules.suggest(store.read(), store.site, options.ward_of(store.site, ward), channel_class, count)
    for entry in chosen:
        options.show(facts(entry.channel, channel_class))
    if len(chosen) < count:
        options.say(
            Text("only {count} channels are free of findings", "指摘のないチャネルは{count}個だけです")(
                count=len(chosen)
            )
        )


def lookup(what: Annotated[str, typer.Argument(metavar="CHANNEL_OR_MHZ")]) -> None:
    """A channel's frequency, or a frequency's channel."""
    options.show(*look_up(what))


def scan(
    file: InputFile,
    site_file: SiteFile,
    ours_off: Annotated[bool, typer.Option("--transmitters-off", help="So every carrier is foreign.")] = False,
    then_bar: Annotated[bool, typer.Option("--bar", help="Bar what is found, in the register.")] = False,
    as_json: Json = False,
    unit: Unit = None,
    offset_db: OffsetDb = 0,
    db: StoreDb = None,
    broker: Broker = None,
    user: User = None,
) -> None:
    """List the foreign carriers and raised floors in a sweep."""
    from gateway.sweeps.scanning import scan_file

    store = Store(site_file, db, broker, user)
    register = store.read() if then_bar else store.read_if_given()
    found, problems = scan_file(file, register, ours_off=ours_off, unit=unit, offset_db=offset_db)
    options.report_problems(file, problems)
    if as_json:
        options.print_json([asdict(found)])
    else:
        options.show(*foreign.told(found))
    if then_bar and found.bars:
        options.say(_BARRED(n=len(store.change(BarChannels(also=found.bars)).barred)))
    elif found.bars:
        options.say(
            Text("--bar keeps these out of `channels suggest`", "--bar を付けると使用禁止にし、空き候補から除きます")
        )


def bar(
    channels: Annotated[list[str], typer.Argument(metavar="CHANNEL...", help="Such as 3002 or 6001-6080.")],
    site_file: SiteFile,
    reason: Bar = "other",
    lift: Annotated[bool, typer.Option("--lift", help="Allow them again.")] = False,
    db: StoreDb = None,
    broker: Broker = None,
    user: User = None,
) -> None:
    """Bar channels, or lift their bars."""
    order = BarChannels(channels=channels_in(" ".join(channels)), reason=None if lift else reason)
    options.show(_BARRED(n=len(Store(site_file, db, broker, user).change(order).barred)))


def checklist(
    site_file: SiteFile, out: PaperFile, db: StoreDb = None, broker: Broker = None, user: User = None
) -> None:
    """Write the register as JEITA's checklist of all channels."""
    from wardwave.tables import LocalFiles

    store = Store(site_file, db, broker, user)
    LocalFiles.write_checklist(store.site, store.read(), out, options.language())
    options.say(options.WROTE(p=out))


def labels(
    site_file: SiteFile,
    out: Annotated[Path, typer.Option(metavar="FILE.html")],
    ward: Annotated[str | None, typer.Option(metavar="ID", help="By default, every ward.")] = None,
    db: StoreDb = None,
    broker: Broker = None,
    user: User = None,
) -> None:
    """Write labels for the transmitters, in their zones' colours, to print."""
    from wardwave.tables import LocalFiles

    store = Store(site_file, db, broker, user)
    LocalFiles.write_labels(
        store.site, store.read(), ward and options.ward_of(store.site, ward).id, out, options.language()
    )
    options.say(options.WROTE(p=out))


COMMANDS: dict[str, Callable[..., None]] = {
    "check": check, "import": import_table, "confirm": confirm, "export": export, "suggest": suggest, "lookup": lookup,
    "scan": scan, "bar": bar, "checklist": checklist, "labels": labels,
}  # fmt: skip
