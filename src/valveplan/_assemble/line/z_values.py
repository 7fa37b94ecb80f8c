"""Takes elevations from a route's own Z values, after checking that they really are elevations."""

import math
from collections.abc import Callable

import numpy as np
import shapely

from valveplan._arrays import Floats
from valveplan._assemble.line.voids import bridged
from valveplan._errors import InputError
from valveplan._geo.crs import declared_unit_m, vertical_unit_m
from valveplan._geo.route import Route
from valveplan._geo.track import interpolate
from valveplan._log import Log
from valveplan._read.nodata import impossible_as_nan
from valveplan._topology.parts import Parts
from valveplan._units import METRES

_FEWEST_VERTICES = 10  # With fewer vertices, real ground may well rise evenly.
_FLAT_M = 1e-3


def own_elevations(parts: Parts, route: Route, unit_m: float | None) -> Callable[[Floats, Log], Floats]:
    """Return a function that gives the elevation at any chainage."""
    layer, z = parts.layer, route.track.xyz[:, 2]
    if np.isnan(z).all():
        raise InputError(f"{layer.name} has no elevations: its Z values are missing or all zero. Give --dem.")
    if mode := layer.find_field("altitudeMode"):  # This comes from KML, and survives conversion as a field.
        modes = {str(each).strip() for each in layer.fields[mode].iloc[parts.feature].dropna()}
        if others := sorted(each for each in modes if each.lower() not in ("absolute", "")):
            raise InputError(
                f"{layer.name} has no elevations: its Z values are {' and '.join(others)}, not absolute. Give --dem."
            )
    doubt = _reason_to_doubt(parts, route)
    declared_m = layer.z_unit_m or declared_unit_m(layer.crs)
    # --dem-unit gives the size of the unit. Whether Z counts up or down is still the file's to say.
    factor = math.copysign(unit_m, declared_m or 1) if unit_m else declared_m or vertical_unit_m(layer.crs, layer.name)
    elevation_m = impossible_as_nan(z * factor)

    def at(chainage_m: Floats, log: Log) -> Floats:
        log.elevations_from = (f"the Z values of {layer.name}",)
        if doubt:
            log.warn(f"The Z values of {layer.name} may not be elevations: {doubt}. If they are not, give --dem.")
        return bridged(
            chainage_m, lambda at_m: interpolate(elevation_m, route.positions(at_m)), f"The Z of {layer.name}", log
        )

    return at


def _reason_to_doubt(parts: Parts, route: Route) -> str | None:
    """Return why the Z values may not be elevations, or None.

    They may be the single height that CAD gives a polyline, or distances along the line.
    """
    z, starts = parts.track.xyz[:, 2], parts.ends[::2]
    if not (np.fmax.reduceat(z, starts) - np.fmin.reduceat(z, starts) > _FLAT_M).any():
        return "they are the same all along" + (" each part" if np.nanmax(z) - np.nanmin(z) > _FLAT_M else "")
    known = ~np.isnan(route.track.xyz[:, 2])
    z, chainage_m = route.track.xyz[known, 2], route.chainage_m[known]
    if shapely.get_num_coordinates(parts.layer.shapes).sum() < _FEWEST_VERTICES or z[0] == z[-1]:
        return None
    slope = (z[-1] - z[0]) / (chainage_m[-1] - chainage_m[0])
    # Z values that stray from an even slope by over 0.5 % of their range are taken for real ground.
    if np.abs(z - z[0] - slope * (chainage_m - chainage_m[0])).max() > 0.005 * np.ptp(z):
        return None
    # A slope within 2 % of one per metre, foot, kilometre or mile suggests distances along the line.
    for unit, unit_m in METRES.items():
        if abs(abs(slope) * unit_m - 1) < 0.02:
            doubt = f"they count the {unit} along the line, as M values do"
            if unit_m <= 1:  # No pipe climbs so steeply.
                raise InputError(f"{parts.layer.name} has no elevations in its Z values: {doubt}. Give --dem.")
            return doubt
    return None
