"""Finds the evenly spaced layout: what a plan's money buys without looking at the terrain or the towns.

It is the layout with the least sum of squared section lengths. That is a shortest path too, so it is exact.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from valveplan._arrays import Floats, Ints
from valveplan._errors import InputError
from valveplan._explain.what_if import MOST_ARCS, TooLargeError
from valveplan._model.arcs import Arcs
from valveplan._model.layout import Layout
from valveplan._model.losses import Loss
from valveplan._model.rules import MinSpacing, reach_under
from valveplan._model.spill_sums import Block, spans
from valveplan._plan.priced_sections import PricedSections
from valveplan._plan.problem import Problem, budget_as_count
from valveplan._solvers import sweep
from valveplan._solvers.protocol import Clock, Limits
from valveplan._units import HALF_CENT_USD

_MOST_STEPS = 5e8  # A step is one arc at one number of valves. More steps would take seconds.


@dataclass(frozen=True, eq=False)
class _SquaredLengths(Arcs):
    """Arcs that cost the square of their section's length."""

    chainage_m: Floats = field(kw_only=True)

    def _losses(self, loss: Loss | None, first_tail: Ints) -> Iterator[Block]:
        at_m = self.chainage_m
        for tail, head, stop in spans(first_tail):
            yield Block(head, tail, np.square(at_m[head:stop, None] - at_m[tail : stop - 1]))


def evenly_spaced(problem: Problem, spend_usd: float) -> Layout | None:
    """Return the most even layout that costs at most `spend_usd`, or None if there is none.

    It obeys the min spacing, the valve limit, and the rules that bind the baseline (the layout from a spacing table).
    This raises TooLargeError if the search would be slow.
    """
    siting, line = problem.siting, problem.line
    reach = reach_under(line, (rule for rule in siting.rules if rule.binds_baseline or isinstance(rule, MinSpacing)))
    limits = Limits(siting.sites.remote_usd, problem.max_valves, spend_usd + HALF_CENT_USD)
    limits = budget_as_count(limits, siting.sites, reach)
    if not reach.has_path or (limits.max_nodes is not None and limits.max_nodes < siting.sites.forced.sum()):
        return None
    by_count = limits.budget is None
    if reach.arc_count * (limits.max_nodes or 0) > _MOST_STEPS if by_count else reach.arc_count > MOST_ARCS:
        raise TooLargeError(reach.arc_count)
    arcs = _SquaredLengths(reach, np.zeros(line.last + 1), chainage_m=line.chainage_m)
    if limits.budget is None:
        try:
            path = sweep.solve(arcs, limits, Clock()).path
        except InputError as error:  # The solver lacks memory.
            raise TooLargeError(reach.arc_count) from error
        layout = problem.layout(path) if path else None
    else:
        found = PricedSections.of(arcs, limits.node_price).within(limits, limits.budget, 0.0, "pulse")
        layout = problem.layout(found.nodes) if found else None
    return layout if layout and layout.valve_cost_usd <= spend_usd + HALF_CENT_USD else None
