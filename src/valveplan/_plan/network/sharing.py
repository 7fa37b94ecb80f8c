"""Finds the best layout of every line of a network, under the limits that the lines share."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from valveplan._arrays import Floats, Ints
from valveplan._errors import InputError
from valveplan._plan.joined import LinePath
from valveplan._plan.network.by_price import best_by_price
from valveplan._plan.network.by_valve_count import RemainingLimits, best_by_count
from valveplan._plan.network.lines import LineProblem, sizes
from valveplan._plan.network.minimal_layouts import (
    MinimalLayout,
    NetworkLimits,
    check_limits,
    least_worst_spill,
    minimal_layouts,
)
from valveplan._plan.network.workers import Workers
from valveplan._plan.problem import tie_weight
from valveplan._plan.solving import SolverChoice, choose, name_of, solve, with_default_budget
from valveplan._solvers.protocol import Solution
from valveplan._solvers.registry import SOLVERS, solver_named


class LineLayout(NamedTuple):
    """One line's layout. The limits in `line` are what is left for it after the other lines have had their valves."""

    line: LineProblem
    valves: Ints
    new_checks: Ints
    spend_usd: float
    cost_to: Floats | None = None  # The least cost to each node without limits, if the solver computed it.


class NetworkLayout(NamedTuple):
    choices: list[LineLayout]
    solver: str
    budget_usd: float | None  # The user's budget, or the default budget of rupture-cost.


def plan_lines(lines: list[LineProblem], solver: SolverChoice, workers: Workers) -> NetworkLayout:
    """Return the best layout of each line.

    Each line is first solved with no limit. Only if those layouts together break a limit is it shared out.
    """
    settings = lines[0].inputs.settings
    limits = NetworkLimits(settings.max_valves, settings.budget_usd)
    if len(lines) == 1:
        return _plan_only_line(replace(lines[0], max_valves=limits.max_valves, budget_usd=limits.budget_usd), solver)
    if not settings.limited and settings.objective != "rupture-cost":
        solver = "sweep" if name_of(solver) == "auto" and not callable(solver) else solver
        # A user's function may not be one that another process can load.
        workers = replace(workers, jobs=1) if callable(solver) else workers
        return NetworkLayout(workers.map(_best, lines, sizes(lines), solver), name_of(solver), None)

    budgeted = limits.budget_usd is not None or not settings.limited
    name = _sharing_solver(solver, lines, budgeted)
    if not settings.limited:
        # With no limit given, rupture-cost may spend what the lines' plans under the paper objective spend.
        papers = workers.map(_best, [replace(line, objective="paper") for line in lines], sizes(lines), "sweep")
        limits = NetworkLimits(None, _spend_usd(papers))
    if settings.objective == "rupture-cost":
        losses_usd, dearest_usd = zip(*workers.map(_tie_scales, lines, sizes(lines)), strict=True)
        price_weight = tie_weight(sum(losses_usd), max(dearest_usd))
        lines = [replace(line, price_weight=price_weight) for line in lines]
    minimal = workers.map(minimal_layouts, lines, sizes(lines), limits, None)
    check_limits(minimal, limits)
    if settings.objective == "worst-spill":
        cap_bbl, minimal = least_worst_spill(lines, minimal, limits, workers)
        lines = [replace(line, cap_bbl=cap_bbl) for line in lines]

    choices = workers.map(_best, lines, sizes(lines), "sweep")
    if not limits.allows(sum(len(choice.valves) for choice in choices), _spend_usd(choices)):
        paths = _paths_within_limits(choices, minimal, limits, name, workers)
        choices = workers.map(_layout_along, list(zip(lines, paths, strict=True)), sizes(lines))
    return NetworkLayout(_with_limits(choices, limits), name, limits.budget_usd)


def _plan_only_line(line: LineProblem, solver: SolverChoice) -> NetworkLayout:
    problem = with_default_budget(line.problem())
    solver = choose(solver, problem)
    return NetworkLayout(
        [_best(replace(line, budget_usd=problem.budget_usd), solver)], name_of(solver), problem.budget_usd
    )


def _best(line: LineProblem, solver: SolverChoice) -> LineLayout:
    layout, _, cost_to = solve(solver, line.problem())
    return LineLayout(line, layout.valves, layout.new_checks, layout.valve_cost_usd, cost_to)


def _layout_along(chosen: tuple[LineProblem, LinePath]) -> LineLayout:
    """Return the layout of a line's path, with its check valves in their best places."""
    line, path = chosen
    problem = line.problem()
    if path.checks is None and problem.siting.check_options:
        layout = problem.layout_along(problem.arcs, Solution(path.nodes.tolist()))
    else:
        layout = problem.layout_of(path, problem.objective_reach)
    return LineLayout(line, layout.valves, layout.new_checks, layout.valve_cost_usd)


def _spend_usd(choices: Sequence[LineLayout]) -> float:
    return math.fsum(choice.spend_usd for choice in choices)


def _tie_scales(line: LineProblem) -> tuple[float, float]:
    return line.problem().tie_scales()


def _one_price_usd(lines: Sequence[LineProblem]) -> float | None:
    """Return the price of a new valve if it is the same all over the network. A budget is then a count."""
    prices_usd = {line.new_usd for line in lines}
    return prices_usd.pop() or None if len(prices_usd) == 1 else None


def _sharing_solver(solver: SolverChoice, lines: Sequence[LineProblem], budgeted: bool) -> str:
    needs = "budget" if budgeted and not _one_price_usd(lines) else "max_nodes"
    if callable(solver) or (solver != "auto" and needs not in solver_named(solver).takes):
        able = ", ".join(name for name, each in SOLVERS.items() if needs in each.takes)
        limit = "a budget" if budgeted else "a limit on valves"
        raise InputError(f"{name_of(solver)} cannot share {limit} among lines; these can: {able}.")
    return "pulse" if solver == "auto" else solver


def _paths_within_limits(
    free: Sequence[LineLayout],
    minimal: Sequence[list[MinimalLayout]],
    limits: NetworkLimits,
    solver: str,
    workers: Workers,
) -> list[LinePath]:
    """Return the best layouts under the shared limits, when the lines' own best layouts would exceed them."""
    lines = [choice.line for choice in free]
    if limits.budget_usd is not None and any(line.new_usd is None for line in lines):
        return best_by_price(lines, minimal, limits, solver, workers)
    fewest = np.array([own[0].valves for own in minimal])
    valves = None if limits.max_valves is None else limits.max_valves - int(fewest.sum())
    usd = None if limits.budget_usd is None else limits.most_usd - math.fsum(own[0].spend_usd for own in minimal)
    if usd is not None and (one_usd := _one_price_usd(lines)):
        valves, usd = int(usd // one_usd) if valves is None else min(valves, int(usd // one_usd)), None
    remaining = RemainingLimits(valves, usd, np.array([line.new_usd or 0.0 for line in lines]))
    most = np.array([len(choice.valves) for choice in free])
    return list(map(LinePath, best_by_count(lines, fewest, most, remaining, solver, workers)))


def _with_limits(choices: Sequence[LineLayout], limits: NetworkLimits) -> list[LineLayout]:
    """Give each line the limits that the other lines leave for it.

    The search for how far each valve could move (its window) then respects the shared budget.
    """
    left_usd = None if limits.budget_usd is None else limits.budget_usd - _spend_usd(choices)
    return [
        choice._replace(
            line=replace(
                choice.line,
                max_valves=None if limits.max_valves is None else len(choice.valves),
                budget_usd=None if left_usd is None else choice.spend_usd + max(left_usd, 0.0),
            )
        )
        for choice in choices
    ]
