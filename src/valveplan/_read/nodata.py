"""Values that are no elevation, in rasters, tables and Z values alike."""

import numpy as np

from valveplan._arrays import Bools, Floats

ON_EARTH_M = (-9_000.0, 9_000.0)
_SENTINELS = (-999, -9999, -32767, -32768, 32767, 65535)


def is_void(raw: Floats) -> Bools:
    """Values that stand for "no data" in files that do not declare it."""
    return ~(np.abs(raw) < 1e30) | np.isin(raw, _SENTINELS)


def on_earth(elevation_m: Floats) -> Floats:
    """NaN in place of what can be no elevation."""
    return np.where((elevation_m >= ON_EARTH_M[0]) & (elevation_m <= ON_EARTH_M[1]), elevation_m, np.nan)
