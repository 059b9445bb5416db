"""The `wardwave` command."""

import os
import sys
from typing import Annotated

import typer
from pydantic import ValidationError

from triage.text import InputError, failure_of, located, reason_of
from wardwave import options, usage
from wardwave.commands import (
    channels,
    checklist,
    convert,
    equipment,
    gateways,
    history,
    import_log,
    init,
    operate,
    run,
    screens,
    serve,
    simulate,
    surveys,
)


def _group(purpose: str) -> typer.Typer:
    return typer.Typer(
        help=purpose,
        epilog="Every command takes --lang en or --lang ja. By default it follows the locale.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )


app = _group("Says why a medical telemetry waveform dropped out.")


@app.callback(invoke_without_command=True)
def _version(version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False) -> None:
    if version:
        from importlib.metadata import version as version_of

        print(version_of("wardwave"))
        raise typer.Exit


for command in (
    screens.demo, init.init, run.run, serve.serve, screens.tui, screens.web, simulate.simulate, history.replay,
    history.export, history.problems, history.report, import_log.import_log, operate.doctor, operate.backup,
    operate.restore, operate.broker_config, convert.schema,
):  # fmt: skip
    app.command()(command)
for name, (purpose, commands) in {
    "convert": ("Turn a monitor's or analyser's file into events.", convert.COMMANDS),
    "gateway": ("Feed central from a live source.", gateways.COMMANDS),
    "channels": ("Check and keep the channel register.", channels.COMMANDS),
    "survey": ("Grade, store and print surveys.", surveys.SURVEY),
    "devices": ("Check and store other radio devices.", equipment.DEVICES),
    "plant": ("Check and record antennas, boosters, splitters and combiners.", equipment.PLANT),
    "checklist": ("The committee's checklist.", checklist.COMMANDS),
}.items():
    app.add_typer(group := _group(purpose), name=name)
    for verb, function in commands.items():
        group.command(verb)(function)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8" if stream.encoding == "ascii" else None, errors="backslashreplace")
    try:
        status = app(options.choose_language(sys.argv[1:]), prog_name="wardwave", standalone_mode=False)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # `| head` has seen enough
    except typer.Abort:
        sys.exit(130)
    except typer.TyperException as error:
        usage.complain(error)
        sys.exit(2)
    except (InputError, ValidationError) as error:
        options.say(located("wardwave", reason_of(error)))
        sys.exit(2)
    except OSError as error:
        options.say(located(error.filename or "wardwave", failure_of(error)))
        sys.exit(2)
    else:
        sys.exit(int(status or 0))
