"""Small synthetic GIS files. Places are metres east and north of a point in New Hampshire, in UTM 19N."""

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from pyproj import Geod, Transformer

import valveplan as vp

UTM = "EPSG:32619"
ORIGIN = np.array([300_000.0, 4_900_000.0])
CORNERS = [(0, 0), (2000, 300), (3000, 1500), (5200, 1100), (6000, 2000)]
TO_LONLAT = Transformer.from_crs(UTM, 4326, always_xy=True)


def placed(shape):
    return shapely.transform(shape, lambda xy: xy + ORIGIN)


def lonlat(x, y):
    return TO_LONLAT.transform(*(ORIGIN + np.array([x, y])))


def layer(*shapes, **fields):
    """A list of pairs is a line."""
    shapes = [shapely.LineString(shape) if isinstance(shape, list) else shape for shape in shapes]
    return gpd.GeoDataFrame(fields, geometry=[shape and placed(shape) for shape in shapes], crs=UTM)


def route():
    """With vertices close enough that it is the same line in every CRS."""
    return layer(shapely.segmentize(shapely.LineString(CORNERS), 100), name=["Main"])


def town():
    return layer(shapely.segmentize(shapely.box(3550, 1000, 4250, 2000), 100), name=["Town"])


def ground_length_m(points):
    fine = shapely.segmentize(shapely.LineString(points), 50)
    return Geod(ellps="WGS84").line_length(*zip(*(lonlat(*xy) for xy in fine.coords), strict=True))


def hills(x, y):
    return 400 + 60 * np.sin(x / 450) + 30 * np.cos(y / 300) + 0.01 * x


def slope(x, y):
    """Bilinear interpolation gives a plane exactly."""
    return 300 + 0.05 * x + 0.02 * y


def write_dem(path, surface=hills, bounds=(-990, -990, 7020, 3000), cell=30.0, crs=UTM, edit=None, **profile):
    """`bounds` are local metres, and `cell` is in the unit of `crs`."""
    west, south, east, north = Transformer.from_crs(UTM, crs or UTM, always_xy=True).transform_bounds(
        *(np.tile(ORIGIN, 2) + bounds)
    )
    columns, rows = round((east - west) / cell), round((north - south) / cell)
    x, y = np.meshgrid(west + cell * (np.arange(columns) + 0.5), north - cell * (np.arange(rows) + 0.5))
    x, y = Transformer.from_crs(crs or UTM, UTM, always_xy=True).transform(x, y)
    values = surface(x - ORIGIN[0], y - ORIGIN[1])
    profile = {"driver": "GTiff", "dtype": "float64", "count": 1, **profile}
    transform = rasterio.Affine(cell, 0, west, 0, -cell, north)
    with rasterio.open(path, "w", width=columns, height=rows, crs=crs, transform=transform, **profile) as file:
        if edit:
            edit(file)
        file.write(np.array([values] * profile["count"]).astype(profile["dtype"]))
    return path


def read(line, dem, **options):
    return vp.read_pipeline(line, dem=dem, **{"diameter": 12, **options})


def nodes(pipeline):
    """The public table of a line's nodes."""
    return vp.plan(pipeline).profile


def assert_same_plan(pipeline, clean, tolerance=1e-4):
    plan, expected = (vp.plan(each, max_spacing=2000) for each in (pipeline, clean))
    np.testing.assert_allclose(plan.valve_chainage_m, expected.valve_chainage_m, atol=0.05)
    np.testing.assert_allclose(plan.total_usd, expected.total_usd, rtol=tolerance)


def warned(result, text):
    return any(text in warning for warning in result.warnings)
