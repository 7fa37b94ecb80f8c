"""`rupture` shows a single rupture under a layout."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from valveplan._api.table_result import TableResult
from valveplan._assemble.line.places import chainage_of
from valveplan._assemble.line.survey import located, nearest_nodes
from valveplan._assemble.pipeline import Pipeline
from valveplan._explain import caveats
from valveplan._explain.release import Release, SideRelease, release_at
from valveplan._explain.stations import station_of, with_stations
from valveplan._explain.summary import summarise
from valveplan._model.layout import Layout
from valveplan._options.commands import ANALYSES
from valveplan._options.declaration import documented
from valveplan._options.kinds import Data
from valveplan._options.planning import PlanOptions
from valveplan._plan.given import given_layout
from valveplan._plan.inputs import PlanInputs
from valveplan._plan.problem import Problem
from valveplan._plan.solving import SolverChoice, best_layout, with_default_budget
from valveplan._units import Units, km

if TYPE_CHECKING:
    import plotly.graph_objects as go

    from valveplan._explain.arrivals import SpillPath


@dataclass(frozen=True, eq=False, repr=False)
class Rupture(TableResult):
    """The result of `rupture`. Its `table` is the release curve: the barrels that have left by each time."""

    _problem: Problem
    _layout: Layout
    _release: Release
    _path: "SpillPath | None"
    _name, _rows = "rupture", "release"

    def figures(self, *, units: str = "metric") -> "dict[str, go.Figure]":
        """Return the page's plotly figures by name, for a notebook."""
        return self._figures(units)

    def _captioned(self, units: Units) -> dict[str, Any]:
        from valveplan._explain.frames import valve_frame
        from valveplan._present.report.rupture_figures import rupture_figures

        valves, survey = valve_frame(self._problem, self._layout, {}, given=True), self._problem.inputs.survey
        # Draw a valve as existing if its file calls it that, even if it was not given to --existing.
        existing_m = [valve.chainage_m for valve in self._problem.inputs.evaluated if valve.called_existing]
        valves.loc[valves.chainage_m.isin(existing_m) & (valves.kind == "new"), "kind"] = "existing"
        valves = with_stations(valves, survey.stationing, labels=True)
        return rupture_figures(
            self._layout.line, valves, self._release, self._path, survey.route, survey.dem, units, survey.stationing
        )

    def __repr__(self) -> str:
        at = self.summary.get("station") or km(self.summary["chainage_m"])
        return f"<Rupture: {self.summary['spill_bbl']:,.0f} bbl at {at}>"


@documented(ANALYSES["rupture"])
def rupture(
    line: Pipeline,
    at: float | str | Sequence[float],
    valves: "Data | None" = None,
    *,
    solver: SolverChoice = "auto",
    progress: Callable[[float], None] | None = None,
    **options: Unpack[PlanOptions],
) -> Rupture:
    """Show one full-bore rupture: what drains from each side, how fast, and where the oil runs.

    `at` is a distance along the line or a station, a longitude and latitude, or "worst". The layout is `valves`,
    or else the plan for these options.

    >>> import valveplan as vp
    >>> vp.rupture(vp.read_pipeline("data/worked_example.csv"), 0, max_spacing="4km", closing_minutes=5)
    <Rupture: 771 bbl at 0.000 km>
    """
    inputs = PlanInputs(line, options, valves)
    problem, wanted_m = Problem.of(inputs, inputs.line(), progress), _chainage_m(at, inputs)
    # Copy the log now, to leave out the later warnings about prices, which play no part in one rupture.
    log = inputs.log.copy(*caveats.of_closing(problem))
    layout = best_layout(solver, with_default_budget(problem)) if valves is None else given_layout(problem)
    node = int(layout.node_spill_bbl.argmax() if wanted_m is None else nearest_nodes(layout.line, np.array(wanted_m)))
    release, at_m = release_at(layout, node, inputs.settings.shutdown_minutes), layout.line.chainage_m
    path = None
    if inputs.survey.paths is not None:
        from valveplan._explain.arrivals import spill_path

        path = spill_path(inputs.survey, float(at_m[node]), inputs.reading.settings.stream_speed_m_per_s)
    if path and path.cut:
        log.warn("The spill path leaves the DEM, so it may reach HCAs that are not listed. Give a wider --dem.")

    stationing = inputs.survey.stationing

    def side(own: SideRelease) -> dict[str, Any]:
        valve = {"valve_chainage_m": float(at_m[own.valve]), "closing_minutes": own.closing_minutes}
        return {**valve, **station_of(stationing, at_m[own.valve], "valve_"), "spill_bbl": own.spill_bbl}

    curves = release.curves()
    results = {
        "chainage_m": float(at_m[node]),
        **station_of(stationing, at_m[node]),
        "spill_bbl": float(layout.node_spill_bbl[node]),
        "dynamic_bbl": release.dynamic_bbl,
        "before": side(release.before),
        "after": side(release.after),
        "release": [
            {"minutes": m, "bbl": b} for m, b in zip(curves["minutes"].tolist(), curves["bbl"].tolist(), strict=True)
        ],
        "arrivals": path
        and [{"name": a.name, "distance_m": a.distance_m, "minutes": a.minutes} for a in path.arrivals],
    }
    record = inputs.record("rupture", at=at, valves=valves, solver=solver)
    summary = summarise(inputs, results, log)
    if valves is not None:  # Nothing is minimised or priced, so only the assumptions about spills apply.
        summary["assumptions"] = list(caveats.about_spills(inputs))
    return Rupture(summary, record, problem, layout, release, path)


def _chainage_m(at: Any, inputs: PlanInputs) -> float | None:
    """Return the chainage of the place that the user gave, or None for the worst place."""
    survey = inputs.survey
    if isinstance(at, str) and at.strip().lower() == "worst":
        return None
    # A pair of numbers, or text such as "-74.1, 4.6", is a longitude and latitude.
    if np.ndim(at) or re.fullmatch(r"[-+\d.\s]+,[-+\d.\s]+", str(at)):
        from valveplan._topology.stops import stop_position

        route = located(survey.route, "--at LON,LAT")
        return float(route.chainage_at(np.array([stop_position(route.track, at, "--at", inputs.log)]))[0])
    return chainage_of(at, survey, "--at")
