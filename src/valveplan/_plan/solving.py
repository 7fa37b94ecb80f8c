"""Chooses a solver that can handle a problem, and runs it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from operator import index
from typing import NamedTuple

import numpy as np

from valveplan._arrays import Floats
from valveplan._errors import InputError
from valveplan._model.check_arcs import CheckArcs
from valveplan._model.layout import Layout
from valveplan._plan.arc_graph import ArcGraph
from valveplan._plan.problem import Problem
from valveplan._solvers.memory import shortage
from valveplan._solvers.protocol import ArcSet, Clock, Limits, Solution, Solve
from valveplan._solvers.registry import SOLVERS, solver_named
from valveplan._units import listed

# A solver's name, or the user's own: a function from the arc graph to the nodes of its best path.
SolverChoice = str | Callable[[ArcGraph], Sequence[int]]

MANY_ARCS = 20_000  # With more arcs than this, it pays to leave out those that cannot matter under a budget.
_LIMIT_NAMES = {"max_nodes": "a limit on valves", "min_nodes": "a limit on valves", "budget": "a budget"}


def name_of(solver: SolverChoice) -> str:
    """Return a solver's name for messages. An unknown name raises InputError."""
    if callable(solver):
        return str(getattr(solver, "__name__", type(solver).__name__))
    if solver != "auto":
        solver_named(solver)
    return solver


def _able(problem: Problem) -> list[str]:
    """Return the names of the solvers that can handle this problem's limits."""
    return [name for name, each in SOLVERS.items() if problem.simplest_limits.names <= each.takes]


def obstacle(solver: SolverChoice, problem: Problem) -> str | None:
    """Return the reason why this solver cannot solve this problem, or None if it can."""
    able = _able(problem)
    if callable(solver):
        if problem.siting.check_options and isinstance(problem.arcs, CheckArcs) and problem.arcs.parallel:
            return (
                f"{name_of(solver)} returns nodes, which cannot say how many check valves a section has under a "
                f"budget; these can: {', '.join(able)}"
            )
        return None
    chosen = solver_named(solver)
    if problem.simplest_limits.names - chosen.takes:
        limits = " and ".join(sorted({_LIMIT_NAMES[name] for name in problem.limits.names - chosen.takes}))
        return f"{solver} cannot keep {limits}; these can: {', '.join(able)}"
    if lacking := shortage(problem.most_arcs * chosen.bytes_per_arc):
        other = ", or --solver sweep, which holds no arcs" if "sweep" in able else ""
        return f"{solver} cannot hold {problem.most_arcs:,} arcs: they need {lacking}. Give a wider --spacing{other}"
    return None


def choose(solver: SolverChoice, problem: Problem) -> SolverChoice:
    """Resolve `auto` to a solver, and raise InputError if the solver cannot solve this problem."""
    if name_of(solver) == "auto" and not callable(solver):
        solver = _able(problem)[0]
    if reason := obstacle(solver, problem):
        raise InputError(f"{reason}.")
    return solver


def load(solver: SolverChoice, problem: Problem) -> Solve:
    """Return a solver's function. A user's own function is wrapped, so that its answer is checked."""
    if not callable(solver):
        return solver_named(solver).load()

    def users_own(arcs: ArcSet, limits: Limits, clock: Clock) -> Solution:
        returned = solver(ArcGraph(problem))
        try:
            path = [index(node) for node in returned]
        except TypeError:
            raise InputError(f"{name_of(solver)} returned {returned!r}. Return a list of the graph's nodes.") from None
        if fault := _fault(path, problem):
            raise InputError(
                f"{name_of(solver)} returned [{listed(path, 30)}], which {fault}. Return the nodes of a path along the "
                f"graph's arcs, from 0 to {problem.line.last}, that keeps its limits."
            )
        return Solution(path, proven=False)

    return users_own


def _fault(path: list[int], problem: Problem) -> str | None:
    """Return what is wrong with a path from a user's solver, as the end of a sentence, or None if it is valid."""
    nodes, limits = np.array(path), problem.limits
    if not (len(path) > 1 and path[0] == nodes.min() == 0 and path[-1] == nodes.max() == problem.line.last):
        return "does not run from the first node to the last"
    if len(missing := np.flatnonzero(~problem.arcs.reach.has_arc(nodes[:-1], nodes[1:]))):
        return f"steps from node {path[missing[0]]} to {path[missing[0] + 1]}, where there is no arc"
    if not replace(limits, budget=None).kept_by(path):
        return f"has {len(path)} valves, against a limit of {limits.max_nodes}"
    spent_usd = problem.layout_along(problem.arcs, Solution(path)).valve_cost_usd
    if limits.budget is not None and spent_usd > limits.budget:
        return f"spends ${spent_usd:,.0f}, over the budget of ${limits.budget:,.0f}"
    return None


class Solved(NamedTuple):
    layout: Layout
    proven: bool = True
    cost_to: Floats | None = None  # The least cost to each node without limits, if the solver computed it.


def solve(solver: SolverChoice, problem: Problem) -> Solved:
    solver, limits = choose(solver, problem), problem.simplest_limits
    # On a large problem with a budget, Lagrangian bounds first remove the arcs that cannot be in the best layout.
    if solver == "pulse" and limits.budget is not None and limits.min_nodes is None and problem.most_arcs > MANY_ARCS:
        problem.feasibility.check()
        reach = problem.objective_reach
        if path := problem.priced_sections(reach).within(limits, limits.budget, problem.price_weight, "pulse"):
            return Solved(problem.layout_of(path, reach))
    elif (found := load(solver, problem)(problem.arcs, problem.arc_limits, Clock())).path:
        return Solved(problem.layout_along(problem.arcs, found), found.proven, found.cost_to)
    raise RuntimeError(f"{name_of(solver)} found no layout, though one exists. Please report this.")


def best_layout(solver: SolverChoice, problem: Problem) -> Layout:
    return solve(solver, problem).layout


def with_default_budget(problem: Problem) -> Problem:
    """Give a rupture-cost problem that has no limit its default budget, which is what the `paper` plan spends."""
    if problem.objective != "rupture-cost" or problem.limits.names:
        return problem
    return replace(problem, budget_usd=best_layout("auto", problem.under("paper")).valve_cost_usd)
