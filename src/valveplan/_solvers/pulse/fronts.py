"""Finishes a hard pulse search by label setting, for a knapsack-like limit on an acyclic graph.

In a depth-first search, such a limit leaves millions of pulses (partial paths) with nearly equal bounds. Here the nodes
are taken in order instead, and all pulses that reach a node are handled as one array. So each node has its whole Pareto
front before any pulse leaves it, and no dominated pulse is ever sent on. A pulse's label holds its cost so far,
followed by its use of each resource.

The search runs in rounds. A round finds every path that costs less than a ceiling. The ceiling starts just above the
Lagrangian bound, where few arcs and pulses fit under it. It is raised until a path is found.

Under the best multipliers, a path costs at least that bound plus the reduced costs of its arcs, and none of those is
negative. So a pulse is dropped once its reduced costs exceed the gap between the bound and the ceiling.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from operator import attrgetter

import numpy as np

from valveplan._arrays import Floats, Ints
from valveplan._solvers.protocol import Clock
from valveplan._solvers.pulse.bounds import Bounds
from valveplan._solvers.pulse.network import ROUNDING, Network

_FIRST_GAP = 1e-3  # The first gap, as a share of the gap to the best path so far.
_SHORT_PATH_ARCS = 30  # For a path with more arcs than this, the first gap shrinks in proportion.
_WIDEST_GAP = 10  # A gap of this many times the bound suggests that there is no path. One last round settles it.
_WORK_GROWTH = 4  # Each round aims at this many times the last one's work. More overshoots, and less repeats work.
_PULSES_BEFORE_SPLIT = 1_000_000  # Then `_halves` branches. Bounding both halves is about this much work.
_PULSES_AT_ONCE = 100_000  # Pulses are made in batches of about this size, to limit memory.
_PULSES_A_NODE = 2_000  # Visiting a node takes as long as this many pulses.


def suits(network: Network) -> bool:
    """Return whether this search suits the graph. Fronts stay small if every resource but one is a count."""
    return network.acyclic and len(network.limits) > 0 and len(network.limits) - len(_count_rows(network)) <= 1


def _count_rows(network: Network) -> list[int]:
    """Return the rows of a label whose resources are counts, meaning small whole numbers."""
    rows = enumerate(zip(network.use, network.limits, strict=True), start=1)
    return [row for row, (use, limit) in rows if limit <= network.node_count and (use == use.round()).all()]


def prove(network: Network, bounds: Bounds, counts: dict[str, int], clock: Clock) -> float:
    """Improve the best path until it is proven optimal or time is up. Return a lower bound on any better path.

    `counts` holds the statistics of the search, and is updated in place.
    """
    best, whole = bounds.best, Fronts(network, bounds, counts, clock)
    parts, halves = [whole], _halves(network, bounds.relaxed_arc_count())
    with suppress(TimeoutError):
        while (weakest := min(parts, key=attrgetter("proved"))).proved < best.to_beat:
            if counts["pulses"] >= _PULSES_BEFORE_SPLIT and (split := list(halves)):
                parts = [Fronts(half, Bounds(half, best, clock, lagrangian=True), counts, clock) for half in split]
                network.passes += sum(half.passes for half in split)
            else:
                weakest.raise_ceiling()
    return max(whole.proved, min(part.proved for part in parts))


def _halves(network: Network, arc_count: float) -> Iterator[Network]:
    """Branch on the number of arcs: yield the problem with fewer than `arc_count` arcs, and the one with more.

    Nothing is yielded if `arc_count` is whole. The bound is weakest when the relaxation spends the rest of a budget on
    a fraction of an arc, and neither branch can do that.
    """
    if not math.isclose(arc_count, round(arc_count), abs_tol=1e-6):
        yield network.also_limited(np.ones(len(network.cost)), math.floor(arc_count))
        # A minimum on the arcs used is a maximum on the nodes skipped.
        passed_over = network.heads - network.tails - 1.0
        yield network.also_limited(passed_over, network.target - network.source - math.ceil(arc_count))


class Fronts:
    """The state of the search on one problem or branch.

    Any path that beats the best one so far costs at least `proved`.
    """

    def __init__(self, network: Network, bounds: Bounds, counts: dict[str, int], clock: Clock) -> None:
        self._network, self._bounds, self._counts, self._clock = network, bounds, counts, clock
        # Labels are compared only within groups that have the same counts. In a group, cost is traded against the one
        # remaining resource, whose row is `_traded`.
        self._grouped_by = _count_rows(network)
        others = [row for row in range(1, len(network.weights)) if row not in self._grouped_by]
        self._traded = others[0] if others else self._grouped_by.pop()

        strongest = bounds.to_go[:, network.source].argmax()
        self._multipliers, self._to_go = bounds.multipliers[strongest], bounds.to_go[strongest]
        self._floor = float(self._to_go[network.source])
        weight = network.weighted(self._multipliers)
        # The least that a path through each arc can cost.
        self._through = network.on_from_source(weight)[network.tails] + weight + self._to_go[network.heads]
        # Bounds that are summed in another order may differ by this much.
        self._noise = ROUNDING * (abs(self._floor) + abs(float(self._to_go[network.target])))

        # A longer path has more near ties to combine, so its first round must start closer to the bound.
        share = _FIRST_GAP * _SHORT_PATH_ARCS / max(bounds.relaxed_arc_count(), _SHORT_PATH_ARCS)
        self._gap = max(share * min(bounds.best.to_beat - self._floor, abs(self._floor) or math.inf), self._noise)
        self._growth, self._last_work = 2.0, 0
        possible = bounds.feasible(np.array([network.source]), np.zeros((len(network.weights), 1)))[0]
        self.proved = self._floor if possible else math.inf

    def raise_ceiling(self) -> None:
        """Run one round, and choose how much higher the next round's ceiling will be."""
        to_beat, hopeless = self._bounds.best.to_beat, 0 < _WIDEST_GAP * self._floor < self._gap
        ceiling = to_beat if hopeless else min(self._floor + self._gap, to_beat)
        work = self._round(ceiling)
        # Work grows as some power of the gap. That power is estimated from the last two rounds.
        power = math.log(max(work / self._last_work, 1.01), self._growth) if self._last_work else 2
        # Widen the gap so that the work grows by _WORK_GROWTH, but by a factor of no less than 1.2 and no more than 3.
        self._growth = min(max(_WORK_GROWTH ** min(1 / power, 1), 1.2), 3)
        self.proved, self._gap, self._last_work = ceiling, self._gap * self._growth, work

    def _round(self, ceiling: float) -> int:
        """Keep the best path that costs less than the ceiling, if there is one. Return the work done."""
        network, best = self._network, self._bounds.best
        arcs = network.by_head[(self._through <= ceiling + self._noise)[network.by_head]]
        starts = np.flatnonzero(np.diff(network.heads[arcs], prepend=-1, append=-1))
        kept = _Kept(network, ceiling + 2 * self._noise - self._floor)
        pulses = self._counts["pulses"]
        for first, stop in pairwise(starts.tolist()):
            self._clock.check()
            node = int(network.heads[arcs[first]])
            labels, links = self._front(node, arcs[first:stop], kept, ceiling)
            if not labels.size:
                continue
            if node == network.target:
                cheapest = labels[0].argmin()
                if labels[0, cheapest] < best.cost:
                    best.take(float(labels[0, cheapest]), kept.arcs_to(*links[:, cheapest]))
                break
            least = self._bounds.least(np.array([node]), labels)
            alive = (least < ceiling).nonzero()[0]
            self._counts["pruned_by_bound"] += len(least) - len(alive)
            reduced = labels[0, alive] + self._multipliers @ labels[1:, alive] + (self._to_go[node] - self._floor)
            order = reduced.argsort()
            kept.add(node, labels[:, alive[order]], links[:, alive[order]], reduced[order])
        return self._counts["pulses"] - pulses + _PULSES_A_NODE * max(len(starts), 1)

    def _front(self, node: int, arcs: Ints, kept: "_Kept", ceiling: float) -> tuple[Floats, Ints]:
        """Return the undominated labels that arrive along these arcs, with the parent and the arc of each."""
        network = self._network
        tails, weights = network.tails[arcs], network.weights[:, arcs]
        reduced = weights[0] + self._multipliers @ weights[1:] + (self._to_go[node] - self._to_go[tails])
        first, sizes = kept.within(tails, ceiling + self._noise - self._floor - reduced)
        ends = sizes.cumsum()
        self._counts["pulses"] += int(ends[-1])
        labels, links = np.empty((len(weights), 0)), np.empty((2, 0), dtype=np.intp)
        cuts = ends.searchsorted(np.arange(0, ends[-1], _PULSES_AT_ONCE), side="right")
        for start, stop in pairwise([*dict.fromkeys(cuts.tolist()), len(arcs)]):
            self._clock.check()
            part = slice(start, stop)
            # Arc a extends `sizes[a]` stored labels, from index `first[a]` on. List all those indices in one array.
            parents = np.arange(ends[start] - sizes[start], ends[stop - 1])
            parents += (first[part] - ends[part] + sizes[part]).repeat(sizes[part])
            new = kept.labels.take(parents, axis=1) + weights[:, part].repeat(sizes[part], axis=1)
            labels = np.hstack([labels, new])
            links = np.hstack([links, [parents, arcs[part].repeat(sizes[part])]])
            feasible = self._bounds.feasible(np.array([node]), labels).nonzero()[0]
            front = self._undominated(labels, feasible)
            self._counts["pruned_by_infeasibility"] += labels.shape[1] - len(feasible)
            self._counts["pruned_by_dominance"] += len(feasible) - len(front)
            labels, links = labels[:, front], links[:, front]
        return labels, links

    def _undominated(self, labels: Floats, among: Ints) -> Ints:
        """Return the labels that use less of the traded resource than every cheaper label with the same counts."""
        order = among[labels[0][among].argsort()]
        key = labels[self._traded]
        if self._grouped_by:
            small = np.min_scalar_type(self._network.node_count)  # NumPy sorts short integers in linear time.
            for row in self._grouped_by:
                order = order[labels[row][order].astype(small).argsort(kind="stable")]
            group = np.zeros(len(order))
            for row in self._grouped_by:
                group[1:] += np.diff(labels[row][order]) != 0
            # Complex numbers compare by their real parts first, so the running least starts afresh in each group.
            lowest = np.minimum.accumulate(1j * key[order] - group.cumsum())
        else:
            lowest = np.minimum.accumulate(key[order])
        # A label is undominated exactly where the running minimum falls.
        falls = np.ones(len(order), dtype=bool)
        falls[1:] = lowest[1:] != lowest[:-1]
        return np.asarray(order[falls])


