"""Generates the demo's synthetic mountain line. Nothing in it is real.

It resembles the case study in the paper that valveplan follows.
"""

from functools import partial
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from shapely.ops import substring

from valveplan._arrays import Floats
from valveplan._demo.operator_export import write_operator_export
from valveplan._geo.gdal_paths import write_with_gdal
from valveplan._options.line import LineOptions
from valveplan._present.folder import Writer, write_files

_SEED = 2019
_CRS = "EPSG:32618"
_ORIGIN = np.array([500_000.0, 520_000.0])
_SIZE_M = np.array([108_000.0, 49_500.0])
_CELL_M = 150.0
_LENGTH_M = 110_000.0
_ELEVATIONS_M = (124.0, 2600.0)
# The large-scale terrain as km east and metres up. It has a river valley, two ranges and a high plain.
_RELIEF = (
    (0, 8, 16, 26, 34, 43, 52, 61, 70, 82, 90, 108),
    (130, 150, 330, 1050, 1500, 800, 1050, 1750, 1550, 2600, 2520, 2500),
)
_TOWNS = (  # Name, area, km along the line, radius in km.
    ("Ferry Village", "other_populated", 9, 1.1),
    ("Valley Village", "other_populated", 46, 1.3),
    ("Pass Village", "other_populated", 72, 0.9),
    ("Highland City", "high_population", 103, 5.5),
)


def line_options(folder: str) -> LineOptions:
    """Return the options with which to read the example's route.shp."""
    return {"dem": f"{folder}/dem.tif", "hca": f"{folder}/towns.gpkg", "hca_field": "area", "diameter_field": "bore_in"}


def write_example(folder: Path) -> list[Path]:
    """Write the route as a shapefile, the DEM as a GeoTIFF, the towns as a GeoPackage, and an operator's tables."""
    random = np.random.default_rng(_SEED)
    route = _route(random)
    bores = gpd.GeoDataFrame(
        {"name": ["Lower line", "Upper line"], "bore_in": [12.0, 10.0]},
        geometry=[substring(route, 0, 58_000), substring(route, 58_000, route.length)],
        crs=_CRS,
    )
    towns = gpd.GeoDataFrame(
        [town[:2] for town in _TOWNS],
        columns=["name", "area"],
        geometry=[_blob(random, route.interpolate(km * 1000), radius * 1000) for _, _, km, radius in _TOWNS],
        crs=_CRS,
    )
    writers: dict[str, Writer] = {
        "route.shp": partial(write_with_gdal, write=bores.to_file),
        "dem.tif": partial(_write_dem, _terrain(random, route)),
        "towns.gpkg": partial(write_with_gdal, write=partial(towns.to_file, dataset_options={"VERSION": "1.3"})),
    }
    sidecars = [f"route.{suffix}" for suffix in ("shx", "dbf", "prj", "cpg")]
    paths = write_files(folder, writers, [*writers, *sidecars], overwrite=True)
    return paths + write_operator_export(folder / "operator", route, _CRS)


def _route(random: np.random.Generator) -> Any:
    """Return a winding line: a straight trend plus three sine waves, each given as its size and wavelength / 2 pi."""
    x = np.arange(5000.0, 104_000, 400)
    y = (
        15_000
        + 0.19 * x
        + sum(
            size * np.sin(x / wave + random.uniform(0, 6.3))
            for size, wave in ((5000, 11_000), (1650, 3300), (300, 900))
        )
    )
    # UTM shrinks lengths here by 0.9996, so this is _LENGTH_M long on the ground.
    return substring(shapely.linestrings(np.column_stack([x, y]) + _ORIGIN), 0, _LENGTH_M * 0.9996)


def _blob(random: np.random.Generator, centre: Any, radius_m: float) -> Any:
    """Return the outline of a town: a circle whose radius varies with a few random sine waves."""
    angle = np.linspace(0, 2 * np.pi, 48, endpoint=False)
    reach = radius_m * (1 + sum(0.25 / k * np.sin(k * angle + random.uniform(0, 6.3)) for k in (2, 3, 5, 7)))
    return shapely.polygons(np.column_stack([centre.x + reach * np.cos(angle), centre.y + reach * np.sin(angle)]))


def _terrain(random: np.random.Generator, route: Any) -> Floats:
    """Return the DEM's elevations: the relief plus random hills, scaled to span _ELEVATIONS_M along the route."""
    columns, rows = (_SIZE_M / _CELL_M).astype(int)
    frequency = np.hypot(*np.meshgrid(np.fft.rfftfreq(columns, _CELL_M), np.fft.fftfreq(rows, _CELL_M)))

    def noise(longest_m: float, smoothness: float) -> Floats:
        """Return fractal noise with a standard deviation of 1, made by damping the short waves of white noise."""
        spectrum = np.fft.rfft2(random.normal(size=(rows, columns))) / np.hypot(frequency, 1 / longest_m) ** smoothness
        field = np.fft.irfft2(spectrum, (rows, columns))
        return np.asarray((field - field.mean()) / field.std())

    # Noise shifts the relief east and west. Hills are high in the ranges, and low in the valley and on the plain.
    east_km = (np.arange(columns) + 0.5) * _CELL_M / 1000 + 2.0 * noise(30_000, 3.2)
    hilliness = np.interp(east_km, (0, 9, 24, 78, 90, 108), (0.08, 0.1, 1, 1, 0.12, 0.08))
    ridges = 0.8 - np.abs(noise(12_000, 2.7))
    ground = np.interp(east_km, *_RELIEF) + hilliness * (170 * ridges + 70 * noise(6000, 2.5))

    xy = shapely.get_coordinates(shapely.segmentize(route, _CELL_M / 2)) - _ORIGIN
    under = ground[rows - 1 - (xy[:, 1] // _CELL_M).astype(int), (xy[:, 0] // _CELL_M).astype(int)]
    low, high = _ELEVATIONS_M
    return np.asarray(low + (ground - under.min()) * (high - low) / np.ptp(under))


def _write_dem(elevation_m: Floats, path: Path) -> None:
    rows, columns = elevation_m.shape
    transform = rasterio.Affine(_CELL_M, 0, _ORIGIN[0], 0, -_CELL_M, _ORIGIN[1] + _SIZE_M[1])
    profile = {"crs": _CRS, "transform": transform, "dtype": "int16", "compress": "deflate", "predictor": 2}
    with rasterio.open(path, "w", "GTiff", columns, rows, 1, **profile) as file:
        file.write(np.round(elevation_m * 10).astype("int16"), 1)  # The file stores decimetres.
        file.scales, file.units = (0.1,), ("m",)
