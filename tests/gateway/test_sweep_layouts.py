"""Where each tool's bins lie, each analyser's file, and a strong carrier's skirt. All are made up."""

import math

import pytest

from gateway.files.table import read_sheets
from gateway.sweeps.traces import read_sweeps
from tests.support.files import save
from tests.support.ward import SITE, Timeline
from triage.reports.skirts import without_skirts
from triage.text import InputError


def sweeps_of(tmp_path, text):
    (path := tmp_path / "sweep.csv").write_text(text)
    problems = []
    sweeps = read_sweeps(read_sheets(path)[0], SITE.zone, problems)
    assert problems == []
    return sweeps


@pytest.mark.parametrize(
    ("row", "peak_hz"),
    [
        ("09:00:00, 448000000, 448008000, 2000.00, 9, -9, -1, -9, -8, -8", 448_002_000),  # rtl_power
        ("09:00:00, 448000000, 448010000, 2000.00, 9, -9, -1, -9, -9, -9, -8, -8", 448_001_000),  # cropped
        ("09:00:00, 448000000, 449000000, 1000000.00, 1, -1, -1", 448_500_000),  # one power a hop
        ("09:00:00, 448000000.0, 448008000.0, 2000.0, 9, -9, -1, -9, -9", 448_002_000),  # soapy_power
        ("09:00:00.123456, 445000000, 450000000, 1000000.00, 20, -9, -1, -9, -9, -9", 446_500_000),  # hackrf_sweep
    ],
)
def test_where_a_bin_is_centred(tmp_path, row, peak_hz):
    (sweep,) = sweeps_of(tmp_path, f"2026-04-01, {row}")
    assert [centre for centre, level in sweep.bins if level == -1] == [peak_hz]


def rows(form):
    return "\n".join(
        form.format(n=n, mhz=f"{448.6 + n / 10:.1f}", hz=448_600_000 + 100_000 * n, a=-100 - n, b=-80 - n)
        for n in range(4)
    )


@pytest.mark.parametrize(
    ("heading", "unit"),
    [
        ("Level (dBµV)", "dbuv"),
        ("Level dB(µV)", "dbuv"),
        ("Level (dB μV)", "dbuv"),
        ("Level (D Bu V)", "dbuv"),
        ("レベル(dBμ)", "dbuv"),
        ("Level dB(mV)", "dbmv"),
        ("Level dB(mW)", "dbm"),
        ("Level (dBm)", "dbm"),
        ("Level (µV)", "uv"),
        ("Level (dB) max", None),
    ],
)
def test_each_spelling_of_a_unit(tmp_path, heading, unit):
    (sweep,) = sweeps_of(tmp_path, f"Frequency (MHz),{heading}\n" + rows("{mhz},{a}"))
    assert sweep.unit == unit


@pytest.mark.parametrize("damaged", [",5", "n/a,5", "#REF!,5\n448.5,high"])
def test_damaged_rows_at_the_top_do_not_hide_the_units(tmp_path, damaged):
    path, problems = save(tmp_path, f"Frequency (kHz),Level (dBuV)\n{damaged}\n448600,6\n448700,7\n"), []
    (sweep,) = read_sweeps(read_sheets(path)[0], SITE.zone, problems)
    assert (sweep.unit, sweep.bins) == ("dbuv", [(448_600_000, 6), (448_700_000, 7)])
    assert len(problems) == len(damaged.splitlines())


RF_EXPLORER = """RF Explorer CSV data file: RFExplorer PC Client - Format v005
Start Frequency: 448.6MHZ
Step Frequency: 100KHZ
Sweep,Date,Time,Milliseconds,0448.600,0448.700,0448.800,0448.900
0,4/1/2026,09:00:00,.250,-100,-101,-102,-103
1,4/1/2026,09:00:07,.000,-80,-81,-82,-83"""
ANRITSU = "<ANRITSU>\nDATE,2026-04-01-03-09-00-00\nUNITS,0.000000\n# Begin TRACE A Data\n"


