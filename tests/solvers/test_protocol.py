"""The solvers on their own, where nothing has checked beforehand that a path exists."""

import numpy as np
import pytest

from valveplan._model.arcs import Arcs
from valveplan._model.reach import Reach
from valveplan._solvers.protocol import Clock, Limits
from valveplan._solvers.registry import SOLVERS


def steps_of_two(allowed, costs=None):
    nodes = np.arange(len(allowed))
    reach = Reach(np.array(allowed, dtype=bool), nodes + 1, np.minimum(nodes + 2, nodes[-1]))
    return Arcs(reach, np.array(costs or [1] * len(nodes), dtype=float))


@pytest.mark.parametrize("name", SOLVERS)
def test_no_path_across_a_gap(name):
    arcs = steps_of_two([1, 1, 0, 0, 1])
    assert SOLVERS[name].load()(arcs, Limits(arcs.node_price), Clock()).path is None


@pytest.mark.parametrize("name", ["sweep", "pulse", "lp"])
def test_no_path_within_too_few_nodes(name):
    arcs, solve = steps_of_two([1] * 5), SOLVERS[name].load()
    assert solve(arcs, Limits(arcs.node_price, max_nodes=2), Clock()).path is None
    assert solve(arcs, Limits(arcs.node_price, max_nodes=3), Clock()).path == [0, 2, 4]


@pytest.mark.parametrize("name", ["pulse", "lp"])
def test_a_budget_a_cent_short_is_not_rounded_away(name):
    arcs = steps_of_two([1] * 5, costs=[0, 1, 9, 1, 0])  # The cheapest path is 0, 1, 3, 4.
    limits = Limits(np.full(5, 1e7), budget=4e7 - 0.01)
    assert SOLVERS[name].load()(arcs, limits, Clock()).path == [0, 2, 4]
