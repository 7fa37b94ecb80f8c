"""Finds the shortest path by dynamic programming. The graph is acyclic, so one pass in node order is exact."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from operator import add

import numpy as np

from valveplan._arrays import Floats, Ints
from valveplan._errors import InputError
from valveplan._solvers.memory import shortage
from valveplan._solvers.protocol import ArcSet, Blocks, Clock, Limits, Solution

_FEW_ROUNDS = 2  # If a block's costs still change after this many rounds, `_in_order` finishes it.


def solve(arcs: ArcSet, limits: Limits, clock: Clock) -> Solution:
    """Find the shortest path. Only if that breaks a limit on the number of nodes is it solved again with `Layers`."""
    cost, previous = labels(arcs.blocks(), arcs.node_count, clock)
    stats: dict[str, float] = {"labels": int(np.isfinite(cost).sum()), "layers": 1}
    if np.isinf(cost[-1]):
        return Solution(None, stats=stats)
    if limits.kept_by(path := path_to_last(previous)):
        return Solution(path, stats=stats, cost_to=cost)
    fewest, most = limits.min_nodes or 0, arcs.node_count if limits.max_nodes is None else limits.max_nodes
    layers = Layers(arcs, most, clock)
    stats = {"labels": int(np.isfinite(layers.cost).sum()), "layers": most}
    return Solution(layers.path(fewest + int(layers.cost[fewest:, -1].argmin())), stats=stats)


def path_to_last(previous: Ints) -> list[int]:
    """Return the path from node 0 to the last node, given each node's predecessor."""
    path = [len(previous) - 1]
    while path[-1]:
        path.append(int(previous[path[-1]]))
    return path[::-1]


@contextmanager
def _small_numpy_buffer() -> Iterator[None]:
    """Shrink NumPy's buffer for a while.

    NumPy copies a matrix through its buffer if the rows are shorter than the buffer. That slows arc costing by a sixth.
    """
    with np.errstate():  # Leaving this block restores the buffer's size.
        np.setbufsize(128)
        yield


@_small_numpy_buffer()
def labels(blocks: Blocks, node_count: int, clock: Clock) -> tuple[Floats, Ints]:
    """Return the least cost from node 0 to each node, and each node's predecessor on that path."""
    cost = np.full(node_count, np.inf)
    cost[0] = 0.0
    previous = np.zeros(node_count, dtype=np.intp)
    for first_head, first_tail, block in blocks:
        clock.check()
        rows, settled = np.arange(len(block)), first_head - first_tail
        heads = slice(first_head, first_head + len(block))
        # First take the arcs from nodes before the block, whose costs are already final.
        through = block[:, :settled] + cost[first_tail:first_head]
        best = through.argmin(axis=1)
        cost[heads] = direct = through[rows, best]
        previous[heads] = first_tail + best
        # Arcs between the block's own heads are relaxed until nothing changes, which usually takes one round.
        for done in count() if len(block) > 1 else ():
            if done == _FEW_ROUNDS:
                cost[heads] = _in_order(block[:, settled:], cost[heads])
            through = block[:, settled:] + cost[heads][:-1]
            best = through.argmin(axis=1)
            least = through[rows, best]
            np.copyto(previous[heads], first_head + best, where=least < direct)
            if not (least < cost[heads]).any():
                break
            np.minimum(least, direct, out=cost[heads])
    return cost, previous


def _in_order(costs: Floats, cost: Floats) -> list[float]:
    """Relax the arcs among some neighbouring nodes in order. That is faster where a path uses most of them."""
    found: list[float] = []
    for own, row in zip(cost.tolist(), costs.tolist(), strict=True):
        found.append(min([own, *map(add, row, found)]))
    return found


class Layers:
    """The dynamic program for a limit on the number of nodes.

    `cost[k, j]` is the least cost of reaching node j with exactly k nodes. It is computed only where the path can still
    end within the limit.
    """

    def __init__(self, arcs: ArcSet, max_nodes: int, clock: Clock) -> None:
        shape = (max_nodes + 2, arcs.node_count)
        # A cell takes 8 bytes for its cost and 4 for its predecessor.
        if lacking := shortage(12 * shape[0] * shape[1]):
            raise InputError(
                f"Counting up to {max_nodes:,} valves on {shape[1]:,} nodes needs {lacking}. "
                "Give a wider --spacing or a lower --max-valves."
            )
        self.cost = np.full(shape, np.inf)
        self.cost[1, 0] = 0.0
        self._previous = np.zeros(shape, dtype=np.int32)
        before, after = _fewest_arcs(arcs.farthest)
        for first_head, first_tail, block in arcs.blocks():
            clock.check()
            window = self.cost[:, first_tail : first_tail + block.shape[1]]
            for head, row in enumerate(block, first_head):
                low, high = before[head], max_nodes - after[head]  # Only these layers can lead to this node.
                if low < high:
                    through = window[low:high] + row
                    self.cost[low + 1 : high + 1, head] = through.min(axis=1)
                    self._previous[low + 1 : high + 1, head] = through.argmin(axis=1) + first_tail

    def path(self, node_count: int) -> list[int] | None:
        """Return the cheapest whole path with exactly this many nodes, or None if there is none."""
        if np.isinf(self.cost[node_count, -1]):
            return None
        path = [self.cost.shape[1] - 1]
        for layer in range(node_count, 1, -1):
            path.append(int(self._previous[layer, path[-1]]))
        return path[::-1]


def _fewest_arcs(farthest: Ints) -> tuple[list[int], list[int]]:
    """Return lower bounds on the number of arcs before each node, and on the number after it."""
    count = len(farthest)
    first_tail = np.searchsorted(farthest, np.arange(count)).tolist()
    last_head = farthest.tolist()
    before, after = [0] * count, [0] * count
    for node in range(1, count):
        before[node] = before[first_tail[node]] + 1
        after[count - 1 - node] = after[last_head[count - 1 - node]] + 1
    return before, after
