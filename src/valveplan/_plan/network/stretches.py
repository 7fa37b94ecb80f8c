"""Splits the graphs of many lines into independent stretches, and solves them in an order that is quick.

Every path of a line passes through the nodes that no arc jumps over. So the stretches between such nodes can be chosen
independently, as in a multiple-choice knapsack. A stretch with only one arc needs no choice. The others are joined with
the widest range of spend first. The later choices can then change the spend only a little, so the solver can rule out
most partial plans early.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from valveplan._plan.joined import JoinedGraph, LineGraph, LinePath


def cheapest_by_stretches(
    lines: Sequence[LineGraph], solver: str, max_nodes: int | None, budget_usd: float, cutoff: float
) -> tuple[list[LinePath], float]:
    """Return each line's part of the cheapest path within the limits, and its cost, as `JoinedGraph.cheapest` does."""
    stretches = [list(_stretches(line)) for line in lines]
    every = [stretch for own in stretches for stretch in own]
    # Stretches with one arc are settled at once. The others are called open.
    chosen = {at: LinePath(np.arange(2), each.checks) for at, each in enumerate(every) if len(each.costs) == 1}
    settled_usd = sum(_spend_range_usd(every[at])[0] for at in chosen) + sum(line.node_usd[0] for line in lines)
    cost, open_ones = (
        float(sum(every[at].costs[0] for at in chosen)),
        [at for at in range(len(every)) if at not in chosen],
    )
    # The key is the least spend minus the most, so the widest range comes first.
    open_ones.sort(key=lambda at: np.subtract(*_spend_range_usd(every[at])))

    # Each open stretch starts with a copy of the node before it, which is no valve.
    nodes = None if max_nodes is None else max_nodes - len(lines) - len(chosen) + len(open_ones)
    if settled_usd > budget_usd or (nodes is not None and nodes < 2 * len(open_ones)):
        return [], np.inf
    if open_ones:
        parts, open_cost = JoinedGraph([every[at] for at in open_ones]).cheapest(
            solver, nodes, budget_usd - settled_usd, cutoff - cost
        )
        if not parts:
            return [], np.inf
        chosen, cost = chosen | dict(zip(open_ones, parts, strict=True)), cost + open_cost
    firsts = np.cumsum([0, *map(len, stretches)]).tolist()
    return [_end_to_end([chosen[at] for at in range(*own)]) for own in pairwise(firsts)], cost


def _stretches(line: LineGraph) -> Iterator[LineGraph]:
    """Yield the part of a line's graph between each two nodes that every path visits. Its first node is free."""
    count = len(line.node_usd)
    # Count the arcs that pass over each node.
    jumping = np.cumsum(np.bincount(line.tails + 1, minlength=count) - np.bincount(line.heads, minlength=count))
    for first, last in pairwise(np.flatnonzero(jumping == 0).tolist()):
        arcs = slice(*line.heads.searchsorted([first + 1, last + 1]))
        yield LineGraph(
            line.tails[arcs] - first,
            line.heads[arcs] - first,
            line.costs[arcs],
            np.append(0.0, line.node_usd[first + 1 : last + 1]),
            None if line.checks is None else line.checks[arcs],
            line.check_usd,
        )


def _spend_range_usd(stretch: LineGraph) -> tuple[float, float]:
    """Return the least and the most that a path through a stretch spends."""
    arc_usd = stretch.node_usd[stretch.heads] + (0.0 if stretch.checks is None else stretch.check_usd * stretch.checks)
    least, most = ([0.0] + [start] * (len(stretch.node_usd) - 1) for start in (np.inf, -np.inf))
    for tail, head, usd in zip(stretch.tails.tolist(), stretch.heads.tolist(), arc_usd.tolist(), strict=True):
        least[head], most[head] = min(least[head], least[tail] + usd), max(most[head], most[tail] + usd)
    return least[-1], most[-1]


def _end_to_end(parts: Sequence[LinePath]) -> LinePath:
    """Join the paths of consecutive stretches into one path, in the line's node numbers."""
    nodes = np.cumsum(np.concatenate([[0], *(np.diff(part.nodes) for part in parts)]))
    checks = [np.zeros(len(part.nodes) - 1, dtype=np.intp) if part.checks is None else part.checks for part in parts]
    return LinePath(nodes, np.concatenate(checks))
