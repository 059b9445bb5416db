import csv
import io
import re
import zipfile
from datetime import datetime

import pytest
from python_calamine import CalamineWorkbook

from broker.payloads import Filter
from central.review.figures import period as figures
from central.store.database import connected
from central.store.importing import register_site, store_changes
from tests.support.ward import BEDS, ODD_BED, SITE, T0, Timeline
from triage.times import DAY_S, iso


def store(db, ward):
    with connected(db, create=True) as connection:
        register_site(connection, SITE)
        store_changes(connection, SITE, ward.engine.take_changes())


def reviewed(db, **wanted):
    with connected(db) as connection:
        return figures.review(connection, SITE, Filter(since=T0, **wanted), T0 + DAY_S)


def test_unmonitored_minutes_count_each_bed_once_and_only_inside_the_period(db):
    ward = Timeline().spell(-120, 60, 5002).at(1_000, "signal_loss", 6002, "start").acknowledge(1_040)
    ward.at(1_060, "electrode_off", 6002, "start").at(1_180, "signal_loss", 6002, "end").at(
        1_300, "electrode_off", 6002, "end"
    )
    ward.at(2_000, "away", 4002, until=iso(T0 + 9_000, SITE.zone)).spell(2_010, 3_000, 4002).at(3_000, "back", 4002)
    ward.spell(4_000, 4_600, kind="battery_low").at(DAY_S - 240, "electrode_off", 6002, "start").until(DAY_S)
    store(db, ward.do(DAY_S, "close", incident=ward.incidents[2].id, cause="electrode", remedy="renewed"))
    review = reviewed(db)
    assert (review.period.minutes, review.previous.minutes) == pytest.approx((1 + 5 + 4, 2), abs=0.001)
    assert (review.period.alarms, review.period.acknowledge_s, review.period.matched) == (4, (30, 30), 1)
    assert [(r.place, r.incidents, r.cause) for r in review.period.rooms] == [("701", 4, "electrode")]
    assert (reviewed(db, cause="electrode").period.minutes, reviewed(db, room="702").period.minutes) == (8, 1)


def test_the_isa_yardsticks(db):
    ward = Timeline().at(0, "battery_low", 1002, "start")
    for n in range(11):
        ward.spell(20 * n, 20 * n + 12, kind="probe_off")
    store(db, ward.all(5_000, "start", list(BEDS)[:2], "battery_empty"))
    (load,) = reviewed(db).period.loads
    assert (load.per_10_min, load.flood_share, load.chattering, load.standing) == (14 / 144, 1 / 144, 1, 1)


@pytest.fixture
def odd_history(sqlite):
    ward = Timeline(admitted=False).at(0, "admit", 6002, bed=ODD_BED, patient="P-SECRET").spell(100, 400)
    store(sqlite, ward.at(500, "other", None, "start", bed="=1+1", text="＠電波").until(600))
    return sqlite


@pytest.mark.parametrize(("language", "first"), [("en", "What to fix first"), ("ja", "優先して対策すること")])
def test_the_report_is_self_contained_and_says_early_what_to_fix(
    odd_history, wardwave, site_file, tmp_path, language, first
):
    site_file.write_text(site_file.read_text().replace("7階東", ODD_BED))
    period = ("--since", "2026/4/1", "--until", "R8.4.2")
    wardwave("report", "--db", odd_history, "--site", site_file, "--out", "r.html", "--lang", language, *period)
    page = (tmp_path / "r.html").read_text()
    assert re.findall("<h2>(.*?)</h2>", page)[1] == first and "<svg" in page and "[/bold]&lt;b&gt;=1" in page
    assert not re.search(r"P-SECRET|<b>|<script|src=|href=|url\(", page)


def test_csv_opens_in_japanese_excel_and_holds_no_formula(odd_history, wardwave):
    data = wardwave("export", "alarms", "--db", odd_history, "--format", "csv").raw
    rows = list(csv.DictReader(io.StringIO(data.decode("utf-8-sig"))))
    assert data.startswith(b"\xef\xbb\xbf") and rows[0]["raised_at"] == "2026-04-01T09:01:50+09:00"
    assert [(row["bed"], row["text"]) for row in rows] == [(ODD_BED, ""), ("'=1+1", "'＠電波")]


@pytest.mark.parametrize("what", ["alarms", "incidents"])
def test_xlsx_has_real_dates_in_the_sites_time_and_no_formula(odd_history, wardwave, what):
    data = wardwave("export", what, "--db", odd_history, "--format", "xlsx").raw
    _, first, second = CalamineWorkbook.from_filelike(io.BytesIO(data)).get_sheet_by_index(0).to_python()
    assert datetime.fromisoformat("2026-04-01T09:01:50") in first and ODD_BED in first and "=1+1" in second
    assert b"<f>" not in zipfile.ZipFile(io.BytesIO(data)).read("xl/worksheets/sheet1.xml")


def test_the_median_the_90th_percentile_and_how_often_triage_was_right(db):
    ward = Timeline()
    for n, cause in enumerate(["electrode"] * 7 + ["transmitter", "undetermined", "fading"], 1):
        kind = "electrode_off" if n < 10 else "signal_loss"
        ward.at(1_000 * n, kind, 6002, "start").acknowledge(1_000 * n + 10 + n).at(
            1_000 * n + 10 + 10 * n, kind, 6002, "end"
        )
        ward.do(1_000 * n + 200, "close", incident=ward.incidents[-1].id, cause=cause, remedy="x")
    store(db, ward)
    period = (review := reviewed(db)).period
    assert (period.acknowledge_s, period.resolve_s) == ((5.5, 9), (55, 90))
    assert (period.confirmed, period.matched, period.undetermined) == (10, 8, 1)
    assert [headline.now for headline in review.headlines()[-3:]] == ["8/10 (80%)", "1/10 (10%)", "1/10 (10%)"]


def test_the_rankings_add_up_and_put_the_worst_first(sqlite):
    ward = Timeline()
    for start, minutes, channel in ((0, 2, 6002), (10_000, 3, 6002), (20_000, 1, 5002), (30_000, 1, 5002)):
        ward.spell(start, start + 60 * minutes, channel, "electrode_off")
    ward.spell(40_000, 40_060, 5005, "electrode_off").spell(50_000, 50_600, 4002)
    store(sqlite, ward.until(DAY_S))
    period = reviewed(sqlite).period

    def rows(losses):
        return [(loss.place, loss.cause, loss.incidents, loss.minutes) for loss in losses]

    assert (period.incidents, period.days) == (6, [18])
    assert rows(period.losses) == [("", "undetermined", 1, 10), ("", "electrode", 5, 8)]
    assert rows(period.places) == [("703", "undetermined", 1, 10), ("", "electrode", 5, 8)]
    assert rows(period.rooms) == [("702", "electrode", 3, 3), ("701", "electrode", 2, 5)]
    assert rows(period.channels) == [("6002", "electrode", 2, 5), ("5002", "electrode", 2, 2)]
    assert reviewed(sqlite, until=T0 + 15_000).period.minutes == 5
    with connected(sqlite) as connection:
        assert figures.review(connection, SITE, Filter(), T0 + 30 * DAY_S + 15_000).period.minutes == 13


def test_a_transmitters_minutes_count_where_a_log_names_no_bed(sqlite):
    ward = Timeline(admitted=False).spell(0, 60, kind="electrode_off").spell(9_000, 9_120, kind="electrode_off")
    store(sqlite, ward.until(DAY_S))
    assert [(loss.place, loss.minutes) for loss in reviewed(sqlite).period.channels] == [("6002", 3)]
