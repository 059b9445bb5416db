from contextlib import suppress
from datetime import date, datetime, time, timedelta

import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

from gateway.files.registers.channels import read_channels
from gateway.files.registers.equipment import read_devices, read_plant
from gateway.files.registers.surveys import read_survey
from gateway.files.table import read_sheets
from gateway.sweeps.levels import Calibration
from gateway.sweeps.traces import read_sweeps
from tests.radio import test_forms as forms
from tests.support.files import FORMS, save
from tests.support.logs import read
from tests.support.ward import SITE, T0
from triage import spelling
from triage.events import parse_event
from triage.text import InputError

LOG = """
日付,時刻,ベッド名,項目,内容１,内容２,開始時刻,継続時間
2026/4/1,10:05:30,702-1,Alarm Event End,電極確認,,2026/4/1 10:05,0:00:25
2026/4/1,10:06:00,702-2,Alarm Event End,BRADYCARDIA,,2026/4/1 10:05,0:00:09
2026/4/1,23:10:00,701-1,Low Battery,,,,
2026/4/1,23:11:00,701-1,Alarms Silenced,,,,
2026/4/2,0:10:00,701-1,Alarm Event End,電波切れ,,2026/4/1 23:40,0:30:00
2026/4/1,10:07:00,703-1,Alarm Event End,謎の,表示,2026/4/1 10:02,0:05:00
"""
EXPECTED = [
    ("04-01T10:02:00", "703-1", "other", "start"),
    ("04-01T10:05:05", "702-1", "electrode_off", "start"),
    ("04-01T10:05:30", "702-1", "electrode_off", "end"),
    ("04-01T10:07:00", "703-1", "other", "end"),
    ("04-01T23:10:00", "701-1", "battery_low", "start"),
    ("04-01T23:40:00", "701-1", "battery_low", "end"),
    ("04-01T23:40:00", "701-1", "signal_loss", "start"),
    ("04-02T00:10:00", "701-1", "signal_loss", "end"),
]


def converted(path, named=()):
    events, account, problems = read(path, columns=named)
    return [(event["at"][5:19], event.get("bed"), event["kind"], event["state"]) for event in events], account, problems


@pytest.mark.parametrize("form", FORMS)
def test_however_it_was_saved_a_log_gives_the_same_events_in_time_order(tmp_path, form):
    events, account, problems = converted(save(tmp_path, LOG, form))
    assert (events, problems, account.unknown) == (EXPECTED, [], {"謎の 表示": 1})
    assert account.counts == {"read": 6, "technical": 3, "physiological": 1, "operations": 1, "unknown": 1, "bad": 0}


def test_excels_own_dates_times_and_durations(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "log.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Date", "Time", "Duration", "Bed", "Alarm"])
        sheet.write_row(1, 3, ["702-1", "ECG Lead Off"])
        cells = ((date(2026, 4, 1), "yyyy/m/d"), (time(10, 5, 5), "h:mm:ss"), (timedelta(seconds=25), "[h]:mm:ss"))
        for column, (value, form) in enumerate(cells):
            sheet.write_datetime(1, column, value, book.add_format({"num_format": form}))
    assert converted(path)[0] == EXPECTED[1:3]


@pytest.mark.parametrize(
    "text",
    [
        "Start time,End time,Bed,Message\n2026-04-01 23:40,2026-04-02T00:10:00+09:00,701-1,NO SIGNAL",
        "日付,開始,終了,病床,アラーム\nR8.4.1,23:40:00,0:10:00,701-1,電波切れ",
        "Timestamp,Bed,Alarm,Duration (min)\n2026-04-01 14:40:00Z,701-1,NO TELEM,30",
        "日時,ベッド,内容,状態\n2026/4/1 23:40,701-1,電波切れ,発生\n2026/4/2 0:10,701-1,電波切れ,解除",
    ],
)
def test_other_layouts(tmp_path, text):
    assert converted(save(tmp_path, text))[0] == EXPECTED[6:]


def test_other_headings_can_be_named(tmp_path):
    path = save(tmp_path, LOG.replace("ベッド名", "Platz"))
    with pytest.raises(InputError, match="--column bed=HEADING"):
        converted(path)
    assert converted(path, ["bed=platz"])[0] == EXPECTED


def test_a_bad_row_is_reported_by_its_number_and_the_rest_are_kept(tmp_path):
    bad = [
        "2026/2/30,9:00:00,701-1,Low Battery,,,,",
        '2026/4/1,9:00:00,"701-1,,,,,,x,y',
        "01/04/2026,9:00:00,701-1,x,,,,",
    ]
    lines = LOG.strip().splitlines()
    (path := tmp_path / "log.csv").write_text("\n".join([*lines[:2], *bad, *lines[2:]]))
    events, account, problems = converted(path)
    assert events == EXPECTED and [problem.en[:6] for problem in problems] == ["row 3:", "row 4:", "row 5:"]
    assert "day or month first" in problems[2].en and (account.counts["read"], account.counts["bad"]) == (9, 3)


