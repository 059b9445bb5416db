"""Central with its clock read from a file, so that a week can pass in minutes."""

import asyncio
import mmap
import struct
import sys
from pathlib import Path

from broker.address import Address
from central.service import ledger
from central.service.serve import Service, tune_interpreter
from central.store.database import open_database
from wardwave.options import load_site


async def main(site: str, db: str, broker: str, clock_file: str) -> None:
    with Path(clock_file).open("r+b") as file, mmap.mmap(file.fileno(), 8) as clock:
        tune_interpreter()
        ledger.CHECKPOINT_S = 1_800  # a week of checkpoints a minute apart would take most of the run
        database = open_database(db, create=True)
        await Service(
            load_site(Path(site)), database, Address.parse(broker), lambda: struct.unpack("d", clock)[0]
        ).run()


asyncio.run(main(*sys.argv[1:]))
