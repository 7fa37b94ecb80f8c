"""The result of `plan` and `evaluate`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from valveplan._analysis.results import caveats, sensitivity
from valveplan._analysis.results.summary import summarise
from valveplan._analysis.results.violations import lacks_valves
from valveplan._analysis.setup.problem import Problem
from valveplan._inputs.provenance import Log
from valveplan._model.layout import Layout
from valveplan._outputs.documents import Document
from valveplan._outputs.folder import PathLike
from valveplan._units import Units

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd
    import plotly.graph_objects as go

    from valveplan._analysis.results.deliverables import Deliverables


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
        if baseline is None or lacks_valves(self._problem, self.violations):
            return None
        return self._layout.saving_pct(baseline)

    @property
    def violations(self) -> list[dict[str, Any]]:
        """The rules that an evaluated layout breaks: `rule`, `from_m`, `to_m` and `detail`."""
        return list(self._violations or [])

    @property
    def warnings(self) -> list[str]:
        return list(self._log.warnings)

    @property
    def valves(self) -> "gpd.GeoDataFrame":
        """A GeoDataFrame of points in the route's CRS."""
        return self._deliverables.layer("valves")

    @property
    def sections(self) -> "gpd.GeoDataFrame":
        """A GeoDataFrame of the pipe between each two valves."""
        return self._deliverables.layer("sections")

    @property
    def profile(self) -> "gpd.GeoDataFrame":
        """A GeoDataFrame of every node, with its spills and regret."""
        return self._deliverables.layer("profile")

    @property
    def hcas(self) -> "pd.DataFrame":
        """The HCAs crossed, with the worst spill in each."""
        return self._deliverables.hcas.copy()

    @cached_property
    def summary(self) -> Document:
        """The document of `summary.json`."""
        return summarise(self._problem.scenario, self._results(), self._log, solver=self._solver)

    def figures(self, *, units: str = "metric") -> "dict[str, go.Figure]":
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

    @cached_property
    def _log(self) -> Log:
        """What was said while reading and solving, and what must be said of this layout."""
        problem = self._problem
        return problem.scenario.log.copy(
            *caveats.of_prices(problem.scenario, problem.line),
            *caveats.of_spills(problem.scenario, self._layout, problem.baseline),
        )

    def _results(self) -> dict[str, Any]:
        problem = self._problem
        results = {
            "solver": self._solver,
            "length_m": problem.scenario.reading.length_m,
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
        from valveplan._analysis.results.deliverables import Deliverables

        problem, layout = self._problem, self._layout
        # A plan's windows keep its objective's own cap on spills; a given layout's keep only the rules.
        arcs = problem.arcs if layout is self._best else problem.rule_arcs
        windows = None if self.violations else partial(sensitivity.windows, arcs, layout, problem.limits.budget)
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


def valve_table(plan: Plan) -> "pd.DataFrame":
    """The valves without their geometry, which would load the GIS libraries."""
    return plan._deliverables.valves
