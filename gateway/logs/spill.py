"""A list of plain records that may be too long for memory."""

import marshal
import weakref
from collections.abc import Callable, Iterable, Iterator
from itertools import starmap
from tempfile import TemporaryFile
from typing import IO, Any, Generic, TypeVar

from triage.text import InputError, Text, failure_of

BATCH = 4_000
T = TypeVar("T", bound=Iterable[Any])


class Spill(Generic[T]):
    """All but the last batch waits in a temporary file with no name. `make` builds a record from its fields."""

    def __init__(self, make: Callable[..., T]) -> None:
        self._make, self._last = make, list[T]()
        self._file: IO[bytes] | None = None
        self._sizes: list[int] = []

    def append(self, record: T) -> None:
        self._last.append(record)
        if len(self._last) == BATCH:
            try:
                self._write(marshal.dumps([tuple(each) for each in self._last]))
            except OSError as error:
                refusal = Text("cannot write a temporary file: {why}", "一時ファイルに書き込めません: {why}")
                raise InputError(refusal(why=failure_of(error))) from None
            self._last = []

    def _write(self, batch: bytes) -> None:
        if self._file is None:
            self._file = TemporaryFile()  # noqa: SIM115 (it lives as long as this list)
            weakref.finalize(self, self._file.close)
        self._file.seek(sum(self._sizes))
        self._file.write(batch)
        self._file.flush()
        self._sizes.append(len(batch))

    def __len__(self) -> int:
        return BATCH * len(self._sizes) + len(self._last)

    def __iter__(self) -> Iterator[T]:
        start = 0
        for size in self._sizes:
            assert self._file is not None
            self._file.seek(start)
            yield from starmap(self._make, marshal.loads(self._file.read(size)))
            start += size
        yield from self._last
