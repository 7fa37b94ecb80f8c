"""Decide what the cells at exactly 0 m are: the sea, filler outside a DEM's data, or just the 0 m contour.

A *patch* is a connected group of zeros, and its *shore* is where it meets land. A *wall* is a shore at which the ground
jumps to a great height and then levels out, as it does where a DEM was clipped and padded with zeros.
"""

import numpy as np
from scipy import ndimage

from valveplan._arrays import Bools, Floats, Ints
from valveplan._trace.masks import EIGHT_NEIGHBOURS, dilated, patches_touching

_LOWEST_WALL_M = 30.0
# A shore is a wall if the height two cells inland is at least this many times the rise to the third cell. On an even
# slope, that height is only about twice the rise.
_SHEER = 5
_LOWLAND_M2 = 250_000.0  # A smaller patch below 0 m is noise along a real shore.
# A patch is a contour if at least this share of its shore is land below 0 m. The share is about half for a real
# contour, and small for the sea.
_CONTOUR_SHARE = 0.2
_CONTOUR_WIDTH_M = 1000.0  # Zeros within this distance of land below 0 m are not taken for the sea.


def zeros_outside_data(elevation_m: Floats) -> Bools:
    """Return the cells in patches whose shore is mostly wall. Those zeros are filler outside a clipped DEM's data."""
    zero = elevation_m == 0
    if not zero.any():
        return np.asarray(zero)
    patch, count = ndimage.label(zero, EIGHT_NEIGHBOURS)
    shore, inland_m = _shores(elevation_m, zero)
    # The first cell inland is passed over, because resampling blends it with the zeros.
    height_m, step_m = np.abs(inland_m[1]), np.abs(inland_m[2] - inland_m[1])
    sheer = (height_m >= _LOWEST_WALL_M) & ~(height_m < _SHEER * step_m)
    return np.asarray((_shares(patch.ravel()[shore], sheer, count) > 0.5)[patch])


def sea_cells(elevation_m: Floats, off_dem: Bools, cell_m: Floats) -> Bools:
    """Return the zeros that reach the edge of the DEM, except those with lower land beyond them.

    In a DEM of whole metres, land that falls below sea level has a band of zeros along its 0 m contour.

    `off_dem` marks the cells that lie outside the DEM's data, and `cell_m` is a cell's width and height.
    """
    sea = patches_touching(elevation_m == 0, dilated(off_dem))
    if not sea.any() or not (below := elevation_m < 0).any():
        return sea
    basin, _ = ndimage.label(below, EIGHT_NEIGHBOURS)
    lowland = below & (np.bincount(basin.ravel()) * cell_m.prod() >= _LOWLAND_M2)[basin]
    if not lowland.any():
        return sea
    patch, count = ndimage.label(sea, EIGHT_NEIGHBOURS)
    shore, inland = _shores(np.where(np.isnan(elevation_m), np.nan, lowland), sea)
    contour = (_shares(patch.ravel()[shore], inland[0] == 1, count) >= _CONTOUR_SHARE)[patch]
    # Also leave out all zeros near low land. A contour that runs into the real sea forms one patch with it, so the test
    # of whole patches misses it.
    reach = 2 * np.ceil(_CONTOUR_WIDTH_M / cell_m[::-1]).astype(int) + 1
    return np.asarray(sea & ~contour & ~ndimage.maximum_filter(lowland, tuple(reach)))


def _shores(values: Floats, water: Bools) -> tuple[Ints, Floats]:
    """Return each side of a water cell that faces land: the cell's flat index, and the next three values inland."""
    padded, land = np.pad(values, 3, constant_values=np.nan), np.pad(~water & ~np.isnan(values), 1)
    height, width = water.shape
    cells, inland = [], []
    for down, right in ((0, 1), (1, 0), (0, -1), (-1, 0)):
        row, column = np.nonzero(water & land[1 + down : 1 + down + height, 1 + right : 1 + right + width])
        cells.append(row * width + column)
        inland.append([padded[3 + row + k * down, 3 + column + k * right] for k in (1, 2, 3)])
    return np.concatenate(cells), np.concatenate(inland, axis=1)


def _shares(patch: Ints, marked: Bools, count: int) -> Floats:
    """Return, for each patch's number, the share of its shore that is marked."""
    return np.bincount(patch, marked, count + 1) / np.maximum(np.bincount(patch, minlength=count + 1), 1)
