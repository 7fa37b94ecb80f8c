"""Represent a layer's parts and joints as a graph, and find ways through it.

A *part* is one line string of the layer, and a *joint* connects two parts. A *position* is a fractional index into the
*track*, which holds the vertices of all the parts. A *way* is a path through the graph, held as a list of positions,
and a *span* is one step of it along a part.
"""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np

from valveplan._arrays import Floats
from valveplan._geo.track import interpolate
from valveplan._topology.joints import JoinRule, Joints
from valveplan._topology.parts import Parts, Span

# A shorter stub, loop or parallel piece is taken for the piping inside a pump station, and is not planned as a line.
STATION_PIPING_M = 500.0


class Branch(NamedTuple):
    """Connected pipe that leads off a way."""

    length_m: float  # The length of its longest stub or loop.
    fork: float  # The position at which it leaves the way.
    tip: float  # The position farthest from the way.
    spans: list[Span]


class Network:
    """A graph of a layer's pipe, whose nodes are positions on the track.

    Every edge has a `weight` in metres. An edge that is a joint, and not pipe, also has a `gap_m`.
    """

    def __init__(self, parts: Parts, snap_m: float, rule: JoinRule, stops: Iterable[float] = ()) -> None:
        self.parts, self.snap_m = parts, snap_m
        self.joints = Joints(parts, snap_m, rule)
        sides = np.array([joint[:2] for joint in self.joints.found]).reshape(-1, 2)
        # A joint from a part to itself would duplicate that part's edge, so the part gets an extra node halfway.
        closed = sides[parts.part_at(sides[:, 0]) == parts.part_at(sides[:, 1])]
        cuts = np.unique(np.concatenate([parts.ends, sides.ravel(), closed.mean(axis=1), list(stops)]))
        same_part = np.diff(parts.part_at(cuts)) == 0
        lengths_m = np.diff(interpolate(parts.track.measure_m, cuts))
        self.graph = nx.Graph()
        self.graph.add_weighted_edges_from(np.column_stack([cuts[:-1], cuts[1:], lengths_m])[same_part].tolist())
        across_m = np.hypot(*(parts.map_xy(sides[:, 0]) - parts.map_xy(sides[:, 1])).T)
        for joint, weight in zip(self.joints.found, across_m.tolist(), strict=True):
            self.graph.add_edge(joint.start, joint.end, weight=weight, gap_m=joint.gap_m)

    def pieces(self) -> list[tuple[float, set[float]]]:
        """Return the length and the nodes of each connected piece, the longest first."""
        found = [
            (sum(weight for _, _, weight in self.graph.edges(nodes, data="weight")), nodes)
            for nodes in nx.connected_components(self.graph)
        ]
        return sorted(found, key=lambda piece: -piece[0])

    def way(self, start: float, end: float) -> list[float] | None:
        """Return the shortest way between two nodes, or None if they are not connected."""
        try:
            return list(nx.bidirectional_dijkstra(self.graph, start, end)[1])
        except nx.NetworkXNoPath:
            return None

    def end_to_end(self, nodes: set[float]) -> list[float]:
        """Return the way between the two farthest places of a piece, found by two sweeps of Dijkstra's search."""
        start = self._farthest(min(nodes))
        return self.as_digitised(self.way(start, self._farthest(start)) or [])

    def as_digitised(self, way: list[float]) -> list[float]:
        """Return the way, reversed if most of its pipe was digitised in the other direction."""
        return way if self.parts.is_as_digitised(self.spans(way)) else way[::-1]

    def _farthest(self, start: float) -> float:
        distance_m = nx.single_source_dijkstra_path_length(self.graph, start)
        return float(max(distance_m, key=distance_m.get))

    def length_m(self, way: list[float]) -> float:
        return float(sum(self.graph[a][b]["weight"] for a, b in pairwise(way)))

    def spans(self, way: list[float]) -> list[Span]:
        """Return the steps of a way that run along pipe, leaving out its joints."""
        return [(a, b) for a, b in pairwise(way) if "gap_m" not in self.graph[a][b]]

    def branches(self, way: list[float]) -> list[Branch]:
        """Return the branches that are connected to the way but not on it, the longest first."""
        rest = self.graph.copy()
        rest.remove_edges_from(pairwise(way))
        on_way = set(way)
        found = []
        for nodes in nx.connected_components(rest):
            if len(nodes) > 1 and (forks := nodes & on_way):
                found.append(self._branch(rest, forks))
        return sorted(found, reverse=True)

    @staticmethod
    def _branch(rest: nx.Graph, forks: set[float]) -> Branch:
        """Measure the branch that leaves the way at `forks`. `rest` is the graph without the way's own edges."""
        away_m = nx.multi_source_dijkstra_path_length(rest, forks)
        length_m, spans = 0.0, []
        for a, b, edge in rest.edges(away_m, data=True):
            leads_away = abs(abs(away_m[a] - away_m[b]) - edge["weight"]) < 1e-6
            through_m = away_m[a] + edge["weight"] + away_m[b]  # Where the edge closes a loop.
            length_m = max(length_m, max(away_m[a], away_m[b]) if leads_away else through_m)
            if "gap_m" not in edge:
                spans.append((a, b))
        return Branch(length_m, min(forks), max(away_m, key=away_m.get), spans)


def positions_along(spans: list[Span]) -> Floats:
    """Return the positions of each span's ends, and of every vertex between them."""
    pieces = []
    for start, end in spans:
        inner = np.arange(np.floor(min(start, end)) + 1, max(start, end))
        pieces += [[start], inner if start < end else inner[::-1], [end]]
    return np.concatenate([np.zeros(0), *pieces])
