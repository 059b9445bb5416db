"""Shares long work out over other processes."""

import multiprocessing
import os
import pickle
import signal
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from threading import Thread
from typing import TypeVar

from central.tuning import tune_memory
from triage.text import InputError, Text

WORKERS = 2  # more would take an import past 400 MB
_STOPPED = Text("a worker process was stopped; run it again", "処理が途中で止められました。もう一度実行してください")
_CAN_HOLD_SIGNALS = hasattr(signal, "pthread_sigmask")  # Windows cannot

T = TypeVar("T")


def has_cores() -> bool:
    return (os.cpu_count() or 1) >= WORKERS


def shared_out(jobs: Iterable[Callable[[], T]]) -> Iterator[T]:
    """Their results, in order. Only one job is made ahead of the workers, and results wait in their compact form."""
    waiting = deque[Future[bytes]]()
    try:
        with ProcessPoolExecutor(WORKERS, multiprocessing.get_context("spawn"), _prepare) as workers:
            for job in jobs:
                with _interrupts_held():
                    waiting.append(workers.submit(_pickled, job))
                if len(waiting) > WORKERS:
                    yield pickle.loads(waiting.popleft().result())
            while waiting:
                yield pickle.loads(waiting.popleft().result())
    except BrokenProcessPool:
        raise InputError(_STOPPED) from None


def _pickled(job: Callable[[], object]) -> bytes:
    return pickle.dumps(job())


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A worker that starts meanwhile holds them too, so that Ctrl-C cannot break into its imports with a traceback."""
    _hold_interrupts(hold=True)
    try:
        yield
    finally:
        _hold_interrupts(hold=False)


def _hold_interrupts(*, hold: bool) -> None:
    if _CAN_HOLD_SIGNALS:
        signal.pthread_sigmask(signal.SIG_BLOCK if hold else signal.SIG_UNBLOCK, [signal.SIGINT])


def _prepare() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    _hold_interrupts(hold=False)
    Thread(target=_end_with_parent, daemon=True).start()
    tune_memory()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
