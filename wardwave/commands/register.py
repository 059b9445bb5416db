"""Reaching the stored register: through a running central, or in the database of one that is stopped."""

import getpass
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from triage.commands import RegisterAction
from triage.radio.register import Register
from triage.text import InputError, Text
from wardwave import options

StoreDb = Annotated[str | None, typer.Option("--db", metavar="URL", help="While central is stopped; else --broker.")]
User = Annotated[str | None, typer.Option(metavar="NAME", help="Where there is no login; by default, the PC's user.")]


@dataclass
class Store:
    site_file: Path
    db: str | None
    broker: str | None
    user: str | None = None

    def __post_init__(self) -> None:
        self.site = options.load_site(self.site_file)

    def read(self) -> Register:
        if self.db is None:
            return self._online(None)
        from central.store import register_tables
        from central.store.database import connected

        with connected(self.db) as connection:
            return register_tables.load(connection, self.site)

    def read_if_given(self) -> Register:
        """For commands that can do with the site file alone."""
        return self.read() if self.db or self.broker else Register.of(self.site)

    def change(self, action: RegisterAction) -> Register:
        if self.db is None:
            return self._online(action)
        from central.service import offline

        by, role = options.operator(None, self.site, self.user or getpass.getuser(), None)
        return offline.apply(self.db, self.site, by, role, action)

    def _online(self, action: RegisterAction | None) -> Register:
        from broker.link import running, wait
        from broker.session import Session

        address = options.broker_address(self.broker, self.site)
        session = Session(
            self.site, address, *options.operator(address, self.site, self.user or getpass.getuser(), None)
        )

        async def ask() -> Register:
            async with running(session.link.run()):
                if not await wait(session.link.connected, 3):
                    raise InputError(
                        Text(
                            "no broker at {address}; give --broker, or --db if central is stopped",
                            "{address} に接続できません。--broker を指定するか、"
                            "サーバ停止中なら --db を指定してください",
                        )(address=address)
                    )
                if action:
                    await session.command(action)
                return await session.query(Register, "register")

        return options.run_async(ask())
