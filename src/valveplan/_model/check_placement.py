"""Finds the best places for new check valves in every section, by dynamic programming.

Nodes are numbered along the flow here. A section runs from one remote valve, its tail, to the next. A stretch is the
pipe between any two nodes, and a band is an array with a value for each stretch, as [start, length]. Drain-down is the
oil that runs out of a rupture by gravity. Sums over ruptures are weighted by what the objective charges for each place.

What drains from upstream does not depend on a section's check valves, and the weighted sum of what drains from
downstream splits at each one. Let C(a, b) be that sum for a stretch with no new valve inside and a check valve at b.
Let R(a, b) be the same with a remote valve at b, which may be slower. Then, for a section from i to j,

    to_check[0](b) = C(i, b)
    to_check[c](b) = min over i < a < b of to_check[c - 1](a) + C(a, b)
    best[0](j) = R(i, j)
    best[c](j) = min over i < a < j of to_check[c - 1](a) + R(a, j)

Here best[c](j) is the least sum with c check valves, and to_check[c](b) is the least sum up to a check valve at b, with
c others before it.

Each step is a min-plus product, taken for all sections at once. Under a spill cap, which stretches may be used depends
on i as well, so the steps are then taken one tail at a time.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from valveplan._arrays import Bools, Floats, Ints
from valveplan._model.arcs import Progress
from valveplan._model.bands import between, min_plus, new_band
from valveplan._model.losses import Loss
from valveplan._model.reach import RequiredChecks, first_tails
from valveplan._model.spill_sums import Term, spill_sums_by_side

_ROWS = 64  # Taking this many rows at a time fits the processor's cache, and skips most cells that hold no stretch.


class _Stretches(NamedTuple):
    """The sums C or R, and the limits that a spill cap puts on them."""

    # A band. The second half of each row is infinite padding, which `of` reads where an end lies before its start.
    sums: Floats
    # [i, a]: how far past i the next valve may be after one at i + a. It is None without a spill cap.
    next_stop: Ints | None

    def of(self, tail: int, first: int, stop: int, size: int) -> Floats:
        """Return the sums of the stretches from node tail + a to node tail + b, as [a - first, b - first].

        Here first <= a < stop and first <= b < size. A sum is infinite where the spill cap forbids that stretch.
        """
        sums = between(self.sums, tail + first, tail + stop, tail + first, tail + size)
        if self.next_stop is None:
            return sums
        return np.where(np.arange(first, size) <= self.next_stop[tail, first:stop, None], sums, np.inf)


class CheckPlacement:
    """Places the check valves of one line. A `length` here is a number of segments from a section's tail."""

    def __init__(self, loss: Loss, farthest: Ints, allowed: Bools, most: int, required: RequiredChecks | None) -> None:
        self._loss, self._farthest, self._most = loss, farthest, most
        self.longest = farthest - np.arange(len(farthest))
        self._barred = np.where(allowed, 0.0, np.inf)
        self._up, to_check, to_remote = self._all_bands(loss.terms)
        self._to_check = self._to_remote = _Stretches(to_check, required.next_check if required else None)
        # Stretches that end at a remote valve are kept apart if that valve is slower than a check valve. That changes
        # their sums, or how long the spill cap (`required`) lets them be.
        if to_remote is not to_check or (required and required.leaves_gaps):
            self._to_remote = _Stretches(to_remote, required.next_remote if required else None)

    def sums(self, tails: Ints, progress: Progress | None) -> list[Floats]:
        """Return the least weighted drain-down with exactly c check valves, as a band for each c.

        It is infinite where c check valves cannot be placed. Only the rows of these tails need to be filled.
        """
        width = int(self.longest.max()) + 1
        if self._to_check.next_stop is None:
            best = self._for_all_tails(progress)
        else:
            best = [new_band(len(self.longest), width) for _ in range(self._most + 1)]
            for tail in tails.tolist():
                for band, sums in zip(best, self._best(tail, self.longest[tail] + 1)[1], strict=True):
                    band[tail, : len(sums)] = sums
                if progress:
                    progress((tail + 1) / len(self.longest))
        return [band[:, : self._up.shape[1]] + self._up for band in best]

    def _for_all_tails(self, progress: Progress | None) -> list[Floats]:
        """Return the band `best[c]` of the module's recurrence for each c, when there is no spill cap."""
        to_check, best = self._to_check.sums, [self._to_remote.sums]
        for count in range(1, self._most + 1):
            best.append(min_plus(to_check, self._to_remote.sums, self._barred, self._farthest))
            if self._to_remote is self._to_check:
                to_check = best[-1]
            elif count < self._most:
                to_check = min_plus(to_check, self._to_check.sums, self._barred, self._farthest)
            if progress:
                progress(count / self._most)
        return best

    def places(self, tail: int, lengths: Ints, count: int) -> Ints:
        """Return the nodes of the best `count` check valves in these sections, as [valve, section]."""
        found, size = [lengths], int(lengths.max()) + 1
        # Trace the recurrence backward from each section's end, finding the last check valve first.
        for step, fewer in enumerate(self._best(tail, size)[0][:count][::-1] if count else ()):
            stretches = (self._to_check if step else self._to_remote).of(tail, 0, size, size)
            before = fewer + self._barred[tail : tail + size]
            found.append((before[:, None] + stretches[:, found[-1]]).argmin(axis=0))
        return tail + np.array(found[:0:-1], dtype=np.intp).reshape(count, len(lengths))

    def failure_sums(self, tail: int, lengths: Ints, count: int) -> Floats:
        """Return the drain-down with the check valves of `places`, weighted by expected failures."""
        up, to_check, to_remote = self._failure_bands
        stops = np.vstack([np.full(len(lengths), tail), self.places(tail, lengths, count)])
        down = (
            to_check[stops[:-1], np.diff(stops, axis=0)].sum(axis=0) + to_remote[stops[-1], tail + lengths - stops[-1]]
        )
        return np.asarray(up[tail, lengths] + down)

    def _best(self, tail: int, size: int) -> tuple[Floats, Floats]:
        """Return the tables `to_check` and `best` of one tail, each as [c, length] for lengths below `size`."""
        # If remote valves are as fast as check valves, then C equals R and one table serves as both.
        alike = self._to_remote is self._to_check
        to_check = np.full((self._most + alike, size), np.inf)
        best = to_check if alike else np.full((self._most + 1, size), np.inf)
        to_check[0], best[0] = self._to_check.of(tail, 0, 1, size), self._to_remote.of(tail, 0, 1, size)
        for first in range(1, size - 1, _ROWS):
            stop = min(first + _ROWS, size - 1)
            for stretches, table in ((self._to_check, to_check), (self._to_remote, best))[: 1 if alike else 2]:
                sums = stretches.of(tail, first, stop, size)
                # `fewer` is row c - 1 of `to_check`, and `more` is the row c that it improves.
                for fewer, more in zip(to_check, table[1:, first:], strict=False):
                    before = fewer[first:stop] + self._barred[tail + first : tail + stop]
                    np.minimum(more, (before[:, None] + sums).min(axis=0), out=more)
        return to_check, best

    @cached_property
    def _failure_bands(self) -> tuple[Floats, Floats, Floats]:
        return self._all_bands(self._loss.failure_terms)

    def _all_bands(self, terms: Sequence[Term]) -> tuple[Floats, Floats, Floats]:
        """Return the weighted drain-down from upstream, and the sums C and R, each as [start, length]."""
        up, to_remote = self._bands(terms, check_at_head=False)
        slow = any(spills.ahead.closing.remote_may_be_late for spills, _ in terms)
        return up, self._bands(terms, check_at_head=True)[1] if slow else to_remote, to_remote

    def _bands(self, terms: Sequence[Term], *, check_at_head: bool) -> tuple[Floats, Floats]:
        """Return the weighted drain-down from upstream and from downstream.

        The stretches end at a remote valve, or with `check_at_head` at a check valve.
        """
        count, width = len(self._farthest), int(self.longest.max()) + 1
        up, down = new_band(count, width), new_band(count, 2 * width)
        first_tail = first_tails(self._farthest)
        for block, down_sums in spill_sums_by_side(terms, first_tail, check_at_head=check_at_head):
            (rows, columns), (head, tail, up_sums) = down_sums.shape, block
            in_reach = (block.heads > block.tails) & (block.heads <= self._farthest[block.tails])
            for band, sums in ((up, up_sums), (down, down_sums)):
                np.copyto(between(band, tail, tail + columns, head, head + rows).T, sums, where=in_reach)
        return up, down
