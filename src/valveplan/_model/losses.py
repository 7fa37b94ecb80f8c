"""The loss of a section under each objective, both for all possible sections and for those of one layout.

A section is the pipe between two neighbouring remote valves, from its tail node to its head node. Its loss is what the
objective charges for its ruptures, in dollars. Drain-down is the oil that runs out of a rupture by gravity.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np

from valveplan._arrays import Floats, Ints
from valveplan._model.closing import INSTANT, ClosingTimes
from valveplan._model.costs import CostModel
from valveplan._model.line import Line
from valveplan._model.spill_sums import Block, Term, spill_sums
from valveplan._model.spills import Spills

_TINY = np.finfo(float).tiny


@dataclass(frozen=True, eq=False)
class Loss(ABC):
    """Holds a line and everything that is needed to price a rupture on it."""

    line: Line
    costs: CostModel
    crest_tolerance_m: float
    dynamic_bbl: float  # What is pumped out of a rupture before the pumps stop.
    annuity: float  # The present value of one dollar a year over the line's lifetime.
    checks: Ints  # The nodes of check valves that stand in every layout.
    forward: bool  # Whether the oil flows toward the higher-numbered nodes.
    closing: ClosingTimes = INSTANT

    @property
    @abstractmethod
    def weights(self) -> Floats:
        """The weight of each segment. A section's loss rises with the weighted sum of its segments' drain-down."""

    @abstractmethod
    def of_sums(self, tails: Ints, heads: Ints, sums: Floats) -> Floats:
        """Return the loss of sections from their weighted sums, which may be overwritten. The arguments broadcast."""

    @abstractmethod
    def sub_costs_usd(self, valves: Ints, drain_bbl: Floats) -> Floats:
        """Return a layout's losses as [section, sub cost], given the drain-down of each segment."""

    @cached_property
    def spills(self) -> Spills:
        return Spills.of(self.line, self.crest_tolerance_m, self.closing, self.checks, self.forward)

    @property
    def priced_spills(self) -> Spills:
        """The spills from which this loss is computed."""
        return self.spills

    @property
    def terms(self) -> list[Term]:
        """The spills and weights whose sums `of_sums` takes."""
        return [(self.priced_spills, self.weights)]

    @property
    def failure_terms(self) -> list[Term]:
        """The spills and weights whose sums `mean_drain_bbl` takes."""
        return [(self.spills, self.line.failures_per_year)]

    @cached_property
    def cost_rows(self) -> Ints:
        """Each segment's row of the cost model."""
        return self.costs.rows(self.line)

    def mirrored(self) -> Self:
        """Return the same loss on the reversed line, where node k is numbered n - k."""
        checks, closing = self.line.last - self.checks[::-1], self.closing.mirrored(self.line.last)
        return replace(self, line=self.line.mirrored(), checks=checks, forward=not self.forward, closing=closing)

    def under(self, objective: str) -> "Loss":
        """Return the loss of another objective, for the same line and assumptions."""
        if type(self) is OBJECTIVES[objective]:
            return self
        return OBJECTIVES[objective](**{each.name: getattr(self, each.name) for each in fields(Loss)})

    def closing_after(self, minutes: float) -> Self:
        """Return the same loss, with this time for every remote valve that has none of its own."""
        return replace(self, closing=replace(self.closing, remote_minutes=minutes))

    def blocks(self, first_tail: Ints) -> Iterator[Block]:
        """Yield the loss of each section (i, j) with first_tail[j] <= i < j. The other cells have no meaning."""
        for block in spill_sums(self.terms, first_tail):
            yield block._replace(values=self.of_sums(block.tails, block.heads, block.values))

    def mean_drain_bbl(self, tails: Ints, heads: Ints, sums: Floats) -> Floats:
        """Return each section's mean drain-down from sums weighted by expected failures. It overwrites `sums`."""
        # The floor only keeps the cells that hold no section from dividing by zero.
        weight = np.maximum(_section_sums(tails, heads, self.line.failures_per_year), _TINY)
        return np.divide(sums, weight, out=sums)

    def mean_by_section(self, valves: Ints, values: Floats) -> Floats:
        """Return each section's mean of a value by segment, weighted by expected failures."""
        weights = self.line.failures_per_year
        return np.add.reduceat(weights * values, valves[:-1]) / np.add.reduceat(weights, valves[:-1])

    def costliest(self, tails: Ints, heads: Ints, drain_bbl: Floats) -> Ints:
        """Return the row of the cost model that prices each section highest, among the rows of its segments."""
        found, losses = zip(*self._candidates(tails, heads, drain_bbl), strict=True)
        return np.asarray(np.array(found)[np.argmax(losses, axis=0)])

    def _candidates(self, tails: Ints, heads: Ints, drain_bbl: Floats) -> Iterator[tuple[int, Floats]]:
        """Yield each row of the cost model that may occur in these sections, with each section's loss at that row.

        The loss is -1 for a section that has no segment with that row, so that it is never the highest.
        """
        first, last = int(tails.min()), int(heads.max())
        present = {index: latest for index, latest in self._latest_segment.items() if latest[last] >= first}
        for index, latest in present.items():
            loss = drain_bbl * self.costs.slope_usd_per_bbl[index]
            loss += self.costs.intercept_usd[index]
            if len(present) > 1:
                np.copyto(loss, -1.0, where=latest[heads] < tails.astype(np.int32))
            yield index, loss

    @cached_property
    def _latest_segment(self) -> dict[int, np.ndarray]:
        """For each row of the cost model and each node, the last earlier segment with that row, or -1."""
        of_segment = self.cost_rows
        segments = np.arange(len(of_segment))
        return {
            index: np.maximum.accumulate(np.append(-1, np.where(of_segment == index, segments, -1))).astype(np.int32)
            for index in np.unique(of_segment).tolist()
        }


