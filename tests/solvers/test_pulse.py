import csv
import math
import random
from itertools import count, product

import igraph
import networkx as nx
import pytest
from pytest import approx

import valveplan as vp
from support.lines import profile
from support.needs import shared
from valveplan._solvers import protocol
from valveplan._solvers.pulse import search

PRUNINGS = ("infeasibility", "bound", "dominance")


def random_graph(seed):
    """Cycles, loops, zero weights, parallel arcs and odd labels."""
    rng = random.Random(seed)
    nodes = ["s", ("t", 1), *rng.sample([0, 1, 2.5, "x", frozenset(), -7], rng.randint(0, 5))]
    limits = {name: rng.choice([rng.randint(0, 14), math.inf]) for name in "abc"[: rng.randint(0, 3)]}
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(nodes)
    for _ in range(rng.randint(0, 26)):
        weights = {name: rng.choice([0, rng.randint(0, 9), rng.uniform(0, 9)]) for name in ("cost", *limits)}
        graph.add_edge(rng.choice(nodes), rng.choice(nodes), **weights)
    return graph, limits


def sum_of(graph, edges, name):
    return sum(graph.edges[edge][name] for edge in edges)


def beasley(name):
    numbers = iter(map(int, shared("rcsp", f"{name}.txt").read_text().split()))
    nodes, arcs, resources = next(numbers), next(numbers), next(numbers)
    header = [next(numbers) for _ in range((2 + nodes) * resources)]
    limits = {f"r{k}": header[resources + k] for k in range(resources)}
    graph = nx.DiGraph()
    for _ in range(arcs):
        graph.add_edge(next(numbers), next(numbers), **{key: next(numbers) for key in ("weight", *limits)})
    return graph, nodes, limits


@pytest.mark.parametrize("seed", range(200))
def test_it_equals_exhaustive_search_with_any_prunings(seed, monkeypatch):
    monkeypatch.setattr(search, "_LABELS_PER_NODE", 1 + seed % 4)  # So that labels are forgotten.
    graph, limits = random_graph(seed)
    paths = nx.all_simple_edge_paths(graph, "s", ("t", 1))
    costs = [sum_of(graph, p, "cost") for p in paths if all(sum_of(graph, p, r) <= most for r, most in limits.items())]
    for *switches, lagrangian in product([True, False], repeat=4):
        options = {
            "weight": "cost",
            "limits": limits,
            "lagrangian_bound": lagrangian,
            **{f"prune_{p}": on for p, on in zip(PRUNINGS, switches, strict=True)},
        }
        if not costs:
            with pytest.raises(vp.InfeasibleError):
                vp.pulse(graph, "s", ("t", 1), **options)
            continue
        found = vp.pulse(graph, "s", ("t", 1), **options)
        assert found.proven
        assert [found.cost, found.bound, sum_of(graph, found.edges, "cost")] == approx([min(costs)] * 3)
        assert [edge[:2] for edge in found.edges] == list(nx.utils.pairwise(found.path))
        assert found.resources == approx({name: sum_of(graph, found.edges, name) for name in limits})
        assert all(found.resources[name] <= most for name, most in limits.items())
        assert all(on or not found.stats[f"pruned_by_{p}"] for p, on in zip(PRUNINGS, switches, strict=True))


@pytest.mark.parametrize("number", range(1, 25))
def test_the_optima_of_beasley_and_christofides(number):
    with shared("rcsp", "optima.csv").open() as file:
        optimum = dict(csv.reader(file))[f"rcsp{number}"]
    graph, target, limits = beasley(f"rcsp{number}")
    if optimum == "infeasible":
        with pytest.raises(vp.InfeasibleError):
            vp.pulse(graph, 1, target, limits=limits)
    else:
        assert vp.pulse(graph, 1, target, limits=limits).cost == int(optimum)


def hard_ladder(rungs=14):
    """Each rung is cheap and slow, or dear and quick: a knapsack."""
    rng, graph = random.Random(1), nx.MultiDiGraph()
    for rung in range(rungs):
        size = rng.randint(10, 30)
        graph.add_edges_from(
            [(rung, rung + 1, {"weight": size, "time": 0}), (rung, rung + 1, {"weight": 0, "time": size + 0.01})]
        )
    return graph


def test_each_pruning_is_counted_and_saves_pulses():
    def stats(**switches):
        return vp.pulse(hard_ladder(), 0, 14, limits={"time": 130.5}, **switches).stats

    for pruning in PRUNINGS:
        assert stats()[f"pruned_by_{pruning}"] > 0
        assert stats(**{f"prune_{pruning}": False})["pulses"] > stats()["pulses"]


