"""Read all the rasters of a DEM onto one grid, resampling those whose cells do not line up with it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rasterio import Affine
from rasterio.warp import Resampling, reproject

from valveplan._arrays import Bools, Floats, Ints
from valveplan._geo.crs import transform
from valveplan._log import Log
from valveplan._read.rasters.raster import Raster
from valveplan._trace.windows import Grid, grid_of

_ALIGNED = 0.01  # Grids line up if their corners differ by less than this share of a cell.


@dataclass(frozen=True, eq=False)
class Mosaic:
    """The elevations of one window of the DEM, gathered from all its rasters."""

    grid: Grid
    elevation_m: Floats  # By row and column. NaN where a raster has no data, and where no raster lies.
    covered: Bools  # Where some raster lies.
    rasters: list[Raster]
    source: NDArray[np.int16]  # For each cell, the index of the raster that gave its value, or -1.


def read_mosaic(rasters: list[Raster], window: Grid, log: Log) -> Mosaic:
    """Read the window's elevations. Each cell comes from the first raster that has a value there.

    The window is trimmed to the rasters, with a border of one empty cell.
    """
    cell_m = float(np.sqrt(window.cell_m(window.size / 2).prod()))
    edge = window.to_map(window.outline())
    edges = {crs: transform(edge, window.raster.crs, crs) for crs in {raster.crs for raster in rasters}}
    # For each raster that meets the window, list the part of it to read and the window's cells that it reaches.
    blocks = []
    for raster in rasters:
        at = raster.to_cells(edges[raster.crs])
        if (at.max(axis=0) > -1).all() and (at.min(axis=0) < raster.size).all():
            lattice = grid_of(raster, cell_m)
            block = lattice.part(*_bounds(lattice.to_cells(edges[raster.crs]), lattice.size, 2))
            reach = window.to_cells(transform(block.to_map(block.outline()), raster.crs, window.raster.crs))
            low, high = _bounds(reach, window.size, 1)
            if (block.size > 0).all() and (high > low).all():
                blocks.append((block, low, high))
    first = np.min([low for _, low, _ in blocks] or [window.size // 2], axis=0)
    grid = window.part(first, np.max([high for _, _, high in blocks] or [first + 1], axis=0))

    elevation_m, covered = np.full(grid.size[::-1], np.nan), np.zeros(grid.size[::-1], dtype=bool)
    source = np.full(covered.shape, -1, dtype=np.int16)
    for number, (block, low, high) in enumerate(blocks):
        (left, top), (right, bottom) = low - first, high - first
        part_m = elevation_m[top:bottom, left:right]
        target = window.part(low, high)
        offset = _offset(block.raster, target)
        inside = _resampled(block, target, None) > 0 if offset is None else _inside(block.raster, offset, target)
        covered[top:bottom, left:right] |= inside
        if (lacking := np.isnan(part_m) & inside).any():
            read = block if offset is None else replace(target, raster=block.raster, corner=offset)
            (column, row), (width, height) = read.corner.tolist(), (read.size * read.step).tolist()
            values_m = read.raster.window_m(column, row, width, height, read.step)
            np.copyto(part_m, _resampled(block, target, values_m) if offset is None else values_m, where=lacking)
            np.putmask(source[top:bottom, left:right], lacking & ~np.isnan(part_m), number)
            log.record("dem", block.raster.path)
    return Mosaic(grid, elevation_m, covered, [block.raster for block, _, _ in blocks], source)


def _bounds(cells: Floats, size: Ints, pad: int) -> tuple[Ints, Ints]:
    """Return the first cell and the stop of a box around these points, widened by `pad` and clipped to `size`."""
    low, high = np.floor(cells.min(axis=0) + 0.5) - pad, np.ceil(cells.max(axis=0) + 0.5) + pad
    return np.clip(low, 0, size).astype(np.intp), np.clip(high, 0, size).astype(np.intp)


def _offset(raster: Raster, grid: Grid) -> Ints | None:
    """Return the raster's cell at the grid's corner, or None if their cells do not line up."""
    if raster.crs != grid.raster.crs:
        return None
    steps = np.array([[0, 0], [1, 0], [0, 1]]) * grid.size * grid.step
    corners = raster.to_cells(grid.raster.to_map(grid.corner + steps)) - steps
    offset: Ints = corners[0].round().astype(np.intp)
    return offset if np.abs(corners - offset).max() < _ALIGNED else None


def _inside(raster: Raster, offset: Ints, grid: Grid) -> Bools:
    """Return which cells of the grid lie on a raster that lines up with it."""
    firsts = (offset[axis] + grid.step * np.arange(grid.size[axis]) for axis in (0, 1))
    columns, rows = ((first + grid.step > 0) & (first < size) for first, size in zip(firsts, raster.size, strict=True))
    return np.asarray(rows[:, None] & columns)


def _resampled(block: Grid, target: Grid, values: Floats | None) -> Floats:
    """Resample the block's values onto the target grid. Without values, return 1 wherever the block lies."""
    result = np.full(target.size[::-1], np.nan)
    reproject(
        np.ones(block.size[::-1]) if values is None else values,
        result,
        src_transform=_affine(block),
        src_crs=block.raster.crs.to_2d().to_wkt(),
        dst_transform=_affine(target),
        dst_crs=target.raster.crs.to_2d().to_wkt(),
        src_nodata=np.nan,
        dst_nodata=np.nan,
        resampling=Resampling.nearest if values is None else Resampling.bilinear,
    )
    return result


def _affine(grid: Grid) -> Any:
    """Return the grid's transform from cells to map coordinates, as rasterio needs it."""
    corner, right, below = grid.to_map(np.array([[0, 0], [1, 0], [0, 1]]) - 0.5)
    return Affine(*np.column_stack([right - corner, below - corner, corner]).ravel())
