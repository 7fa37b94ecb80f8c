"""The arcs of a plan that may add check valves.

Arc (i, j, c) is the section between remote valves at tail node i and head node j, with c new check valves in their best
places. A check valve holds back only the oil downstream of it, so the places are found with the nodes numbered *along
the flow*. If the oil flows toward node 0, that numbering is mirrored: node k becomes n - k, where n is the last node.
"""

from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from valveplan._arrays import NO_NODES, Floats, Ints
from valveplan._model.arcs import Progress
from valveplan._model.bands import between
from valveplan._model.check_placement import CheckPlacement
from valveplan._model.losses import Loss
from valveplan._model.reach import Reach, mirror_reach
from valveplan._model.sites import CheckValveOptions
from valveplan._model.spill_sums import Block, spans

_CLEARLY_LOWER = 1 - 1e-12  # A further check valve must lower the cost by more than rounding does.


class CheckSections:
    """Holds the loss of every allowed section with its best c check valves, for each c. Prices play no part yet."""

    def __init__(self, reach: Reach, loss: Loss, check_options: CheckValveOptions, progress: Progress | None) -> None:
        self.reach, self._loss, self._progress, self._last = reach, loss, progress, loss.line.last
        self.placement = CheckPlacement(
            loss if loss.forward else loss.mirrored(),
            reach.farthest if loss.forward else mirror_reach(reach.farthest),
            check_options.allowed[:: 1 if loss.forward else -1],
            check_options.most,
            reach.required_checks,
        )

    @cached_property
    def blocks(self) -> list[Block]:
        """The losses in order of head, with values as [c, head, tail]. They are infinite where there is no arc."""
        return list(self._blocks(self.reach.first_tail, mirrored=False))

    def mirrored_blocks(self) -> Iterator[Block]:
        """Yield the same losses for a pass from the far end, with node k renumbered as n - k."""
        return self._blocks(self.reach.mirrored_first_tail, mirrored=True)

    def starts(self, tails: Ints, heads: Ints) -> Ints:
        """Return the upstream node of each section, numbered along the flow."""
        return tails if self._loss.forward else self._last - heads

    def check_nodes(self, valves: Ints, counts: Ints) -> Ints:
        """Return the nodes of the best check valves between these remote valves, given how many each section has."""
        sections = zip(self.starts(valves[:-1], valves[1:]), np.diff(valves), counts, strict=True)
        found = [self.placement.places(start, np.array([length]), count).ravel() for start, length, count in sections]
        nodes = np.concatenate([NO_NODES, *found])
        return np.sort(nodes if self._loss.forward else self._last - nodes)

    @cached_property
    def _sums(self) -> list[Floats]:
        """For each c, the least weighted drain-down of every section with c check valves.

        Each array is a band: it is indexed [upstream node, length in segments], with nodes numbered along the flow.
        """
        starts = np.flatnonzero(self.reach.allowed[:: 1 if self._loss.forward else -1])
        return self.placement.sums(starts, self._progress)

    def _blocks(self, first_tail: Ints, *, mirrored: bool) -> Iterator[Block]:
        """Yield the losses as [c, head, tail], a few heads at a time. With `mirrored`, node k is numbered n - k."""
        last = self._last
        for tail, head, stop in spans(first_tail):
            # The bands number nodes along the flow. If this block does so too, they only need transposing.
            if self._loss.forward != mirrored:
                sums = np.array([between(band, tail, stop - 1, head, stop).T for band in self._sums])
            else:
                # Otherwise the block's heads are the bands' starts and its tails are their ends, both in reverse order.
                # These are the first and the stop of the starts, and then of the ends.
                mirrored_ranges = last - stop + 1, last - head + 1, last - stop + 2, last - tail + 1
                sums = np.array([between(band, *mirrored_ranges)[::-1, ::-1] for band in self._sums])
            tails, heads = np.arange(tail, stop - 1), np.arange(head, stop)[:, None]
            if mirrored:
                tails, heads = last - heads, last - tails
            missing = np.isinf(sums) | ~self.reach.has_arc(tails, heads)
            # Keep infinities out of the arithmetic, and put them back afterward.
            np.copyto(sums, 0.0, where=missing)
            losses = self._loss.of_sums(tails, heads, sums)
            np.copyto(losses, np.inf, where=missing)
            yield Block(head, tail, losses)


def cheapest_of_each(losses: Floats, check_cost: float) -> Floats:
    """Return each section's cost with its best number of check valves, given its losses as [c, ...]."""
    least: Floats = losses[0].copy()
    for count in range(1, len(losses)):
        np.minimum(least, losses[count] + count * check_cost, out=least)
    return least


def worth_having(costs: Floats) -> np.ndarray:
    """Mark the costs, as [c, ...], that are lower than those of the same section with fewer check valves."""
    kept, least = np.isfinite(costs), costs[0]
    for count in range(1, len(costs)):
        kept[count] = costs[count] < _CLEARLY_LOWER * least
        least = np.minimum(least, costs[count])
    return kept


