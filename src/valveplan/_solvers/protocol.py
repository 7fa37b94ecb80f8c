"""Defines what every solver is given and what it returns."""

import math
import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from valveplan._arrays import Floats, Ints

Blocks = Iterable[tuple[int, int, Floats]]


class ArcSet(Protocol):
    """An acyclic graph whose arcs lead from lower to higher nodes. Paths run from the first to the last."""

    @property
    def node_count(self) -> int: ...

    @property
    def arc_count(self) -> int: ...

    @property
    def farthest(self) -> Ints:
        """For each node, the farthest node that an arc from it can reach. It never decreases."""

    def blocks(self) -> Blocks:
        """Yield the costs in blocks of (first head, first tail, costs[head, tail]), in order of head.

        A cost is infinite where there is no arc.
        """

    def table(self) -> tuple[Ints, Ints, Floats]:
        """Return the tail, head and cost of every arc."""


@dataclass(frozen=True, eq=False)
class Limits:
    """The limits on a whole path: on its number of nodes, and on the total price of its nodes and arcs."""

    node_price: Floats
    max_nodes: int | None = None
    budget: float | None = None
    min_nodes: int | None = None
    arc_price: Floats | None = None  # In the order of `ArcSet.table`. Several arcs may then join the same two nodes.
    # If no path costs less than this, a solver may stop and return any path that keeps the limits, or none.
    cutoff: float = math.inf

    @property
    def names(self) -> frozenset[str]:
        """The names of the limits that are set."""
        return frozenset(name for name in ("max_nodes", "budget", "min_nodes") if getattr(self, name) is not None)

    def kept_by(self, path: list[int], arcs: list[int] | None = None) -> bool:
        """Return whether a path keeps every limit. `arcs` is needed only if arcs have prices."""
        price = self.node_price[path].sum() + (0 if self.arc_price is None else self.arc_price[arcs or []].sum())
        most = math.inf if self.max_nodes is None else self.max_nodes
        affordable = self.budget is None or price <= self.budget
        return (self.min_nodes or 0) <= len(path) <= most and bool(affordable)

    def as_resources(self, tails: Ints, heads: Ints) -> list[tuple[Floats, float]]:
        """Return each limit as a resource: the amount that each arc uses, and the most that a path may use."""
        resources: list[tuple[Floats, float]] = []
        if self.max_nodes is not None:
            resources.append((np.ones(len(heads)), self.max_nodes - 1.0))
        if self.budget is not None:
            price = self.node_price[heads] if self.arc_price is None else self.node_price[heads] + self.arc_price
            resources.append((price, self.budget - float(self.node_price[0])))
        if self.min_nodes is not None:  # A minimum on the nodes used is a maximum on the nodes skipped.
            resources.append(((heads - tails - 1).astype(float), float(len(self.node_price) - self.min_nodes)))
        return resources


@dataclass(frozen=True)
class Solution:
    """A solver's answer. If `path` is None and `proven` is true, no path exists."""

    path: list[int] | None
    proven: bool = True
    stats: dict[str, float] = field(default_factory=dict)
    arcs: list[int] | None = None  # Indices into `ArcSet.table`. Every solver that takes a budget gives them.
    cost_to: Floats | None = None  # The least cost to each node without limits, if the solver computed it.


class Clock:
    """Times a solver's two phases, and tells it when its time is up."""

    def __init__(self, limit_s: float | None = None) -> None:
        self._started = self._built = time.perf_counter()
        self._deadline = self._started + (math.inf if limit_s is None else limit_s)

    def built(self) -> None:
        """Note that the solver's own graph is ready, and that its search begins."""
        self._built = time.perf_counter()

    @property
    def remaining_s(self) -> float:
        return self._deadline - time.perf_counter()

    def check(self) -> None:
        """Raise TimeoutError if the time is up."""
        if self.remaining_s <= 0:
            raise TimeoutError

    def seconds(self) -> tuple[float, float]:
        """Return the seconds spent building the graph, and the seconds spent searching it."""
        return self._built - self._started, time.perf_counter() - self._built


class Solve(Protocol):
    """The `solve` function of each solver's module. It raises TimeoutError if time runs out before it has a path."""

    def __call__(self, arcs: ArcSet, limits: Limits, clock: Clock) -> Solution: ...
