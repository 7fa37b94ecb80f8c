"""`compare`: several solvers on the same arcs."""

import math
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Unpack

from valveplan._analysis.results import caveats
from valveplan._analysis.results.summary import summarise
from valveplan._analysis.results.table_result import TableResult
from valveplan._analysis.setup.problem import Problem
from valveplan._analysis.setup.scenario import Scenario
from valveplan._analysis.setup.solving import SolverChoice, choose, load, name_of, obstacle
from valveplan._errors import InputError
from valveplan._inputs.pipeline import Pipeline
from valveplan._model.arcs import Arcs
from valveplan._options.commands import ANALYSES, COMPARED, TIME_LIMIT
from valveplan._options.declaration import documented
from valveplan._options.planning import PlanOptions
from valveplan._solvers.protocol import ArcSet, Blocks, Clock
from valveplan._solvers.registry import SOLVERS

_AGREEMENT = 1e-9


class Comparison(TableResult):
    """`table` has a row for each solver."""

    _name, _rows = "compare", "solvers"

    @property
    def agree(self) -> bool:
        """Whether all solvers that finished reached the same total."""
        return bool(self.summary["agree"])


class HeldArcs:
    """Arcs costed once and kept, so that no solver's time includes costing."""

    def __init__(self, arcs: Arcs) -> None:
        self.node_count, self.arc_count, self.farthest = arcs.node_count, arcs.arc_count, arcs.farthest
        self._blocks = list(arcs.blocks())
        self._table = arcs.gather(self._blocks)

    def blocks(self) -> Blocks:
        return self._blocks

    def table(self) -> tuple[Any, Any, Any]:
        return self._table


@documented(ANALYSES["compare"])
def compare(
    line: Pipeline,
    *,
    solvers: str | Sequence[SolverChoice] | None = None,
    time_limit: float | None = 60.0,
    progress: Callable[[float], None] | None = None,
    **options: Unpack[PlanOptions],
) -> Comparison:
    """Run each solver (by default, all) on one problem, for at most `time_limit` seconds each.

    >>> import valveplan as vp
    >>> vp.compare(vp.read_pipeline("data/worked_example.csv"), solvers="sweep,pulse").agree
    True
    """
    scenario = Scenario(line, options)
    problem = Problem(scenario, scenario.line(), progress)
    limit_s = None if time_limit is None else TIME_LIMIT.read(time_limit)
    wanted = COMPARED.read(solvers) or list(SOLVERS)
    chosen = [choose(solver, problem) if name_of(solver) == "auto" else solver for solver in wanted]
    obstacles = [obstacle(solver, problem) for solver in chosen]
    if all(obstacles):
        raise InputError(f"None of these solvers can run: {'; '.join(filter(None, obstacles))}.")

    arcs: ArcSet = problem.arcs
    started = time.perf_counter()
    if any(solver != "sweep" and not reason for solver, reason in zip(chosen, obstacles, strict=True)):
        arcs = HeldArcs(problem.arcs)
    else:
        for _ in arcs.blocks():
            pass
        scenario.log.warn("The arcs are not held, since only sweep runs. Its time includes costing them again.")
    costing_s = time.perf_counter() - started

    rows = [
        {
            "solver": name_of(solver),
            **({"skipped": reason} if reason else _run(solver, problem, arcs, limit_s)),
        }
        for solver, reason in zip(chosen, obstacles, strict=True)
    ]
    log = scenario.log.copy(*caveats.of_prices(scenario, problem.line))
    if not any(row.get("proven") for row in rows):
        log.warn("No solver finished, so nothing was compared. Raise --time-limit.")
    results = {
        "nodes": arcs.node_count,
        "arcs": arcs.arc_count,
        "costing_seconds": costing_s,
        "agree": _agree(rows),
        "solvers": rows,
    }
    command = partial(scenario.command, "compare", solvers=wanted, time_limit=time_limit)
    return Comparison(summarise(scenario, results, log, time_limit_seconds=limit_s), command)


def _run(solver: SolverChoice, problem: Problem, arcs: ArcSet, limit_s: float | None) -> dict[str, Any]:
    solve = load(solver, problem)
    clock = Clock(limit_s)
    try:
        solution = solve(arcs, problem.limits, clock)
    except TimeoutError:
        return {"skipped": f"no layout within the time limit of {limit_s:g} s"}
    build_s, search_s = clock.seconds()
    layout = problem.layout(solution.path) if solution.path else None
    return {
        "total_usd": layout and layout.total_usd,
        "valve_chainage_m": layout.chainage_m.tolist() if layout else [],
        "proven": solution.proven,
        "seconds": build_s + search_s,
        "build_seconds": build_s,
        "search_seconds": search_s,
        "stats": solution.stats,
    }


def _agree(rows: list[dict[str, Any]]) -> bool:
    """Some layout exists, so each finished solver must have one, and no solver a cheaper one."""
    least = min((row["total_usd"] for row in rows if row.get("total_usd") is not None), default=0.0)
    totals = [row["total_usd"] for row in rows if row.get("proven")]
    return all(total is not None and math.isclose(total, least, rel_tol=_AGREEMENT, abs_tol=1e-6) for total in totals)
