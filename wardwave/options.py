"""Options and small chores that several commands share."""

import argparse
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
from typing import Annotated, Any, BinaryIO, Literal, TypeVar, get_args

import typer
from platformdirs import user_state_path

from broker.address import Address, account
from broker.topics import level
from gateway.files.decoding import MIB, read_text
from triage.site import Role, Site, Ward, parse_site
from triage.spelling import plain
from triage.text import InputError, Language, Text, failure_of, located, printable

DEFAULT_DB = "sqlite:///wardwave.db"
SHOWN_PROBLEMS = 50

WROTE = Text("wrote {p}", "{p} に保存しました")

T = TypeVar("T")
_chosen_language: list[Language] = []

SiteFile = Annotated[Path, typer.Option("--site", metavar="FILE", help="The site file.")]
Db = Annotated[str, typer.Option("--db", metavar="URL", envvar="WARDWAVE_DB", help="sqlite:///FILE or postgresql://…")]
Broker = Annotated[
    str | None, typer.Option("--broker", metavar="URL", envvar="WARDWAVE_BROKER", help="mqtt[s]://[user@]host:port")
]
ReceiverId = Annotated[str, typer.Option("--receiver", metavar="ID", help="The receiver in the site file.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
InputFile = Annotated[Path, typer.Argument(metavar="FILE", help="A file, or - for standard input.")]
LogFormat = Annotated[Literal["text", "json"], typer.Option("--log-format", help="Logs go to standard error.")]


def load_site(path: Path) -> Site:
    text = read_text(path, 4 * MIB)
    try:
        return parse_site(text.replace("\r\n", "\n").replace("\r", "\n"))
    except InputError as error:
        raise InputError(located(path, error)) from None


def choose_language(arguments: list[str]) -> list[str]:
    """Takes `--lang` out, wherever it stands, so that it holds for every command and for errors in the others."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False, exit_on_error=False)
    parser.add_argument("--lang", choices=get_args(Language))
    try:
        chosen, others = parser.parse_known_args(arguments)
    except argparse.ArgumentError:
        raise InputError(Text("--lang: write en or ja", "--lang: en か ja を指定してください")) from None
    _chosen_language[:] = [chosen.lang] if chosen.lang else []
    return others


def language() -> Language:
    names = (os.environ.get(name) for name in ("LC_ALL", "LC_MESSAGES", "LANG"))
    local = (next(filter(None, names), locale.getlocale()[0]) or "").lower()
    return next(iter(_chosen_language), "ja" if local.startswith("ja") else "en")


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
        raise InputError(
            Text(
                "log in, or give --user, as one of the site's operators: {roles}",
                "ログインするか、--user で操作者を指定してください: {roles}",
            )(roles=", ".join(roles))
        )
    if roles and role not in (None, roles[name]):
        raise InputError(
            Text("--role: the site file makes {name} {name2}", "--role: 設定ファイルでは {name} は {name2} です")(
                name=name, name2=roles[name]
            )
        )
    return name, roles.get(name) or role or "engineer"


def host_and_port(text: str, option: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    if not (port.isascii() and port.isdigit() and len(port) < 6 and 0 < int(port) < 65_536):
        raise InputError(
            Text(
                "{option}: write it as HOST:PORT, not {text!r}",
                "{option}:「{text}」ではなく ホスト:ポート の形式で指定してください",
            )(option=option, text=text)
        )
    return host.strip("[]") or "127.0.0.1", int(port)


@contextmanager
def output(path: Path | None, *, binary: bool = False) -> Iterator[BinaryIO]:
    """Standard output, or a file that appears only once it is whole."""
    if path is None:
        if binary and sys.stdout.isatty():
            raise InputError(
                Text("--format xlsx needs --out FILE.xlsx", "--format xlsx には --out ファイル名.xlsx が必要です")
            )
        yield sys.stdout.buffer
        return
    partial = path.with_name(path.name + ".partial")
    try:
        with partial.open("wb") as file:
            yield file
        partial.replace(path)
    except OSError as error:
        raise InputError(
            Text("cannot write {path}: {why}", "{path} に書き込めません: {why}")(path=path, why=failure_of(error))
        ) from None
    finally:
        partial.unlink(missing_ok=True)


def ward_of(site: Site, name: str) -> Ward:
    if (ward := site.ward.get(name) or site.ward_named(name)) is None:
        raise InputError(
            Text(
                "--ward: {name!r} is not in the site file, which has: {ward}",
                "--ward:「{name}」は設定ファイルにありません。候補: {ward}",
            )(name=name, ward=", ".join(site.ward))
        )
    return ward


def give_way() -> None:
    """For long work that may share a PC with central, whose alarms come first."""
    if hasattr(os, "nice"):
        os.nice(10)


def words(message: Text) -> str:
    return printable(message.to(language()))


def say(message: Text) -> None:
    """Progress, warnings and errors."""
    print(words(message), file=sys.stderr)


def show(*lines: Text) -> None:
    """Results."""
    sys.stdout.writelines(f"{words(line)}\n" for line in lines)


def ask(question: Text) -> str | None:
    """None once the input has ended."""
    print(words(question), end="", file=sys.stderr, flush=True)
    line = sys.stdin.readline()
    return printable(plain(line)) if line else None


def is_yes(answer: str | None) -> bool:
    return (answer or "").lower() in ("y", "yes", "はい")


def finding(severity: str, rule: str, message: Text) -> Text:
    weight = {"error": "エラー", "warning": "注意　"}[severity]
    return Text(f"{severity:7} {rule:16} ", f"{weight} {rule:16} ") + message


def report_problems(path: Path, problems: list[Text], unlisted: int = 0) -> None:
    for problem in problems[:SHOWN_PROBLEMS]:
        say(located(path, problem))
    if len(problems) > SHOWN_PROBLEMS:
        more = Text("and {n} more that could not be used", "ほか{n}件を使用できませんでした")
        say(located(path, more(n=len(problems) - SHOWN_PROBLEMS + unlisted)))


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


def run_until_stopped(job: Callable[[asyncio.Event], Awaitable[None]], *, subprocesses: bool = False) -> None:
    """Runs a service, whose event is set by Ctrl-C or SIGTERM."""

    async def main() -> None:
        stop, loop = asyncio.Event(), asyncio.get_running_loop()
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))
        await job(stop)

    # On Windows only the default loop can run processes, and only the other can run the MQTT client.
    (asyncio.run if subprocesses else run_async)(main())


def run_async(job: Coroutine[Any, Any, T]) -> T:
    # Windows's default loop cannot watch the MQTT client's socket.
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        return runner.run(job)
