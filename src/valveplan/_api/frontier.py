"""`frontier` finds the best layout for each number of valves, or for each budget.

The first of these gives a curve like Fig. 6 of Pérez-Suárez et al. (2019).
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from valveplan._api.table_result import TableResult
from valveplan._assemble.pipeline import Pipeline
from valveplan._errors import InfeasibleError, InputError
from valveplan._explain import caveats
from valveplan._explain.by_count import frontier_row, layouts_by_count
from valveplan._explain.summary import summarise
from valveplan._model.layout import Layout
from valveplan._options.commands import ANALYSES, BUDGETS
from valveplan._options.declaration import documented
from valveplan._options.planning import PlanOptions
from valveplan._plan.inputs import PlanInputs
from valveplan._plan.problem import Problem
from valveplan._plan.solving import best_layout, choose, with_default_budget

if TYPE_CHECKING:
    import plotly.graph_objects as go

_AUTO_BUDGETS = 12  # How many budgets --budgets auto tries.


class Frontier(TableResult):
    """The result of `frontier`. Its `table` has a row for each possible number of valves, or for each budget."""

    _name = _rows = "frontier"

    def figures(self, *, units: str = "metric") -> "dict[str, go.Figure]":
        """Return the page's plotly figure by name, for a notebook."""
        return self._figures(units)


@documented(ANALYSES["frontier"])
def frontier(
    line: Pipeline,
    *,
    budgets: str | Sequence[float | str] | None = None,
    solver: str = "auto",
    progress: Callable[[float], None] | None = None,
    **options: Unpack[PlanOptions],
) -> Frontier:
    """Find the best layout with exactly each number of valves, up to `max_valves` or twice the best plan's number.

    With `budgets`, find the best layout for each budget instead.

    >>> import valveplan as vp
    >>> vp.frontier(vp.read_pipeline("data/worked_example.csv"), max_spacing="4km").table.valves.tolist()
    [3, 4, 5, 6]
    """
    inputs = PlanInputs(line, options, has_limit=budgets is not None)
    problem = Problem.of(inputs, inputs.line(), progress)
    if budgets is None:
        layouts, own_warnings = _by_count(problem, solver), list(caveats.of_frontier(problem))
        rows, more = list(map(frontier_row, layouts)), {}
    else:
        budgets_usd = _budgets_usd(problem, BUDGETS.read(budgets))
        rows, layouts = _by_budget(problem, solver, budgets_usd)
        own_warnings, more = [], {"budgets_usd": budgets_usd}
    best = min(layouts, key=problem.weight_of)
    log = inputs.log.copy(*caveats.of_problem(problem), *own_warnings, *caveats.of_spills(inputs, best, None))
    summary = summarise(inputs, {"frontier": rows}, log, solver=solver, **more)
    return Frontier(summary, inputs.record("frontier", budgets=budgets, solver=solver))


def _by_count(problem: Problem, solver: str) -> list[Layout]:
    """Return the best layout for each number of valves.

    One pass of the sweep finds them all. A number is solved again on its own if the pass's layout is over the budget,
    if the user chose another solver, or under worst-spill.
    """
    choose(solver, replace(problem, valve_count=2))  # This only refuses a solver that cannot count valves.
    problem.feasibility.check()
    most = problem.max_valves or 2 * len(best_layout("auto", with_default_budget(problem)).valves)
    one_pass, budget_usd = solver in ("auto", "sweep") and problem.objective != "worst-spill", problem.limits.budget
    layouts = []
    for layout in layouts_by_count(problem, most):
        if one_pass and (budget_usd is None or layout.valve_cost_usd <= budget_usd):
            layouts.append(layout)
        else:
            with suppress(InfeasibleError):  # The budget may not buy this many valves.
                layouts.append(best_layout(solver, replace(problem, valve_count=len(layout.valves))))
    return layouts


def _budgets_usd(problem: Problem, budgets: list[float] | str) -> list[float]:
    """Return the user's budgets or, for `auto`, even steps up from the cheapest layout that meets the rules.

    The steps end at --budget. Without it, they end at twice what the `paper` plan spends, or higher if that is needed
    to make each step worth a typical valve.
    """
    if not isinstance(budgets, str):
        if problem.budget_usd is not None:
            raise InputError("Give --budget or a list of --budgets, not both.")
        return budgets
    problem.feasibility.check()
    cheapest = problem.feasibility.minimal_layout(problem.reach, replace(problem.limits, budget=math.inf))
    least_usd, most_usd = math.ceil(round(cheapest.valve_cost_usd if cheapest else 0.0, 2)), problem.budget_usd
    if most_usd is None:
        paper_usd = best_layout("auto", problem.under("paper")).valve_cost_usd
        most_usd = max(2 * paper_usd, least_usd + (_AUTO_BUDGETS - 1) * float(np.median(problem.limits.node_price)))
    return sorted({float(math.floor(each)) for each in np.linspace(least_usd, max(least_usd, most_usd), _AUTO_BUDGETS)})


def _by_budget(problem: Problem, solver: str, budgets_usd: list[float]) -> tuple[list[dict[str, Any]], list[Layout]]:
    """Return a row for every budget, and the layouts of those that are large enough."""
    rows, layouts = [], []
    for done, budget_usd in enumerate(budgets_usd, 1):
        try:
            layouts.append(best_layout(solver, replace(problem, budget_usd=budget_usd, progress=None)))
            rows.append({"budget_usd": budget_usd, **frontier_row(layouts[-1])})
        except InfeasibleError as error:
            rows.append({"budget_usd": budget_usd, **frontier_row(None), "infeasible": str(error)})
        if problem.progress:
            problem.progress(done / len(budgets_usd))
    if not layouts:
        raise InfeasibleError(rows[-1]["infeasible"])
    return rows, layouts
