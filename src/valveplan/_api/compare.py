"""`compare` runs several solvers on the same arcs, and checks that they agree.

An arc is a section of pipe that the rules allow between two valves, with its cost.
"""

import math
import statistics
import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Unpack

from valveplan._api.table_result import TableResult
from valveplan._assemble.pipeline import Pipeline
from valveplan._errors import InputError
from valveplan._explain import caveats
from valveplan._explain.summary import summarise
from valveplan._explain.what_if import optimum
from valveplan._model.arcs import Arcs
from valveplan._model.check_arcs import CheckArcs
from valveplan._options.commands import ANALYSES, COMPARED, COMPARED_SPACINGS, REPEATS, TIME_LIMIT
from valveplan._options.declaration import documented
from valveplan._options.planning import PlanOptions
from valveplan._plan.inputs import PlanInputs
from valveplan._plan.problem import Problem
from valveplan._plan.solving import SolverChoice, choose, load, name_of, obstacle, with_default_budget
from valveplan._solvers.protocol import ArcSet, Blocks, Clock
from valveplan._solvers.registry import SOLVERS
from valveplan._units import percent_above

if TYPE_CHECKING:
    import pandas as pd
    import plotly.graph_objects as go

_AGREEMENT = 1e-9  # Two solvers agree if their objective values differ by less than this share.
# These columns come first in the table, before any that only some comparisons have.
_FIRST_COLUMNS = "solver skipped total_usd valve_chainage_m proven seconds build_seconds search_seconds stats"


class Comparison(TableResult):
    """The result of `compare`. Its `table` has a row for each solver at each node spacing."""

    _name, _rows = "compare", "solvers"

    @property
    def table(self) -> "pd.DataFrame":
        table = super().table
        return table[sorted(table.columns, key=lambda name: name not in _FIRST_COLUMNS.split())]

    @property
    def agree(self) -> bool:
        """Whether all solvers that finished reached the same optimum."""
        return bool(self.summary["agree"])

    def figures(self, *, units: str = "metric") -> "dict[str, go.Figure]":
        """Return the page's plotly figures by name, for a notebook."""
        return self._figures(units)


class HeldArcs:
    """Stores the costed arcs, so that no solver's time includes costing them."""

    def __init__(self, arcs: Arcs | CheckArcs) -> None:
        self.node_count, self.arc_count, self.farthest = arcs.node_count, arcs.arc_count, arcs.farthest
        self._blocks = list(arcs.blocks())
        self._table = arcs.gather(self._blocks) if isinstance(arcs, Arcs) else arcs.table()

    def blocks(self) -> Blocks:
        return self._blocks

    def table(self) -> tuple[Any, Any, Any]:
        return self._table


class _Run(NamedTuple):
    row: dict[str, Any]
    weight: float | None = None  # The objective's value for the solver's layout.
    finished: bool = False  # Whether the solver gave a final answer, and did not fail or run out of time.


@documented(ANALYSES["compare"])
def compare(
    line: Pipeline,
    *,
    solvers: SolverChoice | Sequence[SolverChoice] | None = None,
    time_limit: float | None = 60.0,
    repeats: int = 1,
    spacings: str | Sequence[float | str] | None = None,
    progress: Callable[[float], None] | None = None,
    **options: Unpack[PlanOptions],
) -> Comparison:
    """Run each solver (by default, all) on one problem, for at most `time_limit` seconds each.

    >>> import valveplan as vp
    >>> vp.compare(vp.read_pipeline("data/worked_example.csv"), solvers="sweep,pulse").agree
    True
    """
    inputs = PlanInputs(line, options)
    limit_s, repeats = None if time_limit is None else TIME_LIMIT.read(time_limit), REPEATS.read(repeats)
    wanted, spacings_m = COMPARED.read(solvers) or list(SOLVERS), COMPARED_SPACINGS.read(spacings)
    parts = []
    for spacing_m in sorted(spacings_m, reverse=True) if spacings_m else [None]:
        problem = with_default_budget(Problem.of(inputs, inputs.line(spacing_m), progress))
        part = _compared(problem, wanted, limit_s, repeats)
        size = {"spacing_m": spacing_m, "nodes": part["nodes"], "arcs": part["arcs"]} if spacing_m else {}
        parts.append(part | {"solvers": [row | size for row in part["solvers"]]})
    rows = [row for part in parts for row in part["solvers"]]
    results = parts[-1] | {"agree": all(part["agree"] for part in parts), "solvers": rows}
    settings = {"time_limit_seconds": limit_s, "repeats": repeats, "spacings_m": spacings_m}
    more = {"time_limit": time_limit, "repeats": repeats if repeats > 1 else None, "spacings": spacings}
    log = inputs.log.copy(*caveats.of_problem(problem))
    return Comparison(summarise(inputs, results, log, **settings), inputs.record("compare", solvers=wanted, **more))


