"""The best layout of every line, under the limits that they share."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from valveplan._arrays import Floats, Ints
from valveplan._errors import InputError
from valveplan._plan.network import minimal_layouts as lean
from valveplan._plan.network.by_valve_count import Spare, best_by_count
from valveplan._plan.network.joined import Joined, Piece
from valveplan._plan.network.lines import Case, sizes
from valveplan._plan.network.minimal_layouts import Allowance
from valveplan._plan.network.workers import Workers
from valveplan._plan.problem import tie_weight
from valveplan._plan.solving import SolverChoice, choose, name_of, solve, with_own_budget
from valveplan._solvers.memory import shortage
from valveplan._solvers.registry import SOLVERS, solver_named

_JOINING_BYTES = 50  # For each arc: each line's table, and the joined one.


class Choice(NamedTuple):
    """A line's layout. The limits of its case are what the other lines leave to it."""

    case: Case
    valves: Ints
    spend_usd: float
    cost_to: Floats | None = None


class Shared(NamedTuple):
    choices: list[Choice]
    solver: str
    budget_usd: float | None  # Given, or that of rupture-cost itself.


def share(cases: list[Case], solver: SolverChoice, workers: Workers) -> Shared:
    settings = cases[0].inputs.settings
    allowance = Allowance(settings.max_valves, settings.budget_usd)
    if len(cases) == 1:
        return _alone(replace(cases[0], max_valves=allowance.max_valves, budget_usd=allowance.budget_usd), solver)
    if not settings.limited and settings.objective != "rupture-cost":
        solver = "sweep" if name_of(solver) == "auto" and not callable(solver) else solver
        # A user's function may not be one that another process can load.
        workers = replace(workers, jobs=1) if callable(solver) else workers
        return Shared(workers.map(_best, cases, sizes(cases), solver), name_of(solver), None)

    budgeted = allowance.budget_usd is not None or not settings.limited
    name = _sharing_solver(solver, cases, budgeted)
    if not settings.limited:
        papers = workers.map(_best, [replace(case, objective="paper") for case in cases], sizes(cases), "sweep")
        allowance = Allowance(None, _spend_usd(papers))
    leans = workers.map(lean.leanest, cases, sizes(cases), allowance, None)
    lean.check(leans, allowance)
    if settings.objective == "worst-spill":
        cap_bbl, leans = lean.least_worst_spill(cases, leans, allowance, workers)
        cases = [replace(case, cap_bbl=cap_bbl) for case in cases]
    if settings.objective == "rupture-cost":
        losses_usd, dearest_usd = zip(*workers.map(_scales, cases, sizes(cases)), strict=True)
        price_weight = tie_weight(sum(losses_usd), max(dearest_usd))
        cases = [replace(case, price_weight=price_weight) for case in cases]

    choices = workers.map(_best, cases, sizes(cases), "sweep")
    if not allowance.allows(sum(len(choice.valves) for choice in choices), _spend_usd(choices)):
        layouts = _within(choices, [own[0] for own in leans], allowance, name, workers)
        choices = [_priced(case, valves) for case, valves in zip(cases, layouts, strict=True)]
    return Shared(_with_limits(choices, allowance), name, allowance.budget_usd)


def _alone(case: Case, solver: SolverChoice) -> Shared:
    problem = with_own_budget(case.problem())
    solver = choose(solver, problem)
    return Shared([_best(replace(case, budget_usd=problem.budget_usd), solver)], name_of(solver), problem.budget_usd)


def _best(case: Case, solver: SolverChoice) -> Choice:
    problem = case.problem()
    solution = solve(solver, problem)
    layout = problem.layout_along(problem.arcs, solution)
    return Choice(case, layout.valves, layout.valve_cost_usd, solution.cost_to)


def _priced(case: Case, valves: Ints) -> Choice:
    return Choice(case, valves, case.problem().layout(valves).valve_cost_usd)


def _spend_usd(choices: Sequence[Choice]) -> float:
    return math.fsum(choice.spend_usd for choice in choices)


def _scales(case: Case) -> tuple[float, float]:
    return case.problem().tie_scales()


def _one_price_usd(cases: Sequence[Case]) -> float | None:
    """Where every new valve of the network costs the same, a budget is a count."""
    prices_usd = {case.new_usd for case in cases}
    return prices_usd.pop() or None if len(prices_usd) == 1 else None


def _sharing_solver(solver: SolverChoice, cases: Sequence[Case], budgeted: bool) -> str:
    needs = "budget" if budgeted and not _one_price_usd(cases) else "max_nodes"
    if callable(solver) or (solver != "auto" and needs not in solver_named(solver).takes):
        able = ", ".join(name for name, each in SOLVERS.items() if needs in each.takes)
        limit = "a budget" if budgeted else "a limit on valves"
        raise InputError(f"{name_of(solver)} cannot share {limit} among lines; these can: {able}.")
    return "pulse" if solver == "auto" else solver


def _within(
    free: Sequence[Choice], leanest: Sequence[lean.Lean], allowance: Allowance, solver: str, workers: Workers
) -> list[Ints]:
    """The best layouts together, where those that are best apart do not keep the limits."""
    cases = [choice.case for choice in free]
    if allowance.budget_usd is not None and any(case.new_usd is None for case in cases):
        return _whole(cases, solver).best_paths(solver, allowance.max_valves, allowance.most_usd)
    fewest = np.array([each.valves for each in leanest])
    valves = None if allowance.max_valves is None else allowance.max_valves - int(fewest.sum())
    usd = None if allowance.budget_usd is None else allowance.most_usd - math.fsum(each.spend_usd for each in leanest)
    if usd is not None and (one_usd := _one_price_usd(cases)):
        valves, usd = int(usd // one_usd) if valves is None else min(valves, int(usd // one_usd)), None
    spare = Spare(valves, usd, np.array([case.new_usd or 0.0 for case in cases]))
    return best_by_count(cases, fewest, np.array([len(choice.valves) for choice in free]), spare, solver, workers)


def _whole(cases: Sequence[Case], solver: str) -> Joined:
    """Where prices change along a line, a budget is a knapsack, and every arc may matter."""
    arcs = sum(case.arcs for case in cases)
    if lacking := shortage(arcs * (solver_named(solver).bytes_per_arc + _JOINING_BYTES)):
        raise InputError(
            f"Valve prices change along some lines, so to share a budget {solver} must hold all {arcs:,} arcs: they "
            f"need {lacking}. Give a wider --spacing (twice as wide has a quarter of the arcs), fewer lines with "
            "--where, or --max-valves in place of a budget."
        )
    problems = (case.problem() for case in cases)
    return Joined([Piece(*problem.arcs.table(), problem.siting.sites.remote_usd) for problem in problems])


def _with_limits(choices: Sequence[Choice], allowance: Allowance) -> list[Choice]:
    """So that a valve's window keeps the network's budget."""
    left_usd = None if allowance.budget_usd is None else allowance.budget_usd - _spend_usd(choices)
    return [
        choice._replace(
            case=replace(
                choice.case,
                max_valves=None if allowance.max_valves is None else len(choice.valves),
                budget_usd=None if left_usd is None else choice.spend_usd + max(left_usd, 0.0),
            )
        )
        for choice in choices
    ]
