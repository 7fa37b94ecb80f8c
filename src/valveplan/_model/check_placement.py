"""Finds the best places for new check valves in every section, by dynamic programming.

Nodes are numbered along the flow here.

What drains from upstream does not depend on a section's check valves, and the weighted sum of what drains from
downstream splits at each one. So with D(a, b) that sum for a stretch with no new valve inside,

    best[0](i, j) = D(i, j)
    best[c](i, j) = min over i < a < j of best[c - 1](i, a) + D(a, j)

Under a spill cap, which stretches (a, j) may be used depends on i as well, so the step is taken one tail at a time.
"""

from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import as_strided

from valveplan._arrays import Bools, Floats, Ints
from valveplan._model.losses import Loss
from valveplan._model.spill_sums import spill_sums_by_side

_ROWS = 64  # Taking this many rows at a time fits the processor's cache, and skips most cells that hold no stretch.


class CheckPlacement:
    """Places the check valves of one line. A `length` here is a number of segments from a section's tail."""

    def __init__(self, loss: Loss, farthest: Ints, allowed: Bools, most: int, next_stop: Ints | None) -> None:
        self._loss, self._farthest, self._most, self._next_stop = loss, farthest, most, next_stop
        self.longest = farthest - np.arange(len(farthest))
        self._barred = np.where(allowed, 0.0, np.inf)
        self._up, self._down = self._bands(loss.weights)

    def sums(self, tail: int) -> Floats:
        """Return the least weighted drain-down with exactly c check valves, as [c, length]. It is infinite where c
        check valves cannot be placed.
        """
        best = self._best(tail)
        return np.asarray(best + self._up[tail, : best.shape[1]])

    def places(self, tail: int, lengths: Ints, count: int) -> Ints:
        """Return the nodes of the best `count` check valves in these sections, as [valve, section]."""
        best, found = self._best(tail), [lengths]
        stretches = self._stretches(tail, 0, best.shape[1])
        for fewer in best[:count][::-1]:
            before = fewer + self._barred[tail : tail + len(fewer)]
            found.append((before[:, None] + stretches[:, found[-1]]).argmin(axis=0))
        return tail + np.array(found[:0:-1], dtype=np.intp).reshape(count, len(lengths))

    def failure_sums(self, tail: int, lengths: Ints, count: int) -> Floats:
        """Return the drain-down with the check valves of `places`, weighted by expected failures."""
        up, down = self._failure_bands
        stops = np.vstack([np.full(len(lengths), tail), self.places(tail, lengths, count), tail + lengths])
        return np.asarray(up[tail, lengths] + down[stops[:-1], np.diff(stops, axis=0)].sum(axis=0))

    def _best(self, tail: int) -> Floats:
        size = self.longest[tail] + 1
        best = np.full((self._most + 1, size), np.inf)
        best[0] = self._stretches(tail, 0, 1)[0]
        for first in range(1, size - 1, _ROWS):
            stop = min(first + _ROWS, size - 1)
            stretches = self._stretches(tail, first, stop)
            for fewer, more in zip(best[:-1], best[1:, first:], strict=True):
                before = fewer[first:stop] + self._barred[tail + first : tail + stop]
                np.minimum(more, (before[:, None] + stretches).min(axis=0), out=more)
        return best

    def _stretches(self, tail: int, first: int, stop: int) -> Floats:
        """Return D between the nodes at lengths a and b, as [a - first, b - first]. It is infinite where that stretch
        is not allowed.
        """
        size, (row, cell) = self.longest[tail] + 1, self._down.strides
        # Each row starts one cell earlier than the last, in the infinite padding of the row before it.
        stretches = as_strided(self._down[tail + first :], (stop - first, size - first), (row - cell, cell))
        if self._next_stop is None:
            return stretches
        return np.where(np.arange(first, size) <= self._next_stop[tail, first:stop, None], stretches, np.inf)

    @cached_property
    def _failure_bands(self) -> tuple[Floats, Floats]:
        return self._bands(self._loss.line.failures_per_year)

    def _bands(self, weights: Floats) -> tuple[Floats, Floats]:
        """Return the weighted drain-down from upstream and from downstream, each as [tail, length].

        The downstream rows are padded with infinity to twice the width, which `_stretches` relies on.
        """
        count, width = len(self._farthest), int(self.longest.max()) + 1
        up, down = np.zeros((count, width)), np.full((count, 2 * width), np.inf)
        first_tail = np.searchsorted(self._farthest, np.arange(count))
        for block, down_sums in spill_sums_by_side(self._loss.terrain, weights, first_tail):
            lengths = block.heads - block.tails
            held = (lengths > 0) & (lengths < width)
            cells = np.broadcast_to(block.tails, held.shape)[held], lengths[held]
            up[cells], down[cells] = block.values[held], down_sums[held]
        return up, down
