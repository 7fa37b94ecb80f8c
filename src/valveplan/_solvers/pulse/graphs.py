"""The pulse on any directed networkx or igraph graph."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from valveplan._arrays import Floats
from valveplan._errors import InfeasibleError, InputError
from valveplan._solvers.protocol import Clock
from valveplan._solvers.pulse.network import Network
from valveplan._solvers.pulse.search import Prunings, Search
from valveplan._units import quantity


@dataclass(frozen=True)
class PulseResult:
    """The best path found. It is the optimum where `proven`; otherwise the time ran out first."""

    path: list[Any] | None  # None only where the time ran out before any path was found.
    edges: list[Any] | None  # networkx: (u, v), or (u, v, key) in a multigraph. igraph: edge indices.
    cost: float
    resources: dict[str, float]
    bound: float  # No path that keeps the limits costs less.
    proven: bool
    stats: dict[str, float]


class _Graph(NamedTuple):
    nodes: Sequence[Any]
    ends: tuple[int, int]
    pairs: list[tuple[int, int]]
    edges: Sequence[Any]
    attribute: Callable[[str], list[Any]]


def pulse(
    graph: Any,
    source: Hashable,
    target: Hashable,
    *,
    weight: str = "weight",
    limits: Mapping[str, float] | None = None,
    time_limit: float | None = None,
    prune_infeasibility: bool = True,
    prune_bound: bool = True,
    prune_dominance: bool = True,
    lagrangian_bound: bool = True,
) -> PulseResult:
    """The path of least `weight` on which each edge attribute in `limits` sums to at most its limit.

    In an igraph graph, `source` and `target` are vertex indices or names, and the path comes back in
    the same terms. `time_limit` is in seconds. A pruning that is switched off changes the work, never
    the answer. Raises InfeasibleError where no path keeps the limits.

    >>> import networkx as nx
    >>> g = nx.DiGraph()
    >>> g.add_edge("a", "c", cost=1, time=9)
    >>> g.add_edges_from([("a", "b"), ("b", "c")], cost=2, time=3)
    >>> pulse(g, "a", "c", weight="cost", limits={"time": 8}).path
    ['a', 'b', 'c']
    """
    clock = Clock(None if time_limit is None else quantity(time_limit, "time_limit"))
    limits = dict(limits or {})
    for name, most in limits.items():
        if not isinstance(most, Real | Decimal) or math.isnan(most):
            raise InputError(f"The limit on {name!r} is {most!r}. Give a number.")
    read = _read(graph, source, target)
    tails, heads = np.array(read.pairs, dtype=np.intp).reshape(-1, 2).T
    resources = [(_weights(read, name), float(most)) for name, most in limits.items()]
    network = Network(len(read.nodes), tails, heads, _weights(read, weight), resources, read.ends)
    prunings = Prunings(prune_infeasibility, prune_bound, prune_dominance, lagrangian_bound)
    outcome = Search(network, prunings, clock).run()
    arcs = outcome.arcs
    if arcs is None:
        if outcome.proven:
            kept = f" that keeps the limits {limits}" if limits else ""
            raise InfeasibleError(f"There is no path from {source!r} to {target!r}{kept}.")
        return PulseResult(None, None, math.inf, {}, outcome.bound, False, outcome.stats)
    path = [read.nodes[node] for node in (read.ends[0], *heads[arcs].tolist())]
    used = dict(zip(limits, network.use[:, arcs].sum(axis=1).tolist(), strict=True))
    edges = [read.edges[arc] for arc in arcs]
    return PulseResult(path, edges, outcome.cost, used, outcome.bound, outcome.proven, outcome.stats)


def _read(graph: Any, source: Hashable, target: Hashable) -> _Graph:
    if not hasattr(graph, "is_directed"):
        raise InputError(f"The graph is a {type(graph).__name__}. Give a directed networkx or igraph graph.")
    if not graph.is_directed():
        raise InputError("The graph is undirected. Give each edge both directions first, with to_directed().")
    from_igraph = hasattr(graph, "get_edgelist")
    if from_igraph:
        named = "name" in graph.vs.attributes() and not isinstance(source, Integral)
        nodes = graph.vs["name"] if named else range(graph.vcount())
    else:
        nodes = list(graph)
    index = {node: number for number, node in enumerate(nodes)}
    for end in (source, target):
        if end not in index:
            raise InputError(f"The graph has no node {end!r}. Give two of its nodes as source and target.")
    ends = index[source], index[target]
    if from_igraph:
        count, names = graph.ecount(), graph.es.attributes()
        return _Graph(
            nodes,
            ends,
            graph.get_edgelist(),
            range(count),
            lambda a: graph.es[a] if a in names else [None] * count,
        )
    rows = list(graph.edges(keys=True, data=True) if graph.is_multigraph() else graph.edges(data=True))
    pairs = [(index[row[0]], index[row[1]]) for row in rows]
    return _Graph(nodes, ends, pairs, [row[:-1] for row in rows], lambda a: [row[-1].get(a) for row in rows])


def _weights(graph: _Graph, name: str) -> Floats:
    values = graph.attribute(name)
    numeric = {kind for kind in set(map(type, values)) if issubclass(kind, Real | Decimal)}
    weights = np.array([value if type(value) in numeric else math.nan for value in values], dtype=float)
    wrong = np.flatnonzero(~np.isfinite(weights) | (weights < 0))
    if len(wrong):
        value = values[wrong[0]]
        has = f"has no {name!r}" if value is None else f"has {name!r} = {value!r}"
        raise InputError(
            f"Edge {graph.edges[wrong[0]]!r} {has}. Every edge needs a finite {name!r} that is not negative."
        )
    return weights
