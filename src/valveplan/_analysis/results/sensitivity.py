"""Room to move: how far each valve can shift, and what a valve anywhere else would cost."""

from typing import NamedTuple

import numpy as np

from valveplan._arrays import Floats, Ints
from valveplan._model.arcs import Arcs
from valveplan._model.layout import Layout
from valveplan._solvers.protocol import Clock
from valveplan._solvers.sweep import labels

WINDOW_SHARE = 0.01


def regrets_usd(arcs: Arcs) -> Floats:
    """The least total with a valve at each node, less the least of all; NaN where no layout has one."""
    before, _ = labels(arcs.blocks(), arcs.node_count, Clock())
    after, _ = labels(arcs.mirrored_blocks(), arcs.node_count, Clock())
    regret = before + after[::-1] - before[-1]
    regret[regret < 1e-10 * before[-1]] = 0.0  # The two passes round differently.
    return np.where(np.isfinite(regret), regret, np.nan)


class _Neighbours(NamedTuple):
    """For one valve, at each node between its neighbours: the cost of the arc in, and of the arc out."""

    first: int
    into: Floats
    out_of: Floats


def windows(arcs: Arcs, layout: Layout, budget_usd: float | None) -> Ints:
    """The first and last node of each inner valve's window."""
    valves = layout.valves
    around = [
        _Neighbours(before + 1, *np.full((2, after - before - 1), np.inf))
        for before, after in zip(valves[:-2].tolist(), valves[2:].tolist(), strict=True)
    ]
    for head, tail, costs in arcs.blocks():
        rows, columns = costs.shape
        for valve in range(*np.searchsorted(valves[:-2], [tail, tail + columns])):
            _copy(costs[:, valves[valve] - tail], head, around[valve].into, around[valve].first)
        for valve in range(*np.searchsorted(valves[2:], [head, head + rows])):
            _copy(costs[valves[valve + 2] - head], tail, around[valve].out_of, around[valve].first)

    found = []
    spare_usd = np.inf if budget_usd is None else budget_usd - layout.valve_cost_usd
    for node, (first, into, out_of) in zip(valves[1:-1].tolist(), around, strict=True):
        cost = into + out_of
        dearer_usd = arcs.node_price[first : first + len(cost)] - arcs.node_price[node]
        fits = (
            np.isfinite(cost)
            & (cost <= cost[node - first] + WINDOW_SHARE * layout.total_usd)
            & (dearer_usd <= spare_usd)
        )
        breaks = np.concatenate([[-1], np.flatnonzero(~fits), [len(cost)]]) + first
        found.append((breaks[breaks < node].max() + 1, breaks[breaks > node].min() - 1))
    return np.array(found, dtype=np.intp).reshape(-1, 2)


def _copy(source: Floats, source_first: int, target: Floats, target_first: int) -> None:
    """Copy the nodes that two ranges share."""
    first, stop = max(source_first, target_first), min(source_first + len(source), target_first + len(target))
    if first < stop:
        target[first - target_first : stop - target_first] = source[first - source_first : stop - source_first]
