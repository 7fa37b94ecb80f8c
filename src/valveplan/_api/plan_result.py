"""The result of `plan` and `evaluate`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from valveplan._explain import caveats
from valveplan._explain.documents import Document
from valveplan._explain.findings import Findings
from valveplan._explain.outcome import Outcome
from valveplan._explain.summary import layout_figures, summarise
from valveplan._explain.violations import lacks_valves
from valveplan._log import Log
from valveplan._model.layout import Layout
from valveplan._present.folder import PathLike
from valveplan._units import Units

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd
    import plotly.graph_objects as go

    from valveplan._api.deliverables import Deliverables


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """A layout of valves beside the baseline. Everything is worked out on first use."""

    _outcome: Outcome
    _command: Callable[..., str]

    @property
    def valve_chainage_m(self) -> list[float]:
        """Of the remote valves, which bound the sections."""
        return list(self._outcome.layout.chainage_m.tolist())

    @property
    def total_usd(self) -> float:
        return self._outcome.layout.total_usd

    @property
    def loss_usd(self) -> float:
        return self._outcome.layout.loss_usd

    @property
    def valve_cost_usd(self) -> float:
        return self._outcome.layout.valve_cost_usd

    @property
    def saving_pct(self) -> float | None:
        """In total, against the baseline. None under rupture-cost, and where the two cannot be compared."""
        problem = self._outcome.problem
        if problem.objective == "rupture-cost" or problem.baseline is None or lacks_valves(problem, self.violations):
            return None
        return self._outcome.layout.saving_pct(problem.baseline)

    @property
    def violations(self) -> list[dict[str, Any]]:
        """The rules that an evaluated layout breaks: `rule`, `from_m`, `to_m` and `detail`."""
        return list(self._outcome.violations or [])

    @property
    def warnings(self) -> list[str]:
        return list(self._log.warnings)

    @property
    def valves(self) -> "gpd.GeoDataFrame":
        """Every valve, as points in the route's CRS."""
        return self._deliverables.points(self._deliverables.valves)

    @property
    def sections(self) -> "gpd.GeoDataFrame":
        """The pipe between each two remote valves."""
        return self._deliverables.lines(self._deliverables.sections)

    @property
    def profile(self) -> "gpd.GeoDataFrame":
        """Every node, with its spills and regret."""
        return self._deliverables.points(self._deliverables.profile)

    @property
    def hcas(self) -> "pd.DataFrame":
        """The HCAs that the pipe could affect, with the worst spill in each."""
        return self._deliverables.hcas.copy()

    @cached_property
    def summary(self) -> Document:
        """The document of `summary.json`."""
        return summarise(self._outcome.problem.inputs, self._results(), self._log, solver=self._outcome.solver)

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
        return f"<Plan: {len(self._outcome.layout.valves)} valves, total ${self.total_usd:,.0f}>"

    @cached_property
    def _log(self) -> Log:
        """What was said while reading and solving, and what must be said of this layout."""
        problem = self._outcome.problem
        return problem.inputs.log.copy(*caveats.of_layout(problem, self._outcome.layout))

    def _results(self) -> dict[str, Any]:
        outcome, problem = self._outcome, self._outcome.problem
        layouts: dict[str, Layout | None] = {"plan": outcome.layout, "baseline": problem.baseline}
        if outcome.given:
            layouts["best"] = outcome.best
        if outcome.has_alternative:
            layouts["alternative"] = outcome.alternative
        if problem.today:
            layouts["today"] = problem.today
        return {
            "solver": outcome.solver,
            "length_m": problem.inputs.reading.length_m,
            "nodes": problem.line.last + 1,
            "arcs": problem.reach.arc_count,
            **{name: layout and layout_figures(layout) for name, layout in layouts.items()},
            "saving_pct": self.saving_pct,
            "rupture_cost_saving_pct": problem.baseline and outcome.layout.rupture_cost_saving_pct(problem.baseline),
            **({"violations": self.violations} if outcome.given else {}),
        }

    @cached_property
    def _deliverables(self) -> "Deliverables":
        from valveplan._api.deliverables import Deliverables

        return Deliverables(self._outcome)


def findings_of(plan: Plan) -> Findings:
    """For the terminal."""
    return plan._deliverables.findings(plan.summary)
