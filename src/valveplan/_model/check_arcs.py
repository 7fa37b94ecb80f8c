"""The arcs of a plan that may add check valves. Arc (i, j, c) is section (i, j) with its best c check valves."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np

from valveplan._arrays import NO_NODES, Floats, Ints
from valveplan._model.arcs import Arcs, Progress
from valveplan._model.check_placement import CheckPlacement
from valveplan._model.losses import Loss
from valveplan._model.reach import Reach, mirror_reach
from valveplan._model.sites import CheckValveOptions
from valveplan._model.spill_sums import Block, spans

_GAIN = 1 - 1e-12  # A further check valve must lower the cost by more than rounding does.


class CheckSections:
    """Holds the loss of every allowed section with its best c check valves, for each c. Prices play no part yet."""

    def __init__(self, reach: Reach, loss: Loss, check_options: CheckValveOptions, progress: Progress | None) -> None:
        self.reach, self._loss, self._most, self._progress = reach, loss, check_options.most, progress
        self.placement = CheckPlacement(
            loss if loss.forward else loss.mirrored(),
            reach.farthest if loss.forward else mirror_reach(reach.farthest),
            check_options.allowed[:: 1 if loss.forward else -1],
            check_options.most,
            reach.required_checks,
        )

    @cached_property
    def table(self) -> tuple[Ints, Ints, Floats]:
        """The tail and head of each section, and its loss as [c, section]. That is infinite where c do not fit."""
        count, placement = len(self.reach.allowed), self.placement
        sums = np.full((self._most + 1, count, placement.longest.max() + 1), np.inf)
        for start in np.flatnonzero(self.reach.allowed[:: 1 if self._loss.forward else -1]).tolist():
            sums[:, start, : placement.longest[start] + 1] = placement.sums(start)
            if self._progress:
                self._progress((start + 1) / count)
        tails, heads, _ = Arcs(self.reach, np.zeros(count)).table()
        sums = sums[:, self.starts(tails, heads), heads - tails]
        possible = np.isfinite(sums)
        losses = self._loss.of_sums(tails, heads, np.where(possible, sums, 0.0)) if sums.size else sums
        losses[~possible] = np.inf
        return tails, heads, losses

    def starts(self, tails: Ints, heads: Ints) -> Ints:
        """Return the upstream node of each section, numbered along the flow."""
        return tails if self._loss.forward else self._loss.line.last - heads

    def check_nodes(self, tails: Ints, heads: Ints, counts: Ints) -> Ints:
        """Return the nodes of the best check valves in these sections, given how many each has."""
        sections = zip(self.starts(tails, heads), heads - tails, counts, strict=True)
        found = [self.placement.places(start, np.array([length]), count).ravel() for start, length, count in sections]
        nodes = np.concatenate([NO_NODES, *found])
        return np.sort(nodes if self._loss.forward else self._loss.line.last - nodes)


class CheckArcs:
    """Stores all arcs at once, unlike `Arcs`.

    Each check valve adds `check_cost` to an arc. With `parallel`, a section has an arc for each number of check valves
    that lowers its cost, because a budget may not cover the best number. Otherwise it has only its cheapest arc.
    """

    def __init__(self, sections: CheckSections, node_price: Floats, check_cost: float, *, parallel: bool) -> None:
        self.reach, self.node_count, self.farthest = sections.reach, len(node_price), sections.reach.farthest
        self._sections, (tails, heads, losses) = sections, sections.table
        costs = losses + check_cost * np.arange(len(losses))[:, None]
        kept, least = np.isfinite(costs), costs[0]
        for count in range(1, len(costs)):
            gains = kept[count] = costs[count] < _GAIN * least
            least = np.minimum(least, costs[count])
            if not parallel:
                kept[:count] &= ~gains
        section, self.checks = np.nonzero(kept.T)
        self._tails, self._heads = tails[section], heads[section]
        self._costs = costs[self.checks, section] + node_price[self._heads]
        self.arc_count = len(section)
        self.parallel = bool((np.diff(section) == 0).any())

    def table(self) -> tuple[Ints, Ints, Floats]:
        """Return the tail, head and cost of every arc, ordered by head, tail and number of check valves."""
        return self._tails, self._heads, self._costs

    def blocks(self) -> Iterator[Block]:
        """Yield the arc costs in order of head node. Where arcs are parallel, a cell holds the cheapest."""
        return _blocks(self._tails, self._heads, self._costs, self.reach.first_tail)

    def mirrored_blocks(self) -> Iterator[Block]:
        order, last = np.argsort(-self._tails, kind="stable"), self.node_count - 1
        return _blocks(
            last - self._heads[order], last - self._tails[order], self._costs[order], last - self.farthest[::-1]
        )

    def along(self, path: list[int]) -> list[int]:
        """Return the index of the cheapest arc between each two neighbouring nodes of a path."""
        pairs = self._heads * self.node_count + self._tails
        return [int(pairs.searchsorted(head * self.node_count + tail, "right")) - 1 for tail, head in pairwise(path)]

    def check_nodes(self, arcs: list[int]) -> Ints:
        """Return the nodes of the new check valves on these arcs."""
        return self._sections.check_nodes(self._tails[arcs], self._heads[arcs], self.checks[arcs])

    def mean_drain_bbl(self, loss: Loss) -> Floats:
        """Return the mean drain-down of each arc, in the order of `table`."""
        if not self.arc_count:
            return np.zeros(0)
        starts, lengths = self._sections.starts(self._tails, self._heads), self._heads - self._tails
        alike = starts * self.node_count + self.checks
        order, sums = np.argsort(alike, kind="stable"), np.empty(self.arc_count)
        for arcs in np.split(order, np.flatnonzero(np.diff(alike[order])) + 1):
            sums[arcs] = self._sections.placement.failure_sums(starts[arcs[0]], lengths[arcs], self.checks[arcs[0]])
        return loss.mean_drain_bbl(self._tails, self._heads, sums)


def _blocks(tails: Ints, heads: Ints, costs: Floats, first_tail: Ints) -> Iterator[Block]:
    for tail, head, stop in spans(first_tail):
        values = np.full((stop - head, stop - 1 - tail), np.inf)
        arcs = slice(*heads.searchsorted([head, stop]))
        np.minimum.at(values, (heads[arcs] - head, tails[arcs] - tail), costs[arcs])
        yield Block(head, tail, values)
