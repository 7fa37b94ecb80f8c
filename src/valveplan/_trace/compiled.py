"""The loops over every cell of a DEM, which numba compiles. Load this module with `library.compiled`.

Their grids are flat arrays with a border of one cell, and `around` holds the offsets of a cell's eight neighbours.

A cell is *known* once its final level has been found. A *void* is a cell with no data.
"""

import heapq

import numpy as np
from numba import njit
from numpy.typing import NDArray

from valveplan._arrays import Bools, Ints


@njit(cache=True, nogil=True)
def raise_to_spill_levels(level_m: NDArray[np.float32], known: Bools, outlets: Ints, around: Ints) -> None:
    """Raise each cell, in place, to the lowest level from which water can run off to an outlet.

    The method is priority flood with slope tracing (Zhou, Sun and Fu, 2016; Wei, Zhou and Fu, 2018). It gives the same
    surface as plain priority flood, but few cells pass through the heap, so it is several times faster.

    `known` marks the outlets, the voids and the border. Each cell is marked there as soon as its level is final.
    """
    heap = [(level_m[cell], cell) for cell in outlets]  # Known cells over which unknown ground may spill.
    heapq.heapify(heap)
    # `pool` is a stack of flooded cells, and `slope` is a queue of the higher cells beside them. The climb reuses
    # `pool` for the rims: the cells on a slope that have a lower neighbour which is not yet known.
    pool, slope = np.empty(len(level_m), np.int32), np.empty(len(level_m), np.int32)
    while heap:
        spill_m, pool[0] = heapq.heappop(heap)
        pooled, sloped = 1, 0
        while pooled:  # Flood the ground that lies no higher than this spill point.
            pooled -= 1
            cell = pool[pooled]
            for offset in around:
                beside = cell + offset
                if not known[beside]:
                    known[beside] = True
                    if level_m[beside] <= spill_m:
                        level_m[beside], pool[pooled] = spill_m, beside
                        pooled += 1
                    else:
                        slope[sloped] = beside
                        sloped += 1

        climbed = rims = 0
        while climbed < sloped:  # Ground that lies above a known cell drains to it, and so keeps its level.
            cell, is_rim = slope[climbed], False
            climbed += 1
            for offset in around:
                beside = cell + offset
                if not known[beside]:
                    if level_m[beside] >= level_m[cell]:
                        known[beside], slope[sloped] = True, beside
                        sloped += 1
                    else:
                        is_rim = True
            if is_rim:
                pool[rims] = cell
                rims += 1

        # Put a rim on the heap only if it still has an unknown neighbour. Most have been reached from another side by
        # now.
        for cell in pool[:rims]:
            for offset in around:
                if not known[cell + offset]:
                    heapq.heappush(heap, (level_m[cell], np.intp(cell)))
                    break


@njit(cache=True, nogil=True, error_model="numpy")
def steepest_codes(
    level_m: NDArray[np.float32], around: Ints, distance_m: NDArray[np.float32], codes: NDArray[np.uint8]
) -> NDArray[np.uint8]:
    """Return the code of each cell's steepest descent, or 0 where no neighbour is lower. The first of equals wins."""
    found, reach = np.zeros(len(level_m), np.uint8), around.max()
    for cell in range(reach, len(level_m) - reach):
        steepest, code = np.float32(0), np.uint8(0)
        for way in range(8):
            slope = (level_m[cell] - level_m[cell + around[way]]) / distance_m[way]
            if slope > steepest:
                steepest, code = slope, codes[way]
        found[cell] = code
    return found
