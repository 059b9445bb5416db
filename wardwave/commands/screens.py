"""`wardwave tui`, `demo` and `web`."""

import asyncio
import logging
from typing import TYPE_CHECKING, Annotated

import typer

from triage.site import Role, Site, parse_site
from triage.text import Language, Text
from wardwave import claims, options
from wardwave.options import Broker, SiteFile

if TYPE_CHECKING:
    from broker.session import Session

WardId = Annotated[str | None, typer.Option("--ward", metavar="ID", help="By default, every ward.")]
User = Annotated[str | None, typer.Option(metavar="NAME", help="Where the broker has no logins.")]
Listen = Annotated[str, typer.Option(metavar="HOST:PORT", help="Of the browser view.")]
Proxy = Annotated[str | None, typer.Option(metavar="URL", help="Your authenticating proxy's address.")]
RoleName = Annotated[Role | None, typer.Option("--role", help="Where the site file lists no operators.")]


def _show(session: "Session", language: Language, ward: str | None) -> None:
    from tui.app import WardwaveApp
    from wardwave.tables import LocalFiles
    from wardwave.terminal import end_with_terminal

    logging.getLogger().addHandler(logging.NullHandler())  # a log line would land in the middle of the screen
    app = WardwaveApp(session, language, ward)
    app.files = LocalFiles()

    async def run() -> None:
        loop = asyncio.get_running_loop()
        end_with_terminal(lambda: loop.call_soon_threadsafe(app.exit))
        await app.run_async()

    options.run_async(run())
    raise typer.Exit(app.return_code or 0)


def _session(site: Site, broker: str | None, ward: str | None, user: str | None, role: Role | None) -> "Session":
    from broker.session import Session

    if ward is not None:
        options.ward_of(site, ward)
    if broker is None and claims.is_held(site, "simulation"):
        labelled = site.site.model_copy(update={"name": f"模擬 SIMULATED {site.site.name}"})
        site = site.model_copy(update={"site": labelled})
    address = options.broker_address(broker, site)
    return Session(site, address, *options.operator(address, site, user, role))


def tui(
    site_file: SiteFile,
    broker: Broker = None,
    ward: WardId = None,
    user: User = None,
    role: RoleName = None,
) -> None:
    """Open the screens: nurses' station, engineer's bench and committee's review."""
    session = _session(options.load_site(site_file), broker, ward, user, role)
    _show(session, options.language(), ward and options.ward_of(session.site, ward).id)


def demo(seed: int = 1) -> None:
    """Run everything with a simulated hospital. Needs no set-up and leaves nothing behind."""
    from broker.session import Session
    from gateway.simulator.sites import site_toml
    from wardwave.demo import back_end

    logging.getLogger().addHandler(logging.NullHandler())
    site = parse_site(site_toml())
    options.say(Text("Simulating two months of history…", "2か月分の履歴を模擬しています…"))
    with back_end(site, seed) as address:
        _show(Session(site, address, "demo", "engineer"), options.language(), site.wards[0].id)


def web(
    site_file: SiteFile,
    broker: Broker = None,
    ward: WardId = None,
    user: User = None,
    role: RoleName = None,
    listen: Listen = "127.0.0.1:8000",
    behind_proxy: Proxy = None,
) -> None:
    """Serve the same screens to a browser. It has no login, so it stays on loopback unless a proxy provides one."""
    from wardwave.browser.server import serve_browser

    site = _session(options.load_site(site_file), broker, ward, user, role).site
    chosen = {
        "--site": site_file.resolve(),
        "--ward": ward,
        "--lang": options.language(),
        "--user": user,
        "--role": role,
    }
    arguments = [f"{flag}={value}" for flag, value in chosen.items() if value is not None]
    serve_browser(
        arguments,
        [] if ward else [name for name in site.ward if site.beds_of(name)] or site.ward,
        broker,
        *options.host_and_port(listen, "--listen"),
        behind_proxy,
    )
