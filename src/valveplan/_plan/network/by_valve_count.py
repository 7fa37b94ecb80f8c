"""Shares a limit among lines where only each line's number of valves matters.

Then it is enough to know each line's best layout for each number of valves. A long line has thousands of such numbers,
so its table starts short, and grows until no larger number can be part of a better plan.

A line's *extra* valves are those beyond the fewest that its rules allow. An *arc* is one possible section between two
valves, so a line's number of arcs measures how long it takes to solve.

Lagrangian relaxation proves that a table is long enough. A layout's *charged cost* is its cost plus a multiplier for
each extra valve. In a better plan, no line's charged cost can exceed that line's least charged cost by more than the
gap between the best plan so far and the Lagrangian bound.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from valveplan._arrays import Floats, Ints
from valveplan._errors import InputError
from valveplan._plan.joined import JoinedGraph, LineGraph
from valveplan._plan.network.lines import LineProblem
from valveplan._plan.network.workers import Workers
from valveplan._solvers.protocol import Clock
from valveplan._solvers.sweep import Layers, labels

_MOST_STEPS = 2e11  # A step is one arc at one number of valves. This many take several minutes.
# A line's first table covers _FIRST_SHARES x its even share of the extra valves, plus _FIRST_MORE.
_FIRST_SHARES, _FIRST_MORE = 2, 4
_PRICING_STEPS = 10  # Pricing an arc is counted as this many steps, when the work is shared among processes.
_ROUNDING = 1e-13  # The relative error that is allowed in a sum of costs.


@dataclass(frozen=True, eq=False)
class BestByValveCount:
    """One line's best layout for each number of valves. Index 0 is the fewest that the rules allow."""

    costs: Floats  # Infinite where no layout has so many.
    layouts: list[Ints]

    def piece(self, new_usd: float) -> LineGraph:
        """Return a graph in which each path chooses one number of valves.

        It is a chain with a node for each extra valve. An arc leads from each node to the end, at that number's cost.
        """
        # Offer only the numbers that cost less than every smaller number.
        extras = np.flatnonzero(self.costs < np.minimum.accumulate(np.append(np.inf, self.costs[:-1])))
        chain = np.arange(extras[-1])
        heads = np.append(chain + 1, np.full(len(extras), len(chain) + 1))
        costs = np.append(np.zeros(len(chain)), self.costs[extras] - self.costs.min())
        return LineGraph(np.append(chain, extras), heads, costs, np.array([0.0, *[new_usd] * len(chain), 0.0]))


def _best_by_valve_count(wanted: tuple[LineProblem, int, int]) -> BestByValveCount:
    """Build a line's table. `wanted` is the line, its fewest valves, and how many extra ones to cover."""
    line, fewest, extra = wanted
    layers = Layers(line.problem().arcs, fewest + extra, Clock())
    counts = range(fewest, fewest + extra + 1)
    layouts = [np.array(layers.path(count) or [], dtype=np.intp) for count in counts]
    return BestByValveCount(layers.cost[list(counts), -1], layouts)


def _least_charged_cost(wanted: tuple[LineProblem, int, float]) -> float:
    """Return the least cost of any layout when each extra valve is charged the multiplier."""
    line, fewest, multiplier = wanted
    problem = line.problem()
    arcs = problem.priced_arcs(problem.objective_reach, problem.price_weight, multiplier)
    cost, _ = labels(arcs.blocks(), arcs.node_count, Clock())
    # Every arc was charged, but a layout with the fewest valves already has `fewest - 1` arcs, which are not extra.
    return float(cost[-1]) - multiplier * (fewest - 1)


@dataclass(frozen=True, eq=False)
class RemainingLimits:
    """What is left of the limits once every line has its fewest valves."""

    valves: int | None
    usd: float | None
    new_usd: Floats  # The price of an extra valve on each line.

    def resources(self) -> list[tuple[Floats, float]]:
        """For each limit, return what an extra valve uses on each line, and how much is available."""
        both = ((np.ones(len(self.new_usd)), self.valves), (self.new_usd, self.usd))
        return [(uses, float(most)) for uses, most in both if most is not None]


