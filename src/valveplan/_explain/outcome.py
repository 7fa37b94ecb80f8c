"""A layout with the problem that it answers, and the further solves that go with it, each made on first use."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from valveplan._arrays import Floats
from valveplan._explain import what_if
from valveplan._explain.by_count import frontier_rows, layouts_by_count
from valveplan._explain.findings import Doubt, LimitEffect
from valveplan._explain.sensitivity import Sensitivity
from valveplan._model.layout import Layout
from valveplan._plan.problem import Problem

# Past either of these the report's frontier would take seconds. Work is arcs times counts of valves.
_MOST_FRONTIER_WORK = 1.5e8
_MOST_FRONTIER_VALVES = 200


@dataclass(frozen=True, eq=False)
class Outcome:
    problem: Problem
    layout: Layout
    best: Layout | None  # The layout itself, unless it was given.
    solver: str
    proven: bool  # Whether `best` is proven so.
    cost_to: Floats | None = None  # The least cost to each node, where the solver had it.
    violations: list[dict[str, Any]] | None = None  # None unless the layout was given.

    @property
    def given(self) -> bool:
        return self.violations is not None

    @cached_property
    def sensitivity(self) -> Sensitivity:
        return Sensitivity(self.problem, self.layout, not self.given, self.cost_to)

    @property
    def has_alternative(self) -> bool:
        return self.problem.objective == "paper" and not self.given

    @cached_property
    def alternative(self) -> Layout | None:
        return what_if.optimum(what_if.same_money(self.problem, self.layout)) if self.has_alternative else None

    @cached_property
    def limit_effect(self) -> LimitEffect | None:
        return what_if.limit_effect(self.problem, self.layout, self._free) if self.proven and not self.given else None

    @cached_property
    def doubts(self) -> list[Doubt]:
        """None for a layout that breaks a rule, or has manual valves that no best layout would buy."""
        return [] if self.violations or len(self.layout.new_manual) else list(what_if.doubts(self.problem, self.layout))

    @cached_property
    def frontier(self) -> list[dict[str, Any]] | str:
        """Under the rules but not the limits, so that it shows what a limit costs; or why it is left out."""
        problem = self.problem
        if not problem.reach.passable:
            return "No layout keeps the rules, so there is no least total for any number of valves."
        left_out = "Left out, since it would take more than a few seconds here. Run valveplan frontier to get it."
        most_in_time = min(_MOST_FRONTIER_VALVES, _MOST_FRONTIER_WORK / problem.reach.arc_count)
        most = 2 * max(len(layout.valves) for layout in (self.layout, problem.baseline) if layout)
        if most > most_in_time or problem.objective == "worst-spill":
            return left_out
        if problem.objective != "rupture-cost":
            # The least total may need far more valves than a given or limited layout has, and must be in range.
            if self._free is None:
                return left_out
            most = max(most, 2 * len(self._free.valves))
        return left_out if most > most_in_time else frontier_rows(layouts_by_count(problem, most))

    @cached_property
    def _free(self) -> Layout | None:
        """The optimum with no limit, for the objectives that have one."""
        if self.problem.objective in ("rupture-cost", "worst-spill"):
            return None
        if self.proven and not self.problem.limits.names:
            return self.best
        return what_if.optimum(self.problem.unlimited())
