"""Finds how much memory a run may use, so that a problem that would not fit is refused before it starts."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

from valveplan._units import quantity

_OVERRIDE = "VALVEPLAN_MEMORY_GB"


def usable_bytes() -> int:
    """Return the memory that the user allows, or else half of what the machine, container or batch job has."""
    if given := os.environ.get(_OVERRIDE, "").strip():
        return int(quantity(given, _OVERRIDE, {"gb": 1.0}, positive=True) * 1e9)
    return _total_bytes() // 2


def shortage(needed_bytes: float) -> str | None:
    """Return words for an error message if this much memory is not usable, or else None."""
    if needed_bytes <= usable_bytes():
        return None
    return (
        f"about {needed_bytes / 1e9:,.1f} GB of memory, and {usable_bytes() / 1e9:,.1f} GB is usable here "
        f"({_OVERRIDE} sets that)"
    )


@cache
def _total_bytes() -> int:
    import psutil

    return int(min([psutil.virtual_memory().total, *cgroup_limits(Path("/")), *slurm_limits(os.environ)]))


def cgroup_limits(root: Path) -> Iterator[int]:
    """Yield the memory limits of this process's Linux control groups and their parents, in both versions of cgroups."""
    groups = {PurePosixPath("/")}
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, own = line.split(":", 2)
            if not controllers or "memory" in controllers.split(","):
                groups |= {PurePosixPath(own), *PurePosixPath(own).parents}
    for group in groups:
        for pattern in ("sys/fs/cgroup{}/memory.max", "sys/fs/cgroup/memory{}/memory.limit_in_bytes"):
            with suppress(OSError, ValueError):  # The file is missing, or says "max".
                yield int((root / pattern.format(group)).read_text())


def slurm_limits(environment: Mapping[str, str]) -> Iterator[int]:
    """Yield the memory limits of a Slurm job. Slurm gives them in MiB, and 0 means the whole machine."""

    def number(name: str) -> int:
        text = environment.get(f"SLURM_{name}", "")
        return int(text) if text.isdecimal() else 0

    cpus = number("CPUS_ON_NODE") or number("CPUS_PER_TASK") or 1
    yield from (mib << 20 for mib in (number("MEM_PER_NODE"), number("MEM_PER_CPU") * cpus) if mib)
