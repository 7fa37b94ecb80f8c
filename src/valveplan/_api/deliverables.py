"""All that is made from a layout for people and their tools: frames, figures and files."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from valveplan._explain import frames
from valveplan._explain.documents import Document
from valveplan._explain.findings import Findings
from valveplan._explain.outcome import Outcome
from valveplan._explain.traced_layers import traced_layers
from valveplan._model.layout import Layout
from valveplan._plan.inputs import stretches_m
from valveplan._present.folder import (
    PathLike,
    Writer,
    csv_writer,
    json_text,
    replaced_by_a_plan,
    text_writer,
    write_files,
)
from valveplan._units import METRIC, Units

if TYPE_CHECKING:
    import geopandas as gpd

    from valveplan._explain.content import Content


@dataclass(frozen=True, eq=False)
class Deliverables:
    outcome: Outcome

    @cached_property
    def valves(self) -> pd.DataFrame:
        outcome = self.outcome
        windows = None if outcome.violations else outcome.sensitivity.windows()
        return frames.valve_frame(outcome.problem, outcome.layout, windows, given=outcome.given)

    @cached_property
    def sections(self) -> pd.DataFrame:
        return frames.section_frame(self.outcome.problem, self.outcome.layout)

    @cached_property
    def profile(self) -> pd.DataFrame:
        return frames.profile_frame(self.outcome.problem, self.outcome.layout, self.outcome.sensitivity.regrets_usd())

    @cached_property
    def hcas(self) -> pd.DataFrame:
        return frames.hca_frame(self.outcome.problem, self.outcome.layout)

    def points(self, frame: pd.DataFrame) -> "gpd.GeoDataFrame":
        return frames.with_points(frame, self.outcome.problem.inputs.survey)

    def lines(self, frame: pd.DataFrame, prefix: str = "") -> "gpd.GeoDataFrame":
        survey = self.outcome.problem.inputs.survey
        return frames.with_lines(frame, survey, frame[f"{prefix}from_m"], frame[f"{prefix}to_m"])

    def layers(self, units: Units = METRIC) -> "dict[str, gpd.GeoDataFrame]":
        """Those of the GeoPackage, from the bottom of the map up."""
        movable = self.valves.dropna(subset="window_from_m")[["valve", "window_from_m", "window_to_m", "name"]]
        layers = {
            "profile": self.points(self.profile),
            **traced_layers(self.outcome.problem.inputs.survey, self.outcome.layout.line),
            "windows": self.lines(
                movable[movable.window_to_m > movable.window_from_m], "window_"
            ),  # A line needs a length.
            "sections": self.lines(self.sections),
        }
        others = {"baseline_valves": self.outcome.problem.baseline, "alternative_valves": self.outcome.alternative}
        valves = {name: self._other_valves(layout) for name, layout in others.items() if layout}
        return layers | {
            name: self.points(_in(frame, units)) for name, frame in {**valves, "valves": self.valves}.items()
        }

    def findings(self, summary: Document) -> Findings:
        outcome = self.outcome
        return Findings(summary, self.valves, outcome.proven, outcome.problem.budget_usd, outcome.limit_effect)

    def figures(self, summary: Document, units: Units) -> dict[str, Any]:
        from valveplan._present.report.plan_page import notebook_figures

        return notebook_figures(self._content(summary), units)

    def write(
        self, folder: PathLike, summary: Document, command: str, units: Units, overwrite: bool, report: bool
    ) -> list[Path]:
        valves = _in(self.valves, units)
        writers: dict[str, Writer] = {
            "summary.json": text_writer(lambda: json_text(summary)),
            "valves.csv": csv_writer(valves),
            "profile.csv": csv_writer(self.profile),
        }
        if self.outcome.problem.inputs.survey.route:
            from valveplan._present.gis import geojson_text, write_geopackage

            writers["valves.geojson"] = text_writer(lambda: geojson_text(valves))
            flow = summary["inputs"]["flow_direction"]
            writers["plan.gpkg"] = lambda path: write_geopackage(path, self.layers(units), flow)
        if report:
            from valveplan._present.report.plan_page import plan_page

            writers["report.html"] = text_writer(
                lambda: plan_page(self._content(summary), self.findings(summary), self.outcome.doubts, command, units)
            )
        return write_files(folder, writers, replaced_by_a_plan(folder), overwrite)

    def _other_valves(self, layout: Layout) -> pd.DataFrame:
        return frames.valve_frame(self.outcome.problem, layout, None).drop(columns=["window_from_m", "window_to_m"])

    def _content(self, summary: Document) -> "Content":
        from valveplan._explain.content import Content

        outcome, inputs = self.outcome, self.outcome.problem.inputs
        return Content(
            summary=summary,
            layout=outcome.layout,
            baseline=outcome.problem.baseline,
            alternative=outcome.alternative,
            today=outcome.problem.today,
            valves=self.valves,
            sections=self.sections,
            profile=self.profile,
            hcas=self.hcas,
            survey=inputs.survey,
            no_go=[shape for overlay in inputs.no_go for shape in overlay.shapes],
            no_go_m=stretches_m(inputs.no_go),
            crossings_m=stretches_m(inputs.crossings),
            frontier=outcome.frontier,
        )


def _in(valves: pd.DataFrame, units: Units) -> pd.DataFrame:
    return valves if units == METRIC else frames.with_us_columns(valves)
