"""Ends a screen that has been told to stop, or whose terminal has gone."""

import os
import select
import signal
import sys
import time
from collections.abc import Callable
from threading import Thread

GRACE_S = 2


def end_with_terminal(stop: Callable[[], object]) -> None:
    """`stop` asks the app to exit. One that cannot, since it is writing to nowhere, is ended regardless."""

    def insist(status: int) -> None:
        time.sleep(GRACE_S)
        os._exit(status)

    def on_signal(number: int, _: object) -> None:
        Thread(target=insist, args=(128 + number,), daemon=True).start()
        stop()

    def await_hang_up() -> None:
        poller = select.poll()
        poller.register(sys.stdin.fileno(), 0)  # a hang-up or an error is reported without being asked for
        poller.poll()
        os._exit(1)  # there is no terminal left to put in order

    signal.signal(signal.SIGTERM, on_signal)
    if hasattr(select, "poll") and sys.platform != "darwin" and sys.stdin.isatty():  # macOS cannot poll a terminal
        Thread(target=await_hang_up, daemon=True).start()
