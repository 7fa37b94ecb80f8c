"""Several resources at once, against HiGHS."""

import networkx as nx
import numpy as np
import pytest
from pytest import approx
from scipy.optimize import Bounds, LinearConstraint, milp

import valveplan as vp
from valveplan._solvers.pulse.search import Search

SIDE = 9
NAMES = ("weight", "a", "b", "c")


def grid(seed):
    graph, rng = nx.grid_2d_graph(SIDE, SIDE).to_directed(), np.random.default_rng(seed)
    for edge in graph.edges.values():
        edge.update(zip(NAMES, rng.integers(1, 101, 4).tolist(), strict=True))
    return graph


def highs(graph, most, *, whole):
    cost, *use = np.array([[edge[name] for name in NAMES] for edge in graph.edges.values()]).T
    supply = np.zeros(len(graph))
    supply[[0, -1]] = -1, 1
    rows = [LinearConstraint(nx.incidence_matrix(graph, oriented=True), supply, supply), LinearConstraint(use, ub=most)]
    return milp(cost, constraints=rows, integrality=int(whole), bounds=Bounds(0, 1), options={"mip_rel_gap": 0}).fun


def pulse(graph, most, **options):
    return vp.pulse(graph, (0, 0), (SIDE - 1, SIDE - 1), limits=dict.fromkeys(NAMES[1:], most), **options)


@pytest.mark.parametrize("seed", range(12))
def test_it_proves_the_integer_optimum(seed):
    graph, most = grid(seed), 620 + 10 * seed
    optimum = highs(graph, most, whole=True)
    if optimum is None:
        with pytest.raises(vp.InfeasibleError):
            pulse(graph, most)
    else:
        found, classic = pulse(graph, most), pulse(graph, most, lagrangian_bound=False)
        assert [found.cost, found.bound, classic.cost] == approx([optimum] * 3)
        assert found.stats["pulses"] < classic.stats["pulses"]


@pytest.mark.parametrize("seed", range(12))
def test_the_first_bound_is_that_of_the_linear_program(seed, monkeypatch):
    graph = grid(seed)
    # Stop the depth-first search at once.
    monkeypatch.setattr(Search, "_run_queue", lambda _, queue, most: queue[0].bound if queue else np.inf)
    assert pulse(graph, 760).bound == approx(highs(graph, 760, whole=False))
