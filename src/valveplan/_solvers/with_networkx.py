"""Finds the shortest path with networkx's Dijkstra algorithm, on the whole arc set."""

import networkx as nx

from valveplan._solvers.protocol import ArcSet, Clock, Limits, Solution

_ARCS_BETWEEN_CHECKS = 50_000


def solve(arcs: ArcSet, limits: Limits, clock: Clock) -> Solution:
    table = arcs.table()
    graph = nx.DiGraph()
    graph.add_nodes_from(range(arcs.node_count))
    for first in range(0, arcs.arc_count, _ARCS_BETWEEN_CHECKS):
        columns = (column[first : first + _ARCS_BETWEEN_CHECKS].tolist() for column in table)
        graph.add_weighted_edges_from(zip(*columns, strict=True))
        clock.check()
    clock.built()
    try:
        path = nx.dijkstra_path(graph, 0, arcs.node_count - 1)
    except nx.NetworkXNoPath:
        path = None
    return Solution(path, stats={"vertices": len(graph), "edges": arcs.arc_count})
