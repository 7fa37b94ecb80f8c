"""`frontier`: the least total for each number of valves (the paper's Fig. 6)."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Unpack

from valveplan._analysis.results import caveats
from valveplan._analysis.results.by_count import frontier_rows, layouts_by_count
from valveplan._analysis.results.summary import summarise
from valveplan._analysis.results.table_result import TableResult
from valveplan._analysis.setup.problem import Problem
from valveplan._analysis.setup.scenario import Scenario
from valveplan._analysis.setup.solving import best_path, choose
from valveplan._errors import InfeasibleError
from valveplan._inputs.pipeline import Pipeline
from valveplan._options.commands import ANALYSES
from valveplan._options.declaration import documented
from valveplan._options.planning import PlanOptions


class Frontier(TableResult):
    """`table` has a row for each number of valves that some layout has."""

    _name = _rows = "frontier"


@documented(ANALYSES["frontier"])
def frontier(
    line: Pipeline,
    *,
    solver: str = "auto",
    progress: Callable[[float], None] | None = None,
    **options: Unpack[PlanOptions],
) -> Frontier:
    """The best layout with exactly each number of valves, up to `max_valves` or twice the best plan's.

    >>> import valveplan as vp
    >>> vp.frontier(vp.read_pipeline("data/worked_example.csv"), max_spacing="4km").table.valves.tolist()
    [3, 4, 5, 6]
    """
    scenario = Scenario(line, options)
    problem = Problem(scenario, scenario.line(), progress)
    choose(solver, replace(problem, valve_count=2))  # Refuses a solver that cannot count valves.
    problem.feasibility.check()
    most = scenario.settings.max_valves or 2 * len(best_path(solver, problem))

    one_pass = solver in ("auto", "sweep") and scenario.settings.objective != "worst-spill"
    ready = {len(layout.valves): layout for layout in layouts_by_count(problem, most)}
    layouts = []
    for count, layout in ready.items():
        if one_pass and problem.limits.kept_by(layout.valves.tolist()):
            layouts.append(layout)
        else:
            with suppress(InfeasibleError):  # The budget does not stretch to so many.
                layouts.append(problem.layout(best_path(solver, replace(problem, valve_count=count))))
    best = min(layouts, key=lambda layout: layout.total_usd)
    log = scenario.log.copy(*caveats.of_prices(scenario, problem.line), *caveats.of_spills(scenario, best, None))
    results = {"frontier": frontier_rows(layouts)}
    return Frontier(
        summarise(scenario, results, log, solver=solver), partial(scenario.command, "frontier", solver=solver)
    )
