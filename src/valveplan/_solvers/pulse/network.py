"""Stores a directed graph as arrays for the pulse search, and runs Dijkstra's algorithm on it."""

import copy
import math

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from valveplan._arrays import Floats, Ints

ROUNDING = 1e-12  # Sums within this relative error are equal, so 0.1 + 0.2 keeps a limit of 0.3.


class Network:
    """A graph with resource limits. `use[resource, arc]` and `cost[arc]` are finite and not negative.

    Arcs may be parallel.
    """

    def __init__(
        self,
        node_count: int,
        tails: Ints,
        heads: Ints,
        cost: Floats,
        resources: list[tuple[Floats, float]],
        ends: tuple[int, int],
    ) -> None:
        self.node_count, self.tails, self.heads = node_count, tails, heads
        self.source, self.target = ends
        self.weights: Floats = np.array([cost, *(use for use, _ in resources)], dtype=float)
        self.cost, self.use = self.weights[0], self.weights[1:]
        self.acyclic = bool((tails < heads).all())  # True only if the nodes are already in topological order.
        self.passes = 0  # How many times Dijkstra's algorithm has run.
        self.limits = np.array([most + ROUNDING * abs(most) for _, most in resources])

        # Each arc's head and tail are packed into one integer, which sorts by head and is equal for parallel arcs. The
        # sparse matrix has one entry for each such pair, and points backward, from head to tail.
        pairs = heads.astype(np.int64, copy=False) * node_count + tails
        self.by_head = np.argsort(pairs, kind="stable")
        self._pairs = pairs[self.by_head]
        self._first_of_pair = np.flatnonzero(np.diff(self._pairs, prepend=-1))
        distinct = self.by_head[self._first_of_pair]
        self._parallel = len(distinct) < len(pairs)
        rows = np.searchsorted(heads[distinct], np.arange(node_count + 1))
        self._reversed = csr_array(
            (np.zeros(len(distinct)), tails[distinct].astype(np.int32), rows.astype(np.int32)),
            shape=(node_count, node_count),
        )

    def also_limited(self, use: Floats, most: float) -> "Network":
        """Return the same graph with one more limited resource."""
        other = copy.copy(self)
        other.weights, other.limits = np.vstack([self.weights, use]), np.append(self.limits, most)
        other.cost, other.use, other.passes = other.weights[0], other.weights[1:], 0
        return other

    def weighted(self, multipliers: Floats) -> Floats:
        """Return each arc's Lagrangian cost: cost + multipliers . use."""
        return np.asarray(self.cost + multipliers.dot(self.use))

    def on_from_source(self, weight: Floats) -> Floats:
        """Return the least weight from the source to each node."""
        self._load(weight)
        return np.asarray(dijkstra(self._reversed.T, indices=self.source))

    def back_from_target(self, weight: Floats, most: float = math.inf) -> tuple[Floats, list[int] | None]:
        """Return the least weight from each node to the target, and the arcs of the source's best path.

        Weights above `most` are returned as infinite. The path is None if the source cannot reach the target.
        """
        weight = self._load(weight)
        distance, following = dijkstra(
            self._reversed, indices=self.target, return_predecessors=True, limit=max(most, 0)
        )
        if math.isinf(distance[self.source]):
            return distance, None
        pairs, node = [], self.source
        while node != self.target:
            head = following.item(node)
            pairs.append(head * self.node_count + node)
            node = head
        # Find the arc of each step. Among parallel arcs, take the lightest.
        places = self._pairs.searchsorted(pairs)
        if self._parallel:
            stops = self._pairs.searchsorted(pairs, side="right")
            for step, (first, stop) in enumerate(zip(places.tolist(), stops.tolist(), strict=True)):
                places[step] += weight[first:stop].argmin()
        return distance, self.by_head[places].tolist()

    def _load(self, weight: Floats) -> Floats:
        """Put these weights into the sparse matrix for the next pass, and return them in order of head."""
        self.passes += 1
        weight = weight[self.by_head]
        # SciPy takes a stored zero as an arc of no weight.
        self._reversed.data = np.minimum.reduceat(weight, self._first_of_pair) if self._parallel else weight
        return weight
