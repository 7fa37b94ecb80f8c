"""How far a section may reach before some rupture in it spills more than a cap."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from valveplan._arrays import Floats, Ints
from valveplan._model.drain import Terrain, rows_at_once
from valveplan._model.reach import CheckNeed, Reach, turned
from valveplan._model.sites import CheckOffer


def under_cap(terrain: Terrain, reach: Reach, cap_bbl: float, offer: CheckOffer | None) -> Reach:
    """The part of `reach` in which no node need drain over the cap."""
    if offer:
        return _with_checks(terrain, reach, cap_bbl, offer)
    nodes = np.arange(len(reach.farthest))
    farthest = reach.farthest.copy()
    for node, limits in _limits(terrain, _width(farthest), cap_bbl):
        tails = farthest[node + 1 - len(limits) : node + 1]
        np.minimum(tails, limits, out=tails)
    return reach.within(np.maximum(farthest, nodes))


def _with_checks(terrain: Terrain, reach: Reach, cap_bbl: float, offer: CheckOffer) -> Reach:
    """Along the flow, each check valve stands as late as the cap allows. That takes the fewest."""
    forward, farthest, allowed = terrain.forward, reach.farthest, offer.allowed
    if not forward:
        terrain, farthest, allowed = terrain.mirrored, turned(farthest), allowed[::-1]
    nodes, width = np.arange(len(farthest)), _width(farthest)
    next_stop = np.repeat((farthest - nodes)[:, None], width + 1, axis=1)
    for node, limits in _limits(terrain, width, cap_bbl):
        tails = nodes[node + 1 - len(limits) : node + 1]
        next_stop[tails, node - tails] = np.clip(limits, tails, farthest[tails]) - tails
    next_stop = np.minimum.accumulate(next_stop[:, ::-1], axis=1)[:, ::-1]

    last_allowed = np.maximum.accumulate(np.where(allowed, nodes, 0))
    latest, reached = [nodes], [nodes + next_stop[:, 0]]
    for _ in range(offer.most):
        latest.append(np.maximum(latest[-1], last_allowed[reached[-1]]))
        reached.append(nodes + next_stop[nodes, latest[-1] - nodes])
    *fewer, most = reached if forward else map(turned, reached)
    return replace(reach.within(most), need=CheckNeed(forward, next_stop, np.array(latest[1:]), np.array(fewer)))


def _width(farthest: Ints) -> int:
    return max(1, int((farthest - np.arange(len(farthest))).max()))


def _limits(terrain: Terrain, width: int, cap_bbl: float) -> Iterator[tuple[int, Ints]]:
    """Each node k at which the cap binds, with the last valve ahead that keeps it, for each valve behind up to k.

    A rupture at k drains more the farther either valve stands, so a binary search finds that valve.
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
    """[k, d]: what drains to k with the valve d nodes away."""
    running = np.zeros((drained.shape[0], drained.shape[1] + 1))
    np.cumsum(drained, axis=1, out=running[:, 1:])
    return running
