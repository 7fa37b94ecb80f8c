"""A pipeline with its settings, and the files that they name, read once."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from valveplan._arrays import Floats
from valveplan._calibration.quotes import quoted_prices_usd, read_quotes
from valveplan._errors import InputError
from valveplan._inputs.cost_model import read_cost_model
from valveplan._inputs.features.valves import read_valves
from valveplan._inputs.pipeline import Pipeline, reading_of
from valveplan._inputs.sources import Source, as_list
from valveplan._model.costs import paper_costs
from valveplan._model.line import Line
from valveplan._model.prices import annuity_factor, inferred_prices_usd
from valveplan._options.planning import PlanSettings
from valveplan._options.repeat import command_line

if TYPE_CHECKING:
    from valveplan._inputs.features.overlays import Overlay


class Scenario:
    def __init__(self, pipeline: Pipeline, options: Mapping[str, Any]) -> None:
        self.reading, self.given = reading_of(pipeline), options
        self.settings = settings = PlanSettings.parse(options)
        self.survey, self.log = self.reading.survey, self.reading.log.copy()
        self.annuity = annuity_factor(settings.discount_rate, settings.lifetime_years)
        if bool(settings.flow_rate_bbl_per_hour) != bool(settings.shutdown_minutes):
            self.log.warn("The dynamic volume is 0: it needs both --flow-rate and --shutdown-minutes.")

        existing = [read_valves(source, "existing", self.survey, self.log)[0] for source in as_list(settings.existing)]
        self.existing_m = np.concatenate([np.zeros(0), *existing])
        self.no_go = [self._overlay(source, "--no-go") for source in as_list(settings.no_go)]
        self.crossings = [self._overlay(source, "--crossings") for source in as_list(settings.crossings)]
        self.base_costs = (
            paper_costs() if settings.cost_model is None else read_cost_model(settings.cost_model, self.log)
        )
        self.costs = self.base_costs.scaled(settings.cost_index)
        self.quotes = (
            [] if settings.valve_quotes is None else read_quotes(settings.valve_quotes, self.annuity, self.log)
        )

    def _overlay(self, source: Source, option: str) -> "Overlay":
        from valveplan._inputs.features.overlays import read_overlay
        from valveplan._inputs.formats.vectors.datasets import LINES, POLYGONS

        kinds = (POLYGONS,) if option == "--no-go" else (LINES, POLYGONS)
        return read_overlay(source, option, kinds, self.survey.route, self.log)

    def line(self, spacing_m: float | None = None) -> Line:
        """The pipeline's own nodes or new ones, with a node for each existing valve."""
        own = spacing_m is None
        spacing_m = spacing_m or self.reading.spacing_m
        if spacing_m and spacing_m > self.settings.max_spacing_m:
            raise InputError(
                f"The node spacing, {spacing_m:g} m, is above the max spacing, {self.settings.max_spacing_m:g} m. Give "
                "a smaller --spacing or a larger --max-spacing. A bare number is metres: write 15km for kilometres."
            )
        line = self.survey.line_at_spacing(spacing_m, self.log) if spacing_m and not own else self.reading.line
        return self.survey.with_nodes(line, self.existing_m)

    def prices_usd(self, line: Line) -> Floats:
        """The price of a new valve at each node."""
        if self.quotes:
            return quoted_prices_usd(self.quotes, line, self.log)
        if self.settings.valve_cost_usd is not None:
            return np.full(line.last + 1, self.settings.valve_cost_usd)
        return inferred_prices_usd(line)

    def command(self, name: str, **more_options: Any) -> str:
        """The command line that repeats this run."""
        return command_line(name, self.reading.source, {**self.reading.given, **self.given, **more_options})


def stretches_m(overlays: "list[Overlay]") -> Floats:
    return np.concatenate([np.zeros((0, 2)), *(overlay.stretches_m for overlay in overlays)])
