"""The paper's flow program (its Eqs. 6 and 7) on HiGHS.

    minimise    sum of cost[a] x[a]
    subject to  flow out of v - flow into v = 1 at the first node, -1 at the last, 0 elsewhere
                x >= 0

Every vertex of that polytope is a path. A limit adds a row, sum of use[a] x[a] <= most, which cuts
through the polytope; x must then be declared whole.
"""

from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, linprog, milp
from scipy.sparse import csc_array

from valveplan._arrays import Floats, Ints
from valveplan._solvers.protocol import ArcSet, Clock, Limits, Solution

_OPTIMAL, _OUT_OF_TIME, _INFEASIBLE = 0, 1, 2


def solve(arcs: ArcSet, limits: Limits, clock: Clock) -> Solution:
    tails, heads, costs = arcs.table()
    if not len(costs):
        return Solution(None)
    columns = (np.tile([1.0, -1.0], len(costs)), np.column_stack([tails, heads]).ravel())
    balance = csc_array((*columns, np.arange(0, 2 * len(costs) + 1, 2)), shape=(arcs.node_count, len(costs)))
    supply = np.zeros(arcs.node_count)
    supply[[0, -1]] = 1, -1
    resources = limits.as_resources(tails, heads)
    clock.built()
    if not resources:
        result = linprog(costs, A_eq=balance, b_eq=supply, method="highs-ds", options=_options(clock))
        return _solution(result, heads, {"simplex_iterations": result.nit})

    # HiGHS takes 0.999999 for 1, so a path may pass a limit by a hair. Then ask again with less room.
    margins = np.zeros(len(resources))
    while True:
        rows = [LinearConstraint(use, ub=most - margin) for (use, most), margin in zip(resources, margins, strict=True)]
        result = milp(
            costs,
            constraints=[LinearConstraint(balance, supply, supply), *rows],
            integrality=np.ones(len(costs)),
            bounds=Bounds(0, 1),
            options={**_options(clock), "mip_rel_gap": 0.0},
        )
        solution = _solution(result, heads, {"branch_nodes": result.mip_node_count or 0})
        if solution.path is None or limits.kept_by(solution.path):
            return solution
        margins = np.maximum(2 * margins, [_hair(use, most, result.x) for use, most in resources])


def _hair(use: Floats, most: float, flow: Floats) -> float:
    return 1e-6 * float(use.max()) if use @ flow.round() > most - 1e-9 * abs(most) else 0.0


def _options(clock: Clock) -> dict[str, Any]:
    clock.check()
    # Presolve finds little to remove from a network matrix, and takes longer than the solve.
    return {"time_limit": min(clock.remaining_s, 1e9), "presolve": False}


def _solution(result: Any, heads: Ints, stats: dict[str, float]) -> Solution:
    stats = {"variables": len(heads), **stats}
    if result.status == _INFEASIBLE:
        return Solution(None, stats=stats)
    if result.status == _OUT_OF_TIME and result.x is None:
        raise TimeoutError
    if result.status not in (_OPTIMAL, _OUT_OF_TIME):
        raise RuntimeError(f"HiGHS failed: {result.message}")
    return Solution([0, *np.sort(heads[result.x > 0.5]).tolist()], result.status == _OPTIMAL, stats)
