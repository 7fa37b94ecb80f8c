"""Builds all the tables, map layers and drawing data of one line's layout. A network has a set for each line."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from valveplan._assemble.line.survey import Survey
from valveplan._explain import frames
from valveplan._explain.crossings import crossing_frame
from valveplan._explain.outcome import Outcome
from valveplan._explain.stations import Frame, with_stations
from valveplan._explain.traced_layers import paths_by_kind, traced_layers
from valveplan._explain.views import LineView, MappedHca
from valveplan._explain.worth import worth_of_valves

if TYPE_CHECKING:
    import geopandas as gpd


@dataclass(frozen=True, eq=False)
class LineTables:
    outcome: Outcome

    @property
    def _survey(self) -> Survey:
        return self.outcome.problem.inputs.survey

    @cached_property
    def valves(self) -> pd.DataFrame:
        outcome = self.outcome
        windows = {} if outcome.violations else outcome.sensitivity.windows()
        valves = frames.valve_frame(outcome.problem, outcome.layout, windows, given=outcome.given)
        valves = frames.with_worth(valves, outcome.layout.line, worth_of_valves(outcome.problem, outcome.layout))
        return self._stationed(valves, labels=True)

    @cached_property
    def other_valves(self) -> dict[str, pd.DataFrame]:
        """The valves of the layouts that the plan is compared with."""
        return {
            name: self._stationed(
                frames.valve_frame(self.outcome.problem, layout, {}).drop(columns=["window_from_m", "window_to_m"]),
                labels=True,
            )
            for name in ("baseline", "even", "alternative")
            if (layout := self.outcome.layouts.get(name))
        }

    @cached_property
    def sections(self) -> pd.DataFrame:
        return self._stationed(frames.section_frame(self.outcome.problem, self.outcome.layout))

    @cached_property
    def profile(self) -> pd.DataFrame:
        profile = frames.profile_frame(self.outcome.problem, self.outcome.layout, self.outcome.regrets_usd)
        return self._stationed(profile, labels=True)

    @cached_property
    def hcas(self) -> pd.DataFrame:
        return self._stationed(frames.hca_frame(self.outcome.problem, self.outcome.layout))

    @cached_property
    def crossings(self) -> pd.DataFrame | None:
        """The water crossings, or None if the line has none."""
        found = self.outcome.problem.inputs.named_crossings
        return self._stationed(crossing_frame(found, self.outcome.layout, self.valves)) if found else None

    def _stationed(self, frame: Frame, *, labels: bool = False) -> Frame:
        """Add the operator's stations beside the table's chainages, if the line has stations."""
        return with_stations(frame, self._survey.stationing, labels=labels)

    def as_points(self, frame: pd.DataFrame) -> "gpd.GeoDataFrame":
        return frames.with_points(frame, self._survey)

    def as_lines(self, frame: pd.DataFrame, prefix: str = "") -> "gpd.GeoDataFrame":
        return frames.with_lines(frame, self._survey, frame[f"{prefix}from_m"], frame[f"{prefix}to_m"])

    def layers(self) -> "dict[str, gpd.GeoDataFrame]":
        """Return the GeoPackage's layers, from the bottom of the map up."""
        traced = traced_layers(self._survey, self.outcome.layout.line)
        # A valve's window is the stretch over which it can move at almost no extra cost.
        movable = self.valves[self.valves.window_to_m > self.valves.window_from_m]
        return {
            "profile": self.as_points(self.profile),
            **{name: self._stationed(layer) for name, layer in traced.items()},
            "windows": self.as_lines(movable.filter(regex="^(valve$|window_|name$)"), "window_"),
            "sections": self.as_lines(self.sections),
            **{f"{name}_valves": self.as_points(valves) for name, valves in self.other_valves.items()},
            "valves": self.as_points(self.valves),
        }

    def view(self, name: str = "") -> LineView:
        """Return what the report needs to draw this line."""
        layout, inputs, survey = self.outcome.layout, self.outcome.problem.inputs, self._survey
        spills = {key: each.node_spill_bbl for key, each in self.outcome.drawn_layouts.items()}
        return LineView(
            name=name,
            line=layout.line,
            route=survey.route,
            flow=inputs.settings.flow_direction,
            valves={"plan": self.valves, **self.other_valves},
            spill_bbl={**spills, "cautious": layout.cautious.node_spill_bbl},
            segment_worst_bbl=layout.segment_worst_bbl,
            regret_usd=self.outcome.regrets_usd,
            sections=self.sections,
            hcas=[MappedHca(h.name, h.area, h.shapes, h.stretches_m[0].mean()) for h in survey.hcas if len(h.shapes)],
            no_go=[shape for overlay in inputs.no_go for shape in overlay.shapes],
            no_go_m=inputs.no_go_m,
            crossings_m=inputs.crossings_m,
            paths=paths_by_kind(survey),
            crossings=self.crossings,
            stationing=survey.stationing,
        )
