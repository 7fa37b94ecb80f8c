"""Finds the best layout for each number of valves, for `frontier` and for the report."""

from collections.abc import Iterable, Iterator
from typing import Any

from valveplan._model.layout import Layout
from valveplan._plan.problem import Problem
from valveplan._solvers.protocol import Clock, Solution
from valveplan._solvers.sweep import Layers


def layouts_by_count(problem: Problem, most: int) -> Iterator[Layout]:
    """Return the best layout with each number of valves up to `most`, ignoring the limits.

    One dynamic-programming pass finds them all, with a layer of labels for each number.
    """
    most = min(most, int(problem.reach.allowed.sum()))
    layers = Layers(problem.rule_arcs, most, Clock())
    paths = map(layers.path, range(2, most + 1))
    return (problem.layout_along(problem.rule_arcs, Solution(path)) for path in paths if path)


def frontier_rows(layouts: Iterable[Layout]) -> list[dict[str, Any]]:
    return [
        {
            "valves": len(layout.valves),
            "total_usd": layout.total_usd,
            "loss_usd": layout.loss_usd,
            "valve_cost_usd": layout.valve_cost_usd,
            "max_spill_bbl": layout.worst_bbl,
            "valve_chainage_m": layout.chainage_m.tolist(),
            "check_valve_chainage_m": layout.line.chainage_m[layout.checks].tolist(),
            "mean_rupture_cost_usd": layout.mean_rupture_cost_usd,
        }
        for layout in layouts
    ]
