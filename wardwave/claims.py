"""What a process holds for one site on this PC, for as long as it lives."""

from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Literal

from triage.site import Site
from wardwave.options import state_file

# `broker` is the right to say where the site's embedded broker is.
Claim = Literal["broker", "run", "simulation"]


@contextmanager
def claimed(site: Site, what: Claim) -> Iterator[bool]:
    """False if another process has it."""
    from central.store.write_turns import try_lock

    path = state_file(site, "claim")
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
    if (lock := try_lock(str(path), what)) is None:
        yield False
        return
    with closing(lock):
        yield True


def is_held(site: Site, what: Claim) -> bool:
    if not Path(f"{state_file(site, 'claim')}.{what}.lock").exists():
        return False
    with claimed(site, what) as free:
        return not free
