"""Recognise filler values among elevations, whether they come from rasters, tables or Z values."""

import numpy as np

from valveplan._arrays import Bools, Floats

ON_EARTH_M = (-9_000.0, 9_000.0)
_SENTINELS = (-999, -9999, -32767, -32768, 32767, 65535)


def is_void(raw: Floats) -> Bools:
    """Return which values are the usual fillers for "no data". Many files use them without declaring them."""
    return ~(np.abs(raw) < 1e30) | np.isin(raw, _SENTINELS)


def impossible_as_nan(elevation_m: Floats) -> Floats:
    """Replace elevations that are impossible on Earth with NaN."""
    return np.where((elevation_m >= ON_EARTH_M[0]) & (elevation_m <= ON_EARTH_M[1]), elevation_m, np.nan)
