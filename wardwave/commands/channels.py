"""`wardwave channels …`."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Literal

import typer

from triage.commands import Decide, Propose
from triage.radio import rules
from triage.radio.channels import ChannelClass
from triage.radio.register import Change, Register, describe
from triage.radio.zones import facts, look_up
from triage.text import InputError, Language, printable
from wardwave import options
from wardwave.commands.convert import Columns
from wardwave.commands.register import Store, StoreDb, User
from wardwave.options import Broker, InputFile, Json, Lang, SiteFile


def _print(breaches: list[rules.Breach], language: Language) -> None:
    for breach in breaches:
        print(printable(f"{breach.severity:7} {breach.rule:16} {breach.message.to(language)}"))


def check(
    file: InputFile,
    site_file: Annotated[Path | None, typer.Option("--site", metavar="FILE", help="Adds the rules for floors.")] = None,
    as_json: Json = False,
    columns: Columns = None,
    lang: Lang = None,
) -> None:
    """Check a channel table: a plain list or the by-zone layout, CSV or XLSX."""
    from gateway.files.registers import read_channels

    entries, problems = read_channels(file, columns or ())
    breaches, language = (
        rules.check(entries, None, options.load_site(site_file) if site_file else None),
        options.language(lang),
    )
    options.report_problems(file, problems)
    if as_json:
        transmitters = [
            {"channel": e.channel, "class": e.channel_class, "zone": e.zone, "place": e.place} for e in entries
        ]
        findings = [vars(breach) | {"message": breach.message.to(language)} for breach in breaches]
        unread = [{"rule": "invalid_channel", "severity": "error", "channels": [], "message": p} for p in problems]
        options.print_json([{"transmitters": transmitters, "findings": unread + findings}])
    else:
        _print(breaches, language)
        print(f"transmitters: {len(entries)}; findings: {len(breaches)}")
    raise typer.Exit(bool(problems) or any(breach.severity == "error" for breach in breaches))


def _say_waiting(register: Register, language: Language) -> None:
    for proposal in register.proposals:
        print(printable(f"waiting  {proposal.id}: {describe(proposal.change).to(language)} ({proposal.by})"))
    if register.proposals:
        options.say("a second person confirms with `wardwave channels confirm NUMBER`, or on the Channels tab")


def import_table(
    file: InputFile,
    site_file: SiteFile,
    db: StoreDb = None,
    broker: Broker = None,
    user: User = None,
    columns: Columns = None,
    lang: Lang = None,
) -> None:
    """Make a table the register. Where there is one already, a second person must confirm."""
    from gateway.files.registers import read_channels

    entries, problems = read_channels(file, columns or ())
    options.report_problems(file, problems)
    if problems or not entries:
        raise InputError(f"{file}: nothing was imported, since a table replaces the whole register")
    store = Store(site_file, db, broker, user)
    register = store.change(Propose(change=Change("table", entries=entries)))
    _print(breaches := rules.check(entries, register, store.site), options.language(lang))
    print(f"transmitters in the register: {len(register.transmitters)}")
    _say_waiting(register, options.language(lang))
    if any(breach.severity == "error" for breach in breaches):
        options.say("the table is taken with its errors, as a record of what is in use; correct them in the register")
        raise typer.Exit(1)


def confirm(number: str, site_file: SiteFile, db: StoreDb = None, broker: Broker = None, user: User = None) -> None:
    """As the second person, confirm a change that is waiting."""
    register = Store(site_file, db, broker, user).change(Decide(do="confirm_change", proposal=number))
    print(f"confirmed; transmitters in the register: {len(register.transmitters)}")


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
    lang: Lang = None,
) -> None:
    """Suggest a ward's next channels."""
    store = Store(site_file, db, broker, user)
    chosen = rules.suggest(store.read(), store.site, options.ward_of(store.site, ward), channel_class, count)
    for entry in chosen:
        print(facts(entry.channel, channel_class).to(options.language(lang)))
    if len(chosen) < count:
        options.say(f"only {len(chosen)} channels are free of findings")


def lookup(what: Annotated[str, typer.Argument(metavar="CHANNEL_OR_MHZ")], lang: Lang = None) -> None:
    """A channel's frequency, or a frequency's channel."""
    print(*(line.to(options.language(lang)) for line in look_up(what)), sep="\n")


COMMANDS: dict[str, Callable[..., None]] = {
    "check": check, "import": import_table, "confirm": confirm, "export": export, "suggest": suggest, "lookup": lookup,
}  # fmt: skip
