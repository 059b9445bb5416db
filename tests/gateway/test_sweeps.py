import json
import subprocess

import pytest

from broker.payloads import Sweep
from tests.central.test_delivery import exported
from tests.support.live import Live, until
from tests.support.servers import WARDWAVE, Process


def sdr_rows(second=0, floor=-100):
    """Band 6 in 5 kHz bins, out of order, with carriers on 6002 and on a third of the other bins."""
    levels = [-60 if n % 3 == 0 and n > 30 else floor for n in range(240)]
    levels[17], levels[100], levels[101] = -55, "nan", "-1.#J"
    halves = [(448_600_000 + 600_000 * half, levels[120 * half : 120 * half + 120]) for half in (1, 0)]
    return "".join(
        f"2026-04-01, 09:00:{second + n:02}, {low}, {low + 600_000}, 5000.00, 9, "
        f"{', '.join(map(str, [*part, part[-1]]))}\n"
        for n, (low, part) in enumerate(halves)
    )


@pytest.fixture
def convert(wardwave, site_file):
    def run(text, *options, **expected):
        return wardwave(
            "convert",
            "sweep",
            "-",
            "--site",
            site_file,
            "--receiver",
            "rx-7e",
            *options,
            stdin=text.encode(),
            **expected,
        )

    return run


def test_fine_bins_give_channels_and_a_floor_that_carriers_do_not_raise(convert):
    result = convert(sdr_rows() + "garbled\n" + sdr_rows(10, -80), "--offset-db", "-2")
    first, second = result.lines
    assert (first["level_dbuv"]["6002"], first["level_dbuv"]["6001"], len(first["level_dbuv"])) == (50, 5, 79)
    assert (first["noise_dbuv"], second["noise_dbuv"], second["at"]) == (
        {"6": 5},
        {"6": 25},
        "2026-04-01T09:00:10+09:00",
    )
    assert first["analyser"] == "sweep" and "row 3:" in result.err


def trace(row):
    return "".join(row.format(hz=mhz * 1_000_000, mhz=mhz) + "\n" for mhz in range(410, 461))


@pytest.mark.parametrize(
    "text",
    [
        trace("{hz},-97"),
        "Frequency,Level\n(MHz),(dBµV)\n" + trace("{mhz},10"),
        "Unit,dBuV\nRBW,10 kHz\nFrequency,Level\n" + trace("{mhz},10"),
        "Frequency (MHz),Amplitude (µV)\n" + trace("{mhz},3.162"),
        "Frequency (MHz),Level (dBm),Level (dBµV)\n" + trace("{mhz},-97,10"),
        trace("{mhz},0;-97,0"),
        trace("{mhz}.000 -97"),
        "Trace1,\nFreq,,Amp,,\n" + trace("  {hz},Hz,  10.0, dBuV,"),
        "Y Axis Unit,dBmV\nRBW,1000,Manual\nTrace Data\n"
        + trace("{hz},-50")
        + "Trace Name,Trace B\n"
        + trace("{hz},0"),
        "Trace\n700 ABC ,01\nX Axis Units,Hz\nY Axis Units,dBµV\nDATA\n" + trace("{hz},10"),
    ],
)
def test_coarse_traces_give_floors_in_dbuv_and_no_channels(convert, text):
    (event,) = convert(text, "--at", "2026-04-01 09:00").lines
    assert (event["noise_dbuv"], event["level_dbuv"]) == (dict.fromkeys("123456", 10), {})


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("88,-50\n108,-51\n", "covers 88–108 MHz, which misses"),
        ("433,-50\n434,-50\n", "no reading in a telemetry band"),
        ("hello", "no sweep"),
    ],
)
def test_what_misses_the_bands_is_refused_with_its_range(convert, text, reason):
    assert reason in convert(text, code=2).err


async def test_the_live_gateway_follows_a_growing_file_and_a_pipe(address, sqlite, start, site_file, tmp_path):
    options = ["--site", site_file, "--receiver", "rx-7e", "--broker", address]
    (path := tmp_path / "sweep.csv").write_text(sdr_rows(0))
    async with Live(address, sqlite) as live:
        follower = start(Process([*WARDWAVE, "gateway", "sweep", path, *options], tmp_path / "log"))
        for count, rows in enumerate((sdr_rows(10), sdr_rows(20)[:-9]), 1):
            with path.open("a") as file:
                file.write(rows)
            await until(lambda count=count: len(live.probe.receipted()) >= count)
        path.write_text(sdr_rows(30, -90))  # the tool was started again
        await until(lambda: json.dumps(exported(sqlite, "events")).count('"6": 17.0'))
        assert follower.stop() == 0
        await live.at(60)
        piped = start(Process([*WARDWAVE, "gateway", "sweep", "-", *options], tmp_path / "log", stdin=subprocess.PIPE))
        piped.popen.stdin.write(sdr_rows(50, -70).encode())
        piped.popen.stdin.close()
        await until(lambda: piped.popen.poll() == 0)
        assert (await (await live.session()).query(Sweep, "spectrum", {"ward": "7E"})).floors == {6: 37}