class _Kept:
    """The labels of one round, in order of node and then of reduced cost. The first is the source's.

    Each label has a link, which holds the index of its parent label and the arc that it came along.
    """

    def __init__(self, network: Network, gap: float) -> None:
        self.labels = np.zeros((len(network.weights), 1))
        self._links = np.zeros((2, 1), dtype=np.uint32)
        self._first = np.zeros(network.node_count, dtype=np.intp)
        self._stop = self._first.copy()
        self._stop[network.source] = self._size = 1
        self._gap = gap
        self._keys = self._key(network.source, np.zeros(1))

    def _key(self, nodes: Ints | int, reduced: Floats) -> Floats:
        """Combine a node and a reduced cost into one sort key, so that one binary search serves many nodes.

        The reduced cost is scaled to lie from 0 to 1, and the node is doubled, so the keys of two nodes never meet.
        Rounding can make two keys equal, but cannot swap them.
        """
        return 2 * nodes + np.minimum(np.maximum(reduced, 0), self._gap) / self._gap

    def add(self, node: int, labels: Floats, links: Ints, reduced: Floats) -> None:
        first, stop = self._size, self._size + len(reduced)
        if stop > len(self._keys):
            self._keys = _widened(self._keys, first, 2 * stop)
            self.labels = _widened(self.labels, first, 2 * stop)
            self._links = _widened(self._links, first, 2 * stop)
        self.labels[:, first:stop], self._links[:, first:stop] = labels, links
        self._keys[first:stop] = self._key(node, reduced)
        self._first[node], self._stop[node], self._size = first, stop, stop

    def within(self, nodes: Ints, most: Floats) -> tuple[Ints, Ints]:
        """Return where each node's labels start, and how many of them have a reduced cost of at most `most`."""
        first = self._first[nodes]
        stop = self._keys[: self._size].searchsorted(self._key(nodes, most), side="right")
        return first, np.minimum(stop, self._stop[nodes]) - first

    def arcs_to(self, parent: int, arc: int) -> list[int]:
        arcs = [int(arc)]
        while parent:
            parent, arc = self._links[:, parent]
            arcs.append(int(arc))
        return arcs[::-1]


def _widened(array: np.ndarray, used: int, width: int) -> np.ndarray:
    wide = np.empty((*array.shape[:-1], width), dtype=array.dtype)  # It takes no memory until it is written to.
    wide[..., :used] = array[..., :used]
    return wide
