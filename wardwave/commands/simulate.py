"""`wardwave simulate`."""

import asyncio
import json
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.spool import Raw
from triage.site import parse_site
from triage.text import InputError, Text
from triage.times import iso
from wardwave import options
from wardwave.commands.gateways import GatewayName, SpoolFile, gateway_for, run_gateway
from wardwave.options import Broker
from wardwave.service_log import start_logging

if TYPE_CHECKING:
    from gateway.publisher import Publisher
    from gateway.simulator.hospital import Hospital

FILE_START = 1_775_001_600  # 2026-04-01 09:00 in Japan, so that one seed always gives one file


def simulate(
    faults: Annotated[list[str] | None, typer.Option("--fault", metavar="NAME", help="A cause or field case.")] = None,
    site_file: Annotated[Path | None, typer.Option("--site", metavar="FILE", help="By default, the demo's.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write site, events and truth here.")] = None,
    live: Annotated[bool, typer.Option("--live", help="Publish to the broker. --broker implies it.")] = False,
    broker: Broker = None,
    seed: int = 1,
    minutes: Annotated[int, typer.Option(min=5, max=10_080)] = 15,
    levels_s: Annotated[int, typer.Option(min=0, help="Seconds between levels; 0 for none.")] = 2,
    speed: Annotated[float, typer.Option(min=0.01, help="Simulated seconds a second, when publishing.")] = 1,
    name: GatewayName = None,
    spool: SpoolFile = None,
) -> None:
    """Stage faults in a simulated hospital, to files or live. Live with no --fault, it tells the demo's story."""
    from gateway.files.decoding import read_text
    from gateway.simulator import monitor, stories
    from gateway.simulator.sites import site_toml

    if out is None and broker is None and not live:
        raise InputError(
            Text(
                "give --out DIR, or --live to publish simulated alarms",
                "--out フォルダ、または模擬アラームを送信する --live を指定してください",
            )
        )
    site = options.load_site(site_file) if site_file else parse_site(site_toml())
    hospital = stories.scenario(site, faults or [], seed, 60 * minutes)
    if out is not None:
        _write(hospital, read_text(site_file) if site_file else site_toml(), out, levels_s)
        return
    if not faults and speed != 1:
        raise InputError(
            Text(
                "--speed needs a --fault: the endless story runs in real time",
                "--speed には --fault が必要です(連続シナリオは実時間で動きます)",
            )
        )
    start_logging(site, "text")

    async def feed(publisher: "Publisher", _: asyncio.Event) -> None:
        # A fast run starts in the past and ends in the present, so that its spells keep their lengths.
        start = round(time.time() - 60 * minutes * max(0, 1 - 1 / speed))
        steps: Iterator[list[Raw]] = monitor.run(hospital, start, levels_s, f"sim{time.time():.0f}")
        await stories.play(steps if faults else stories.story(site, seed, start), publisher, speed)

    # Not the spool of the gateway that it stands in for, or leftovers would later be sent as real.
    spool = spool or options.state_file(site, "simulator.spool")
    run_gateway(site, broker, name, gateway_for(site, site.receivers[0].id, "simulator"), spool, feed)


def _write(hospital: "Hospital", toml: str, folder: Path, levels_s: int) -> None:
    from gateway.simulator import monitor

    files = [folder / name for name in ("site.toml", "events.jsonl", "truth.json")]
    if files[0].exists() and files[0].read_bytes() != toml.encode():
        raise InputError(
            Text(
                "{files} is another site file; choose another folder",
                "{files} は別の設定ファイルです。他のフォルダを指定してください",
            )(files=files[0])
        )
    folder.mkdir(parents=True, exist_ok=True)
    files[0].write_bytes(toml.encode())
    with files[1].open("w", encoding="utf-8") as log:
        for step in monitor.run(hospital, FILE_START, levels_s, "sim"):
            log.writelines(json.dumps(event, ensure_ascii=False) + "\n" for event in step)
    truth = [
        {
            "cause": fault.cause,
            "ward": fault.ward,
            "channels": sorted(patient.channel for patient in fault.patients),
            "start": iso(FILE_START + fault.start_s, hospital.site.zone),
            "end": iso(FILE_START + fault.end_s, hospital.site.zone),
        }
        for fault in hospital.faults
    ]
    files[2].write_text(json.dumps({"faults": truth}, indent=1), encoding="utf-8")
    options.say(Text("wrote {files}", "{files} に保存しました")(files=", ".join(map(str, files))))
