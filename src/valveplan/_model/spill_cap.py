"""Finds how long a section may be before some rupture in it spills more than a cap."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from valveplan._arrays import Floats, Ints
from valveplan._model.drain import Terrain, rows_at_once
from valveplan._model.reach import Reach, RequiredChecks, mirror_reach
from valveplan._model.sites import CheckValveOptions


def under_cap(terrain: Terrain, reach: Reach, cap_bbl: float, check_options: CheckValveOptions | None) -> Reach:
    """Return the sections of `reach` in which every rupture can be kept within the cap."""
    if check_options:
        return _with_checks(terrain, reach, cap_bbl, check_options)
    nodes = np.arange(len(reach.farthest))
    farthest = reach.farthest.copy()
    for node, limits in _limits(terrain, _width(farthest), cap_bbl):
        tails = farthest[node + 1 - len(limits) : node + 1]
        np.minimum(tails, limits, out=tails)
    return reach.within(np.maximum(farthest, nodes))


def _with_checks(terrain: Terrain, reach: Reach, cap_bbl: float, check_options: CheckValveOptions) -> Reach:
    """Place each check valve greedily, as far downstream as the cap allows. That uses the fewest of them."""
    forward, farthest, allowed = terrain.forward, reach.farthest, check_options.allowed
    if not forward:
        terrain, farthest, allowed = terrain.mirrored, mirror_reach(farthest), allowed[::-1]
    nodes, width = np.arange(len(farthest)), _width(farthest)
    next_stop = np.repeat((farthest - nodes)[:, None], width + 1, axis=1)
    for node, limits in _limits(terrain, width, cap_bbl):
        tails = nodes[node + 1 - len(limits) : node + 1]
        next_stop[tails, node - tails] = np.clip(limits, tails, farthest[tails]) - tails
    next_stop = np.minimum.accumulate(next_stop[:, ::-1], axis=1)[:, ::-1]

    last_allowed = np.maximum.accumulate(np.where(allowed, nodes, 0))
    latest, reached = [nodes], [nodes + next_stop[:, 0]]
    for _ in range(check_options.most):
        latest.append(np.maximum(latest[-1], last_allowed[reached[-1]]))
        reached.append(nodes + next_stop[nodes, latest[-1] - nodes])
    *fewer, most = reached if forward else map(mirror_reach, reached)
    return replace(
        reach.within(most), required_checks=RequiredChecks(forward, next_stop, np.array(latest[1:]), np.array(fewer))
    )


def _width(farthest: Ints) -> int:
    return max(1, int((farthest - np.arange(len(farthest))).max()))


def _limits(terrain: Terrain, width: int, cap_bbl: float) -> Iterator[tuple[int, Ints]]:
    """Yield each node k where the cap matters, with the farthest head that meets it for each tail up to k.

    A rupture at k drains more as either valve moves away, so a binary search finds that head.
    """
    count, mirrored, step = terrain.last + 1, terrain.mirrored, rows_at_once(width)
    for first in range(0, count, step):
        stop = min(first + step, count)
        down = _running(terrain.ahead_bbl(first, stop, width))
        room = cap_bbl - _running(mirrored.ahead_bbl(count - stop, count - first, width))[::-1, ::-1]
        for row in np.flatnonzero(down[:, -1] > room[:, 0]).tolist():
            node = first + row
            limits = down[row].searchsorted(room[row, max(0, width - node) :], side="right")
            limits += node - 1
            yield node, limits


def _running(drained: Floats) -> Floats:
    """Return what drains to node k when the valve is d nodes away, as [k, d]."""
    running = np.zeros((drained.shape[0], drained.shape[1] + 1))
    np.cumsum(drained, axis=1, out=running[:, 1:])
    return running
