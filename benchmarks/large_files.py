"""Large synthetic GIS files: a 1,000 km route, a DEM of 4.3 GB and 100,000 polygons."""

import json
from functools import partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from harness import fastest, heading, row, watched
from rasterio.windows import Window

import valveplan as vp

CRS = "EPSG:5070"
WEST, SOUTH, CELLS, CELL_M = -300_000, 1_400_000, 32_768, 20
SIDE_M = CELLS * CELL_M


def _write_dem(path: Path) -> Path:
    transform = rasterio.Affine(CELL_M, 0, WEST, 0, -CELL_M, SOUTH + SIDE_M)
    wave = sum(size * np.sin(np.arange(CELLS) / length) for size, length in ((300, 900), (60, 130), (8, 17)))
    with rasterio.open(
        path, "w", "GTiff", CELLS, CELLS, 1, CRS, transform, "float32", tiled=True, bigtiff="yes"
    ) as file:
        for top in range(0, CELLS, 512):
            strip = np.add.outer(1000 + wave[top : top + 512], wave[::-1], dtype="float32")
            file.write(strip, 1, window=Window(0, top, CELLS, 512))
    return path


def _write_route(path: Path, vertices: int, parts: int) -> Path:
    t = np.linspace(0.03, 0.97, vertices + 1)
    xy = np.column_stack([t, t + 0.028 * np.sin(80 * t)]) * SIDE_M + (WEST, SOUTH)
    step, random = vertices // parts, np.random.default_rng(0)
    pieces = [xy[k * step : (k + 1) * step + 1][:: 1 if k % 3 else -1] for k in random.permutation(parts)]
    gpd.GeoSeries(shapely.linestrings(pieces), crs=CRS).to_file(path)
    return path


def _write_polygons(path: Path, count: int) -> Path:
    centres = np.random.default_rng(0).uniform(0, SIDE_M, (count, 2)) + np.array([WEST, SOUTH])
    gpd.GeoSeries(shapely.buffer(shapely.points(centres), 500), crs=CRS).to_crs(4269).to_file(path)
    return path


def large_files(scratch: Path, data: Path | None) -> None:
    dem = _write_dem(scratch / "dem.tif")
    route, polygons = _write_route(scratch / "route.gpkg", 100_000, 1000), _write_polygons(scratch / "p.gpkg", 10_000)
    national = _write_polygons(scratch / "national.gpkg", 100_000)
    seconds, peak_mb = watched(
        "plan", route, "--dem", dem, "--hca", national, "--diameter", 12, "--out", scratch / "route"
    )
    length_km = json.loads((scratch / "route" / "summary.json").read_text())["length_m"] / 1000
    heading("Large files", "job", "s", "peak MB")
    what = f"`plan --out`: {length_km:,.0f} km, a DEM of {dem.stat().st_size / 1e9:.1f} GB, 100,000 polygons"
    row(what, f"{seconds:.1f}", f"{peak_mb:.0f}")

    cases = {
        "100,000 vertices, 1,000 parts, 10,000 polygons": (route, polygons),
        "10 x the vertices": (_write_route(scratch / "vertices.gpkg", 1_000_000, 1000), polygons),
        "10 x the parts": (_write_route(scratch / "parts.gpkg", 100_000, 10_000), polygons),
        "10 x the polygons": (route, national),
    }
    jobs = (partial(vp.read_pipeline, line, dem=dem, hca=hca, diameter=12) for line, hca in cases.values())
    times_s = fastest(*jobs, rounds=2)
    heading("Reading them", "input", "s", "ratio")
    for name, seconds in zip(cases, times_s, strict=True):
        row(name, f"{seconds:.2f}", f"{seconds / times_s[0]:.1f}")
