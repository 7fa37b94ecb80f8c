"""The loss of a section under each objective: for all sections at once, and for those of one layout."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from valveplan._arrays import Floats, Ints
from valveplan._model.costs import CostModel
from valveplan._model.drain import Terrain
from valveplan._model.line import Line
from valveplan._model.spill_sums import Block, spill_sums


@dataclass(frozen=True, eq=False)
class Loss(ABC):
    """A line with all that it takes to price a rupture on it."""

    line: Line
    costs: CostModel
    crest_tolerance_m: float
    dynamic_bbl: float
    annuity: float

    @abstractmethod
    def blocks(self, first_tail: Ints) -> Iterator[Block]:
        """The loss of each section (i, j) with first_tail[j] <= i < j. Other cells mean nothing."""

    @abstractmethod
    def sub_costs_usd(self, valves: Ints, drain_bbl: Floats) -> Floats:
        """[section, sub cost] for a layout, from the drain-down of each segment."""

    @cached_property
    def terrain(self) -> Terrain:
        return Terrain(self.line.elevation_m, self.line.capacity_bbl, self.crest_tolerance_m)

    @cached_property
    def priced(self) -> Ints:
        """Each segment's row of the cost model."""
        return self.costs.rows(self.line)

    def mirrored(self) -> Self:
        return replace(self, line=self.line.mirrored())

    def mean_drain_blocks(self, first_tail: Ints) -> Iterator[Block]:
        weights = self.line.failures_per_year
        for block in spill_sums(self.terrain, weights, first_tail):
            # The floor only keeps the cells that hold no section from dividing by zero.
            weight = np.maximum(_section_sums(block, weights), np.finfo(float).tiny)
            np.divide(block.values, weight, out=block.values)
            yield block

    def mean_by_section(self, valves: Ints, values: Floats) -> Floats:
        weights = self.line.failures_per_year
        return np.add.reduceat(weights * values, valves[:-1]) / np.add.reduceat(weights, valves[:-1])

    def costliest(self, tails: Ints, heads: Ints, drain_bbl: Floats) -> Ints:
        """The row of the cost model, among each section's segments, under which its mean drain-down costs most."""
        found, losses = zip(*self._candidates(tails, heads, drain_bbl), strict=True)
        return np.asarray(np.array(found)[np.argmax(losses, axis=0)])

    def _candidates(self, tails: Ints, heads: Ints, drain_bbl: Floats) -> Iterator[tuple[int, Floats]]:
        """Each configuration with its loss in the sections that hold it, and -1 in the others."""
        present = np.flatnonzero(np.bincount(self.priced[tails.min() : heads.max()])).tolist()
        for index in present:
            loss = drain_bbl * self.costs.slope_usd_per_bbl[index]
            loss += self.costs.intercept_usd[index]
            if len(present) > 1:
                np.copyto(
                    loss, -1.0, where=self._latest_segment[index][heads].astype(np.int32) < tails.astype(np.int32)
                )
            yield index, loss

    @cached_property
    def _latest_segment(self) -> dict[int, Ints]:
        """For each configuration and node, the last segment before the node that has it, or -1."""
        of_segment = self.priced
        segments = np.arange(len(of_segment))
        return {
            index: np.maximum.accumulate(np.append(-1, np.where(of_segment == index, segments, -1)))
            for index in np.unique(of_segment).tolist()
        }


class PaperLoss(Loss):
    """One certain rupture a section: intercept + slope x mean drain-down, at its costliest configuration."""

    def blocks(self, first_tail: Ints) -> Iterator[Block]:
        for block in self.mean_drain_blocks(first_tail):
            candidates = self._candidates(block.tails, block.heads, block.values)
            _, loss = next(candidates)
            for _, other in candidates:
                np.maximum(loss, other, out=loss)
            yield block._replace(values=loss)

    def sub_costs_usd(self, valves: Ints, drain_bbl: Floats) -> Floats:
        mean_bbl = self.mean_by_section(valves, drain_bbl)
        priced = self.costliest(valves[:-1], valves[1:], mean_bbl)
        return self.costs.sub_intercept_usd[priced] + self.costs.sub_slope_usd_per_bbl[priced] * mean_bbl[:, None]


class RiskLoss(Loss):
    """Expected present value: annuity x the sum of failures a year x (intercept + slope x spill)."""

    def blocks(self, first_tail: Ints) -> Iterator[Block]:
        failures = self.annuity * self.line.failures_per_year
        per_bbl = failures * self.costs.slope_usd_per_bbl[self.priced]
        fixed = failures * self.costs.intercept_usd[self.priced] + per_bbl * self.dynamic_bbl
        for block in spill_sums(self.terrain, per_bbl, first_tail):
            yield block._replace(values=block.values + _section_sums(block, fixed))

    def sub_costs_usd(self, valves: Ints, drain_bbl: Floats) -> Floats:
        priced = self.priced
        spill_bbl = (drain_bbl + self.dynamic_bbl)[:, None]
        rupture_usd = self.costs.sub_intercept_usd[priced] + self.costs.sub_slope_usd_per_bbl[priced] * spill_bbl
        return np.add.reduceat(self.annuity * self.line.failures_per_year[:, None] * rupture_usd, valves[:-1])


def _section_sums(block: Block, by_segment: Floats) -> Floats:
    rows, columns = block.values.shape
    running = np.zeros(columns + 1)
    np.cumsum(by_segment[block.first_tail : block.first_tail + columns], out=running[1:])
    return running[-rows:, None] - running[:-1]


OBJECTIVES: dict[str, type[Loss]] = {"paper": PaperLoss, "risk": RiskLoss, "worst-spill": PaperLoss}
