"""Drain-down: walking away from a rupture, pipe at or above the highest ground met so far empties."""

import numpy as np

from valveplan._arrays import Floats

_LEVEL_M = 1e-9  # Differences below this are rounding, not terrain.
_CELLS = 1 << 15  # Matrices of this size stay in the processor's cache.


def drained_bbl(crest_m: Floats, top_m: Floats, bbl_per_m: Floats, capacity_bbl: Floats) -> Floats:
    """What drains from segments behind given crests. The arguments broadcast."""
    drained = top_m - crest_m
    drained *= bbl_per_m
    np.maximum(drained, 0.0, out=drained)
    np.minimum(drained, capacity_bbl, out=drained)
    return drained


class Terrain:
    """Elevations and capacities, prepared for `drained_bbl`."""

    def __init__(self, elevation_m: Floats, capacity_bbl: Floats, crest_tolerance_m: float) -> None:
        self.elevation_m = np.ascontiguousarray(elevation_m)
        self.capacity_bbl = np.ascontiguousarray(capacity_bbl)
        self.crest_tolerance_m = crest_tolerance_m
        rise_m = np.abs(np.diff(elevation_m))
        level = rise_m < _LEVEL_M
        # A level segment is a near-vertical step just above its own height: it drains whole or not at all.
        self.top_m = np.maximum(elevation_m[:-1], elevation_m[1:]) + crest_tolerance_m + 2 * _LEVEL_M * level
        self.bbl_per_m = capacity_bbl / np.where(level, _LEVEL_M / 1000, rise_m)

    def mirrored(self) -> "Terrain":
        return Terrain(self.elevation_m[::-1], self.capacity_bbl[::-1], self.crest_tolerance_m)

    def section(self, start: int, end: int) -> "Terrain":
        return Terrain(self.elevation_m[start : end + 1], self.capacity_bbl[start:end], self.crest_tolerance_m)

    def ahead_bbl(self, first: int, stop: int, width: int) -> Floats:
        """[k - first, d]: what segment k + d drains to a rupture at node k; 0 past the line's end."""

        def windows(values: Floats) -> Floats:
            padded = np.zeros(stop - first + width - 1)
            piece = values[first : first + len(padded)]
            padded[: len(piece)] = piece
            # Sliding windows. NumPy's own helper takes longer than the sums on a short section.
            return np.ndarray((stop - first, width), float, padded, strides=padded.strides * 2)

        crest_m = np.maximum.accumulate(windows(self.elevation_m), axis=1)
        return drained_bbl(crest_m, windows(self.top_m), windows(self.bbl_per_m), windows(self.capacity_bbl))

    def spills_bbl(self) -> Floats:
        """The drain-down at every node, with valves at the two ends only."""
        return self._from_ahead_bbl() + self.mirrored()._from_ahead_bbl()[::-1]

    def _from_ahead_bbl(self) -> Floats:
        last = len(self.capacity_bbl)
        total = np.zeros(last + 1)
        step = rows_at_once(last)
        for first in range(0, last, step):
            stop = min(first + step, last)
            total[first:stop] = self.ahead_bbl(first, stop, last - first).sum(axis=1)
        return total


def rows_at_once(width: int) -> int:
    return max(1, _CELLS // width)
