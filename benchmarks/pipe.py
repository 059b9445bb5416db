"""The bare pipe: the same client, broker, table and commit as central, and no logic."""

import asyncio
import json
import sys
import time

from benchmarks.rig import ROOT
from broker.address import Address
from broker.link import Link, running
from central.store import schema
from central.store.database import connected, transaction
from central.store.rows import EventRow, insert


async def main(db: str, broker: str) -> None:
    waiting: list[bytes] = []
    ready = asyncio.Event()

    def receive(topic: str, payload: bytes, retained: bool) -> None:
        waiting.append(payload)
        ready.set()

    link = Link(Address.parse(broker), [ROOT + "events/+"], receive)
    with connected(db, create=True) as connection:

        def commit(rows: list[EventRow]) -> None:
            with transaction(connection):
                insert(connection, schema.events, rows)

        async with running(link.run()):
            await link.connected.wait()
            link.publish(ROOT + "status", '"online"')
            while await ready.wait():
                ready.clear()
                events = [
                    raw for each in map(json.loads, waiting) for raw in (each if isinstance(each, list) else [each])
                ]
                waiting.clear()
                rows = [("bench", e["id"], e["kind"], "load", None, time.time(), False, json.dumps(e)) for e in events]
                await asyncio.to_thread(commit, rows)
                link.publish(ROOT + "receipts/load", json.dumps({"stored": [e["id"] for e in events], "rejected": []}))
                for raw, row in zip(events, rows, strict=True):
                    if raw["kind"] == "battery_low":
                        link.publish(ROOT + "alarms/ward/id", row[-1])


asyncio.run(main(*sys.argv[2:]))
