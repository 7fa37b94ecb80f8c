"""`valveplan network`: three real pipelines, and the US crude-oil layer over synthetic hills and towns."""

import json
import re
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from harness import heading, row
from rasterio.windows import Window

WEST, NORTH, COLUMNS, ROWS, CELL_DEGREES = -152, 71, 20_736, 11_264, 0.004


def _write_dem(path: Path) -> Path:
    transform = rasterio.Affine(CELL_DEGREES, 0, WEST, 0, -CELL_DEGREES, NORTH)
    wave = sum(size * np.sin(np.arange(COLUMNS) / length) for size, length in ((300, 45), (60, 6.5), (12, 1.1)))
    with rasterio.open(path, "w", "GTiff", COLUMNS, ROWS, 1, "EPSG:4326", transform, "int16", tiled=True) as file:
        for top in range(0, ROWS, 512):
            strip = np.add.outer(1000 + wave[top : top + 512], wave[::-1]).astype("int16")
            file.write(strip, 1, window=Window(0, top, COLUMNS, 512))
    return path


def _write_towns(path: Path) -> Path:
    centres = np.random.default_rng(0).uniform((-125, 26), (-70, 49), (10_000, 2))
    gpd.GeoSeries(shapely.buffer(shapely.points(centres), 0.03), crs=4326).to_file(path)
    return path


def _command(words: list[object], out: Path) -> tuple[float, float, dict]:
    """Seconds, the summed peak memory of all its processes in MB (Linux only), and its summary."""
    command = [sys.executable, "-m", "valveplan", "network", *map(str, words), "--out", str(out), "--overwrite"]
    started, peaks_kb = time.perf_counter(), {}
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(OSError, IndexError):  # A process has just ended.
            children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
            for pid in (process.pid, *children):
                peaks_kb[pid] = int(re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0])
        time.sleep(0.05)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return time.perf_counter() - started, sum(peaks_kb.values()) / 1000, json.loads((out / "summary.json").read_text())


def networks(scratch: Path, data: Path | None) -> None:
    if data is None:
        return
    ecuador = data / "routes/ecuador"
    three = [ecuador / "three_pipelines.gpkg", "--by", "name", "--snap", 100, "--dem", ecuador / "dem"]
    three += ["--diameter-field", "diameter_in", "--product-field", "product"]
    three += ["--hca", ecuador / "populated_parishes.geojson"]
    national = [data / "routes/us/eia_national", "--by", "Pipename", "--diameter", 24]
    national += ["--dem", _write_dem(scratch / "dem.tif"), "--hca", _write_towns(scratch / "towns.gpkg")]
    runs = {
        "three pipelines": three,
        "national, 1 job": [*national, "--jobs", 1],
        "national, 2 jobs": [*national, "--jobs", 2],
        "national, 2 jobs, rupture-cost": [*national, "--jobs", 2, "--objective", "rupture-cost"],
    }
    heading("Networks, with every file and the report", "run", "lines", "km", "s", "peak MB")
    times_s = {}
    for name, words in runs.items():
        times_s[name], peak_mb, summary = _command(words, scratch / "out")
        length_km = summary["pipe_m"]["planned"] / 1000
        row(name, len(summary["lines"]), f"{length_km:,.0f}", f"{times_s[name]:.1f}", f"{peak_mb:.0f}")
    print(f"\nTwo jobs are {times_s['national, 1 job'] / times_s['national, 2 jobs']:.2f} times as fast as one.")
