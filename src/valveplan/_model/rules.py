"""The siting rules. Each rule removes arcs from a `Reach`, and can say where a given layout breaks it.

A section is the pipe between two neighbouring remote valves, and an arc is a section that the rules allow. A `Reach`
holds each node's nearest and farthest next valve. An HCA is a high consequence area.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from valveplan._arrays import Bools, Floats, Ints
from valveplan._model.layout import Layout
from valveplan._model.line import Line
from valveplan._model.losses import Loss
from valveplan._model.reach import Reach
from valveplan._model.sites import CheckValveOptions
from valveplan._model.spill_cap import under_cap
from valveplan._units import km

TOLERANCE_M = 1e-3
TOLERANCE_BBL = 1e-6

Breach = tuple[float, float, str]  # From and to chainage, and what is wrong there.


class Rule(ABC):
    name: ClassVar[str]
    binds_baseline: ClassVar[bool] = True  # Whether the baseline, the layout from a spacing table, must obey it too.
    demands_valves: ClassVar[bool] = True  # A layout that breaks such a rule may look cheap because it lacks valves.

    @abstractmethod
    def narrow(self, line: Line, reach: Reach) -> Reach:
        """Return `reach` without the arcs that break this rule."""

    @abstractmethod
    def breaches(self, layout: Layout) -> Iterator[Breach]:
        """Yield each place where the layout breaks this rule."""


def reach_under(line: Line, rules: Iterable[Rule]) -> Reach:
    count = line.last + 1
    reach = Reach(np.ones(count, dtype=bool), np.arange(1, count + 1), np.full(count, line.last))
    for rule in rules:
        reach = rule.narrow(line, reach)
    return reach


def _last_within(line: Line, length_m: float) -> Ints:
    """Return, for each node, the last node that is no more than this length beyond it."""
    return np.searchsorted(line.chainage_m, line.chainage_m + length_m + TOLERANCE_M, side="right") - 1


def _next_at_or_after(flags: Bools, default: int) -> Ints:
    """Return, for each node, the first flagged node at or after it, or `default` if there is none."""
    return np.minimum.accumulate(np.where(flags, np.arange(len(flags)), default)[::-1])[::-1]


def _length_breaches(chainage_m: Floats, which: Bools, limit: str) -> Iterator[Breach]:
    """Yield a breach for each section that `which` marks. `limit` names the limit that its length breaks."""
    for start_m, end_m in zip(chainage_m[:-1][which], chainage_m[1:][which], strict=True):
        yield start_m, end_m, f"the section is {km(end_m - start_m)} long, {limit}"


@dataclass(frozen=True, eq=False)
class Spacing(Rule):
    """A rule that limits how far away the next valve may be. Manual valves count as well as remote ones."""

    manual: Ints  # The nodes of the existing manual valves.

    @abstractmethod
    def next_valve(self, line: Line) -> Ints:
        """Return the farthest node for the next valve, given a valve at each node."""

    def narrow(self, line: Line, reach: Reach) -> Reach:
        farthest = self.next_valve(line)
        # A section that reaches a manual valve may go on as far as a section that starts at that valve.
        for node in self.manual[::-1].tolist():
            farthest[farthest[:node].searchsorted(node) : node] = farthest[node]
        return reach.within(farthest)


@dataclass(frozen=True, eq=False)
class MaxSpacing(Spacing):
    name = "max_spacing"
    length_m: float

    def next_valve(self, line: Line) -> Ints:
        return _last_within(line, self.length_m)

    def breaches(self, layout: Layout) -> Iterator[Breach]:
        at_m = layout.line.chainage_m[layout.spacing_valves]
        long = np.diff(at_m) > self.length_m + TOLERANCE_M
        return _length_breaches(at_m, long, f"over the max spacing of {km(self.length_m)}")


@dataclass(frozen=True, eq=False)
class MaxSpacingInHca(Spacing):
    name = "max_spacing_hca"
    length_m: float

    def next_valve(self, line: Line) -> Ints:
        next_hca = _next_at_or_after(np.append(line.under_hca_rules, True), line.last)
        # A section of any length is allowed if it ends before the next HCA begins.
        return np.maximum(_last_within(line, self.length_m), next_hca)

    def breaches(self, layout: Layout) -> Iterator[Breach]:
        at_m = layout.line.chainage_m[layout.spacing_valves]
        in_hca = np.logical_or.reduceat(layout.line.under_hca_rules, layout.spacing_valves[:-1])
        long = np.diff(at_m) > self.length_m + TOLERANCE_M
        return _length_breaches(at_m, long & in_hca, f"over the max spacing in an HCA of {km(self.length_m)}")


@dataclass(frozen=True, eq=False)
class Existing(Rule):
    name = "existing"
    fixed: Bools  # The nodes of the ends and the existing valves.

    def narrow(self, line: Line, reach: Reach) -> Reach:
        return reach.within(np.append(_next_at_or_after(self.fixed, line.last)[1:], line.last))

    def breaches(self, layout: Layout) -> Iterator[Breach]:
        for at_m in layout.line.chainage_m[np.setdiff1d(np.flatnonzero(self.fixed), layout.valves)]:
            yield at_m, at_m, "the layout leaves out this existing valve"


@dataclass(frozen=True, eq=False)
class Required(Rule):
    """The owner has decided to buy a remote valve at this node."""

    name = "require"
    node: int
    valve: str  # What messages call the valve.

    def narrow(self, line: Line, reach: Reach) -> Reach:
        return reach.within(np.where(np.arange(line.last + 1) < self.node, self.node, line.last))

    def breaches(self, layout: Layout) -> Iterator[Breach]:
        if self.node not in layout.valves:
            at_m = layout.line.chainage_m[self.node]
            yield at_m, at_m, f"{self.valve} must be a remote valve"


class RequiredUpgrade(Required):
    name = "upgrade"


@dataclass(frozen=True, eq=False)
class NoUpgrade(Rule):
    """The owner has decided that these manual valves stay manual."""

    name = "upgrade"
    demands_valves = False
    barred: Bools

    def narrow(self, line: Line, reach: Reach) -> Reach:
        return replace(reach, allowed=reach.allowed & ~self.barred)

    def breaches(self, layout: Layout) -> Iterator[Breach]:
        for at_m in layout.chainage_m[self.barred[layout.valves]]:
            yield at_m, at_m, "this manual valve may not be upgraded"


@dataclass(frozen=True, eq=False)
class NoGo(Rule):
    name = "no_go"
    demands_valves = False
    stretches_m: Floats  # Rows of from and to chainage.
    exempt: Bools  # The ends, the required valves, and existing valves that are remote or manual.

    def inside(self, line: Line) -> Bools:
        inside = np.zeros(line.last + 1, dtype=bool)
        for from_m, to_m in self.stretches_m:
            inside[slice(*_nodes_in(line, from_m, to_m))] = True
        return inside

    def narrow(self, line: Line, reach: Reach) -> Reach:
        return replace(reach, allowed=reach.allowed & (self.exempt | ~self.inside(line)))

    def breaches(self, layout: Layout) -> Iterator[Breach]:
        new = np.concatenate([layout.valves[~self.exempt[layout.valves]], layout.new_checks, layout.new_manual])
        for at_m in layout.line.chainage_m[new[self.inside(layout.line)[new]]]:
            yield at_m, at_m, "the valve stands in a no-go area"


@dataclass(frozen=True, eq=False)
class CrossingSide(Spacing):
    """A valve must stand in this range, on one side of a crossing."""

    name = "crossings"
    noun: ClassVar[str] = "crossing"
    distance_option: ClassVar[str] = "--crossing-distance"
    from_m: float
    to_m: float
    side: str  # How messages name the range, such as "before the crossing at 3 km".

    @classmethod
    def around(cls, line: Line, manual: Ints, stretches_m: Floats, distance_m: float) -> Iterator[Self]:
        """Yield two rules for each stretch, one for the range before it and one for the range after it."""
        start_m, end_m = float(line.chainage_m[0]), float(line.chainage_m[-1])
        for from_m, to_m in sorted(stretches_m.tolist()):
            yield cls(manual, max(start_m, from_m - distance_m), from_m, f"before the {cls.noun} at {km(from_m)}")
            yield cls(manual, to_m, min(end_m, to_m + distance_m), f"after the {cls.noun} at {km(to_m)}")

    def next_valve(self, line: Line) -> Ints:
        first, stop = _nodes_in(line, self.from_m, self.to_m)
        # A section that starts before the range may not end after it.
        return np.where(np.arange(line.last + 1) < first, stop - 1, line.last)

    def breaches(self, layout: Layout) -> Iterator[Breach]:
        first, stop = _nodes_in(layout.line, self.from_m, self.to_m)
        if not ((layout.spacing_valves >= first) & (layout.spacing_valves < stop)).any():
            yield self.from_m, self.to_m, f"no valve stands {self.side}"


class HcaSide(CrossingSide):
    """A valve must stand in this range, on one side of an unbroken run of segments in HCAs."""

    name = "hca_distance"
    noun = "HCA"
    distance_option = "--hca-distance"


@dataclass(frozen=True)
class MaxChecks(Rule):
    """Limits the new check valves in a section. No arc ever has more, so only a given layout can break this rule."""

    name = "max_checks"
    demands_valves = False
    most: int

    def narrow(self, line: Line, reach: Reach) -> Reach:
        return reach

    def breaches(self, layout: Layout) -> Iterator[Breach]:
        counts = np.diff(layout.new_checks.searchsorted(layout.valves))
        for section in np.flatnonzero(counts > self.most):
            start_m, end_m = layout.chainage_m[section : section + 2]
            yield start_m, end_m, f"the section has {counts[section]} new check valves, over the limit of {self.most}"


@dataclass(frozen=True, eq=False)
class MinSpacing(Rule):
    name = "min_spacing"
    binds_baseline = demands_valves = False
    length_m: float
    fixed: Bools

    def narrow(self, line: Line, reach: Reach) -> Reach:
        nearest = np.searchsorted(line.chainage_m, line.chainage_m + self.length_m - TOLERANCE_M)
        # No arc passes over a fixed valve, so the exemption concerns only the next one.
        fixed = np.flatnonzero(self.fixed)
        # A section between two fixed valves (ends or existing ones) may be short. No arc passes over a fixed valve, so
        # it is enough to let each one reach the next.
        nearest[fixed[:-1]] = np.minimum(nearest[fixed[:-1]], fixed[1:])
        return replace(reach, nearest=np.maximum(reach.nearest, nearest))

    def breaches(self, layout: Layout) -> Iterator[Breach]:
        exempt = self.fixed[layout.valves[:-1]] & self.fixed[layout.valves[1:]]
        short = np.diff(layout.chainage_m) < self.length_m - TOLERANCE_M
        return _length_breaches(layout.chainage_m, short & ~exempt, f"under the min spacing of {km(self.length_m)}")


@dataclass(frozen=True, eq=False)
class MaxSpill(Rule):
    name = "max_spill"
    binds_baseline = demands_valves = False
    cap_bbl: float
    loss: Loss
    check_options: CheckValveOptions | None

    def narrow(self, line: Line, reach: Reach) -> Reach:
        room_bbl = self.cap_bbl + TOLERANCE_BBL - self.loss.dynamic_bbl
        return under_cap(self.loss.spills, reach, room_bbl, self.check_options)

    def breaches(self, layout: Layout) -> Iterator[Breach]:
        for section in np.flatnonzero(layout.section_worst_bbl > self.cap_bbl + TOLERANCE_BBL):
            start_m, end_m = layout.chainage_m[section : section + 2]
            worst_bbl = layout.section_worst_bbl[section]
            yield (start_m, end_m, f"the worst spill is {worst_bbl:,.1f} bbl, over the cap of {self.cap_bbl:,.1f}")


def _nodes_in(line: Line, from_m: float, to_m: float) -> tuple[int, int]:
    """Return the first node in a range of chainage, and the first node past it."""
    first, stop = np.searchsorted(line.chainage_m, [from_m - TOLERANCE_M, to_m + TOLERANCE_M])
    return int(first), int(stop)
