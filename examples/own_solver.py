"""Plug in a solver of your own: a function from the arc graph to the nodes of a path. Run it from the root."""

import networkx as nx

import valveplan as vp


def bellman_ford(graph: vp.ArcGraph) -> list[int]:
    return nx.bellman_ford_path(graph.to_networkx(), graph.source, graph.target, weight="cost_usd")


line = vp.read_pipeline("data/route.shp", dem="data/dem.tif", diameter_field="bore_in", spacing="500m")

print(vp.plan(line, solver=bellman_ford).valves[["valve", "chainage_m", "kind"]])

comparison = vp.compare(line, solvers=["sweep", bellman_ford])
print(comparison.table[["solver", "total_usd", "seconds"]])
print(f"The solvers agree: {comparison.agree}")
