"""Changes to the register while central is not running. They pass through the same engine, journal and audit."""

import secrets
from datetime import datetime

from sqlalchemy.exc import SQLAlchemyError

from central.service.clock import SteadyClock
from central.service.serve import take_over
from central.store.database import open_database, reason
from central.store.lease import TakenError
from central.store.writer import Writer
from triage.commands import Command, ProblemAction, RegisterAction
from triage.radio.register import Register
from triage.site import Role, Site
from triage.text import InputError, Text


def apply(url: str, site: Site, by: str, role: Role, action: RegisterAction | ProblemAction) -> Register:
    writer = Writer(open_database(url, create=True), site)
    try:
        ledger = take_over(writer)
        now = ledger.time_from(SteadyClock(ledger.engine.now)())
        ledger.settle(ledger.engine.now)
        at = datetime.fromtimestamp(now, site.zone)
        refusal = ledger.command(
            Command(id=f"{by}/{secrets.token_hex(8)}", at=at, by=by, role=role, action=action), now
        )
        writer.commit(ledger.begin_write())
    except TakenError:
        raise InputError(
            Text(
                "central is running on this database; give --broker instead of --db",
                "このデータベースはサーバが使用中です。--db ではなく --broker を指定してください",
            )
        ) from None
    except SQLAlchemyError as error:
        raise InputError(
            Text("the database failed: {error}", "データベースのエラー: {error}")(error=reason(error))
        ) from None
    finally:
        writer.close()
        writer.database.dispose()
    if refusal:
        raise InputError(refusal)
    return ledger.engine.register
