"""`wardwave run`, seen through a real browser."""

import os
import shutil
import signal
import socket
import subprocess
from pathlib import Path

import psutil
import pytest
from playwright.async_api import async_playwright, expect

from broker.embedded import free_port
from tests.conftest import needs
from tests.support.live import until
from tests.support.servers import WARDWAVE
from tests.support.ward import SITE, SITE_TOML
from wardwave.claims import claimed
from wardwave.commands.screens import _session
from wardwave.options import state_file

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
QUIET = ["--disable-gpu", "--disable-background-networking", "--autoplay-policy=document-user-activation-required"]
# What reaches the speaker, and what the terminal is sent.
LISTEN = """
window.tones = []; window.output = "";
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (at) { tones.push(this.frequency.value); start.call(this, at); };
const decode = TextDecoder.prototype.decode;
TextDecoder.prototype.decode = function (data) { const text = decode.call(this, data); output += text; return text; };
"""


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.fixture
def running_site(tmp_path):
    web, hl7 = free_port(), free_port()
    toml = SITE_TOML.replace('ward = "7E"\nsilent', f'ward = "7E"\nhl7_listen = "127.0.0.1:{hl7}"\nsilent')
    (tmp_path / "site.toml").write_text(toml, encoding="utf-8")
    process = psutil.Popen([*WARDWAVE, "run", "--site", "site.toml", "--listen", f"127.0.0.1:{web}"], cwd=tmp_path)
    yield process, web, hl7
    left = process.children(recursive=True) if process.poll() is None else []
    process.terminate()
    process.wait(40)
    assert psutil.wait_procs(left, 15)[1] == []


def part(process, word):
    return next((child for child in process.children() if word in child.cmdline()), None)


def alarm(port, text, number):
    rows = (
        f"MSH|^~\\&|||||||ORU^R40^ORU_R40|{number}|P|2.6\rPV1||I|7E^701^{number}\rOBR|1||{number}|196616^MDC_EVT_ALARM^MDC\r"
        f"OBX|1|ST|196616^MDC_EVT_ALARM^MDC|1.1.1.1.1|{text}\rOBX|2|ST|68481^MDC_ATTR_EVENT_PHASE^MDC|1.1.1.1.3|start\r"
    )
    with socket.create_connection(("127.0.0.1", port)) as monitor:
        monitor.sendall(b"\x0b" + rows.encode() + b"\x1c\r")
        assert b"MSA|AA" in monitor.recv(1_000)


async def test_the_browser_sounds_by_priority_says_when_it_cannot_and_outlives_each_part(running_site):
    needs(CHROMIUM, "Chromium")
    process, web, hl7 = running_site
    await until(lambda: listens(web) and listens(hl7), 90)
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        page, fetched = await browser.new_page(), []
        page.on("request", lambda request: fetched.append(request.url))
        await page.add_init_script(LISTEN)
        # Until the page is used, it is watched only through its own words: a script of ours would count as use.
        said = []
        page.on("console", lambda message: said.append(message.text))
        await page.add_init_script("setInterval(() => console.log(document.querySelector('#muted')?.hidden), 200)")
        await page.goto(f"http://127.0.0.1:{web}/?ward=7E")
        await until(lambda: "false" in said)

        async def comes_true(script):
            await page.wait_for_function(f"() => {script}", timeout=60_000)

        await page.mouse.click(300, 300)
        await expect(page.locator("#muted")).to_be_hidden()
        await comes_true("output.includes('No alarms')")
        await page.evaluate("tones.length = 0")
        alarm(hl7, "Battery Low", 1)
        await comes_true("tones.includes(587)")
        assert 880 not in await page.evaluate("tones")
        await page.keyboard.press("a")
        await comes_true("output.includes('seen')")

        part(process, "serve").kill()
        await comes_true("tones.includes(880) && output.includes('NO CONNECTION')")
        await page.evaluate("output = ''")
        await comes_true("output.includes('seen')")

        (screen,) = part(process, "web").children()
        os.kill(screen.pid, signal.SIGSTOP)
        await expect(page.locator("#lost")).to_contain_text("CONNECTION LOST")
        await comes_true("!lost.hidden && tones.includes(1175)")
        screen.kill()
        for word in ("web", "hl7"):
            (dead := part(process, word)).kill()
            await until(lambda word=word, dead=dead: dead not in process.children() and part(process, word), 60)
        await until(lambda: listens(hl7), 60)
        await comes_true("lost.hidden && muted.hidden")
        await browser.close()
    assert {url.split("/")[2] for url in fetched if not url.startswith("data:")} == {f"127.0.0.1:{web}"}


async def test_a_second_run_or_central_leaves_the_first_alone(running_site, wardwave, tmp_path):
    _, web, hl7 = running_site
    await until(lambda: listens(web) and listens(hl7), 90)
    note = state_file(SITE, "broker")
    before = note.read_text()
    for more in ((), ("--simulate",)):
        assert "already running" in wardwave("run", "--site", tmp_path / "site.toml", *more, code=2).err
    second = subprocess.run([*WARDWAVE, "serve", "--site", "site.toml"], cwd=tmp_path, capture_output=True, timeout=60)
    assert (second.returncode, note.read_text()) == (2, before)


def test_a_simulation_is_named_on_the_screens():
    with claimed(SITE, "simulation"):
        assert "SIMULATED" in _session(SITE, None, None, "nao", "nurse").site.site.name
    assert "SIMULATED" not in _session(SITE, None, None, "nao", "nurse").site.site.name


def test_a_central_that_cannot_start_ends_the_run(wardwave, site_file):
    assert "not supported" in wardwave("run", "--site", site_file, "--db", "oracle://x/y", code=2).err


def test_the_systemd_unit_runs_a_command_that_exists():
    unit = (Path(__file__).parents[2] / "deploy" / "wardwave.service").read_text("utf-8")
    (words,) = (line.split()[1:] for line in unit.splitlines() if line.startswith("ExecStart="))
    assert "site.toml を読めません" in subprocess.run([*WARDWAVE, *words], capture_output=True, text=True).stderr
