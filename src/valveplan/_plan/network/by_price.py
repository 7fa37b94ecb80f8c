"""Shares a budget among lines where valves differ in price, without holding every line's arcs at once.

1. Column generation (Dantzig-Wolfe decomposition) finds a Lagrange multiplier for each shared limit. With the limits
   priced in this way, each line is solved on its own, and the sum of their costs is a lower bound.
2. An arc's reduced cost says how far above that bound any plan that uses the arc must be. Only the arcs whose reduced
   cost is within a small gap are kept, and the solver finds the best plan among them.
3. If that plan is within the gap of the bound, no arc that was left out can improve it. Otherwise the gap is widened.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from valveplan._arrays import Ints
from valveplan._errors import InputError
from valveplan._plan.joined import LineGraph, LinePath
from valveplan._plan.network.lines import LineProblem, sizes
from valveplan._plan.network.minimal_layouts import MinimalLayout, NetworkLimits
from valveplan._plan.network.stretches import cheapest_by_stretches
from valveplan._plan.network.workers import Workers
from valveplan._solvers.memory import shortage
from valveplan._solvers.registry import solver_named

_JOINING_BYTES = 50  # The memory for one arc in its line's table and in the joined table.
_MOST_ROUNDS = 40  # Any multipliers give a true bound, so stopping early costs only time in the later steps.
# The first gap, as a share of what the multipliers charge for one valve.
_FIRST_GAP = 1e-4
_WIDENING = 8  # The most by which one round multiplies the gap.
_ROUNDING = 1e-11  # The relative error that is allowed in a sum of costs.


class _Multipliers(NamedTuple):
    per_usd: float
    per_valve: float


class _Column(NamedTuple):
    """One layout of one line, as a column of the linear program that `_master` solves."""

    cost: float
    spend_usd: float
    valves: float


def best_by_price(
    lines: Sequence[LineProblem],
    minimal: Sequence[list[MinimalLayout]],
    limits: NetworkLimits,
    solver: str,
    workers: Workers,
) -> list[LinePath]:
    """Return the best path of each line under a shared budget, and under the shared valve limit if there is one.

    `minimal` holds each line's layouts with the fewest valves or the lowest price, in order of their number of valves.
    """
    multipliers, bound, slack = _best_multipliers(lines, minimal, limits, workers)
    valves = sum(own[0].valves for own in minimal)
    one_valve = multipliers.per_usd * limits.most_usd / valves + multipliers.per_valve
    gap = max(2 * slack, _FIRST_GAP * one_valve, _ROUNDING * abs(bound), np.finfo(float).tiny)
    while True:
        kept = workers.map(_promising_arcs, lines, sizes(lines), multipliers, gap)
        graphs = [graph for graph, _, _ in kept]
        _refuse_if_too_many(graphs, solver)
        floor = bound - sum(first_cost for _, _, first_cost in kept)  # The graphs' costs leave out each first valve.
        cutoff = floor + gap + _ROUNDING * abs(bound) / 2
        # If the best plan on the kept arcs costs less than the cutoff, this finds it. Otherwise it finds some plan that
        # keeps the limits, or gives an infinite cost.
        parts, cost = cheapest_by_stretches(graphs, solver, limits.max_valves, limits.most_usd, cutoff)
        if cost <= cutoff:
            return [part._replace(nodes=nodes[part.nodes]) for part, (_, nodes, _) in zip(parts, kept, strict=True)]
        gap = min(_WIDENING * gap, cost - floor)


def _refuse_if_too_many(pieces: Sequence[LineGraph], solver: str) -> None:
    arcs = sum(len(piece.costs) for piece in pieces)
    if lacking := shortage(arcs * (solver_named(solver).bytes_per_arc + _JOINING_BYTES)):
        raise InputError(
            f"So many layouts are almost equally good that {solver} must hold {arcs:,} arcs to prove the best. They "
            f"need {lacking}. Give a wider --spacing, fewer lines with --where, or --max-valves in place of a budget."
        )


def _best_multipliers(
    lines: Sequence[LineProblem], minimal: Sequence[list[MinimalLayout]], limits: NetworkLimits, workers: Workers
) -> tuple[_Multipliers, float, float]:
    """Return the multipliers, their lower bound, and the most by which better multipliers could raise that bound."""
    columns = [{_Column(each.cost, each.spend_usd, each.valves) for each in own} for own in minimal]
    available = np.array([limits.most_usd, limits.max_valves or 0.0])
    # Start from a rough guess, in which the whole budget is charged a quarter of the minimal layouts' cost.
    multipliers = _Multipliers(sum(own[0].cost for own in minimal) / limits.most_usd / 4, 0.0)
    best = -np.inf, multipliers
    for _ in range(_MOST_ROUNDS):
        found = workers.map(_cheapest_column, lines, sizes(lines), multipliers)
        charged = np.array(found) @ np.array([1.0, *multipliers])
        best = max(best, (float(charged.sum() - available @ multipliers), multipliers))
        for own, column in zip(columns, found, strict=True):
            own.add(column)
        master, multipliers = _master(columns, limits)
        one_valve = (available @ multipliers) / sum(column.valves for column in found)
        if master - best[0] <= max(_FIRST_GAP * one_valve, 1e-9 * master):
            break
    return best[1], best[0], max(0.0, master - best[0])


def _master(columns: Sequence[set[_Column]], limits: NetworkLimits) -> tuple[float, _Multipliers]:
    """Mix each line's known layouts by linear programming. Return the least cost, and the duals of the limits."""
    from scipy.optimize import linprog
    from scipy.sparse import csr_array

    cost, spend_usd, valves = np.array([column for own in columns for column in sorted(own)]).T
    line = np.repeat(np.arange(len(columns)), list(map(len, columns)))
    least = np.array([min(own).cost for own in columns])
    # Shift and scale the numbers to about 1, because the solver's tolerances are absolute.
    cost_scale, usd_scale = float((cost - least[line]).mean()) or 1.0, float(spend_usd.mean()) or 1.0
    result = linprog(
        (cost - least[line]) / cost_scale,
        A_ub=[spend_usd / usd_scale, valves],
        b_ub=[limits.most_usd / usd_scale, limits.max_valves or valves.sum() + 1],
        A_eq=csr_array((np.ones(len(line)), (line, np.arange(len(line))))),
        b_eq=np.ones(len(columns)),
    )
    per_usd, per_valve = np.maximum(-result.ineqlin.marginals, 0.0) * cost_scale
    return float(result.fun * cost_scale + least.sum()), _Multipliers(float(per_usd / usd_scale), float(per_valve))


def _cheapest_column(line: LineProblem, multipliers: _Multipliers) -> _Column:
    """Return the line's best layout when dollars and valves are charged at these multipliers."""
    problem = line.problem()
    weight = problem.price_weight  # How much a dollar spent on valves counts in the objective.
    found = problem.priced_sections(problem.objective_reach).best(weight + multipliers.per_usd, multipliers.per_valve)
    return _Column(found.loss + weight * found.spend_usd, found.spend_usd, len(found.path.nodes))


def _promising_arcs(line: LineProblem, multipliers: _Multipliers, gap: float) -> tuple[LineGraph, Ints, float]:
    """Return the arcs whose reduced cost is within the gap, their nodes, and the cost of the line's first valve."""
    problem = line.problem()
    weight, sections = problem.price_weight, problem.priced_sections(problem.objective_reach)
    # The arcs are selected with the multipliers' charges added, but are returned with their true costs.
    graph, nodes = sections.promising(weight + multipliers.per_usd, multipliers.per_valve, gap, price_weight=weight)
    return graph, nodes, weight * float(graph.node_usd[0])
