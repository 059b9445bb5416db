"""The live sweep gateway: follows a growing file or a pipe."""

import asyncio
import logging
import os
import sys
import threading
import time
from collections.abc import AsyncIterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from gateway.publisher import Publisher
from gateway.spool import SpoolError
from gateway.sweeps.formats import Assembler, Sweep
from gateway.sweeps.levels import Calibration
from triage.text import InputError, Text, located

POLL_S = 0.2
CHUNK_BYTES = 1 << 16
TAIL_BYTES = 1 << 20  # of a long file, only the end is still news
MAX_LINE_BYTES = 8 << 20
MIN_INTERVAL_S = 1  # hackrf_sweep makes hundreds a second

log = logging.getLogger("wardwave.gateway")


async def _pipe(descriptor: int) -> AsyncIterator[bytes]:
    """A thread reads it, since Windows' event loop cannot. It is a daemon, so that a quiet pipe never delays a stop."""
    loop, chunks, room = asyncio.get_running_loop(), asyncio.Queue[bytes](), threading.Semaphore(16)

    def read() -> None:
        with suppress(RuntimeError):  # the loop has closed
            with suppress(OSError):
                while room.acquire() and (chunk := os.read(descriptor, CHUNK_BYTES)):
                    loop.call_soon_threadsafe(chunks.put_nowait, chunk)
            loop.call_soon_threadsafe(chunks.put_nowait, b"")

    threading.Thread(target=read, daemon=True).start()
    while chunk := await chunks.get():
        room.release()
        yield chunk
        await asyncio.sleep(0)


async def _growing(path: Path) -> AsyncIterator[bytes]:
    """Starts again when the file is replaced or cut short."""
    skip_to = max(0, path.stat().st_size - TAIL_BYTES)
    while True:
        with suppress(FileNotFoundError), path.open("rb", buffering=0) as file:
            if skip_to:
                file.seek(skip_to)
                file.readline()
            skip_to = 0
            while True:
                if chunk := file.read(CHUNK_BYTES):
                    yield chunk
                elif (now := path.stat()).st_ino != os.fstat(file.fileno()).st_ino or now.st_size < file.tell():
                    break
                await asyncio.sleep(0 if chunk else POLL_S)
        yield b"\n"
        await asyncio.sleep(POLL_S)


def _source(path: Path) -> AsyncIterator[bytes]:
    if str(path) == "-":
        return _pipe(sys.stdin.fileno())
    if path.is_fifo():
        return _pipe(os.open(path, os.O_RDWR))  # held open for writing too, so that it outlasts each writer
    if not path.is_file():
        raise InputError(
            Text(
                "there is no file {path}; start the sweep first, or pipe it in with -",
                "ファイル {path} がありません。先に掃引を始めるか、- でパイプ入力してください",
            )(path=path)
        )
    return _growing(path)


async def follow(path: Path, calibration: Calibration, publisher: Publisher) -> None:
    """Returns when a pipe has closed and everything is receipted."""
    zone = calibration.site.zone
    assembler, rest, number, last_at, misses = Assembler(zone), b"", 0, 0.0, 0

    def publish(sweeps: list[Sweep]) -> None:
        nonlocal last_at, misses
        for sweep in sweeps:
            if sweep.at and 0 <= sweep.at.timestamp() - last_at < MIN_INTERVAL_S:
                continue
            try:
                publisher.send([calibration.event(sweep, datetime.fromtimestamp(time.time(), zone))])
                last_at = sweep.at.timestamp() if sweep.at else 0
            except SpoolError as error:
                log.error("%s", error)
            except InputError as error:
                # The first may be the tail of a sweep whose start was missed.
                if (misses := misses + 1) > 1 and not last_at:
                    raise InputError(located(path, error)) from None
                log.warning("left out a sweep: %s", error)

    async for chunk in _source(path):
        *lines, rest = (rest + chunk).split(b"\n")
        rest = rest[:MAX_LINE_BYTES]
        for line in filter(bytes.strip, lines):
            number += 1
            try:
                sweeps = assembler.add([cell.strip() for cell in line.decode("utf-8-sig", "replace").split(",")])
            except InputError as error:
                log.warning("%s: row %d: %s", path, number, error)
            else:
                publish(sweeps)
    publish(assembler.flush())
    await publisher.drained.wait()
