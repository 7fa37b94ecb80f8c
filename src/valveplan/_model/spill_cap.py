"""Finds how long a section may be before some rupture in it spills more than a cap.

A section runs between remote valves, from its tail node to its head node. `farthest` holds the farthest head of each
tail. Where the oil flows toward node 0, check valves are placed on the mirrored line, so that nodes are always numbered
along the flow.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from valveplan._arrays import Ints
from valveplan._model.drain import rows_at_once
from valveplan._model.reach import Reach, RequiredChecks, mirror_reach
from valveplan._model.sites import CheckValveOptions
from valveplan._model.spills import Spills


def under_cap(spills: Spills, reach: Reach, cap_bbl: float, check_options: CheckValveOptions | None) -> Reach:
    """Return the sections of `reach` in which every rupture can be kept within the cap."""
    if check_options:
        return _with_checks(spills, reach, cap_bbl, check_options)
    farthest = reach.farthest.copy()
    for segment, limits in _limits(spills, _width(farthest), cap_bbl):
        tails = farthest[segment + 1 - len(limits) : segment + 1]
        np.minimum(tails, limits, out=tails)
    return reach.within(farthest)


def _with_checks(spills: Spills, reach: Reach, cap_bbl: float, check_options: CheckValveOptions) -> Reach:
    """Return the sections that can meet the cap with new check valves, and record how many each one needs.

    Each check valve is placed greedily, as far downstream as the cap allows. That uses the fewest of them.
    """
    forward, farthest, allowed = spills.forward, reach.farthest, check_options.allowed
    if not forward:
        spills, farthest, allowed = spills.mirrored, mirror_reach(farthest), allowed[::-1]
    next_check = next_remote = _next_stop(spills, farthest, cap_bbl, 0.0)
    if spills.ahead.closing.remote_may_be_late:
        next_remote = _next_stop(spills, farthest, cap_bbl, None)

    nodes, lengths = np.arange(len(farthest)), np.arange(next_check.shape[1])
    last_allowed = np.maximum.accumulate(np.where(allowed, nodes, 0))
    # latest[c][i] is the last node for check valve c of a section from i. Entry 0 is the tail itself.
    latest = [nodes]
    for _ in range(check_options.most):
        latest.append(np.maximum(latest[-1], last_allowed[nodes + next_check[nodes, latest[-1] - nodes]]))

    # A section's last check valve goes as late as it may, but before the section's end.
    tails = nodes[:, None]
    before_end = np.maximum(last_allowed[np.clip(tails + lengths - 1, 0, nodes[-1])], tails)
    counts = np.zeros(next_check.shape, dtype=np.int16)
    # Count each number of check valves, from 0 up, that is too few to reach the section's end. That count is the number
    # that the section needs.
    for places in latest:
        counts += next_remote[tails, np.minimum(places[:, None], before_end) - tails] < lengths
    reached = np.maximum.accumulate(nodes + np.where(counts < len(latest), lengths, 0).max(axis=1))
    required = RequiredChecks(forward, next_check, next_remote, np.array(latest[1:]), last_allowed, counts)
    return replace(reach.within(reached if forward else mirror_reach(reached)), required_checks=required)


def _next_stop(spills: Spills, farthest: Ints, cap_bbl: float, minutes: float | None) -> Ints:
    """Return how far past i the next valve may be after one at i + a, in a section that starts at i, as [i, a]."""
    nodes, width = np.arange(len(farthest)), _width(farthest)
    next_stop = np.repeat((farthest - nodes)[:, None], width + 1, axis=1)
    for segment, limits in _limits(spills, width, cap_bbl, minutes):
        tails = nodes[segment + 1 - len(limits) : segment + 1]
        next_stop[tails, segment - tails] = np.minimum(limits, farthest[tails]) - tails
    # The next valve must also suit every later segment, so take the running minimum from the right.
    return np.minimum.accumulate(next_stop[:, ::-1], axis=1)[:, ::-1]


def _width(farthest: Ints) -> int:
    """Return the number of segments in the longest section."""
    return max(1, int((farthest - np.arange(len(farthest))).max()))


def _limits(spills: Spills, width: int, cap_bbl: float, minutes: float | None = None) -> Iterator[tuple[int, Ints]]:
    """Yield each segment where a rupture could pass the cap, with the farthest next valve that keeps it within the cap.

    That node depends on the section's tail, so there is one for each of the tails up to the segment, in order. A
    rupture spills more as either valve moves away, so a binary search finds the node. `minutes` is the next valve's
    closing time, or None for a remote valve.
    """
    last, step = spills.last, rows_at_once(width)
    for first in range(0, last, step):
        stop = min(first + step, last)
        ahead = spills.ahead.by_distance(first, stop, width, minutes)
        # The search needs sorted values. They can fall only beyond a valve with its own closing time, which no section
        # passes, so a running maximum changes nothing that is used.
        if spills.ahead.closing.own:
            ahead = np.maximum.accumulate(ahead, axis=2)
        # This is what the side ahead may still spill. The side behind numbers nodes from the far end, so all three axes
        # are reversed, to give [end of the segment, segment, tail].
        room = cap_bbl - spills.behind.by_distance(last - stop, last - first, width)[::-1, ::-1, ::-1]
        for row in np.flatnonzero((ahead[:, :, -1] > room.min(axis=2)).any(axis=0)).tolist():
            segment = first + row
            tails = slice(max(0, width - 1 - segment), None)
            at_start, at_end = (ahead[end, row].searchsorted(room[end, row, tails], "right") for end in (0, 1))
            yield segment, segment + np.minimum(at_start, at_end)
