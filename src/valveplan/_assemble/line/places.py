"""Turns the places that a user gives along a line into chainages, which are distances from its start.

If the line has *stations*, the operator's own labels for places, the user's places are read as stations. At a *station
equation* the stations jump, so that some are skipped (a gap) or occur twice.
"""

from collections.abc import Callable

import numpy as np

from valveplan._arrays import Floats
from valveplan._assemble.line.survey import SAME_NODE_M, Survey
from valveplan._errors import InputError
from valveplan._geo.station_text import parse_station
from valveplan._geo.stationing import SAME_PLACE_M, Stationing
from valveplan._read.tables.chainage import Places
from valveplan._units import in_words, km, stretch


def chainage_of(place: object, survey: Survey, option: str) -> float:
    """Return the chainage of one place, such as `MP 112.4`, `5934+72` or `12km`. Refuse a place off the line."""
    stationing = survey.stationing
    station = parse_station(place, option, stationing.notation if stationing else None)
    at_m = station.metres
    if stationing:
        places = Places(np.array([station.metres]), station.notation, np.array([station.side]))
        at_m = float(stations_to_chainages(places, stationing, lambda _: option)[0])
    nearest_m = min(max(at_m, survey.ends_m[0]), survey.ends_m[1])
    if abs(at_m - nearest_m) > SAME_NODE_M:
        raise InputError(f"{option} {place} is off the line, which runs {extent(survey)}. A bare number is in metres.")
    return nearest_m


def extent(survey: Survey) -> str:
    """Say where the line runs, in its stations if it has them."""
    if survey.stationing is None:
        return stretch(*survey.ends_m)
    return "from {} to {}".format(*map(survey.stationing.label, survey.ends_m))


def stations_to_chainages(
    places: Places, stationing: Stationing, where: Callable[[int], str], near_m: Floats | None = None
) -> Floats:
    """Return the chainage of each station. `where` names a row for an error.

    A station that occurs twice, or lies in an equation's gap, is refused. It can be settled by BK or AH after it, or by
    `near_m`, which holds the chainage of the row's coordinates, or NaN.
    """
    # These are the first and the last chainage of each station. They differ only if it occurs more than once.
    low_m, high_m = stationing.chainages_m(places.metres)
    on_line = ~((high_m < stationing.ends_m[0]) | (low_m > stationing.ends_m[1]))
    doubtful = ~np.isnan(places.metres) & on_line & ~(high_m - low_m <= 2 * SAME_PLACE_M)
    for row in np.flatnonzero(doubtful).tolist():
        found_m = stationing.occurrences_m(places.metres[row])
        start = f"{where(row)}: the station {stationing.notation.label(places.metres[row])}"
        if near_m is not None and not np.isnan(near_m[row]):
            low_m[row] = found_m[np.abs(np.array(found_m) - near_m[row]).argmin()] if found_m else near_m[row]
        elif len(found_m) == 2 and places.sides[row]:
            low_m[row] = found_m[int((places.sides[row] > 0) == stationing.rises)]
        elif found_m:
            raise InputError(
                f"{start} is ambiguous. Because of a station equation it occurs more than once, at chainages "
                f"{in_words(list(map(km, found_m)))}. Write BK (back) or AH (ahead) after it, or give coordinates."
            )
        else:
            raise InputError(
                f"{start} is not on the line, because it lies in the gap of a station equation. Correct it, or give "
                "coordinates."
            )
    return low_m
