"""Monitors that are the TCP server, as mocks."""

import asyncio
import json
from contextlib import asynccontextmanager, suppress

import pytest

from broker.embedded import free_port
from broker.link import running
from gateway.hl7.connector import Connector, Pace
from tests.support.hl7 import alert, framed, mindray
from tests.support.live import Live, until
from tests.support.servers import WARDWAVE, Process

QUICK = Pace(retry_s=0.01, echo_s=0.01, echoes_a_query=3)


@asynccontextmanager
async def monitor(port, behave):
    """`behave` is given a function that reads a message, one that sends one, and the number of the connection."""
    heard, connections = [], []

    async def serve(reader, writer):
        async def read():
            heard.append((await reader.readuntil(b"\x1c\r")).strip(b"\x0b\x1c\r").decode())
            return heard[-1]

        connections.append(writer)
        with suppress(asyncio.IncompleteReadError, ConnectionError):
            await behave(read, lambda text: writer.write(framed(text)), len(connections))
        writer.close()

    server = await asyncio.start_server(serve, "127.0.0.1", port)
    yield heard
    server.close()


async def older_mindray(read, send, connection):
    """Silent until asked. It ignores the first query, wants echoes, and hangs up once."""
    for _ in range(2):
        while "QRY^R02" not in (asked := await read()):
            pass
    assert "QRD|" in asked and "QRF|MON||||0&0^4^1^1^" in asked
    send(mindray(56, "ECG Lead Off") if connection == 1 else mindray(56))
    echoes = 0
    while connection > 1 or echoes < 3:
        echoes += "|106|" in await read()


def states(spool):
    return [event["state"] for row in spool.after(0, 99) if "state" in (event := json.loads(row.body))]


@pytest.mark.parametrize("protocol", ["auto", "mindray"])
async def test_an_older_mindray_is_asked_echoed_never_acknowledged_and_reconnected(offline, protocol):
    new_intake, spool, _ = offline
    port = free_port()
    async with (
        running(Connector(new_intake(), "127.0.0.1", port, protocol, QUICK).run()),
        monitor(port, older_mindray) as heard,
    ):
        await until(lambda: states(spool) == ["start", "end"])
    assert not any("MSA|" in text for text in heard)


async def test_a_mindray_that_falls_silent_is_dialled_again_and_its_echo_is_no_sign_of_life(offline):
    async def hangs(read, send, connection):
        seen.append(connection)
        send(mindray(106))
        while await read():
            pass

    new_intake, spool, _ = offline
    port, seen = free_port(), []
    connector = Connector(new_intake(), "127.0.0.1", port, "auto", Pace(retry_s=0.01, dead_after_s=0.05))
    async with monitor(port, hangs), running(connector.run()):
        await until(lambda: len(seen) > 2)
    assert spool.size == 0


async def test_the_command_acknowledges_a_plain_server(address, sqlite, start, site_file, tmp_path):
    async def plain(read, send, connection):
        send(alert("196802"))
        while await read():
            pass

    port = free_port()
    flags = ["--site", site_file, "--receiver", "rx-7e", "--broker", address, "--connect", f"127.0.0.1:{port}"]
    gateway = start(Process([*WARDWAVE, "gateway", "hl7", *flags], tmp_path / "gateway.log"))
    async with Live(address, sqlite) as live:
        session = await live.session()
        await until(lambda: gateway.said("trying again"))
        async with monitor(port, plain) as heard:
            await until(lambda: session.alarms and heard)
    assert "MSA|CA|m7" in heard[0] and gateway.stop() == 0


def test_it_needs_exactly_one_of_listen_and_connect(wardwave, site_file):
    assert "either" in wardwave("gateway", "hl7", "--site", site_file, "--receiver", "rx-7e", code=2).err
