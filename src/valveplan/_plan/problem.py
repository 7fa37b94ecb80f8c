"""A `Problem` is one line with its rules, an objective and limits, stated as a shortest-path problem.

Each arc is a section of pipe that the rules allow between two remote valves. A `Reach` says which arcs exist. The
limits are the valve count and the budget.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from valveplan._arrays import NO_NODES, Floats, Ints
from valveplan._model.arcs import Arcs, Progress
from valveplan._model.check_arcs import CheckArcs
from valveplan._model.layout import Layout
from valveplan._model.line import Line
from valveplan._model.losses import Loss
from valveplan._model.reach import Reach
from valveplan._model.sites import Sites
from valveplan._plan.feasibility import Feasibility
from valveplan._plan.inputs import PlanInputs
from valveplan._plan.joined import LinePath
from valveplan._plan.priced_sections import PricedSections
from valveplan._plan.siting import Siting
from valveplan._solvers.protocol import Limits, Solution
from valveplan._units import HALF_CENT_USD

# Under rupture-cost, prices only break ties. The dearest valve weighs this share of the baseline's loss.
_TIE_SHARE = 1e-10


def tie_weight(loss_usd: float, dearest_usd: float) -> float:
    """Return a weight for a dollar of spend that is so small that it only breaks ties between equal losses."""
    return _TIE_SHARE * (loss_usd or 1.0) / max(dearest_usd, 1.0)


def new_prices_usd(sites: Sites, reach: Reach) -> Floats:
    """Return the different prices of the remote valves that a plan is free to add."""
    return np.unique(sites.remote_usd[reach.allowed & ~sites.forced])


def budget_as_count(limits: Limits, sites: Sites, reach: Reach) -> Limits:
    """Turn a budget into a limit on valves if every new valve has the same price. A count is much faster to solve."""
    new_usd = new_prices_usd(sites, reach)
    if limits.budget is None or len(new_usd) > 1:
        return limits
    spare_usd, open_sites = limits.budget - sites.remote_usd[sites.forced].sum(), (reach.allowed & ~sites.forced).sum()
    most = int(sites.forced.sum() + (min(open_sites, spare_usd // new_usd[0]) if new_usd.any() else open_sites))
    return replace(limits, budget=None, max_nodes=most if limits.max_nodes is None else min(most, limits.max_nodes))


@dataclass(frozen=True, eq=False)
class Problem:
    siting: Siting
    objective: str
    loss: Loss
    max_valves: int | None
    budget_usd: float | None
    progress: Progress | None = None
    valve_count: int | None = None  # If set, a layout must have exactly this many valves. `frontier` uses it.

    @staticmethod
    def of(inputs: PlanInputs, line: Line, progress: Progress | None = None) -> "Problem":
        siting, settings = Siting(inputs, line), inputs.settings
        return Problem(siting, settings.objective, siting.loss, settings.max_valves, settings.budget_usd, progress)

    def under(self, objective: str) -> "Problem":
        """Return the same problem with another objective."""
        return replace(self, objective=objective, loss=self.loss.under(objective))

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
        """An upper bound on the number of arcs, which is known before any arc is costed."""
        check_options = self.siting.check_options
        return self.reach.arc_count * (check_options.most + 1 if check_options and self.budget_usd is not None else 1)

    @cached_property
    def limits(self) -> Limits:
        budget = None if self.budget_usd is None else self.budget_usd + HALF_CENT_USD
        return Limits(self.siting.sites.remote_usd, self.valve_count or self.max_valves, budget, self.valve_count)

    @cached_property
    def simplest_limits(self) -> Limits:
        """The limits in the form that is fastest to solve. Only under rupture-cost can a count replace a budget."""
        if self.objective != "rupture-cost" or self.siting.check_options:
            return self.limits
        return budget_as_count(self.limits, self.siting.sites, self.reach)

    @property
    def arc_limits(self) -> Limits:
        """The limits that a solver is given together with `arcs`."""
        arcs, check_options = self.arcs, self.siting.check_options
        if check_options and isinstance(arcs, CheckArcs) and self.budget_usd is not None:
            return replace(self.limits, arc_price=check_options.price_usd * arcs.checks.astype(float))
        return self.simplest_limits

    @cached_property
    def price_weight(self) -> float:
        """What a dollar spent on valves adds to the cost of a path."""
        return tie_weight(*self.tie_scales()) if self.objective == "rupture-cost" else 1.0

    def tie_scales(self) -> tuple[float, float]:
        """Return the baseline's loss, and the price of the dearest valve."""
        check_options, scale = self.siting.check_options, self.baseline or self.layout([0, self.line.last])
        return scale.loss_usd, float(
            max(self.siting.sites.remote_usd.max(), check_options.price_usd if check_options else 0.0)
        )

    def weight_of(self, layout: Layout) -> float:
        """Return the value that the objective minimises."""
        return layout.loss_usd + self.price_weight * layout.valve_cost_usd

    @cached_property
    def feasibility(self) -> Feasibility:
        return Feasibility(self.siting, self.limits)

    @cached_property
    def least_worst_spill_bbl(self) -> float:
        return self.feasibility.least_worst_spill_bbl(self.reach, self.limits)

    @cached_property
    def arcs(self) -> Arcs | CheckArcs:
        """The arcs to solve over. This raises InfeasibleError if no layout meets the rules and limits."""
        self.feasibility.check()
        return self.arcs_within(self.objective_reach) if self.objective == "worst-spill" else self.rule_arcs

    @cached_property
    def objective_reach(self) -> Reach:
        """The sections that meet the rules and, under worst-spill, the least worst spill."""
        if self.objective != "worst-spill":
            return self.reach
        return self.siting.cap(self.least_worst_spill_bbl).narrow(self.line, self.reach)

    @cached_property
    def rule_arcs(self) -> Arcs | CheckArcs:
        """The arcs of all sections that meet the rules, even if they form no complete layout."""
        return self.arcs_within(self.reach)

    def arcs_within(self, reach: Reach) -> Arcs | CheckArcs:
        return self.priced_arcs(reach, self.price_weight, parallel=self.budget_usd is not None)

    def priced_arcs(
        self, reach: Reach, price_weight: float, per_valve: float = 0.0, *, parallel: bool = False
    ) -> Arcs | CheckArcs:
        """Return the arcs when each dollar spent on valves adds `price_weight` to the cost of a path.

        Each remote valve adds `per_valve` as well.
        """
        node_price, check_options = price_weight * self.siting.sites.remote_usd + per_valve, self.siting.check_options
        if check_options and (sections := self.siting.check_sections(self.loss, reach, self.progress)):
            return CheckArcs(sections, node_price, price_weight * check_options.price_usd, parallel=parallel)
        return Arcs(reach, node_price, self.loss, self.progress)

    @property
    def has_one_price(self) -> bool:
        """Whether every valve that the plan may add costs the same."""
        return not self.siting.check_options and len(new_prices_usd(self.siting.sites, self.reach)) <= 1

    def layout(self, valves: Ints | list[int], new_checks: Ints = NO_NODES) -> Layout:
        return Layout(self.loss, self.siting.sites, np.asarray(valves, dtype=np.intp), new_checks)

    def layout_along(self, arcs: Arcs | CheckArcs, found: Solution) -> Layout:
        """Return the layout of a solver's path. If the solver names no arcs, the cheapest ones are taken."""
        valves = np.array(found.path)
        counts = None if isinstance(arcs, Arcs) else arcs.counts_along(valves, found.arcs)
        return self.layout_of(LinePath(valves, counts), arcs.reach)

    def layout_of(self, path: LinePath, reach: Reach) -> Layout:
        """Return the layout of a path, with each section's check valves in their best places."""
        sections = self.siting.check_sections(self.loss, reach, self.progress)
        if sections is None or path.checks is None:
            return self.layout(path.nodes)
        return self.layout(path.nodes, sections.check_nodes(path.nodes, path.checks))

    def priced_sections(self, reach: Reach) -> PricedSections:
        return self.siting.priced_sections(self.loss, reach, self.progress)

    @cached_property
    def baseline(self) -> Layout | None:
        """The layout from a spacing table, with each valve as far on as the rules allow. None if that gets stuck."""
        valves = self.siting.baseline_valves
        return None if valves is None else self.layout(valves)

    @cached_property
    def today(self) -> Layout:
        """The line as it stands, with only its existing valves and its two ends."""
        return self.layout(np.flatnonzero(self.siting.sites.fixed))
