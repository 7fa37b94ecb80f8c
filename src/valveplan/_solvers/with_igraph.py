"""Finds the shortest path with igraph's Dijkstra algorithm, on the whole arc set."""

import warnings

import igraph

from valveplan._solvers.protocol import ArcSet, Clock, Limits, Solution


def solve(arcs: ArcSet, limits: Limits, clock: Clock) -> Solution:
    tails, heads, costs = arcs.table()
    # Pairs of Python integers load twice as fast as a NumPy array.
    graph = igraph.Graph(n=arcs.node_count, edges=zip(tails.tolist(), heads.tolist(), strict=True), directed=True)
    weights = costs.tolist()
    clock.built()
    clock.check()
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # It warns where there is no path.
        path = graph.get_shortest_path(0, arcs.node_count - 1, weights=weights)
    return Solution(path or None, stats={"vertices": graph.vcount(), "edges": graph.ecount()})
