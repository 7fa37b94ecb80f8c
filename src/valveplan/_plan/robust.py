"""Finds the robust layout: the one with the least mean regret over several scenarios.

A layout's regret in a scenario is its mean rupture cost there, divided by that of the scenario's own plan, less 1.
Each scenario's cost is a sum over sections, so the mean regret is one too, and the usual solvers find its minimum.
"""

from collections.abc import Mapping
from dataclasses import fields, replace

import numpy as np

from valveplan._errors import InputError
from valveplan._model.layout import Layout
from valveplan._model.losses import BlendedLoss, Loss
from valveplan._options.planning import PlanSettings
from valveplan._plan.problem import Problem
from valveplan._plan.solving import SolverChoice, best_layout


def check_settings(settings: Mapping[str, PlanSettings]) -> None:
    """Refuse scenarios whose options show that they cannot be blended."""
    for name, own in settings.items():
        if own.objective != "rupture-cost":
            raise InputError(
                f'Scenario {name!r} is in robust, so it needs objective = "rupture-cost". It has {own.objective}.'
            )
    _refuse_unless_shared({name: own.flow_direction for name, own in settings.items()}, "flow_direction")


def check_problems(problems: Mapping[str, Problem]) -> None:
    """Refuse scenarios whose lines show that they cannot be blended."""
    # The first two fields of a valve are its chainage and how it closes.
    existing = {name: sorted(v[:2] for v in each.inputs.existing) for name, each in problems.items()}
    _refuse_unless_shared(existing, "existing valves")
    _refuse_unless_shared(
        {name: each.inputs.reading.settings.reverse for name, each in problems.items()}, "direction (reverse)"
    )
    nodes = {name: np.round(each.line.chainage_m, 3).tolist() for name, each in problems.items()}
    _refuse_unless_shared(nodes, "nodes, which depend on the route, the spacing and the given valves")


def _refuse_unless_shared(values: Mapping[str, object], what: str) -> None:
    for name, value in values.items():
        if value != values[first := next(iter(values))]:
            raise InputError(
                f"Scenarios {first!r} and {name!r} cannot be blended, because they differ in their {what}. Make them "
                "agree, or take one of them out of robust."
            )


def robust_layout(first: Problem, plans: list[Layout], solver: SolverChoice) -> Layout:
    """Return the robust layout, under the rules, prices and limits of the first scenario.

    `plans` holds each scenario's own plan, beginning with the first's. None of them may have a loss of 0.
    """
    # Weighting each scenario by the inverse of its own best loss turns the sum of losses into a sum of regrets.
    shares = tuple((plan.loss, plans[0].risk_usd / plan.risk_usd) for plan in plans)
    blend = BlendedLoss(**{each.name: getattr(first.loss, each.name) for each in fields(Loss)}, shares=shares)
    return replace(best_layout(solver, replace(first, loss=blend)), loss=first.loss)
