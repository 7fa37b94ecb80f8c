"""Bridge short runs of missing elevations along a profile, and warn of jumps that suggest false ones.

A *void* is a run of missing elevations. To *bridge* it is to replace it with a straight line.
"""

from collections.abc import Callable

import numpy as np

from valveplan._arrays import Floats, runs
from valveplan._errors import InputError
from valveplan._log import Log
from valveplan._units import km, listed, stretch

_LONGEST_BRIDGE_M = 1000.0
_PROBE_M = 100.0  # The ground between nodes is sampled this often, to find where a void really ends.
_CLIFF_GRADE, _CLIFF_M = 1.5, 30.0  # A step between nodes is a cliff if it is both steeper and higher than these.


def warn_of_cliffs(chainage_m: Floats, elevation_m: Floats, log: Log) -> None:
    """Warn of steps too steep for any pipe. They reveal unusual filler values, and tiles in another unit."""
    rise_m = np.abs(np.diff(elevation_m))
    if len(steep := np.flatnonzero(rise_m > np.maximum(_CLIFF_GRADE * np.diff(chainage_m), _CLIFF_M))):
        where = listed((f"{rise_m[s]:,.0f} m at {km(chainage_m[s])}" for s in steep), 4, "; ")
        log.warn(f"The elevation jumps between neighbouring nodes: {where}. Check for filler values and mixed units.")


def bridged(chainage_m: Floats, sample_m: Callable[[Floats], Floats], name: str, log: Log) -> Floats:
    """Sample the profile, replace each run of NaN with a straight line, and round to the millimetre."""
    elevation_m = sample_m(chainage_m)
    void = np.isnan(elevation_m)
    spans = [_extent(chainage_m, first, last, sample_m) for first, last in runs(void)]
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


def _extent(chainage_m: Floats, first: int, last: int, sample_m: Callable[[Floats], Floats]) -> tuple[float, float]:
    """Return the chainages at which a void begins and ends. It may be much longer than widely spaced nodes show."""
    ends_m = []
    for node, beyond in ((first, max(first - 1, 0)), (last, min(last + 1, len(chainage_m) - 1))):
        steps = int(np.ceil(abs(chainage_m[beyond] - chainage_m[node]) / _PROBE_M - 1e-6))
        probes_m = np.linspace(chainage_m[node], chainage_m[beyond], steps + 1)
        void_ahead = int(np.isnan(sample_m(probes_m[1:])).argmin()) if steps > 1 else 0
        ends_m.append(float(probes_m[void_ahead]))
    return ends_m[0], ends_m[1]
