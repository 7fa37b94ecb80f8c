"""How far a section may reach before some rupture in it spills more than a cap."""

import numpy as np

from valveplan._arrays import Floats, Ints
from valveplan._model.drain import Terrain, rows_at_once
from valveplan._model.reach import Reach


def farthest_under_cap(terrain: Terrain, reach: Reach, cap_bbl: float) -> Ints:
    """For each node i, the farthest j within `reach` at which no node of (i, j) drains over the cap.

    A rupture at k drains more the farther either valve stands. So for each k and each upstream valve
    i, a binary search finds the last downstream valve that keeps the cap.
    """
    count = len(reach.farthest)
    nodes = np.arange(count)
    width = max(1, int((reach.farthest - nodes).max()))
    mirrored = terrain.mirrored()
    farthest = reach.farthest.copy()
    step = rows_at_once(width)
    for first in range(0, count, step):
        stop = min(first + step, count)
        down = _running(terrain.ahead_bbl(first, stop, width))
        room = cap_bbl - _running(mirrored.ahead_bbl(count - stop, count - first, width))[::-1, ::-1]
        for row in np.flatnonzero(down[:, -1] > room[:, 0]).tolist():
            node = first + row
            limits = down[row].searchsorted(room[row, max(0, width - node) :], side="right")
            limits += node - 1
            tails = farthest[max(0, node - width) : node + 1]
            np.minimum(tails, limits, out=tails)
    return np.maximum(farthest, nodes)


def _running(drained: Floats) -> Floats:
    """[k, d]: what drains to k with the valve d nodes away."""
    running = np.zeros((drained.shape[0], drained.shape[1] + 1))
    np.cumsum(drained, axis=1, out=running[:, 1:])
    return running
