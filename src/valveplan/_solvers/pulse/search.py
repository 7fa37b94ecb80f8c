"""Runs the pulse search. Pulses (partial paths) go depth first from the source, and are pruned if they cannot win.

A pulse's label holds its cost so far, followed by its use of each resource. A label is dominated if another at the same
node is no higher in any of those.
"""

import heapq
import math
from dataclasses import dataclass
from operator import le
from typing import NamedTuple

import numpy as np

from valveplan._solvers.protocol import Clock
from valveplan._solvers.pulse import fronts
from valveplan._solvers.pulse.bounds import Best, Bounds
from valveplan._solvers.pulse.network import Network

_LABELS_PER_NODE = 64  # A node remembers this many labels for the dominance test, and then forgets the oldest.
_PATIENCE = 2_000  # After this many pulses are kept, `fronts` takes over if it suits the graph.


class Prunings(NamedTuple):
    """Which parts of the algorithm are switched on."""

    infeasibility: bool = True
    bound: bool = True
    dominance: bool = True
    lagrangian: bool = True  # False gives the classic pulse: one bound per weight, and depth first throughout.


@dataclass(frozen=True)
class Outcome:
    arcs: list[int] | None
    cost: float
    bound: float
    proven: bool
    stats: dict[str, float]


class _Pulse(NamedTuple):
    bound: float
    serial: int  # It counts down, so the queue breaks ties by taking the latest pulse, and compares no further.
    node: int
    label: tuple[float, ...]  # The cost, then each resource.
    arc: int
    parent: "_Pulse | None"


class Search:
    """A depth-first search that uses a priority queue instead of recursion.

    A pulse follows its most promising arc until it is pruned. The pulses on its other arcs are paused in the queue, and
    the one with the lowest bound resumes next.
    """

    def __init__(self, network: Network, prunings: Prunings, clock: Clock, cutoff: float = math.inf) -> None:
        self._network, self._prunings, self._clock = network, prunings, clock
        self._best = Best(network, cutoff)
        self._bounds = Bounds(network, self._best, clock, lagrangian=prunings.lagrangian)
        self._by_tail = np.argsort(network.tails, kind="stable")
        self._first_arc = np.append(0, np.bincount(network.tails, minlength=network.node_count).cumsum()).tolist()
        self._labels: dict[int, list[tuple[float, ...]]] = {}
        self._overflowed: set[int] = set()  # The nodes that have forgotten a label.
        self._serial = 0  # Minus the number of pulses that have been kept.
        self._counts = dict.fromkeys(
            ("pulses", "pruned_by_infeasibility", "pruned_by_bound", "pruned_by_dominance", "cycles_avoided"),
            0,
        )

    def run(self) -> Outcome:
        network, best = self._network, self._best
        start = np.zeros((len(network.weights), 1))
        queue = self._arrive(None, np.array([-1]), np.array([network.source]), start)
        # The search in `fronts` uses every pruning, so it takes over only if none is switched off.
        hand_over = all(self._prunings) and fronts.suits(network)
        bound = self._run_queue(queue, _PATIENCE if hand_over else math.inf)
        if hand_over and bound < best.to_beat and self._clock.remaining_s > 0:
            bound = max(bound, fronts.prove(network, self._bounds, self._counts, self._clock))
        proven = bound >= best.to_beat
        stats: dict[str, float] = {**self._counts, "shortest_path_passes": network.passes}
        return Outcome(best.arcs, best.cost, best.cost if proven else bound, proven, stats)

    def _run_queue(self, queue: list[_Pulse], most_pulses: float) -> float:
        """Resume pulses until `most_pulses` have been kept or time is up. Return the lowest bound left in the queue."""
        while queue and -self._serial < most_pulses and self._clock.remaining_s > 0:
            pulse: _Pulse | None = heapq.heappop(queue)
            while pulse is not None:
                onward = self._propagate(pulse)
                going = onward and -self._serial < most_pulses and self._clock.remaining_s > 0
                pulse = onward.pop() if going else None
                for paused in onward:
                    heapq.heappush(queue, paused)
        return queue[0].bound if queue else math.inf

    def _propagate(self, pulse: _Pulse) -> list[_Pulse]:
        """Extend a pulse along every arc from its node, and return the new pulses that survive."""
        # While a pulse waits, a better path or a better label may be found.
        if self._prunings.bound and pulse.bound >= self._best.to_beat:
            self._counts["pruned_by_bound"] += 1
            return []
        if self._prunings.dominance and any(
            label is not pulse.label and all(map(le, label, pulse.label)) for label in self._labels[pulse.node]
        ):
            self._counts["pruned_by_dominance"] += 1
            return []
        network = self._network
        arcs = self._by_tail[self._first_arc[pulse.node] : self._first_arc[pulse.node + 1]]
        labels = network.weights.take(arcs, axis=1) + np.array(pulse.label)[:, None]
        return self._arrive(pulse, arcs, network.heads[arcs], labels)

    def _arrive(self, parent: _Pulse | None, arcs: np.ndarray, nodes: np.ndarray, labels: np.ndarray) -> list[_Pulse]:
        """Send a pulse along each arc. Return those that survive pruning, with the most promising last."""
        bounds, counts, prunings = self._bounds, self._counts, self._prunings
        counts["pulses"] += len(arcs)
        feasible, least = bounds.feasible(nodes, labels), bounds.least(nodes, labels)
        alive = feasible.nonzero()[0] if prunings.infeasibility else np.arange(len(arcs))
        counts["pruned_by_infeasibility"] += len(arcs) - len(alive)
        if prunings.bound:
            promising = alive[least[alive] < self._best.to_beat]
            counts["pruned_by_bound"] += len(alive) - len(promising)
            alive = promising
        if not len(alive):
            return []
        alive = alive[(-least[alive]).argsort()]

        onward = []
        columns = (alive, least[alive], nodes[alive], labels.take(alive, axis=1).T, arcs[alive])
        for index, bound, node, values, arc in zip(*(column.tolist() for column in columns), strict=True):
            label = tuple(values)
            if node == self._network.target:
                if feasible[index] and label[0] < self._best.cost:
                    self._best.take(label[0], _arcs_to(parent, arc))
            elif self._admit(parent, node, label):
                self._serial -= 1
                onward.append(_Pulse(bound, self._serial, node, label, arc, parent))
        return onward

    def _admit(self, parent: _Pulse | None, node: int, label: tuple[float, ...]) -> bool:
        """Store a label at a node and return True, unless it is dominated or closes a cycle."""
        kept = self._labels.get(node)
        if kept is None:
            self._labels[node] = [label]
            return True
        if self._prunings.dominance:
            for other in kept:
                if other[0] <= label[0] and all(map(le, other, label)):
                    self._counts["pruned_by_dominance"] += 1
                    return False
        # A pulse that returns to a node is dominated by its own earlier label, unless that label was discarded.
        may_cycle = not self._network.acyclic and (node in self._overflowed or not self._prunings.dominance)
        while may_cycle and parent is not None:
            if parent.node == node:
                self._counts["cycles_avoided"] += 1
                return False
            parent = parent.parent
        if self._prunings.dominance:
            kept[:] = [label, *(other for other in kept if not all(map(le, label, other)))]
            if len(kept) > _LABELS_PER_NODE:
                kept.pop()
                self._overflowed.add(node)
        return True


def _arcs_to(parent: _Pulse | None, arc: int) -> list[int]:
    arcs = []
    while parent is not None:
        arcs.append(arc)
        arc, parent = parent.arc, parent.parent
    return arcs[::-1]
