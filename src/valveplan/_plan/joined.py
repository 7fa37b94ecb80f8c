"""Joins the graphs of one or more lines end to start, so that one solver can apply a shared limit to them all."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from valveplan._arrays import Floats, Ints
from valveplan._solvers.protocol import Clock, Limits
from valveplan._solvers.registry import solver_named


class LineGraph(NamedTuple):
    """One line's arcs, in order of head. Its paths run from its first node to its last."""

    tails: Ints
    heads: Ints
    costs: Floats
    node_usd: Floats  # The price of a remote valve at each node.
    checks: Ints | None = None  # The number of new check valves on each arc.
    check_usd: float = 0.0  # The price of one check valve.


class LinePath(NamedTuple):
    nodes: Ints
    checks: Ints | None = None  # The number of new check valves in each section. None means the best number.


class JoinedGraph:
    """An `ArcSet` for the solvers, in which a free arc leads from the end of each line to the start of the next."""

    def __init__(self, pieces: Sequence[LineGraph]) -> None:
        # Each line's arcs are preceded by the free arc into that line. The first line needs none, so `[1:]` drops it.
        def joined(arrays: Iterator[np.ndarray]) -> np.ndarray:
            return np.concatenate(list(arrays))[1:]

        self._firsts = np.cumsum([0, *(len(piece.node_usd) for piece in pieces)])
        self._node_usd = np.concatenate([piece.node_usd for piece in pieces])
        placed = list(zip(pieces, self._firsts[:-1].tolist(), strict=True))
        self._tails = joined(np.append(-1, piece.tails) + first for piece, first in placed)
        self._heads = joined(np.append(0, piece.heads) + first for piece, first in placed)
        self._costs = joined(np.append(0.0, piece.costs) for piece in pieces)
        self.node_count, self.arc_count = len(self._node_usd), len(self._costs)
        self._check_usd, self._checks = max(piece.check_usd for piece in pieces), None
        if any(piece.checks is not None for piece in pieces):
            self._checks = joined(
                np.append(0, 0 * each.heads if each.checks is None else each.checks) for each in pieces
            )

    @property
    def farthest(self) -> Ints:
        farthest = np.minimum(np.arange(self.node_count) + 1, self.node_count - 1)
        np.maximum.at(farthest, self._tails, self._heads)
        return np.maximum.accumulate(farthest)

    def table(self) -> tuple[Ints, Ints, Floats]:
        return self._tails, self._heads, self._costs

    def blocks(self) -> Iterator[tuple[int, int, Floats]]:
        """Yield the arc costs as `ArcSet.blocks` does, with one head in each block."""
        for start, stop in pairwise([*np.flatnonzero(np.diff(self._heads, prepend=-1)).tolist(), self.arc_count]):
            head, tails = int(self._heads[start]), self._tails[start:stop]
            row = np.full((1, head - tails.min()), np.inf)
            row[0, tails - tails.min()] = self._costs[start:stop]
            yield head, int(tails.min()), row

    def cheapest(
        self, solver: str, max_nodes: int | None, budget_usd: float | None, cutoff: float = np.inf
    ) -> tuple[list[LinePath], float]:
        """Return each line's part of the cheapest path, in that line's node numbers, and the cost of the whole.

        If no path keeps the limits, there are no parts and the cost is infinite. If no path costs less than `cutoff`,
        the solver may give up early. It then returns either no parts or some path that keeps the limits.
        """
        arc_usd = None if self._checks is None else self._check_usd * self._checks
        limits = Limits(self._node_usd, max_nodes, budget_usd, arc_price=arc_usd, cutoff=cutoff)
        found = solver_named(solver).load()(self, limits, Clock())
        if found.path is None:
            return [], np.inf
        path, arcs = np.array(found.path), np.array(found.arcs or [], dtype=np.intp)
        parts = [
            LinePath(
                path[start:stop] - path[start], None if self._checks is None else self._checks[arcs[start : stop - 1]]
            )
            for start, stop in pairwise(np.searchsorted(path, self._firsts).tolist())
        ]
        return parts, float(self._costs[arcs].sum())

    def best_paths(self, solver: str, max_nodes: int | None, budget_usd: float | None) -> list[LinePath]:
        """Return each line's part of the cheapest path, where the limits are known to allow one."""
        if not (parts := self.cheapest(solver, max_nodes, budget_usd)[0]):
            raise RuntimeError(f"{solver} found no layout for the network, though one exists. Please report this.")
        return parts