def losses_along(blocks: list[Block], valves: Ints) -> Floats:
    """Return the losses of the sections between these valves, as [c, section]."""
    which = np.searchsorted([block.first_head for block in blocks], valves[1:], "right") - 1
    sections = zip(valves[:-1].tolist(), valves[1:].tolist(), (blocks[at] for at in which.tolist()), strict=True)
    return np.transpose([own.values[:, head - own.first_head, tail - own.first_tail] for tail, head, own in sections])


def best_counts(losses: Floats, check_cost: float) -> Ints:
    """Return the best number of check valves for each section, given its losses as [c, section]."""
    counts = np.arange(len(losses))[:, None]
    return np.asarray((worth_having(losses + check_cost * counts) * counts).max(axis=0))


class CheckArcs:
    """The arcs of some `CheckSections`, where each check valve adds `check_cost`.

    The argument `parallel` allows several arcs for one section: one for each number of check valves that lowers its
    cost. A budget needs that, because it may not cover the best number. Otherwise a section has only its cheapest arc.
    """

    def __init__(self, sections: CheckSections, node_price: Floats, check_cost: float, *, parallel: bool) -> None:
        self.reach, self.node_count, self.farthest = sections.reach, len(node_price), sections.reach.farthest
        self._sections, self._node_price, self._check_cost = sections, node_price, check_cost
        self._allow_parallel = parallel

    @property
    def arc_count(self) -> int:
        return len(self.checks)

    @property
    def checks(self) -> Ints:
        """The number of check valves on each arc, in the order of `table`."""
        return self._table[3]

    @property
    def parallel(self) -> bool:
        """Whether any section did get several arcs. Even where that is allowed, none may need them."""
        tails, heads, _ = self.table()
        return bool(((np.diff(tails) == 0) & (np.diff(heads) == 0)).any())

    def table(self) -> tuple[Ints, Ints, Floats]:
        """Return the tail, head and cost of every arc, ordered by head, tail and number of check valves."""
        return self._table[:3]

    def blocks(self) -> Iterator[Block]:
        """Yield the arc costs in order of head node. Where arcs are parallel, a cell holds the cheapest."""
        for head, tail, costs in self._cheapest(self._sections.blocks):
            yield Block(head, tail, costs + self._node_price[head : head + len(costs), None])

    def mirrored_blocks(self) -> Iterator[Block]:
        """Yield the same costs for a pass from the far end. The valve that an arc pays for is then at its tail."""
        for head, tail, costs in self._cheapest(self._sections.mirrored_blocks()):
            yield Block(head, tail, costs + self._node_price[::-1][tail : tail + costs.shape[1]])

    def counts_along(self, valves: Ints, arcs: list[int] | None) -> Ints:
        """Return how many check valves each section of a path has.

        If the solver named the path's `arcs`, as rows of `table`, these are their counts. Otherwise each section has
        the count that costs least.
        """
        return self.checks[arcs] if arcs else best_counts(losses_along(self._sections.blocks, valves), self._check_cost)

    def mean_drain_bbl(self, loss: Loss) -> Floats:
        """Return the mean drain-down of each arc, in the order of `table`."""
        if not self.arc_count:
            return np.zeros(0)
        tails, heads, _ = self.table()
        starts, lengths = self._sections.starts(tails, heads), heads - tails
        # Arcs with the same start and the same number of check valves are computed together.
        group = starts * self.node_count + self.checks
        order, sums = np.argsort(group, kind="stable"), np.empty(self.arc_count)
        for arcs in np.split(order, np.flatnonzero(np.diff(group[order])) + 1):
            sums[arcs] = self._sections.placement.failure_sums(starts[arcs[0]], lengths[arcs], self.checks[arcs[0]])
        return loss.mean_drain_bbl(tails, heads, sums)

    def _cheapest(self, blocks: Iterable[Block]) -> Iterator[Block]:
        return (block._replace(values=cheapest_of_each(block.values, self._check_cost)) for block in blocks)

    @cached_property
    def _table(self) -> tuple[Ints, Ints, Floats, Ints]:
        """The tail, head, cost and number of check valves of every arc."""
        found = []
        for head, tail, losses in self._sections.blocks:
            costs = losses + self._check_cost * np.arange(len(losses))[:, None, None]
            kept = worth_having(costs)
            if not self._allow_parallel:
                # Each kept count is cheaper than all lower ones, so keep only the highest. The reversed running `or`
                # marks each count that has a kept count above it.
                kept[:-1] &= ~np.logical_or.accumulate(kept[:0:-1], axis=0)[::-1]
            rows, columns, counts = np.nonzero(kept.transpose(1, 2, 0))
            found.append(
                (columns + tail, rows + head, costs[counts, rows, columns] + self._node_price[rows + head], counts)
            )
        tails, heads, costs, counts = map(np.concatenate, zip(*found, strict=True))
        return tails, heads, costs, counts
