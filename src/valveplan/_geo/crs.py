"""Decide which coordinate reference system (CRS) a file is in, check it, and transform coordinates.

A *datum shift* is the operation that converts coordinates on a file's datum to WGS 84.
"""

import re
from functools import lru_cache
from typing import Any

import numpy as np
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError

from valveplan._arrays import Floats
from valveplan._errors import InputError
from valveplan._geo.datums import Shifted, best_shift, degrees_outside, has_choice, lookalike_datums, needs_shift
from valveplan._log import Log

WGS84 = CRS.from_epsg(4326)
GEOD = Geod(ellps="WGS84")
_FAR_OUTSIDE_DEGREES = 15  # Projections are often used some way past their official area.
_SLIGHT_DEGREES = 5e-5  # A datum shift of about 5 m, which does not matter.
_LOOKALIKE_M = 200.0  # A wrong datum that moves the route by less than this, a node or two, gets no warning.
_EARTH_RADIUS_M = 6_371_000
_ZUNITS_M = {"FEET": 0.3048, "FOOT": 0.3048, "METERS": 1.0, "METER": 1.0}


def resolve(declared: Any, name: str, log: Log) -> CRS:
    """Return the CRS that a file declares, or else the one from --crs. Warn if its datum has no shift to WGS 84."""
    crs = _declared_or_given(declared, name, log)
    if needs_shift(crs) and "Ballpark" in _transformer(crs, WGS84).description:
        _warn_of_datum(crs, name, "", log)
    return crs


def _warn_of_datum(crs: CRS, name: str, scope: str, log: Log) -> None:
    log.warn(
        f"{name} is on the datum {crs.datum.name if crs.datum else crs.name}, which has no known shift to WGS 84"
        f"{scope}. It may lie hundreds of metres off the other files and the map. Check it against them, or "
        "reproject it with the right shift."
    )


def warn_of_lookalike_datum(xy: Floats, crs: CRS, name: str, log: Log) -> None:
    """Warn if the program that wrote the file may have guessed its datum, and another guess would move the route."""
    if not (len(xy) and needs_shift(crs) and crs.geodetic_crs):
        return
    lonlat, on_datum = transform(xy[:1], crs, WGS84), transform(xy[:1], crs, crs.geodetic_crs)
    for other in lookalike_datums(crs, *lonlat[0].tolist()) if np.isfinite(lonlat).all() else ():
        if (away_m := distances_m(lonlat, transform(on_datum, other, WGS84))[0]) > _LOOKALIKE_M:
            log.warn(
                f"{name} declares {crs.name}. Some software writes that name for any CRS with this ellipsoid and no "
                f"datum. On {other.name}, which is also used there, it would lie {away_m:,.0f} m away. Check it "
                "against a map."
            )
            return


def note_route(xy: Floats, crs: CRS, log: Log) -> None:
    """Record in the log where the route lies.

    That place chooses the datum shift of every file, so all files on one datum are shifted alike.
    """
    if len(xy):
        low, high = [xy[:, 0].min(), xy[:, 1].min()], [xy[:, 0].max(), xy[:, 1].max()]
        # Take a grid of 9 by 9 points over the route's bounds.
        places = transform(np.stack(np.meshgrid(*np.linspace(low, high, 9).T), axis=-1).reshape(-1, 2), crs, WGS84)
        log.places = places[np.isfinite(places).all(axis=1)]


def with_fixed_datum_shift(crs: CRS, name: str, log: Log) -> CRS:
    """Return this CRS with one datum shift fixed for the whole route.

    Left alone, PROJ picks a shift for each point, and a line would jump where the choice changes.
    """
    if log.places is None or not has_choice(usual := _transformer(crs, WGS84)):
        return crs
    xy = transform(log.places, WGS84, crs)
    if not (reached := np.isfinite(xy).all(axis=1)).any():
        return crs
    xy, places = xy[reached], log.places[reached]
    if not needs_shift(crs) and np.abs(transform(xy, crs, crs.geodetic_crs or WGS84) - places).max() < _SLIGHT_DEGREES:
        return crs  # For a datum such as NAD83, the shifts are slow to list and all agree to a few metres.
    shift, fits = best_shift(crs, WGS84, xy, places, usual)
    if not fits and needs_shift(crs):
        _warn_of_datum(crs, name, " in this place", log)
    return crs if shift is None else Shifted.by(crs, shift)


def _declared_or_given(declared: Any, name: str, log: Log) -> CRS:
    if declared:
        crs = CRS.from_user_input(declared)
        if (crs.is_geographic or crs.is_projected) and not crs.name.lower().startswith("undefined"):
            return crs
    if log.crs is None:
        raise InputError(f"{name} has no CRS, so its place is unknown. Give it with --crs, such as EPSG:32618.")
    return _parse_crs_option(log.crs)


def conflicting_crs(crs: CRS, log: Log) -> CRS | None:
    """Return the CRS from --crs if it differs from this one, and otherwise None."""
    given = None if log.crs is None else _parse_crs_option(log.crs)
    return None if given is None or given.equals(crs, ignore_axis_order=True) else given


def _parse_crs_option(text: Any) -> CRS:
    try:
        crs = CRS.from_user_input(text)
    except ProjError:
        crs = None
    if crs is None or not (crs.is_geographic or crs.is_projected):
        raise InputError(f"--crs {text} is not a geographic or projected CRS. Give a code such as EPSG:32618.")
    return crs


@lru_cache(maxsize=64)
def _transformer(source: CRS, target: CRS) -> Transformer:
    """Return a transformer that takes x before y, as GDAL gives them, whatever order of axes the CRS declares."""
    try:
        return Transformer.from_crs(source.to_2d(), target.to_2d(), always_xy=True)
    except ProjError as error:
        raise InputError(f"{source.name} cannot be transformed to {target.name}. Reproject the file.") from error


