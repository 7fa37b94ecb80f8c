"""`frontier`: the least total for each number of valves (the paper's Fig. 6)."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from valveplan._analysis import caveats
from valveplan._analysis.case import Case
from valveplan._analysis.problem import Problem
from valveplan._analysis.results import TableResult
from valveplan._analysis.solving import best_path, choose
from valveplan._analysis.summary import summarise
from valveplan._errors import InfeasibleError
from valveplan._inputs.pipeline import Pipeline
from valveplan._model.layout import Layout
from valveplan._solvers.protocol import Clock
from valveplan._solvers.sweep import Layers


class Frontier(TableResult):
    """`table` has a row for each number of valves that some layout has."""

    _name = _rows = "frontier"


def frontier(
    line: Pipeline, *, solver: str = "auto", progress: Callable[[float], None] | None = None, **options: Any
) -> Frontier:
    """The best layout with exactly each number of valves, up to `max_valves` or twice the best plan's."""
    case = Case(line, options)
    problem = Problem(case, case.line(), progress)
    choose(solver, replace(problem, valve_count=2))  # Refuses a solver that cannot count valves.
    problem.feasibility.check()
    most = case.settings.max_valves or 2 * len(best_path(solver, problem))

    one_pass = solver in ("auto", "sweep") and case.settings.objective != "worst-spill"
    ready = {len(layout.valves): layout for layout in layouts_by_count(problem, most)}
    layouts = []
    for count, layout in ready.items():
        if one_pass and problem.limits.kept_by(layout.valves.tolist()):
            layouts.append(layout)
        else:
            with suppress(InfeasibleError):  # The budget does not stretch to so many.
                layouts.append(problem.layout(best_path(solver, replace(problem, valve_count=count))))
    caveats.warn_of_prices(case, problem.line)
    caveats.warn_of_spills(case, min(layouts, key=lambda layout: layout.total_usd), None)
    results = {"frontier": frontier_rows(layouts)}
    return Frontier(summarise(case, results, solver=solver), partial(case.command, "frontier", solver=solver))


def layouts_by_count(problem: Problem, most: int) -> Iterator[Layout]:
    """From one pass with a layer of labels for each count. The limits play no part."""
    most = min(most, int(problem.reach.allowed.sum()))
    layers = Layers(problem.rule_arcs, most, Clock())
    return (problem.layout(path) for count in range(2, most + 1) if (path := layers.path(count)))


def frontier_rows(layouts: Iterable[Layout]) -> list[dict[str, Any]]:
    return [
        {
            "valves": len(layout.valves),
            "total_usd": layout.total_usd,
            "loss_usd": layout.loss_usd,
            "valve_cost_usd": layout.valve_cost_usd,
            "max_spill_bbl": layout.worst_bbl,
            "valve_chainage_m": layout.chainage_m.tolist(),
        }
        for layout in layouts
    ]
