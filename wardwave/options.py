"""Options and small chores that several commands share."""

import asyncio
import gc
import json
import locale
import os
import signal
import sys
from collections.abc import Awaitable, Callable, Coroutine, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any, BinaryIO, Literal, TypeVar

import typer
from platformdirs import user_state_path

from broker.address import Address, account
from broker.topics import level
from gateway.files.decoding import MIB, read_text
from triage.site import Role, Site, Ward, parse_site
from triage.text import InputError, Language, printable

DEFAULT_DB = "sqlite:///wardwave.db"
SHOWN_PROBLEMS = 50

T = TypeVar("T")

SiteFile = Annotated[Path, typer.Option("--site", metavar="FILE", help="The site file.")]
Db = Annotated[str, typer.Option("--db", metavar="URL", envvar="WARDWAVE_DB", help="sqlite:///FILE or postgresql://…")]
Broker = Annotated[
    str | None, typer.Option("--broker", metavar="URL", envvar="WARDWAVE_BROKER", help="mqtt[s]://[user@]host:port")
]
ReceiverId = Annotated[str, typer.Option("--receiver", metavar="ID", help="The receiver in the site file.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Lang = Annotated[Language | None, typer.Option("--lang", help="By default, the locale's.")]
InputFile = Annotated[Path, typer.Argument(metavar="FILE", help="A file, or - for standard input.")]
LogFormat = Annotated[Literal["text", "json"], typer.Option("--log-format", help="Logs go to standard error.")]


def load_site(path: Path) -> Site:
    text = read_text(path, 4 * MIB)
    try:
        return parse_site(text.replace("\r\n", "\n").replace("\r", "\n"))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def language(chosen: Language | None) -> Language:
    names = (os.environ.get(name) for name in ("LC_ALL", "LC_MESSAGES", "LANG"))
    return chosen or ("ja" if (next(filter(None, names), locale.getlocale()[0]) or "").lower()[:2] == "ja" else "en")


def state_file(site: Site, name: str) -> Path:
    return user_state_path("wardwave") / level(site.id).replace(".", "%2E") / level(name)


def broker_address(url: str | None, site: Site) -> Address:
    """Without `--broker`: where `serve` last started the embedded broker on this PC."""
    with suppress(OSError):
        url = url or state_file(site, "broker").read_text(encoding="utf-8")
    return Address.parse(url or "mqtt://127.0.0.1:1883")


def login_name(address: Address, site: Site) -> str | None:
    return address.username and address.username.removeprefix(account(site.id, ""))


def operator(address: Address | None, site: Site, user: str | None, role: Role | None) -> tuple[str, Role]:
    name = (login_name(address, site) if address else None) or user or "station"
    roles = {listed.id: listed.role for listed in site.operators}
    if roles and name not in roles:
        raise InputError(f"log in, or give --user, as one of the site's operators: {', '.join(roles)}")
    if roles and role not in (None, roles[name]):
        raise InputError(f"--role: the site file makes {name} {roles[name]}")
    return name, roles.get(name) or role or "engineer"


def host_and_port(text: str, option: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    if not (port.isascii() and port.isdigit() and len(port) < 6 and 0 < int(port) < 65_536):
        raise InputError(f"{option}: write it as HOST:PORT, not {text!r}")
    return host.strip("[]") or "127.0.0.1", int(port)


@contextmanager
def output(path: Path | None, *, binary: bool = False) -> Iterator[BinaryIO]:
    """Standard output, or a file that appears only once it is whole."""
    if path is None:
        if binary and sys.stdout.isatty():
            raise InputError("--format xlsx needs --out FILE.xlsx")
        yield sys.stdout.buffer
        return
    partial = path.with_name(path.name + ".partial")
    try:
        with partial.open("wb") as file:
            yield file
        partial.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    finally:
        partial.unlink(missing_ok=True)


def ward_of(site: Site, name: str) -> Ward:
    if name not in site.ward:
        raise InputError(f"--ward: {name!r} is not in the site file, which has: {', '.join(site.ward)}")
    return site.ward[name]


def give_way() -> None:
    """For long work that may share a PC with central, whose alarms come first."""
    if hasattr(os, "nice"):
        os.nice(10)


def say(message: str) -> None:
    print(printable(message), file=sys.stderr)


def report_problems(path: Path, problems: list[str]) -> None:
    for problem in problems[:SHOWN_PROBLEMS]:
        say(f"{path}: {problem}")
    if len(problems) > SHOWN_PROBLEMS:
        say(f"{path}: and {len(problems) - SHOWN_PROBLEMS} more that could not be used")


def print_json(values: Iterable[object]) -> None:
    """One value a line, in UTF-8 whatever the locale."""
    sys.stdout.buffer.writelines(json.dumps(value, ensure_ascii=False).encode() + b"\n" for value in values)


@contextmanager
def uncollected() -> Iterator[None]:
    """For work that keeps nearly all it makes, which the garbage collector would only scan again and again."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def run_until_stopped(job: Callable[[asyncio.Event], Awaitable[None]]) -> None:
    """Runs a service, whose event is set by Ctrl-C or SIGTERM."""

    async def main() -> None:
        stop, loop = asyncio.Event(), asyncio.get_running_loop()
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))
        await job(stop)

    run_async(main())


def run_async(job: Coroutine[Any, Any, T]) -> T:
    # Windows's default loop cannot watch the MQTT client's socket.
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        return runner.run(job)
