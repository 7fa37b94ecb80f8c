"""Solves variations of a plan: the same money under another objective, one more valve, and other assumptions."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from valveplan._errors import InfeasibleError, InputError
from valveplan._explain.findings import KEPT_WITHIN_M, AssumptionTest, LimitEffect
from valveplan._model.costs import BUILT_IN
from valveplan._model.layout import CAUTIOUS_TOLERANCE_M, Layout
from valveplan._model.losses import Loss
from valveplan._plan.inputs import PlanInputs
from valveplan._plan.problem import Problem
from valveplan._plan.solving import best_layout
from valveplan._units import percent_above

MOST_ARCS = 2_000_000  # A larger problem is not solved again for a what-if.
_CLEARLY_LOWER = 1 - 1e-8  # A cost must be below this share of another to count as lower, and not as rounding.


class TooLargeError(Exception):
    """A what-if would take too long for a figure that the user did not ask for.

    The problem's size decides that, not a timer, so that results are repeatable.
    """

    def __init__(self, arcs: int) -> None:
        super().__init__(f"With {arcs:,} arcs, it would take too long to find. Give a wider --spacing to get it.")


def same_money(problem: Problem, layout: Layout) -> Problem:
    """Return the problem of the least mean rupture cost for this layout's spend. Any valve limit still holds."""
    return replace(problem.under("rupture-cost"), budget_usd=layout.valve_cost_usd)


def solved(problem: Problem) -> Layout | None:
    """Return the best layout, or None if no layout meets the rules and limits. This may raise TooLargeError."""
    if problem.most_arcs > MOST_ARCS:
        raise TooLargeError(problem.most_arcs)
    try:
        return best_layout("auto", replace(problem, progress=None))
    except InfeasibleError:
        return None
    except InputError as error:  # The solver lacks memory.
        raise TooLargeError(problem.most_arcs) from error


def optimum(problem: Problem) -> Layout | None:
    """Return the best layout, or None if there is none or the problem is too large."""
    with suppress(TooLargeError):
        return solved(problem)
    return None


def limit_effect(problem: Problem, layout: Layout, free: Layout | None) -> LimitEffect | None:
    """Find which limits hold back an optimal layout, and what one more valve would gain.

    `free` is the optimum without limits, where the objective has one.
    """
    if not problem.limits.names:
        return None
    if free and problem.weight_of(free) >= _CLEARLY_LOWER * problem.weight_of(layout):
        return LimitEffect([], None)
    more = None
    for one_usd in _next_prices_usd(problem, layout):
        wider = replace(
            problem,
            max_valves=None if problem.max_valves is None else problem.max_valves + 1,
            budget_usd=None if problem.budget_usd is None else problem.budget_usd + one_usd,
        )
        if (tried := optimum(wider)) is None:
            if free is None:
                return None
            break
        smaller_spill = problem.objective == "worst-spill" and tried.worst_bbl < layout.worst_bbl - 1e-3
        if smaller_spill or problem.weight_of(tried) < _CLEARLY_LOWER * problem.weight_of(layout):
            more = tried
            break
    if (better := more or free) is None:
        return LimitEffect(None, None)
    passed = {
        "max_valves": problem.max_valves is not None and len(better.valves) > problem.max_valves,
        "budget": problem.limits.budget is not None and better.valve_cost_usd > problem.limits.budget,
    }
    return LimitEffect([name for name, binds in passed.items() if binds], more)


def _next_prices_usd(problem: Problem, layout: Layout) -> list[float]:
    """Return the prices to try for one more valve, in rising order.

    They are those of a check valve, a typical upgrade, a typical valve, and the dearest valve that could be added.
    """
    sites, check_options = layout.sites, problem.siting.check_options
    open_sites = problem.reach.allowed.copy()
    open_sites[layout.valves] = False
    groups = (sites.remote_usd[open_sites & sites.manual], sites.remote_usd[open_sites])
    usual_usd = {float(np.median(prices)) for prices in groups if len(prices)} | (
        {check_options.price_usd} if check_options else set()
    )
    prices_usd = sorted({float(groups[1].max(initial=0.0)), *usual_usd})
    return prices_usd if problem.budget_usd is not None else prices_usd[-1:]


def other_assumptions(inputs: PlanInputs, loss: Loss) -> dict[str, Loss]:
    """Return the loss under each other built-in cost model, and with low crests ignored as noise (cautious terrain)."""
    losses = {
        f"The {name} cost model": replace(loss, costs=costs().scaled(inputs.settings.cost_index))
        for name, costs in BUILT_IN.items()
        if name != inputs.costs.built_in
    }
    cautious_m = max(loss.crest_tolerance_m, CAUTIOUS_TOLERANCE_M)
    return {**losses, "Cautious terrain": replace(loss, crest_tolerance_m=cautious_m)}


def assumption_tests(problem: Problem, layout: Layout, own_costs_usd: Mapping[str, float]) -> Iterator[AssumptionTest]:
    """Compare a layout with the best one for the same money, under each of the other assumptions."""
    problem = same_money(problem, layout)
    chosen = {"remote": layout.valves[~layout.sites.forced[layout.valves]], "check": layout.new_checks}
    for name, loss in other_assumptions(problem.inputs, problem.loss).items():
        if (best := optimum(replace(problem, loss=loss))) is None:
            continue
        own_usd, least_usd = own_costs_usd[name], best.mean_rupture_cost_usd
        at_m, others = layout.line.chainage_m, {"remote": best.valves, "check": best.new_checks}
        kept = [
            (float(at_m[node]), closure)
            for closure, nodes in chosen.items()
            for node in nodes
            if (np.abs(at_m[others[closure]] - at_m[node]) <= KEPT_WITHIN_M + 1e-3).any()
        ]
        excess_pct = max(0.0, percent_above(own_usd, least_usd) or 0.0)
        yield AssumptionTest(name, excess_pct, kept, sum(map(len, chosen.values())))
