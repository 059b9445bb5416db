"""`wardwave serve`."""

import asyncio
import logging
from contextlib import AsyncExitStack, suppress
from typing import Annotated

import typer

from broker.address import Address
from triage.site import Site
from wardwave import claims, options
from wardwave.options import Broker, Db, LogFormat, SiteFile
from wardwave.service_log import start_logging

log = logging.getLogger("wardwave.central")


def serve(
    site_file: SiteFile,
    db: Db = options.DEFAULT_DB,
    broker: Broker = None,
    metrics: Annotated[str | None, typer.Option(metavar="HOST:PORT", help="Serve /metrics and /health.")] = None,
    log_format: LogFormat = "text",
) -> None:
    """Run the central service. Without --broker it starts one on loopback."""
    from central.service.pager import check_addresses
    from central.service.serve import Service, tune_interpreter
    from central.store.database import open_database

    site = options.load_site(site_file)
    check_addresses(site.paging)
    address = Address.parse(broker) if broker else None
    listen = options.host_and_port(metrics, "--metrics") if metrics else None
    start_logging(site, log_format)
    database = open_database(db, create=True)

    async def run(stop: asyncio.Event) -> None:
        async with AsyncExitStack() as stack:
            service = Service(site, database, address or await _start_embedded(stack, site))
            service.stop = stop
            if listen:
                from central.service.metrics import metrics_server

                await stack.enter_async_context(metrics_server(*listen, lambda: service.central))
            await service.run()

    tune_interpreter()
    options.run_until_stopped(run)


async def _start_embedded(stack: AsyncExitStack, site: Site) -> Address:
    from broker.embedded import PORTS, embedded_broker

    address = await stack.enter_async_context(embedded_broker())
    taken = "" if address.port == PORTS[0] else f" (port {PORTS[0]} is taken)"
    log.info("embedded broker at %s%s", address, taken)
    # Gateways and screens that are given no broker go by this note, so a second central must not lure them away.
    if stack.enter_context(claims.claimed(site, "broker")):
        with suppress(OSError):
            options.state_file(site, "broker").write_text(str(address), encoding="utf-8")
    else:
        log.warning("gateways and screens will find this central only with --broker %s", address)
    return address
