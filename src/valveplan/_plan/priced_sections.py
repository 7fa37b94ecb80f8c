"""Solves one line with spending as a penalty instead of a limit, and uses that to solve it under a budget.

This is Lagrangian relaxation. With a weight on each dollar, one quick pass gives the best layout for its own spend, and
a lower bound on every layout within a budget. An arc's reduced cost says how far above that bound any layout that uses
the arc must be. So the solver needs to see only the arcs whose reduced cost is within the gap to the best layout.

An arc is a section of pipe between two remote valves. Its loss is what the objective charges for its ruptures. The
weight `per_usd` is the penalty for a dollar, and `price_weight` is what a dollar counts in the real objective.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from valveplan._arrays import Floats, Ints
from valveplan._model.arcs import Arcs
from valveplan._model.check_arcs import best_counts, cheapest_of_each, losses_along, worth_having
from valveplan._model.spill_sums import Block
from valveplan._plan.joined import JoinedGraph, LineGraph, LinePath
from valveplan._solvers.protocol import Clock, Limits
from valveplan._solvers.sweep import labels, path_to_last

_ROUNDING = 1e-11  # The relative error that is allowed in a sum of costs.
_MOST_CHORDS = 30  # Any weight gives a true bound, so stopping early only leaves more arcs to the solver.


class Priced(NamedTuple):
    """A layout that has the least loss of all those that spend no more than it does."""

    spend_usd: float
    loss: float
    path: LinePath


class PricedSections:
    """Holds the loss of every section, as blocks of [check valves, head, tail], and the prices of the valves."""

    def __init__(self, losses: list[Block], node_usd: Floats, check_usd: float) -> None:
        self._losses, self._node_usd, self._check_usd = losses, node_usd, check_usd
        self._passes: dict[tuple[float, float], tuple[Priced, Floats]] = {}

    @staticmethod
    def of(losses: Arcs, node_usd: Floats) -> "PricedSections":
        """Store the arcs of a line that gets no new check valves. They must cost only their loss."""
        return PricedSections([block._replace(values=block.values[None]) for block in losses.blocks()], node_usd, 0.0)

    @property
    def known(self) -> list[Priced]:
        """The layouts that have been found so far with a weight on dollars alone, from the cheapest up."""
        found = {round(each.spend_usd, 2): each for (_, per_valve), (each, _) in self._passes.items() if not per_valve}
        return [found[spend_usd] for spend_usd in sorted(found)]

    def best(self, per_usd: float, per_valve: float = 0.0) -> Priced:
        """Return the layout with the least loss + per_usd x spend + per_valve x remote valves. One must exist."""
        return self._pass(per_usd, per_valve)[0]

    def cheapest(self) -> Priced:
        """Return a layout that spends about as little as any can.

        The weight makes a cent count as much as the largest known loss, so some layout must already be known.
        """
        return self.best(100 * max(1.0, *(each.loss for each in self.known)))

    def between(self, cheaper: Priced, dearer: Priced) -> tuple[float, Priced]:
        """Return the weight at which two layouts are equally good, and the best layout at that weight."""
        per_usd = max(0.0, cheaper.loss - dearer.loss) / (dearer.spend_usd - cheaper.spend_usd)
        return per_usd, self.best(per_usd)

    def within(self, limits: Limits, budget_usd: float, price_weight: float, solver: str) -> LinePath | None:
        """Return the path with the least loss + price_weight x spend within the limits, or None if there is none."""
        per_usd, fitting = self._best_weight(budget_usd, price_weight)
        best = self.best(per_usd)
        bound = best.loss + per_usd * best.spend_usd - (per_usd - price_weight) * budget_usd
        # The layout that fits the budget bounds the gap, unless it has too many valves. Then every arc is needed.
        gaps = [max(0.0, fitting.loss + price_weight * fitting.spend_usd - bound)] if fitting else []
        for gap in (*gaps, np.inf):
            graph, nodes = self.promising(per_usd, 0.0, gap, price_weight)
            parts, cost = JoinedGraph([graph]).cheapest(solver, limits.max_nodes, budget_usd)
            if cost + price_weight * self._node_usd[0] - bound <= gap + _ROUNDING * abs(bound) / 2:
                break
        return parts[0]._replace(nodes=nodes[parts[0].nodes]) if parts else None

    def promising(self, per_usd: float, per_valve: float, gap: float, price_weight: float) -> tuple[LineGraph, Ints]:
        """Return the arcs whose reduced cost is within the gap, and the nodes that they use.

        The graph numbers only those nodes. Its arcs cost their loss + price_weight x their price.
        """
        cost_to, charge = self._pass(per_usd, per_valve)[1], per_usd * self._node_usd + per_valve
        cheapest = list(self._charged(per_usd, per_valve))
        cost_from, found = _cost_from(cheapest, len(charge)), []
        most = min(cost_to[-1] * (1 + _ROUNDING) + gap, np.finfo(float).max)
        for block, (head, tail, losses) in zip(cheapest, self._losses, strict=True):
            # First keep the sections on a path within the gap. Then test each number of check valves in them.
            rows, columns = np.nonzero(cost_to[block.tails] + block.values + cost_from[block.heads] <= most)
            tails, heads, losses = columns + tail, rows + head, losses[:, rows, columns]
            checks_usd = self._check_usd * np.arange(len(losses))[:, None]
            costs = losses + price_weight * checks_usd
            through = cost_to[tails] + losses + per_usd * checks_usd + charge[heads] + cost_from[heads]
            at, counts = np.nonzero((worth_having(costs) & (through <= most)).T)
            found.append((tails[at], heads[at], costs[counts, at] + price_weight * self._node_usd[heads[at]], counts))
        tails, heads, costs, counts = map(np.concatenate, zip(*found, strict=True))
        nodes = np.union1d(tails, heads)
        checks = counts if len(self._losses[0].values) > 1 else None
        graph = LineGraph(
            nodes.searchsorted(tails), nodes.searchsorted(heads), costs, self._node_usd[nodes], checks, self._check_usd
        )
        return graph, nodes

    def _best_weight(self, budget_usd: float, price_weight: float) -> tuple[float, Priced | None]:
        """Return the weight that gives the highest lower bound, and the best layout seen that fits the budget.

        The chord method takes the known layouts just under and just over the budget, and solves at the weight where
        they tie. It stops when no new layout lies between them.
        """
        if (free := self.best(price_weight)).spend_usd <= budget_usd:
            return price_weight, free
        if self.known[0].spend_usd > budget_usd and self.cheapest().spend_usd > budget_usd:
            return price_weight, None
        per_usd = price_weight
        for _ in range(_MOST_CHORDS):
            cheaper = [each for each in self.known if each.spend_usd <= budget_usd][-1]
            dearer = next(each for each in self.known if each.spend_usd > budget_usd)
            # A chord to a layout that spends far too much makes little progress, so try a rough guess first. Solving at
            # the guess adds its layout to `known`.
            guess = max(price_weight, cheaper.loss / budget_usd / 4)
            if dearer.spend_usd > 4 * budget_usd and cheaper.spend_usd < self.best(guess).spend_usd < dearer.spend_usd:
                continue
            per_usd, found = self.between(cheaper, dearer)
            if not cheaper.spend_usd + 0.01 < found.spend_usd < dearer.spend_usd - 0.01:
                break
        return max(per_usd, price_weight), cheaper

    def _charged(self, per_usd: float, per_valve: float) -> Iterator[Block]:
        """Yield each section's loss plus the penalties for its valves, with its best number of check valves."""
        charge = per_usd * self._node_usd + per_valve
        for head, tail, losses in self._losses:
            costs = cheapest_of_each(losses, per_usd * self._check_usd)
            costs += charge[head : head + len(costs), None]
            yield Block(head, tail, costs)

    def _pass(self, per_usd: float, per_valve: float) -> tuple[Priced, Floats]:
        """Return the best layout at these weights and the least cost to each node, from one cached pass."""
        if (per_usd, per_valve) not in self._passes:
            cost_to, previous = labels(self._charged(per_usd, per_valve), len(self._node_usd), Clock())
            valves = np.array(path_to_last(previous))
            losses = losses_along(self._losses, valves)
            counts = best_counts(losses, per_usd * self._check_usd)
            spend_usd = float(self._node_usd[valves].sum() + self._check_usd * counts.sum())
            loss = float(losses[counts, np.arange(len(counts))].sum())
            self._passes[per_usd, per_valve] = Priced(spend_usd, loss, LinePath(valves, counts)), cost_to
        return self._passes[per_usd, per_valve]


def _cost_from(blocks: list[Block], node_count: int) -> Floats:
    """Return the least cost from each node to the last, by a pass backward over the same blocks."""
    cost = np.full(node_count, np.inf)
    cost[-1] = 0.0
    for head, tail, costs in reversed(blocks):
        heads, own_tails = cost[head : head + len(costs)], costs[:, head - tail :]
        # Arcs between the block's own heads are relaxed until nothing changes.
        while ((through := (own_tails + heads[:, None]).min(axis=0)) < heads[:-1]).any():
            np.minimum(heads[:-1], through, out=heads[:-1])
        np.minimum(cost[tail:head], (costs[:, : head - tail] + heads[:, None]).min(axis=0), out=cost[tail:head])
    return cost
