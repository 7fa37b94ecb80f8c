"""Synthetic pipe networks whose true graph is known, and layers that draw them carelessly."""

from itertools import pairwise, product

import networkx as nx
import numpy as np
import shapely
from shapely.ops import substring

from support.gis import layer

_CELL_M = 3000
_CLEAR_OF_CROSSINGS_M = 40  # An end nearer than --snap to a crossing would truly meet the other pipe.


def true_network(rng):
    """A random tree on a rough grid, with loops, twin pipes, and diagonals that cross with no joint."""
    columns, rows = rng.randint(2, 4), rng.randint(2, 3)
    places = {
        node: np.array([_CELL_M * k + rng.uniform(-300, 300) for k in node])
        for node in product(*map(range, (columns, rows)))
    }
    grid = nx.grid_2d_graph(columns, rows)
    nx.set_edge_attributes(grid, {edge: rng.random() for edge in grid.edges}, "weight")
    tree = nx.minimum_spanning_tree(grid)
    loops, twins, crossings = (rng.choice([0, 0.4]) for _ in range(3))
    graph = nx.MultiGraph()

    def add(a, b, offset_m=0):
        step = places[b] - places[a]
        aside = np.array([-step[1], step[0]]) / np.hypot(*step) * offset_m
        middle = [places[a] + share * step + aside for share in (0.03, 0.97) if offset_m]
        graph.add_edge(a, b, xy=np.array([places[a], *middle, places[b]]), start=a)

    for a, b in grid.edges:
        if tree.has_edge(a, b) or rng.random() < loops:
            add(a, b)
            if rng.random() < twins:
                add(a, b, rng.uniform(30, 50))
    for x, y in product(range(columns - 1), range(rows - 1)):
        if rng.random() < crossings:
            add((x, y), (x + 1, y + 1))
            add((x + 1, y), (x, y + 1))
    for _, _, edge in graph.edges(data=True):
        edge["weight"] = shapely.LineString(edge["xy"]).length
    return graph, places


def drawn(graph, rng, nudge_m):
    """One pipe may run on through each junction. All are then cut, nudged, reversed and shuffled."""
    left, passed, pipes = graph.copy(), set(), []
    while left.number_of_edges():
        node = rng.choice([node for node in left if left.degree[node]])
        xy = []
        while True:
            _, other, key, edge = rng.choice(list(left.edges(node, keys=True, data=True)))
            xy += edge["xy"][:: 1 if edge["start"] == node else -1].tolist()[bool(xy) :]
            left.remove_edge(node, other, key)
            node = other
            if node in passed or not left.degree[node] or rng.random() < 0.3:
                break
            passed.add(node)
        pipes.append(shapely.segmentize(shapely.LineString(xy), 200))

    edges = [shapely.LineString(xy) for _, _, xy in graph.edges(data="xy")]
    meetings = shapely.union_all([one.intersection(other) for one in edges for other in edges if one is not other])
    pieces = []
    for pipe in pipes:
        cuts = [rng.uniform(50, pipe.length - 50) for _ in range(rng.randint(0, 3))]
        cuts = [at for at in cuts if not pipe.interpolate(at).distance(meetings) < _CLEAR_OF_CROSSINGS_M]
        for start, end in pairwise(sorted([0, *cuts, pipe.length])):
            xy = shapely.get_coordinates(substring(pipe, start, end))
            xy[[0, -1]] += [[rng.uniform(-nudge_m, nudge_m) for _ in "xy"] for _ in "ab"]
            pieces.append(shapely.LineString(xy[:: rng.choice([1, -1])]))
    rng.shuffle(pieces)
    return layer(*pieces)
