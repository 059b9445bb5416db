"""`wardwave run`."""

import asyncio
import os
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Annotated

import typer

from broker.link import running, wait
from triage.site import Site
from triage.text import InputError, Text
from wardwave import claims, options
from wardwave.commands.screens import Listen, Proxy, RoleName, User
from wardwave.options import Db, LogFormat, SiteFile
from wardwave.service_log import start_logging
from wardwave.supervisor import Part

UNUSABLE = 2  # the exit status of a part whose arguments or files cannot be used


def run(
    site_file: SiteFile,
    db: Db = options.DEFAULT_DB,
    listen: Listen = "127.0.0.1:8000",
    behind_proxy: Proxy = None,
    user: User = None,
    role: RoleName = None,
    simulate: Annotated[bool, typer.Option("--simulate", help="Simulated alarms in place of the monitors.")] = False,
    log_format: LogFormat = "text",
) -> None:
    """Run central, the gateways and the browser view on this PC, and start again any that dies."""
    from wardwave.browser.server import check_reach

    site = options.load_site(site_file)
    check_reach(options.host_and_port(listen, "--listen")[0], behind_proxy)
    nurse = next((each.id for each in site.operators if each.role == "nurse"), None)
    name, role = options.operator(None, site, user or nurse, role or (None if site.operators else "nurse"))
    if simulate and db == options.DEFAULT_DB:
        db = "sqlite:///simulated.db"  # simulated alarms must not get into the ward's history
    # The URL may hold a password, which a command line would show. Each part finds the embedded broker by itself.
    os.environ["WARDWAVE_DB"] = db
    os.environ.pop("WARDWAVE_BROKER", None)
    ours, logs = f"--site={site_file}", f"--log-format={log_format}"
    web = [
        f"--listen={listen}",
        f"--user={name}",
        f"--role={role}",
        *[f"--behind-proxy={behind_proxy}"] * bool(behind_proxy),
    ]
    feeds = [Part("the simulator", ["simulate", ours, "--live"])] if simulate else _gateways(site, site_file, logs)
    central, others = Part("central", ["serve", ours, logs]), [*feeds, Part("the browser view", ["web", ours, *web])]
    start_logging(site, log_format)
    with claims.claimed(site, "run") as alone:
        if not alone or claims.is_held(site, "broker"):
            refusal = Text(
                "Wardwave is already running for this site on this PC, or {p} cannot be written; nothing was started",
                "この施設の Wardwave はこのPCですでに動作中か、{p} に書き込めません。何も起動していません",
            )
            raise InputError(refusal(p=options.state_file(site, "broker").parent))
        with claims.claimed(site, "simulation") if simulate else nullcontext():
            options.run_until_stopped(lambda stop: _supervise(site, central, others, stop), subprocesses=True)


def _gateways(site: Site, site_file: Path, logs: str) -> Iterator[Part]:
    for each in site.receivers:
        common = [f"--site={site_file}", f"--receiver={each.id}", logs]
        if each.hl7_listen or each.hl7_connect:
            given = {
                "listen": each.hl7_listen,
                "connect": each.hl7_connect,
                "protocol": each.hl7_protocol,
                "bed": each.hl7_bed,
            }
            # One gateway of the site file may speak for several receivers, and a spool has one owner.
            shared = any(len(gateway.receivers) > 1 and each.id in gateway.receivers for gateway in site.gateways)
            given["spool"] = str(options.state_file(site, f"{each.id}.spool")) if shared else None
            flags = [f"--{flag}={value}" for flag, value in given.items() if value]
            yield Part(f"the HL7 gateway of {each.id}", ["gateway", "hl7", *common, *flags])
        elif not each.sweeps:
            words = Text(
                "{r} has no hl7_listen or hl7_connect in the site file, so no gateway is started for it",
                "{r} は設定ファイルに hl7_listen も hl7_connect もないため、ゲートウェイを起動しません",
            )
            options.say(words(r=each.id))
        if each.sweeps:
            sweeps = str((site_file.parent / each.sweeps).absolute())
            yield Part(f"the sweep gateway of {each.id}", ["gateway", "sweep", sweeps, *common])


async def _supervise(site: Site, central: Part, others: list[Part], stop: asyncio.Event) -> None:
    note, address = options.state_file(site, "broker"), None
    written_at = note.stat().st_mtime_ns if note.exists() else 0

    def broker() -> str | None:
        with suppress(OSError):
            return note.read_text("utf-8") if note.stat().st_mtime_ns != written_at else None
        return None

    async def run_central() -> None:
        await central.keep_running(lambda status: status == UNUSABLE and address is None)
        raise InputError(Text("central cannot start, for the reason above", "上記の理由でサーバを起動できません"))

    async with running(run_central()):
        while not stop.is_set():
            if address := broker() or address:
                # If central comes back on another port, the others must look for it anew.
                async with running(*(part.keep_running() for part in others)):
                    while not await wait(stop, 0.5) and broker() in (None, "", address):
                        pass
            await wait(stop, 0.1)
