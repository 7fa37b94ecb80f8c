"""Choose one datum shift for a whole route.

A *datum shift* is an operation that converts coordinates on one datum to WGS 84. Left to itself, PROJ picks an
operation for each point separately. Where it knows none, it silently shifts nothing.
"""

import warnings
from functools import lru_cache
from typing import Any

import numpy as np
from pyproj import CRS, Transformer
from pyproj.transformer import TransformerGroup

from valveplan._arrays import Floats

_WGS84_RADIUS_M = 6_378_137.0
_SAME_DEGREES = 1e-8  # Two operations whose results differ by less than this, about 1 mm, are the same.
_FARTHEST_DEGREES = 5.0  # This far outside its area of use, a shift is still much better than none.


class Shifted(CRS):
    """A CRS that is always transformed to WGS 84 by the same operation. Otherwise it behaves as the plain CRS."""

    shift: Transformer | None = None

    @staticmethod
    def by(crs: CRS, shift: Transformer) -> "Shifted":
        shifted = Shifted(crs)
        shifted.shift = shift
        return shifted

    def __reduce__(self) -> tuple[Any, ...]:
        return (Shifted.by, (CRS(self.srs), self.shift))


def needs_shift(crs: CRS) -> bool:
    """Return whether the datum may lie far from WGS 84.

    A datum on the GPS ellipsoid, or on a sphere, lies within a few metres of it.
    """
    ellipsoid = crs.ellipsoid
    if ellipsoid is None or ellipsoid.semi_major_metre == ellipsoid.semi_minor_metre:
        return False
    return abs(ellipsoid.semi_major_metre - _WGS84_RADIUS_M) > 0.5


def has_choice(transformer: Transformer) -> bool:
    """Return whether the transformer holds several operations, among which PROJ chooses point by point."""
    return transformer.name == "unknown"


@lru_cache(maxsize=16)
def _shifts(crs: CRS, target: CRS) -> list[Transformer]:
    """List the operations that PROJ knows between two CRSs, and that state where they may be used."""
    with warnings.catch_warnings(action="ignore"):  # PROJ warns of grids that are not installed.
        shifts = TransformerGroup(crs.to_2d(), target, always_xy=True, allow_ballpark=False).transformers
    return [shift for shift in shifts if shift.area_of_use]


def best_shift(crs: CRS, wgs84: CRS, xy: Floats, places: Floats, usual: Transformer) -> tuple[Transformer | None, bool]:
    """Return the best single operation for these places, and whether its area of use reaches them.

    The operation is None if `usual`, PROJ's default transformer, should be kept. `xy` holds the places in `crs`.
    Operations are ranked by the longitudes and latitudes in `places`, so every CRS on one datum gets the same one.
    """
    x, y = xy.T.tolist()
    lonlat = np.array(usual.transform(x, y))
    ranked = []
    for shift in _shifts(crs, wgs84):
        outside = degrees_outside(shift.area_of_use, *places.T)
        if outside.min() <= _FARTHEST_DEGREES and np.isfinite(moved := np.array(shift.transform(x, y))).all():
            if np.abs(moved - lonlat).max() < _SAME_DEGREES:
                return None, not outside.min()
            accuracy_m = shift.accuracy if shift.accuracy >= 0 else np.inf
            # Prefer the operation whose area misses the fewest places, then the nearest, then the most accurate.
            ranked.append(((np.count_nonzero(outside), outside.min(), accuracy_m), shift))
    if not ranked:
        return None, False
    (_, nearest_degrees, _), shift = min(ranked, key=lambda each: each[0])
    # A transformer that is rebuilt from its definition can be pickled and used from any thread.
    return Transformer.from_pipeline(shift.definition), not nearest_degrees


def lookalike_datums(crs: CRS, lon: float, lat: float) -> list[CRS]:
    """Return the other datums at this place that the file may really be on, each as a geographic CRS.

    GeoPandas and other writers save a CRS that names only an ellipsoid under the first EPSG code that matches it. So
    a file with such a code may be in any other local CRS that matches as well. For other codes the list is empty.
    """
    with warnings.catch_warnings(action="ignore"):  # pyproj warns that a PROJ string loses the datum, as is meant here.
        terms = crs.to_dict()
    if not crs.is_projected or "ellps" not in terms or "towgs84" in terms:
        return []
    # These codes match the CRS without its datum. 70 and 100 are PROJ's confidence in a match, in per cent.
    codes = [int(match.code) for match in CRS(terms).list_authority("EPSG", 70)]
    if codes[:1] != [crs.to_epsg(100)]:
        return []
    return [
        other.geodetic_crs
        for other in map(CRS.from_epsg, codes[1:])
        if other.geodetic_crs and not degrees_outside(other.area_of_use, np.array([lon]), np.array([lat])).any()
    ]


def degrees_outside(area: Any, lon: Floats, lat: Floats) -> Floats:
    """Return how far each place lies outside an area of use, in degrees of latitude."""
    # This is half the area's width in longitude. An area may cross the antimeridian.
    half = (area.east - area.west + 360 * (area.east < area.west)) / 2
    east = np.abs((lon - area.west - half + 180) % 360 - 180) - half
    north = np.maximum(area.south - lat, lat - area.north)
    return np.asarray(np.maximum(np.maximum(east * np.cos(np.radians(lat)), north), 0))
