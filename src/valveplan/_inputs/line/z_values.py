"""Elevations from a route's own Z values."""

from collections.abc import Callable

import numpy as np

from valveplan._arrays import Floats
from valveplan._errors import InputError
from valveplan._inputs.crs import vertical_unit_m
from valveplan._inputs.formats.nodata import on_earth
from valveplan._inputs.line.voids import bridged
from valveplan._inputs.provenance import Log
from valveplan._inputs.route.parts import Parts
from valveplan._inputs.route.route import Route
from valveplan._inputs.route.track import interpolate


def own_elevations(parts: Parts, route: Route, unit_m: float | None) -> Callable[[Floats, Log], Floats]:
    layer, z = parts.layer, route.track.xyz[:, 2]
    mode = layer.find_field("altitudeMode")  # KML may give heights above the ground.
    if np.isnan(z).all() or (mode and (layer.fields[mode] == "relativeToGround").any()):
        raise InputError(
            f"{layer.name} has no elevations: its Z values are missing, all zero or not absolute. Give --dem."
        )
    elevation_m = on_earth(z * (unit_m or vertical_unit_m(layer.crs, layer.name)))

    def at(chainage_m: Floats, log: Log) -> Floats:
        return bridged(
            chainage_m, lambda at_m: interpolate(elevation_m, route.positions(at_m)), f"The Z of {layer.name}", log
        )

    return at
