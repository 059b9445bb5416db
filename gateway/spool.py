"""Events on disk, from the moment a gateway accepts them until central receipts them."""

import json
import sqlite3
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from pydantic_core import from_json

from triage.text import InputError, Text

MAX_EVENTS = 2_000_000
MAX_EVENT_CHARACTERS = 150_000

Raw = dict[str, Any]


class Spooled(NamedTuple):
    seq: int
    id: str
    body: str


class SpoolError(InputError):
    """Nothing of this call is on disk, so its sender must not be acknowledged."""


def _is_readable(body: str) -> bool:
    try:
        return bool(from_json(f"[{body}]"))
    except ValueError:
        return False


class Spool:
    def __init__(self, path: Path) -> None:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._db = sqlite3.connect(path, timeout=0)
            self._db.executescript("""
                PRAGMA locking_mode=EXCLUSIVE; PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL;
                CREATE TABLE IF NOT EXISTS events (seq INTEGER PRIMARY KEY AUTOINCREMENT,
                    id TEXT NOT NULL, routine INTEGER NOT NULL, body TEXT NOT NULL);
                CREATE TABLE IF NOT EXISTS memory (name TEXT PRIMARY KEY, value TEXT NOT NULL);
            """)
        except (OSError, sqlite3.Error) as error:
            busy = (
                Text("; is another gateway using it?", "。他のゲートウェイが使用中ではありませんか")
                if "locked" in str(error)
                else ""
            )
            raise InputError(
                Text(
                    "cannot open the spool {path}: {error}{busy}", "送信待ちファイル {path} を開けません: {error}{busy}"
                )(path=path, error=error, busy=busy)
            ) from None
        self.size: int = self._db.execute("SELECT count(*) FROM events").fetchone()[0]

    def close(self) -> None:
        self._db.close()

    def add(self, events: Iterable[Raw], memory: dict[str, str] | None = None) -> None:
        """`memory` is what the gateway must know after a restart, saved in the same commit as the events."""
        rows = [(e["id"], e["kind"] in ("levels", "heartbeat"), json.dumps(e, ensure_ascii=False)) for e in events]
        for name, _, body in rows:
            # Central would refuse its whole message, and the other events with it.
            if len(body) > MAX_EVENT_CHARACTERS or not _is_readable(body):
                raise SpoolError(
                    Text(
                        "event {name} is longer than {most_event_characters} characters, or nested too deeply",
                        "イベント {name} は {most_event_characters} 文字を超えているか、入れ子が深すぎます",
                    )(name=name, most_event_characters=MAX_EVENT_CHARACTERS)
                )
        try:
            with self._db:
                size = self.size + len(rows)
                if size > MAX_EVENTS:
                    oldest = "SELECT seq FROM events WHERE routine ORDER BY seq LIMIT ?"
                    size -= self._db.execute(
                        f"DELETE FROM events WHERE seq IN ({oldest})", (len(rows) + 1_000,)
                    ).rowcount
                if size > MAX_EVENTS:
                    raise SpoolError(
                        Text(
                            "the spool is full: {most_events} events wait for central",
                            "送信待ちが上限です: {most_events}件がサーバを待っています",
                        )(most_events=MAX_EVENTS)
                    )
                self._db.executemany("INSERT INTO events (id, routine, body) VALUES (?, ?, ?)", rows)
                self._db.executemany("REPLACE INTO memory VALUES (?, ?)", (memory or {}).items())
        except sqlite3.Error as error:
            raise SpoolError(
                Text("cannot write the spool: {error}", "送信待ちファイルに書き込めません: {error}")(error=error)
            ) from None
        self.size = size

    def recall(self, name: str) -> str | None:
        row = self._db.execute("SELECT value FROM memory WHERE name = ?", (name,)).fetchone()
        return row[0] if row else None

    def after(self, seq: int, most: int) -> list[Spooled]:
        rows = self._db.execute("SELECT seq, id, body FROM events WHERE seq > ? ORDER BY seq LIMIT ?", (seq, most))
        return [Spooled(*row) for row in rows]

    def remove(self, seqs: Iterable[int]) -> None:
        try:
            with self._db:
                removed = self._db.executemany("DELETE FROM events WHERE seq = ?", [(seq,) for seq in seqs]).rowcount
        except sqlite3.Error as error:
            raise SpoolError(
                Text("cannot write the spool: {error}", "送信待ちファイルに書き込めません: {error}")(error=error)
            ) from None
        self.size -= removed
