"""Simple morphology on grids of true and false cells."""

import numpy as np
from scipy import ndimage

from valveplan._arrays import Bools

EIGHT_NEIGHBOURS = np.ones((3, 3), dtype=bool)


def with_border(cells: Bools) -> Bools:
    """Mark the border of the grid in these cells, and return them."""
    cells[[0, -1]] = cells[:, [0, -1]] = True
    return cells


def dilated(cells: Bools) -> Bools:
    """Return these cells, their eight neighbours, and the border of the grid."""
    rows = cells.copy()
    rows[1:] |= cells[:-1]
    rows[:-1] |= cells[1:]
    grown = rows.copy()
    grown[:, 1:] |= rows[:, :-1]
    grown[:, :-1] |= rows[:, 1:]
    return with_border(grown)


def patches_touching(cells: Bools, seeds: Bools) -> Bools:
    """Return the connected patches of these cells that contain a seed."""
    if not (cells & seeds).any():
        return np.zeros_like(cells)
    patch, count = ndimage.label(cells, EIGHT_NEIGHBOURS)
    seeded = np.zeros(count + 1, dtype=bool)
    seeded[patch[cells & seeds]] = True
    return np.asarray(seeded[patch])


def narrow_parts(cells: Bools, widest: int) -> Bools:
    """Return the cells that lie in no square of more than `widest` marked cells a side.

    This is what a morphological opening removes. Everything outside the grid counts as marked.
    """
    wide = np.pad(cells, widest, constant_values=True)
    for _ in range(widest):
        wide = wide[1:] & wide[:-1]
        wide = wide[:, 1:] & wide[:, :-1]
    for _ in range(widest):
        wide = wide[1:] | wide[:-1]
        wide = wide[:, 1:] | wide[:, :-1]
    return cells & ~wide
