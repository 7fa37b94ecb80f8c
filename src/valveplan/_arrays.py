"""Array types and small array helpers that the whole package uses."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]

NO_NODES: Ints = np.zeros(0, dtype=np.intp)


def runs(flags: Bools) -> list[tuple[int, int]]:
    """Return the first and last index of each unbroken run of true values."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return list(zip(edges[::2].tolist(), (edges[1::2] - 1).tolist(), strict=True))
