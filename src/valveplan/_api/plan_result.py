"""`Plan` is the result of `plan` and `evaluate`."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from valveplan._explain import caveats
from valveplan._explain.documents import Document
from valveplan._explain.findings import Findings
from valveplan._explain.outcome import Outcome
from valveplan._explain.summary import line_results, summarise
from valveplan._explain.violations import lacks_valves
from valveplan._log import Log
from valveplan._options.run_record import RunRecord
from valveplan._present.folder import PathLike, Writer, csv_writer, replaced_by_a_plan
from valveplan._present.repeat_file import repeat_command, write_results
from valveplan._units import Units, in_words

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd
    import plotly.graph_objects as go

    from valveplan._explain.line_tables import LineTables


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """A layout of valves, with its costs and comparisons. Each member is computed when it is first used."""

    _outcome: Outcome
    _record: RunRecord

    @property
    def valve_chainage_m(self) -> list[float]:
        """The chainage of each remote valve. These valves bound the sections."""
        return list(self._outcome.layout.chainage_m.tolist())

    @property
    def total_usd(self) -> float:
        """The loss plus the price of the valves."""
        return self._outcome.layout.total_usd

    @property
    def loss_usd(self) -> float:
        """What the objective charges for ruptures, summed over the sections."""
        return self._outcome.layout.loss_usd

    @property
    def valve_cost_usd(self) -> float:
        return self._outcome.layout.valve_cost_usd

    @property
    def saving_pct(self) -> float | None:
        """How far the total is below that of the baseline, which is the layout from a spacing table.

        It is None under rupture-cost, if there is no baseline, or if a given layout lacks valves that the rules demand.
        """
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
        return self._tables.as_points(self._tables.valves)

    @property
    def sections(self) -> "gpd.GeoDataFrame":
        """The pipe between each two neighbouring remote valves."""
        return self._tables.as_lines(self._tables.sections)

    @property
    def profile(self) -> "gpd.GeoDataFrame":
        """Every node, with its spills and its regret, which is the extra cost of forcing a valve onto it."""
        return self._tables.as_points(self._tables.profile)

    @property
    def hcas(self) -> "pd.DataFrame":
        """The high consequence areas that the pipe could affect, with the worst spill in each."""
        return self._tables.hcas.copy()

    @cached_property
    def summary(self) -> Document:
        """The document of `summary.json`."""
        outcome, problem = self._outcome, self._outcome.problem
        results = {
            "solver": outcome.solver,
            "length_m": problem.inputs.reading.length_m,
            "nodes": problem.line.last + 1,
            "arcs": problem.reach.arc_count,
            **line_results(outcome),
            "saving_pct": self.saving_pct,
            "rupture_cost_saving_pct": problem.baseline and outcome.layout.rupture_cost_saving_pct(problem.baseline),
            **({"violations": self.violations} if outcome.given else {}),
        }
        summary = summarise(problem.inputs, results, self._log, solver=outcome.solver)
        if outcome.robust_over:
            # The first assumption is the sentence about the objective.
            summary["assumptions"][0] = caveats.of_robust(outcome.robust_over)
        return summary

    def figures(self, *, units: str = "metric") -> "dict[str, go.Figure]":
        """Return the report's plotly figures by name, for a notebook."""
        from valveplan._present.report.page import for_notebook
        from valveplan._present.report.plan_page import plan_figures

        return for_notebook(plan_figures(self._tables, self.summary, Units.named(units)))

    def write(
        self, folder: PathLike, *, overwrite: bool = False, report: bool = True, units: str = "metric"
    ) -> list[Path]:
        """Write all the result files, or none of them if anything fails. Return their paths."""
        writers = self._writers(folder, report, units)
        return write_results(folder, writers, replaced_by_a_plan(folder), overwrite, self._record, units)

    def _writers(self, folder: PathLike, report: bool, units: str) -> dict[str, Writer]:
        from valveplan._present.result_files import in_units, result_writers

        shown_in, tables, findings = Units.named(units), self._tables, self._findings

        def page() -> str:
            from valveplan._present.report.plan_page import plan_page

            return plan_page(tables, findings, repeat_command(folder, self._record), shown_in)

        layers = tables.layers if self._outcome.problem.inputs.survey.route else None
        return result_writers(
            findings, csv_writer(in_units(tables.profile, shown_in)), layers, page if report else None, shown_in
        )

    def __repr__(self) -> str:
        layout = self._outcome.layout
        others = {"check": len(layout.checks), "manual": len(layout.spacing_valves) - len(layout.valves)}
        counts = [f"{len(layout.valves)} remote", *(f"{count} {name}" for name, count in others.items() if count)]
        valves = in_words(counts) if len(counts) > 1 else len(layout.valves)
        return f"<Plan: {valves} valves, total ${self.total_usd:,.0f}>"

    @cached_property
    def _log(self) -> Log:
        """The warnings from reading and solving, and those about this layout."""
        problem = self._outcome.problem
        return problem.inputs.log.copy(*caveats.of_layout(problem, self._outcome.layout))

    @cached_property
    def _tables(self) -> "LineTables":
        from valveplan._explain.line_tables import LineTables

        return LineTables(self._outcome)

    @cached_property
    def _findings(self) -> Findings:
        outcome, budget_usd = self._outcome, self._outcome.problem.budget_usd
        line, summary = outcome.layout.line, self.summary
        rate = float(np.average(line.failure_rate, weights=np.diff(line.chainage_m)))
        return Findings(
            summary,
            summary,
            self._tables.valves,
            outcome.proven,
            budget_usd,
            rate,
            outcome.other_costs_usd,
            outcome.limit_effect,
            crossings=self._tables.crossings,
            stationing=outcome.problem.inputs.survey.stationing,
        )
