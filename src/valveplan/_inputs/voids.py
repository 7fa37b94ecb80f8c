"""Missing elevations: recognising them, and bridging short runs."""

import numpy as np

from valveplan._arrays import Bools, Floats, runs
from valveplan._errors import InputError
from valveplan._inputs.log import Log
from valveplan._units import km, listed, stretch

ON_EARTH_M = (-9_000.0, 9_000.0)
_SENTINELS = (-999, -9999, -32767, -32768, 32767, 65535)
_LONGEST_BRIDGE_M = 1000.0


def is_void(raw: Floats) -> Bools:
    """Values that stand for "no data" in files that do not declare it."""
    return ~(np.abs(raw) < 1e30) | np.isin(raw, _SENTINELS)


def on_earth(elevation_m: Floats) -> Floats:
    """NaN in place of what can be no elevation."""
    return np.where((elevation_m >= ON_EARTH_M[0]) & (elevation_m <= ON_EARTH_M[1]), elevation_m, np.nan)


def bridged(chainage_m: Floats, elevation_m: Floats, name: str, log: Log) -> Floats:
    """The profile with each run of NaN replaced by a straight line, rounded to the millimetre."""
    void = np.isnan(elevation_m)
    spans = [(chainage_m[first], chainage_m[last]) for first, last in runs(void)]
    for from_m, to_m in spans:
        at_end = from_m == chainage_m[0] or to_m == chainage_m[-1]
        if at_end or to_m - from_m > _LONGEST_BRIDGE_M:
            why = "at an end of the route" if at_end else f"longer than {km(_LONGEST_BRIDGE_M)}"
            raise InputError(
                f"{name} has a void (no data, or an impossible elevation) {stretch(from_m, to_m)}. One {why} "
                "cannot be bridged. Fill it, add a --dem that covers it, or keep clear with --start and --end."
            )
    if spans:
        where = listed((stretch(*span) for span in spans), 10, "; ")
        log.warn(f"{name} has voids, bridged by straight lines along the profile: {where}.")
        elevation_m = np.interp(chainage_m, chainage_m[~void], elevation_m[~void])
    return np.round(elevation_m, 3)
