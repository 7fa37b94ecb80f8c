"""Labels a figure's axis of chainage with the operator's stations."""

from typing import Any

import numpy as np

from valveplan._geo.stationing import Stationing
from valveplan._present.report.drawing import numbers
from valveplan._units import METRES, Units

_MOST_TICKS = 10


def station_ticks(stationing: Stationing, units: Units) -> dict[str, Any]:
    """Return the axis settings that put a tick at each round station. The axis itself stays in chainage."""
    (start_m, end_m), unit_m = stationing.ends_m, METRES[stationing.notation.unit]
    least = (end_m - start_m) / unit_m / _MOST_TICKS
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
