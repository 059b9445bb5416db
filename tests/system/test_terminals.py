"""Real processes on terminals that pause and vanish."""

import os
import pty
import signal
import subprocess
import termios
from contextlib import suppress

import pytest

from broker.address import Address
from tests.support.live import Probe, until
from tests.support.servers import WARDWAVE
from tests.system.test_faults import now


@pytest.fixture
def on_terminal():
    """Starts a command on a terminal that is not its controlling one, so that no SIGHUP comes to its aid."""
    started = []

    def run(*arguments):
        ours, theirs = pty.openpty()
        os.set_blocking(ours, False)
        process = subprocess.Popen([*WARDWAVE, *map(str, arguments)], stdin=theirs, stdout=theirs, stderr=theirs)
        started.append((process, ours, theirs))
        return process, ours, theirs

    yield run
    for process, *descriptors in started:
        process.kill()
        process.wait()
        os.close(descriptors[1])


async def shown(terminal, words):
    output = bytearray()

    def found():
        with suppress(BlockingIOError):
            output.extend(os.read(terminal, 1 << 16))
        return words in output

    await until(found, 60)


async def test_a_paused_terminal_stops_no_alarm_and_loses_no_log_line(on_terminal, mosquitto, site_file, sqlite):
    _, terminal, its_end = on_terminal("serve", "--site", site_file, "--db", sqlite, "--broker", mosquitto.url)
    await shown(terminal, b"connected to the broker")
    termios.tcflow(its_end, termios.TCOOFF)  # what Ctrl+S does
    mosquitto.kill()  # it logs the loss of its broker, and the return
    mosquitto.start()
    async with Probe(Address.parse(mosquitto.url), "receipts/#", "alarms/#", "status").connected() as probe:
        await until(lambda: any(status["state"] == "online" for status in probe.of("status")))
        await probe.send(now("battery_empty", 6002, "start"))
        await until(lambda: probe.of("alarms"))
    termios.tcflow(its_end, termios.TCOON)
    await shown(terminal, b"no connection to the broker")
    os.close(terminal)


@pytest.mark.parametrize("how", ["gone", "paused, then told to stop", "told to stop"])
async def test_a_screen_ends_with_its_terminal_or_when_told_to(how, on_terminal, mosquitto, site_file):
    process, terminal, its_end = on_terminal("tui", "--site", site_file, "--broker", mosquitto.url)
    await shown(terminal, b"Unwatched")
    if how == "gone":
        os.close(terminal)
    else:
        termios.tcflow(its_end, termios.TCOOFF if "paused" in how else termios.TCOON)
        process.send_signal(signal.SIGTERM)
    if how == "told to stop":
        await shown(terminal, b"\x1b[?1049l")  # it gives the terminal back as it was
    await until(lambda: process.poll() is not None)
    if how != "gone":
        os.close(terminal)
