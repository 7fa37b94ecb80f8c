"""The pulse under limits, against cspy and HiGHS."""

import time
from pathlib import Path

import networkx as nx
import numpy as np
from cspy import BiDirectional
from harness import alone, fastest, heading, mountain_profile, row
from planning import PAPER_LENGTH_M

import valveplan as vp

LIMIT_S = 60
# cspy's time depends much on these, so each is tried and the fastest that is right counts.
CSPY_SETTINGS = ({"direction": "both"}, {"direction": "forward"}, {"direction": "forward", "bounds_pruning": True})


def _cspy(graph: nx.DiGraph, ends: tuple[int, int], limits: dict[str, float], settings: dict) -> tuple[float, float]:
    """The cost found, and the seconds of the search alone. Loading the graph is left out, in cspy's favour."""
    names = dict(zip(ends, ("Source", "Sink"), strict=True))
    # Its first resource must grow along every arc, so that is the count of arcs.
    most = limits if next(iter(limits)) == "valves" else {"valves": len(graph), **limits}
    converted = nx.DiGraph(n_res=len(most))
    for tail, head, edge in graph.edges(data=True):
        if head != ends[0] and tail != ends[1]:
            use = np.array([edge.get(name, 1) for name in most], dtype=float)
            converted.add_edge(names.get(tail, tail), names.get(head, head), weight=edge["weight"], res_cost=use)
    search = BiDirectional(converted, list(map(float, most.values())), [0.0] * len(most), **settings)
    started = time.perf_counter()
    search.run()
    seconds = time.perf_counter() - started
    whole = search.path and (search.path[0], search.path[-1]) == ("Source", "Sink")
    return search.total_cost if whole else np.inf, seconds


def _best_cspy(graph: nx.DiGraph, ends: tuple[int, int], limits: dict[str, float], optimum: float) -> float:
    results = [alone(_cspy, graph, ends, limits, settings, limit_s=LIMIT_S)[0] for settings in CSPY_SETTINGS]
    return min((result[1] for result in results if result and np.isclose(result[0], optimum)), default=np.nan)


def valve_limit(scratch: Path, data: Path | None) -> None:
    line = vp.read_pipeline(mountain_profile(scratch / "paper.csv", PAPER_LENGTH_M, 100))
    free = vp.plan(line)
    fewest, most = len(free.summary["baseline"]["valve_chainage_m"]), len(free.valve_chainage_m)
    heading(f"A valve limit; the free plan has {most}", "limit", "pulse, s", "cspy, s", "ratio", "HiGHS, s", "ratio")
    for limit in (fewest, (fewest + most) // 2, most - 1):
        comparison = vp.compare(line, solvers=["pulse"] * 5 + ["lp"], max_valves=limit, time_limit=LIMIT_S)
        if not comparison.agree:
            raise RuntimeError("The pulse and HiGHS disagree.")
        table, graph = comparison.table, vp.arc_graph(line, max_valves=limit)
        pulse_s, highs_s = table.seconds[:5].min(), table.seconds[5]
        optimum = table.total_usd[0] - graph.start_cost_usd
        cspy_s = _best_cspy(graph.to_networkx(), (graph.source, graph.target), graph.limits, optimum)
        others = (cell for seconds in (cspy_s, highs_s) for cell in (f"{seconds:.2f}", f"{seconds / pulse_s:.0f}"))
        row(limit, f"{pulse_s:.4f}", *others)


def _instance(path: Path) -> tuple[nx.DiGraph, int, dict[str, float]]:
    numbers = np.array(path.read_text().split(), dtype=int)
    nodes, arcs, resources = numbers[:3].tolist()
    limits = {f"r{k}": float(most) for k, most in enumerate(numbers[3 + resources :][:resources])}
    rows = numbers[-arcs * (3 + resources) :].reshape(arcs, -1).tolist()
    return nx.DiGraph((a, b, dict(zip(("weight", *limits), rest, strict=True))) for a, b, *rest in rows), nodes, limits


def _pulse(graph: nx.DiGraph, target: int, limits: dict[str, float]) -> float:
    try:
        return vp.pulse(graph, 1, target, limits=limits).cost
    except vp.InfeasibleError:
        return np.inf


def beasley_christofides(scratch: Path, data: Path | None) -> None:
    if data is None:
        return
    heading("Beasley and Christofides", "instance", "optimum", "pulse, ms", "cspy, ms")
    for number in range(1, 25):
        problem = graph, target, limits = _instance(data / "rcsp" / f"rcsp{number}.txt")
        optimum = _pulse(*problem)
        (pulse_s,) = fastest(lambda problem=problem: _pulse(*problem), rounds=3)
        cspy_s = _best_cspy(graph, (1, target), limits, optimum)
        row(number, "none" if np.isinf(optimum) else f"{optimum:g}", f"{1000 * pulse_s:.1f}", f"{1000 * cspy_s:.1f}")