class PaperLoss(Loss):
    """The paper's loss, which charges each section one certain rupture.

    It is intercept + slope x mean drain-down, for the costliest configuration in the section. As published, it takes
    remote valves to close at once, and manual valves never to close.
    """

    @cached_property
    def priced_spills(self) -> Spills:
        if self.closing.are_instant:
            return self.spills
        return Spills.of(self.line, self.crest_tolerance_m, INSTANT, self.checks, self.forward)

    @property
    def weights(self) -> Floats:
        return self.line.failures_per_year

    def of_sums(self, tails: Ints, heads: Ints, sums: Floats) -> Floats:
        candidates = self._candidates(tails, heads, self.mean_drain_bbl(tails, heads, sums))
        _, loss = next(candidates)
        for _, other in candidates:
            np.maximum(loss, other, out=loss)
        return loss

    def sub_costs_usd(self, valves: Ints, drain_bbl: Floats) -> Floats:
        mean_bbl = self.mean_by_section(valves, drain_bbl)
        cost_rows = self.costliest(valves[:-1], valves[1:], mean_bbl)
        return self.costs.sub_intercept_usd[cost_rows] + self.costs.sub_slope_usd_per_bbl[cost_rows] * mean_bbl[:, None]


class RiskLoss(Loss):
    """The expected present value of ruptures: annuity x the sum of failures a year x (intercept + slope x spill)."""

    @cached_property
    def weights(self) -> Floats:
        return self.annuity * self.line.failures_per_year * self.costs.slope_usd_per_bbl[self.cost_rows]

    @cached_property
    def _fixed_usd(self) -> Floats:
        """The part of each segment's loss that no valve can change: the intercept and the dynamic volume."""
        intercept_usd = self.annuity * self.line.failures_per_year * self.costs.intercept_usd[self.cost_rows]
        return intercept_usd + self.weights * self.dynamic_bbl

    def of_sums(self, tails: Ints, heads: Ints, sums: Floats) -> Floats:
        return np.add(sums, _section_sums(tails, heads, self._fixed_usd), out=sums)

    def sub_costs_usd(self, valves: Ints, drain_bbl: Floats) -> Floats:
        cost_rows = self.cost_rows
        spill_bbl = (drain_bbl + self.dynamic_bbl)[:, None]
        rupture_usd = self.costs.sub_intercept_usd[cost_rows] + self.costs.sub_slope_usd_per_bbl[cost_rows] * spill_bbl
        return np.add.reduceat(self.annuity * self.line.failures_per_year[:, None] * rupture_usd, valves[:-1])


@dataclass(frozen=True, eq=False)
class BlendedLoss(RiskLoss):
    """A weighted sum of the losses of several scenarios on the same nodes. It prices only arcs, never a layout.

    The part of each loss that no valve can change is the same on every path, so it needs no blending.
    """

    shares: tuple[tuple[Loss, float], ...] = ()  # Each scenario's loss, with its weight.

    @property
    def terms(self) -> list[Term]:
        return [(loss.spills, share * loss.weights) for loss, share in self.shares]

    def mirrored(self) -> Self:
        return replace(super().mirrored(), shares=tuple((loss.mirrored(), share) for loss, share in self.shares))


def _section_sums(tails: Ints, heads: Ints, by_segment: Floats) -> Floats:
    """Return the sum of a value over the segments of each section. `tails` and `heads` broadcast."""
    first, last = int(tails.min()), int(heads.max())
    running = np.zeros(last - first + 1)
    np.add.accumulate(by_segment[first:last], out=running[1:])
    return np.asarray(running[heads - first] - running[tails - first])


OBJECTIVES: dict[str, type[Loss]] = {
    "paper": PaperLoss,
    "rupture-cost": RiskLoss,
    "risk": RiskLoss,
    "worst-spill": PaperLoss,
}
