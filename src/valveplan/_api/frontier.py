"""`frontier` finds the best layout for each number of valves, as in the paper's Fig. 6."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Unpack

from valveplan._api.table_result import TableResult
from valveplan._assemble.pipeline import Pipeline
from valveplan._errors import InfeasibleError
from valveplan._explain import caveats
from valveplan._explain.by_count import frontier_rows, layouts_by_count
from valveplan._explain.summary import summarise
from valveplan._options.commands import ANALYSES
from valveplan._options.declaration import documented
from valveplan._options.planning import PlanOptions
from valveplan._plan.inputs import PlanInputs
from valveplan._plan.problem import Problem
from valveplan._plan.solving import best_layout, choose, with_default_budget

if TYPE_CHECKING:
    import plotly.graph_objects as go


class Frontier(TableResult):
    """The result of `frontier`. Its `table` has a row for each number of valves that is possible."""

    _name = _rows = "frontier"

    def figures(self, *, units: str = "metric") -> "dict[str, go.Figure]":
        """Return the page's plotly figure by name, for a notebook."""
        return self._figures(units)


@documented(ANALYSES["frontier"])
def frontier(
    line: Pipeline,
    *,
    solver: str = "auto",
    progress: Callable[[float], None] | None = None,
    **options: Unpack[PlanOptions],
) -> Frontier:
    """Find the best layout with exactly each number of valves, up to `max_valves` or twice the best plan's number.

    >>> import valveplan as vp
    >>> vp.frontier(vp.read_pipeline("data/worked_example.csv"), max_spacing="4km").table.valves.tolist()
    [3, 4, 5, 6]
    """
    inputs = PlanInputs(line, options)
    problem = Problem.of(inputs, inputs.line(), progress)
    choose(solver, replace(problem, valve_count=2))  # Refuses a solver that cannot count valves.
    problem.feasibility.check()
    most = inputs.settings.max_valves or 2 * len(best_layout("auto", with_default_budget(problem)).valves)

    one_pass, budget_usd = solver in ("auto", "sweep") and problem.objective != "worst-spill", problem.limits.budget
    layouts = []
    for layout in layouts_by_count(problem, most):
        if one_pass and (budget_usd is None or layout.valve_cost_usd <= budget_usd):
            layouts.append(layout)
        else:
            with suppress(InfeasibleError):  # The budget does not stretch to so many.
                layouts.append(best_layout(solver, replace(problem, valve_count=len(layout.valves))))
    best = min(layouts, key=problem.weight_of)
    warnings = (*caveats.of_problem(problem), *caveats.of_frontier(problem), *caveats.of_spills(inputs, best, None))
    log = inputs.log.copy(*warnings)
    results = {"frontier": frontier_rows(layouts)}
    return Frontier(summarise(inputs, results, log, solver=solver), partial(inputs.command, "frontier", solver=solver))
