"""The least that a network can do with: whether its limits can be kept, and the least worst spill that they allow."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from valveplan._errors import InfeasibleError
from valveplan._model.arcs import Arcs
from valveplan._plan.feasibility import budget_of_at_least, least_cap
from valveplan._plan.network.lines import Case, sizes
from valveplan._plan.network.workers import Workers
from valveplan._plan.problem import HALF_CENT_USD
from valveplan._solvers.protocol import Clock, Limits
from valveplan._solvers.sweep import Layers
from valveplan._units import counted


class Lean(NamedTuple):
    valves: int
    spend_usd: float
    worst_bbl: float


@dataclass(frozen=True)
class Allowance:
    """The limits of the whole network."""

    max_valves: int | None
    budget_usd: float | None

    @property
    def most_usd(self) -> float:
        return math.inf if self.budget_usd is None else self.budget_usd + HALF_CENT_USD

    def allows(self, valves: int, spend_usd: float) -> bool:
        return (self.max_valves is None or valves <= self.max_valves) and spend_usd <= self.most_usd


def leanest(case: Case, allowance: Allowance, cap_bbl: float | None) -> list[Lean]:
    """The layouts that use least of what is limited, from the fewest valves to the cheapest. None may keep a cap."""
    problem = case.problem()
    reach, price_usd = problem.reach, problem.siting.sites.remote_usd
    if cap_bbl is not None:
        reach = problem.siting.cap(cap_bbl).narrow(case.line, reach)
    if not reach.passable:
        return []

    def least(budget: float | None) -> list[int]:
        layout = problem.feasibility.leanest(reach, Limits(price_usd, budget=budget))
        return layout.valves.tolist() if layout else []

    # The longest steps are the fewest, where they keep the min spacing too.
    steps = reach.longest_steps()
    paths = [steps.tolist() if steps is not None and reach.holds(steps[:-1], steps[1:]).all() else least(None)]
    if allowance.budget_usd is not None and case.new_usd is None:
        fewest, cheapest = len(paths[0]), least(math.inf)
        paths = [cheapest]
        if allowance.max_valves is not None and fewest < len(cheapest):
            layers = Layers(Arcs(reach, price_usd), len(cheapest), Clock())
            paths = [path for count in range(fewest, len(cheapest) + 1) if (path := layers.path(count))]
    layouts = map(problem.layout, paths)
    return [Lean(len(layout.valves), layout.valve_cost_usd, layout.worst_bbl) for layout in layouts]


def _cheapest(leans: Sequence[list[Lean]], max_valves: int | None) -> list[Lean] | None:
    """One layout for each line, of least spend together within so many valves."""
    if not all(leans):
        return None
    room = sum(own[-1].valves - own[0].valves for own in leans)
    if max_valves is not None:
        room = min(room, max_valves - sum(own[0].valves for own in leans))
    if room < 0:
        return None
    spend_usd, picks = np.zeros(room + 1), []  # The least, with at most so many valves beyond the fewest.
    for own in leans:
        through = np.full((len(own), room + 1), np.inf)
        for row, lean in zip(through, own, strict=True):
            if (extra := lean.valves - own[0].valves) <= room:
                row[extra:] = spend_usd[: room + 1 - extra] + lean.spend_usd
        spend_usd = through.min(axis=0)
        picks.append(through.argmin(axis=0))
    chosen = []
    for own, pick in zip(leans[::-1], picks[::-1], strict=True):
        chosen.append(own[pick[room]])
        room -= chosen[-1].valves - own[0].valves
    return chosen[::-1]


def _spend_usd(chosen: Sequence[Lean] | None) -> float:
    return math.inf if chosen is None else math.fsum(lean.spend_usd for lean in chosen)


def _worst_bbl(leans: Sequence[list[Lean]], allowance: Allowance) -> float | None:
    """Of some layout that keeps the limits; None where none does."""
    chosen = _cheapest(leans, allowance.max_valves)
    return max(lean.worst_bbl for lean in chosen) if chosen and _spend_usd(chosen) <= allowance.most_usd else None


def check(leans: Sequence[list[Lean]], allowance: Allowance) -> None:
    if _worst_bbl(leans, allowance) is not None:
        return
    fewest, most, lines = sum(own[0].valves for own in leans), allowance.max_valves, counted(len(leans), "line")
    needed_usd = _spend_usd(_cheapest(leans, None if most is None else max(most, fewest)))
    budget = budget_of_at_least(needed_usd)
    if most is not None and most < fewest:
        raise InfeasibleError(
            f"No layout keeps --max-valves {most}, which holds for the whole network: the rules need at least {fewest} "
            f"valves on its {lines}, ends and existing ones counted. Give --max-valves {fewest} or more"
            f"{f', and {budget}' if needed_usd > allowance.most_usd else ''}."
        )
    raise InfeasibleError(
        f"No layout keeps the budget, which holds for the whole network: the valves that the rules need on its {lines}"
        f"{'' if most is None else f', with at most {most} valves,'} cost at least ${needed_usd:,.2f}. Give {budget}, "
        "or list the valves that stand already in --existing."
    )


def least_worst_spill(
    cases: Sequence[Case], leans: list[list[Lean]], allowance: Allowance, workers: Workers
) -> tuple[float, list[list[Lean]]]:
    """The least cap that all lines can keep together, and the lean layouts under it."""

    def under(leans: list[list[Lean]], cap_bbl: float) -> list[list[Lean]]:
        """A line whose leanest layouts keep the cap already has no leaner ones under it."""
        over = [at for at, own in enumerate(leans) if max(lean.worst_bbl for lean in own) > cap_bbl]
        some = [cases[at] for at in over]
        found = dict(zip(over, workers.map(leanest, some, sizes(some), allowance, cap_bbl), strict=True))
        return [found.get(at, own) for at, own in enumerate(leans)]

    floor_bbl = cases[0].inputs.settings.dynamic_bbl
    cap_bbl, leans = least_cap(leans, floor_bbl, under, lambda some: _worst_bbl(some, allowance))
    return cap_bbl, under(leans, cap_bbl)
