"""Split all the pipe of a layer into trunks, laterals and loops.

The method is greedy. The longest way through a connected piece is its trunk. That way is removed, and the same is done
to each piece that remains.

A *piece* is a set of connected pipe, and a *way* is a path through it. A *span* is a stretch of one line string, from
one position among the layer's vertices to another. A later line is a *loop* if both its ends join other pipe, and
otherwise a *lateral*. A *takeoff* is the node at which a branch leaves a line that was already taken.
"""

from collections.abc import Iterator
from itertools import count, pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np
from networkx.utils import UnionFind

from valveplan._topology.joints import JoinRule
from valveplan._topology.network import STATION_PIPING_M, Network, positions_along
from valveplan._topology.parts import Span
from valveplan._topology.repeats import SAME_PIPE_M
from valveplan._topology.single import TWIN_SPREAD, SingleLine, end_to_end

ROLES = ("trunk", "lateral", "loop")


class Way(NamedTuple):
    role: str
    spans: list[Span]


class _Step(NamedTuple):
    """One edge of the graph, in the direction in which a way follows it."""

    tail: int
    head: int
    span: Span  # From tail to head.
    length_m: float


def split(network: Network) -> list[Way]:
    """Return the lines, each after the one that it branches from. Pipe on no line is a stub, or is repeated."""
    parts = network.parts
    ways = list(_Splitter(network).ways())
    if len(ways) == 1:  # A network of one line must get exactly the route that `plan` would take.
        line = end_to_end(Network(parts, network.snap_m, JoinRule.PLAIN), [])
        if isinstance(line, SingleLine):
            spans = line.network.spans(line.way)
            if abs(parts.pipe_m(spans) - parts.pipe_m(ways[0].spans)) < STATION_PIPING_M:
                return [Way("trunk", spans)]
    return ways


