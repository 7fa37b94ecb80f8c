"""`ArcGraph` shows a problem's arcs and their costs to users who bring their own solver."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from valveplan._arrays import Floats
from valveplan._errors import InputError
from valveplan._model.check_arcs import CheckArcs
from valveplan._model.costs import configuration_name
from valveplan._plan.problem import Problem
from valveplan._solvers.memory import shortage

if TYPE_CHECKING:
    import pandas as pd

_BYTES_PER_ARC = {"pandas": 250, "igraph": 700, "networkx": 1200}


class ArcGraph:
    """A graph with nodes 0 to `target`, and an arc for each section of pipe that the rules allow between two valves.

    A layout is a path from `source` to `target`. Its total is the sum of `cost_usd` over the path's arcs, plus
    `start_cost_usd`, the price of the first valve. The best path has the least `weight`. That equals `cost_usd`, except
    under the rupture-cost objective, where prices only break ties.
    """

    source = 0

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        # Under worst-spill, the graph has only the arcs that stay within the least possible worst spill.
        self._arcs = problem.arcs if problem.objective == "worst-spill" else problem.rule_arcs

    @property
    def nodes(self) -> int:
        return self._arcs.node_count

    @property
    def arcs(self) -> int:
        return self._arcs.arc_count

    @property
    def target(self) -> int:
        return self.nodes - 1

    @property
    def start_cost_usd(self) -> float:
        return float(self._problem.siting.sites.remote_usd[0])

    @property
    def chainage_m(self) -> Floats:
        return self._problem.line.chainage_m.copy()

    @property
    def limits(self) -> dict[str, float]:
        """The valve limit and the budget as upper bounds on sums of arc attributes, as `pulse` takes them."""
        limits, found = self._problem.limits, {}
        if limits.max_nodes is not None:
            # Each arc counts the valve at its head, so the first valve is left out.
            found["valves"] = limits.max_nodes - 1.0
        if limits.budget is not None:
            found["price_usd"] = limits.budget - self.start_cost_usd
        return found

    def to_pandas(self) -> "pd.DataFrame":
        """Return a DataFrame with a row for each arc."""
        import pandas as pd

        self._check_memory("pandas")
        return pd.DataFrame(self._columns)

    def to_networkx(self) -> Any:
        """Return a DiGraph, or a MultiDiGraph where arcs are parallel. Edges have the columns of `to_pandas`."""
        import networkx as nx

        edges, attributes = self._edges("networkx")
        graph = nx.MultiDiGraph() if isinstance(self._arcs, CheckArcs) and self._arcs.parallel else nx.DiGraph()
        graph.add_nodes_from((node, {"chainage_m": at_m}) for node, at_m in enumerate(self.chainage_m.tolist()))
        rows = (dict(zip(attributes, row, strict=True)) for row in zip(*attributes.values(), strict=True))
        graph.add_edges_from((*edge, row) for edge, row in zip(edges, rows, strict=True))
        return graph

    def to_igraph(self) -> Any:
        """Return a directed igraph Graph, with the same attributes as `to_networkx` gives."""
        import igraph

        edges, attributes = self._edges("igraph")
        nodes = {"chainage_m": self.chainage_m.tolist()}
        return igraph.Graph(n=self.nodes, edges=edges, directed=True, vertex_attrs=nodes, edge_attrs=attributes)

    def __repr__(self) -> str:
        return f"<ArcGraph: {self.nodes:,} nodes, {self.arcs:,} arcs>"

    def _check_memory(self, library: str) -> None:
        if lacking := shortage(self.arcs * _BYTES_PER_ARC[library]):
            raise InputError(f"{self.arcs:,} arcs in {library} need {lacking}. Give a wider spacing.")

    def _edges(self, library: str) -> tuple[list[tuple[int, int]], dict[str, list[Any]]]:
        self._check_memory(library)
        attributes = {name: values.tolist() for name, values in self._columns.items()}
        edges = list(zip(attributes.pop("from_node"), attributes.pop("to_node"), strict=True))
        return edges, attributes

    @cached_property
    def _columns(self) -> dict[str, np.ndarray]:
        arcs, problem, check_options = self._arcs, self._problem, self._problem.siting.check_options
        loss, (tails, heads, weight) = problem.loss, arcs.table()
        checks = arcs.checks if isinstance(arcs, CheckArcs) else np.zeros(len(tails), dtype=int)
        price_usd = problem.siting.sites.remote_usd[heads] + checks * (
            check_options.price_usd if check_options else 0.0
        )
        drain_bbl = arcs.mean_drain_bbl(loss)
        names = np.array(
            [configuration_name(index) for index in range(len(loss.costs.slope_usd_per_bbl))], dtype=object
        )
        return {
            "from_node": tails,
            "to_node": heads,
            "from_m": loss.line.chainage_m[tails],
            "to_m": loss.line.chainage_m[heads],
            "mean_spill_bbl": drain_bbl + loss.dynamic_bbl,
            "configuration": names[loss.costliest(tails, heads, drain_bbl) if len(tails) else tails],
            "loss_usd": weight - problem.price_weight * price_usd,
            "price_usd": price_usd,
            "cost_usd": weight + (1 - problem.price_weight) * price_usd,
            "valves": np.ones(len(tails), dtype=int),
            "checks": checks,
            "weight": weight,
        }
