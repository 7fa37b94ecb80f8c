"""Joins the graphs of several lines end to start, so that one solver can apply a shared limit to them all."""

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
    node_usd: Floats


class JoinedGraph:
    """An `ArcSet` in which a free arc leads from the last node of each line to the first node of the next."""

    def __init__(self, pieces: Sequence[LineGraph]) -> None:
        self._firsts = np.cumsum([0, *(len(piece.node_usd) for piece in pieces)])
        self._node_usd = np.concatenate([piece.node_usd for piece in pieces])
        placed = list(zip(pieces, self._firsts[:-1].tolist(), strict=True))
        self._tails = np.concatenate([np.append(-1, piece.tails) + first for piece, first in placed])[1:]
        self._heads = np.concatenate([np.append(0, piece.heads) + first for piece, first in placed])[1:]
        self._costs = np.concatenate([np.append(0.0, piece.costs) for piece in pieces])[1:]
        self.node_count, self.arc_count = len(self._node_usd), len(self._costs)

    @property
    def farthest(self) -> Ints:
        farthest = np.minimum(np.arange(self.node_count) + 1, self.node_count - 1)
        np.maximum.at(farthest, self._tails, self._heads)
        return np.maximum.accumulate(farthest)

    def table(self) -> tuple[Ints, Ints, Floats]:
        return self._tails, self._heads, self._costs

    def blocks(self) -> Iterator[tuple[int, int, Floats]]:
        for start, stop in pairwise([*np.flatnonzero(np.diff(self._heads, prepend=-1)).tolist(), self.arc_count]):
            head, tails = int(self._heads[start]), self._tails[start:stop]
            row = np.full((1, head - tails.min()), np.inf)
            row[0, tails - tails.min()] = self._costs[start:stop]
            yield head, int(tails.min()), row

    def best_paths(self, solver: str, max_nodes: int | None, budget_usd: float | None) -> list[Ints]:
        """Solve the joined graph. Return each line's part of the cheapest path, in that line's node numbers."""
        path = solver_named(solver).load()(self, Limits(self._node_usd, max_nodes, budget_usd), Clock()).path
        if path is None:
            raise RuntimeError(f"{solver} found no layout for the network, though one exists. Please report this.")
        parts = np.split(np.array(path), np.searchsorted(path, self._firsts[1:-1]))
        return [part - part[0] for part in parts]
