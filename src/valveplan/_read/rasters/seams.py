"""Detect seams: narrow strips of zeros that merging tiles leaves in higher ground, not declared as no data.

A seam is told from real water by its *walls*: the ground beside it drops to 0 in one cell.
"""

import numpy as np

from valveplan._arrays import Bools, Floats

WIDEST_SEAM_M = 500.0
WIDEST_GAP_CELLS = 3  # A strip with no data, or a gap between tiles, is filled in if it is no wider than this.
_LOWEST_WALL_M = 20.0
_SHEER = 3  # A real shore slopes to the water. The drop into a seam is at least this many times the step before it.


def seams(elevation_m: Floats, widest: int) -> Bools:
    """Return which cells are seams.

    A seam is a run of up to `widest` zeros along a row or a column. It has a sheer wall on one side, and a wall or no
    data on the other.
    """
    found = _walled(elevation_m, widest, None) | _walled(elevation_m.T, widest, None).T
    if found.any():  # Where two seams cross, each is the other's wall.
        rest_m = np.where(found, np.nan, elevation_m)
        found |= _walled(rest_m, widest, found) | _walled(rest_m.T, widest, found.T).T
    return found


def _walled(elevation_m: Floats, widest: int, known: Bools | None) -> Bools:
    """Return which cells are seams along their row. If `known` is given, only its cells count as walls."""
    padded_m = np.pad(elevation_m, ((0, 0), (2, 2)), constant_values=np.nan)
    flat_m = padded_m.ravel()
    zero = flat_m == 0
    # Find where each run of zeros starts and stops. The padding keeps a run within its row.
    first, stop = (np.flatnonzero(zero[1:] != zero[:-1]) + 1).reshape(-1, 2).T
    sides = np.array([first - 1, stop])
    # These are the elevations one cell and two cells from each end of a run.
    side_m, beyond_m = flat_m[sides], flat_m[sides + np.array([[-1], [1]])]
    if known is None:
        wall = (np.abs(side_m) >= _LOWEST_WALL_M) & ~(np.abs(side_m) < _SHEER * np.abs(beyond_m - side_m))
    else:
        wall = np.pad(known, ((0, 0), (2, 2))).ravel()[sides]
    seam = (stop - first <= widest) & wall.any(axis=0) & (wall | np.isnan(side_m)).all(axis=0)
    found = np.zeros(len(flat_m), dtype=bool)
    found[zero] = np.repeat(seam, stop - first)
    return found.reshape(padded_m.shape)[:, 2:-2]
