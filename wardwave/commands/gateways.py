"""`wardwave gateway …`: live sources, all through the one spooling publisher."""

import asyncio
from collections.abc import Callable, Coroutine
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from triage.site import Site
from triage.text import InputError, Text
from wardwave import options
from wardwave.commands.convert import Analyser, DefaultBed, OffsetDb, Unit, report_tally
from wardwave.options import Broker, InputFile, LogFormat, ReceiverId, SiteFile
from wardwave.service_log import start_logging

if TYPE_CHECKING:
    from gateway.publisher import Publisher

GatewayName = Annotated[str | None, typer.Option("--gateway", metavar="ID", help="By default, the login's name.")]
SpoolFile = Annotated[Path | None, typer.Option(metavar="FILE", help="By default, in the user's state folder.")]


def run_gateway(
    site: Site,
    broker: str | None,
    name: str | None,
    default_name: str,
    spool_file: Path | None,
    feed: Callable[["Publisher", asyncio.Event], Coroutine[Any, Any, None]],
) -> None:
    """Runs until `feed` returns or a signal comes. What is not yet receipted stays in the spool."""
    from broker.link import running
    from gateway.publisher import Publisher
    from gateway.spool import Spool

    address = options.broker_address(broker, site)
    gateway = name or options.login_name(address, site) or default_name
    spool_file = spool_file or options.state_file(site, f"{gateway}.spool")

    async def run(stop: asyncio.Event) -> None:
        with closing(Spool(spool_file)) as spool:
            publisher = Publisher(site.id, gateway, address, spool)

            async def feed_then_stop() -> None:
                await feed(publisher, stop)
                stop.set()

            async with running(publisher.run(), feed_then_stop()):
                await stop.wait()
            if spool.size:
                options.say(
                    Text(
                        "{size} events wait in {spool_file} for the next start",
                        "{size}件のイベントが {spool_file} で次回の起動を待っています",
                    )(size=spool.size, spool_file=spool_file)
                )

    options.run_until_stopped(run)


def gateway_for(site: Site, receiver: str, otherwise: str) -> str:
    owners = [gateway.id for gateway in site.gateways if receiver in gateway.receivers]
    return owners[0] if len(owners) == 1 else otherwise


def hl7(
    site_file: SiteFile,
    receiver: ReceiverId,
    listen: Annotated[str | None, typer.Option(metavar="HOST:PORT", help="Where the monitor connects.")] = None,
    connect: Annotated[str | None, typer.Option(metavar="HOST:PORT", help="Or, a monitor that is the server.")] = None,
    protocol: Annotated[
        Literal["auto", "plain", "mindray"], typer.Option(help="With --connect. Older Mindray must be asked.")
    ] = "auto",
    broker: Broker = None,
    bed: DefaultBed = None,
    name: GatewayName = None,
    spool: SpoolFile = None,
    log_format: LogFormat = "text",
) -> None:
    """Take a monitor's HL7 messages over MLLP, as the server or as its client."""
    from broker.link import running
    from gateway.hl7.connector import Connector
    from gateway.hl7.intake import Intake
    from gateway.hl7.listener import Listener
    from gateway.vocabulary import Vocabulary

    if (address := listen or connect) is None or (listen and connect):
        raise InputError(
            Text("give either --listen or --connect", "--listen と --connect のどちらかを指定してください")
        )
    if listen and protocol == "mindray":
        raise InputError(
            Text(
                "--protocol mindray needs --connect: such a monitor is the server",
                "--protocol mindray には --connect が必要です(モニタ側がサーバです)",
            )
        )
    site = options.load_site(site_file)
    vocabulary, where = (
        Vocabulary(site, receiver),
        options.host_and_port(address, "--listen" if listen else "--connect"),
    )
    start_logging(site, log_format)

    async def feed(publisher: "Publisher", stop: asyncio.Event) -> None:
        intake = Intake(vocabulary, publisher, bed)
        link = Listener(intake).listening(*where) if listen else running(Connector(intake, *where, protocol).run())
        async with link, running(intake.keep_time()):
            try:
                await stop.wait()
            finally:
                report_tally(Path(address), intake.translator.tally)

    run_gateway(site, broker, name, gateway_for(site, receiver, receiver), spool, feed)


def sweep(
    file: InputFile,
    site_file: SiteFile,
    receiver: ReceiverId,
    broker: Broker = None,
    analyser: Analyser = "sweep",
    unit: Unit = None,
    offset_db: OffsetDb = 0,
    name: GatewayName = None,
    spool: SpoolFile = None,
    log_format: LogFormat = "text",
) -> None:
    """Follow the output of rtl_power, soapy_power or hackrf_sweep, from a growing file or a pipe."""
    from gateway.sweeps.follow import follow
    from gateway.sweeps.levels import Calibration

    site = options.load_site(site_file)
    calibration = Calibration(site, receiver, analyser, unit, offset_db)
    start_logging(site, log_format)
    default_name = gateway_for(site, receiver, f"{receiver}-{analyser}")
    spool = spool or options.state_file(site, f"{receiver}-{analyser}.spool")
    run_gateway(site, broker, name, default_name, spool, lambda publisher, _: follow(file, calibration, publisher))


def events(
    file: InputFile, site_file: SiteFile, broker: Broker = None, name: GatewayName = None, spool: SpoolFile = None
) -> None:
    """Publish a JSON Lines file of events, and wait until central has receipted them."""
    from gateway.files.jsonl import read_lines
    from triage.events import parse_event

    site, valid = options.load_site(site_file), []

    def keep(raw: Any) -> None:
        parse_event(raw, site)
        valid.append(raw | {"id": str(raw["id"])})

    options.report_problems(file, read_lines(file, keep))
    start_logging(site, "text")

    async def feed(publisher: "Publisher", _: asyncio.Event) -> None:
        publisher.send(valid)
        await publisher.drained.wait()

    spool = spool or options.state_file(site, "file.spool")
    run_gateway(
        site, broker, name, gateway_for(site, str(valid[0]["receiver"]), "file") if valid else "file", spool, feed
    )


COMMANDS: dict[str, Callable[..., None]] = {"hl7": hl7, "sweep": sweep, "events": events}
