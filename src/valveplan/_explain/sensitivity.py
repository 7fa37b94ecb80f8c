"""Finds each valve's window and each node's regret.

A window is how far a valve can move at almost no extra cost. Regret is the extra cost of forcing a valve onto a node.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from valveplan._arrays import Floats, Ints
from valveplan._model.arcs import Arcs
from valveplan._model.check_arcs import CheckArcs
from valveplan._model.layout import Layout
from valveplan._model.spill_sums import Block
from valveplan._plan.problem import Problem
from valveplan._plan.siting import Siting
from valveplan._solvers.protocol import Clock
from valveplan._solvers.sweep import labels

WINDOW_SHARE = 0.01


class _PassBack(NamedTuple):
    cost_from: Floats  # The least cost from each node to the last.
    moved: list[Floats]  # For each inner valve, the cost of its two arcs at each node between its neighbours.


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """Computes windows and regrets from one shared pass over the arcs, from the far end."""

    problem: Problem
    layout: Layout
    planned: (
        bool  # Under worst-spill, a plan's windows also keep its worst spill. A given layout's keep only the rules.
    )
    cost_to: Floats | None  # The least cost to each node, where the solver had it.

    def regrets_usd(self) -> Floats | None:
        """Return how much the least total rises if a valve must stand at each node. It is NaN where none can."""
        problem = self.problem
        if problem.limits.names or problem.objective == "rupture-cost" or not problem.reach.has_path:
            return None
        before = self.cost_to
        if before is None:
            before, _ = labels(problem.arcs.blocks(), problem.arcs.node_count, Clock())
        back = _pass_back(problem.arcs, self.layout.valves) if self._holds_others else self._back
        regret = before + back.cost_from - before[-1]
        regret[regret < 1e-10 * before[-1]] = 0.0  # The two passes round differently.
        return np.where(np.isfinite(regret), regret, np.nan)

    def windows(self) -> Ints:
        """Return the first and last node of each inner remote valve's window. The layout must meet the rules."""
        problem, layout, valves = self.problem, self.layout, self.layout.valves
        price_usd, budget_usd = layout.sites.remote_usd, problem.limits.budget
        spare_usd = np.inf if budget_usd is None else budget_usd - layout.valve_cost_usd
        margin = WINDOW_SHARE * problem.weight_of(layout)
        found = []
        for first, node, cost in zip(valves[:-2] + 1, valves[1:-1], self._back.moved, strict=True):
            dearer_usd = price_usd[first : first + len(cost)] - price_usd[node]
            fits = np.isfinite(cost) & (cost <= cost[node - first] + margin) & (dearer_usd <= spare_usd)
            breaks = np.concatenate([[-1], np.flatnonzero(~fits), [len(cost)]]) + first
            found.append((breaks[breaks < node].max() + 1, breaks[breaks > node].min() - 1))
        return np.array(found, dtype=np.intp).reshape(-1, 2)

    @property
    def _holds_others(self) -> bool:
        """Whether the layout may have new check or manual valves, which must stay put while a remote valve moves."""
        return bool(self.problem.siting.check_options or len(self.layout.new_checks) or len(self.layout.new_manual))

    @cached_property
    def _back(self) -> _PassBack:
        problem, layout = self.problem, self.layout
        if self._holds_others:
            siting = Siting(problem.inputs, problem.line, held=layout)
            problem = replace(problem, siting=siting, loss=problem.loss.with_checks(layout.new_checks))
        reach = problem.reach
        if self.planned and problem.objective == "worst-spill":
            reach = problem.siting.cap(self.problem.least_worst_spill_bbl).narrow(problem.line, reach)
        return _pass_back(problem.arcs_within(reach), layout.valves)


def _pass_back(arcs: Arcs | CheckArcs, valves: Ints) -> _PassBack:
    """Sweep from the far end, and note on the way the cost of each valve's two arcs at each other place."""
    valves = arcs.node_count - 1 - valves[::-1]
    firsts = (valves[:-2] + 1).tolist()
    sides = [np.full((2, after - first), np.inf) for first, after in zip(firsts, valves[2:].tolist(), strict=True)]

    def noting(block: Block) -> Block:
        head, tail, costs = block
        rows, columns = costs.shape
        for valve in range(*np.searchsorted(valves[:-2], [tail, tail + columns])):
            _copy(costs[:, valves[valve] - tail], head, sides[valve][0], firsts[valve])
        for valve in range(*np.searchsorted(valves[2:], [head, head + rows])):
            _copy(costs[valves[valve + 2] - head], tail, sides[valve][1], firsts[valve])
        return block

    cost_from, _ = labels(map(noting, arcs.mirrored_blocks()), arcs.node_count, Clock())
    return _PassBack(cost_from[::-1], [both.sum(axis=0)[::-1] for both in sides[::-1]])


def _copy(source: Floats, source_first: int, target: Floats, target_first: int) -> None:
    """Copy the values of the nodes that two ranges have in common."""
    first, stop = max(source_first, target_first), min(source_first + len(source), target_first + len(target))
    if first < stop:
        target[first - target_first : stop - target_first] = source[first - source_first : stop - source_first]