@pytest.mark.parametrize(
    "text",
    ["2026/4/1 9:00", "2026年4月1日(水) 9時00分00秒", "令和8年4月1日 午前9:00", "Ｒ０８．０４．０１ ０９：００",
     "46113.375", "20260401090000", "1 Apr 2026 9:00 AM", "Wed, April 1, 2026 09:00", "2026-04-01T00:00:00.000Z"],
)  # fmt: skip
def test_date_spellings(text):
    assert spelling.moment(text, SITE.zone).timestamp() == T0


def test_the_first_year_of_reiwa_and_a_named_date_order():
    assert (spelling.day("令和元年5月1日"), spelling.day("01/04/2026", "dmy")) == (date(2019, 5, 1), date(2026, 4, 1))


@pytest.mark.parametrize(
    ("text", "value"), [("４２", 42), ("42,5", 42.5), ("0,025", 0.025), ("−3", -3), ("1,234.5", 1234.5)]
)
def test_number_spellings(text, value):
    assert spelling.number(text) == value


@pytest.mark.parametrize("text", ["1,234", "nan", "1e999", "1_0", ""])
def test_what_is_ambiguous_or_no_number_is_refused(text):
    with pytest.raises(InputError):
        spelling.number(text)


def _sweep(path):
    calibration = Calibration(SITE, "rx-7e", "sdr", None, 0)
    for sweep in read_sweeps(read_sheets(path)[0], SITE.zone, []):
        parse_event(calibration.event(sweep, datetime.fromtimestamp(T0, SITE.zone)), SITE)


READERS = [
    (LOG, converted),
    (",チャネル,配置,チャネル,配置\nゾーン2,6002,7階,(5018)z8,7階", read_channels),
    ("channel,class,zone,place\n6002,A,2,7E", read_channels),
    ("date,room,level_dbuv,noise_band1,splitter\n2026-04-01,701,40,6,no", read_survey),
    ("name,system,centre_mhz,power_mw\nx,MEDS,401.5,0.01", read_devices),
    *((text, read_survey) for text in (forms.RECORD, forms.BY_DAY)),
    *((text, read_channels) for text in (forms.CHECKLIST, forms.COMBINATIONS, forms.LABELS)),
    (forms.PLANT, read_plant),
    ("2026-04-01, 09:00:00, 420000000, 420100000, 25000, 1, -20, -21, -22, -23", _sweep),
    ("Y Axis Unit,dBm\n420.0,-90\n420.1,-91\n420.2,-92", _sweep),
]
JUNK = st.binary(max_size=4) | st.sampled_from(
    [x.encode() for x in ('"', ",", "\n", "9e999", "-", "0", "9" * 30, "²", "..", "\x00", "PK\x03\x04")]
)


@pytest.mark.parametrize(("text", "reader"), READERS)
@given(damage=st.lists(st.tuples(st.integers(0, 999), st.integers(0, 5), JUNK), max_size=4))
def test_no_damaged_table_crashes_its_reader(tmp_path, text, reader, damage):
    data = bytearray(text.strip().encode())
    for at, length, junk in damage:
        data[at % (len(data) + 1) : at % (len(data) + 1) + length] = junk
    (path := tmp_path / "damaged").write_bytes(data)
    with suppress(*([InputError] if damage else [])):
        reader(path)


def test_a_file_over_the_limit_is_refused_unread(tmp_path):
    with (path := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(300 << 20)
    with pytest.raises(InputError, match="limit of 256 MiB"):
        read_sheets(path)


def test_one_command_takes_a_log_to_history_and_a_report_and_twice_adds_nothing(db, wardwave, tmp_path):
    path, exports = save(tmp_path, LOG, "shift_jis"), []
    for stored in (8, 0):
        assert f"stored {stored} new events" in wardwave("import-log", path, "--db", db).err
        exports.append([wardwave("export", what, "--db", db).lines for what in ("events", "incidents")])
    assert exports[0] == exports[1] and [i["cause"] for i in exports[0][1]] == ["undetermined", "electrode", "battery"]
    assert "ward: Battery" in (tmp_path / "report.html").read_text()
    assert '{ id = "702", beds = ["702-1", "702-2"] }' in (tmp_path / "site.toml").read_text()


def test_one_damaged_byte_does_not_cost_a_utf8_file_and_a_bare_header_is_no_table(tmp_path):
    (path := tmp_path / "log.csv").write_bytes(LOG.encode().replace(b"Silenced", b"Silenced\xff"))
    assert converted(path)[0] == EXPECTED
    path.write_text(LOG.split()[0])
    with pytest.raises(InputError, match="only a header"):
        converted(path)