@pytest.mark.parametrize(
    "text",
    [
        rows("{hz}.00,{a},{b}"),
        "Ward 7E\n" + rows("{hz},{a},{b}"),
        rows("{hz},{a},{hz},{b}"),
        rows("{mhz},{a}") + "\n" + rows("{mhz},{b}"),
        "2026-04-01-090000,Start,448600000,Stop,448900000,fStep,100000,Points,4,RBW,100\n" + rows("{a},{b}"),
        RF_EXPLORER,
        RF_EXPLORER.replace(",", ";").replace(".", ","),
        rows("{n},{hz},{a},{b}"),
        "MHz,Trace 1,Limit,Trace 2\n" + rows("{mhz},{a},-40,{b}"),
        ANRITSU
        + rows("P_{n},{a}.0 , {mhz} ,MHz")
        + "\n"
        + rows("P_{n},{b} , {mhz} ,MHz")
        + "\n"
        + rows("P_{n},0 , {mhz} ,MHz"),
        ANRITSU.replace(",", "=") + rows("P_{n}={a}.0 , {mhz} MHz") + "\n" + rows("P_{n}={b}.0 , {mhz} MHz"),
        "No,Level 1 (dBm),Level 2 (dBm),Frequency (MHz)\n" + rows("{n},{a},{b},{mhz}"),
    ],
)
def test_every_sweep_in_a_file(tmp_path, text):
    found = [[(round(hz), level) for hz, level in sweep.bins] for sweep in sweeps_of(tmp_path, text)]
    assert found == [[(448_600_000 + 100_000 * n, top - n) for n in range(4)] for top in (-100, -80)]


def test_sweeps_keep_their_own_times_or_follow_each_other(wardwave, site_file, tmp_path):
    def times(text):
        flags = "--site", site_file, "--receiver", "rx-7e", "--at", "2026-05-02 10:00"
        events = wardwave("convert", "sweep", save(tmp_path, text), *flags).lines
        assert len({event["id"] for event in events}) == len(events)
        return [event["at"][5:-6] for event in events]

    assert times(RF_EXPLORER) == ["04-01T09:00:00.250000", "04-01T09:00:07"]
    assert times(rows("{hz},{a},{a}")) == ["05-02T10:00:00", "05-02T10:00:02"]


@pytest.mark.parametrize(
    "text",
    [
        rows("{a},{mhz}"),
        rows("{n},{mhz}"),
        "5,1\n3,2\n9,3\n1,4",
        "bed,alarm\n1,x",
        "Time (s),Pulse\n" + rows("{mhz},70"),
    ],
)
def test_an_unknown_layout_is_called_unknown(tmp_path, text):
    with pytest.raises(InputError, match="layout is unknown"):
        sweeps_of(tmp_path, text)


def smeared(carriers, floor=6):
    """Through a rectangular window, whose leakage falls by 6 dB each time the distance doubles."""

    def power(channel):
        leaks = (10 ** (db / 10) / (1 if at == channel else 900 * (at - channel) ** 2) for at, db in carriers.items())
        return round(10 * math.log10(10 ** (floor / 10) + sum(leaks)), 1)

    return {channel: power(channel) for channel in range(6001, 6031)}


def test_a_skirt_is_no_carrier_and_a_carrier_on_one_is_kept():
    cleaned = without_skirts(smeared({6010: 62, 6016: 30, 6025: 60, 6026: 45}), {6: 6}, 10)
    assert {channel for channel, level in cleaned.items() if level > 12} == {6010, 6016, 6025, 6026}
    assert 6011 not in cleaned and cleaned[6001] == 6  # the first could hide a carrier, and the second cannot


def test_a_sparse_list_is_left_as_it_is():
    assert without_skirts(levels := {6002: 70, 6003: 40, 6005: 30}, {6: 6}, 10) == levels


def test_a_transmitter_switched_off_beside_a_strong_one_is_not_called_shielded():
    ward = Timeline()
    for second in range(0, 900, 10):
        carriers = {6008: 60} | ({6002: 52} if second < 300 else {})
        if second == 300:
            ward.at(second, "signal_loss", 6002, "start")
        ward.at(second, "levels", analyser="sdr", level_dbuv=smeared(carriers), noise_dbuv={6: 6})
    assert ward.incident.cause == "transmitter"


@pytest.mark.parametrize("carriers", [{6001: 66}, {6001: 20, 6002: 51, 6003: 20}])
def test_what_may_be_a_skirt_or_a_weak_carrier_has_no_reading(carriers):
    levels = smeared(carriers) if len(carriers) == 1 else dict.fromkeys(range(6001, 6031), 6) | carriers
    assert max(carriers, key=carriers.get) + 1 not in without_skirts(levels, {6: 6}, 10)
