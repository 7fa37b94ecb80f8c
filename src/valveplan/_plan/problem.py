"""One line of a inputs as a shortest-path problem."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from valveplan._arrays import NO_NODES, Ints
from valveplan._model.arcs import Arcs, Progress
from valveplan._model.check_arcs import CheckArcs
from valveplan._model.layout import Layout
from valveplan._model.line import Line
from valveplan._model.losses import OBJECTIVES, Loss
from valveplan._model.reach import Reach
from valveplan._plan.feasibility import Feasibility
from valveplan._plan.inputs import PlanInputs
from valveplan._plan.siting import Siting
from valveplan._solvers.protocol import Limits, Solution

HALF_CENT_USD = 0.005  # So that a budget copied from a rounded total is enough for it.
# Under rupture-cost, the dearest valve weighs this share of the baseline's loss: only enough to settle ties.
_TIE_SHARE = 1e-10


def tie_weight(loss_usd: float, dearest_usd: float) -> float:
    return _TIE_SHARE * (loss_usd or 1.0) / max(dearest_usd, 1.0)


@dataclass(frozen=True, eq=False)
class Problem:
    siting: Siting
    objective: str
    loss: Loss
    max_valves: int | None
    budget_usd: float | None
    progress: Progress | None = None
    valve_count: int | None = None  # Exactly this many, for the frontier.

    @staticmethod
    def of(inputs: PlanInputs, line: Line, progress: Progress | None = None) -> "Problem":
        siting, settings = Siting(inputs, line), inputs.settings
        return Problem(siting, settings.objective, siting.loss, settings.max_valves, settings.budget_usd, progress)

    def under(self, objective: str) -> "Problem":
        loss = self.loss
        other = OBJECTIVES[objective](
            loss.line, loss.costs, loss.crest_tolerance_m, loss.dynamic_bbl, loss.annuity, loss.checks, loss.forward
        )
        return replace(self, objective=objective, loss=other)

    def unlimited(self) -> "Problem":
        return replace(self, max_valves=None, budget_usd=None)

    @property
    def inputs(self) -> PlanInputs:
        return self.siting.inputs

    @property
    def line(self) -> Line:
        return self.siting.line

    @property
    def reach(self) -> Reach:
        return self.siting.reach

    @property
    def most_arcs(self) -> int:
        """Known before any arc is costed."""
        offer = self.siting.offer
        return self.reach.arc_count * (offer.most + 1 if offer and self.budget_usd is not None else 1)

    @cached_property
    def limits(self) -> Limits:
        budget = None if self.budget_usd is None else self.budget_usd + HALF_CENT_USD
        return Limits(self.siting.sites.remote_usd, self.valve_count or self.max_valves, budget, self.valve_count)

    @cached_property
    def simplest_limits(self) -> Limits:
        """Under rupture-cost, where every new valve costs the same, the budget as a count."""
        limits, sites = self.limits, self.siting.sites
        new_usd = sites.remote_usd[self.reach.allowed & ~sites.fixed]
        if limits.budget is None or self.objective != "rupture-cost" or self.siting.offer or len(set(new_usd)) > 1:
            return limits
        spare_usd = limits.budget - sites.remote_usd[sites.fixed].sum()
        most = int(sites.fixed.sum()) + (
            min(len(new_usd), int(spare_usd // new_usd[0])) if new_usd.any() else len(new_usd)
        )
        return replace(limits, budget=None, max_nodes=most if limits.max_nodes is None else min(most, limits.max_nodes))

    @property
    def arc_limits(self) -> Limits:
        """What a solver is given beside `arcs`."""
        arcs, offer = self.arcs, self.siting.offer
        if offer and isinstance(arcs, CheckArcs):
            return replace(self.limits, arc_price=offer.price_usd * arcs.checks.astype(float))
        return self.simplest_limits

    @cached_property
    def price_weight(self) -> float:
        """What a dollar spent on valves adds to the cost of a path."""
        return tie_weight(*self.tie_scales()) if self.objective == "rupture-cost" else 1.0

    def tie_scales(self) -> tuple[float, float]:
        """The baseline's loss, and the price of the dearest valve."""
        offer, scale = self.siting.offer, self.baseline or self.layout([0, self.line.last])
        return scale.loss_usd, float(max(self.siting.sites.remote_usd.max(), offer.price_usd if offer else 0.0))

    def weight_of(self, layout: Layout) -> float:
        """What the objective minimises."""
        return layout.loss_usd + self.price_weight * layout.valve_cost_usd

    @cached_property
    def feasibility(self) -> Feasibility:
        return Feasibility(self.siting, self.limits)

    @cached_property
    def least_worst_spill_bbl(self) -> float:
        return self.feasibility.least_worst_spill_bbl(self.reach, self.limits)

    @cached_property
    def arcs(self) -> Arcs | CheckArcs:
        """Raises InfeasibleError where no path keeps the rules and limits."""
        self.feasibility.check()
        if self.objective != "worst-spill":
            return self.rule_arcs
        return self.arcs_within(self.siting.cap(self.least_worst_spill_bbl).narrow(self.line, self.reach))

    @cached_property
    def rule_arcs(self) -> Arcs | CheckArcs:
        """Every section that keeps the rules, whether or not a whole layout does."""
        return self.arcs_within(self.reach)

    def arcs_within(self, reach: Reach) -> Arcs | CheckArcs:
        arcs = Arcs(reach, self.price_weight * self.siting.sites.remote_usd, self.loss, self.progress)
        if offer := self.siting.offer:
            check_cost = self.price_weight * offer.price_usd
            return CheckArcs(arcs, self.loss, offer, check_cost, parallel=self.budget_usd is not None)
        return arcs

    def layout(self, valves: Ints | list[int], new_checks: Ints = NO_NODES) -> Layout:
        return Layout(self.loss, self.siting.sites, np.asarray(valves, dtype=np.intp), new_checks)

    def layout_along(self, arcs: Arcs | CheckArcs, found: Solution) -> Layout:
        """Where a solver names no arcs, the cheapest between its nodes are meant."""
        path = found.path or []
        if isinstance(arcs, Arcs):
            return self.layout(path)
        return self.layout(path, arcs.check_nodes(found.arcs or arcs.along(path)))

    @cached_property
    def baseline(self) -> Layout | None:
        valves = self.siting.baseline_valves
        return None if valves is None else self.layout(valves)

    @cached_property
    def today(self) -> Layout | None:
        """The existing valves alone, with the two ends."""
        return self.layout(np.flatnonzero(self.siting.sites.fixed)) if self.inputs.existing else None
