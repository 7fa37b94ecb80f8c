"""Whether any layout keeps the rules and limits; if none does, why, and what would help."""

import math
from dataclasses import dataclass, replace

import numpy as np

from valveplan._errors import InfeasibleError
from valveplan._model.arcs import Arcs
from valveplan._model.layout import Layout
from valveplan._model.losses import Loss
from valveplan._model.reach import Reach
from valveplan._model.rules import (
    TOLERANCE_BBL,
    CrossingSide,
    MaxSpacing,
    MaxSpacingInHca,
    MaxSpill,
    MinSpacing,
    NoGo,
    Rule,
    reach_under,
)
from valveplan._solvers import sweep
from valveplan._solvers.protocol import Clock, Limits
from valveplan._units import flag, km, stretch


def any_path(reach: Reach, limits: Limits) -> list[int] | None:
    """A layout that keeps the limits: the one of least valve cost under a budget, else of fewest valves."""
    if not reach.passable:
        return None
    price = np.ones(len(reach.allowed)) if limits.budget is None else limits.node_price
    path = sweep.solve(Arcs(reach, price), replace(limits, budget=None), Clock()).path
    return path if path and limits.kept_by(path) else None


@dataclass(frozen=True, eq=False)
class Feasibility:
    loss: Loss
    rules: list[Rule]
    reach: Reach
    limits: Limits

    def check(self) -> None:
        if not self.reach.passable:
            raise InfeasibleError(self._blame_rule())
        if self.limits.names and any_path(self.reach, self.limits) is None:
            raise InfeasibleError(self._blame_limit())

    def least_worst_spill_bbl(self, reach: Reach, limits: Limits) -> float:
        """Bisection on the cap. Each layout found lowers the upper end to its own worst spill."""

        def worst_bbl(within: Reach) -> float | None:
            path = any_path(within, limits)
            return Layout(self.loss, limits.node_price, np.array(path)).worst_bbl if path else None

        low, high = self.loss.dynamic_bbl, worst_bbl(reach) or 0.0
        while high - low > 3 * TOLERANCE_BBL:
            # Once close, asking for any gain at all ends the search as soon as the optimum is in hand.
            close = high - low < 0.01 * high
            cap_bbl = high - 2 * TOLERANCE_BBL if close else (low + high) / 2
            capped = MaxSpill(cap_bbl, self.loss).narrow(self.loss.line, reach)
            found = worst_bbl(capped)
            if found is None:
                low = cap_bbl
            else:
                high, reach = min(found, cap_bbl + TOLERANCE_BBL), capped
        return high

    def _blame_limit(self) -> str:
        limits, price = self.limits, self.limits.node_price
        whole_line = stretch(*self.loss.line.chainage_m[[0, -1]])

        def least_usd(within: Limits) -> float:
            return float(price[any_path(self.reach, replace(within, budget=math.inf)) or []].sum())

        fewest = len(any_path(self.reach, Limits(price)) or [])
        if limits.max_nodes is not None and limits.max_nodes < fewest:
            needed_usd = least_usd(Limits(price, fewest))
            short = limits.budget is not None and limits.budget < needed_usd
            return (
                f"No layout keeps --max-valves {limits.max_nodes}: the rules need at least {fewest} valves "
                f"{whole_line}, ends and existing ones counted. Give --max-valves {fewest} or more"
                f"{f', and --budget {_dollars(needed_usd)} or more' if short else ''}."
            )
        within = "" if limits.max_nodes is None else f" with at most {limits.max_nodes} valves"
        needed_usd = least_usd(limits)
        return (
            f"No layout keeps the budget: the valves that the rules need {whole_line}{within} cost at least "
            f"${needed_usd:,.2f}. Give --budget {_dollars(needed_usd)} or more."
        )

    def _blame_rule(self) -> str:
        """Names the first rule that cannot be kept together with those before it."""
        line = self.loss.line
        before = reach_under(line, [])
        for count, rule in enumerate(self.rules):  # noqa: B007
            after = rule.narrow(line, before)
            if not after.passable:
                break
            before = after
        stuck = after.last_reached()
        onward = np.flatnonzero(after.allowed[stuck + 1 :])[0] + stuck + 1
        from_m, to_m = line.chainage_m[[stuck, onward]]
        if isinstance(rule, CrossingSide):
            from_m, to_m = rule.from_m, rule.to_m
        cause = self._cause(rule, self.rules[:count], before, from_m, to_m)
        return f"No layout keeps {flag(rule.name)} {stretch(from_m, to_m)}: {cause}"

    def _cause(self, rule: Rule, earlier: list[Rule], before: Reach, from_m: float, to_m: float) -> str:
        gap = km(math.ceil(to_m - from_m - 1e-3))
        match rule:
            case MaxSpacing() | MaxSpacingInHca():
                return (
                    f"these nodes are {gap} apart, and the limit is {km(rule.length_m)}. Give a {flag(rule.name)} "
                    f"of at least {gap}, or a smaller --spacing."
                )
            case NoGo():
                spacings = (r for r in earlier if isinstance(r, MaxSpacing | MaxSpacingInHca))
                limit = next(r for r in spacings if r.length_m < to_m - from_m)
                return (
                    f"no new valve may stand between them, and that is longer than {flag(limit.name)}, "
                    f"{km(limit.length_m)}. Raise it to {gap}, or open a site in the no-go area."
                )
            case CrossingSide():
                return (
                    f"a valve must stand there, {rule.side}, and no node there may take one. Give a larger "
                    "--crossing-distance or a smaller --spacing, or open a site in any no-go area there."
                )
            case MinSpacing():
                return (
                    f"the other rules force valves closer than {km(rule.length_m)} there or just before. The "
                    f"largest min spacing that can be kept is {km(self._largest_min_spacing_m(rule, before))}."
                )
            case MaxSpill():
                return self._spill_cause(rule, before)
        return "it cannot be kept together with the other rules."

    def _largest_min_spacing_m(self, rule: MinSpacing, before: Reach) -> int:
        kept, broken = 0, math.ceil(rule.length_m)
        while broken - kept > 1:
            middle = (kept + broken) // 2
            passable = replace(rule, length_m=middle).narrow(self.loss.line, before).passable
            kept, broken = (middle, broken) if passable else (kept, middle)
        return kept

    def _spill_cause(self, rule: MaxSpill, before: Reach) -> str:
        if self.loss.dynamic_bbl > rule.cap_bbl:
            return (
                f"the dynamic volume alone, {self.loss.dynamic_bbl:,.1f} bbl, is over the cap of "
                f"{rule.cap_bbl:,g} bbl, so no valve can help. Lower --flow-rate or --shutdown-minutes, "
                "or raise the cap."
            )
        limits = self.limits if any_path(before, self.limits) else Limits(self.limits.node_price)
        least_bbl = math.ceil((self.least_worst_spill_bbl(before, limits) - TOLERANCE_BBL / 2) * 100) / 100
        return (
            f"wherever valves stand, a rupture there spills over {rule.cap_bbl:,g} bbl. The smallest cap that can be "
            f"kept{' within the limits' if limits.names else ''} is --max-spill {least_bbl:.2f}. A smaller --spacing "
            "may lower it."
        )


def _dollars(usd: float) -> int:
    return math.ceil(round(usd, 2))
