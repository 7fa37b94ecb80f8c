"""Timing, memory, and the synthetic lines that the benchmarks share."""

import multiprocessing
import re
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

_VALVEPLAN = (sys.executable, "-m", "valveplan")
DEGREE_M = 111_319.49079327357  # Along the equator.


def fastest(*jobs: Callable[[], object], rounds: int) -> list[float]:
    """Each job's best time. They take turns, so that a busy spell of the machine hits all alike."""
    best = [float("inf")] * len(jobs)
    for _ in range(rounds):
        for index, job in enumerate(jobs):
            started = time.perf_counter()
            job()
            best[index] = min(best[index], time.perf_counter() - started)
    return best


def _peak_mb(process: object) -> float:
    return int(re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{process}/status").read_text())[0]) / 1000


def _with_peak(job: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    return job(*arguments), _peak_mb("self")


def typed(*words: object) -> Callable[[], object]:
    """The job of running valveplan as a user would."""
    return lambda: subprocess.run([*_VALVEPLAN, *map(str, words)], check=True, capture_output=True)


def watched(*words: object) -> tuple[float, float]:
    """A command's seconds, and the summed peak memory of its processes in MB (Linux only)."""
    started, peaks_mb = time.perf_counter(), {}
    process = subprocess.Popen([*_VALVEPLAN, *map(str, words)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(OSError, IndexError):  # A process has just ended.
            children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
            peaks_mb |= {pid: _peak_mb(pid) for pid in (process.pid, *children)}
        time.sleep(0.05)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    return time.perf_counter() - started, sum(peaks_mb.values())


def alone(job: Callable[..., Any], *arguments: Any, limit_s: float | None = None) -> tuple[Any, float]:
    """A job's result and peak memory in MB (Linux only), from a process of its own. Out of time: None."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(_with_peak, (job, *arguments)).get(limit_s)
        except multiprocessing.TimeoutError:
            return None, float("nan")


def mountain_profile(path: Path, length_m: float, spacing_m: float, *, coordinates: bool = False) -> Path:
    """A seeded synthetic profile table, with a town every 25 km."""
    x = np.arange(0, length_m + 1, spacing_m)
    random = np.random.default_rng(1)
    waves = [(length, 0.012 * length, random.uniform(0, 7)) for length in np.geomspace(300, 60_000, 14)]
    z = 1800 + sum(height * np.sin(2 * np.pi * x / length + phase) for length, height, phase in waves)
    area = np.where(x % 25_000 > 21_000, "high_population", "none")
    table = pd.DataFrame({"chainage_m": x, "elevation_m": np.round(z, 3), "diameter_in": 12, "area": area})
    (table.assign(lon=x / DEGREE_M, lat=0.0) if coordinates else table).to_csv(path, index=False)
    return path


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(title: str, *columns: str) -> None:
    print(f"\n## {title}\n")
    row(*columns)
    row(*["---"] * len(columns))
