"""Adapts the pulse algorithm to the protocol that all solvers share."""

from valveplan._solvers.protocol import ArcSet, Clock, Limits, Solution
from valveplan._solvers.pulse.network import Network
from valveplan._solvers.pulse.search import Prunings, Search


def solve(arcs: ArcSet, limits: Limits, clock: Clock, off: tuple[str, ...] = ()) -> Solution:
    """Find the best path with the pulse algorithm. `off` names the fields of `Prunings` to switch off."""
    tails, heads, costs = arcs.table()
    ends = (0, arcs.node_count - 1)
    network = Network(arcs.node_count, tails, heads, costs, limits.as_resources(tails, heads), ends)
    clock.built()
    outcome = Search(network, Prunings(**dict.fromkeys(off, False)), clock, limits.cutoff).run()
    if outcome.arcs is None and not outcome.proven:
        raise TimeoutError
    path = None if outcome.arcs is None else [0, *heads[outcome.arcs].tolist()]
    return Solution(path, outcome.proven, outcome.stats, outcome.arcs)
