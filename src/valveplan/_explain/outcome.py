"""An `Outcome` is a layout with the problem that it answers. It runs each further solve when that is first needed.

The layout is compared with these others, under their names in the JSON:

- `baseline`: what a spacing table gives, with each valve as far on as the rules allow;
- `even`: the most evenly spaced valves for the same money;
- `alternative`: the rupture-cost plan for the same money, which only a `paper` plan has;
- `today`: the line with only its existing valves and its ends;
- `best`: the optimum, where the user gave the layout.

The frontier is the best layout for each number of valves, or for each spend.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from valveplan._arrays import Floats
from valveplan._explain import what_if
from valveplan._explain.by_count import frontier_row, layouts_by_count, layouts_by_spend
from valveplan._explain.even import evenly_spaced
from valveplan._explain.findings import AssumptionTest, LimitEffect
from valveplan._explain.sensitivity import Sensitivity
from valveplan._model.layout import Layout
from valveplan._plan.problem import Problem

# Past either of these limits, the report's frontier would take seconds. Work is arcs x numbers of valves.
_MOST_FRONTIER_WORK = 1.5e8
_MOST_FRONTIER_VALVES = 200


@dataclass(frozen=True, eq=False)
class Outcome:
    problem: Problem
    layout: Layout
    best: Layout | None  # The optimum. It differs from `layout` only in `evaluate`.
    solver: str
    proven: bool  # Whether `best` is proven optimal.
    cost_to: Floats | None = None  # The least cost to each node, where the solver had it.
    violations: list[dict[str, Any]] | None = None  # None unless the layout was given.
    in_network: bool = False
    robust_over: tuple[str, ...] = ()  # For a robust layout, the scenarios that it was found for.

    @property
    def given(self) -> bool:
        return self.violations is not None

    @cached_property
    def sensitivity(self) -> Sensitivity:
        return Sensitivity(self.problem, self.layout, not self.given, self.cost_to)

    @cached_property
    def regrets_usd(self) -> Floats | None:
        return self.sensitivity.regrets_usd()

    @property
    def layouts(self) -> dict[str, Layout | None]:
        """The layout and those that it is compared with, under their names in the JSON."""
        return self._compared[0]

    @property
    def left_out(self) -> dict[str, str]:
        """The reason for each layout that is missing because the problem is too large."""
        return self._compared[1]

    @cached_property
    def _compared(self) -> tuple[dict[str, Layout | None], dict[str, str]]:
        """Return the values of `layouts` and `left_out`, which are found together."""
        problem, layout, left_out = self.problem, self.layout, {}
        wanted: dict[str, Callable[[], Layout | None]] = {"even": lambda: evenly_spaced(problem, layout.valve_cost_usd)}
        layouts = {"plan": layout, "baseline": problem.baseline}
        if self.given:
            layouts["best"] = self.best
        # A line of a network gets no alternative, since rupture-cost would share the money among the lines differently.
        elif problem.objective == "paper" and not self.in_network:
            wanted["alternative"] = lambda: what_if.solved(what_if.same_money(problem, layout))
        if problem.inputs.existing or (self.in_network and problem.inputs.settings.existing is not None):
            layouts["today"] = problem.today
        for name, find in wanted.items():
            try:
                layouts[name] = find()
            except what_if.TooLargeError as error:
                layouts[name], left_out[name] = None, str(error)
        return layouts, left_out

    @property
    def drawn_layouts(self) -> dict[str, Layout]:
        """The layouts in the report's figures. The baseline is left out if it has the same valves as `today`."""
        layouts = {name: layout for name, layout in self.layouts.items() if layout and name != "best"}
        if {"baseline", "today"} <= set(layouts) and np.array_equal(
            layouts["baseline"].valves, layouts["today"].valves
        ):
            del layouts["baseline"]
        return layouts

    @cached_property
    def limit_effect(self) -> LimitEffect | None:
        """Which limits hold the plan back. It is None unless the layout is its own problem's proven optimum."""
        return (
            what_if.limit_effect(self.problem, self.layout, self._unlimited_optimum)
            if self.proven and not self.given and not self.robust_over
            else None
        )

    @cached_property
    def other_costs_usd(self) -> dict[str, float]:
        """The layout's own mean rupture cost under each other assumption."""
        losses = what_if.other_assumptions(self.problem.inputs, self.layout.loss)
        return {name: replace(self.layout, loss=loss).mean_rupture_cost_usd for name, loss in losses.items()}

    @cached_property
    def assumption_tests(self) -> list[AssumptionTest]:
        """Compares the layout with the best one for the same money, under each other assumption.

        The list is empty if the layout breaks a rule, or has new manual valves, which no optimum would buy.
        """
        return (
            []
            if self.violations or len(self.layout.new_manual)
            else list(what_if.assumption_tests(self.problem, self.layout, self.other_costs_usd))
        )

    @cached_property
    def frontier(self) -> list[dict[str, Any]] | str:
        """The report's frontier, or the reason why it is left out. It ignores the limits, to show what they cost."""
        problem = self.problem
        if not problem.reach.has_path:
            return "No layout keeps the rules, so there is no least total for any number of valves."
        left_out = "Left out, since it would take more than a few seconds here. Run valveplan frontier to get it."
        most_in_time = min(_MOST_FRONTIER_VALVES, _MOST_FRONTIER_WORK / problem.reach.arc_count)
        most = 2 * max(len(layout.valves) for layout in (self.layout, problem.baseline) if layout)
        if most > most_in_time or problem.objective == "worst-spill":
            return left_out
        if problem.objective != "rupture-cost":
            # The frontier must reach the layout with the least total, which may have far more valves than this one.
            if self._unlimited_optimum is None:
                return left_out
            most = max(most, 2 * len(self._unlimited_optimum.valves))
        if most > most_in_time:
            return left_out
        if problem.has_one_price:
            return list(map(frontier_row, layouts_by_count(problem, most)))
        spends = (
            layout.valve_cost_usd for layout in (self.layout, problem.baseline, self._unlimited_optimum) if layout
        )
        most_usd = 2 * max(*spends, float(problem.siting.sites.remote_usd.max()))
        return list(map(frontier_row, layouts_by_spend(replace(problem, progress=None), most_usd, self.layout)))

    @cached_property
    def _unlimited_optimum(self) -> Layout | None:
        """The optimum without limits. It is None for the objectives that need a limit."""
        if self.problem.objective in ("rupture-cost", "worst-spill"):
            return None
        if self.proven and not self.problem.limits.names:
            return self.best
        return what_if.optimum(self.problem.unlimited())
