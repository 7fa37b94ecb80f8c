"""Finds the best layout for each number of valves or each spend, for `frontier` and for the report.

Together these layouts form the frontier, which shows what each further valve or dollar buys.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

from valveplan._model.layout import Layout
from valveplan._plan.problem import Problem
from valveplan._solvers.protocol import Clock, Solution
from valveplan._solvers.sweep import Layers

_SPENDS = 12  # How many layouts `layouts_by_spend` aims for.


def layouts_by_count(problem: Problem, most: int) -> Iterator[Layout]:
    """Return the best layout with each number of valves up to `most`, ignoring the limits.

    One dynamic-programming pass finds them all, with a layer of labels for each number.
    """
    most = min(most, int(problem.reach.allowed.sum()))
    layers = Layers(problem.rule_arcs, most, Clock())
    paths = map(layers.path, range(2, most + 1))
    return (problem.layout_along(problem.rule_arcs, Solution(path)) for path in paths if path)


def layouts_by_spend(problem: Problem, most_usd: float, scale: Layout) -> list[Layout]:
    """Return about a dozen layouts from the cheapest up to about `most_usd`, ignoring the limits.

    This is the weighted-sum method. Each layout has the least loss plus some multiple of its spend, so no layout that
    spends as little has a lower loss. Each takes one quick pass, where a budget would take a search.

    `scale` is any layout. Its ratio of loss to spend gives the first multiple to try.
    """
    sections = problem.priced_sections(problem.reach)
    if problem.objective != "rupture-cost":
        sections.best(1.0)  # Each call adds a layout to `sections.known`. This one has the least total.
    weight = (scale.loss_usd or 1.0) / max(scale.valve_cost_usd, 1.0)
    # Lower the weight on spend until a layout spends `most_usd` or more.
    for _ in range(_SPENDS // 2):
        if any(most_usd <= each.spend_usd <= 1.5 * most_usd for each in sections.known):
            break
        if sections.best(weight := weight / 4).spend_usd >= most_usd:
            break
    sections.cheapest()
    # Then look for a new layout in the widest gap in spend, until there are enough.
    tried: set[tuple[float, float]] = set()
    while len(shown := [each for each in sections.known if each.spend_usd <= 1.5 * most_usd]) < _SPENDS:
        gaps = {(low.spend_usd, high.spend_usd): (low, high) for low, high in pairwise(sections.known)}
        untried = [gap for gap in gaps if gap not in tried and gap[0] < most_usd]
        if not untried or len(tried) >= _SPENDS:
            break
        tried.add(widest := max(untried, key=lambda gap: min(gap[1], most_usd) - gap[0]))
        sections.between(*gaps[widest])
    return [problem.layout_of(each.path, problem.reach) for each in shown]


def frontier_row(layout: Layout | None) -> dict[str, Any]:
    """Return the figures of one layout. They are all None where there is no layout."""
    figures: dict[str, Callable[[Layout], Any]] = {
        "valves": lambda layout: len(layout.valves),
        "total_usd": lambda layout: layout.total_usd,
        "loss_usd": lambda layout: layout.loss_usd,
        "valve_cost_usd": lambda layout: layout.valve_cost_usd,
        "max_spill_bbl": lambda layout: layout.worst_bbl,
        "valve_chainage_m": lambda layout: layout.chainage_m.tolist(),
        "check_valve_chainage_m": lambda layout: layout.line.chainage_m[layout.checks].tolist(),
        "mean_rupture_cost_usd": lambda layout: layout.mean_rupture_cost_usd,
    }
    return {name: layout and figure(layout) for name, figure in figures.items()}
