"""Finds what each valve that a layout pays for is worth, and which rule needs it.

A valve's worth is how much the expected present value of ruptures rises without it, while every other valve stays. Its
closure says how it closes: remote, check or manual.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from valveplan._arrays import Ints
from valveplan._model.layout import Layout
from valveplan._plan.problem import Problem


class Worth(NamedTuple):
    avoided_loss_usd: float
    needed_by: str | None  # The rule that would be broken without the valve.


def worth_of_valves(problem: Problem, layout: Layout) -> dict[tuple[int, str], Worth]:
    """Return the worth of each valve that is paid for, other than an end, by its node and closure."""
    rules, at_m, found = problem.siting.rules, layout.line.chainage_m, {}
    broken_already = {(rule.name, *breach[:2]) for rule in rules for breach in rule.breaches(layout)}
    weights = layout.loss.annuity * layout.line.failures_per_year
    for closure, nodes in _independent_groups(layout):
        without = _without(layout, closure, nodes)
        added_usd = np.append(0.0, np.cumsum(weights * (without.rupture_cost_usd - layout.rupture_cost_usd)))
        broken = [(rule.name, *breach[:2]) for rule in rules for breach in rule.breaches(without)]
        broken = [breach for breach in broken if breach not in broken_already]
        for node in nodes.tolist():
            # A valve that was removed alone gets the whole change. One of a group gets the change in its own section.
            first, last = (
                (0, -1) if len(nodes) == 1 else without.valves[without.valves.searchsorted(node) - np.array([1, 0])]
            )
            own = (
                name for name, from_m, to_m in broken if len(nodes) == 1 or from_m - 1e-3 <= at_m[node] <= to_m + 1e-3
            )
            found[node, closure] = Worth(max(0.0, float(added_usd[last] - added_usd[first])), next(own, None))
    return found


def _independent_groups(layout: Layout) -> Iterator[tuple[str, Ints]]:
    """Yield groups of valves that can be taken away together, because no two of them affect the same section.

    Remote valves form two groups, of every second valve. Check valves are grouped by their position in a section: the
    first of each section, then the second, and so on. One calculation then serves a whole group.
    """
    groups: dict[tuple[str, str, int], list[int]] = defaultdict(list)
    for place, node in enumerate(layout.valves.tolist()):
        if not layout.sites.fixed[node]:
            alone = node in layout.loss.closing.own  # Such a valve may limit spills in other sections too.
            groups[("remote", "alone", node) if alone else ("remote", "every second", place % 2)].append(node)
    sections = layout.valves.searchsorted(layout.new_checks)
    for place, node in zip(np.arange(len(sections)) - sections.searchsorted(sections), layout.new_checks, strict=True):
        groups[("check", "alone", node) if node in layout.valves else ("check", "in its section", place)].append(node)
    groups |= {("manual", "alone", node): [node] for node in layout.new_manual.tolist()}
    return ((closure, np.array(nodes)) for (closure, *_), nodes in groups.items())


def _without(layout: Layout, closure: str, nodes: Ints) -> Layout:
    """Return the layout without these valves. An upgraded valve goes back to being manual."""
    if closure == "check":
        return replace(layout, new_checks=np.setdiff1d(layout.new_checks, nodes))
    closing, node = layout.loss.closing, int(nodes[0])
    if closure == "manual":
        loss = replace(layout.loss, closing=closing.without_manual(node))
        return replace(layout, loss=loss, new_manual=np.setdiff1d(layout.new_manual, nodes))
    loss = replace(layout.loss, closing=closing.without_remote(node)) if node in closing.own else layout.loss
    return replace(layout, loss=loss, valves=np.setdiff1d(layout.valves, nodes))
