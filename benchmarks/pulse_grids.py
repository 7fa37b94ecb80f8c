"""The pulse on seeded synthetic grids, corner to corner, with an arc each way between neighbours."""

import time
from pathlib import Path

import networkx as nx
import numpy as np
from constrained import cspy_seconds, pulse_seconds
from harness import heading, row
from scipy.optimize import Bounds, LinearConstraint, milp

import valveplan as vp

CSPY_LIMIT_S = 5
CSPY_LARGEST_SIDE = 100


def _grid(side: int) -> nx.DiGraph:
    """Nodes are numbered row by row."""
    nodes = np.arange(side * side).reshape(side, side)
    graph = nx.empty_graph(side * side, nx.DiGraph)
    for one, other in ((nodes[:-1], nodes[1:]), (nodes[:, :-1], nodes[:, 1:])):
        for tails, heads in ((one, other), (other, one)):
            graph.add_edges_from(zip(tails.ravel().tolist(), heads.ravel().tolist(), strict=True))
    return graph


def _set(graph: nx.DiGraph, names: tuple[str, ...], values: np.ndarray) -> None:
    for edge, numbers in zip(graph.edges.values(), values.T.tolist(), strict=True):
        edge.update(zip(names, numbers, strict=True))


def several_resources(scratch: Path, data: Path | None) -> None:
    """HiGHS starts from a ready matrix, and the pulse from the networkx graph."""
    heading("Three resources on 40 by 40 grids", "seed", "optimum", "pulse, s", "HiGHS, s")
    graph, limits = _grid(40), dict.fromkeys("abc", 3200)
    supply = np.zeros(len(graph))
    supply[[0, -1]] = -1, 1
    balance = LinearConstraint(nx.incidence_matrix(graph, oriented=True), supply, supply)
    times = []
    for seed in range(10):
        values = np.random.default_rng(seed).integers(1, 101, (4, graph.number_of_edges()))
        _set(graph, ("weight", *limits), values)
        rows = [balance, LinearConstraint(values[1:], ub=list(limits.values()))]
        started = time.perf_counter()
        found = vp.pulse(graph, 0, len(graph) - 1, limits=limits)
        between = time.perf_counter()
        highs = milp(values[0], constraints=rows, integrality=1, bounds=Bounds(0, 1), options={"mip_rel_gap": 0})
        times.append((between - started, time.perf_counter() - between))
        if not (found.proven and highs.success and found.cost == round(highs.fun)):
            raise RuntimeError("The pulse and HiGHS disagree.")
        row(seed, f"{found.cost:g}", *(f"{s:.2f}" for s in times[-1]))
    row("median", "", *(f"{s:.2f}" for s in np.median(times, axis=0)))


def _roads(side: int) -> tuple[nx.DiGraph, dict[str, float]]:
    """Blocks of 50 to 150 m, at 30 to 50 km/h, or 80 to 100 on every tenth road. The limit on the time is halfway
    between the quickest way's and the shortest's.
    """
    graph, random = _grid(side), np.random.default_rng(1)
    (tail_row, head_row), (tail_column, _) = np.divmod(np.array(graph.edges).T, side)
    main = np.where(tail_row == head_row, tail_row, tail_column) % 10 == 5
    length_m = random.integers(50, 151, len(main))
    time_s = length_m * 3.6 / (random.uniform(30, 50, len(main)) + 50 * main)
    _set(graph, ("weight", "time"), np.array([length_m, time_s]))
    ways = (vp.pulse(graph, 0, side * side - 1, weight=name, limits={"time": np.inf}) for name in ("weight", "time"))
    return graph, {"time": sum(way.resources["time"] for way in ways) / 2}


def road_grids(scratch: Path, data: Path | None) -> None:
    columns = ("from networkx: pulse, s", "cspy, s", "loaded: pulse, s", "cspy, s")
    heading("The shortest way within a time, on road-like grids", "side", "arcs", "optimum, m", *columns)
    for side in (25, 50, 100, 250, 501):
        graph, limits = _roads(side)
        problem = graph, (0, len(graph) - 1), limits
        optimum, *pulse_s = pulse_seconds(*problem)
        cspy = ["", ""]
        if side <= CSPY_LARGEST_SIDE:
            cspy_s = cspy_seconds(*problem, optimum, CSPY_LIMIT_S)
            cspy = [f"{s:.3f}" if np.isfinite(s) else f"over {CSPY_LIMIT_S}" for s in cspy_s]
        cells = (f"{pulse_s[0]:.3f}", cspy[0], f"{pulse_s[1]:.3f}", cspy[1])
        row(side, f"{graph.number_of_edges():,}", f"{optimum:,.0f}", *cells)
