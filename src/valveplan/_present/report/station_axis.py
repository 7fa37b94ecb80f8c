"""Builds a figure's axis along the line, labelled with chainages or with the operator's stations.

Chainage is the measured distance along the route. Stations are the operator's own labels, and may jump at a station
equation.
"""

from typing import Any

import numpy as np

from valveplan._arrays import Floats
from valveplan._geo.stationing import Stationing
from valveplan._present.report.drawing import axis, numbers
from valveplan._units import METRES, Units

_MOST_TICKS = 10


def along_axis(
    stationing: Stationing | None, ends_m: Floats, units: Units, note: str = "", **more: Any
) -> dict[str, Any]:
    """Return the axis along a stretch of the line. It is in chainage, and is labelled in stations if there are any."""
    more["range"] = numbers(ends_m / units.long_m)
    if stationing is None:
        return axis(f"Chainage, {units.long}{note}", **more)
    return axis(f"Station{note}", **more, **_ticks(stationing, ends_m[0], ends_m[1], units))


def _ticks(stationing: Stationing, start_m: float, end_m: float, units: Units) -> dict[str, Any]:
    """Return the axis settings that put a tick at each round station."""
    unit_m = METRES[stationing.notation.unit]
    least = (end_m - start_m) / unit_m / _MOST_TICKS
    # The step is the smallest of 1, 2 or 5 times a power of ten that gives no more than _MOST_TICKS ticks.
    step_m = unit_m * min(size for size in np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(least)) if size >= least)
    sampled_m = stationing.stations_m(np.linspace(start_m, end_m, 20 * _MOST_TICKS))
    found = sorted(
        (at_m, station_m)
        for station_m in (step_m * np.unique(np.round(sampled_m / step_m))).tolist()
        for at_m in stationing.occurrences_m(station_m)
        if start_m <= at_m <= end_m
    )
    ticks = found[:1]
    for tick in found[1:]:  # A station equation can bring two round stations too close to label both.
        if tick[0] - ticks[-1][0] > 0.6 * step_m:
            ticks.append(tick)
    return {
        "tickvals": numbers([at_m / units.long_m for at_m, _ in ticks]),
        "ticktext": [stationing.notation.label(station_m) for _, station_m in ticks],
    }
