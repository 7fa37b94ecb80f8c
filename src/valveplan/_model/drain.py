"""Drain-down: how much oil runs out of a ruptured pipe by gravity.

Walk away from the rupture, and call the highest elevation met so far the crest. Pipe at or above the crest empties, and
pipe below it stays full.
"""

from functools import cached_property

import numpy as np

from valveplan._arrays import Bools, Floats, Ints

_LEVEL_M = 1e-9  # Differences below this are rounding, not terrain.
_CELLS = 1 << 15  # Matrices of this size stay in the processor's cache.


def drained_bbl(crest_m: Floats, top_m: Floats, bbl_per_m: Floats, capacity_bbl: Floats) -> Floats:
    """Return the barrels that drain from segments behind the given crests. The arguments broadcast.

    `top_m` is the height of a segment's higher end, and `bbl_per_m` is what it holds for each metre of height.
    """
    drained = top_m - crest_m
    drained *= bbl_per_m
    np.maximum(drained, 0.0, out=drained)
    np.minimum(drained, capacity_bbl, out=drained)
    return drained


class Terrain:
    """Computes what drains to a rupture from the side of the higher-numbered nodes, up to a valve that is shut at once.

    Pipe that is less than `crest_tolerance_m` below the crest drains too.
    """

    def __init__(self, elevation_m: Floats, capacity_bbl: Floats, crest_tolerance_m: float) -> None:
        self.elevation_m, self.capacity_bbl = elevation_m, capacity_bbl
        self.last = len(capacity_bbl)
        rise_m = np.abs(np.diff(elevation_m))
        level = rise_m < _LEVEL_M
        # A level segment must drain whole or not at all. So it is treated as a tiny step, a thousandth of _LEVEL_M
        # high, that lies just above its real height.
        self.top_m = np.maximum(elevation_m[:-1], elevation_m[1:]) + crest_tolerance_m + 2 * _LEVEL_M * level
        self.bbl_per_m = capacity_bbl / np.where(level, _LEVEL_M / 1000, rise_m)

    def ahead_bbl(self, first: int, stop: int, width: int) -> Floats:
        """Return what segment k + d drains to a rupture just past node k, as [k - first, d].

        Here first <= k < stop and d < width. The value is 0 past the end of the line.
        """

        def windows(values: Floats) -> Floats:
            padded = np.zeros(stop - first + width - 1)
            piece = values[first : first + len(padded)]
            padded[: len(piece)] = piece
            # Equal strides make row r the window that starts at r. NumPy's `sliding_window_view` does the same, but on
            # a short section it takes longer than the sums.
            return np.ndarray((stop - first, width), float, padded, strides=padded.strides * 2)

        crest_m = np.maximum.accumulate(windows(self.elevation_m), axis=1)
        return drained_bbl(crest_m, windows(self.top_m), windows(self.bbl_per_m), windows(self.capacity_bbl))

    def drained_bbl(self, crest_m: Floats, segments: Ints) -> Floats:
        """Return the barrels that drain from these segments behind these crests. The arguments broadcast."""
        return drained_bbl(crest_m, self.top_m[segments], self.bbl_per_m[segments], self.capacity_bbl[segments])

    @cached_property
    def _open_links(self) -> tuple[Ints, Ints]:
        """For each node, find the next node that is at least as high, and the last node that is higher.

        This is the usual monotonic-stack scan. Where there is no such node, the two are the line's last node and -1.
        """
        heights = self.elevation_m.tolist()
        next_as_high, last_higher = [self.last] * self.last, [-1] * len(heights)
        # `top` is the top of the stack of nodes that wait for one as high. `last_higher` links each to the one below
        # it.
        top = -1
        for node, height in enumerate(heights):
            while top >= 0 and heights[top] <= height:
                next_as_high[top], top = node, last_higher[top]
            last_higher[node], top = top, node
        return np.array(next_as_high), np.array(last_higher)

    def _links(self, shut: Bools) -> tuple[Ints, Ints]:
        """Return `_open_links`, cut so that no link passes a shut valve."""
        next_as_high, last_higher = self._open_links
        valves, section = np.flatnonzero(shut), np.cumsum(shut) - 1
        last_higher = np.where(last_higher >= valves[section], last_higher, -1)
        return np.minimum(next_as_high, valves[section[:-1] + 1]), last_higher

    def up_to_bbl(self, valves: Ints) -> Floats:
        """Return the drain-down up to the next of these valves, or else up to the end of the line.

        Row 0 is for a rupture at the start of each segment, and row 1 for a rupture at its end.

        The walk from a node has that node's height as its crest until it meets a node that is as high. From there on it
        equals that node's walk, so most nodes need only one segment and one sum.
        """
        shut = np.zeros(self.last + 1, dtype=bool)
        shut[valves] = shut[0] = shut[-1] = True
        next_as_high, last_higher = self._links(shut)

        segments = np.arange(self.last)
        # On the way to the next node that is as high, only the last segment rises above the starting node.
        own_bbl = self.drained_bbl(self.elevation_m[:-1], next_as_high - 1)
        # Segments that lie below a crest drain too, where they are within the tolerance of it. Each turn of the loop
        # credits them to the next higher crest behind them.
        crests = last_higher[1:]
        while (within := (crests >= 0) & (self.elevation_m[crests] < self.top_m[segments])).any():
            crests, segments = crests[within], segments[within]
            np.add.at(own_bbl, crests, self.drained_bbl(self.elevation_m[crests], segments))
            crests = last_higher[crests]

        # Add up the walks from the far end. A walk that ends at a shut valve goes on to the final 0.
        total = [*own_bbl.tolist(), 0.0]
        onward = np.where(shut[next_as_high], self.last, next_as_high).tolist()
        for node in range(self.last - 1, -1, -1):
            total[node] += total[onward[node]]
        total_bbl = np.array(total)
        return np.array([total_bbl[:-1], np.where(shut, 0.0, total_bbl)[1:]])


def rows_at_once(width: int) -> int:
    """Return how many rows of this width fit in the processor's cache."""
    return max(1, _CELLS // width)
