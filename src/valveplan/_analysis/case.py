"""A pipeline with its settings, and the files that they name, read once."""

import shlex
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from valveplan._analysis.settings import Settings
from valveplan._arrays import Floats
from valveplan._calibration.quotes import quoted_prices_usd, read_quotes
from valveplan._errors import InputError
from valveplan._inputs.cost_model import read_cost_model
from valveplan._inputs.log import Source, as_list
from valveplan._inputs.pipeline import Pipeline
from valveplan._inputs.valves import read_valves
from valveplan._model.costs import paper_costs
from valveplan._model.line import Line
from valveplan._model.prices import inferred_prices_usd
from valveplan._units import flag

if TYPE_CHECKING:
    from valveplan._inputs.overlays import Overlay


class Case:
    def __init__(self, pipeline: Pipeline, options: Mapping[str, Any]) -> None:
        if not isinstance(pipeline, Pipeline):
            raise TypeError(f"Give the result of read_pipeline, not a {type(pipeline).__name__}.")
        self.pipeline, self.options = pipeline, options
        self.settings = settings = Settings.parse(options)
        self.survey, self.log = pipeline._survey, pipeline._log.copy()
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
            [] if settings.valve_quotes is None else read_quotes(settings.valve_quotes, settings.annuity, self.log)
        )

    def _overlay(self, source: Source, option: str) -> "Overlay":
        from valveplan._inputs.datasets import LINES, POLYGONS
        from valveplan._inputs.overlays import read_overlay

        kinds = (POLYGONS,) if option == "--no-go" else (LINES, POLYGONS)
        return read_overlay(source, option, kinds, self.survey.route, self.log)

    def line(self, spacing_m: float | None = None) -> Line:
        """The pipeline's own nodes or new ones, with a node for each existing valve."""
        own = spacing_m is None
        spacing_m = spacing_m or self.pipeline._spacing_m
        if spacing_m and spacing_m > self.settings.max_spacing_m:
            raise InputError(
                f"The node spacing, {spacing_m:g} m, is above the max spacing, {self.settings.max_spacing_m:g} m. Give "
                "a smaller --spacing or a larger --max-spacing. A bare number is metres: write 15km for kilometres."
            )
        line = self.survey.line_at_spacing(spacing_m, self.log) if spacing_m and not own else self.pipeline._line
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
        options = {**self.pipeline._given, **self.options, **more_options}
        words = ["valveplan", name, _as_word(options.pop("line"))]
        for keyword, value in options.items():
            if isinstance(value, Mapping):
                value = [f"{area}={_as_word(one)}" for area, some in value.items() for one in as_list(some)]
            elif keyword in ("start", "end", "solvers", "spacings") and isinstance(value, list | tuple):
                value = ",".join(map(_as_word, value))
            for one in as_list(value):
                if one is not False:
                    words += [flag(keyword)] if one is True else [flag(keyword), _as_word(one)]
        return shlex.join(words)


def _as_word(value: Any) -> str:
    if callable(value) or hasattr(value, "iloc"):
        return f"<a {type(value).__name__} in Python>"
    return str(value)


def stretches_m(overlays: "list[Overlay]") -> Floats:
    return np.concatenate([np.zeros((0, 2)), *(overlay.stretches_m for overlay in overlays)])
