"""Settings of the interpreter, for processes that make and drop many small objects for a long time."""

import ctypes
import gc
import platform

M_TRIM_THRESHOLD, M_MMAP_THRESHOLD, M_ARENA_MAX = -1, -3, -8  # from malloc.h


def tune_memory() -> None:
    """The collector need not rescan what was imported, and large blocks go back to the system."""
    gc.freeze()
    gc.set_threshold(20_000, 20, 50)
    if platform.libc_ver()[0] == "glibc":
        # Left to itself, it keeps what was freed, such as each checkpoint, in a separate heap for every thread.
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(M_MMAP_THRESHOLD, 1 << 20)
        mallopt(M_ARENA_MAX, 2)
        mallopt(M_TRIM_THRESHOLD, 8 << 20)  # or the heap would shrink and grow again for every array