def test_out_of_time_it_gives_its_best_path_and_a_bound(monkeypatch):
    optimum = vp.pulse(hard_ladder(), 0, 14, limits={"time": 130.5}).cost
    ticks = count()
    monkeypatch.setattr(protocol.time, "perf_counter", lambda: next(ticks))
    for limit in (0, 5, 20, 60):
        found = vp.pulse(hard_ladder(), 0, 14, limits={"time": 130.5}, time_limit=limit)
        assert not found.proven
        assert found.bound <= optimum <= found.cost
        assert found.resources["time"] <= 130.5


def test_a_path_far_deeper_than_pythons_recursion_limit():
    graph = nx.DiGraph()
    graph.add_edges_from(nx.utils.pairwise(range(5000)), weight=1)
    found = vp.pulse(graph, 0, 4999, prune_bound=False)
    assert (found.cost, found.stats["pulses"]) == (4999, 5000)


def test_igraph_graphs_by_index_or_by_name():
    edges = [("a", "c", 1, 0.4), ("a", "b", 2, 0.1), ("b", "c", 2, 0.2)]
    graph = igraph.Graph.TupleList(edges, directed=True, edge_attrs=["cost", "time"])
    options = {"weight": "cost", "limits": {"time": 0.3}}  # 0.1 + 0.2 is a hair over 0.3.
    assert vp.pulse(graph, "a", "c", **options).path == ["a", "b", "c"]
    assert vp.pulse(graph, 0, 1, **options).edges == [1, 2]
    assert vp.pulse(graph, "a", "a", **options).path == ["a"]


@pytest.mark.parametrize(
    ("attributes", "message"),
    [
        ({"weight": -1, "time": 1}, "'weight' = -1"),
        ({"weight": 1}, "has no 'time'"),
        ({"weight": math.nan, "time": 1}, "'weight' = nan"),
        ({"weight": 1, "time": "3"}, "'time' = '3'"),
    ],
)
def test_bad_weights_are_refused(attributes, message):
    with pytest.raises(vp.InputError, match=message):
        vp.pulse(nx.DiGraph([(0, 1, attributes)]), 0, 1, limits={"time": 5})


def test_bad_graphs_are_refused():
    with pytest.raises(vp.InputError, match="undirected"):
        vp.pulse(nx.path_graph(2), 0, 1)
    with pytest.raises(vp.InputError, match="no node 7"):
        vp.pulse(nx.DiGraph([(0, 1)]), 0, 7)


@pytest.mark.parametrize("convert", [nx.DiGraph, nx.MultiDiGraph, igraph.Graph.from_networkx])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        *(({"limits": wrong}, r"such as limits=\{'time': 4\}") for wrong in ([4], 4, 0, "time", ("time", 4), {4})),
        *(({"limits": {"time": wrong}}, "Give one number") for wrong in ("4", None, (0, 4), math.nan)),
        *(({"weight": wrong}, "name of the edge attribute") for wrong in (None, ["weight"], len)),
        ({"weight": "cost"}, "has no 'cost', only '(weight|time)', '(weight|time)'"),
        ({"limits": {"Time": 4}}, "has no 'Time', only .*'time'"),
        ({"source": [0]}, r"no node \[0\]"),
        ({"target": None}, "no node None"),
        ({"time_limit": "soon"}, "time_limit: cannot read"),
        ({"prune_bound": "False"}, "prune_bound is 'False'. Give True or False"),
        ({"lagrangian_bound": None}, "lagrangian_bound is None"),
        ({"graph": {0: [1]}}, "Give a directed networkx or igraph graph"),
        ({"graph": nx.DiGraph}, "Give a directed networkx or igraph graph"),
    ],
)
def test_wrong_arguments_are_told_what_is_wanted(convert, arguments, message):
    graph = convert(nx.DiGraph([(0, 1, {"weight": 1, "time": 1})]))
    with pytest.raises(vp.InputError, match=message):
        vp.pulse(**{"graph": graph, "source": 0, "target": 1, **arguments})


def test_an_arc_graph_is_told_how_to_become_a_graph():
    with pytest.raises(vp.InputError, match=r"to_networkx\(\)"):
        vp.pulse(vp.arc_graph(profile([0, 100, 200])), 0, 2)


def test_a_view_of_a_graph_is_read_as_it_shows():
    graph = nx.DiGraph([(0, 2, {"weight": 1}), (0, 1, {"weight": 2}), (1, 2, {"weight": 3})])
    assert vp.pulse(nx.restricted_view(graph, [], [(0, 2)]), 0, 2).edges == [(0, 1), (1, 2)]
    assert vp.pulse(graph.reverse(copy=False), 2, 0).edges == [(2, 0)]
