"""A service's log. It is written on a thread of its own, so that a paused terminal or a full pipe stops no alarm."""

import json
import logging
import os
import sys
import time
from contextlib import suppress
from datetime import datetime, tzinfo
from queue import Full, Queue
from threading import Thread

from triage.site import Site
from triage.text import printable

KEPT_LINES = 10_000
LAST_WORDS_S = 1


class _Formatter(logging.Formatter):
    def __init__(self, zone: tzinfo, *, as_json: bool) -> None:
        super().__init__()
        self._zone, self._as_json = zone, as_json

    def format(self, record: logging.LogRecord) -> str:
        at = datetime.fromtimestamp(record.created, self._zone).isoformat(timespec="milliseconds")
        fields = {"at": at, "level": record.levelname.lower(), "part": record.name, "message": record.getMessage()}
        trace = {"trace": self.formatException(record.exc_info)} if record.exc_info else {}
        if self._as_json:
            return json.dumps(fields | trace)
        return "\n".join([f"{at} {fields['level']:7} {printable(fields['message'])}", *trace.values()])


class BackgroundHandler(logging.Handler):
    """Lines wait while the output is blocked. Past `KEPT_LINES` they are dropped, and the log then says how many."""

    def __init__(self, descriptor: int, encoding: str) -> None:
        super().__init__()
        self._descriptor, self._encoding, self._dropped = descriptor, encoding, 0
        self._lines: Queue[str] = Queue(KEPT_LINES)
        Thread(target=self._write, daemon=True).start()

    def emit(self, record: logging.LogRecord) -> None:
        try:
            if self._dropped:
                note = {"name": "wardwave", "levelname": "WARNING", "msg": f"{self._dropped} log lines were dropped"}
                self._lines.put_nowait(self.format(logging.makeLogRecord(note)))
                self._dropped = 0
            self._lines.put_nowait(self.format(record))
        except Full:
            self._dropped += 1
        except Exception:
            self.handleError(record)

    def flush(self) -> None:
        deadline = time.monotonic() + LAST_WORDS_S
        while self._lines.unfinished_tasks and time.monotonic() < deadline:
            time.sleep(0.01)

    def _write(self) -> None:
        while True:
            data = f"{self._lines.get()}\n".encode(self._encoding, "backslashreplace")
            # Not through sys.stderr, whose lock the interpreter would wait for as it exits.
            with suppress(OSError):
                while data:
                    data = data[os.write(self._descriptor, data) :]
            self._lines.task_done()


def start_logging(site: Site, style: str) -> None:
    handler = BackgroundHandler(sys.stderr.fileno(), sys.stderr.encoding)
    handler.setFormatter(_Formatter(site.zone, as_json=style == "json"))
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(capture=True)
    logging.getLogger("wardwave").setLevel(logging.INFO)
