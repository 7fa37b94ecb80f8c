"""Defines `Steps`, the value of one of the pipe's attributes at every chainage."""

from dataclasses import dataclass

import numpy as np

from valveplan._arrays import Floats


@dataclass(frozen=True, eq=False)
class Steps:
    """A step function of chainage. Each value holds from its `from_m` to the next."""

    from_m: Floats
    values: np.ndarray

    @staticmethod
    def constant(value: object) -> "Steps":
        return Steps(np.array([-np.inf]), np.array([value]))

    def at(self, chainage_m: Floats) -> np.ndarray:
        return self.values[np.maximum(np.searchsorted(self.from_m, chainage_m, side="right") - 1, 0)]

    def overridden(self, stretches_m: Floats, values: np.ndarray) -> "Steps":
        """Return the function with these values on these stretches. Stretches that overlap must have one value."""
        if not len(values):
            return self
        order = np.argsort(stretches_m[:, 0], kind="stable")
        from_m = np.union1d(self.from_m, stretches_m)
        # At each break, look at the stretches that have begun. The one that ends last covers the break, if any does.
        begun = np.searchsorted(stretches_m[order, 0], from_m, side="right") - 1
        row = order[farthest_so_far(stretches_m[order, 1])[begun]]
        covered = (begun >= 0) & (stretches_m[row, 1] > from_m)
        return Steps(from_m, np.where(covered, values[row], self.at(from_m)))


def farthest_so_far(to_m: Floats) -> np.ndarray:
    """Return, for each position in `to_m`, the index of the largest value up to and including that position.

    For stretches sorted by their start, that is the stretch so far that ends last.
    """
    return np.maximum.accumulate(np.where(to_m == np.maximum.accumulate(to_m), np.arange(len(to_m)), 0))
