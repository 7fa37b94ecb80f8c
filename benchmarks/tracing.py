"""Spill paths along 100 and 1,000 km of synthetic hills, on a 30 m DEM."""

import time
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from harness import alone, heading, row
from rasterio.windows import Window

import valveplan as vp

CRS = "EPSG:5070"
WEST, SOUTH, CELL_M = -500_000, 1_500_000, 30
TILE, TILES = 2048, 16  # The DEM is one tile of hills, repeated from west to east.
MARGIN_M = 21_000


def _write_dem(path: Path) -> Path:
    random = np.random.default_rng(0)
    waves = np.hypot(np.fft.fftfreq(TILE)[:, None], np.fft.rfftfreq(TILE))
    hills = np.fft.irfft2(np.fft.rfft2(random.normal(size=(TILE, TILE))) / np.maximum(waves, 1 / 400) ** 2.2)
    tile = (600 + 60 * hills / hills.std() + 0.3 * np.arange(TILE)[:, None]).astype("float32")
    transform = rasterio.Affine(CELL_M, 0, WEST, 0, -CELL_M, SOUTH + TILE * CELL_M)
    with rasterio.open(path, "w", "GTiff", TILE * TILES, TILE, 1, CRS, transform, "float32", tiled=True) as file:
        for index in range(TILES):
            file.write(tile, 1, window=Window(index * TILE, 0, TILE, TILE))
    return path


def _route(length_m: float) -> gpd.GeoSeries:
    """It winds 5 km to either side."""
    x = np.arange(0, length_m, 100.0)
    xy = np.column_stack([WEST + MARGIN_M + x, SOUTH + TILE * CELL_M / 2 + 5000 * np.sin(x / 7000)])
    along_m = np.append(0, np.hypot(*np.diff(xy, axis=0).T).cumsum())
    return gpd.GeoSeries([shapely.linestrings(xy[along_m <= length_m])], crs=CRS)


def _trace(length_m: float, dem: Path, towns: Path) -> tuple[float, float]:
    vp.read_pipeline(_route(1000), dem=dem, diameter=12, trace=True)  # Loads pyflwdir, and compiles it if need be.
    started = time.perf_counter()
    pipeline = vp.read_pipeline(_route(length_m), dem=dem, hca=towns, diameter=12, trace=True)
    return time.perf_counter() - started, pipeline.length_m


def tracing(scratch: Path, data: Path | None) -> None:
    dem, towns = _write_dem(scratch / "dem.tif"), scratch / "towns.gpkg"
    centres = np.random.default_rng(0).uniform(0, TILE * CELL_M, (2000, 2)) * (TILES, 1) + (WEST, SOUTH)
    gpd.GeoSeries(shapely.buffer(shapely.points(centres), 1000), crs=CRS).to_file(towns)
    heading("Tracing over a 30 m DEM", "km", "s", "ratio", "peak MB")
    first_s = None
    for length_m in (100_000, 1_000_000):
        (seconds, traced_m), peak_mb = alone(_trace, length_m, dem, towns)
        first_s = first_s or seconds
        row(f"{traced_m / 1000:,.0f}", f"{seconds:.1f}", f"{seconds / first_s:.1f}", f"{peak_mb:.0f}")
