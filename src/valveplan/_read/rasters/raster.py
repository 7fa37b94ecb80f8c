"""Read elevations in metres from one band of a raster, a window at a time.

A *void* is a cell with no data, and is read as NaN. A *seam* is a narrow strip of zeros that merging tiles has left in
higher ground. The file does not declare it as no data, but it is read as a void too.
"""

from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from valveplan._arrays import Bools, Floats, Ints
from valveplan._errors import InputError
from valveplan._geo import crs as crs_tools
from valveplan._log import Log
from valveplan._read.nodata import impossible_as_nan, is_void
from valveplan._read.rasters.band import Band, declared_crs
from valveplan._read.rasters.files import Opener, opening
from valveplan._read.rasters.seams import WIDEST_SEAM_M, seams

CORNERS = np.array([[0, 0], [1, 0], [0, 1], [1, 1]])  # The corners of a unit square.
_FAR_AWAY = 1e12  # A map coordinate outside every raster. It replaces one that could not be transformed.
_WIDEST_SEAM_CELLS = 256
_GROUP_CELLS = 256  # Scattered cells are read in groups, each from one square with this many cells a side.
_PIECE_CELLS = 1024  # To save memory, a large window is read in squares with this many cells a side.


class Raster:
    """One band of a georeferenced raster.

    *Cell coordinates* are column and row, with 0, 0 at the centre of the first cell.
    """

    def __init__(
        self, path: Path, name: str, opened: Opener, dataset: str, band: int, unit_m: float | None, log: Log
    ) -> None:
        self.path, self.name, self.identity, self._given_unit_m = path, name, (dataset, band), unit_m
        file = opened(dataset)
        self.crs = crs_tools.with_fixed_datum_shift(crs_tools.resolve(declared_crs(file), name, log), name, log)
        self._to_map = np.reshape(file.transform, (3, 3))[:2]
        self._band = Band(opened, dataset, band, self.crs)
        self.size = self._band.size  # Columns and rows.
        self.picture = self._band.meaning.picture  # Whether it is an image, such as a hillshade, and no DEM.
        # Measure a cell's longer side on the ground, from the middle cell to its two neighbours.
        middle = self.to_map(self.size / 2 + np.array([[0, 0], [1, 0], [0, 1]]))
        self._middle_x = float(middle[0, 0])
        lonlat = crs_tools.transform(middle, self.crs, crs_tools.WGS84)
        self.cell_m = float(crs_tools.distances_m(lonlat[[0, 0]], lonlat[1:]).max())
        if not self.cell_m > 0:
            raise InputError(f"The coordinates of {name} cannot be in {self.crs.name}. Correct its CRS.")

    def to_map(self, cells: Floats) -> Floats:
        """Convert cell coordinates to x and y in the raster's CRS."""
        return np.asarray((cells + 0.5) @ self._to_map[:, :2].T + self._to_map[:, 2])

    def to_cells(self, xy: Floats) -> Floats:
        """Convert x and y in the raster's CRS to cell coordinates."""
        xy = np.where(np.isfinite(xy), xy, _FAR_AWAY)
        if self.crs.is_geographic:
            xy[:, 0] = crs_tools.wrapped(xy[:, 0], self._middle_x)
        for axis in (0, 1):  # numpy is slow to broadcast along rows of two.
            xy[:, axis] -= self._to_map[axis, 2]
        return np.asarray(xy @ np.linalg.inv(self._to_map[:, :2]).T - 0.5)

    def covers(self, cells: Floats) -> Bools:
        """Return which of these cell coordinates lie on the raster, allowing for rounding at its edge."""
        (x, y), low, high = cells.T, -0.5 - 1e-6, self.size - 0.5 + 1e-6
        return np.asarray((x >= low) & (y >= low) & (x <= high[0]) & (y <= high[1]))

    def corners_lonlat(self) -> Floats:
        return crs_tools.transform(self.to_map(CORNERS * self.size - 0.5), self.crs, crs_tools.WGS84)

    @property
    def unit_m(self) -> float:
        """The unit of the values. It is checked only on use, so an unrelated raster in a folder raises no error."""
        return self._band.meaning.unit_m(self._given_unit_m, self.crs, self.name)

    def elevations_m(self, cells: Ints) -> Floats:
        """Return the elevation of each cell, or NaN for a void. The cells must lie inside the raster."""
        elevation_m = np.empty(len(cells))
        all_columns, all_rows = cells.T
        window = all_rows // _GROUP_CELLS * (self.size[0] // _GROUP_CELLS + 1) + all_columns // _GROUP_CELLS
        order = np.argsort(window, kind="stable")
        with opening(self.name) as opened:
            for group in np.split(order, np.flatnonzero(np.diff(window[order])) + 1):
                columns, rows = all_columns[group], all_rows[group]
                low, stop = np.array([columns.min(), rows.min()]), np.array([columns.max(), rows.max()]) + 1
                elevation_m[group] = self._block_m(opened, low, stop, (rows - low[1], columns - low[0]))
        return elevation_m

    def window_m(self, left: int, top: int, width: int, height: int, step: int = 1) -> Floats:
        """Return a block of elevations by row and column, with NaN for voids and for cells off the raster.

        Each square of `step` by `step` cells gives one value, the mean of its valid cells. So the result has
        `ceil(height / step)` rows and `ceil(width / step)` columns.
        """
        mean_m = np.full((-(-height // step), -(-width // step)), np.nan)
        right, bottom = np.minimum((left + width, top + height), self.size)
        piece = max(_PIECE_CELLS // step, 1) * step
        with opening(self.name) as opened:
            for y, x in product(range(top, bottom, piece), range(left, right, piece)):
                x0, y0, x1, y1 = max(x, 0), max(y, 0), min(x + piece, right), min(y + piece, bottom)
                if x0 < x1 and y0 < y1:
                    block_m = _means(
                        self._block_m(opened, np.array([x0, y0]), np.array([x1, y1])), x0 - x, y0 - y, step
                    )
                    row, column = (y - top) // step, (x - left) // step
                    mean_m[row : row + block_m.shape[0], column : column + block_m.shape[1]] = block_m
        return mean_m

    def _block_m(self, opened: Opener, low: Ints, stop: Ints, pick: Any = ...) -> Floats:
        """Return the elevations from cell `low` up to cell `stop`, with NaN for voids and seams.

        `pick` is a numpy index into that block, and selects the cells to return.
        """
        block_m = self._declared_m(opened, low, stop, pick)
        if (block_m == 0).any():
            # A seam shows only by the ground on both sides, which may lie outside the block.
            widest = min(round(WIDEST_SEAM_M / self.cell_m), _WIDEST_SEAM_CELLS)
            start = np.maximum(low - widest - 2, 0)
            around_m = self._declared_m(opened, start, np.minimum(stop + widest + 2, self.size), ...)
            (left, top), (right, bottom) = low - start, stop - start
            block_m[seams(around_m, widest)[top:bottom, left:right][pick]] = np.nan
        return block_m

    def _declared_m(self, opened: Opener, low: Ints, stop: Ints, pick: Any) -> Floats:
        """Read a block as `_block_m` does, but leave any seams as the zeros that the file stores."""
        width, height = (stop - low).tolist()
        stored, cell_groups = self._band.read(opened, np.append(low, stop - low), (height, width))
        raw = stored[pick].astype(float)
        raw[is_void(raw)] = np.nan
        block_m = np.full(raw.shape, np.nan)
        # A mosaic such as a VRT may join files with different scales or units. The cells of a group share both.
        for valid, meaning in cell_groups:
            own = meaning is self._band.meaning
            unit_m = self.unit_m if own else meaning.unit_m(self._given_unit_m, self.crs, self.name)
            scale, offset = meaning.scale_offset  # GDAL reports them, and leaves it to the reader to apply them.
            np.copyto(block_m, (raw * scale + offset) * unit_m, where=valid[pick])
        return impossible_as_nan(block_m)


def _means(block: Floats, columns_before: int, rows_before: int, step: int) -> Floats:
    """Average squares of `step` by `step` cells, after padding the block so that it starts at a square's corner."""
    rows_after, columns_after = -(np.add(block.shape, (rows_before, columns_before))) % step
    block = np.pad(block, ((rows_before, rows_after), (columns_before, columns_after)), constant_values=np.nan)
    if step == 1:
        return block
    squares = block.reshape(len(block) // step, step, -1, step)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nansum(squares, axis=(1, 3)) / np.isfinite(squares).sum(axis=(1, 3)))