class _Splitter:
    """Takes lines one by one out of a graph of the pipe.

    Each node is a junction, with all its joints merged. Each edge is pipe, and its key is its span.
    """

    def __init__(self, network: Network) -> None:
        self._network, self._parts = network, network.parts
        self._numbers = count()
        self._on_a_line = np.zeros(len(self._parts.part), dtype=bool)  # For each edge of the track.
        self._takeoffs: set[int] = set()
        self._across_cut: dict[int, int] = {}  # The node on the other side of each cut in a ring.
        joined = UnionFind(network.graph)
        for joint in network.joints.found:
            joined.union(joint.start, joint.end)
        junctions = zip(sorted(joined.to_sets(), key=min), self._numbers, strict=False)
        node = {at: number for positions, number in junctions for at in positions}
        self._graph = nx.MultiGraph()
        for a, b, edge in network.graph.edges(data=True):
            if "gap_m" not in edge:
                start, end = sorted((a, b))
                self._add(node[start], node[end], (start, end), edge["weight"])
        # Remove the tips of overshoots, which are short stubs past a junction and not real ends of the pipe.
        tips = [
            tip
            for tip in self._ends(set(self._graph))
            for _, fork, length_m in self._graph.edges(tip, data="weight")
            if length_m <= network.snap_m and self._graph.degree[fork] > 2
        ]
        self._graph.remove_nodes_from(tips)

    def _add(self, start: int, end: int, span: Span, length_m: float) -> None:
        self._graph.add_edge(start, end, key=span, weight=length_m, start=start)

    def ways(self) -> Iterator[Way]:
        """Yield the lines, removing each from the graph. A way that is too short, or repeats a line, is skipped."""
        todo = [(piece, False) for piece in self._pieces(set(self._graph))]
        while todo:
            piece, has_trunk = todo.pop()
            if sum(length_m for _, _, length_m in self._graph.edges(piece, data="weight")) < STATION_PIPING_M:
                continue
            steps = self._longest(piece)
            joined = all(
                end in self._takeoffs or self._graph.degree[end] > 1 for end in (steps[0].tail, steps[-1].head)
            )
            spans = [step.span for step in steps]
            if sum(step.length_m for step in steps) >= STATION_PIPING_M and not self._is_repeat(spans):
                for start, end in map(sorted, spans):
                    self._on_a_line[int(start) : int(np.ceil(end))] = True
                role = "trunk" if not has_trunk else "loop" if joined else "lateral"
                yield Way(role, spans if self._parts.is_as_digitised(spans) else [(b, a) for a, b in spans[::-1]])
                has_trunk = True
            todo += [(rest, has_trunk) for rest in self._pieces(self._without(piece, steps))]

    def _pieces(self, nodes: set[int]) -> Iterator[set[int]]:
        seen: set[int] = set()
        for node in sorted(nodes):
            if node not in seen:
                piece = nx.node_connected_component(self._graph, node)
                seen |= piece
                yield piece

    def _ends(self, piece: set[int]) -> list[int]:
        return sorted(node for node in piece if self._graph.degree[node] == 1)

    def _longest(self, piece: set[int]) -> list[_Step]:
        """Return the shortest way between the two farthest ends. It never runs out and back on twin pipes."""
        while len(ends := self._ends(piece)) < 2:
            piece.add(self._cut_ring(piece))
        steps = []
        for tail, head in pairwise(_farthest_apart(self._graph, ends)):
            span, edge = min(self._graph[tail][head].items(), key=lambda item: item[1]["weight"])
            steps.append(_Step(tail, head, span if edge["start"] == tail else span[::-1], edge["weight"]))
        # Trim each end in turn. Reversing the steps twice restores their direction.
        for _ in range(2):
            steps = [_Step(head, tail, (b, a), m) for tail, head, (a, b), m in self._without_return_leg(steps)[::-1]]
        return steps

    def _cut_ring(self, piece: set[int]) -> int:
        """Open a ring at its junction, or else at its first vertex. Return the new end."""
        ring = nx.find_cycle(self._graph, min(self._ends(piece) or piece))

        def order(side: tuple[int, int, Span]) -> tuple[bool, float]:
            node, other, span = side
            return self._graph.degree[node] < 3, span[self._graph[node][other][span]["start"] != node]

        side = min((side for a, b, span in ring for side in ((a, b, span), (b, a, span))), key=order)
        end = self._detach(*side)
        self._across_cut |= {end: side[0], side[0]: end}
        return end

    def _detach(self, node: int, other: int, span: Span) -> int:
        """Disconnect one edge from this node, and return the new node at which it now ends."""
        edge, end = self._graph[node][other][span], next(self._numbers)
        self._graph.remove_edge(node, other, span)
        first, last = (end, other) if edge["start"] == node else (other, end)
        self._add(first, last, span, edge["weight"])
        return end

    def _without_return_leg(self, steps: list[_Step]) -> list[_Step]:
        """Drop a last stretch that only runs back beside the rest of the way."""
        if len(steps) == 1:
            return steps
        route = self._parts.track.through(positions_along([step.span for step in steps]))
        width_m = max(self._network.snap_m, SAME_PIPE_M)
        last_vertex = np.cumsum([len(positions_along([step.span])) for step in steps[:-1]]) - 1
        turn_m = (route.measure_m[last_vertex] + route.measure_m[last_vertex + 1]) / 2
        tail_m = route.measure_m[-1] - turn_m
        allowed_m = np.maximum(1.5 * width_m, TWIN_SPREAD * tail_m)
        # For each node, compare how far apart the pipe before and after it gets with what a return leg is allowed.
        spread = route.spread_m(turn_m, tail_m) / allowed_m
        spread[(tail_m <= 2 * width_m) | (tail_m > turn_m + allowed_m)] = np.inf
        return steps[: spread.argmin() + 1] if spread.min() <= 1 else steps

    def _is_repeat(self, spans: list[Span]) -> bool:
        """Return whether these spans lie wholly on lines that were already taken."""
        if not self._on_a_line.any():
            return False
        positions = positions_along(spans)
        for tried in (positions[len(positions) // 2 :][:1], positions):  # One vertex settles nearly every case.
            near = self._parts.track.near(self._parts.map_xy(tried), SAME_PIPE_M)
            if len(np.unique(near.point[self._on_a_line[near.edge]])) < len(tried):
                return False
        return True

    def _without(self, piece: set[int], steps: list[_Step]) -> set[int]:
        """Remove a way from its piece, and return the nodes that remain.

        Each branch gets a takeoff node of its own, so that no later line runs across the way.
        """
        self._graph.remove_edges_from((tail, head, (min(span), max(span))) for tail, head, span, _ in steps)
        nodes = {node for step in steps for node in (step.tail, step.head)}
        takeoffs = set()
        for node in sorted(nodes):
            while edge := next(iter(self._graph.edges(node, keys=True)), None):
                takeoffs.add(self._detach(*edge))
        self._takeoffs |= takeoffs | {self._across_cut[node] for node in nodes & self._across_cut.keys()}
        return (piece - nodes) | takeoffs


def _farthest_apart(graph: nx.MultiGraph, ends: list[int]) -> list[int]:
    """Return the shortest way between the two ends that are farthest apart along the pipe.

    Two sweeps of Dijkstra's search give a first answer, and the iFUB diameter algorithm's bound makes it exact.
    """

    def farthest(start: int) -> tuple[float, int, int]:
        distance_m = nx.single_source_dijkstra_path_length(graph, start)
        return max((distance_m[end], start, end) for end in ends if end != start)

    best = farthest(farthest(ends[0])[2])
    way = nx.dijkstra_path(graph, *best[1:])
    if len(ends) == 2:
        return list(way)
    # With loops, two sweeps may miss the longest way. Any longer way has an end that is over half its length from the
    # middle of this one, so search again from each such end.
    along_m = nx.single_source_dijkstra_path_length(graph, way[0])
    away_m = nx.single_source_dijkstra_path_length(graph, min(way, key=lambda node: abs(along_m[node] - best[0] / 2)))
    for end in sorted(ends, key=away_m.get, reverse=True):
        if 2 * away_m[end] <= best[0]:
            break
        best = max(best, farthest(end))
    return list(nx.dijkstra_path(graph, *best[1:]))
