"""Follows one rupture through time: which valve decides each side, what drains, and how fast."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from valveplan._arrays import NO_NODES, Floats, Ints
from valveplan._model.layout import Layout
from valveplan._model.spills import Side


class SideRelease(NamedTuple):
    valve: int  # The node of the deciding valve, which is the one that gives the least spill.
    closing_minutes: float
    minutes: Floats  # The times at which the rate of release changes.
    bbl: Floats  # The barrels released by each of those times.
    segments: Ints  # The segments that give up oil.

    @property
    def spill_bbl(self) -> float:
        return float(self.bbl[-1])


@dataclass(frozen=True, eq=False)
class Release:
    """What leaves a rupture at one node. `before` and `after` are the sides toward lower and higher chainage."""

    node: int
    before: SideRelease
    after: SideRelease
    dynamic_bbl: float
    shutdown_minutes: float

    def curves(self) -> dict[str, Floats]:
        """Return the times at which any part of the release changes its rate, and each part's barrels by then."""
        pumping = [0.0, self.shutdown_minutes if self.dynamic_bbl else 0.0]
        minutes = np.unique(np.concatenate([self.before.minutes, self.after.minutes, pumping]))
        parts = {
            "before_bbl": np.interp(minutes, self.before.minutes, self.before.bbl),
            "after_bbl": np.interp(minutes, self.after.minutes, self.after.bbl),
            "dynamic_bbl": np.interp(minutes, pumping, [0.0, self.dynamic_bbl]),
        }
        return {"minutes": minutes, "bbl": np.sum(list(parts.values()), axis=0), **parts}


def release_at(layout: Layout, node: int, shutdown_minutes: float) -> Release:
    """Return the release from a rupture at a node. At a valve, the rupture is put on whichever side spills more."""
    spills, last = layout.loss.spills, layout.line.last

    def in_segment(segment: int) -> Release:
        after = _side(spills.ahead, node, segment, layout.valves, layout.new_checks if spills.forward else NO_NODES)
        # The side behind is worked out on the reversed line, where node k is last - k and segment s is last - 1 - s.
        checks = NO_NODES if spills.forward else last - layout.new_checks
        mirrored = _side(spills.behind, last - node, last - 1 - segment, last - layout.valves, checks)
        before = mirrored._replace(valve=last - mirrored.valve, segments=last - 1 - mirrored.segments)
        return Release(node, before, after, layout.loss.dynamic_bbl, shutdown_minutes)

    both = [in_segment(segment) for segment in (node, node - 1) if 0 <= segment < last]
    return max(both, key=lambda release: release.before.spill_bbl + release.after.spill_bbl)


def _side(side: Side, node: int, segment: int, valves: Ints, new_checks: Ints) -> SideRelease:
    """Return the release from the side of the higher-numbered nodes, for a rupture at one end of a segment."""
    segments, barrels, seconds = side.outflow.timeline(node)
    ended_min, released_bbl = np.append(0.0, np.cumsum(seconds)) / 60, np.append(0.0, np.cumsum(barrels))

    def spill_bbl(valve: int, minutes: float) -> float:
        inside_bbl = barrels[segments < valve].sum()
        return float(min(released_bbl[-1], inside_bbl + np.interp(minutes, ended_min, released_bbl)))

    counting = _counting_valves(side, segment, valves, new_checks)
    least_bbl = min(spill_bbl(*each) for each in counting)
    valve, closing_min = next(each for each in counting if spill_bbl(*each) <= least_bbl + 1e-9)

    # The pipe beyond the valve drains first. Whatever is left of it when the valve closes stays in the pipe.
    beyond = int((segments >= valve).sum())
    if closing_min >= ended_min[beyond]:
        return SideRelease(valve, closing_min, ended_min, released_bbl, segments)
    # Follow the open-valve curve until the valve closes, and then join on the part for the pipe inside the valve.
    started, so_far_bbl = int((ended_min < closing_min).sum()), np.interp(closing_min, ended_min, released_bbl)
    return SideRelease(
        valve,
        closing_min,
        np.append(ended_min[:started], closing_min + (ended_min[beyond:] - ended_min[beyond])),
        np.append(released_bbl[:started], so_far_bbl + (released_bbl[beyond:] - released_bbl[beyond])),
        np.append(segments[:started], segments[beyond:]),
    )


def _counting_valves(side: Side, segment: int, valves: Ints, new_checks: Ints) -> list[tuple[int, float]]:
    """Return the node and the closing time of each valve that can limit this side's spill, nearest first."""
    closing, bound = side.closing, int(valves[valves > segment].min())
    found = [(node, closing.of_remote(node)) for node in (bound, *closing.standing)]
    found += closing.manual.items()
    found += [(node, 0.0) for node in (*side.checks.tolist(), *new_checks[new_checks <= bound].tolist())]
    return sorted(each for each in found if each[0] > segment)
