"""Locate the places that the user gives with --start and --end on a track."""

import numpy as np

from valveplan._errors import InputError
from valveplan._geo.track import Track
from valveplan._log import Log
from valveplan._units import km

_WARN_M = 100.0  # A place farther than this from the route gets a warning.
_REFUSE_M = 2000.0  # One farther than this is refused.


def stop_position(track: Track, given: object, option: str, log: Log) -> float | None:
    """Return the position nearest to a place that is given as "LON,LAT" or as a pair. None gives None.

    A position is a fractional index into the track's vertices.
    """
    if given is None:
        return None
    try:
        lon, lat = map(float, given.split(",") if isinstance(given, str) else given)  # type: ignore[call-overload]
    except (TypeError, ValueError):
        lon = lat = np.nan
    if not (abs(lon) <= 360 and abs(lat) <= 90):
        raise InputError(f"{option} is {given!r}. Give longitude and then latitude in degrees, as -71.25,44.48.")
    (position,), (distance_m,) = track.nearest(np.array([[lon, lat]]))
    if distance_m > _REFUSE_M:
        raise InputError(
            f"{option} {lon},{lat} is {km(distance_m)} from the route. Give a place on it, longitude first."
        )
    if distance_m > _WARN_M:
        log.warn(f"{option} is {km(distance_m)} from the route; the nearest place on the route is used.")
    return float(position)
