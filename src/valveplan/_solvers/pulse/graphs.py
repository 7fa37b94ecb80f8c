"""Defines the public `pulse` function, which runs the pulse algorithm on any directed networkx or igraph graph."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import chain
from numbers import Integral, Real
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from valveplan._arrays import Floats, Ints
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
    """A networkx or igraph graph in one common form, with its nodes numbered from 0."""

    nodes: Sequence[Any]
    ends: tuple[int, int]  # The numbers of the source and the target.
    tails: Ints
    heads: Ints
    edge: Callable[[int], Any]  # Returns an arc as its library names it.
    attribute: Callable[[Hashable], list[Any]]  # Returns an attribute of every arc, with None where it is missing.
    attribute_names: Callable[[int], Iterable[Hashable]]  # Returns the names of an arc's attributes.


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
    """Return the path of least `weight` on which each edge attribute in `limits` sums to at most its limit.

    In an igraph graph, `source` and `target` are vertex indices or names, and the path comes back in
    the same terms. `time_limit` is in seconds. A pruning that is switched off changes the work, never
    the answer; without `lagrangian_bound` it is the classic pulse. Raises InfeasibleError where no path
    keeps the limits.

    >>> import networkx as nx
    >>> g = nx.DiGraph()
    >>> g.add_edge("a", "c", cost=1, time=9)
    >>> g.add_edges_from([("a", "b"), ("b", "c")], cost=2, time=3)
    >>> pulse(g, "a", "c", weight="cost", limits={"time": 8}).path
    ['a', 'b', 'c']
    """
    clock = Clock(None if time_limit is None else quantity(time_limit, "time_limit"))
    limits = _limits(limits)
    if not _is_name(weight):
        raise InputError(
            f"weight is {weight!r}. Give the name of the edge attribute to minimise, such as weight='cost'. "
            "To count edges, give every edge an attribute of 1."
        )
    prunings = _prunings(
        prune_infeasibility=prune_infeasibility,
        prune_bound=prune_bound,
        prune_dominance=prune_dominance,
        lagrangian_bound=lagrangian_bound,
    )
    read = _read(graph, source, target)
    resources = [(_weights(read, name), float(most)) for name, most in limits.items()]
    network = Network(len(read.nodes), read.tails, read.heads, _weights(read, weight), resources, read.ends)
    outcome = Search(network, prunings, clock).run()
    arcs = outcome.arcs
    if arcs is None:
        if outcome.proven:
            kept = f" that keeps the limits {limits}" if limits else ""
            raise InfeasibleError(f"There is no path from {source!r} to {target!r}{kept}.")
        return PulseResult(None, None, math.inf, {}, outcome.bound, False, outcome.stats)
    path = [read.nodes[node] for node in (read.ends[0], *read.heads[arcs].tolist())]
    used = dict(zip(limits, network.use[:, arcs].sum(axis=1).tolist(), strict=True))
    edges = [read.edge(arc) for arc in arcs]
    return PulseResult(path, edges, outcome.cost, used, outcome.bound, outcome.proven, outcome.stats)


def _is_name(value: object) -> bool:
    return isinstance(value, Hashable) and value is not None and not callable(value)


def _limits(limits: Any) -> dict[str, float]:
    try:
        named = {} if limits is None else dict(limits)
    except (TypeError, ValueError):
        raise InputError(
            f"limits is {limits!r}. Give a dict from each edge attribute to the most that a path may use, "
            "such as limits={'time': 4}."
        ) from None
    for name, most in named.items():
        if not isinstance(most, Real | Decimal) or math.isnan(most):
            raise InputError(f"The limit on {name!r} is {most!r}. Give one number: the most that a path may use.")
    return named


def _prunings(**switches: object) -> Prunings:
    for name, on in switches.items():
        if not isinstance(on, Integral | np.bool_):  # Text is refused, because bool("False") is true.
            raise InputError(f"{name} is {on!r}. Give True or False.")
    return Prunings(*map(bool, switches.values()))


def _read(graph: Any, source: Hashable, target: Hashable) -> _Graph:
    if isinstance(graph, type) or not hasattr(graph, "is_directed"):
        convert = ", which its to_networkx() or to_igraph() makes" if hasattr(graph, "to_igraph") else ""
        raise InputError(f"The graph is a {type(graph).__name__}. Give a directed networkx or igraph graph{convert}.")
    if not graph.is_directed():
        raise InputError("The graph is undirected. Give each edge both directions first, with to_directed().")
    return (_read_igraph if hasattr(graph, "get_edgelist") else _read_networkx)(graph, source, target)


def _ends(number_of: Callable[[Any], int], source: Hashable, target: Hashable) -> tuple[int, int]:
    def number(end: Hashable) -> int:
        try:
            return number_of(end)
        except (KeyError, TypeError, ValueError):
            raise InputError(f"The graph has no node {end!r}. Give two of its nodes as source and target.") from None

    return number(source), number(target)


def _read_igraph(graph: Any, source: Hashable, target: Hashable) -> _Graph:
    named = "name" in graph.vs.attributes() and not isinstance(source, Integral)
    nodes = graph.vs["name"] if named else range(graph.vcount())
    ends = _ends({node: number for number, node in enumerate(nodes)}.__getitem__, source, target)
    count, names = graph.ecount(), graph.es.attributes()
    tails, heads = np.fromiter(chain.from_iterable(graph.get_edgelist()), np.intp).reshape(-1, 2).T
    return _Graph(
        nodes,
        ends,
        tails,
        heads,
        int,
        lambda name: graph.es[name] if name in names else [None] * count,
        lambda _: names,
    )


def _read_networkx(graph: Any, source: Hashable, target: Hashable) -> _Graph:
    """Convert a networkx graph to arrays.

    This takes longer than most searches, so it avoids making an object for each edge of a simple graph.
    """
    onward = dict(graph.adjacency())
    nodes = list(onward)
    number_of = {node: number for number, node in enumerate(nodes)}.__getitem__
    ends = _ends(number_of, source, target)
    tails = np.arange(len(nodes)).repeat(np.fromiter(map(len, onward.values()), np.intp))
    heads = np.fromiter(map(number_of, chain.from_iterable(onward.values())), np.intp)
    rows = [row for neighbours in onward.values() for row in neighbours.values()]
    keys = []
    if graph.is_multigraph():
        parallel = np.fromiter(map(len, rows), np.intp)
        tails, heads, keys = tails.repeat(parallel), heads.repeat(parallel), list(chain.from_iterable(rows))
        rows = [row for by_key in rows for row in by_key.values()]

    def edge(arc: int) -> tuple[Any, ...]:
        # `keys` is empty unless this is a multigraph, so the slice adds a key only there.
        return nodes[tails[arc]], nodes[heads[arc]], *keys[arc : arc + 1]

    def attribute(name: Hashable) -> list[Any]:
        try:
            return list(map(itemgetter(name), rows))
        except KeyError:
            return [row.get(name) for row in rows]

    return _Graph(nodes, ends, tails, heads, edge, attribute, rows.__getitem__)


def _weights(graph: _Graph, name: str) -> Floats:
    """Return an attribute of every edge as floats. Raise InputError unless all are finite and not negative."""
    values = graph.attribute(name)
    others = {kind for kind in set(map(type, values)) if not issubclass(kind, Real | Decimal)}
    numbers = [math.nan if type(value) in others else value for value in values] if others else values
    weights = np.fromiter(numbers, float, len(values))
    wrong = np.flatnonzero(~np.isfinite(weights) | (weights < 0))
    if len(wrong):
        arc = int(wrong[0])
        has = f"has {name!r} = {values[arc]!r}"
        if values[arc] is None:
            names = ", ".join(repr(other) for other in graph.attribute_names(arc) if other != name)
            has = f"has no {name!r}" + (f", only {names}" if names else "")
        raise InputError(f"Edge {graph.edge(arc)!r} {has}. Every edge needs a finite {name!r} that is not negative.")
    return weights
