"""Refusing at once what would not fit in memory."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path

_ASSUMED_BYTES = 8 << 30  # Where the system does not say, as on Windows.


@cache
def usable_bytes() -> int:
    """Half of the machine's memory, or of the container's."""
    total = _ASSUMED_BYTES
    with suppress(AttributeError, OSError, ValueError):
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
        total = min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return total // 2


def shortage(needed_bytes: float) -> str | None:
    if needed_bytes <= usable_bytes():
        return None
    return f"about {needed_bytes / 1e9:,.1f} GB of memory, and {usable_bytes() / 1e9:,.1f} GB is usable here"
