"""Choosing a solver that can do a problem, and running it."""

from collections.abc import Callable, Sequence
from operator import index

import numpy as np

from valveplan._analysis.setup.arc_graph import ArcGraph
from valveplan._analysis.setup.problem import Problem
from valveplan._errors import InputError
from valveplan._solvers.memory import shortage
from valveplan._solvers.protocol import ArcSet, Clock, Limits, Solution, Solve
from valveplan._solvers.registry import SOLVERS

# A solver's name, or the user's own: a function from the arc graph to the nodes of its best path.
SolverChoice = str | Callable[[ArcGraph], Sequence[int]]

_LIMIT_NAMES = {"max_nodes": "a limit on valves", "min_nodes": "a limit on valves", "budget": "a budget"}


def name_of(solver: SolverChoice) -> str:
    if callable(solver):
        return str(getattr(solver, "__name__", type(solver).__name__))
    if solver not in ("auto", *SOLVERS):
        raise InputError(f"There is no solver {solver!r}. Give auto, {', '.join(SOLVERS)}.")
    return solver


def _able(problem: Problem) -> list[str]:
    return [name for name, each in SOLVERS.items() if problem.limits.names <= each.takes]


def obstacle(solver: SolverChoice, problem: Problem) -> str | None:
    """Why this solver cannot do this problem."""
    if callable(solver):
        return None
    able = _able(problem)
    if solver not in able:
        limits = " and ".join(sorted({_LIMIT_NAMES[name] for name in problem.limits.names - SOLVERS[solver].takes}))
        return f"{solver} cannot keep {limits}; these can: {', '.join(able)}"
    arc_count = problem.reach.arc_count
    if lacking := shortage(arc_count * SOLVERS[solver].bytes_per_arc):
        other = ", or --solver sweep, which holds no arcs" if "sweep" in able else ""
        return f"{solver} cannot hold {arc_count:,} arcs: they need {lacking}. Give a wider --spacing{other}"
    return None


def choose(solver: SolverChoice, problem: Problem) -> SolverChoice:
    if name_of(solver) == "auto" and not callable(solver):
        solver = _able(problem)[0]
    if reason := obstacle(solver, problem):
        raise InputError(f"{reason}.")
    return solver


def load(solver: SolverChoice, problem: Problem) -> Solve:
    if not callable(solver):
        return SOLVERS[solver].load()

    def users_own(arcs: ArcSet, limits: Limits, clock: Clock) -> Solution:
        path = [index(node) for node in solver(ArcGraph(problem))]
        last, nodes = arcs.node_count - 1, np.array(path)
        whole = len(path) > 1 and path[0] == nodes.min() == 0 and path[-1] == nodes.max() == last
        if not (whole and problem.arcs.reach.holds(nodes[:-1], nodes[1:]).all() and limits.kept_by(path)):
            raise InputError(
                f"{name_of(solver)} returned {path}. Return the nodes of a path along the graph's arcs, from 0 to "
                f"{last}, that keeps its limits."
            )
        return Solution(path)

    return users_own


def best_path(solver: SolverChoice, problem: Problem) -> list[int]:
    solver = choose(solver, problem)
    path = load(solver, problem)(problem.arcs, problem.limits, Clock()).path
    if path is None:
        raise RuntimeError(f"{name_of(solver)} found no layout, though one exists. Please report this.")
    return path
