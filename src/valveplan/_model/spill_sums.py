"""Computes the weighted spill of every possible section with running sums, in constant time for each section.

A rupture at k in section (i, j) spills Up_k(i) + Down_k(j). Up does not depend on j, nor Down on i, so
the weighted sums for sections that end at j follow from those that end at j - 1. Sections are worked
out a few ends at a time, and only two numbers a node are carried from one block to the next.
"""

from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from valveplan._arrays import Bools, Floats, Ints
from valveplan._model.drain import Terrain, drained_bbl

# More rows waste work on the corners where no section lies; fewer waste it on NumPy calls. The number also decides how
# sums round, and so which of two equal layouts is found.
_ROWS = 32
_MOST_CELLS = 1 << 20
_NARROW = 256  # Columns.


class Block(NamedTuple):
    """`values[r, c]` belongs to the section from node `first_tail + c` to node `first_head + r`."""

    first_head: int
    first_tail: int
    values: Floats

    @property
    def heads(self) -> Ints:
        """The head nodes as a column, which broadcasts against `tails`."""
        return np.arange(self.first_head, self.first_head + self.values.shape[0])[:, None]

    @property
    def tails(self) -> Ints:
        return np.arange(self.first_tail, self.first_tail + self.values.shape[1])


def spans(first_tail: Ints) -> Iterator[tuple[int, int, int]]:
    """Yield each block's first tail, its first head, and the node after its last head."""
    head = 1
    while head < len(first_tail):
        tail = min(int(first_tail[head]), head - 1)
        stop = min(head + max(1, min(_ROWS, _MOST_CELLS // (head - tail))), len(first_tail))
        yield tail, head, stop
        head = stop


def spill_sums(terrain: Terrain, weights: Floats, first_tail: Ints) -> Iterator[Block]:
    """Yield the sum of weight x spill over the segments of each section (i, j) with i >= first_tail[j].

    `first_tail` must not decrease. Cells with i >= j hold 0.
    """
    for up, down in spill_sums_by_side(terrain, weights, first_tail):
        np.add(up.values, down, out=up.values)
        yield up


def spill_sums_by_side(terrain: Terrain, weights: Floats, first_tail: Ints) -> Iterator[tuple[Block, Floats]]:
    """Yield the sums of `spill_sums` in two parts: what drains from the side of i, and from the side of j."""
    top, rate, capacity = terrain.top_m, terrain.bbl_per_m, terrain.capacity_bbl
    half = weights / 2  # A segment spills the mean of its two ends.
    carried_up_sum = np.zeros(len(first_tail))
    carried_down = np.zeros(len(first_tail))
    # Two segments have a check valve between them where these differ.
    checks_passed = terrain.checks.searchsorted(np.arange(terrain.last), side="right")
    for tail, head, stop in spans(first_tail):
        crest = _crests(terrain.elevation_m, tail, head - 1, stop)
        behind = slice(tail, stop - 1)  # As segments, the columns.
        added = (slice(head - 1, stop - 1), None)  # The segment that each row adds.
        up = drained_bbl(crest[:, 1:], top[behind], rate[behind], capacity[behind])
        down = drained_bbl(crest[:-1], top[added], rate[added], capacity[added])

        # A check valve parts the two segments at its node, so on its side the ends are paired before the sums.
        if len(terrain.checks) and not terrain.forward:
            up_sum = _sum_from_right((up[:-1] + up[1:]) * (checks_passed[added] == checks_passed[behind]))
        else:
            _sum_from_right(up)
            up_sum = up[:-1] + up[1:]
        up_sum *= half[added]
        _sum_down(up_sum, carried_up_sum[behind])

        if len(terrain.checks) and terrain.forward:
            down_sum = (down[:, :-1] + down[:, 1:]) * (checks_passed[added] == checks_passed[behind])
            _sum_down(down_sum, carried_down[behind])
        else:
            _sum_down(down, carried_down[tail:stop])
            down_sum = down[:, :-1] + down[:, 1:]
        down_sum *= half[behind]
        yield Block(head, tail, up_sum), _sum_from_right(down_sum)


def _crests(elevation_m: Floats, tail: int, first: int, stop: int) -> Floats:
    """Return the highest of nodes i to j, as [j - first, i - tail]. It is infinite where i > j, so nothing drains."""
    crest = np.empty((stop - first, stop - tail))
    near = elevation_m[first:stop]
    beyond = _above_diagonal(len(near))
    corner = np.maximum.accumulate(np.where(beyond, -np.inf, near[:, None]), axis=0)
    earlier = np.maximum.accumulate(elevation_m[tail:first][::-1])[::-1].copy()
    np.maximum(earlier, corner[:, :1], out=crest[:, : first - tail])
    crest[:, first - tail :] = np.where(beyond, np.inf, corner)
    return crest


@cache
def _above_diagonal(size: int) -> Bools:
    return ~np.tri(size, dtype=bool)


def _sum_from_right(values: Floats) -> Floats:
    np.add.accumulate(values[:, ::-1], axis=1, out=values[:, ::-1])
    return values


def _sum_down(values: Floats, carried: Floats) -> None:
    """Replace the rows by their running sums. The sums start from `carried`, and the last row is stored back in it."""
    values[0] += carried
    if values.shape[1] < _NARROW:
        np.add.accumulate(values, axis=0, out=values)
    else:
        for above, row in pairwise(values):  # Several times faster than the above, which goes a column at a time.
            np.add(row, above, row)
    carried[:] = values[-1]
