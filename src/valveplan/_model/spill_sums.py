"""Computes the weighted spill of every possible section with running sums, in constant time for each section.

Section (i, j) is the pipe between valves at tail node i and head node j. A rupture at node k in it spills Behind_k(i) +
Ahead_k(j): what drains from the pipe back to i, plus what drains from the pipe on to j. These sides follow the node
numbers, whichever way the oil flows.

Behind does not depend on j, nor Ahead on i, so the weighted sums for sections that end at j follow from those that end
at j - 1. Sections are worked out in blocks of a few heads, and only two numbers per node are carried from one block to
the next.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from valveplan._arrays import Bools, Floats, Ints
from valveplan._model.drain import drained_bbl
from valveplan._model.spills import Side, Spills

# The number of heads in a block. A block is a rectangle, so with more rows it has more cells that are not sections, and
# with fewer rows there are more NumPy calls. The number also decides how sums round, and so which of two equal layouts
# is found.
_ROWS = 32
_MOST_CELLS = 1 << 20  # A very wide block gets fewer rows, to stay near this size.
_NARROW = 256  # With fewer columns than this, NumPy's own running sum is faster than a loop over rows.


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
    """Yield the sums of `spill_sums` in two parts: what drains from the side of i, and from the side of j.

    With `check_at_head`, the valve at j is a check valve, which closes at once, instead of a remote valve.
    """
    each_term = (_sums_by_side(spills, weights, first_tail, check_at_head) for spills, weights in terms)
    for (behind, ahead), *others in zip(*each_term, strict=True):
        for other_behind, other_ahead in others:
            np.add(behind.values, other_behind.values, out=behind.values)
            ahead += other_ahead
        yield behind, ahead


def _sums_by_side(
    spills: Spills, weights: Floats, first_tail: Ints, check_at_head: bool
) -> Iterator[tuple[Block, Floats]]:
    """Do the work of `spill_sums_by_side` for one term.

    On a side that `is_plain`, the spill is just the drain-down to the next valve. On any other side, `_both_ends`
    allows for closing times and for existing manual and check valves.
    """
    terrain, last = spills.ahead.outflow.terrain, spills.last
    top, rate, capacity = terrain.top_m, terrain.bbl_per_m, terrain.capacity_bbl
    half = weights / 2  # A segment spills the mean of its two ends.
    carried_behind_sum = np.zeros(len(first_tail))
    carried_ahead = np.zeros(len(first_tail))
    for tail, head, stop in spans(first_tail):
        crest = _crests(terrain.elevation_m, tail, head - 1, stop)
        earlier = slice(tail, stop - 1)  # The segment that starts at each column's node.
        added = (slice(head - 1, stop - 1), None)  # The segment that ends at each row's head.
        in_section = ~_above_diagonal(stop - head)  # In the last columns, some cells belong to no section.

        # The drain-down from behind, as [rupture node, tail]. Summing down the rows then gives each head's total.
        behind = _sum_from_right(drained_bbl(crest[:, 1:], top[earlier], rate[earlier], capacity[earlier]))
        if spills.behind.is_plain:
            behind_sum = behind[:-1] + behind[1:]
        else:
            # `spills.behind` numbers node k as last - k, and wants [valve, node]. So reverse and transpose the matrix
            # on the way in, and undo that on the way out.
            mirrored_sum = _both_ends(spills.behind, behind[::-1, ::-1].T, last - stop + 1, last - stop + 2, False)
            behind_sum = np.ascontiguousarray(mirrored_sum.T[::-1, ::-1])
            behind_sum[:, head - 1 - tail :] *= in_section
        behind_sum *= half[added]
        _accumulate_rows(behind_sum, carried_behind_sum[earlier])

        # The drain-down from ahead, as [head, rupture node]. Summing from the right then gives each tail's total.
        ahead = drained_bbl(crest[:-1], top[added], rate[added], capacity[added])
        _accumulate_rows(ahead, carried_ahead[tail:stop])
        if spills.ahead.is_plain:
            ahead_sum = ahead[:, :-1] + ahead[:, 1:]
        else:
            ahead_sum = _both_ends(spills.ahead, ahead, tail, head, check_at_head)
            ahead_sum[:, head - 1 - tail :] *= in_section
        ahead_sum *= half[earlier]
        yield Block(head, tail, behind_sum), _sum_from_right(ahead_sum)


def _both_ends(side: Side, drain_bbl: Floats, first_node: int, first_valve: int, checks: bool) -> Floats:
    """Turn drain-downs, as [valve, node], into the sum of the spills at each segment's two ends, as [valve, segment].

    A spill adds what escapes before the valve is shut, and is capped at the side's ceiling. The valves are remote ones,
    or check valves if `checks` is true. `first_valve` and `first_node` are the nodes of row 0 and column 0.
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
    # `corner` holds the crests for i >= first. For an earlier i, the crest is the higher of two parts: the nodes before
    # `first`, and the nodes from `first` to j.
    corner = np.maximum.accumulate(np.where(beyond, -np.inf, near[:, None]), axis=0)
    earlier = np.maximum.accumulate(elevation_m[tail:first][::-1])[::-1].copy()
    np.maximum(earlier, corner[:, :1], out=crest[:, : first - tail])
    crest[:, first - tail :] = np.where(beyond, np.inf, corner)
    return crest


@cache
def _above_diagonal(size: int) -> Bools:
    return ~np.tri(size, dtype=bool)


def _sum_from_right(values: Floats) -> Floats:
    """Replace each cell, in place, by the sum of itself and the cells to its right."""
    np.add.accumulate(values[:, ::-1], axis=1, out=values[:, ::-1])
    return values


def _accumulate_rows(values: Floats, carried: Floats) -> None:
    """Replace the rows by their running sums. The sums start from `carried`, and the last row is stored back in it."""
    values[0] += carried
    if values.shape[1] < _NARROW:
        np.add.accumulate(values, axis=0, out=values)
    else:
        for above, row in pairwise(values):  # This is several times faster, as `accumulate` goes column by column.
            np.add(row, above, row)
    carried[:] = values[-1]
