"""Checks that some layout meets the rules and limits. If none does, the error says why and what would help.

The rules, such as the max spacing, decide which sections may lie between two valves, and a `Reach` holds those
sections. The limits are the valve count and the budget, which apply to the whole layout.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from valveplan._arrays import NO_NODES
from valveplan._errors import InfeasibleError
from valveplan._model.arcs import Arcs
from valveplan._model.layout import Layout
from valveplan._model.reach import Reach
from valveplan._model.rules import (
    TOLERANCE_BBL,
    CrossingSide,
    Existing,
    MaxChecks,
    MaxSpacing,
    MaxSpacingInHca,
    MaxSpill,
    MinSpacing,
    NoGo,
    NoUpgrade,
    Required,
    Rule,
    reach_under,
)
from valveplan._plan.siting import Siting
from valveplan._solvers import sweep
from valveplan._solvers.protocol import Clock, Limits
from valveplan._units import flag, km, listed, money, rule_option, stretch

Choices = TypeVar("Choices")


@dataclass(frozen=True, eq=False)
class Feasibility:
    siting: Siting
    limits: Limits

    def check(self) -> None:
        """Raise InfeasibleError if no layout meets the rules and limits."""
        with_stations = self.siting.inputs.log.with_stations
        if not self.siting.reach.has_path:
            raise InfeasibleError(with_stations(self._blame_rule()))
        if self.limits.names and self.minimal_layout(self.siting.reach, self.limits) is None:
            # Only `frontier` sets `min_nodes`. It tries many counts and shows no message, so skip the slow diagnosis.
            raise InfeasibleError(
                with_stations(self._blame_limit()) if self.limits.min_nodes is None else "No layout has so many valves."
            )

    def minimal_layout(self, reach: Reach, limits: Limits) -> Layout | None:
        """Return a layout within the limits, or None if there is none.

        Under a budget it is the cheapest layout. Otherwise it is the one with the fewest valves.
        """
        if not reach.has_path:
            return None
        arcs = Arcs(reach, np.ones(len(reach.allowed))) if limits.budget is None else self.price_arcs(reach)
        if not (path := sweep.solve(arcs, replace(limits, budget=None), Clock()).path):
            return None
        layout = self.with_required_checks(reach, path)
        return layout if limits.budget is None or layout.valve_cost_usd <= limits.budget else None

    def price_arcs(self, reach: Reach) -> Arcs:
        """Return arcs that cost only the price of their valves, with the check valves that a spill cap requires."""
        check_options = self.siting.check_options
        return Arcs(reach, self.siting.sites.remote_usd, check_price=check_options.price_usd if check_options else 0.0)

    def with_required_checks(self, reach: Reach, path: list[int]) -> Layout:
        """Return the layout of a path, with the fewest check valves that the spill cap needs."""
        valves = np.array(path)
        checks = reach.required_checks.nodes(valves) if reach.required_checks else NO_NODES
        return Layout(self.siting.loss, self.siting.sites, valves, checks)

    def least_worst_spill_bbl(self, reach: Reach, limits: Limits) -> float:
        """Return the smallest worst spill of any layout within this reach and these limits."""

        def worst_bbl(within: Reach) -> float | None:
            found = self.minimal_layout(within, limits)
            return found.worst_bbl if found else None

        def under(within: Reach, cap_bbl: float) -> Reach:
            return self.siting.cap(cap_bbl).narrow(self.siting.line, within)

        return least_feasible_cap(reach, self.siting.loss.dynamic_bbl, under, worst_bbl)[0]

    def _blame_limit(self) -> str:
        """Return a message that says which limit is too small, which rules make it so, and what value would work."""
        limits, price, reach = self.limits, self.limits.node_price, self.siting.reach
        whole_line = stretch(*self.siting.line.chainage_m[[0, -1]])

        def least_usd(within: Reach, most: int | None = limits.max_nodes) -> float:
            layout = self.minimal_layout(within, Limits(price, most, math.inf))
            return layout.valve_cost_usd if layout else math.inf

        def fewest_valves(within: Reach) -> int:
            layout = self.minimal_layout(within, Limits(price))
            return len(layout.valves) if layout else 0

        fewest, most = fewest_valves(reach), limits.max_nodes
        if most is not None and most < fewest:
            cause = self._demanding_rules(fewest_valves, str)
        else:
            ends_usd = price[[0, -1]].sum()
            ends = f" The ends take {money(ends_usd)} of that, unless they are listed in --existing."
            cause = (ends if ends_usd else "") + self._demanding_rules(least_usd, money)
        needed_usd = least_usd(reach, None if most is None else max(most, fewest))
        return limit_refusal(whole_line, most, limits.budget, fewest, needed_usd, cause)

    def _demanding_rules(self, need: Callable[[Reach], float], shown: Callable[[float], str]) -> str:
        """Return a sentence that names the rules that make a limit too small.

        `need` gives the smallest limit that a reach can meet, and `shown` formats it. Each rule is first dropped on its
        own, then all of them together, and last the max spacing too. A drop of under 0.01 is taken as rounding.
        """
        line, rules = self.siting.line, self.siting.rules

        def without(*names: str) -> Reach:
            return reach_under(line, (rule for rule in rules if rule.name not in names))

        names = list(
            dict.fromkeys(rule.name for rule in rules if not isinstance(rule, Existing | MaxSpacing | MaxChecks))
        )
        now = need(self.siting.reach)
        if causes := sorted((less, name) for name in names if (less := need(without(name))) < now - 0.01):
            each = (f"{self._option_name(name)}, without which {shown(less)} would do" for less, name in causes)
            text = f" The cause is {', and '.join(each)}."
            if "max_spill" in names and self.minimal_layout(uncapped := without("max_spill"), self.limits):
                text += f" These limits can keep --max-spill {self._least_cap_bbl(uncapped, self.limits):.2f}."
            return text
        if (less := need(without(*names))) < now - 0.01:
            together = " and ".join(map(self._option_name, names))
            return f" The cause is {together} together, without which {shown(less)} would do."
        return " The cause is --max-spacing." if need(without(*names, "max_spacing")) < now - 0.01 else ""

    def _option_name(self, name: str) -> str:
        """Return the option that sets a rule, followed by any valves that it requires."""
        valves = [rule.valve for rule in self.siting.rules if isinstance(rule, Required) and rule.name == name]
        return self._source(name) + (f" ({listed(valves, separator='; ')})" if valves else "")

    def _source(self, name: str) -> str:
        """Return the option or the column that sets a rule. Crossings and no-go areas may come from either."""
        inputs = self.siting.inputs
        if name == "crossings" and not inputs.crossings:
            return "the crossing column"
        if name == "no_go" and not inputs.no_go:
            return "the no_go column"
        return rule_option(name)

    def _least_cap_bbl(self, reach: Reach, limits: Limits) -> float:
        """Return the smallest spill cap that can be met, rounded up to two decimals so that the user can copy it."""
        return math.ceil((self.least_worst_spill_bbl(reach, limits) - TOLERANCE_BBL / 2) * 100) / 100

    def _blame_rule(self) -> str:
        """Return a message that names the first rule that cannot be met together with the rules before it."""
        line = self.siting.line
        before = reach_under(line, [])
        for count, rule in enumerate(self.siting.rules):  # noqa: B007
            after = rule.narrow(line, before)
            if not after.has_path:
                break
            before = after
        stuck = after.last_reached()
        onward = np.flatnonzero(after.allowed[stuck + 1 :])[0] + stuck + 1
        from_m, to_m = line.chainage_m[[stuck, onward]]
        if isinstance(rule, CrossingSide):
            from_m, to_m = rule.from_m, rule.to_m
        if isinstance(rule, Required):
            from_m = to_m = line.chainage_m[rule.node]
        cause = self._cause(rule, self.siting.rules[:count], before, from_m, to_m)
        return f"No layout keeps {self._source(rule.name)} {stretch(from_m, to_m)}: {cause}"

    def _cause(self, rule: Rule, earlier: list[Rule], before: Reach, from_m: float, to_m: float) -> str:
        """Return why a rule fails on a stretch, and what to do. `before` is what the `earlier` rules allow."""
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
                    f"no new valve may stand in this stretch, which is longer than {flag(limit.name)}, "
                    f"{km(limit.length_m)}. Raise it to {gap}, or open a site in the no-go area."
                )
            case CrossingSide():
                return (
                    f"a valve must stand there, {rule.side}, and no node there may take one. Give a larger "
                    f"{rule.distance_option} or a smaller --spacing, or open a site in any no-go area there."
                )
            case MinSpacing():
                return (
                    f"the other rules force valves closer than {km(rule.length_m)} there or just before. The "
                    f"largest min spacing that can be kept is {km(self._largest_min_spacing_m(rule, before))}."
                )
            case Required():
                if not before.allowed[rule.node]:
                    return f"{rule.valve} is required, but its upgrade column says no. Change one of the two."
                return (
                    f"{rule.valve} is required, but it would stand closer to another remote valve than --min-spacing "
                    "allows. Move the valve, or give a smaller --min-spacing."
                )
            case NoUpgrade():
                return "the other rules need a remote valve here. Let a manual valve be upgraded, or ease those rules."
            case MaxSpill():
                return self._spill_cause(rule, before)
        return "this rule cannot be met together with the other rules."

    def _largest_min_spacing_m(self, rule: MinSpacing, before: Reach) -> int:
        """Find the largest min spacing that leaves a layout, to the metre, by bisection."""
        kept, broken = 0, math.ceil(rule.length_m)
        while broken - kept > 1:
            middle = (kept + broken) // 2
            has_path = replace(rule, length_m=middle).narrow(self.siting.line, before).has_path
            kept, broken = (middle, broken) if has_path else (kept, middle)
        return kept

    def _spill_cause(self, rule: MaxSpill, before: Reach) -> str:
        if self.siting.loss.dynamic_bbl > rule.cap_bbl:
            return (
                f"the dynamic volume alone, {self.siting.loss.dynamic_bbl:,.1f} bbl, is over the cap of "
                f"{rule.cap_bbl:,g} bbl, so no valve can help. Lower --flow-rate or --shutdown-minutes, "
                "or raise the cap."
            )
        limits = self.limits if self.minimal_layout(before, self.limits) else Limits(self.limits.node_price)
        least_bbl = self._least_cap_bbl(before, limits)
        return (
            f"wherever valves stand, a rupture there spills over {rule.cap_bbl:,g} bbl. The smallest cap that can be "
            f"kept{' within the limits' if limits.names else ''} is --max-spill {least_bbl:.2f}. A smaller --spacing "
            f"{'or faster valves ' if self.siting.loss.closing.remote_minutes else ''}may lower it."
        )


def least_feasible_cap(
    choices: Choices,
    floor_bbl: float,
    under: Callable[[Choices, float], Choices],
    worst_bbl: Callable[[Choices], float | None],
) -> tuple[float, Choices]:
    """Find the smallest spill cap that can be met, by bisection. Return it with the choices that meet it.

    `under` removes the choices that break a cap. `worst_bbl` returns the worst spill of any remaining layout within the
    limits, or None if there is no such layout.
    """
    low, high, close = floor_bbl, worst_bbl(choices) or 0.0, False
    while high - low > 3 * TOLERANCE_BBL:
        # Near the end, every second step tries a cap just below the best so far. If that fails, the search is over.
        close = not close and high - low < 0.01 * high
        cap_bbl = high - 2 * TOLERANCE_BBL if close else (low + high) / 2
        if (found_bbl := worst_bbl(capped := under(choices, cap_bbl))) is None:
            low = cap_bbl
        else:
            high, choices = min(found_bbl, cap_bbl + TOLERANCE_BBL), capped
    return high, choices


def limit_refusal(
    where: str, most: int | None, budget: float | None, fewest: int, needed_usd: float, cause: str
) -> str:
    """Return the message for a valve limit or a budget that is too small, with a value that would work.

    `most` is the valve limit. `fewest` and `needed_usd` are the valves and the money that the rules need.
    """
    advice = f"--budget {math.ceil(round(needed_usd, 2))} or more"
    if most is not None and most < fewest:
        also = f", and {advice}" if budget is not None and budget < needed_usd else ""
        return (
            f"No layout keeps --max-valves {most}: the rules need at least {fewest} valves {where}, counting the ends "
            f"and existing valves.{cause} Give --max-valves {fewest} or more{also}."
        )
    where += "" if most is None else f", with at most {most} valves,"
    return (
        f"No layout keeps the budget: the valves that the rules need {where} cost at least ${needed_usd:,.2f}.{cause} "
        f"Give {advice}."
    )
