"""`plan` and `evaluate`, and the result that they share."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from valveplan._analysis import audit, caveats, room
from valveplan._analysis.case import Case
from valveplan._analysis.problem import Problem
from valveplan._analysis.solving import SolverChoice, best_path, choose, name_of
from valveplan._analysis.summary import summarise
from valveplan._errors import InfeasibleError
from valveplan._inputs.log import Source
from valveplan._inputs.pipeline import Pipeline
from valveplan._inputs.survey import nearest_nodes
from valveplan._inputs.valves import read_valves
from valveplan._model.layout import Layout
from valveplan._outputs.documents import Document
from valveplan._outputs.folder import PathLike
from valveplan._units import Units

if TYPE_CHECKING:
    import pandas as pd

    from valveplan._analysis.deliverables import Deliverables


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """A layout of valves beside the baseline. Everything is worked out on first use."""

    _problem: Problem
    _layout: Layout
    _best: Layout | None  # The layout itself, unless it was given.
    _solver: str
    _command: Callable[..., str]
    _violations: list[dict[str, Any]] | None = None  # None unless the layout was given.

    @property
    def valve_chainage_m(self) -> list[float]:
        return list(self._layout.chainage_m.tolist())

    @property
    def total_usd(self) -> float:
        return self._layout.total_usd

    @property
    def loss_usd(self) -> float:
        return self._layout.loss_usd

    @property
    def valve_cost_usd(self) -> float:
        return self._layout.valve_cost_usd

    @property
    def saving_pct(self) -> float | None:
        """Against the baseline. None where there is none, or the layout lacks valves that the rules demand."""
        baseline = self._problem.baseline
        if baseline is None or audit.lacks_valves(self._problem, self.violations):
            return None
        return self._layout.saving_pct(baseline)

    @property
    def violations(self) -> list[dict[str, Any]]:
        """The rules that an evaluated layout breaks: `rule`, `from_m`, `to_m` and `detail`."""
        return list(self._violations or [])

    @property
    def warnings(self) -> list[str]:
        case = self._problem.case
        caveats.warn_of_prices(case, self._problem.line)
        caveats.warn_of_spills(case, self._layout, self._problem.baseline)
        return list(case.log.warnings)

    @property
    def valves(self) -> Any:
        """A GeoDataFrame of points in the route's CRS."""
        return self._deliverables.layer("valves")

    @property
    def sections(self) -> Any:
        """A GeoDataFrame of the pipe between each two valves."""
        return self._deliverables.layer("sections")

    @property
    def profile(self) -> Any:
        """A GeoDataFrame of every node, with its spills and regret."""
        return self._deliverables.layer("profile")

    @property
    def hcas(self) -> "pd.DataFrame":
        """The HCAs crossed, with the worst spill in each."""
        return self._deliverables.hcas.copy()

    @cached_property
    def summary(self) -> Document:
        """The document of `summary.json`."""
        self.warnings  # noqa: B018 - they go into the log, and from there into the document.
        return summarise(self._problem.case, self._results(), solver=self._solver)

    def figures(self, *, units: str = "metric") -> dict[str, Any]:
        """The report's plotly figures by name, for a notebook."""
        return self._deliverables.figures(self.summary, Units.named(units))

    def write(
        self, folder: PathLike, *, overwrite: bool = False, report: bool = True, units: str = "metric"
    ) -> list[Path]:
        """Write the result files, whole or not at all. Returns their paths."""
        command = self._command(units=None if units == "metric" else units)
        return self._deliverables.write(folder, self.summary, command, Units.named(units), overwrite, report)

    def __repr__(self) -> str:
        return f"<Plan: {len(self._layout.valves)} valves, total ${self.total_usd:,.0f}>"

    def _results(self) -> dict[str, Any]:
        problem = self._problem
        results = {
            "solver": self._solver,
            "length_m": problem.case.pipeline.length_m,
            "nodes": problem.line.last + 1,
            "arcs": problem.reach.arc_count,
            "plan": _figures(self._layout),
            "baseline": problem.baseline and _figures(problem.baseline),
            "saving_pct": self.saving_pct,
        }
        if self._violations is not None:
            results |= {"best": self._best and _figures(self._best), "violations": self.violations}
        return results

    @cached_property
    def _deliverables(self) -> "Deliverables":
        from valveplan._analysis.deliverables import Deliverables

        problem, layout = self._problem, self._layout
        # A plan's windows keep its objective's own cap on spills; a given layout's keep only the rules.
        arcs = problem.arcs if layout is self._best else problem.rule_arcs
        windows = None if self.violations else partial(room.windows, arcs, layout, problem.limits.budget)
        return Deliverables(problem, layout, windows)


def _figures(layout: Layout) -> dict[str, Any]:
    return {
        "valve_chainage_m": layout.chainage_m.tolist(),
        "loss_usd": layout.loss_usd,
        "valve_cost_usd": layout.valve_cost_usd,
        "total_usd": layout.total_usd,
        "spill_bbl": {**layout.statistics(layout.segment_spill_bbl), "max": layout.worst_bbl},
        "cautious_spill_bbl": {"mean": layout.cautious.mean_bbl, "max": layout.cautious.worst_bbl},
        "rupture_cost_usd": layout.statistics(layout.rupture_cost_usd),
    }


def plan(
    line: Pipeline,
    *,
    solver: SolverChoice = "auto",
    progress: Callable[[float], None] | None = None,
    **options: Any,
) -> Plan:
    """The provably cheapest layout that keeps the rules and limits.

    `options` are those of the command line, such as `max_spacing="10km"` or `max_valves=12`. `solver` is a
    name, or a function from an `ArcGraph` to the nodes of a path. `progress` is called with the share of
    each pass over the line that is done. Raises InfeasibleError where no layout fits.
    """
    case = Case(line, options)
    problem = Problem(case, case.line(), progress)
    solver = choose(solver, problem)
    layout = problem.layout(best_path(solver, problem))
    return Plan(problem, layout, layout, name_of(solver), partial(case.command, "plan", solver=solver))


def evaluate(
    line: Pipeline,
    valves: Source,
    *,
    solver: SolverChoice = "auto",
    progress: Callable[[float], None] | None = None,
    **options: Any,
) -> Plan:
    """The figures of a given layout, the rules that it breaks, and the best plan beside it.

    `valves` is points or a table, as a path or a frame. The two ends count as valves, listed or not.
    """
    case = Case(line, options)
    given_m, marked_existing_m = read_valves(valves, "valves", case.survey, case.log)
    problem = Problem(case, case.survey.with_nodes(case.line(), given_m), progress)
    layout = problem.layout(np.union1d(nearest_nodes(problem.line, given_m), [0, problem.line.last]))
    if not problem.existing[nearest_nodes(problem.line, marked_existing_m)].all():
        case.log.warn(
            "Valves whose kind is 'existing' are priced as new ones, unless they are also given to --existing."
        )

    solver, best = choose(solver, problem), None
    try:
        best = problem.layout(best_path(solver, problem))
    except InfeasibleError as error:
        case.log.warn(f"There is no best plan to compare with. {error}")
    violations = audit.violations(problem, layout)
    if audit.lacks_valves(problem, violations):
        case.log.warn("No saving is given: the layout lacks valves that the rules demand, so its total may flatter it.")
    command = partial(case.command, "evaluate", valves=valves, solver=solver)
    return Plan(problem, layout, best, name_of(solver), command, violations)
