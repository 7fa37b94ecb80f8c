"""Chooses the next Lagrangian multipliers by Dantzig-Wolfe column generation over the paths found so far.

    minimise    sum of cost[p] x[p] + a steep price x sum of excess[r]
    subject to  sum of use[r, p] x[p] + slack[r] - excess[r] = limit[r], for each resource r
                sum of x[p] = 1, and nothing negative

The multipliers are this program's duals. It has a row for each resource and gains one column at a time, so a few
simplex pivots from the last basis solve it, where each call to HiGHS would start afresh. Their accuracy affects only
how tight the bound is, because any multipliers that are not negative give a valid bound.
"""

import numpy as np

from valveplan._arrays import Floats

_STEEP = 1e6  # The penalty for exceeding a limit by 100 %, as a multiple of the highest cost among the first paths.
_TOLERANCE = 1e-10
_MOST_PIVOTS = 200  # This stops the simplex method if it cycles.


class Mixture:
    """The master program: the cheapest convex combination of known paths that keeps the limits.

    A path is given as its cost, followed by its use of each resource.
    """

    def __init__(self, paths: list[Floats], limits: Floats) -> None:
        count = len(limits)
        # Costs and resources are scaled to about 1. `_sides` is the program's right-hand side.
        self._scale = np.append(max(path[0] for path in paths), np.where(limits > 0, limits, paths[0][1:]))
        self._scale[self._scale == 0] = 1
        # Without a little slack, a limit that is met exactly could get the penalty as its multiplier.
        self._sides = np.append(limits / self._scale[1:] + 10 * _TOLERANCE, 1)
        slack = np.eye(count + 1, count)
        scaled = np.array(paths) / self._scale
        # The columns are the slacks, then the excesses, then the paths.
        self._columns = np.hstack([slack, -slack, np.vstack([scaled.T[1:], np.ones(len(paths))])])
        self._costs = np.append(np.repeat([0, _STEEP], count), scaled[:, 0])
        # The first basis is the first path, with each resource's excess if the path is over that limit, or else its
        # slack.
        over = self._columns[:-1, 2 * count] > self._sides[:-1]
        self._basis = np.append(np.arange(count) + count * over, 2 * count)
        self._inverse = np.linalg.inv(self._columns[:, self._basis])

    def add(self, path: Floats) -> None:
        scaled = path / self._scale
        self._columns = np.column_stack([self._columns, np.append(scaled[1:], 1)])
        self._costs = np.append(self._costs, scaled[0])

    def shares(self) -> Floats:
        """Return the weight of each path in the mixture."""
        values = np.zeros(len(self._costs))
        values[self._basis] = self._inverse.dot(self._sides)
        return values[2 * (len(self._sides) - 1) :]

    def multipliers(self) -> tuple[Floats, float]:
        """Run the revised simplex method. Return the multipliers, and the least Lagrangian cost of a known path."""
        columns, costs, basis, inverse = self._columns, self._costs, self._basis, self._inverse
        for _ in range(_MOST_PIVOTS):
            duals = costs[basis].dot(inverse)
            reduced = costs - duals.dot(columns)
            entering = reduced.argmin()
            direction = inverse.dot(columns[:, entering])
            rows = (direction > _TOLERANCE).nonzero()[0]
            if reduced[entering] >= -_TOLERANCE * abs(duals[-1]) or not len(rows):
                break
            leaving = rows[(inverse.dot(self._sides)[rows] / direction[rows]).argmin()]
            pivot = inverse[leaving] / direction[leaving]
            inverse -= direction[:, None] * pivot
            inverse[leaving], basis[leaving] = pivot, entering
        # A limit with slack has a dual of 0, give or take rounding.
        prices = np.where(-duals[:-1] > _TOLERANCE * abs(duals[-1]), -duals[:-1], 0)
        least = (costs + prices @ columns[:-1])[2 * len(prices) :].min()
        return prices * self._scale[0] / self._scale[1:], float(least * self._scale[0])