def _compared(problem: Problem, wanted: list[SolverChoice], limit_s: float | None, repeats: int) -> dict[str, Any]:
    """Run the solvers on one problem, and return that part of the summary."""
    chosen = [choose(solver, problem) if name_of(solver) == "auto" else solver for solver in wanted]
    problem.feasibility.check()
    started = time.perf_counter()
    obstacles = [obstacle(solver, problem) for solver in chosen]
    if all(obstacles):
        raise InputError(f"None of these solvers can run: {'; '.join(filter(None, obstacles))}.")

    # Cost the arcs once, before any solver is timed. If only sweep runs, they are not stored, since they may not fit in
    # memory. They are then costed here only to measure that time.
    arcs: ArcSet = problem.arcs
    if problem.siting.check_options or any(
        solver != "sweep" and not reason for solver, reason in zip(chosen, obstacles, strict=True)
    ):
        arcs = HeldArcs(problem.arcs)
    else:
        for _ in arcs.blocks():
            pass
        problem.inputs.log.warn("The arcs are not held, since only sweep runs. Its time includes costing them again.")
    costing_s = time.perf_counter() - started

    runs = [
        _Run({"skipped": reason}) if reason else _run(solver, problem, arcs, limit_s, repeats)
        for solver, reason in zip(chosen, obstacles, strict=True)
    ]
    if not any(run.finished for run in runs):
        problem.inputs.log.warn("No solver finished, so nothing was compared. Raise --time-limit.")
    least = min((run.weight for run in runs if run.weight is not None), default=None)
    proven = min((run.weight for run in runs if run.weight is not None and run.row["proven"]), default=None)
    if proven is None and least is not None and (best := optimum(problem)):
        proven = problem.weight_of(best)
    # A layout is known to exist. So every solver that finished must have found one, as good as the best that was found.
    agree = all(_same(run.weight, least) for run in runs if run.finished)
    rows = [
        {"solver": name_of(solver), **run.row, "gap_pct": _gap_pct(run.weight, proven)}
        for solver, run in zip(chosen, runs, strict=True)
    ]
    return {
        "nodes": arcs.node_count,
        "arcs": arcs.arc_count,
        "costing_seconds": costing_s,
        "agree": agree,
        "solvers": rows,
    }


def _run(solver: SolverChoice, problem: Problem, arcs: ArcSet, limit_s: float | None, repeats: int) -> _Run:
    """Run one solver `repeats` times, and return its row with the median times."""
    solve, limits, solution = load(solver, problem), problem.arc_limits, None
    timings: list[tuple[float, float]] = []
    failure: dict[str, str] = {}
    while len(timings) < repeats and not failure:
        clock = Clock(limit_s)
        try:
            solution = solve(arcs, limits, clock)
        except Exception as error:  # A user's solver can fail in any way, and the others still count.
            if isinstance(error, TimeoutError) and not callable(solver):
                reason = f"no layout within the time limit of {limit_s:g} s"
                # The reason is under `skipped` too, because users' programs look for it there.
                return _Run({"failed": reason, "skipped": reason})
            said = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            solution, failure = None, {"failed": said}
        timings.append(clock.seconds())
    layout = problem.layout_along(problem.arcs, solution) if solution and solution.path else None
    build_s, search_s = map(statistics.median, zip(*timings, strict=True))
    seconds = [sum(timing) for timing in timings]
    row = {
        "total_usd": layout and layout.total_usd,
        "valve_chainage_m": layout.chainage_m.tolist() if layout else [],
        "proven": bool(solution and solution.proven),
        "seconds": statistics.median(seconds),
        "build_seconds": build_s,
        "search_seconds": search_s,
        "stats": solution.stats if solution else {},
        "check_valve_chainage_m": layout.line.chainage_m[layout.checks].tolist() if layout else [],
        "mean_rupture_cost_usd": layout and layout.mean_rupture_cost_usd,
        **({"min_seconds": min(seconds), "max_seconds": max(seconds)} if repeats > 1 else {}),
        **failure,
    }
    finished = solution is not None and (solution.proven or callable(solver))
    return _Run(row, problem.weight_of(layout) if layout else None, finished)


def _same(weight: float | None, other: float | None) -> bool:
    return weight is not None and other is not None and math.isclose(weight, other, rel_tol=_AGREEMENT, abs_tol=1e-6)


def _gap_pct(weight: float | None, optimum: float | None) -> float | None:
    if _same(weight, optimum):
        return 0.0
    return None if weight is None or optimum is None else percent_above(weight, optimum)
