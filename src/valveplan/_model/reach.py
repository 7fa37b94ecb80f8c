"""The three arrays to which every rule comes down."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from valveplan._arrays import Bools, Ints


@dataclass(frozen=True, eq=False)
class Reach:
    """Arc (i, j) exists where both nodes are allowed and nearest[i] <= j <= farthest[i].

    `farthest` never decreases: a section inside one that keeps the upper limits keeps them too.
    """

    allowed: Bools
    nearest: Ints
    farthest: Ints

    def within(self, farthest: Ints) -> "Reach":
        return replace(self, farthest=np.minimum(self.farthest, farthest))

    def holds(self, tails: Ints, heads: Ints) -> Bools:
        """Which of these arcs exist. The arguments broadcast."""
        # Narrow integers compare faster, and this runs once for every arc.
        farthest = np.where(self.allowed[tails], self.farthest[tails], -1).astype(np.int32)
        ends = np.where(self.allowed[heads], heads, -1).astype(np.int32)
        return (ends >= self.nearest[tails].astype(np.int32)) & (ends <= farthest)

    @cached_property
    def first_tail(self) -> Ints:
        """For each node, the first node whose arcs are long enough to end at it."""
        return np.searchsorted(self.farthest, np.arange(len(self.farthest)))

    @cached_property
    def arc_count(self) -> int:
        before = np.append(0, np.cumsum(self.allowed))
        heads = before[self.farthest + 1] - before[np.minimum(self.nearest, len(self.allowed))]
        return int(np.maximum(heads, 0)[self.allowed].sum())

    def last_reached(self) -> int:
        """The farthest node to which a path from node 0 leads."""
        change = [1, -1] + [0] * len(self.allowed)  # Of the number of reached nodes with an arc to here.
        arcs_in = last = 0
        rows = zip(self.allowed.tolist(), self.nearest.tolist(), self.farthest.tolist(), strict=True)
        for node, (allowed, nearest, farthest) in enumerate(rows):
            arcs_in += change[node]
            if arcs_in and allowed:
                last = node
                if nearest <= farthest:
                    change[nearest] += 1
                    change[farthest + 1] -= 1
        return last

    @cached_property
    def passable(self) -> bool:
        return self.last_reached() == len(self.allowed) - 1

    def longest_steps(self) -> Ints | None:
        """The path that always goes to the farthest allowed node; None where it gets stuck."""
        nodes = np.arange(len(self.allowed))
        step = np.maximum.accumulate(np.where(self.allowed, nodes, 0))[self.farthest]
        path = [0]
        while path[-1] < nodes[-1]:
            if step[path[-1]] <= path[-1]:
                return None
            path.append(int(step[path[-1]]))
        return np.array(path)
