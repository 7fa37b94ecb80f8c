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
    parts = []
    for raster in rasters:
        at = raster.to_cells(edges[raster.crs])
        if (at.max(axis=0) > -1).all() and (at.min(axis=0) < raster.size).all():
            raster_grid = grid_of(raster, cell_m)  # A fine raster is read more coarsely, to match the window's cells.
            source_part = raster_grid.part(*_bounds(raster_grid.to_cells(edges[raster.crs]), raster_grid.size, 2))
            reach = window.to_cells(transform(source_part.to_map(source_part.outline()), raster.crs, window.raster.crs))
            low, high = _bounds(reach, window.size, 1)
            if (source_part.size > 0).all() and (high > low).all():
                parts.append((source_part, low, high))
    first = np.min([low for _, low, _ in parts] or [window.size // 2], axis=0)
    grid = window.part(first, np.max([high for _, _, high in parts] or [first + 1], axis=0))

    elevation_m, covered = np.full(grid.size[::-1], np.nan), np.zeros(grid.size[::-1], dtype=bool)
    source = np.full(covered.shape, -1, dtype=np.int16)
    for number, (source_part, low, high) in enumerate(parts):
        (left, top), (right, bottom) = low - first, high - first
        part_m = elevation_m[top:bottom, left:right]
        output_part = window.part(low, high)
        offset = _offset(source_part.raster, output_part)
        inside = (
            _resampled(source_part, output_part, None) > 0
            if offset is None
            else _inside(source_part.raster, offset, output_part)
        )
        covered[top:bottom, left:right] |= inside
        if (lacking := np.isnan(part_m) & inside).any():
            # If the raster's cells line up with the window's, they are copied. Otherwise they are resampled.
            read = source_part if offset is None else replace(output_part, raster=source_part.raster, corner=offset)
            (column, row), (width, height) = read.corner.tolist(), (read.size * read.step).tolist()
            values_m = read.raster.window_m(column, row, width, height, read.step)
            np.copyto(
                part_m, _resampled(source_part, output_part, values_m) if offset is None else values_m, where=lacking
            )
            np.putmask(source[top:bottom, left:right], lacking & ~np.isnan(part_m), number)
            log.record("dem", source_part.raster.path)
    return Mosaic(grid, elevation_m, covered, [source_part.raster for source_part, _, _ in parts], source)


def _bounds(cells: Floats, size: Ints, pad: int) -> tuple[Ints, Ints]:
    """Return the first cell and the exclusive end of a box around these points, padded and then clipped to `size`."""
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


def _resampled(source_part: Grid, output_part: Grid, values: Floats | None) -> Floats:
    """Resample a part of a raster onto a part of the window. Without values, return 1 where the raster lies."""
    result = np.full(output_part.size[::-1], np.nan)
    reproject(
        np.ones(source_part.size[::-1]) if values is None else values,
        result,
        src_transform=_affine(source_part),
        src_crs=source_part.raster.crs.to_2d().to_wkt(),
        dst_transform=_affine(output_part),
        dst_crs=output_part.raster.crs.to_2d().to_wkt(),
        src_nodata=np.nan,
        dst_nodata=np.nan,
        resampling=Resampling.nearest if values is None else Resampling.bilinear,
    )
    return result


def _affine(grid: Grid) -> Any:
    """Return the grid's transform from cells to map coordinates, as rasterio needs it."""
    corner, right, below = grid.to_map(np.array([[0, 0], [1, 0], [0, 1]]) - 0.5)
    return Affine(*np.column_stack([right - corner, below - corner, corner]).ravel())
