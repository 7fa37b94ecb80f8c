"""Detect false steps in a DEM, which dam spill paths: tiles on another vertical datum, or in another unit."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from valveplan._arrays import Floats, runs
from valveplan._geo.crs import place
from valveplan._log import Log
from valveplan._read.rasters.seams import WIDEST_GAP_CELLS
from valveplan._trace.mosaic import Mosaic

_EVERY = 8  # Only one row or column in this many is looked at.
_LEAST_TILE_STEP_M = 5.0  # A smaller step between two tiles is not reported.
_FEWEST_SAMPLES = 5  # Two tiles are compared only if their common edge is sampled this often.
# Inside one file, only a long and perfectly straight step can be told from real ground.
_LEAST_STRAIGHT_STEP_M = 10.0
_STRAIGHT_SAMPLES = 25
_EFFECT = "Such a step can dam spill paths, so pipe that could affect an HCA may be missed."


class FalseSteps:
    """Collects the steps in each window of a trace, so that each is reported once."""

    def __init__(self) -> None:
        self._rises_m: dict[tuple[str, str], list[float]] = defaultdict(list)  # From one raster to another.
        self._straight: list[tuple[float, str]] = []  # The size and place of each step inside a raster.

    def look_at(self, mosaic: Mosaic) -> None:
        """Collect the steps in one window, along its rows and then along its columns."""
        names = [raster.name for raster in mosaic.rasters]
        for transposed in (False, True):
            elevation_m = np.ascontiguousarray((mosaic.elevation_m.T if transposed else mosaic.elevation_m)[::_EVERY])
            source = np.ascontiguousarray((mosaic.source.T if transposed else mosaic.source)[::_EVERY])
            for one, other, rise_m in _rises_between_tiles(elevation_m, source):
                first, second = sorted((names[one], names[other]))
                self._rises_m[first, second].append(rise_m if first == names[one] else -rise_m)
            for size_m, row, column in _straight_steps(elevation_m, source):
                cell = np.array([[column, row * _EVERY]], dtype=float)[:, :: -1 if transposed else 1]
                self._straight.append((size_m, place(mosaic.grid.lonlat(cell)[0])))

    def warn(self, log: Log) -> None:
        """Warn of each pair of tiles with a consistent step between them, and of the largest step inside a raster."""
        for (first, second), rises_m in sorted(self._rises_m.items()):
            low_m, median_m, high_m = np.percentile(rises_m, [25, 50, 75])
            if len(rises_m) >= _FEWEST_SAMPLES and abs(median_m) >= _LEAST_TILE_STEP_M and low_m * high_m > 0:
                higher, lower = (second, first) if median_m > 0 else (first, second)
                log.warn(
                    f"{higher} is about {abs(median_m):,.0f} m higher than {lower} where they meet. {_EFFECT} "
                    "Check that the tiles have the same unit and vertical datum."
                )
        if self._straight:
            size_m, where = max(self._straight)
            log.warn(
                f"The DEM has a long, straight step of about {size_m:,.0f} m at {where}. {_EFFECT} If it was merged "
                "from tiles, check that they had the same unit and vertical datum."
            )


def _rises_between_tiles(elevation_m: Floats, source: np.ndarray) -> Iterator[tuple[int, int, float]]:
    """Yield the two rasters at each change of raster along a row, and the rise that the slope does not explain.

    `source` gives the index of each cell's raster, or -1. The rasters may be a few empty cells apart.
    """
    for gap in range(WIDEST_GAP_CELLS + 1):
        before, after = source[:, 1 : -gap - 2], source[:, gap + 2 : -1]
        if before.shape != after.shape:
            return
        row, column = np.nonzero((before != after) & (before >= 0) & (after >= 0))
        column += 1
        empty_between = (source[row[:, None], column[:, None] + 1 + np.arange(gap)] < 0).all(axis=1)
        # Cells a and b are the last two of one raster, and c and d the first two of the next. The mean of their two
        # slopes gives the rise that is expected from b to c.
        a_m, b_m, c_m, d_m = (elevation_m[row, column + k] for k in (-1, 0, gap + 1, gap + 2))
        rise_m = c_m - b_m - (gap + 1) * (b_m - a_m + d_m - c_m) / 2
        kept = empty_between & np.isfinite(rise_m) & (b_m != 0) & (c_m != 0)  # The sea is level in every tile.
        row, column = row[kept], column[kept]
        yield from zip(source[row, column].tolist(), source[row, column + gap + 1].tolist(), rise_m[kept], strict=True)


def _straight_steps(elevation_m: Floats, source: np.ndarray) -> Iterator[tuple[float, int, int]]:
    """Yield the size, middle row and column of each step that runs straight down the rows within one raster."""
    rise_m = np.diff(np.where(elevation_m == 0, np.nan, elevation_m), axis=1)
    rise_m[source[:, 1:] != source[:, :-1]] = np.nan
    before_m, own_m, after_m = rise_m[:, :-2], rise_m[:, 1:-1], rise_m[:, 2:]
    # A step is a rise, or a fall, that is much larger than those on both sides of it.
    for excess_m in (own_m - np.maximum(before_m, after_m), np.minimum(before_m, after_m) - own_m):
        steep = excess_m >= _LEAST_STRAIGHT_STEP_M
        for column in np.flatnonzero(steep.sum(axis=0) >= _STRAIGHT_SAMPLES).tolist():
            for first, last in runs(steep[:, column]):
                if last - first + 1 >= _STRAIGHT_SAMPLES:
                    yield float(np.median(excess_m[first : last + 1, column])), (first + last) // 2, column + 1
