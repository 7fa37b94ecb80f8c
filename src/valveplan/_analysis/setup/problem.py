"""One line of a scenario as a shortest-path problem."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from valveplan._analysis.setup.feasibility import Feasibility
from valveplan._analysis.setup.scenario import Scenario, stretches_m
from valveplan._arrays import Bools, Floats, Ints
from valveplan._inputs.line.survey import nearest_nodes
from valveplan._model import rules
from valveplan._model.arcs import Arcs, Progress
from valveplan._model.layout import Layout
from valveplan._model.line import Line
from valveplan._model.losses import OBJECTIVES, Loss
from valveplan._model.reach import Reach
from valveplan._solvers.protocol import Limits

_HALF_CENT_USD = 0.005  # So that a budget copied from a rounded total is enough for it.


@dataclass(frozen=True, eq=False)
class Problem:
    scenario: Scenario
    line: Line
    progress: Progress | None = None
    valve_count: int | None = None  # Exactly this many, for the frontier.

    @cached_property
    def existing(self) -> Bools:
        existing = np.zeros(self.line.last + 1, dtype=bool)
        existing[nearest_nodes(self.line, self.scenario.existing_m)] = True
        return existing

    @cached_property
    def prices_usd(self) -> Floats:
        return np.where(self.existing, 0.0, self.scenario.prices_usd(self.line))

    @cached_property
    def loss(self) -> Loss:
        settings = self.scenario.settings
        kind = OBJECTIVES[settings.objective]
        return kind(
            self.line, self.scenario.costs, settings.crest_tolerance_m, settings.dynamic_bbl, self.scenario.annuity
        )

    @cached_property
    def rules(self) -> list[rules.Rule]:
        """In the order in which they are blamed when nothing fits."""
        settings = self.scenario.settings
        fixed = self.existing.copy()
        fixed[[0, -1]] = True
        found: list[rules.Rule] = [rules.Existing(fixed), rules.MaxSpacing(settings.max_spacing_m)]
        if settings.max_spacing_hca_m is not None:
            found.append(rules.MaxSpacingInHca(settings.max_spacing_hca_m))
        if self.scenario.no_go:
            found.append(rules.NoGo(stretches_m(self.scenario.no_go), fixed))
        found += rules.crossing_rules(self.line, stretches_m(self.scenario.crossings), settings.crossing_distance_m)
        if settings.min_spacing_m:
            found.append(rules.MinSpacing(settings.min_spacing_m, fixed))
        if settings.max_spill_bbl is not None:
            found.append(rules.MaxSpill(settings.max_spill_bbl, self.loss))
        return found

    @cached_property
    def limits(self) -> Limits:
        settings = self.scenario.settings
        budget = None if settings.budget_usd is None else settings.budget_usd + _HALF_CENT_USD
        return Limits(self.prices_usd, self.valve_count or settings.max_valves, budget, self.valve_count)

    @cached_property
    def reach(self) -> Reach:
        return rules.reach_under(self.line, self.rules)

    @cached_property
    def feasibility(self) -> Feasibility:
        return Feasibility(self.loss, self.rules, self.reach, self.limits)

    @cached_property
    def arcs(self) -> Arcs:
        """Raises InfeasibleError where no path keeps the rules and limits."""
        self.feasibility.check()
        reach = self.reach
        if self.scenario.settings.objective == "worst-spill":
            least_bbl = self.feasibility.least_worst_spill_bbl(reach, self.limits)
            reach = rules.MaxSpill(least_bbl, self.loss).narrow(self.line, reach)
        return replace(self.rule_arcs, reach=reach)

    @property
    def rule_arcs(self) -> Arcs:
        """Every section that keeps the rules, whether or not a whole layout does."""
        return Arcs(self.reach, self.prices_usd, self.loss, self.progress)

    def layout(self, valves: Ints | list[int]) -> Layout:
        return Layout(self.loss, self.prices_usd, np.asarray(valves, dtype=np.intp))

    @cached_property
    def baseline(self) -> Layout | None:
        valves = rules.reach_under(self.line, (rule for rule in self.rules if rule.binds_baseline)).longest_steps()
        return None if valves is None else self.layout(valves)
