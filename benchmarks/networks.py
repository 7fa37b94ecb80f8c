"""`valveplan network`: three real pipelines, and the US crude-oil layer over synthetic hills and towns."""

import json
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from harness import heading, row, watched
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


def _write_roads(path: Path) -> Path:
    """Write seeded points that stand in for roads, about 25 km apart."""
    places = np.random.default_rng(1).uniform((WEST, 26), (-70, NORTH), (40_000, 2))
    gpd.GeoSeries(shapely.points(places), crs=4326).to_file(path)
    return path


def networks(scratch: Path, data: Path | None) -> None:
    if data is None:
        return
    ecuador = data / "routes/ecuador"
    three = [ecuador / "three_pipelines.gpkg", "--by", "name", "--snap", 100, "--dem", ecuador / "dem"]
    three += ["--diameter-field", "diameter_in", "--product-field", "product"]
    three += ["--hca", ecuador / "populated_parishes.geojson"]
    national = [data / "routes/us/eia_national", "--by", "Pipename", "--diameter", 24]
    national += ["--dem", _write_dem(scratch / "dem.tif"), "--hca", _write_towns(scratch / "towns.gpkg")]
    budget = [
        "--objective",
        "rupture-cost",
        "--budget",
        "3.5B",
        "--access",
        f"2k={_write_roads(scratch / 'roads.gpkg')}",
    ]
    runs = {
        "three pipelines": three,
        "national, 1 job": [*national, "--jobs", 1],
        "national, 2 jobs": [*national, "--jobs", 2],
        "national, 2 jobs, rupture-cost": [*national, "--jobs", 2, "--objective", "rupture-cost"],
        "national, 1 job, `--access` and a budget": [*national, "--jobs", 1, *budget],
    }
    heading("Networks, with every file and the report", "run", "lines", "km", "s", "peak MB")
    measured = {name: [] for name in runs}
    for name in [*runs, *["national, 1 job", "national, 2 jobs"]]:  # The two that are compared take turns.
        measured[name].append(watched("network", *runs[name], "--out", scratch / name, "--overwrite"))
    times_s = {name: min(seconds for seconds, _ in turns) for name, turns in measured.items()}
    for name, turns in measured.items():
        summary, peak_mb = json.loads((scratch / name / "summary.json").read_text()), max(mb for _, mb in turns)
        length_km = summary["pipe_m"]["planned"] / 1000
        row(name, len(summary["lines"]), f"{length_km:,.0f}", f"{times_s[name]:.1f}", f"{peak_mb:.0f}")
    print(f"\nTwo jobs are {times_s['national, 1 job'] / times_s['national, 2 jobs']:.2f} times as fast as one.")
