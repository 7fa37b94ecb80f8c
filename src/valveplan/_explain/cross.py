"""Prices each scenario's layout under every other scenario."""

from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from valveplan._assemble.features.valve_fields import Valve
from valveplan._explain.outcome import Outcome
from valveplan._explain.violations import violations_of
from valveplan._model.layout import Layout
from valveplan._plan.given import given_layout
from valveplan._plan.problem import Problem
from valveplan._units import percent_above


def cross_rows(layouts: Mapping[str, Outcome], scenarios: Mapping[str, Outcome]) -> Iterator[dict[str, Any]]:
    """Yield a row for each layout under each scenario. Its figures are None if the two are on different lines.

    The regret is how far the layout's mean rupture cost is above that of the scenario's own plan.
    """
    for name, own in layouts.items():
        for scenario, other in scenarios.items():
            figures: dict[str, Any] = dict.fromkeys(("mean_rupture_cost_usd", "regret_pct", "violations"))
            if same_line(own.problem, other.problem):
                problem, layout = _carried_over(own.layout, other.problem)
                cost_usd, least_usd = layout.mean_rupture_cost_usd, other.layout.mean_rupture_cost_usd
                figures["mean_rupture_cost_usd"], figures["violations"] = cost_usd, violations_of(problem, layout)
                figures["regret_pct"] = percent_above(cost_usd, least_usd)
            yield {"layout": name, "scenario": scenario, **figures}


def same_line(one: Problem, other: Problem) -> bool:
    """Return whether a chainage means the same place in both problems."""
    first, second = one.inputs.survey, other.inputs.survey
    if not np.allclose(first.ends_m, second.ends_m, rtol=0, atol=1.0):
        return False
    if first.route is None or second.route is None:
        return (
            first.route is second.route and one.inputs.reading.settings.reverse == other.inputs.reading.settings.reverse
        )
    # Compare the two routes at nine places, to within about 10 m.
    along_m = np.linspace(*first.ends_m, 9)
    return np.allclose(first.route.lonlat(along_m), second.route.lonlat(along_m), rtol=0, atol=1e-4)


def _carried_over(layout: Layout, problem: Problem) -> tuple[Problem, Layout]:
    """Return a layout's remote and new check valves as a given layout of another problem, as `evaluate` would."""
    inputs, at_m = copy(problem.inputs), layout.line.chainage_m
    inputs.log = inputs.log.copy()
    by_closure = {"remote": layout.valves, "check": layout.new_checks}
    inputs.evaluated = [
        Valve(float(at_m[node]), closure, "", False) for closure, nodes in by_closure.items() for node in nodes
    ]
    # Check valves need a flow direction. If this problem has none, use the one that the layout was planned for.
    if inputs.settings.flow_direction is None:
        inputs.settings = replace(inputs.settings, flow_direction="forward" if layout.loss.forward else "backward")
    carried = replace(Problem.of(inputs, inputs.line()), budget_usd=problem.budget_usd)
    return carried, given_layout(carried)
