"""Stores a value for each stretch of pipe in a band matrix, and multiplies such bands in min-plus algebra.

A band is indexed [start node, length in segments]. In a min-plus product, addition takes the place of multiplication
and the minimum takes the place of the sum. The product of two bands thus gives the cheapest way to split each stretch
in two.

The rows of a band are padded with infinity, so that it can be read as a [start, end] matrix without a copy.
"""

import numpy as np

from valveplan._arrays import Floats, Ints

# A tile is a square of this many starts by this many ends. Products are worked out one tile at a time.
TILE = 32
_FEW_SPLITS = 12  # With no more splits than this, trying them all is quicker than ruling some out.


def new_band(count: int, row_length: int) -> Floats:
    """Return an infinite band, with room to read whole tiles beyond both ends of its rows."""
    return np.full((count, row_length + 3 * TILE), np.inf)


def between(band: Floats, first_start: int, stop_start: int, first_end: int, stop_end: int) -> Floats:
    """Return a writable view of a band as [start - first_start, end - first_end]. It needs first_start <= first_end.

    A given end is one segment nearer to each later start, so the view's row stride is one cell shorter than the band's.
    Where an end lies before its start, the view reads the infinite padding of the band's previous row.
    """
    row, cell = band.strides
    shape, offset = (
        (stop_start - first_start, stop_end - first_end),
        first_start * row + (first_end - first_start) * cell,
    )
    return np.ndarray(shape, float, band, offset, (row - cell, cell))


def min_plus(first: Floats, second: Floats, barred: Floats, farthest: Ints) -> Floats:
    """Return the band of the least first(i, a) + barred(a) + second(a, j) over i < a < j, for j <= farthest[i].

    `barred` is 0 at a node where a stretch may be split, and infinite elsewhere.

    Both bands must have the Monge property: lengthening a stretch adds more to its value if it starts earlier. Sums of
    drain-down have it. The best a then never decreases as i or j increases (Knuth's monotonicity). So the best a at two
    opposite corners of a tile of (i, j) bounds it for the whole tile, and few nodes are left to try.
    """
    count, product = len(farthest), new_band(len(farthest), int((farthest - np.arange(len(farthest))).max()) + 1)

    def best_at_corners(start: int, ends: Ints) -> Ints:
        """Return the best a for each end, or -1 where there is none."""
        found, known = np.full(len(ends), -1), ends[(ends > start) & (ends <= farthest[start])]
        if len(known):
            places = np.arange(start, known[-1])
            through = second[places, np.maximum(known[:, None] - places, 0)] + (
                first[start, : len(places)] + barred[places]
            )
            found[np.isin(ends, known)] = np.where(np.isfinite(through.min(axis=1)), start + through.argmin(axis=1), -1)
        return found

    for start in range(0, count - 1, TILE):
        stop = min(start + TILE, count - 1)
        edges = np.append(np.arange(start, farthest[stop - 1] + 1, TILE), farthest[stop - 1] + 1)
        lows, highs = best_at_corners(start, edges[:-1]).tolist(), best_at_corners(stop - 1, edges[1:] - 1).tolist()
        for first_end, stop_end, low, high in zip(edges[:-1].tolist(), edges[1:].tolist(), lows, highs, strict=True):
            has_corners = low >= 0 and high >= 0
            # Where a corner has no best a, search to the edge of the tile instead.
            low, high = sorted((start if low < 0 else low, stop_end - 1 if high < 0 else high))
            before = between(first, start, stop, low, high + 1) + barred[low : high + 1]
            after = _between_padded(second, low, high + 1, first_end, stop_end)
            if has_corners and high - low > _FEW_SPLITS:
                useful = _undominated(before[0] + after[:, 0], before[-1] + after[:, -1])
                before, after = before[:, useful], after[useful]
            through = before.T[:, :, None] + after[:, None]
            between(product, start, stop, first_end, stop_end)[...] = through.min(axis=0)
    return product


def _undominated(at_first: Floats, at_last: Floats) -> Ints:
    """Return the splits that may be best somewhere in a tile, given their costs at its first and last corners.

    By the Monge property, later splits do best at the last corner. So a split that loses to an earlier one there loses
    to it in the whole tile. The same goes for a split that loses to a later one at the first corner.
    """
    beats_earlier = at_last <= np.minimum.accumulate(at_last)
    beats_later = at_first <= np.minimum.accumulate(at_first[::-1])[::-1]
    return np.flatnonzero(beats_earlier & beats_later)


def _between_padded(band: Floats, low: int, stop: int, first_end: int, stop_end: int) -> Floats:
    """Return what `between` does, but allow starts that lie after `first_end`. Ends before `low` are infinite."""
    if low <= first_end:
        return between(band, low, stop, first_end, stop_end)
    return np.pad(between(band, low, stop, low, stop_end), ((0, 0), (low - first_end, 0)), constant_values=np.inf)
