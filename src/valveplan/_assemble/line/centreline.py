"""Builds a survey from a vector route, with elevations from a DEM or from the route's Z values.

A *survey* holds all that is known about one pipeline at every chainage.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from valveplan._arrays import Floats
from valveplan._assemble.line.attributes import attributes
from valveplan._assemble.line.dem import Dem
from valveplan._assemble.line.fields import field_steps, note_unused_fields, pipe_names
from valveplan._assemble.line.pipe_size import PipeSize
from valveplan._assemble.line.pipe_status import warn_of_pipe_out_of_service
from valveplan._assemble.line.stations import with_stations
from valveplan._assemble.line.survey import SAME_NODE_M, Survey
from valveplan._assemble.line.z_values import own_elevations
from valveplan._errors import InputError
from valveplan._geo.route import Route
from valveplan._geo.track import Track
from valveplan._log import Log
from valveplan._options.line import LineSettings
from valveplan._read.sources import Source
from valveplan._read.vectors.datasets import LINES
from valveplan._read.vectors.layer import Layer, read_layer
from valveplan._topology.merge import merge
from valveplan._topology.parts import Parts, read_parts
from valveplan._topology.stops import stop_position
from valveplan._units import km
from valveplan._vocabulary import AREAS, PRODUCTS

# A route looks schematic if more than this share of it is drawn with straight edges longer than this.
_SCHEMATIC_EDGE_M = 5000.0
_SCHEMATIC_SHARE = 0.25


def read_centreline(source: Source, options: LineSettings, log: Log) -> Survey:
    """Read a layer of lines, merge its parts into one route, and return that route's survey."""
    parts = read_parts(read_layer(source, "route", (LINES,), log, where=options.where))
    start = stop_position(parts.track, options.start, "--start", log)
    end = stop_position(parts.track, options.end, "--end", log)
    line = parts.along(merge(parts, options.snap_m, start, end, log)[:: -1 if options.reverse else 1])
    log.in_file_m = float(parts.track.measure_m[-1])
    count_features(parts.layer, len(np.unique(line.feature[line.part])), log)
    warn_of_pipe_out_of_service(parts.layer, [line], options.where, log)
    survey = survey_along(line, options, partial(read_dem, options, log), log, pipe=parts.track)
    note_unused_fields(parts.layer, options, log)
    survey = replace(survey, names=pipe_names(line), is_reversed=options.reverse)
    return with_stations(survey, source, options, partial(_whole_route, parts, options.snap_m), log)


def _whole_route(parts: Parts, snap_m: float, between: Floats | None) -> Route:
    """Return all the pipe of the layer as one route, or the way between two places on it."""
    start, end = (None, None) if between is None else parts.track.nearest(between)[0].tolist()
    track = parts.along(merge(parts, snap_m, start, end, Log())).track
    return Route(track, track.measure_m, parts.layer.crs)


def read_dem(options: LineSettings, log: Log) -> Dem | None:
    return Dem(options.dem, options.dem_unit_m, log) if options.dem else None


def count_features(layer: Layer, used: int, log: Log) -> None:
    """Record how many features lie on a planned line. The layer's reader counted them all as used."""
    total = sum(log.features.get(("route", layer.name), (len(layer.fields), 0)))
    log.features["route", layer.name] = used, total - used


def survey_along(
    line: Parts, options: LineSettings, get_dem: Callable[[], Dem | None], log: Log, pipe: Track | None = None
) -> Survey:
    """Return the survey of a merged line, as `Parts.along` returns it.

    The DEM is opened last, so that faults in the route itself are reported first.
    """
    route = Route(line.track, line.track.measure_m, line.layer.crs, pipe)
    _check(line, log)
    feature = line.feature[line.part[:-1]]
    diameter_in, wall_in, burial, failure_rate = (
        field_steps(attribute, line, route, feature) for attribute in attributes(options)
    )
    dem = get_dem()
    return Survey(
        (0.0, float(route.chainage_m[-1])),
        partial(dem.profile_m, route) if dem else own_elevations(line, route, options.dem_unit_m),
        PipeSize.of(diameter_in, wall_in, options.diameter_field),
        burial,
        failure_rate,
        options.product or PRODUCTS[0],
        AREAS.index(options.area or "none"),
        route=route,
        dem=dem,
    )


def _check(line: Parts, log: Log) -> None:
    """Refuse a route that is too short to plan, and warn of one that looks schematic."""
    name, length_m, drawn_m = line.layer.name, line.track.measure_m[-1], line.drawn_edge_m[:-1]
    if length_m < SAME_NODE_M:
        raise InputError(f"The route in {name} is {length_m:.2g} m long. Check its CRS, --start and --end.")
    if line.track.edge_m[drawn_m > _SCHEMATIC_EDGE_M].sum() > _SCHEMATIC_SHARE * length_m:
        log.warn(
            f"{name} looks schematic, with vertices up to {km(drawn_m.max())} apart. The profile under its "
            "straight lines may not be the pipe's."
        )
