"""Compute where each cell of a DEM window drains, and which cells are water.

Depressions are filled by priority flood. Each cell then drains to the steepest of its eight neighbours, which is the D8
method. pyflwdir adds up the area that drains through each cell.

A *void* is a cell with no elevation. A void is *off the DEM* if it connects, through other voids, to the window's
border or to ground that no raster covers. Any other void is a *hole*. A *strip* is a part of the area off the DEM that
is only a few cells wide, such as a gap between tiles. Holes and strips are filled by interpolation.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from rasterio.features import rasterize
from rasterio.fill import fillnodata

from valveplan._arrays import Bools, Floats, Ints
from valveplan._read.rasters.seams import WIDEST_GAP_CELLS
from valveplan._read.vectors.datasets import LINES, POLYGONS
from valveplan._trace.library import compiled, flow_library
from valveplan._trace.masks import dilated, narrow_parts, patches_touching, with_border
from valveplan._trace.mosaic import Mosaic
from valveplan._trace.sea import sea_cells, zeros_outside_data
from valveplan._trace.windows import Grid

_STREAM_BURN_M = 10.0  # Mapped rivers are lowered this much, so that flow follows them.
_SEA_BED_M = -1e5  # Below all land, so that a shore drains into the sea.
# pyflwdir's D8 code for each step of row and column.
_D8 = {(0, 1): 1, (1, 0): 4, (0, -1): 16, (-1, 0): 64, (1, 1): 2, (1, -1): 8, (-1, -1): 32, (-1, 1): 128}
_OUTLET, _NO_CELL = 0, 247  # pyflwdir's codes for a cell that drains nowhere, and for a cell with no data.


@dataclass(frozen=True, eq=False)
class Drainage:
    """The flow directions and water of one window. The arrays have one value for each cell, row after row."""

    grid: Grid
    cell_m: Floats  # Width and height.
    down: Ints  # The cell that each drains to: itself at an outlet, and negative off the DEM.
    water: Bools
    sea: Bools
    at_edge: Bools  # Off the DEM or beside its edge, where the way down cannot be known.


def compute_drainage(mosaic: Mosaic, water_shapes: Any, stream_area_km2: float) -> Drainage:
    """Return the drainage of a mosaic (the DEM's rasters on one grid), overwriting its elevations.

    The coordinates of `water_shapes` are columns and rows of that grid. A cell counts as a stream if at least
    `stream_area_km2` drains through it.
    """
    pyflwdir = flow_library()
    grid, elevation_m = mosaic.grid, mosaic.elevation_m
    rivers, lakes = (_rasterized(water_shapes, kind, elevation_m.shape) for kind in (LINES, POLYGONS))

    cell_m = grid.cell_m(grid.size / 2)
    elevation_m[zeros_outside_data(elevation_m)] = np.nan
    void = np.isnan(elevation_m)
    off_dem = patches_touching(void, with_border(~mosaic.covered))
    if off_dem.any() and (strips := narrow_parts(off_dem, WIDEST_GAP_CELLS)).any():
        _fill_strips(elevation_m, strips)
        void = np.isnan(elevation_m)
        off_dem = patches_touching(void, with_border(~mosaic.covered))
    sea = sea_cells(elevation_m, off_dem, cell_m) | (void & lakes & mosaic.covered)
    if (holes := void & ~off_dem).any():
        # Only the holes are interpolated. Cells off the DEM get a placeholder, which is never a hole's nearest value.
        elevation_m[off_dem] = 0
        elevation_m = fillnodata(elevation_m, ~holes, max_search_distance=float(grid.size.sum()))
    off_dem &= ~sea
    elevation_m[rivers] -= _STREAM_BURN_M
    elevation_m[off_dem | sea] = np.nan

    filled_m = _filled(elevation_m)
    filled_m[sea] = _SEA_BED_M
    at_edge = dilated(off_dem)
    d8 = _steepest(filled_m, cell_m)
    _cross_flats(d8, filled_m, (d8 == _OUTLET) & ~at_edge & ~sea)
    d8[off_dem] = _NO_CELL

    down, streams = np.full(d8.size, -1), np.zeros_like(sea)
    if not off_dem.all():
        flow = pyflwdir.from_array(d8, ftype="d8", check_ftype=False)
        down, streams = flow.idxs_ds, flow.upstream_area("cell") >= stream_area_km2 * 1e6 / cell_m.prod()
    water = (streams | rivers | lakes | sea) & ~off_dem
    return Drainage(grid, cell_m, down, water.ravel(), sea.ravel(), at_edge.ravel())


def _filled(elevation_m: Floats) -> NDArray[np.float32]:
    """Return the ground with its depressions filled. Water can leave at the grid's edge, and beside any NaN."""
    level_m = np.pad(elevation_m.astype(np.float32), 1, constant_values=np.nan)
    void = np.isnan(level_m)
    settled = dilated(void)  # The voids and their neighbours. Those neighbours are outlets, so they keep their level.
    outlets = np.flatnonzero(settled & ~void)
    compiled().raise_to_spill_levels(level_m.ravel(), settled.ravel(), outlets, _around(level_m))
    return level_m[1:-1, 1:-1].copy()


def _around(grid: NDArray[np.float32]) -> Ints:
    """Return the offsets of a cell's neighbours in the flattened grid."""
    return np.array([down * grid.shape[1] + right for down, right in _D8], dtype=np.intp)


def _fill_strips(elevation_m: Floats, strips: Bools) -> None:
    """Interpolate these cells linearly across their strip, along a row or a column, whichever is the shorter way.

    Inverse-distance filling would leave a level shelf along the strip, and paths would follow it.
    """
    reach = np.arange(1, WIDEST_GAP_CELLS + 1)[:, None]
    for _ in range(2):  # The place where two strips cross is filled the second time.
        row, column = np.nonzero(strips & np.isnan(elevation_m))
        cell, shortest = np.arange(len(row)), np.full(len(row), np.inf)
        found_m = np.full(len(row), np.nan)
        for down, right in ((1, 0), (0, 1)):
            # On each side, find the distance to the nearest cell that has a value, and that value.
            sides = []
            for sign in (1, -1):
                rows = np.clip(row + sign * down * reach, 0, len(strips) - 1)
                along_m = elevation_m[rows, np.clip(column + sign * right * reach, 0, strips.shape[1] - 1)]
                nearest = np.isnan(along_m).argmin(axis=0)
                sides.append((nearest + 1, along_m[nearest, cell]))
            (ahead, ahead_m), (behind, behind_m) = sides
            value_m = (ahead_m * behind + behind_m * ahead) / (ahead + behind)
            better = ~np.isnan(value_m) & (ahead + behind < shortest)
            found_m[better], shortest[better] = value_m[better], (ahead + behind)[better]
        elevation_m[row, column] = found_m


def _rasterized(shapes: Any, kind: int, shape: tuple[int, ...]) -> Bools:
    """Return which cells are touched by the shapes of one kind: lines or polygons."""
    chosen = shapes[shapely.get_dimensions(shapes) == kind]
    if not len(chosen):
        return np.zeros(shape, dtype=bool)
    from_corner = shapely.transform(chosen, lambda cells: cells + 0.5)
    return np.asarray(rasterize(from_corner, shape, all_touched=True, dtype="uint8") > 0)


def _steepest(filled_m: NDArray[np.float32], cell_m: Floats) -> NDArray[np.uint8]:
    """Return the D8 code of each cell's steepest descent.

    pyflwdir's own directions lead to the lowest neighbour, which can be 45 degrees off on a plane.
    """
    padded_m = np.pad(filled_m, 1, constant_values=np.nan)
    distance_m = np.array([np.hypot(right * cell_m[0], down * cell_m[1]) for down, right in _D8], dtype=np.float32)
    codes = np.array(list(_D8.values()), dtype=np.uint8)
    d8 = compiled().steepest_codes(padded_m.ravel(), _around(padded_m), distance_m, codes)
    return np.ascontiguousarray(d8.reshape(padded_m.shape)[1:-1, 1:-1])


def _cross_flats(d8: NDArray[np.uint8], filled_m: NDArray[np.float32], flat: Bools) -> None:
    """Point each flat cell toward its nearest way out, by breadth-first search. No flat cell is on the border.

    pyflwdir floods a flat row by row, and so can send oil for kilometres beside an exit that is one cell away.
    """
    front = np.flatnonzero(dilated(flat) & ~flat)
    level_m, waiting = filled_m.ravel(), flat.ravel()
    while len(front):
        found, front_m = [], level_m[front]
        for (down, right), code in _D8.items():
            # These cells would reach the front by this step. Those that are flat and level with it become the next
            # front.
            behind = front - (down * flat.shape[1] + right)
            joins = np.flatnonzero(waiting.take(behind, mode="clip"))
            cells = behind[joins[level_m[behind[joins]] == front_m[joins]]]
            d8.put(cells, code)
            waiting[cells] = False
            found.append(cells)
        front = np.concatenate(found)
