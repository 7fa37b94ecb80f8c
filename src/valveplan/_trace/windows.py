"""Divide a DEM into windows that fit in memory, each with a wide margin around the spill paths that start in it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from valveplan._arrays import Floats, Ints
from valveplan._geo.crs import WGS84, distances_m, transform
from valveplan._read.rasters.raster import Raster

# The margin is wide because the way a valley drains can depend on ground far from it. On real routes, narrower margins
# changed which pipe was found to affect an HCA.
MARGIN_M = 20_000.0
_MOST_CELLS = 8_000_000
_CELL_M = 25.0  # Finer cells are averaged to about this size.
# The least and the most that a window's core may span. Paths that start within the least of its first path share it.
# Those beyond the most never do, since cells would change shape over so large an area.
_CORE_M = (10_000.0, 150_000.0)


@dataclass(frozen=True, eq=False)
class Grid:
    """A rectangle of cells that line up with one raster's, and may extend past it.

    Arguments named `cells` hold columns and rows of this grid. `xy` holds map coordinates in the raster's CRS.
    """

    raster: Raster
    step: int  # How many of the raster's cells make up one side of a cell of this grid.
    corner: Ints  # The raster's cell at the top left.
    size: Ints  # Columns and rows.

    def to_raster(self, cells: Floats) -> Floats:
        return np.asarray((cells + 0.5) * self.step - 0.5 + self.corner)

    def to_map(self, cells: Floats) -> Floats:
        return self.raster.to_map(self.to_raster(cells))

    def to_cells(self, xy: Floats) -> Floats:
        return np.asarray((self.raster.to_cells(xy) - self.corner + 0.5) / self.step - 0.5)

    def lonlat(self, cells: Floats) -> Floats:
        return transform(self.to_map(cells), self.raster.crs, WGS84)

    def cells(self, lonlat: Floats) -> Floats:
        return self.to_cells(transform(lonlat, WGS84, self.raster.crs))

    def cell_m(self, at: Floats) -> Floats:
        """Return the width and height on the ground of the cell at this place."""
        lonlat = self.lonlat(at + np.array([[-0.5, 0], [0, -0.5], [0.5, 0], [0, 0.5]]))
        return distances_m(lonlat[:2], lonlat[2:])

    def outline(self) -> Floats:
        """Return points around the outer edge, close enough together to bound the grid in another CRS."""
        along, ends = np.tile(np.linspace(0, 1, 17), 2), np.repeat([0.0, 1.0], 17)
        return np.asarray(np.column_stack([np.append(along, ends), np.append(ends, along)]) * self.size - 0.5)

    def part(self, low: Ints, high: Ints) -> Self:
        """Return the rectangle from cell `low` up to, but not including, cell `high`."""
        return replace(self, corner=self.corner + low * self.step, size=high - low)


def grid_of(raster: Raster, cell_m: float = _CELL_M) -> Grid:
    """Return a grid over the whole raster. Finer cells are grouped to about `cell_m`."""
    native = Grid(raster, 1, np.zeros(2, dtype=np.intp), raster.size)
    step = max(1, round(cell_m / float(np.sqrt(native.cell_m(raster.size / 2 - 0.5).prod()))))
    return replace(native, step=step, size=-(-raster.size // step))


def windows(rasters: list[Raster], lonlat: Floats) -> Iterator[tuple[Grid, Ints]]:
    """Yield windows, each with the indices of the starting points in `lonlat` that it serves. Each is served once."""
    finest = _finest(rasters, lonlat)
    left = np.arange(len(lonlat))
    while len(left):
        away_m = distances_m(lonlat[np.full(len(left), left[0])], lonlat[left])
        order = np.argsort(away_m, kind="stable")[: np.count_nonzero(away_m <= _CORE_M[1])]
        near = left[order]
        lattice = grid_of(rasters[finest[near].min()])
        cells = lattice.cells(lonlat[near])
        margin = MARGIN_M / lattice.cell_m(cells[0])
        # Add the nearest starting points one by one, while the box around them and its margin stays small enough.
        low, high = np.minimum.accumulate(cells) - margin, np.maximum.accumulate(cells) + margin
        count = np.count_nonzero(((high - low).prod(axis=1) <= _MOST_CELLS) | (away_m[order] <= _CORE_M[0]))
        yield lattice.part(low[count - 1].astype(np.intp), high[count - 1].astype(np.intp) + 1), near[:count]
        left = np.delete(left, order[:count])


def _finest(rasters: list[Raster], lonlat: Floats) -> Ints:
    """Return the index of the first raster that covers each place, or of the last raster if none does.

    The rasters are in order of preference, with the finest first.
    """
    finest = np.full(len(lonlat), len(rasters) - 1)
    xy = {crs: transform(lonlat, WGS84, crs) for crs in {raster.crs for raster in rasters}}
    for index, raster in reversed(list(enumerate(rasters))):
        finest[raster.covers(raster.to_cells(xy[raster.crs]))] = index
    return finest
