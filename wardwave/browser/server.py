"""The screens in a browser, through textual-serve."""

import os
import shlex
import subprocess
import sys
from collections.abc import Collection
from copy import copy
from ipaddress import ip_address
from pathlib import Path
from urllib.parse import quote, urlsplit

import aiohttp_jinja2
from aiohttp import web
from aiohttp.typedefs import Handler
from textual_serve.server import Server

from triage.text import InputError, Text, verbatim
from wardwave.options import language, say

_HERE = Path(__file__).parent


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _command(arguments: list[str]) -> str:
    words = [sys.executable, "-P", "-m", "wardwave", "tui", *arguments]
    return subprocess.list2cmdline(words) if os.name == "nt" else f"exec {shlex.join(words)}"


class _Server(Server):
    """`/` shows what it was started for. Where that is every ward, `/?ward=5N` shows one."""

    def __init__(self, arguments: list[str], wards: Collection[str], host: str, port: int, public_url: str) -> None:
        super().__init__(_command(arguments), host, port, "Wardwave", public_url, templates_path=_HERE)
        self._arguments, self._wards = arguments, list(wards)

    async def _make_app(self) -> web.Application:
        app = await super()._make_app()
        app.add_routes([web.get(r"/ws/{ward:\d+}", self._ward_socket), web.get("/station.js", _script)])
        app.middlewares.append(self._guard)
        return app

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        """Any web page may open a socket to loopback, so one that is not ours is turned away."""
        public, origin = urlsplit(self.public_url), request.headers.get("Origin")
        local = _is_loopback(public.hostname or "")
        hosts = {public.netloc, *([f"localhost:{self.port}", f"127.0.0.1:{self.port}"] if local else [])}
        if (origin and urlsplit(origin).netloc not in hosts) or (local and request.host not in hosts):
            raise web.HTTPForbidden(text=f"open {self.public_url}")
        response = await handler(request)
        if not response.prepared:
            policy = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; frame-ancestors 'none'"
            response.headers["Content-Security-Policy"] = policy
        return response

    async def handle_index(self, request: web.Request) -> web.Response:
        ward, size = request.query.get("ward"), request.query.get("fontsize", "")
        if ward is not None and ward not in self._wards:
            unknown = Text(
                "There is no such ward. After ?ward= put one of: {w}",
                "その病棟はありません。?ward= の後は次のいずれかです: {w}",
            )
            raise web.HTTPNotFound(text=unknown(w=", ".join(self._wards) or "-").to(language()))
        context = {
            "socket": "ws" if ward is None else f"ws/{self._wards.index(ward)}",
            "font_size": min(96, max(6, int(size))) if size.isascii() and size.isdigit() and len(size) < 4 else 16,
            "language": language(),
        }
        return aiohttp_jinja2.render_template("station.html", request, context)

    async def _ward_socket(self, request: web.Request) -> web.StreamResponse:
        if (number := int(request.match_info["ward"][:6])) >= len(self._wards):
            raise web.HTTPNotFound
        own = copy(self)
        own.command = _command([*self._arguments, f"--ward={self._wards[number]}"])
        socket: web.StreamResponse = await own.handle_websocket(request)
        return socket

    async def on_startup(self, app: web.Application) -> None:
        say(Text("open {u} in a browser", "ブラウザで {u} を開いてください")(u=self.public_url))
        for ward in self._wards if len(self._wards) > 1 else ():
            say(verbatim(f"  {ward}: {self.public_url}/?ward={quote(ward) if ward.isascii() else ward}"))

    def initialize_logging(self) -> None:
        """Requests are not worth a line each."""


async def _script(_: web.Request) -> web.FileResponse:
    return web.FileResponse(_HERE / "station.js", headers={"Content-Type": "text/javascript; charset=utf-8"})


def check_reach(host: str, proxy: str | None) -> None:
    if not _is_loopback(host) and proxy is None:
        raise InputError(
            Text(
                "--listen: the browser view has no login; beyond loopback it needs --behind-proxy URL",
                "--listen: ブラウザ画面にはログインがありません。他のPCに公開するには --behind-proxy URL が必要です",
            )
        )


def serve_browser(
    arguments: list[str], wards: Collection[str], broker: str | None, host: str, port: int, proxy: str | None
) -> None:
    check_reach(host, proxy)
    if broker:
        os.environ["WARDWAVE_BROKER"] = broker  # it may hold a password, which a command line would show
    address = f"http://{f'[{host}]' if ':' in host else host}:{port}"
    _Server(arguments, wards, host, port, (proxy or address).rstrip("/")).serve()
