"""`PlanInputs` holds a pipeline, the planning options, and the contents of the files that those options name."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from valveplan._arrays import Floats
from valveplan._assemble.cost_model import read_cost_model
from valveplan._assemble.features.valve_fields import Valve
from valveplan._assemble.features.valves import read_valves
from valveplan._assemble.line.survey import Crossing, located
from valveplan._assemble.pipeline import Pipeline, reading_of
from valveplan._assemble.quotes import quoted_prices_usd, read_quotes
from valveplan._errors import InputError
from valveplan._model.line import Line
from valveplan._model.prices import annuity_factor, inferred_prices_usd
from valveplan._options.paths import absolute
from valveplan._options.planning import PlanSettings
from valveplan._options.run_record import RunRecord
from valveplan._read.sources import Source, as_list

if TYPE_CHECKING:
    from valveplan._assemble.features.access import Access
    from valveplan._assemble.features.overlays import Overlay, OverlayFile


class PlanInputs:
    """Checks the options and reads their files once.

    `valves` is the layout that `evaluate` is given. `has_limit` says that the caller will set a limit of its own.
    """

    def __init__(
        self, pipeline: Pipeline, options: Mapping[str, Any], valves: Source = None, *, has_limit: bool = False
    ) -> None:
        self.reading = reading_of(pipeline)
        self.settings = settings = PlanSettings.parse(options)
        self.given = absolute(options)
        if settings.objective == "worst-spill" and not (settings.limited or has_limit):
            raise InputError(
                "--objective worst-spill would put a valve on every node. Give --max-valves or --budget with it."
            )
        self.survey, self.log = self.reading.survey, self.reading.log.copy()
        self.annuity = annuity_factor(settings.discount_rate, settings.lifetime_years)
        if bool(settings.flow_rate_bbl_per_hour) != bool(settings.shutdown_minutes):
            self.log.warn("The dynamic volume is 0: it needs both --flow-rate and --shutdown-minutes.")

        if self.survey.is_reversed and settings.flow_direction:
            self.log.warn(
                f"--reverse turns the line round, and --flow-direction {settings.flow_direction} follows the new "
                "chainage. Check that the oil flows that way."
            )

        sources = {"existing": settings.existing, "require": settings.require, "valves": valves}
        self.take_valves(read_valves(sources, settings, self.survey, self.log))
        self.no_go = [self._overlay(source, "--no-go") for source in as_list(settings.no_go)]
        self.crossings = [self._overlay(source, "--crossings") for source in as_list(settings.crossings)]
        self.access = self._access()
        self.base_costs = read_cost_model(settings.cost_model, self.log)
        self.costs = self.base_costs.scaled(settings.cost_index)
        self.quotes = (
            [] if settings.valve_quotes is None else read_quotes(settings.valve_quotes, self.annuity, self.log)
        )

    def take_valves(self, by_role: Mapping[str, list[Valve]]) -> None:
        """Keep the existing valves, the required ones, and those of a given layout."""
        self.existing, self.evaluated = by_role["existing"], by_role.get("valves", [])
        self.required = [valve for valve in by_role["require"] if valve.closure == "remote"]
        if others := len(by_role["require"]) - len(self.required):
            self.log.warn(
                f"--require lists remote valves to buy, so its check and manual valves ({others}) are left out. To "
                "have a manual valve upgraded, list it as remote, or write yes in the upgrade column of --existing."
            )

    @property
    def no_go_m(self) -> Floats:
        """The stretches on which no valve may be built, from layers and from event tables."""
        return np.concatenate([self.survey.no_go_m, *(overlay.stretches_m for overlay in self.no_go)])

    @property
    def named_crossings(self) -> list[Crossing]:
        """The stretches that cross water, from layers and from event tables."""
        laid = (zip(overlay.names, *overlay.stretches_m.T.tolist(), strict=True) for overlay in self.crossings)
        return [*self.survey.crossings, *(Crossing(*row) for rows in laid for row in rows)]

    @property
    def crossings_m(self) -> Floats:
        """The crossings as rows of from and to chainage."""
        return np.array([crossing[1:] for crossing in self.named_crossings]).reshape(-1, 2)

    def _overlay(self, source: Source, option: str) -> "Overlay":
        """Read a --no-go or --crossings file, and find the stretches of this route that its features meet."""
        return rule_file(source, option).on_route(self.survey.route, self.log)

    def _access(self) -> "list[Access]":
        if self.settings.access is None:
            return []
        from valveplan._assemble.features.access import read_access

        return list(read_access(self.settings.access, self.log))

    def line(self, spacing_m: float | None = None) -> Line:
        """Return the line at its own nodes or at a new spacing, with a node added for each given valve."""
        own = spacing_m is None
        spacing_m = spacing_m or self.reading.spacing_m
        if spacing_m and spacing_m > self.settings.max_spacing_m:
            raise InputError(
                f"The node spacing, {spacing_m:g} m, is above the max spacing, {self.settings.max_spacing_m:g} m. Give "
                "a smaller --spacing or a larger --max-spacing. A bare number is metres: write 15km for kilometres."
            )
        line = self.survey.line_at_spacing(spacing_m, self.log) if spacing_m and not own else self.reading.line
        for valves in (self.existing, self.required, self.evaluated):
            line = self.survey.with_nodes(line, np.array([valve.chainage_m for valve in valves]))
        if not self.access:
            return line
        route = located(self.survey.route, "--access")
        costs_usd = [access.cost_usd(route, line.chainage_m, self.log) for access in self.access]
        return replace(line, site_cost_usd=np.sum(costs_usd, axis=0))

    def prices_usd(self, line: Line) -> Floats:
        """Return the price of a new remote valve at each node, without the cost of its site."""
        if self.quotes:
            return quoted_prices_usd(self.quotes, line, self.log)
        if self.settings.valve_cost_usd is not None:
            return np.full(line.last + 1, self.settings.valve_cost_usd)
        return inferred_prices_usd(line)

    def record(self, command: str, **more_options: Any) -> RunRecord:
        """Return what is needed to repeat this run."""
        options = {"line": self.reading.source, **self.reading.given, **self.given, **absolute(more_options)}
        return RunRecord(command, options, self.log.files, self.log.project)


def rule_file(source: Source, option: str) -> "OverlayFile":
    """Return a --no-go or --crossings file, ready to be laid on a route."""
    from valveplan._assemble.features.overlays import OverlayFile
    from valveplan._read.vectors.datasets import LINES, POLYGONS

    return OverlayFile(source, option, (POLYGONS,) if option == "--no-go" else (LINES, POLYGONS))
