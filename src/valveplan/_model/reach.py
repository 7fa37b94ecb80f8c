"""The three arrays to which every rule comes down."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from valveplan._arrays import Bools, Ints


def turned(farthest: Ints) -> Ints:
    """The farthest node that each reaches once the line is turned round, with node k numbered n - k."""
    return len(farthest) - 1 - np.searchsorted(farthest, np.arange(len(farthest)))[::-1]


@dataclass(frozen=True, eq=False)
class CheckNeed:
    """What a spill cap asks of new check valves. The first two arrays number the nodes along the flow."""

    forward: bool
    next_stop: Ints  # [i, a]: how far past i the next valve may be after one at i + a, where a section starts at i.
    latest: Ints  # [c, i]: the last node for check valve c of a section that starts at i.
    farthest: Ints  # [c, i]: as the reach's own, with c check valves.

    def fewest(self, tails: Ints, heads: Ints) -> Ints:
        return np.asarray(sum(heads > farthest[tails] for farthest in self.farthest))

    def nodes(self, valves: Ints) -> Ints:
        """The fewest check valves with which these remote ones keep the cap."""
        last = self.latest.shape[1] - 1
        starts = valves[:-1] if self.forward else last - valves[1:]
        nodes = self.latest[:, starts][np.arange(len(self.latest))[:, None] < self.fewest(valves[:-1], valves[1:])]
        return np.sort(nodes if self.forward else last - nodes)


@dataclass(frozen=True, eq=False)
class Reach:
    """Arc (i, j) exists where both nodes are allowed and nearest[i] <= j <= farthest[i].

    `farthest` never decreases: a section inside one that keeps the upper limits keeps them too.
    """

    allowed: Bools
    nearest: Ints
    farthest: Ints
    need: CheckNeed | None = None  # Where some arcs keep a spill cap only with new check valves.

    def within(self, farthest: Ints) -> "Reach":
        return replace(self, farthest=np.minimum(self.farthest, farthest))

    def holds(self, tails: Ints, heads: Ints) -> Bools:
        """Which of these arcs exist. The arguments broadcast."""
        nearest, farthest, as_head = self._narrow
        ends = as_head[heads]
        held: Bools = ends >= nearest[tails]
        held &= ends <= farthest[tails]
        return held

    @cached_property
    def _narrow(self) -> list[np.ndarray]:
        """Narrow integers compare faster, and `holds` runs once for every arc. A barred node is -1."""
        nodes = np.arange(len(self.allowed))
        bounds = self.nearest, np.where(self.allowed, self.farthest, -1), np.where(self.allowed, nodes, -1)
        return [each.astype(np.int32) for each in bounds]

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
        nodes = np.arange(len(self.allowed))
        return bool(self.holds(nodes[:-1], nodes[1:]).all() or self.last_reached() == nodes[-1])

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
