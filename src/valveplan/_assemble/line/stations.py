"""Gives a line the operator's stations, from a start station, from control points or from the route's M values.

*Stations* are the operator's own labels for places, such as mileposts. A *control point* ties one station to a place,
and *M values* are measures stored with the route's vertices.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from valveplan._arrays import Floats
from valveplan._assemble.line.survey import SAME_NODE_M, Survey, located
from valveplan._errors import InputError
from valveplan._geo.station_text import Notation
from valveplan._geo.stationing import Stationing
from valveplan._log import Log
from valveplan._options.line import LineSettings
from valveplan._read.sources import Source

if TYPE_CHECKING:
    from valveplan._geo.route import Route

# Returns the pipe of the route's file as one line: all of it, or the way between two given places. It raises an
# InputError if that pipe is not a single line.
WholeRoute = Callable[[Floats | None], "Route | None"]

_REFUSED_RATIO = 1.5  # Stations that advance this many times faster or slower than the line are in another unit.
_WARNED_RATIO = 1.1  # A smaller difference, from this ratio up, gets only a warning.


def with_stations(survey: Survey, source: Source, options: LineSettings, whole: WholeRoute, log: Log) -> Survey:
    """Return the survey with the stationing that the options give. If they give none, the survey keeps its own."""
    survey = replace(survey, is_part=options.start is not None or options.end is not None)

    def reference(between: Floats | None = None) -> "Route":
        return _reference_route(survey, whole, between)

    if options.start_station_m is not None:
        start, own = options.start_station_m, survey.stationing
        if own and np.abs(own.stations_m(np.array(survey.ends_m)) - start.metres).min() <= SAME_NODE_M:
            return survey  # The profile of an earlier run knows which way its stations run.
        # --reverse turns only the chainage round. The start, and so every station, stays where it is on the ground.
        chainage_m = np.array([survey.ends_m[options.reverse]])
        station_m, notation = np.array([start.metres]), start.notation
    elif options.stations is not None:
        from valveplan._assemble.line.control_points import read_control_points

        name, chainage_m, station_m, notation = read_control_points(options.stations, survey, reference, log)
        _check_unit(f"The stations of {name}", "their unit in its header", chainage_m, station_m, log)
    elif options.measure_unit is not None and survey.stationing is None:
        from valveplan._assemble.line.measures import stations_from_measures

        chainage_m, station_m = stations_from_measures(source, options, survey, reference, log)
        notation = Notation.of_unit(options.measure_unit)
        _check_unit("The route's M values", "--measure-unit", chainage_m, station_m, log)
    else:
        return survey
    direction = -1 if options.reverse else 1
    return replace(survey, stationing=Stationing.through(chainage_m, station_m, notation, survey.ends_m, direction))


def _reference_route(survey: Survey, whole: WholeRoute, between: Floats | None) -> "Route":
    """Return the planned route, continued past --start and --end along the pipe of its file where that is possible.

    Stations inside the planned stretch depend on the control points on both sides of its ends. The longer route has the
    planned line's chainage, which is negative before its start.
    """
    route = located(survey.route, "--stations with coordinates")
    # If only a part is planned, try the file's whole pipe first, and then the way between the two given places.
    for places in (None, between)[: 1 if between is None else 2] if survey.is_part else ():
        try:
            longer = whole(places)
        except InputError:  # The file's pipe branches, so it is no single line.
            continue
        if longer is None:
            continue
        positions, off_m = longer.track.nearest(route.track.lonlat[[0, -1]])
        first_m, last_m = longer.chainage_at(positions)
        # Use the longer route only if the planned one lies on it: both ends, and the same length between them.
        if max(*off_m, abs(abs(last_m - first_m) - np.ptp(survey.ends_m))) <= SAME_NODE_M:
            step = 1 if last_m > first_m else -1
            track = replace(longer.track, xyz=longer.track.xyz[::step])
            chainage_m = survey.ends_m[0] + step * (longer.chainage_m[::step] - first_m)
            return replace(longer, track=track, chainage_m=chainage_m)
    return route


def _check_unit(subject: str, cause: str, chainage_m: Floats, station_m: Floats, log: Log) -> None:
    """Refuse stations that advance at quite another rate than the line does, and warn of a smaller difference."""
    lengths_m = np.diff(chainage_m)
    if lengths_m.sum() < 100 * SAME_NODE_M:
        return
    ratio = np.abs(np.diff(station_m))[lengths_m > 0].sum() / lengths_m.sum()
    text = f"{subject} advance {ratio:.3g} times as fast as the line's length. Check {cause}."
    if not 1 / _REFUSED_RATIO < ratio < _REFUSED_RATIO:
        raise InputError(text)
    if not 1 / _WARNED_RATIO < ratio < _WARNED_RATIO:
        log.warn(text)
