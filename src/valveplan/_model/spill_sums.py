"""Computes the weighted spill of every possible section with running sums, in constant time for each section.

A rupture at k in section (i, j) spills Up_k(i) + Down_k(j). Up does not depend on j, nor Down on i, so
the weighted sums for sections that end at j follow from those that end at j - 1. Sections are worked
out a few ends at a time, and only two numbers a node are carried from one block to the next.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from valveplan._arrays import Bools, Floats, Ints
from valveplan._model.drain import drained_bbl
from valveplan._model.spills import Side, Spills

# More rows waste work on the corners where no section lies; fewer waste it on NumPy calls. The number also decides how
# sums round, and so which of two equal layouts is found.
_ROWS = 32
_MOST_CELLS = 1 << 20
_NARROW = 256  # Columns.


# A way to compute spills, and a weight for each segment. A blend of scenarios has one such term for each scenario.
Term = tuple[Spills, Floats]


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


def spill_sums(terms: Sequence[Term], first_tail: Ints) -> Iterator[Block]:
    """Yield the sum of weight x spill over the segments of each section (i, j) with i >= first_tail[j].

    `first_tail` must not decrease. Cells with i >= j hold 0.
    """
    for behind, ahead in spill_sums_by_side(terms, first_tail):
        np.add(behind.values, ahead, out=behind.values)
        yield behind


def spill_sums_by_side(
    terms: Sequence[Term], first_tail: Ints, *, check_at_head: bool = False
) -> Iterator[tuple[Block, Floats]]:
    """Yield the sums of `spill_sums` in two parts: what drains from the side of i, and from the side of j."""
    each_term = (_sums_by_side(spills, weights, first_tail, check_at_head) for spills, weights in terms)
    for (behind, ahead), *others in zip(*each_term, strict=True):
        for other_behind, other_ahead in others:
            np.add(behind.values, other_behind.values, out=behind.values)
            ahead += other_ahead
        yield behind, ahead


def _sums_by_side(
    spills: Spills, weights: Floats, first_tail: Ints, check_at_head: bool
) -> Iterator[tuple[Block, Floats]]:
    terrain, last = spills.ahead.outflow.terrain, spills.last
    top, rate, capacity = terrain.top_m, terrain.bbl_per_m, terrain.capacity_bbl
    half = weights / 2  # A segment spills the mean of its two ends.
    carried_up_sum = np.zeros(len(first_tail))
    carried_down = np.zeros(len(first_tail))
    for tail, head, stop in spans(first_tail):
        crest = _crests(terrain.elevation_m, tail, head - 1, stop)
        earlier = slice(tail, stop - 1)  # As segments, the columns.
        added = (slice(head - 1, stop - 1), None)  # The segment that each row adds.
        in_section = ~_above_diagonal(stop - head)  # In the last columns, some cells belong to no section.

        up = _sum_from_right(drained_bbl(crest[:, 1:], top[earlier], rate[earlier], capacity[earlier]))
        if spills.behind.is_plain:
            up_sum = up[:-1] + up[1:]
        else:
            turned = _both_ends(spills.behind, up[::-1, ::-1].T, last - stop + 1, last - stop + 2, False)
            up_sum = np.ascontiguousarray(turned.T[::-1, ::-1])
            up_sum[:, head - 1 - tail :] *= in_section
        up_sum *= half[added]
        _sum_down(up_sum, carried_up_sum[earlier])

        down = drained_bbl(crest[:-1], top[added], rate[added], capacity[added])
        _sum_down(down, carried_down[tail:stop])
        if spills.ahead.is_plain:
            down_sum = down[:, :-1] + down[:, 1:]
        else:
            down_sum = _both_ends(spills.ahead, down, tail, head, check_at_head)
            down_sum[:, head - 1 - tail :] *= in_section
        down_sum *= half[earlier]
        yield Block(head, tail, up_sum), _sum_from_right(down_sum)


def _both_ends(side: Side, drain_bbl: Floats, first_node: int, first_valve: int, checks: bool) -> Floats:
    """Turn drain-downs, as [valve, node], into the sum of the spills at each segment's two ends, as [valve, segment].

    The valves are remote ones, or else with `checks` they are check valves.
    """
    nodes = slice(first_node, first_node + drain_bbl.shape[1])
    released = side.outflow.released_bbl
    spill = drain_bbl + released(0.0 if checks else side.closing.remote_minutes)[nodes]
    for node, minutes in () if checks else side.closing.own.items():
        if 0 <= (row := node - first_valve) < len(spill):
            spill[row] = drain_bbl[row] + released(minutes)[nodes]
    at_start, at_end = side.ceiling_bbl[:, nodes.start : nodes.stop - 1]
    both: Floats = np.minimum(spill[:, :-1], at_start)
    both += np.minimum(spill[:, 1:], at_end, out=spill[:, 1:])
    return both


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
