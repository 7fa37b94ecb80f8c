"""The pulse under limits, against cspy and HiGHS."""

import time
from pathlib import Path

import networkx as nx
import numpy as np
from cspy import BiDirectional
from harness import fastest, heading, mountain_profile, row
from planning import PAPER_LENGTH_M

import valveplan as vp
from valveplan._solvers.protocol import Clock
from valveplan._solvers.pulse.network import Network
from valveplan._solvers.pulse.search import Prunings, Search

LIMIT_S = 60
ROUNDS = 3
# cspy's time depends much on these, so each is tried and the fastest that is right counts.
CSPY_SETTINGS = ({"direction": "forward", "bounds_pruning": True}, {"direction": "both"}, {"direction": "forward"})


def _for_cspy(graph: nx.DiGraph, ends: tuple, limits: dict[str, float]) -> tuple[nx.DiGraph, list[float]]:
    names = dict(zip(ends, ("Source", "Sink"), strict=True))
    # Its first resource must grow along every arc, so that is the count of arcs.
    most = limits if next(iter(limits)) == "valves" else {"valves": len(graph), **limits}
    converted = nx.DiGraph(n_res=len(most))
    for tail, head, edge in graph.edges(data=True):
        if head != ends[0] and tail != ends[1]:
            use = np.array([edge.get(name, 1) for name in most], dtype=float)
            converted.add_edge(names.get(tail, tail), names.get(head, head), weight=edge["weight"], res_cost=use)
    return converted, list(map(float, most.values()))


def cspy_seconds(
    graph: nx.DiGraph, ends: tuple, limits: dict[str, float], optimum: float, limit_s: float = LIMIT_S
) -> tuple[float, float]:
    """cspy's least time from a networkx graph in its own format, and for its search alone. Infinite if never right."""
    converted, most = _for_cspy(graph, ends, limits)
    whole_s = search_s = np.inf
    for settings in CSPY_SETTINGS * ROUNDS:
        allowed_s = min(limit_s, 2 * search_s + 0.01)  # A setting that has already lost need not finish.
        started = time.perf_counter()
        search = BiDirectional(converted, most, [0.0] * len(most), time_limit=allowed_s, **settings)
        loaded = time.perf_counter()
        search.run()
        ended = time.perf_counter()
        whole = search.path and (search.path[0], search.path[-1]) == ("Source", "Sink")
        if ended - loaded < allowed_s and np.isclose(search.total_cost if whole else np.inf, optimum):
            whole_s, search_s = min(whole_s, ended - started), min(search_s, ended - loaded)
        if settings is CSPY_SETTINGS[-1] and whole_s > 0.1:  # Only short times need repeating.
            break
    return whole_s, search_s


def pulse_seconds(graph: nx.DiGraph, ends: tuple, limits: dict[str, float]) -> tuple[float, float, float]:
    """The optimum, and the pulse's least time from the networkx graph and from arrays."""
    number = {node: index for index, node in enumerate(graph)}
    tails, heads = np.array([(number[tail], number[head]) for tail, head in graph.edges]).T
    cost, *uses = (np.array([value for *_, value in graph.edges(data=name)], float) for name in ("weight", *limits))
    resources = list(zip(uses, limits.values(), strict=True))
    found = set()

    def from_graph() -> None:
        try:
            found.add(vp.pulse(graph, *ends, limits=limits).cost)
        except vp.InfeasibleError:
            found.add(np.inf)

    def from_arrays() -> None:
        network = Network(len(graph), tails, heads, cost, resources, (number[ends[0]], number[ends[1]]))
        found.add(Search(network, Prunings(), Clock()).run().cost)

    whole_s, search_s = fastest(from_graph, from_arrays, rounds=ROUNDS)
    (optimum,) = found
    return optimum, whole_s, search_s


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
        _, cspy_s = cspy_seconds(graph.to_networkx(), (graph.source, graph.target), graph.limits, optimum)
        others = (cell for seconds in (cspy_s, highs_s) for cell in (f"{seconds:.2f}", f"{seconds / pulse_s:.0f}"))
        row(limit, f"{pulse_s:.4f}", *others)


def _instance(path: Path) -> tuple[nx.DiGraph, int, dict[str, float]]:
    numbers = np.array(path.read_text().split(), dtype=int)
    nodes, arcs, resources = numbers[:3].tolist()
    limits = {f"r{k}": float(most) for k, most in enumerate(numbers[3 + resources :][:resources])}
    rows = numbers[-arcs * (3 + resources) :].reshape(arcs, -1).tolist()
    return nx.DiGraph((a, b, dict(zip(("weight", *limits), rest, strict=True))) for a, b, *rest in rows), nodes, limits


def beasley_christofides(scratch: Path, data: Path | None) -> None:
    if data is None:
        return
    columns = ("from networkx: pulse, ms", "cspy, ms", "loaded: pulse, ms", "cspy, ms")
    heading("Beasley and Christofides", "instance", "optimum", *columns)
    times = []
    for number in range(1, 25):
        graph, target, limits = _instance(data / "rcsp" / f"rcsp{number}.txt")
        optimum, *pulse_s = pulse_seconds(graph, (1, target), limits)
        times.append(np.column_stack([pulse_s, cspy_seconds(graph, (1, target), limits, optimum)]).ravel())
        row(number, "none" if np.isinf(optimum) else f"{optimum:g}", *(f"{1000 * s:.1f}" for s in times[-1]))
    seconds = np.array(times)
    row("all", "", *(f"{1000 * s:.0f}" for s in seconds.sum(axis=0)))
    row("the faster on", "", *(seconds < seconds[:, [1, 0, 3, 2]]).sum(axis=0))
