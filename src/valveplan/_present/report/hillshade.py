"""A shaded relief of the user's own DEM, as a picture for the map."""

import base64
import warnings
from typing import Any

import numpy as np
import shapely
from rasterio.io import MemoryFile

from valveplan._arrays import Floats
from valveplan._errors import InputError
from valveplan._geo.crs import WGS84, Plane, wrapped
from valveplan._geo.surface import Surface
from valveplan._geo.track import interpolate

_PIXELS = 250_000  # The size of the whole picture.
_MOST_CELLS_READ = 1e8  # If the map covers more DEM cells than this, only a corridor along the route is shaded.
_EXACT_EVERY = 8  # Coordinates are transformed exactly at about every eighth pixel.
_LIGHT = (-0.5, 0.5, 0.707)  # From the north-west, 45 degrees up.


def hillshade_uri(dem: Surface, plane: Plane, routes: Any, low: Floats, high: Floats) -> str | None:
    """Return a PNG of the relief between the corners `low` and `high`, as a data URI, or None if none can be made.

    The picture is transparent where there is no DEM.
    """
    pixel_m = float(np.sqrt((high - low).prod() / _PIXELS))
    columns, rows = np.ceil((high - low) / pixel_m).astype(int)
    x = low[0] + (np.arange(columns) + 0.5) * (high[0] - low[0]) / columns
    y = high[1] - (np.arange(rows) + 0.5) * (high[1] - low[1]) / rows

    wanted = np.ones(rows * columns, dtype=bool)
    if (high - low).prod() > (readable_m2 := _MOST_CELLS_READ * dem.cell_m**2):
        if len(routes) > 1:  # A corridor along every line of a network would be slow.
            return None
        track = shapely.simplify(routes[0], pixel_m)
        wanted = shapely.contains_xy(track.buffer(readable_m2 / track.length / 2), x, y[:, None]).ravel()
    elevation_m = np.full(len(wanted), np.nan)
    try:
        elevation_m[wanted] = dem.sample_m(grid_lonlat(plane, x, y)[wanted], WGS84)
    except InputError:  # A raster away from the route is unreadable. The plan does not depend on it.
        return None

    south, east = np.gradient(elevation_m.reshape(rows, columns).astype(np.float32), pixel_m)
    slopes = np.hypot(east, south)
    if not len(known := slopes[np.isfinite(slopes)]):
        return None
    # Exaggerate the slopes, by up to 8 times, until the steep ones reach 0.7, so that gentle country shows too.
    steepen = np.clip(0.7 / max(np.percentile(known[::7], 95), 1e-6), 1, 8)
    shade = (steepen * (south * _LIGHT[1] - east * _LIGHT[0]) + _LIGHT[2]) / np.hypot(steepen * slopes, 1)
    # Use only light greys, from 145 to 255, so that the lines on top stay clear.
    grey = 145 + 110 * np.clip(np.nan_to_num(shade) / 0.9, 0, 1)
    bands = np.array([grey, 255 * np.isfinite(shade)], dtype=np.uint8)
    with warnings.catch_warnings(action="ignore"), MemoryFile() as memory:  # GDAL warns that it has no coordinates.
        with memory.open(driver="PNG", width=columns, height=rows, count=2, dtype="uint8", zlevel=1) as picture:
            picture.write(bands)
        return "data:image/png;base64," + base64.b64encode(memory.read()).decode()


def grid_lonlat(plane: Plane, x: Floats, y: Floats) -> Floats:
    """Return the place of each pixel, row by row. Only a few are transformed, and the rest are interpolated."""
    few_x, few_y = (np.linspace(axis[0], axis[-1], len(axis) // _EXACT_EVERY + 2) for axis in (x, y))
    few = plane.inverse(np.stack(np.meshgrid(few_x, few_y), axis=-1).reshape(-1, 2))
    few[:, 0] = wrapped(few[:, 0], few[len(few) // 2, 0])
    grid = few.reshape(len(few_y), len(few_x), 2)
    for size in (len(y), len(x)):
        grid = interpolate(grid, np.linspace(0, len(grid) - 1, size)).swapaxes(0, 1)
    lon, lat = grid.reshape(-1, 2).T
    return np.column_stack([wrapped(lon), lat])
