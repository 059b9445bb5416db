"""A log of events: JSON Lines, or one JSON array, plain or gzipped."""

import gzip
import io
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic_core import from_json

from broker.topics import MAX_PAYLOAD_BYTES
from gateway.files.decoding import MIB, decode, read_bytes
from triage.text import InputError, Text, located

MAX_LOG_BYTES = 1_024 * MIB
_NOT_JSON = Text("not JSON: {why}", "JSONではありません: {why}")


def read_lines(path: Path, take: Callable[[Any], None]) -> list[Text]:
    """Hands each value to `take`, and gives what was wrong with the others. Refuses a file with no usable line."""
    data = read_bytes(path, MAX_LOG_BYTES)
    try:
        if data.startswith(b"\x1f\x8b"):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_LOG_BYTES + 1)
        if len(data) > MAX_LOG_BYTES:
            raise InputError(
                Text(
                    "unpacked, it is larger than the limit of {most_log_bytes} MiB",
                    "展開すると上限の {most_log_bytes} MiB を超えます",
                )(most_log_bytes=MAX_LOG_BYTES // MIB)
            )
        text = decode(data)
    except (OSError, EOFError, zlib.error, InputError) as error:
        raise InputError(located(path, error)) from None
    del data
    problems: list[Text] = []
    taken = 0
    for number, line in enumerate(io.StringIO(text, newline=None), 1):
        try:
            if len(line) > MAX_PAYLOAD_BYTES:
                raise InputError(
                    Text("longer than {most_payload_bytes} characters", "{most_payload_bytes} 文字を超えています")(
                        most_payload_bytes=MAX_PAYLOAD_BYTES
                    )
                )
            values = from_json(line) if line.strip() else []
        except ValueError as error:
            if not taken and not problems and (whole := _one_document(text)) is not None:
                return _take_all(path, whole, take)
            cause = error if isinstance(error, InputError) else _NOT_JSON(why=str(error).replace("line 1 ", ""))
            problems.append(Text("line {number}: {cause}", "{number}行目: {cause}")(number=number, cause=cause))
            continue
        for value in values if isinstance(values, list) else [values]:
            try:
                take(value)
                taken += 1
            except InputError as error:
                problems.append(Text("line {number}: {error}", "{number}行目: {error}")(number=number, error=error))
    if problems and not taken:
        raise InputError(located(path, problems[0]))
    return problems


def _one_document(text: str) -> list[Any] | None:
    with suppress(ValueError):
        whole = from_json(text)
        return whole if isinstance(whole, list) else [whole]
    return None


def _take_all(path: Path, values: list[Any], take: Callable[[Any], None]) -> list[Text]:
    problems = []
    for number, value in enumerate(values, 1):
        try:
            take(value)
        except InputError as error:
            problems.append(Text("event {number}: {error}", "イベント {number}: {error}")(number=number, error=error))
    if problems and len(problems) == len(values):
        raise InputError(located(path, problems[0]))
    return problems
