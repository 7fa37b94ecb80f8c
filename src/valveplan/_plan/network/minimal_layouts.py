"""Finds the fewest or cheapest valves that a network needs.

These minimal layouts show whether the shared limits can be met, and the smallest worst spill that they allow.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from valveplan._errors import InfeasibleError
from valveplan._plan.feasibility import least_feasible_cap, limit_refusal
from valveplan._plan.network.lines import LineProblem, sizes
from valveplan._plan.network.workers import Workers
from valveplan._solvers.protocol import Clock, Limits
from valveplan._solvers.sweep import Layers
from valveplan._units import HALF_CENT_USD, counted


class MinimalLayout(NamedTuple):
    valves: int
    spend_usd: float
    worst_bbl: float
    cost: float  # The value that the objective minimises.


@dataclass(frozen=True)
class NetworkLimits:
    """The limits of the whole network."""

    max_valves: int | None
    budget_usd: float | None

    @property
    def most_usd(self) -> float:
        return math.inf if self.budget_usd is None else self.budget_usd + HALF_CENT_USD

    def allows(self, valves: int, spend_usd: float) -> bool:
        return (self.max_valves is None or valves <= self.max_valves) and spend_usd <= self.most_usd


def minimal_layouts(line: LineProblem, limits: NetworkLimits, cap_bbl: float | None) -> list[MinimalLayout]:
    """Return the layouts with the fewest valves or the lowest price, or the trade-offs between the two.

    The list is empty if no layout meets the spill cap.
    """
    problem = line.problem()
    reach, price_usd = problem.reach, problem.siting.sites.remote_usd
    if cap_bbl is not None:
        reach = problem.siting.cap(cap_bbl).narrow(problem.line, reach)
    if not reach.has_path:
        return []

    def least(budget: float | None) -> list[int]:
        """Return the nodes of the cheapest layout if there is a budget, or else of the one with the fewest valves."""
        layout = problem.feasibility.minimal_layout(reach, Limits(price_usd, budget=budget))
        return layout.valves.tolist() if layout else []

    # The greedy path has the fewest valves, provided that it also meets the min spacing.
    steps = reach.longest_steps()
    paths = [steps.tolist() if steps is not None and reach.has_arc(steps[:-1], steps[1:]).all() else least(None)]
    # Where prices differ, the fewest valves may not be the cheapest.
    if limits.budget_usd is not None and line.new_usd is None:
        fewest, cheapest = len(paths[0]), least(math.inf)
        paths = [cheapest]
        if limits.max_valves is not None and fewest < len(cheapest):
            layers = Layers(problem.feasibility.price_arcs(reach), len(cheapest), Clock())
            paths = [path for count in range(fewest, len(cheapest) + 1) if (path := layers.path(count))]
    layouts = (problem.feasibility.with_required_checks(reach, path) for path in paths)
    return [
        MinimalLayout(len(each.valves), each.valve_cost_usd, each.worst_bbl, problem.weight_of(each))
        for each in layouts
    ]


def _cheapest(minimal: Sequence[list[MinimalLayout]], max_valves: int | None) -> list[MinimalLayout] | None:
    """Choose one layout for each line, for the least total price within the valve limit.

    This is a multiple-choice knapsack, solved by dynamic programming over the number of valves.
    """
    if not all(minimal):
        return None
    room = sum(own[-1].valves - own[0].valves for own in minimal)
    if max_valves is not None:
        room = min(room, max_valves - sum(own[0].valves for own in minimal))
    if room < 0:
        return None
    spend_usd, picks = np.zeros(room + 1), []  # The least spend for each number of extra valves.
    for own in minimal:
        through = np.full((len(own), room + 1), np.inf)
        for row, layout in zip(through, own, strict=True):
            if (extra := layout.valves - own[0].valves) <= room:
                row[extra:] = spend_usd[: room + 1 - extra] + layout.spend_usd
        spend_usd = through.min(axis=0)
        picks.append(through.argmin(axis=0))
    # Trace the choices back from the last line.
    chosen = []
    for own, pick in zip(minimal[::-1], picks[::-1], strict=True):
        chosen.append(own[pick[room]])
        room -= chosen[-1].valves - own[0].valves
    return chosen[::-1]


def _spend_usd(chosen: Sequence[MinimalLayout] | None) -> float:
    return math.inf if chosen is None else math.fsum(layout.spend_usd for layout in chosen)


def _worst_bbl(minimal: Sequence[list[MinimalLayout]], limits: NetworkLimits) -> float | None:
    """Return the worst spill of a layout within the limits, or None if there is no such layout."""
    chosen = _cheapest(minimal, limits.max_valves)
    return max(layout.worst_bbl for layout in chosen) if chosen and _spend_usd(chosen) <= limits.most_usd else None


def check_limits(minimal: Sequence[list[MinimalLayout]], limits: NetworkLimits) -> None:
    """Raise InfeasibleError, with a limit that would work, if the network cannot meet its limits."""
    if _worst_bbl(minimal, limits) is not None:
        return
    fewest, most, lines = sum(own[0].valves for own in minimal), limits.max_valves, counted(len(minimal), "line")
    needed_usd = _spend_usd(_cheapest(minimal, None if most is None else max(most, fewest)))
    cause = " The limit holds for the whole network. Valves that already stand are free if you list them in --existing."
    raise InfeasibleError(limit_refusal(f"on the network's {lines}", most, limits.most_usd, fewest, needed_usd, cause))


def least_worst_spill(
    lines: Sequence[LineProblem], minimal: list[list[MinimalLayout]], limits: NetworkLimits, workers: Workers
) -> tuple[float, list[list[MinimalLayout]]]:
    """Return the smallest spill cap that all lines can meet together, and their minimal layouts under it."""

    def under(minimal: list[list[MinimalLayout]], cap_bbl: float) -> list[list[MinimalLayout]]:
        """Apply a cap. A line whose minimal layouts already meet it needs no new search."""
        over = [at for at, own in enumerate(minimal) if max(layout.worst_bbl for layout in own) > cap_bbl]
        some = [lines[at] for at in over]
        found = dict(zip(over, workers.map(minimal_layouts, some, sizes(some), limits, cap_bbl), strict=True))
        return [found.get(at, own) for at, own in enumerate(minimal)]

    floor_bbl = lines[0].inputs.settings.dynamic_bbl
    cap_bbl, minimal = least_feasible_cap(minimal, floor_bbl, under, lambda some: _worst_bbl(some, limits))
    return cap_bbl, under(minimal, cap_bbl)
