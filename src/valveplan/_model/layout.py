"""A layout is one set of valves on a line. This module computes its spills and costs.

A segment lies between two neighbouring nodes, and a section between two neighbouring remote valves. Drain-down is the
oil that runs out of a rupture by gravity. A spill is that plus the dynamic volume, which is pumped until the pumps
stop.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from valveplan._arrays import NO_NODES, Floats, Ints
from valveplan._model.line import Line
from valveplan._model.losses import Loss
from valveplan._model.sites import Sites
from valveplan._units import percent_below

# In the cautious spill, a crest holds back only the pipe that lies more than this far below it.
CAUTIOUS_TOLERANCE_M = 2.0


@dataclass(frozen=True, eq=False)
class Layout:
    loss: Loss
    sites: Sites
    valves: Ints  # The nodes of remote valves in order, both ends among them.
    new_checks: Ints = field(default_factory=NO_NODES.copy)
    new_manual: Ints = field(default_factory=NO_NODES.copy)

    @property
    def line(self) -> Line:
        return self.loss.line

    @property
    def chainage_m(self) -> Floats:
        return self.line.chainage_m[self.valves]

    @property
    def checks(self) -> Ints:
        """The nodes of all check valves, existing and new."""
        return np.union1d(self.loss.checks, self.new_checks)

    @cached_property
    def spacing_valves(self) -> Ints:
        """The nodes of the remote and manual valves. Both kinds count toward the spacing and crossing rules."""
        return np.unique(np.concatenate([self.valves, np.flatnonzero(self.sites.manual), self.new_manual]))

    @cached_property
    def _drain_bbl(self) -> Floats:
        """The drain-down at the start (row 0) and the end (row 1) of each segment. The two sides of a valve differ."""
        return self.loss.spills.of_layout(self.valves, self.new_checks)

    @cached_property
    def segment_drain_bbl(self) -> Floats:
        return np.asarray(self._drain_bbl.mean(axis=0))

    @cached_property
    def priced_drain_bbl(self) -> Floats:
        """The drain-down of each segment as the loss counts it. The paper's loss leaves out closing times."""
        if self.loss.priced_spills is self.loss.spills:
            return self.segment_drain_bbl
        return np.asarray(self.loss.priced_spills.of_layout(self.valves, self.new_checks).mean(axis=0))

    @property
    def segment_spill_bbl(self) -> Floats:
        return self.segment_drain_bbl + self.loss.dynamic_bbl

    @property
    def segment_worst_bbl(self) -> Floats:
        return np.asarray(self._drain_bbl.max(axis=0) + self.loss.dynamic_bbl)

    @property
    def node_spill_bbl(self) -> Floats:
        """The spill from a rupture at each node. At a valve, it is that of the worse side."""
        at_start, at_end = self._drain_bbl
        return np.asarray(np.maximum(np.append(at_start, 0), np.append(0, at_end)) + self.loss.dynamic_bbl)

    @cached_property
    def section_worst_bbl(self) -> Floats:
        return np.maximum.reduceat(self.segment_worst_bbl, self.valves[:-1])

    @property
    def worst_bbl(self) -> float:
        return float(self.section_worst_bbl.max())

    @property
    def mean_bbl(self) -> float:
        return float(np.average(self.segment_spill_bbl, weights=self.line.failures_per_year))

    @property
    def rupture_cost_usd(self) -> Floats:
        """The cost of one rupture in each segment."""
        costs, priced = self.loss.costs, self.loss.cost_rows
        return costs.intercept_usd[priced] + costs.slope_usd_per_bbl[priced] * self.segment_spill_bbl

    @property
    def mean_rupture_cost_usd(self) -> float:
        return float(np.average(self.rupture_cost_usd, weights=self.line.failures_per_year))

    @property
    def risk_usd(self) -> float:
        """The expected present value of ruptures, which is the loss under the risk objective."""
        return self.loss.annuity * float(self.rupture_cost_usd @ self.line.failures_per_year)

    @cached_property
    def sub_costs_usd(self) -> Floats:
        """The loss as [section, sub cost]."""
        return self.loss.sub_costs_usd(self.valves, self.priced_drain_bbl)

    @property
    def loss_usd(self) -> float:
        return float(self.sub_costs_usd.sum())

    @property
    def valve_cost_usd(self) -> float:
        sites = self.sites
        others_usd = sites.check_usd[self.new_checks].sum() + sites.manual_usd[self.new_manual].sum()
        return float(sites.remote_usd[self.valves].sum() + others_usd)

    @property
    def total_usd(self) -> float:
        return self.loss_usd + self.valve_cost_usd

    @cached_property
    def cautious(self) -> "Layout":
        """The same layout, computed without the low crests that may be noise in the elevations."""
        if self.loss.crest_tolerance_m >= CAUTIOUS_TOLERANCE_M:
            return self
        return replace(self, loss=replace(self.loss, crest_tolerance_m=CAUTIOUS_TOLERANCE_M))

    def distribution(self, by_segment: Floats) -> tuple[Floats, Floats]:
        """Return the values in rising order, and the share of expected failures at or below each one."""
        order = np.argsort(by_segment)
        weight = np.cumsum(self.line.failures_per_year[order])
        return by_segment[order], weight / weight[-1]

    def statistics(self, by_segment: Floats) -> dict[str, float]:
        """Return the mean, three percentiles and the maximum, with segments weighted by expected failures."""
        values, share = self.distribution(by_segment)
        # The margin keeps rounding from skipping a value whose share is exactly the one sought.
        percentiles = {f"p{p}": float(values[np.searchsorted(share, p / 100 - 1e-12)]) for p in (10, 50, 90)}
        mean = float(np.average(by_segment, weights=self.line.failures_per_year))
        return {"mean": mean, **percentiles, "max": float(values[-1])}

    def saving_pct(self, baseline: "Layout") -> float | None:
        return percent_below(self.total_usd, baseline.total_usd)

    def rupture_cost_saving_pct(self, baseline: "Layout") -> float | None:
        return percent_below(self.mean_rupture_cost_usd, baseline.mean_rupture_cost_usd)
