import argparse
import asyncio
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import embedded, endurance, history, imports, latency, throughput
from benchmarks.rig import Rig
from tests.support.servers import Postgres

PARTS = {
    "throughput": throughput.measure,
    "latency": latency.measure,
    "week": endurance.measure_week,
    "history": history.measure,
    "replay": history.measure_replay,
    "import": imports.measure,
    "years": imports.measure_years,  # it gives the rows of `import` too
    "embedded": embedded.measure,
    "freeze": endurance.measure_freeze,
    "disk": endurance.measure_disk,
}
ROWS = {
    "single": ("Receipted events a second, one to a message", "1× Alertmanager"),
    "batched": ("The same, 100 to a message", "0.5× Alertmanager"),
    "alarming": ("The same, when every event raises or ends an alarm", "none"),
    "latency": ("Event to published alarm, p99, with 480 levels a second", "5× the pipe, or 50 ms"),
    "storm": ("All 480 channels fail at once", "1 s; keys answer"),
    "busy": ("Event to alarm beside a report and an export", "as above"),
    "memory": ("Memory over a simulated week", "flat, under 200 MB"),
    "history": ("100,000 → 1,000,000 stored alarms", "restart and page 2×; the rest linear; constant memory"),
    "replay": ("`replay` of ten times the log", "12×"),
    "report": ("A report with problems, on 1,000,000 alarms", "a quarter of 21 s"),
    "import": ("`import-log` of 200,000 rows to a report, against the bare baseline", "15×; aim 8×"),
    "years": ("The same for 2,000,000 rows", "linear, under 400 MB"),
    "stored": ("Stored for each imported row", "0.6 kB"),
    "embedded": ("480 channels fail at once, on the embedded broker and a busy machine", "no screen goes offline"),
    "freeze": ("A screen knows that central has frozen", "10 s"),
    "standby": ("A standby replaces a frozen central", "10 s"),
    "disk": ("Disk, with indexes", "none"),
}


def measure(database: str, parts: list[str]) -> dict[str, str]:
    results: dict[str, str] = {}
    postgres = Postgres().start() if database == "postgresql" else None
    try:
        for part in (part for part in parts if not (postgres and part == "replay")):  # replay uses no database
            with TemporaryDirectory(prefix="wardwave-bench-") as folder:
                rig = Rig(Path(folder), postgres)
                rig.broker.start()
                try:
                    results |= (figures := asyncio.run(PARTS[part](rig)))
                finally:
                    rig.broker.kill()
            print(database, figures, file=sys.stderr, flush=True)
    finally:
        if postgres:
            postgres.remove()
    return results


parser = argparse.ArgumentParser(prog="python -m benchmarks", description="Prints the table of docs/performance.md.")
parser.add_argument("--only", action="append", choices=PARTS)
parser.add_argument("--db", action="append", choices=("sqlite", "postgresql"))
chosen = parser.parse_args()
columns = {
    name: measure(name, chosen.only or [part for part in PARTS if part != "import"])
    for name in chosen.db or ("sqlite", "postgresql")
}
print(f"| Measure | Target | {' | '.join(columns)} |\n|{'---|' * (2 + len(columns))}")
for key, row in ROWS.items():
    if any(key in results for results in columns.values()):
        print(f"| {' | '.join([*row, *(results.get(key, '-') for results in columns.values())])} |")
