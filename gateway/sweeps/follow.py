"""The live sweep gateway: follows a growing file or a pipe."""

import asyncio
import logging
import os
import stat
import sys
import time
from collections.abc import AsyncIterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from gateway.publisher import Publisher
from gateway.spool import SpoolError
from gateway.sweeps.formats import Assembler, Sweep
from gateway.sweeps.levels import Calibration
from triage.text import InputError

POLL_S = 0.2
CHUNK_BYTES = 1 << 16
TAIL_BYTES = 1 << 20  # of a long file, only the end is still news
MAX_LINE_BYTES = 8 << 20
MIN_INTERVAL_S = 1  # hackrf_sweep makes hundreds a second

log = logging.getLogger("wardwave.gateway")


async def _pipe(descriptor: int) -> AsyncIterator[bytes]:
    reader = asyncio.StreamReader()
    with os.fdopen(descriptor, "rb", buffering=0) as pipe:
        await asyncio.get_running_loop().connect_read_pipe(lambda: asyncio.StreamReaderProtocol(reader), pipe)
        while chunk := await reader.read(CHUNK_BYTES):
            yield chunk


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


async def _redirected() -> AsyncIterator[bytes]:
    while chunk := sys.stdin.buffer.read(CHUNK_BYTES):
        yield chunk
        await asyncio.sleep(0)


def _source(path: Path) -> AsyncIterator[bytes]:
    if str(path) == "-":
        mode = os.fstat(sys.stdin.fileno()).st_mode
        return _pipe(os.dup(sys.stdin.fileno())) if stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode) else _redirected()
    if path.is_fifo():
        return _pipe(os.open(path, os.O_RDWR))  # held open for writing too, so that it outlasts each writer
    if not path.is_file():
        raise InputError(f"there is no file {path}; start the sweep first, or pipe it in with -")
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
                    raise InputError(f"{path}: {error}") from None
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
