"""Siting rules. Each one narrows the `Reach`, and can say where a given layout breaks it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from valveplan._arrays import Bools, Floats, Ints
from valveplan._model.layout import Layout
from valveplan._model.line import OUTSIDE_HCA, Line
from valveplan._model.losses import Loss
from valveplan._model.reach import Reach
from valveplan._model.spill_cap import farthest_under_cap
from valveplan._units import km

TOLERANCE_M = 1e-3
TOLERANCE_BBL = 1e-6

Breach = tuple[float, float, str]  # From and to chainage, and what is wrong there.


class Rule(ABC):
    name: ClassVar[str]
    binds_baseline: ClassVar[bool] = True
    demands_valves: ClassVar[bool] = True  # So a layout that breaks it may look cheap for lack of them.

    @abstractmethod
    def narrow(self, line: Line, reach: Reach) -> Reach: ...

    @abstractmethod
    def breaches(self, layout: Layout) -> Iterator[Breach]: ...


def reach_under(line: Line, rules: Iterable[Rule]) -> Reach:
    count = line.last + 1
    reach = Reach(np.ones(count, dtype=bool), np.arange(1, count + 1), np.full(count, line.last))
    for rule in rules:
        reach = rule.narrow(line, reach)
    return reach


def _last_within(line: Line, length_m: float) -> Ints:
    return np.searchsorted(line.chainage_m, line.chainage_m + length_m + TOLERANCE_M, side="right") - 1


def _next_at_or_after(flags: Bools, default: int) -> Ints:
    return np.minimum.accumulate(np.where(flags, np.arange(len(flags)), default)[::-1])[::-1]


def _sections(layout: Layout, which: Bools, limit: str) -> Iterator[Breach]:
    for start_m, end_m in zip(layout.chainage_m[:-1][which], layout.chainage_m[1:][which], strict=True):
        yield start_m, end_m, f"the section is {km(end_m - start_m)} long, {limit}"


@dataclass(frozen=True)
class MaxSpacing(Rule):
    name = "max_spacing"
    length_m: float

    def narrow(self, line: Line, reach: Reach) -> Reach:
        return reach.within(_last_within(line, self.length_m))

    def breaches(self, layout: Layout) -> Iterator[Breach]:
        long = np.diff(layout.chainage_m) > self.length_m + TOLERANCE_M
        return _sections(layout, long, f"over the max spacing of {km(self.length_m)}")


@dataclass(frozen=True)
class MaxSpacingInHca(Rule):
    name = "max_spacing_hca"
    length_m: float

    def narrow(self, line: Line, reach: Reach) -> Reach:
        next_hca = _next_at_or_after(np.append(line.area != OUTSIDE_HCA, True), line.last)
        return reach.within(np.maximum(_last_within(line, self.length_m), next_hca))

    def breaches(self, layout: Layout) -> Iterator[Breach]:
        in_hca = np.logical_or.reduceat(layout.line.area != OUTSIDE_HCA, layout.valves[:-1])
        long = np.diff(layout.chainage_m) > self.length_m + TOLERANCE_M
        return _sections(layout, long & in_hca, f"over the max spacing in an HCA of {km(self.length_m)}")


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
class NoGo(Rule):
    name = "no_go"
    demands_valves = False
    stretches_m: Floats  # Rows of from and to chainage.
    fixed: Bools

    def barred(self, line: Line) -> Bools:
        inside = np.zeros(line.last + 1, dtype=bool)
        for from_m, to_m in self.stretches_m:
            inside[slice(*_nodes_in(line, from_m, to_m))] = True
        return inside & ~self.fixed

    def narrow(self, line: Line, reach: Reach) -> Reach:
        return replace(reach, allowed=reach.allowed & ~self.barred(line))

    def breaches(self, layout: Layout) -> Iterator[Breach]:
        for at_m in layout.chainage_m[self.barred(layout.line)[layout.valves]]:
            yield at_m, at_m, "the valve stands in a no-go area"


@dataclass(frozen=True)
class CrossingSide(Rule):
    """A valve must stand in this range, on one side of a crossing."""

    name = "crossings"
    from_m: float
    to_m: float
    side: str

    def narrow(self, line: Line, reach: Reach) -> Reach:
        first, stop = _nodes_in(line, self.from_m, self.to_m)
        return reach.within(np.where(np.arange(line.last + 1) < first, stop - 1, line.last))

    def breaches(self, layout: Layout) -> Iterator[Breach]:
        first, stop = _nodes_in(layout.line, self.from_m, self.to_m)
        if not ((layout.valves >= first) & (layout.valves < stop)).any():
            yield self.from_m, self.to_m, f"no valve stands {self.side}"


def crossing_rules(line: Line, stretches_m: Floats, distance_m: float) -> Iterator[CrossingSide]:
    start_m, end_m = float(line.chainage_m[0]), float(line.chainage_m[-1])
    for from_m, to_m in sorted(stretches_m.tolist()):
        yield CrossingSide(max(start_m, from_m - distance_m), from_m, f"before the crossing at {km(from_m)}")
        yield CrossingSide(to_m, min(end_m, to_m + distance_m), f"after the crossing at {km(to_m)}")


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
        nearest[fixed[:-1]] = np.minimum(nearest[fixed[:-1]], fixed[1:])
        return replace(reach, nearest=np.maximum(reach.nearest, nearest))

    def breaches(self, layout: Layout) -> Iterator[Breach]:
        exempt = self.fixed[layout.valves[:-1]] & self.fixed[layout.valves[1:]]
        short = np.diff(layout.chainage_m) < self.length_m - TOLERANCE_M
        return _sections(layout, short & ~exempt, f"under the min spacing of {km(self.length_m)}")


@dataclass(frozen=True, eq=False)
class MaxSpill(Rule):
    name = "max_spill"
    binds_baseline = demands_valves = False
    cap_bbl: float
    loss: Loss

    def narrow(self, line: Line, reach: Reach) -> Reach:
        room_bbl = self.cap_bbl + TOLERANCE_BBL - self.loss.dynamic_bbl
        return reach.within(farthest_under_cap(self.loss.terrain, reach, room_bbl))

    def breaches(self, layout: Layout) -> Iterator[Breach]:
        for section in np.flatnonzero(layout.section_worst_bbl > self.cap_bbl + TOLERANCE_BBL):
            start_m, end_m = layout.chainage_m[section : section + 2]
            worst_bbl = layout.section_worst_bbl[section]
            yield (
                start_m,
                end_m,
                f"the worst spill is {worst_bbl:,.1f} bbl, over the cap of {self.cap_bbl:,.1f}",
            )


def _nodes_in(line: Line, from_m: float, to_m: float) -> tuple[int, int]:
    """The first node in a range of chainage, and the first past it."""
    first, stop = np.searchsorted(line.chainage_m, [from_m - TOLERANCE_M, to_m + TOLERANCE_M])
    return int(first), int(stop)
