"""Finds each valve's window and each node's regret.

A window is how far a valve can move at almost no extra cost, while the others stay. Regret is the extra cost of forcing
a valve onto a node. A valve's closure says how it closes: here it is `remote` or `check`.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from valveplan._arrays import Floats, Ints
from valveplan._explain.moves import Moves
from valveplan._model.arcs import Arcs
from valveplan._model.check_arcs import CheckArcs
from valveplan._model.layout import Layout
from valveplan._model.rules import TOLERANCE_BBL, reach_under
from valveplan._model.spill_sums import Block
from valveplan._plan.problem import Problem
from valveplan._solvers.protocol import Clock
from valveplan._solvers.sweep import labels

WINDOW_SHARE = 0.01  # Within a window, the objective rises by no more than this share.


class _Moved(NamedTuple):
    """The cost of one valve at each place between its neighbours. `node` is where it stands in the layout."""

    node: int
    closure: str
    first: int
    cost: Floats  # At each node from `first` on. It is infinite where the valve may not stand.


class _PassBack(NamedTuple):
    cost_from: Floats  # The least cost from each node to the last.
    moved: list[Floats]  # For each inner valve, the cost of its two arcs at each node between its neighbours.


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """Computes windows and regrets from one shared pass over the arcs, from the far end."""

    problem: Problem
    layout: Layout
    # True for a layout that valveplan planned, and False for one that the user gave. Under worst-spill, a planned
    # layout's windows must not raise its worst spill. A given layout's windows need only obey the rules.
    planned: bool
    cost_to: Floats | None  # The least cost to each node, where the solver had it.

    def regrets_usd(self) -> Floats | None:
        """Return how much the least total rises if a valve must stand at each node. It is NaN where none can.

        The result is None if no layout meets the rules. It is also None under a valve limit, a budget or rupture-cost,
        where the best paths to and from a node cannot simply be joined.
        """
        problem = self.problem
        if problem.limits.names or problem.objective == "rupture-cost" or not problem.reach.has_path:
            return None
        before = self.cost_to
        if before is None:
            before, _ = labels(problem.arcs.blocks(), problem.arcs.node_count, Clock())
        back = _pass_back(problem.arcs, self.layout.valves) if self._needs_direct_pricing else self._backward_pass
        regret = before + back.cost_from - before[-1]
        regret[regret < 1e-10 * before[-1]] = 0.0  # The two passes round differently.
        return np.where(np.isfinite(regret), regret, np.nan)

    def windows(self) -> dict[tuple[int, str], tuple[int, int]]:
        """Return the first and last node of each window, by the valve's node and closure.

        The layout must meet the rules.
        """
        problem, layout = self.problem, self.layout
        spare_usd = np.inf if problem.limits.budget is None else problem.limits.budget - layout.valve_cost_usd
        margin, found = WINDOW_SHARE * problem.weight_of(layout), {}
        for node, closure, first, cost in (
            self._moved_directly() if self._needs_direct_pricing else self._moved_on_arcs()
        ):
            price_usd = layout.sites.check_usd if closure == "check" else layout.sites.remote_usd
            dearer_usd = price_usd[first : first + len(cost)] - price_usd[node]
            fits = np.isfinite(cost) & (cost <= cost[node - first] + margin) & (dearer_usd <= spare_usd)
            fits[node - first] = True
            # The window ends just short of the nearest place on each side that does not fit.
            breaks = np.concatenate([[-1], np.flatnonzero(~fits), [len(cost)]]) + first
            found[node, closure] = int(breaks[breaks < node].max() + 1), int(breaks[breaks > node].min() - 1)
        return found

    @property
    def _needs_direct_pricing(self) -> bool:
        """Whether arc costs cannot price a move, because of check valves, new manual valves or other closing times."""
        problem, layout = self.problem, self.layout
        others = len(layout.new_checks) or len(layout.new_manual) or layout.loss.closing != problem.loss.closing
        may_add_checks = problem.siting.check_options is not None
        return may_add_checks or bool(others)

    @property
    def _cap_bbl(self) -> float | None:
        """The spill that no move may exceed, if there is one."""
        if self.planned and self.problem.objective == "worst-spill":
            return self.problem.least_worst_spill_bbl
        return self.problem.inputs.settings.max_spill_bbl

    @cached_property
    def _backward_pass(self) -> _PassBack:
        # `arcs` and `rule_arcs` differ only under worst-spill, where `arcs` also keeps the least worst spill. That
        # objective always has a limit, so `regrets_usd` never joins passes over different arcs.
        problem = self.problem
        return _pass_back(problem.arcs if self.planned else problem.rule_arcs, self.layout.valves)

    def _moved_on_arcs(self) -> Iterator[_Moved]:
        """Yield the cost of moving each inner valve, from the arc costs that the backward pass noted."""
        valves = self.layout.valves.tolist()
        for before, node, cost in zip(valves, valves[1:], self._backward_pass.moved, strict=False):
            yield _Moved(node, "remote", before + 1, cost)

    def _moved_directly(self) -> Iterator[_Moved]:
        """Yield the cost of moving each new remote or check valve, by working out its spills at each place."""
        siting, layout = self.problem.siting, self.layout
        valves, checks, last = layout.valves, layout.new_checks, layout.line.last
        # `Moves` numbers nodes along the flow. If the oil flows backward, node k is its node last - k, and `[::step]`
        # puts its results back in the line's order.
        step = 1 if layout.loss.forward else -1
        moves = Moves(layout.loss, valves, checks)
        if not layout.loss.forward:
            moves = Moves(layout.loss.mirrored(), last - valves[::-1], last - checks[::-1])
        reach = reach_under(layout.line, siting.rules_of_place(layout.new_manual))
        # An upgraded valve has no window, because it stands where its manual valve does.
        remote = valves[~(layout.sites.forced | layout.sites.manual)[valves]].tolist()
        for node, closure in (*product(remote, ["remote"]), *product(checks.tolist(), ["check"])):
            along_flow, is_check = node if step == 1 else last - node, closure == "check"
            places = moves.places(along_flow) if step == 1 else last - moves.places(along_flow)[::-1]
            if is_check:
                fits, price_usd = siting.check_sites[places], layout.sites.check_usd[places]
            else:
                tail, head = valves[valves.searchsorted(node) + np.array([-1, 1])]
                fits = reach.has_arc(np.full_like(places, tail), places) & reach.has_arc(
                    places, np.full_like(places, head)
                )
                fits, price_usd = fits & ~np.isin(places, layout.new_manual), layout.sites.remote_usd[places]
            if self._cap_bbl is not None:
                fits &= moves.worst_bbl(along_flow, is_check=is_check)[::step] <= self._cap_bbl + TOLERANCE_BBL
            cost = moves.loss_usd(along_flow, is_check=is_check)[::step] + self.problem.price_weight * price_usd
            yield _Moved(node, closure, int(places[0]), np.where(fits, cost, np.inf))


def _pass_back(arcs: Arcs | CheckArcs, valves: Ints) -> _PassBack:
    """Sweep from the far end, and note on the way the cost of each valve's two arcs at each other place."""
    # Everything below is in mirrored numbering. For each inner valve, `sides` has a column for each node between its
    # neighbours. Row 0 is the arc from the previous valve to that node, and row 1 the arc on to the next valve.
    valves = arcs.node_count - 1 - valves[::-1]
    firsts = (valves[:-2] + 1).tolist()
    sides = [np.full((2, after - first), np.inf) for first, after in zip(firsts, valves[2:].tolist(), strict=True)]

    def noted(block: Block) -> Block:
        head, tail, costs = block
        rows, columns = costs.shape
        for valve in range(*np.searchsorted(valves[:-2], [tail, tail + columns])):
            _copy(costs[:, valves[valve] - tail], head, sides[valve][0], firsts[valve])
        for valve in range(*np.searchsorted(valves[2:], [head, head + rows])):
            _copy(costs[valves[valve + 2] - head], tail, sides[valve][1], firsts[valve])
        return block

    cost_from, _ = labels(map(noted, arcs.mirrored_blocks()), arcs.node_count, Clock())
    return _PassBack(cost_from[::-1], [both.sum(axis=0)[::-1] for both in sides[::-1]])


def _copy(source: Floats, source_first: int, target: Floats, target_first: int) -> None:
    """Copy the values of the nodes that two ranges have in common."""
    first, stop = max(source_first, target_first), min(source_first + len(source), target_first + len(target))
    if first < stop:
        target[first - target_first : stop - target_first] = source[first - source_first : stop - source_first]
