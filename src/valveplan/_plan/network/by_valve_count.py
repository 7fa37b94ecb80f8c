"""Sharing out where only a line's number of valves matters to the limits, so that its best layout for each will do.

A long line has thousands of counts. So each *menu* starts short, and grows until no count beyond it can be in a better
plan. The proof is Lagrangian: with a toll on each valve, a line's cost above its own least can be no more than the gap
between the plan in hand and the bound that the tolls give.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from valveplan._arrays import Floats, Ints
from valveplan._errors import InputError
from valveplan._model.arcs import Arcs
from valveplan._plan.network.joined import Joined, Piece
from valveplan._plan.network.lines import Case
from valveplan._plan.network.workers import Workers
from valveplan._solvers.protocol import Clock
from valveplan._solvers.sweep import Layers, labels

_MOST_STEPS = 2e11  # Arcs times counts. This many take several minutes.
_FIRST_SHARES, _FIRST_MORE = 2, 4  # A first menu: so many times the line's share of the extra valves, and so many more.
_ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class Menu:
    """Indexed by the *extra* valves, beyond the line's fewest."""

    costs: Floats  # Infinite where no layout has so many.
    layouts: list[Ints]

    def piece(self, new_usd: float) -> Piece:
        """A chain with a node for each extra valve, and an arc from each to the end at that count's cost."""
        extras = np.flatnonzero(self.costs < np.minimum.accumulate(np.append(np.inf, self.costs[:-1])))
        chain = np.arange(extras[-1])
        heads = np.append(chain + 1, np.full(len(extras), len(chain) + 1))
        costs = np.append(np.zeros(len(chain)), self.costs[extras] - self.costs.min())
        return Piece(np.append(chain, extras), heads, costs, np.array([0.0, *[new_usd] * len(chain), 0.0]))


def _menu(wanted: tuple[Case, int, int]) -> Menu:
    case, fewest, extra = wanted
    layers = Layers(case.problem().arcs, fewest + extra, Clock())
    counts = range(fewest, fewest + extra + 1)
    layouts = [np.array(layers.path(count) or [], dtype=np.intp) for count in counts]
    return Menu(layers.cost[list(counts), -1], layouts)


def _least_with_toll(wanted: tuple[Case, int, float]) -> float:
    """Of all layouts, with a toll on each extra valve."""
    case, fewest, toll = wanted
    arcs = cast(Arcs, case.problem().arcs)  # A network has no check valves.
    cost, _ = labels(replace(arcs, node_price=arcs.node_price + toll).blocks(), arcs.node_count, Clock())
    return float(cost[-1]) - toll * (fewest - 1)


@dataclass(frozen=True, eq=False)
class Spare:
    """What the limits leave once every line has its fewest valves."""

    valves: int | None
    usd: float | None
    new_usd: Floats  # For each line.

    def resources(self) -> list[tuple[Floats, float]]:
        """What an extra valve uses on each line, and how much there is."""
        both = ((np.ones(len(self.new_usd)), self.valves), (self.new_usd, self.usd))
        return [(uses, float(most)) for uses, most in both if most is not None]


def best_by_count(
    cases: Sequence[Case], fewest: Ints, free: Ints, spare: Spare, solver: str, workers: Workers
) -> list[Ints]:
    """`free` are the counts of the best layouts with no limit. More valves than that never help."""
    most, arcs = free - fewest, np.array([case.arcs for case in cases], dtype=float)
    for uses, there_is in spare.resources():
        most = np.minimum(most, np.where(uses > 0, there_is // np.where(uses > 0, uses, 1), np.inf)).astype(np.intp)
    even = min(there_is / max(uses @ arcs, 1e-9) for uses, there_is in spare.resources()) * arcs
    extra = np.minimum(most, _FIRST_SHARES * even + _FIRST_MORE).astype(np.intp)
    menus: dict[int, Menu] = {}
    tried: dict[int, tuple[float, float]] = {}  # For each line, a toll and its least cost with it.
    growing = list(range(len(cases)))
    while growing:
        _refuse_if_slow(float(arcs @ extra))
        wanted = [(cases[at], int(fewest[at]), int(extra[at])) for at in growing]
        menus |= zip(growing, workers.map(_menu, wanted, (arcs * (extra + 10))[growing].tolist()), strict=True)
        joined = Joined([menu.piece(usd) for menu, usd in zip(menus.values(), spare.new_usd.tolist(), strict=True)])
        max_nodes = None if spare.valves is None else spare.valves + 2 * len(cases)
        chosen = [len(path) - 2 for path in joined.best_paths(solver, max_nodes, spare.usd)]

        tolls, beaten_at = _tolls(list(menus.values()), chosen, spare)
        doubted = [
            at
            for at in np.flatnonzero(extra < most).tolist()
            if at not in tried or _needed(tolls[at], beaten_at[at], *tried[at]) > extra[at]
        ]
        halves = [(cases[at], int(fewest[at]), float(tolls[at] / 2)) for at in doubted]
        growing = []
        for at, least in zip(doubted, workers.map(_least_with_toll, halves, arcs[doubted].tolist()), strict=True):
            tried[at] = tolls[at] / 2, least
            if (needed := _needed(tolls[at], beaten_at[at], *tried[at])) > extra[at]:
                extra[at] = min(most[at], needed + _FIRST_MORE, 2 * extra[at] + _FIRST_MORE)
                growing.append(at)
    return [menu.layouts[count] for menu, count in zip(menus.values(), chosen, strict=True)]


def _needed(toll: float, beaten_at: float, lower_toll: float, least: float) -> float:
    """The extra valves that a menu must reach. With k of them, a layout costs at least
    `least + k * (toll - lower_toll)` under the toll.
    """
    if toll <= lower_toll:
        return 0 if toll == lower_toll and least >= beaten_at else math.inf
    return math.floor((beaten_at - least) / (toll - lower_toll))


def _tolls(menus: Sequence[Menu], chosen: Sequence[int], spare: Spare) -> tuple[Floats, Floats]:
    """For each line: the toll on a valve, and the cost with it from which a layout can be in no better plan."""
    costs = np.full((len(menus), max(len(menu.costs) for menu in menus)), np.inf)
    for row, menu in zip(costs, menus, strict=True):
        row[: len(menu.costs)] = menu.costs
    in_hand, bounds = costs[np.arange(len(menus)), list(chosen)].sum(), []
    for uses, there_is in spare.resources():
        used = uses[:, None] * np.arange(costs.shape[1])
        low, high = 0.0, float((costs[:, 0] - costs.min(axis=1)).max() / uses[uses > 0].min(initial=np.inf))
        for _ in range(60):
            rate = (low + high) / 2
            over = uses @ (costs + rate * used).argmin(axis=1) > there_is
            low, high = (rate, high) if over else (low, rate)
        least = (costs + low * used).min(axis=1)
        bounds.append((least.sum() - low * there_is, low * uses, least))
    bound, tolls, least = max(bounds, key=lambda each: float(each[0]))
    return tolls, least + (in_hand - bound) - _ROUNDING * in_hand


def _refuse_if_slow(steps: float) -> None:
    if steps > _MOST_STEPS:
        raise InputError(
            "Sharing so many valves among these lines exactly would take too long. Give a --spacing "
            f"{math.ceil(11 * math.sqrt(steps / _MOST_STEPS)) / 10:g} times as wide, a smaller --budget or "
            "--max-valves, or fewer lines with --where."
        )
