"""Says which sections the rules allow. Every siting rule is reduced to the three arrays of a `Reach`.

A section is the pipe between two neighbouring remote valves, from its tail node to its head node. Each allowed section
is an arc of the shortest-path problem.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from valveplan._arrays import Bools, Ints


def first_tails(farthest: Ints) -> Ints:
    """Return the first node that reaches each node, given the farthest node that each node reaches."""
    return np.searchsorted(farthest, np.arange(len(farthest)))


def mirror_reach(farthest: Ints) -> Ints:
    """Return the farthest node that each node reaches on the reversed line, where node k is numbered n - k."""
    return len(farthest) - 1 - first_tails(farthest)[::-1]


@dataclass(frozen=True, eq=False)
class RequiredChecks:
    """The new check valves that sections need in order to meet a spill cap. The arrays number nodes along the flow."""

    forward: bool  # Whether the oil flows toward the line's higher-numbered nodes. If not, these arrays are mirrored.
    next_check: Ints  # [i, a]: how far past i the next check valve may be after a valve at i + a, in a section from i.
    next_remote: Ints  # The same for the remote valve that ends the section. It is nearer if that valve is slow.
    latest: Ints  # [c, i]: the last node for check valve c of a section that starts at i.
    last_allowed: Ints  # For each node, the last one up to it that may take a check valve.
    counts: np.ndarray  # [i, length]: how many check valves a section needs. Over len(latest) if no number will do.

    def fewest(self, tails: Ints, heads: Ints) -> Ints:
        """Return how many check valves each section needs. The arguments broadcast."""
        starts = tails if self.forward else len(self.counts) - 1 - heads
        return np.asarray(self.counts[starts, np.clip(heads - tails, 0, self.counts.shape[1] - 1)], dtype=np.intp)

    @property
    def leaves_gaps(self) -> bool:
        """Whether a section may break the cap although a longer one meets it, as happens behind a slow valve."""
        return self.next_remote is not self.next_check

    def nodes(self, valves: Ints) -> Ints:
        """Return the nodes of the fewest check valves with which these remote valves meet the cap."""
        last = len(self.counts) - 1
        starts, ends = (valves[:-1], valves[1:]) if self.forward else (last - valves[1:], last - valves[:-1])
        # Put each check valve as late as it may be, but before the section's end. Then keep as many as are needed.
        places = np.minimum(self.latest[:, starts], self.last_allowed[ends - 1])
        nodes = places[np.arange(len(self.latest))[:, None] < self.fewest(valves[:-1], valves[1:])]
        return np.sort(nodes if self.forward else last - nodes)


@dataclass(frozen=True, eq=False)
class Reach:
    """Says which arcs exist: (i, j) does where both nodes are allowed and nearest[i] <= j <= farthest[i].

    `farthest` never decreases, because a section that lies inside a short enough section is short enough too.
    `required_checks` may remove further arcs.
    """

    allowed: Bools
    nearest: Ints
    farthest: Ints
    required_checks: RequiredChecks | None = None  # Set where arcs need new check valves to meet a spill cap.

    def within(self, farthest: Ints) -> "Reach":
        """Return this reach without the arcs that go past `farthest`."""
        return replace(self, farthest=np.minimum(self.farthest, farthest))

    def has_arc(self, tails: Ints, heads: Ints) -> Bools:
        """Return which of these arcs exist. The arguments broadcast."""
        nearest, farthest, as_head = self._bounds_int32
        ends = as_head[heads]
        exists: Bools = ends >= nearest[tails]
        exists &= ends <= farthest[tails]
        if checks := self._checks_with_gaps:
            exists &= checks.fewest(tails, heads) <= len(checks.latest)
        return exists

    @property
    def _checks_with_gaps(self) -> RequiredChecks | None:
        """The required check valves if they rule out arcs between `nearest` and `farthest`, and otherwise None."""
        return self.required_checks if self.required_checks and self.required_checks.leaves_gaps else None

    @cached_property
    def _by_length(self) -> Bools:
        """Marks the arcs that exist, as [tail, length]."""
        tails = np.arange(len(self.allowed))[:, None]
        heads = tails + np.arange((self.farthest - tails[:, 0]).max() + 1)
        return np.asarray(self.has_arc(tails, np.minimum(heads, tails[-1])) & (heads <= tails[-1]))

    @cached_property
    def _bounds_int32(self) -> list[np.ndarray]:
        """`nearest`, `farthest` and each node's own number, as 32-bit integers, which makes `has_arc` faster.

        In the last two, a node that is not allowed has -1, so that it fails the comparisons as a tail or as a head.
        """
        nodes = np.arange(len(self.allowed))
        bounds = self.nearest, np.where(self.allowed, self.farthest, -1), np.where(self.allowed, nodes, -1)
        return [each.astype(np.int32) for each in bounds]

    @cached_property
    def first_tail(self) -> Ints:
        """For each node, the first node whose arcs are long enough to end at it."""
        return first_tails(self.farthest)

    @property
    def mirrored_first_tail(self) -> Ints:
        """`first_tail` of the reversed line, where node k is numbered n - k."""
        return len(self.farthest) - 1 - self.farthest[::-1]

    @cached_property
    def arc_count(self) -> int:
        if self._checks_with_gaps:
            return int(self._by_length.sum())
        # A running count of the allowed nodes gives the number of heads in each tail's range.
        before = np.append(0, np.cumsum(self.allowed))
        heads = before[self.farthest + 1] - before[np.minimum(self.nearest, len(self.allowed))]
        return int(np.maximum(heads, 0)[self.allowed].sum())

    def last_reached(self) -> int:
        """Return the farthest node that a path from node 0 can reach."""
        if self._checks_with_gaps:
            # At first only node 0 is reached. The array is padded, so that the last node's row of arcs fits.
            reached = np.arange(sum(self._by_length.shape)) == 0
            for node, arcs in enumerate(self._by_length):
                if reached[node]:
                    reached[node : node + len(arcs)] |= arcs
            return int(np.flatnonzero(reached)[-1])
        # This is a difference array: its running sum is the number of arcs into a node from nodes that have been
        # reached. The first two entries make node 0 reached.
        change = [1, -1] + [0] * len(self.allowed)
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
    def has_path(self) -> bool:
        nodes = np.arange(len(self.allowed))
        return bool(self.has_arc(nodes[:-1], nodes[1:]).all() or self.last_reached() == nodes[-1])

    def longest_steps(self) -> Ints | None:
        """Return the greedy path that always steps to the farthest allowed node, or None if it gets stuck."""
        nodes = np.arange(len(self.allowed))
        step = np.maximum.accumulate(np.where(self.allowed, nodes, 0))[self.farthest]
        path = [0]
        while path[-1] < nodes[-1]:
            if step[path[-1]] <= path[-1]:
                return None
            path.append(int(step[path[-1]]))
        return np.array(path)
