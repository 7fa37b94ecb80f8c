"""The arcs of a plan that may add check valves. Arc (i, j, c) is section (i, j) with its best c check valves."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from valveplan._arrays import NO_NODES, Floats, Ints
from valveplan._model.arcs import Arcs
from valveplan._model.check_placement import CheckPlacement
from valveplan._model.losses import Loss
from valveplan._model.reach import mirror_reach
from valveplan._model.sites import CheckValveOptions
from valveplan._model.spill_sums import Block, spans

_GAIN = 1 - 1e-12  # A further check valve must lower the cost by more than rounding does.


class CheckArcs:
    """Computes and stores all arcs at once, unlike `Arcs`.

    `plain` supplies the rules and the prices of remote valves. Each check valve adds `check_cost` to an arc. With
    `parallel`, a section has an arc for each number of check valves that lowers its cost, because a budget may not
    cover the best number. Otherwise it has only its cheapest arc.
    """

    def __init__(
        self, plain: Arcs, loss: Loss, check_options: CheckValveOptions, check_cost: float, *, parallel: bool
    ) -> None:
        self.reach, self.node_count, self.farthest = plain.reach, plain.node_count, plain.farthest
        self._forward, self._last = loss.forward, plain.node_count - 1
        next_stop = self.reach.required_checks.next_stop if self.reach.required_checks else None
        if loss.forward:
            self._placement = CheckPlacement(loss, self.farthest, check_options.allowed, check_options.most, next_stop)
        else:
            allowed = check_options.allowed[::-1]
            self._placement = CheckPlacement(
                loss.mirrored(), mirror_reach(self.farthest), allowed, check_options.most, next_stop
            )

        tails, heads, sums = self._sections(plain, check_options.most)
        possible = np.isfinite(sums)
        costs = loss.of_sums(tails, heads, np.where(possible, sums, 0.0)) if len(tails) else sums
        costs += check_cost * np.arange(check_options.most + 1)[:, None]
        costs[~possible] = np.inf
        kept = possible
        kept[1:] &= costs[1:] < _GAIN * np.minimum.accumulate(costs, axis=0)[:-1]
        if not parallel:
            kept[:-1] &= ~np.logical_or.accumulate(kept[:0:-1], axis=0)[::-1]
        section, self.checks = np.nonzero(kept.T)
        self._tails, self._heads = tails[section], heads[section]
        self._costs = costs.T[kept.T] + plain.node_price[self._heads]
        self.arc_count = len(section)
        self.parallel = bool((np.diff(section) == 0).any())

    def table(self) -> tuple[Ints, Ints, Floats]:
        """Return the tail, head and cost of every arc, ordered by head, tail and number of check valves."""
        return self._tails, self._heads, self._costs

    def blocks(self) -> Iterator[Block]:
        """Yield the arc costs in order of head node. Where arcs are parallel, a cell holds the cheapest."""
        return _blocks(self._tails, self._heads, self._costs, self.reach.first_tail)

    def mirrored_blocks(self) -> Iterator[Block]:
        order, last = np.argsort(-self._tails, kind="stable"), self._last
        return _blocks(
            last - self._heads[order], last - self._tails[order], self._costs[order], last - self.farthest[::-1]
        )

    def along(self, path: list[int]) -> list[int]:
        """Return the index of the cheapest arc between each two neighbouring nodes of a path."""
        pairs = self._heads * self.node_count + self._tails
        return [int(pairs.searchsorted(head * self.node_count + tail, "right")) - 1 for tail, head in pairwise(path)]

    def check_nodes(self, arcs: list[int]) -> Ints:
        """Return the nodes of the new check valves on these arcs."""
        starts, lengths = self._along_flow()
        found = [self._placement.places(starts[arc], lengths[[arc]], self.checks[arc]).ravel() for arc in arcs]
        nodes = np.concatenate([NO_NODES, *found])
        return np.sort(nodes if self._forward else self._last - nodes)

    def mean_drain_bbl(self, loss: Loss) -> Floats:
        """Return the mean drain-down of each arc, in the order of `table`."""
        if not self.arc_count:
            return np.zeros(0)
        starts, lengths = self._along_flow()
        alike = starts * self.node_count + self.checks
        order, sums = np.argsort(alike, kind="stable"), np.empty(self.arc_count)
        for arcs in np.split(order, np.flatnonzero(np.diff(alike[order])) + 1):
            sums[arcs] = self._placement.failure_sums(starts[arcs[0]], lengths[arcs], self.checks[arcs[0]])
        return loss.mean_drain_bbl(self._tails, self._heads, sums)

    def _along_flow(self) -> tuple[Ints, Ints]:
        """Return each arc's upstream node, numbered along the flow, and its number of segments."""
        return self._tails if self._forward else self._last - self._heads, self._heads - self._tails

    def _sections(self, plain: Arcs, most: int) -> tuple[Ints, Ints, Floats]:
        """Return the tail and head of every allowed section, and its least weighted drain-down as [c, section]."""
        placement = self._placement
        sums = np.full((most + 1, self.node_count, placement.longest.max() + 1), np.inf)
        for start in np.flatnonzero(self.reach.allowed[:: 1 if self._forward else -1]).tolist():
            sums[:, start, : placement.longest[start] + 1] = placement.sums(start)
            if plain.progress:
                plain.progress((start + 1) / self.node_count)
        tails, heads, _ = Arcs(self.reach, plain.node_price).table()
        return tails, heads, sums[:, tails if self._forward else self._last - heads, heads - tails]


def _blocks(tails: Ints, heads: Ints, costs: Floats, first_tail: Ints) -> Iterator[Block]:
    for tail, head, stop in spans(first_tail):
        values = np.full((stop - head, stop - 1 - tail), np.inf)
        arcs = slice(*heads.searchsorted([head, stop]))
        np.minimum.at(values, (heads[arcs] - head, tails[arcs] - tail), costs[arcs])
        yield Block(head, tail, values)
