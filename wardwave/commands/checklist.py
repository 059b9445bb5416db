"""`wardwave checklist …`."""

import time
from collections.abc import Callable
from typing import Annotated

import typer

from triage.commands import ConfirmDuty
from triage.radio.duties import DUTIES, Duty
from triage.spelling import day
from triage.text import Text, located, verbatim
from wardwave import options
from wardwave.commands.register import Store, StoreDb, User
from wardwave.options import Broker, Db, SiteFile


def show(site_file: SiteFile, db: Db = options.DEFAULT_DB) -> None:
    """Each item, and whether it is met."""
    from central.review.coverage import coverage
    from central.store import register_tables
    from central.store.database import connected

    site = options.load_site(site_file)
    with connected(db) as connection:
        items = coverage(connection, site, register_tables.load(connection, site), time.time()).checklist
    options.show(*(verbatim("[") + item.status + verbatim("] ") + located(item.title, item.detail) for item in items))


def confirm(
    item: Duty,
    text: Annotated[str, typer.Argument(help="The manager's name, where the procedure is kept, what was heard…")],
    site_file: SiteFile,
    ward: Annotated[str | None, typer.Option(metavar="ID", help="For a hearing.")] = None,
    on: Annotated[str | None, typer.Option("--date", metavar="DATE", help="By default, today.")] = None,
    db: StoreDb = None,
    broker: Broker = None,
    user: User = None,
) -> None:
    """Vouch for an item, in your name. It holds for a year."""
    Store(site_file, db, broker, user).change(ConfirmDuty(duty=item, text=text, ward=ward, on=day(on) if on else None))
    options.show(located(Text("recorded", "記録しました"), DUTIES[item][0]))


COMMANDS: dict[str, Callable[..., None]] = {"show": show, "confirm": confirm}