def best_by_count(
    lines: Sequence[LineProblem], fewest: Ints, free: Ints, remaining: RemainingLimits, solver: str, workers: Workers
) -> list[Ints]:
    """Return the best valves of each line under the shared limits.

    `free` holds each line's number of valves with no limit. More valves than that never help.
    """
    most, arcs = free - fewest, np.array([line.arcs for line in lines], dtype=float)
    for uses, available in remaining.resources():
        most = np.minimum(most, np.where(uses > 0, available // np.where(uses > 0, uses, 1), np.inf)).astype(np.intp)
    # Each line's even share of the extra valves is in proportion to its number of arcs.
    even = min(available / max(uses @ arcs, 1e-9) for uses, available in remaining.resources()) * arcs
    extra = np.minimum(most, _FIRST_SHARES * even + _FIRST_MORE).astype(np.intp)
    tables: dict[int, BestByValveCount] = {}
    tried: dict[int, tuple[float, float]] = {}  # For each line, a multiplier and its least cost with it.
    growing = list(range(len(lines)))
    while growing:
        _refuse_if_slow(float(arcs @ extra))
        wanted = [(lines[at], int(fewest[at]), int(extra[at])) for at in growing]
        steps = (arcs * (extra + _PRICING_STEPS))[growing].tolist()
        tables |= zip(growing, workers.map(_best_by_valve_count, wanted, steps), strict=True)
        joined = JoinedGraph(
            [table.piece(usd) for table, usd in zip(tables.values(), remaining.new_usd.tolist(), strict=True)]
        )
        # A path through a line's piece has two end nodes, plus a node for each extra valve.
        max_nodes = None if remaining.valves is None else remaining.valves + 2 * len(lines)
        chosen = [len(path.nodes) - 2 for path in joined.best_paths(solver, max_nodes, remaining.usd)]

        multipliers, useless_from = _lagrange_multipliers(list(tables.values()), chosen, remaining)
        unproven = [
            at
            for at in np.flatnonzero(extra < most).tolist()
            if at not in tried or _needed(multipliers[at], useless_from[at], *tried[at]) > extra[at]
        ]
        # Solving a line at half its multiplier bounds its charged cost for every number of valves. See `_needed`.
        at_half_multiplier = [(lines[at], int(fewest[at]), float(multipliers[at] / 2)) for at in unproven]
        growing = []
        for at, least in zip(
            unproven, workers.map(_least_charged_cost, at_half_multiplier, arcs[unproven].tolist()), strict=True
        ):
            tried[at] = multipliers[at] / 2, least
            if (needed := _needed(multipliers[at], useless_from[at], *tried[at])) > extra[at]:
                extra[at] = min(most[at], needed + _FIRST_MORE, 2 * extra[at] + _FIRST_MORE)
                growing.append(at)
    return [table.layouts[count] for table, count in zip(tables.values(), chosen, strict=True)]


def _needed(multiplier: float, useless_from: float, lower_multiplier: float, least: float) -> float:
    """Return how many extra valves a line's table must cover.

    With k extra valves, the charged cost of a layout is at least `least + k * (multiplier - lower_multiplier)`.

    `least` is the line's least charged cost at `lower_multiplier`. The result is the last k for which that bound is not
    above `useless_from`.
    """
    if multiplier <= lower_multiplier:
        return 0 if multiplier == lower_multiplier and least >= useless_from else math.inf
    return math.floor((useless_from - least) / (multiplier - lower_multiplier))


def _lagrange_multipliers(
    tables: Sequence[BestByValveCount], chosen: Sequence[int], remaining: RemainingLimits
) -> tuple[Floats, Floats]:
    """Find the multipliers by bisection.

    Return each line's multiplier for one valve, and the charged cost above which its layouts cannot be in a better
    plan.
    """
    costs = np.full((len(tables), max(len(table.costs) for table in tables)), np.inf)
    for row, table in zip(costs, tables, strict=True):
        row[: len(table.costs)] = table.costs
    in_hand, bounds = costs[np.arange(len(tables)), list(chosen)].sum(), []
    for uses, available in remaining.resources():
        used = uses[:, None] * np.arange(costs.shape[1])
        low, high = 0.0, float((costs[:, 0] - costs.min(axis=1)).max() / uses[uses > 0].min(initial=np.inf))
        # Sixty halvings reach the precision of a float.
        for _ in range(60):
            rate = (low + high) / 2
            over = uses @ (costs + rate * used).argmin(axis=1) > available
            low, high = (rate, high) if over else (low, rate)
        least = (costs + low * used).min(axis=1)
        bounds.append((least.sum() - low * available, low * uses, least))
    bound, multipliers, least = max(bounds, key=lambda each: float(each[0]))
    return multipliers, least + (in_hand - bound) - _ROUNDING * in_hand


def _refuse_if_slow(steps: float) -> None:
    if steps > _MOST_STEPS:
        # The number of arcs falls with the square of the spacing. Add a tenth for safety, and round up to one decimal.
        wider = math.ceil(11 * math.sqrt(steps / _MOST_STEPS)) / 10
        raise InputError(
            "Sharing so many valves among these lines exactly would take too long. Give a --spacing "
            f"{wider:g} times as wide, a smaller --budget or --max-valves, or fewer lines with --where."
        )
