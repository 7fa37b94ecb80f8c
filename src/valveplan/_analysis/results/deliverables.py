"""All that is made from a layout for people and their tools: frames, figures and files."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from valveplan._analysis.results import frames, sensitivity
from valveplan._analysis.results.by_count import frontier_rows, layouts_by_count
from valveplan._analysis.setup.problem import Problem
from valveplan._analysis.setup.scenario import stretches_m
from valveplan._arrays import Ints
from valveplan._model.layout import Layout
from valveplan._outputs.documents import Document
from valveplan._outputs.folder import (
    PLAN_FILES,
    PathLike,
    Writer,
    csv_writer,
    json_text,
    text_writer,
    write_files,
)
from valveplan._solvers import sweep
from valveplan._solvers.protocol import Clock, Limits
from valveplan._units import Units

if TYPE_CHECKING:
    import geopandas as gpd

    from valveplan._outputs.report.content import Content

# Past either of these the report's frontier would take seconds. Work is arcs times counts of valves.
_MOST_FRONTIER_WORK = 1.5e8
_MOST_FRONTIER_VALVES = 200


@dataclass(frozen=True, eq=False)
class Deliverables:
    problem: Problem
    layout: Layout
    windows: Callable[[], Ints] | None  # None for a layout that breaks a rule.

    @cached_property
    def valves(self) -> pd.DataFrame:
        return frames.valve_frame(self.problem, self.layout, self.windows() if self.windows else None)

    @cached_property
    def sections(self) -> pd.DataFrame:
        return frames.section_frame(self.problem, self.layout)

    @cached_property
    def profile(self) -> pd.DataFrame:
        problem = self.problem
        has_regret = not problem.limits.names and problem.reach.passable
        return frames.profile_frame(problem, self.layout, sensitivity.regrets_usd(problem.arcs) if has_regret else None)

    @cached_property
    def hcas(self) -> pd.DataFrame:
        return frames.hca_frame(self.problem, self.layout)

    def layer(self, name: str) -> "gpd.GeoDataFrame":
        """One layer of the GeoPackage."""
        survey, baseline = self.problem.scenario.survey, self.problem.baseline
        if name == "sections":
            return frames.with_lines(self.sections, survey, self.sections.from_m, self.sections.to_m)
        if name == "windows":
            movable = self.valves.dropna(subset="window_from_m")[["valve", "window_from_m", "window_to_m"]]
            movable = movable[movable.window_to_m > movable.window_from_m]  # A line needs a length.
            return frames.with_lines(movable, survey, movable.window_from_m, movable.window_to_m)
        if name == "baseline_valves" and baseline:
            frame = frames.valve_frame(self.problem, baseline, None)
            return frames.with_points(frame.drop(columns=["window_from_m", "window_to_m"]), survey)
        return frames.with_points(self.valves if name == "valves" else self.profile, survey)

    def figures(self, summary: Document, units: Units) -> dict[str, Any]:
        from valveplan._outputs.report.plan_page import notebook_figures

        return notebook_figures(self._content(summary), units)

    def write(
        self, folder: PathLike, summary: Document, command: str, units: Units, overwrite: bool, report: bool
    ) -> list[Path]:
        writers: dict[str, Writer] = {
            "summary.json": text_writer(lambda: json_text(summary)),
            "valves.csv": csv_writer(self.valves),
            "profile.csv": csv_writer(self.profile),
        }
        if self.problem.scenario.survey.route:
            from valveplan._outputs.gis import geojson_text, write_geopackage

            names = ["profile", "windows", "sections", *["baseline_valves"] * bool(self.problem.baseline), "valves"]
            layers = {name: self.layer(name) for name in names}
            writers["valves.geojson"] = text_writer(lambda: geojson_text(self.valves))
            writers["plan.gpkg"] = lambda path: write_geopackage(path, layers)
        if report:
            from valveplan._outputs.report.plan_page import plan_page

            writers["report.html"] = text_writer(lambda: plan_page(self._content(summary), command, units))
        return write_files(folder, writers, PLAN_FILES, overwrite)

    def _content(self, summary: Document) -> "Content":
        from valveplan._outputs.report.content import Content

        scenario = self.problem.scenario
        return Content(
            summary=summary,
            layout=self.layout,
            baseline=self.problem.baseline,
            valves=self.valves,
            sections=self.sections,
            profile=self.profile,
            hcas=self.hcas,
            survey=scenario.survey,
            no_go=[shape for overlay in scenario.no_go for shape in overlay.shapes],
            no_go_m=stretches_m(scenario.no_go),
            crossings_m=stretches_m(scenario.crossings),
            frontier=self._frontier,
        )

    @cached_property
    def _frontier(self) -> list[dict[str, Any]] | str:
        """Under the rules but not the limits, so that it shows what a limit costs; or why it is left out."""
        problem = self.problem
        if not problem.reach.passable:
            return "No layout keeps the rules, so there is no least total for any number of valves."
        left_out = "Left out, since it would take more than a few seconds here. Run valveplan frontier to get it."
        most_in_time = min(_MOST_FRONTIER_VALVES, _MOST_FRONTIER_WORK / problem.reach.arc_count)
        most = 2 * max(len(layout.valves) for layout in (self.layout, problem.baseline) if layout)
        if most > most_in_time or problem.scenario.settings.objective == "worst-spill":
            return left_out
        # The least total may need far more valves than a given or limited layout has, and must be in range.
        quiet = replace(problem, progress=None)
        optimum = sweep.solve(quiet.rule_arcs, Limits(problem.prices_usd), Clock()).path or []
        most = max(most, 2 * len(optimum))
        return left_out if most > most_in_time else frontier_rows(layouts_by_count(quiet, most))