def _columns(xy: Floats) -> tuple[Any, Any]:
    """Split rows into x and y for pyproj.

    A single point is given as lists. Before NumPy 2.4, pyproj takes an array of one number for a scalar.
    """
    x, y = xy[:, 0], xy[:, 1]
    return (x.tolist(), y.tolist()) if len(xy) == 1 else (x.copy(), y.copy())


def transform(xy: Floats, source: CRS, target: CRS) -> Floats:
    """Transform rows of x and y to another CRS. A point that has no place in it becomes infinite."""
    if source is target:
        return xy
    x, y = _columns(xy)
    leaving, arriving = (crs.shift if isinstance(crs, Shifted) else None for crs in (source, target))
    if not (leaving or arriving) or source.datum == target.datum:
        return np.column_stack(_transformer(source, target).transform(x, y))
    lon, lat = (leaving or _transformer(source, WGS84)).transform(x, y)
    return np.column_stack((arriving or _transformer(target, WGS84)).transform(lon, lat, direction="INVERSE"))


def wrapped(longitude: Floats, centre: Floats | float = 0.0) -> Floats:
    """Return the same longitudes, written within 180 degrees of `centre`."""
    return longitude - 360 * np.round((longitude - centre) / 360)


def distances_m(start: Floats, end: Floats) -> Floats:
    """Return the geodesic distance between each pair of rows of longitude and latitude."""
    return np.asarray(GEOD.inv(*_columns(start), *_columns(end))[2], dtype=float)


def place(lonlat: Floats) -> str:
    """Format a place as LON,LAT, which is the form that --start and --end take."""
    return f"{wrapped(lonlat[:1])[0]:.5f},{lonlat[1]:.5f}"


def implausible(xy: Floats, crs: CRS) -> str | None:
    """Return the reason why these coordinates cannot be in this CRS, or None if they can."""
    if not len(xy):
        return None
    if not np.isfinite(xy).all():
        return "some of them are not numbers"
    size_x, size_y = np.abs(xy).max(axis=0)
    if crs.is_geographic:
        if size_x <= 360 and size_y <= 90:
            return None
        swapped = size_x <= 90 and size_y <= 360
        return "longitude and latitude are probably swapped" if swapped else "they are probably projected"
    if max(size_x, size_y) <= 180:
        return "they are probably degrees of longitude and latitude"
    lon, lat = transform(xy[:: max(1, len(xy) // 1000)], crs, WGS84).T
    inside = np.isfinite(lon) & np.isfinite(lat)
    if inside.all() and (area := crs.area_of_use or crs.to_2d().area_of_use):
        inside = degrees_outside(area, lon, lat) <= _FAR_OUTSIDE_DEGREES
    return None if inside.any() else "they lie far outside its area, so the CRS is probably wrong, or x and y swapped"


def declared_unit_m(crs: CRS) -> float | None:
    """Return the unit of the CRS's vertical axis in metres, or None if it has none. It is negative for depths."""
    for axis in crs.axis_info:
        if axis.direction in ("up", "down"):
            return axis.unit_conversion_factor * (1 if axis.direction == "up" else -1)
    return None


def prj_unit_m(text: str) -> float | None:
    """Return the `Zunits` of an ArcInfo .prj file in metres. GDAL ignores this line.

    The file gives either the unit's name or the number of units in a metre.
    """
    # This matches a line such as "Zunits FEET" or "Zunits 3.2808".
    match = re.search(r"^\s*ZUNITS\s+(?:(\d+\.?\d*)|(\w+))", text.upper(), re.MULTILINE)
    if match and match[1] and float(match[1]):
        return 1 / float(match[1])
    return _ZUNITS_M.get(match[2]) if match else None


def vertical_unit_m(crs: CRS, name: str) -> float:
    """Return the unit of a file's heights, judging by its CRS alone. Raise an error if the CRS leaves it in doubt."""
    if unit_m := declared_unit_m(crs):
        return unit_m
    if crs.is_projected and crs.axis_info[0].unit_conversion_factor != 1:
        raise InputError(
            f"{name} has a CRS in {crs.axis_info[0].unit_name} and declares no unit for its elevations. "
            "Give --dem-unit ft or --dem-unit m."
        )
    return 1.0


class Plane:
    """A local stereographic projection, centred on the given places, in which geometry is done in metres.

    It is conformal, so a short distance is true once it is divided by `scale`.
    """

    def __init__(self, lonlat: Floats) -> None:
        lons = wrapped(lonlat[:, 0], lonlat[0, 0])
        lon = round(float(wrapped((lons.min() + lons.max()) / 2)), 3)
        lat = round(float(lonlat[:, 1].min() + lonlat[:, 1].max()) / 2, 3)
        self._map = Transformer.from_pipeline(f"+proj=stere +lon_0={lon} +lat_0={lat} +ellps=WGS84")

    def forward(self, lonlat: Floats) -> Floats:
        """Convert rows of longitude and latitude to x and y on the plane."""
        return np.column_stack(self._map.transform(*_columns(lonlat)))

    def inverse(self, xy: Floats) -> Floats:
        """Convert rows of x and y on the plane to longitude and latitude."""
        return np.column_stack(self._map.transform(*_columns(xy), direction="INVERSE"))

    @staticmethod
    def scale(xy: Floats) -> Floats:
        """Return the number of map metres in one metre on the ground, at each point."""
        return np.asarray(1 + (xy**2).sum(axis=1) / (2 * _EARTH_RADIUS_M) ** 2)
