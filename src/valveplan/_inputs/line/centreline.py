"""A survey from a vector route, with a DEM or its own Z values."""

from functools import partial

import numpy as np

from valveplan._arrays import Floats
from valveplan._errors import InputError
from valveplan._inputs.formats.vectors.datasets import LINES
from valveplan._inputs.formats.vectors.layer import read_layer
from valveplan._inputs.line.attributes import attributes
from valveplan._inputs.line.dem import Dem
from valveplan._inputs.line.fields import field_steps
from valveplan._inputs.line.survey import SAME_NODE_M, Survey
from valveplan._inputs.line.z_values import own_elevations
from valveplan._inputs.provenance import Log
from valveplan._inputs.route.merge import merge
from valveplan._inputs.route.parts import Parts, read_parts
from valveplan._inputs.route.route import Route
from valveplan._inputs.route.stops import stop_position
from valveplan._inputs.sources import Source
from valveplan._options.line import LineSettings
from valveplan._units import km
from valveplan._vocabulary import AREAS, PRODUCTS

_SCHEMATIC_EDGE_M = 5000.0
_SCHEMATIC_SHARE = 0.25


def read_centreline(source: Source, options: LineSettings, log: Log) -> Survey:
    parts = read_parts(read_layer(source, "route", (LINES,), log, where=options.where))
    route, positions = _route(parts, options, log)
    feature = parts.feature[parts.part_at(positions[:-1])]
    diameter_in, burial, failure_rate = (
        field_steps(attribute, parts, route, feature) for attribute in attributes(options)
    )
    dem = Dem(options.dem, options.dem_unit_m, log) if options.dem else None
    return Survey(
        (0.0, float(route.chainage_m[-1])),
        partial(dem.profile_m, route) if dem else own_elevations(parts, route, options.dem_unit_m),
        diameter_in,
        burial,
        failure_rate,
        options.product or PRODUCTS[0],
        AREAS.index(options.area or "none"),
        route=route,
        dem=dem,
    )


def _route(parts: Parts, options: LineSettings, log: Log) -> tuple[Route, Floats]:
    """The route, and the position among the parts of each of its vertices."""
    start = stop_position(parts.track, options.start, "--start", log)
    end = stop_position(parts.track, options.end, "--end", log)
    positions = merge(parts, options.snap_m, start, end, log)[:: -1 if options.reverse else 1]
    # Of two vertices at a joint the second stays, so that each edge starts in its own feature.
    positions = positions[np.append(parts.track.through(positions).edge_m > 1e-6, True)]
    track = parts.track.through(positions)
    name, length_m = parts.layer.name, track.measure_m[-1]
    if length_m < SAME_NODE_M:
        raise InputError(f"The route in {name} is {length_m:.2g} m long. Check its CRS, --start and --end.")
    drawn_m = parts.drawn_edge_m[np.minimum(positions[:-1], positions[1:]).astype(np.intp)]
    if track.edge_m[drawn_m > _SCHEMATIC_EDGE_M].sum() > _SCHEMATIC_SHARE * length_m:
        log.warn(
            f"{name} looks schematic, with vertices up to {km(drawn_m.max())} apart. The profile under its "
            "straight lines may not be the pipe's."
        )
    return Route(track, track.measure_m, parts.layer.crs), positions
