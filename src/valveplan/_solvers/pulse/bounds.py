"""What is known before the first pulse: lower bounds at every node, and a first path to beat."""

import math

import numpy as np

from valveplan._arrays import Floats
from valveplan._solvers.protocol import Clock
from valveplan._solvers.pulse.network import ROUNDING, Network

_MOST_MULTIPLIERS = 12  # For each resource. Any multiplier gives a valid bound, so stopping early is safe.


class Bounds:
    """One pass back from the target for each weight, and a few for Lagrangian bounds.

    For a multiplier m >= 0 on a resource, any way on from node v that keeps the limit costs at least
    distance(v; cost + m x use) - m x (limit - used so far). m = 0 is the pulse's classic bound. A pulse
    is held to the best of all the multipliers that were tried.
    """

    def __init__(self, network: Network, clock: Clock) -> None:
        self._network = network
        self.best_cost = math.inf
        self.best_arcs: list[int] | None = None
        self.passes = 0

        distance, cheapest = self._back(network.cost)
        self._to_go = [distance]
        self._multipliers = [np.zeros(len(network.limits))]
        by_resource = [self._back(use) for use in network.use]
        least_use = np.array([use for use, _ in by_resource]).reshape(len(by_resource), network.node_count)
        # [resource, node]: the most that a pulse may have used on arriving there.
        self.room: Floats = network.limits[:, None] - np.where(np.isinf(least_use), np.finfo(float).max, least_use)

        for resource, (_, leanest) in enumerate(by_resource):
            if cheapest and leanest:
                self._relax(resource, cheapest, leanest, clock)
        self.to_go: Floats = np.array(self._to_go)  # [multiplier, node]
        self.multipliers: Floats = np.array(self._multipliers)  # [multiplier, resource]

    def _back(self, weight: Floats) -> tuple[Floats, list[int] | None]:
        network = self._network
        distance, arcs = network.back_from_target(weight)
        self.passes += 1
        if arcs is not None and (network.use[:, arcs].sum(axis=1) <= network.limits).all():
            cost = float(network.cost[arcs].sum())
            if cost < self.best_cost:
                self.best_cost, self.best_arcs = cost, arcs
        return distance, arcs

    def _relax(self, resource: int, over: list[int], under: list[int], clock: Clock) -> None:
        """Close in on the best multiplier: the one at which a path over the limit and one under it tie."""
        cost, use, limit = self._network.cost, self._network.use[resource], self._network.limits[resource]
        if use[over].sum() <= limit or use[under].sum() > limit:
            return
        for _ in range(_MOST_MULTIPLIERS):
            multiplier = (cost[under].sum() - cost[over].sum()) / (use[over].sum() - use[under].sum())
            if multiplier <= 0 or clock.remaining_s <= 0:
                return
            weight = cost + multiplier * use
            distance, arcs = self._back(weight)
            self._to_go.append(distance - multiplier * limit)
            self._multipliers.append(multiplier * (np.arange(len(self._network.limits)) == resource))
            if arcs is None or weight[arcs].sum() >= weight[over].sum() * (1 - ROUNDING):
                return
            if use[arcs].sum() > limit:
                over = arcs
            else:
                under = arcs
