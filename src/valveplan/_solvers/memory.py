"""Finds how much memory a run may use, so that a problem that would not fit is refused before it starts."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path

_ASSUMED_BYTES = 8 << 30  # Where the system does not say, as on Windows.


@cache
def usable_bytes() -> int:
    """Return half of the machine's memory, or half of the container's if that is less."""
    total = _ASSUMED_BYTES
    with suppress(AttributeError, OSError, ValueError):
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
        total = min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return total // 2


def shortage(needed_bytes: float) -> str | None:
    """Return words for an error message if this much memory is not usable, or else None."""
    if needed_bytes <= usable_bytes():
        return None
    return f"about {needed_bytes / 1e9:,.1f} GB of memory, and {usable_bytes() / 1e9:,.1f} GB is usable here"
