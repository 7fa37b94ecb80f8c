"""Computes what the pulse search needs before it starts: lower bounds at every node, and a first path to beat.

A pulse is a partial path from the source. Its label holds its cost so far, followed by its use of each resource.
"""

import math

import numpy as np

from valveplan._arrays import Bools, Floats, Ints
from valveplan._solvers.protocol import Clock
from valveplan._solvers.pulse.multipliers import Mixture
from valveplan._solvers.pulse.network import ROUNDING, Network

_MOST_MULTIPLIERS = 20  # This is per resource. Any multipliers give a valid bound, so stopping early is safe.
# A path with more arcs than this has so many near ties that extra bounds are worth their time.
_LONG_PATH_ARCS = 300
# The extra bounds scale the best multipliers by 1 ± 1/3, 1 ± 1/9, and so on.
_NEARBY = [1 + sign / 3**power for power in range(1, 7) for sign in (1, -1)]


class Best:
    """The incumbent: the best path found so far that keeps the limits."""

    def __init__(self, network: Network, cutoff: float) -> None:
        self.cost = math.inf
        self.arcs: list[int] | None = None
        # A pulse is pruned unless its bound is below this. It starts at the cutoff, or above every path's cost.
        self.to_beat = min(cutoff, 2 * float(network.cost.sum()) + 1)

    def take(self, cost: float, arcs: list[int]) -> None:
        self.cost, self.arcs, self.to_beat = cost, arcs, min(self.to_beat, cost * (1 - ROUNDING))


class Bounds:
    """Lower bounds on the cost and the resources needed to get from each node to the target.

    They come from one backward shortest-path pass for each weight, and a few more for Lagrangian relaxation. For
    multipliers m >= 0 on the resources, any continuation from node v that keeps the limits costs at least distance(v;
    cost + m . use) - m . (limits - used so far). With m = 0 this is the pulse algorithm's classic bound. Each pulse is
    tested against the best bound of all the multipliers that were tried.
    """

    def __init__(self, network: Network, best: Best, clock: Clock, *, lagrangian: bool) -> None:
        self._network = network
        self.best = best
        self._paths: list[Floats] = []
        self._arc_counts: list[int] = []
        self._mixture: Mixture | None = None

        self._to_go = [self._back(network.cost)]
        self._multipliers = [np.zeros(len(network.limits))]
        least_use = np.array(list(map(self._back, network.use, network.limits))).reshape(-1, network.node_count)
        # [resource, node]: the most that a pulse may have used on arriving there.
        self._room = network.limits[:, None] - np.where(np.isinf(least_use), np.finfo(float).max, least_use)

        if lagrangian and self._paths and (self._room[:, network.source] >= 0).all():
            self._relax(clock)
        self.to_go: Floats = np.array(self._to_go)  # [multiplier, node]
        self.multipliers: Floats = np.array(self._multipliers)  # [multiplier, resource]

    def feasible(self, nodes: Ints, labels: Floats) -> Bools:
        """Return whether each label has enough resources left to reach the target.

        Each column of `labels` holds a cost, followed by the use of each resource.
        """
        return np.asarray(np.logical_and.reduce(labels[1:] <= self._room.take(nodes, axis=1)))

    def least(self, nodes: Ints, labels: Floats) -> Floats:
        """Return a lower bound on each label's total cost when it reaches the target."""
        to_go = self.to_go.take(nodes, axis=1) + self.multipliers.dot(labels[1:])
        return np.asarray(labels[0] + np.maximum.reduce(to_go))

    def relaxed_arc_count(self) -> float:
        """Return the mean number of arcs in the relaxation's mixture of paths. It may be fractional."""
        shares = self._mixture.shares() if self._mixture else np.ones(1)
        return float(shares @ self._arc_counts[: len(shares)])

    def _back(self, weight: Floats, most: float = math.inf) -> Floats:
        """Return each node's distance to the target under this weight.

        The source's shortest path is recorded too. It becomes the incumbent if it keeps the limits and is cheaper.
        """
        network = self._network
        distance, arcs = network.back_from_target(weight, most)
        if arcs is not None:
            path = network.weights.take(arcs, axis=1).sum(axis=1)
            self._paths.append(path)
            self._arc_counts.append(len(arcs))
            if path[0] < self.best.cost and (path[1:] <= network.limits).all():
                self.best.take(float(path[0]), arcs)
        return distance

    def _add_bound(self, multipliers: Floats) -> Floats:
        """Add the Lagrangian bound of these multipliers. Return each node's distance to the target under them."""
        network = self._network
        distance, limited = self._back(network.weighted(multipliers)), np.isfinite(network.limits)
        self._to_go.append(distance - multipliers[limited] @ network.limits[limited])
        self._multipliers.append(multipliers)
        return distance

    def _relax(self, clock: Clock) -> None:
        """Search for the multipliers that give the source its best bound, by column generation."""
        network = self._network
        if self.best.cost <= self._paths[0][0]:  # The cheapest path keeps the limits.
            return
        limited = np.isfinite(network.limits)
        limits, rows = network.limits[limited], np.append(True, limited)
        self._mixture = mixture = Mixture([path[rows] for path in self._paths], limits)
        for _ in range(_MOST_MULTIPLIERS * len(limits)):
            if clock.remaining_s <= 0:
                return
            multipliers = np.zeros(len(limited))
            multipliers[limited], known = mixture.multipliers()
            distance = self._add_bound(multipliers)
            if self._to_go[-1][network.source] >= self.best.to_beat:
                return
            # No path beats the known ones at these multipliers, so they are the best.
            if distance[network.source] >= known * (1 - ROUNDING):
                break
            mixture.add(self._paths[-1][rows])
        if self._arc_counts[-1] > _LONG_PATH_ARCS:
            # A pulse that has used a little too much or too little is bounded best by slightly different multipliers.
            for factor in _NEARBY:
                self._add_bound(factor * multipliers)
        if self.best.arcs is None:
            # Limits that can each be kept may still conflict. If no path keeps their weighted sum, none keeps them all.
            least_use = self._back(multipliers @ network.use)
            if least_use[network.source] > multipliers[limited] @ limits * (1 + ROUNDING):
                self._room[:, network.source] = -math.inf
