"""The screens in a browser, through textual-serve."""

import os
import shlex
import subprocess
import sys
from ipaddress import ip_address
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler
from textual_serve.server import Server

from triage.text import InputError, Text


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class _OwnPagesOnly(Server):
    """Any web page may open a socket to loopback, so one that is not ours is turned away."""

    async def _make_app(self) -> web.Application:
        public = urlsplit(self.public_url)
        local = _is_loopback(public.hostname or "")
        hosts = {public.netloc, *([f"localhost:{self.port}", f"127.0.0.1:{self.port}"] if local else [])}

        @web.middleware
        async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
            origin = request.headers.get("Origin")
            if (origin and urlsplit(origin).netloc not in hosts) or (local and request.host not in hosts):
                raise web.HTTPForbidden(text=f"open {self.public_url}")
            response = await handler(request)
            if not response.prepared:
                # The page's template would fetch a font from the internet, which a ward's PC should not wait for.
                policy = f"style-src 'self' 'unsafe-inline' {self.public_url}; frame-ancestors 'none'"
                response.headers["Content-Security-Policy"] = policy
            return response

        app = await super()._make_app()
        app.middlewares.append(guard)
        return app


def serve_browser(arguments: list[str], broker: str | None, host: str, port: int, proxy: str | None) -> None:
    if not _is_loopback(host) and proxy is None:
        raise InputError(
            Text(
                "--listen: the browser view has no login; beyond loopback it needs --behind-proxy URL",
                "--listen: ブラウザ画面にはログインがありません。他のPCに公開するには --behind-proxy URL が必要です",
            )
        )
    if broker:
        os.environ["WARDWAVE_BROKER"] = broker  # it may hold a password, which a command line would show
    words = [sys.executable, "-P", "-m", "wardwave", "tui", *arguments]
    command = subprocess.list2cmdline(words) if os.name == "nt" else f"exec {shlex.join(words)}"
    address = f"http://{f'[{host}]' if ':' in host else host}:{port}"
    _OwnPagesOnly(command, host, port, "Wardwave", (proxy or address).rstrip("/")).serve()
