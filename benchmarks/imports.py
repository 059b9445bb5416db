"""`import-log` to a report, against merely parsing the same rows into an indexed table."""

import csv
import random
import sqlite3
import time
from contextlib import closing
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from sqlalchemy import func, select

from benchmarks.endurance import table_bytes
from benchmarks.history import timed
from benchmarks.rig import Rig
from central.store import schema
from central.store.database import connected

ZONE = ZoneInfo("Asia/Tokyo")


def write_log(path: Path, rows: int) -> None:
    """Forty beds, and 3,300 rows a day. Every row is a technical alarm, and six in ten last two seconds."""
    rng, at = random.Random(1), datetime(2024, 4, 1, tzinfo=ZONE)
    with path.open("w", encoding="cp932") as file:
        file.write("日付,時刻,ベッド名,項目,内容１,継続時間\n")
        for _ in range(rows):
            at += timedelta(seconds=rng.randint(1, 51))
            text = rng.choice(("電極確認", "電波切れ", "解析不能", "プローブ確認"))
            length = timedelta(seconds=2 if rng.random() < 0.6 else rng.choice((5, 12, 20, 45, 130, 400)))
            bed = f"{rng.randint(501, 520)}-{rng.randint(1, 2)}"
            file.write(f"{at:%Y/%m/%d,%H:%M:%S},{bed},Alarm Event End,{text},{length}\n")


def baseline_s(log: Path) -> float:
    """The standard library's CSV and date parsers, and one durable transaction into a table with two indexes."""

    def parsed(row: list[str]) -> tuple[object, ...]:
        day, clock, bed, event, text, length = row
        at = datetime.strptime(f"{day} {clock}", "%Y/%m/%d %H:%M:%S").replace(tzinfo=ZONE)
        hours, minutes, seconds = map(int, length.split(":"))
        return at.timestamp(), bed, event, text, 3_600 * hours + 60 * minutes + seconds

    began, path = time.monotonic(), log.with_name("baseline.db")
    with closing(sqlite3.connect(path)) as db, log.open(encoding="cp932", newline="") as file:
        db.executescript(
            "CREATE TABLE log (at, bed, event, text, length);"
            "CREATE INDEX by_time ON log (at); CREATE INDEX by_bed ON log (bed, at)"
        )
        next(rows := csv.reader(file))
        with db:
            db.executemany("INSERT INTO log VALUES (?, ?, ?, ?, ?)", map(parsed, rows))
    took_s = time.monotonic() - began
    path.unlink()
    return took_s


def _run(rig: Rig, rows: int) -> tuple[float, float, float, float, float]:
    """Seconds, those of the baseline, peak megabytes, bytes stored for a row, and the share of rows that alarm."""
    write_log(log := rig.folder / "log.csv", rows)
    before_s, db, site = baseline_s(log), rig.new_db(), rig.folder / f"{rows}.toml"
    took_s, peak_mb = timed("import-log", log, "--site", site, "--db", db, "--out", rig.folder / "r.html")
    with connected(db) as connection:
        alarms = connection.scalar(select(func.count()).select_from(schema.alarms)) or 0
        stored = table_bytes(connection, *schema.metadata.tables)
    return took_s, (before_s + baseline_s(log)) / 2, peak_mb, stored / rows, alarms / rows


def _rows_for(took_s: float, bare_s: float, peak_mb: float, stored: float, share: float) -> dict[str, str]:
    return {
        "import": f"{took_s:.0f} s = {took_s / bare_s:.1f}× ({bare_s:.1f} s); {share:.0%} alarm; {peak_mb:.0f} MB"
        + " MISSED" * (took_s > 15 * bare_s),
        "stored": f"{stored / 1e3:.2f} kB" + " MISSED" * (stored > 600),
    }


async def measure(rig: Rig) -> dict[str, str]:
    return _rows_for(*_run(rig, 200_000))


async def measure_years(rig: Rig) -> dict[str, str]:
    short, (took_s, bare_s, peak_mb, *_) = _run(rig, 200_000), _run(rig, 2_000_000)
    said = f"{took_s:.0f} s = {took_s / bare_s:.1f}×; {took_s / short[0]:.1f} times as long; {peak_mb:.0f} MB"
    return _rows_for(*short) | {"years": said + " MISSED" * (took_s > 12 * short[0] or peak_mb >= 400)}
