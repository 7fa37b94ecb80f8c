"""Prices each valve of a layout at every place between its neighbours, while all other valves stay where they are.

This direct method handles check valves and valves with a closing time of their own. A layout that has neither gets the
same figures faster from a pass over the arcs; see sensitivity.py.
"""

from dataclasses import dataclass

import numpy as np

from valveplan._arrays import Floats, Ints
from valveplan._model.drain import rows_at_once
from valveplan._model.losses import Loss
from valveplan._model.spills import Side, Spills


@dataclass(frozen=True, eq=False)
class Moves:
    """Computes the loss and the worst spill of the sections that change when one valve moves.

    Nodes are numbered along the flow. `valves` holds the layout's remote valves, and `checks` its new check valves.
    """

    loss: Loss
    valves: Ints
    checks: Ints

    def places(self, node: int) -> Ints:
        """Return the nodes between the valves on either side of this one."""
        stops = np.union1d(self.valves, self.checks)
        return np.arange(stops[stops < node][-1] + 1, stops[stops > node][0])

    def loss_usd(self, node: int, *, is_check: bool) -> Floats:
        """Return the loss of the changed sections, with this valve at each of its `places`.

        A remote valve splits the pipe into two sections, and a check valve does not.
        """
        places, (tail, head) = self.places(node), self._remote_neighbours(node)
        (before, _), (after, _) = self._parts(self.loss.priced_spills, node, is_check)
        if is_check:
            return self.loss.of_sums(np.full_like(places, tail), np.full_like(places, head), before + after)
        return self.loss.of_sums(np.full_like(places, tail), places, before) + self.loss.of_sums(
            places, np.full_like(places, head), after
        )

    def worst_bbl(self, node: int, *, is_check: bool) -> Floats:
        """Return the worst spill in the changed sections, with this valve at each of its `places`."""
        (_, before), (_, after) = self._parts(self.loss.spills, node, is_check)
        return np.asarray(np.maximum(before, after) + self.loss.dynamic_bbl)

    def _remote_neighbours(self, node: int) -> tuple[int, int]:
        return int(self.valves[self.valves < node][-1]), int(self.valves[self.valves > node][0])

    def _parts(self, spills: Spills, node: int, is_check: bool) -> tuple[Floats, Floats]:
        """Return two arrays: one for the pipe before the moved valve, and one for the pipe after it.

        Each has a column for each place. Row 0 is the weighted sum of the spills, and row 1 is the worst spill.
        """
        places, (tail, head), last = self.places(node), self._remote_neighbours(node), spills.last
        valves, checks = self.valves, self.checks
        if is_check:
            checks = checks[checks != node]
        else:
            valves = valves[valves != node]
        # These are the spills without the valve. It changes only the side of a rupture on which it stands.
        upstream, downstream = spills.from_behind_bbl(valves, checks), spills.from_ahead_bbl(valves, checks)
        weights, closing, first = self.loss.weights, spills.ahead.closing, int(places[0]) - 1
        minutes = 0.0 if is_check else closing.own.get(node, closing.remote_minutes)

        before = _up_to(spills.ahead, first, places, minutes, upstream, weights)
        both = upstream + downstream
        # Add the pipe before the previous check valve, whose spills are the same wherever this valve stands.
        before[0] += weights[tail:first] @ both[:, tail:first].mean(axis=0)
        before[1] = np.maximum(before[1], both[:, tail:first].max(initial=0.0))
        if not is_check:
            # The pipe after a remote valve is the pipe before it on the reversed line, where node k is last - k.
            mirrored = last - places[::-1], minutes, downstream[::-1, ::-1], weights[::-1]
            return before, _up_to(spills.behind, last - head, *mirrored)[:, ::-1]
        # A check valve does not change the spills downstream of it, so running totals from the head are enough.
        backward = slice(head - 1, first, -1)
        after = (
            np.cumsum(weights[backward] * both[:, backward].mean(axis=0)),
            np.maximum.accumulate(both[:, backward].max(axis=0)),
        )
        return before, np.array(after)[:, head - 1 - places]


def _up_to(side: Side, first: int, places: Ints, minutes: float, other_bbl: Floats, weights: Floats) -> Floats:
    """Return the weighted sum and the worst of the spills from segment `first` up to a valve at each place.

    `other_bbl` is what the other side of each rupture spills.
    """
    found, end = np.zeros((2, len(places))), int(places[-1])
    step = rows_at_once(end - first)
    for start in range(first, end, step):
        segments = np.arange(start, min(start + step, end))
        distance = places - 1 - segments[:, None]
        spill = side.by_distance(start, start + len(segments), end - start, minutes)
        spill = spill[:, segments[:, None] - start, np.maximum(distance, 0)] + other_bbl[:, segments, None]
        spill *= distance >= 0
        found[0] += weights[segments] @ spill.mean(axis=0)
        np.maximum(found[1], spill.max(axis=(0, 1)), out=found[1])
    return found
