"""Knapsack-like limits on acyclic graphs, against methods that use no bounds."""

import math
from itertools import count

import numpy as np
import pytest
from pytest import approx

from valveplan._solvers import protocol
from valveplan._solvers.protocol import Clock
from valveplan._solvers.pulse import fronts, search
from valveplan._solvers.pulse.network import Network
from valveplan._solvers.pulse.search import Prunings, Search


@pytest.fixture(autouse=True)
def fronts_at_once(monkeypatch):
    monkeypatch.setattr(search, "_PATIENCE", 0)


def random_line(seed, nodes, reach):
    """Long arcs cost more than their length. Parallel arcs cost less and are dearer. Prices may be real or stepped."""
    rng = np.random.default_rng(seed)
    pairs = [(i, j) for j in range(nodes) for i in range(max(0, j - reach), j)]
    arcs = np.array([(*pair, extra) for pair in pairs for extra in range(rng.integers(0, 4))] + [(0, 1, 0)])
    tails, heads, extra = rng.permutation(arcs).T
    cost = (heads - tails) ** 2 * rng.uniform(0.5, 1.5, len(arcs)) / (1 + extra)
    cost = [cost, cost.round(), cost * rng.integers(0, 2, len(arcs)), cost * 1e7][rng.integers(4)]
    site = [rng.uniform(0, 2e5, nodes), np.zeros(nodes), rng.choice([-3e5, 0, 17_000.1], nodes)][rng.integers(3)]
    price = 3e5 + site[heads] + 1e5 * extra
    steps = int(rng.integers(nodes // reach, nodes * 2 // 3 + 1))
    budget = (price, steps * rng.choice([3e5, 4e5, rng.uniform(2e5, 5e5)]))
    most, fewest = (np.ones(len(arcs)), steps), (heads - tails - 1.0, nodes - 1 - steps)
    resources = [[budget], [budget], [most, budget], [most, budget, fewest], [most, fewest]][seed % 5]
    return nodes, tails, heads, cost + rng.choice([0, 1e-14]) * price, resources, (0, nodes - 1)


def least_cost(nodes, tails, heads, cost, resources, ends):
    """Every sum of resources that can reach each node, with its least cost."""
    reached = [{} for _ in range(nodes)]
    reached[ends[0]][(0,) * len(resources)] = 0
    for arc in np.argsort(tails):
        step, there = [float(use[arc]) for use, _ in resources], reached[heads[arc]]
        for used, so_far in reached[tails[arc]].items():
            after = tuple(round(a + b, 7) for a, b in zip(used, step, strict=True))
            if all(amount <= most + 1e-6 for amount, (_, most) in zip(after, resources, strict=True)):
                there[after] = min(there.get(after, math.inf), so_far + cost[arc])
    return min(reached[ends[1]].values(), default=math.inf)


def assert_solves(problem, optimum):
    _, tails, heads, cost, resources, ends = problem
    found = Search(Network(*problem), Prunings(), Clock()).run()
    assert found.proven
    assert [found.cost, found.bound] == approx([optimum] * 2, rel=2e-12, abs=0)
    if found.arcs is not None:
        assert [*tails[found.arcs], ends[1]] == [ends[0], *heads[found.arcs]]
        assert cost[found.arcs].sum() == approx(optimum)
        assert all(use[found.arcs].sum() <= most + 1e-5 for use, most in resources)


@pytest.mark.parametrize("seed", range(250))
def test_fronts_equal_a_search_of_every_sum(seed, monkeypatch):
    monkeypatch.setattr(fronts, "_PULSES_AT_ONCE", (1, 7, 1000)[seed % 3])
    monkeypatch.setattr(fronts, "_PULSES_BEFORE_SPLIT", (0, 10, math.inf, math.inf)[seed % 4])
    problem = random_line(seed, nodes=6 + seed % 9, reach=4)
    if seed % 7 == 0:
        problem = (*problem[:-1], (1, problem[0] - 2))
    assert fronts.suits(Network(*problem))
    assert_solves(problem, least_cost(*problem))


def knapsack(items=60):
    """An item's worth is nearly its size, which defeats bounds. The optimum is from the textbook table."""
    rng = np.random.default_rng(2)
    sizes = rng.integers(100, 1000, items)
    worths, room = sizes + rng.uniform(0, 3, items), int(sizes.sum() // 2)
    table = np.zeros(room + 1)
    for size, worth in zip(sizes, worths, strict=True):
        table[size:] = np.maximum(table[size:], table[:-size] + worth)
    tails, nothing = np.tile(np.arange(items), 2), np.zeros(items)
    resources = [(np.append(nothing, sizes), room)]
    return (items + 1, tails, tails + 1, np.append(worths, nothing), resources, (0, items)), worths.sum() - table[-1]


@pytest.mark.parametrize("patience", [0, 30])
def test_a_hard_knapsack(patience, monkeypatch):
    monkeypatch.setattr(search, "_PATIENCE", patience)
    assert_solves(*knapsack())


def test_a_split_by_the_number_of_arcs_saves_pulses(monkeypatch):
    """On level ground with slowly changing prices, the relaxation buys 6.5 arcs, and a path must have 6."""
    tails, heads = np.triu_indices(120, 1)
    price = 100 + np.sin(heads / 20)

    def solve(pulses):
        monkeypatch.setattr(fronts, "_PULSES_BEFORE_SPLIT", pulses)
        return Search(
            Network(120, tails, heads, (heads - tails) ** 2.0, [(price, 650)], (0, 119)), Prunings(), Clock()
        ).run()

    split, unsplit = solve(0), solve(math.inf)
    assert split.cost == unsplit.cost == 5 * 20**2 + 19**2
    assert 10 * split.stats["pulses"] < unsplit.stats["pulses"]


@pytest.mark.parametrize("seed", range(0, 100, 5))
def test_out_of_time_after_a_split_the_bound_is_still_true(seed, monkeypatch):
    monkeypatch.setattr(fronts, "_PULSES_BEFORE_SPLIT", 1)
    problem = random_line(seed, nodes=12, reach=4)
    optimum, ticks = least_cost(*problem), count()
    monkeypatch.setattr(protocol.time, "perf_counter", lambda: next(ticks))
    for limit in range(0, 120, 15):
        found = Search(Network(*problem), Prunings(), Clock(limit)).run()
        assert found.bound * (1 - 1e-11) <= optimum <= found.cost * (1 + 1e-11)


def test_out_of_time_the_bound_has_risen_and_is_still_true(monkeypatch):
    problem, optimum = knapsack()
    ticks = count()
    monkeypatch.setattr(protocol.time, "perf_counter", lambda: next(ticks))
    outcomes = [Search(Network(*problem), Prunings(), Clock(limit)).run() for limit in range(0, 2000, 50)]
    assert all(found.bound - 1e-9 <= optimum <= found.cost + 1e-9 for found in outcomes)
    bounds = [found.bound for found in outcomes if not found.proven]
    assert bounds == sorted(bounds)
    assert len(set(bounds)) > 2
    assert outcomes[-1].proven


def test_limits_that_cannot_be_kept_together_are_refused_by_the_first_pulse():
    nodes, tails, heads, cost, _, ends = random_line(1, nodes=60, reach=8)
    ones = np.ones(len(tails))
    resources = [(3e5 * ones, 19.9 * 3e5), (heads - tails - 1.0, 59 - 20)]  # Money for 19 arcs, and at least 20.
    found = Search(Network(nodes, tails, heads, cost, resources, ends), Prunings(), Clock()).run()
    assert (found.arcs, found.proven, found.stats["pulses"]) == (None, True, 1)


@pytest.mark.parametrize("switch", Prunings._fields)
def test_with_a_switch_off_the_search_stays_depth_first(switch, monkeypatch):
    monkeypatch.delattr(fronts, "Fronts")
    problem, optimum = knapsack(items=10)
    found = Search(Network(*problem), Prunings(**{switch: False}), Clock()).run()
    assert found.cost == approx(optimum)
    assert (found.stats["shortest_path_passes"] == 2) == (switch == "lagrangian")  # The cost, and the one resource.
