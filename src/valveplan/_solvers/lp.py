"""Finds the shortest path with HiGHS, as the flow program of Pérez-Suárez et al. (2019), Eqs. 6 and 7.

    minimise    sum of cost[a] x[a]
    subject to  flow out of v - flow into v = 1 at the first node, -1 at the last, 0 elsewhere
                x >= 0

Every vertex of that polytope is a path, so without limits a linear program is enough. A limit adds a row,
sum of use[a] x[a] <= most. The optimum may then be fractional, so x must be declared integer.

HiGHS takes minutes to solve that integer program on all arcs, so we use reduced-cost fixing. A path costs at least
the relaxation's optimum plus the reduced cost of any of its arcs. The integer program is first solved on the arcs of
least reduced cost. More arcs are added until none of the others could give a better path.
"""

import math
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, linprog, milp
from scipy.sparse import csc_array

from valveplan._arrays import Ints
from valveplan._solvers.protocol import ArcSet, Clock, Limits, Solution

_OPTIMAL, _OUT_OF_TIME, _INFEASIBLE = 0, 1, 2  # SciPy's status codes.
_WHOLE = 1e-6  # HiGHS takes a value this close to 0 or 1 as whole.
_GROWTH = 3  # Each integer program has this many times the arcs of the one before.
_COST_SCALE_EXPONENT = 24  # Costs are scaled up until the largest is about 2 to this power.


def solve(arcs: ArcSet, limits: Limits, clock: Clock) -> Solution:
    return _Program(arcs, limits, clock).solve() if arcs.arc_count else Solution(None)


class _Program:
    def __init__(self, arcs: ArcSet, limits: Limits, clock: Clock) -> None:
        self._limits, self._clock = limits, clock
        tails, self._heads, costs = arcs.table()
        # HiGHS's tolerances are absolute, and would hide real differences between small costs. Scaling by a power of
        # two avoids that without any rounding.
        self._costs = costs * 2.0 ** max(0, _COST_SCALE_EXPONENT - math.frexp(costs.max())[1])
        count = len(tails)
        # In the flow balance, each arc's column has +1 at its tail and -1 at its head.
        entries = np.tile([1.0, -1.0], count), np.column_stack([tails, self._heads]).ravel()
        self._balance = csc_array((*entries, np.arange(0, 2 * count + 1, 2)), shape=(arcs.node_count, count))
        self._supply = np.zeros(arcs.node_count)
        self._supply[[0, -1]] = 1, -1
        resources = limits.as_resources(tails, self._heads)
        self._use = np.array([use for use, _ in resources]).reshape(-1, count)
        self._most = np.array([most for _, most in resources])
        self._stats: dict[str, float] = {"variables": count}
        self._unproven: Ints | None = None  # The best path that HiGHS had when its time ran out.
        clock.built()

    def solve(self) -> Solution:
        # Presolve finds little to remove from the whole network, and takes longer than the solve.
        options = {**self._time_left(), "presolve": False}
        relaxed = linprog(
            self._costs, self._use, self._most, self._balance, self._supply, method="highs-ds", options=options
        )
        self._stats["simplex_iterations"] = relaxed.nit
        if not _solved(relaxed):
            return Solution(None, stats=self._stats)
        rounded = np.flatnonzero(relaxed.x > 0.5)
        if (np.abs(relaxed.x - relaxed.x.round()) < _WHOLE).all() and self._keeps_limits(rounded):
            return self._solution(rounded)

        # The relaxation is fractional. Sort the arcs by reduced cost, and solve on more and more of them.
        order = np.argsort(relaxed.lower.marginals)
        least = relaxed.fun + relaxed.lower.marginals[order]  # A lower bound for any path through each arc.
        best: Ints | None = None
        size, needed = len(self._supply), len(order)
        while size < needed or best is None:
            size = min(_GROWTH * size, needed)
            try:
                chosen = self._integer(np.sort(order[:size]))
            except TimeoutError:
                found = [arcs for arcs in (best, self._unproven) if arcs is not None]
                if not found:
                    raise
                return self._solution(min(found, key=lambda arcs: self._costs[arcs].sum()), proven=False)
            if chosen is not None:
                best = chosen
                needed = int(np.searchsorted(least, self._costs[chosen].sum() * (1 + 1e-9), side="right"))
            elif size == needed:
                break
        return Solution(None, stats=self._stats) if best is None else self._solution(best)

    def _integer(self, arcs: Ints) -> Ints | None:
        """Solve the integer program on these arcs only. Return the best path's arcs, or None if there is no path."""
        use, margin = self._use[:, arcs], np.zeros(len(self._most))
        while True:
            rows = [
                LinearConstraint(self._balance[:, arcs], self._supply, self._supply),
                LinearConstraint(use, ub=self._most - margin),
            ]
            options = {**self._time_left(), "mip_rel_gap": 0.0}
            result = milp(self._costs[arcs], constraints=rows, integrality=1, bounds=Bounds(0, 1), options=options)
            self._stats |= {"integer_variables": len(arcs), "branch_nodes": result.mip_node_count or 0}
            if result.status == _OUT_OF_TIME and result.x is not None and self._keeps_limits(arcs[result.x > 0.5]):
                self._unproven = arcs[result.x > 0.5]
            if not _solved(result):
                return None
            chosen = result.x > 0.5
            if self._keeps_limits(arcs[chosen]):
                return np.asarray(arcs[chosen])
            # HiGHS accepts values that are nearly whole, so the rounded path may just break a limit. Tighten the limits
            # that it reaches, and solve again.
            tight = use @ chosen > self._most * (1 - 1e-9)
            margin = np.maximum(2 * margin, tight * _WHOLE * use.max(axis=1))

    def _path(self, arcs: Ints) -> list[int]:
        return [0, *np.sort(self._heads[arcs]).tolist()]

    def _keeps_limits(self, arcs: Ints) -> bool:
        return self._limits.kept_by(self._path(arcs), arcs.tolist())

    def _solution(self, arcs: Ints, *, proven: bool = True) -> Solution:
        return Solution(self._path(arcs), proven, self._stats, arcs[np.argsort(self._heads[arcs])].tolist())

    def _time_left(self) -> dict[str, Any]:
        self._clock.check()
        return {"time_limit": min(self._clock.remaining_s, 1e9)}


def _solved(result: Any) -> bool:
    """Return True if HiGHS found the optimum, and False if the program is infeasible. Otherwise raise an error."""
    if result.status == _OUT_OF_TIME:
        raise TimeoutError
    if result.status not in (_OPTIMAL, _INFEASIBLE):
        raise RuntimeError(f"HiGHS failed: {result.message}")
    return bool(result.status == _OPTIMAL)
