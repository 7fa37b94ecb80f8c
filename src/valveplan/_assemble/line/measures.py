"""Reads a route's M values (measures), as its stations or to warn that a table may be using them.

An *M value* is a number stored with each vertex, which usually gives the operator's own distance along the line: its
*station*. An *equation* is a place where the stations jump. An *edge* joins two neighbouring vertices. Arrays named
`xym` have a row of x, y and M for each vertex.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import pyogrio
import shapely
from pyogrio.errors import DataLayerError

from valveplan._arrays import Bools, Floats, Ints
from valveplan._assemble.line.steps import farthest_so_far
from valveplan._assemble.line.survey import Survey
from valveplan._errors import InputError
from valveplan._geo import crs as crs_tools
from valveplan._geo.route import Route
from valveplan._geo.stationing import SAME_PLACE_M, first_turn, with_equations
from valveplan._geo.track import STEP_M, Track
from valveplan._log import Log
from valveplan._options.line import LineSettings
from valveplan._read.sources import Source, is_path, is_table, locate
from valveplan._read.vectors.datasets import LINES, single_parts
from valveplan._read.vectors.opened import Opened, open_layer
from valveplan._units import METRES, km

# No file says which unit its M values have, so all these are tried. The last is the 100 ft station.
_UNITS_M = (*METRES.values(), 100 * METRES["ft"])
_ON_ROUTE_M = 1.0  # Vertices farther than this from the route are ignored, since the layer may hold other lines.
_EXACT_M = 0.05  # The tolerance within which an edge counts as lying exactly along the route.
_NO_MEASURE = 1e30  # A shapefile stores a missing M as a huge negative number.
# M values agree with our chainage if they are within this distance, or this share of the length. Distances on a map
# grid or along the slope differ from ours by about that much.
_AGREES_M, _AGREES_SHARE = 50.0, 1e-3


def warn_of_measures(table_name: str, route: Route | None, log: Log) -> None:
    """Warn that a table is read by our chainage, if the route's M values measure the line differently."""
    path = next((file.path for file in log.files if file.role == "route"), None)
    name = next((name for role, name in log.features if role == "route"), None)
    if route is None or path is None or name is None or not path.exists():
        return
    wanted = name.removeprefix(path.name).removeprefix(":") or None
    with open_layer(path, wanted, "route", (LINES,), Log(log.crs)) as opened:
        xym = _measures(opened)[0]
    xym = xym[np.isfinite(xym).all(axis=1)]
    if not len(xym):
        return
    positions, off_m = route.track.nearest(crs_tools.transform(xym[:, :2], route.crs, crs_tools.WGS84))
    chainage_m, measures = route.chainage_at(positions)[off_m <= _ON_ROUTE_M], xym[off_m <= _ON_ROUTE_M, 2]
    if len(np.unique(measures)) < 2:  # Software fills M with one value where it has none.
        return
    apart_m = min(np.abs(measures * unit_m - chainage_m).max() for unit_m in _UNITS_M)
    if apart_m > max(_AGREES_M, _AGREES_SHARE * route.chainage_m[-1]):
        first, last = chainage_m.argmin(), chainage_m.argmax()
        log.warn(
            f"{table_name} is read by our chainage, which is not what the M values of {name} count: they are "
            f"{measures[first]:,.6g} at {km(chainage_m[first])} and {measures[last]:,.6g} at {km(chainage_m[last])}. "
            "If it lists those measures, give their unit with --measure-unit."
        )


def stations_from_measures(
    source: Source, options: LineSettings, survey: Survey, reference: Callable[[], Route], log: Log
) -> tuple[Floats, Floats]:
    """Return chainages along the route, and the station that the M values give each. A jump in M is an equation.

    `reference` returns the route on which the vertices are placed.
    """
    xym, part = _measures_of(source, options.where, log)
    xym[:, 2] = np.where(np.abs(xym[:, 2]) < _NO_MEASURE, xym[:, 2] * METRES[options.measure_unit or "m"], np.nan)
    has_any = len(np.unique(xym[np.isfinite(xym[:, 2]), 2])) > 1
    chainage_m, station_m = _edges_on(reference(), xym, part) if has_any else np.zeros((2, 0, 2))
    if not len(chainage_m):
        raise InputError(
            "--measure-unit takes the stations from the route's M values, and the route has none. Export it with its M "
            "values as a shapefile, GeoPackage or geodatabase, or give --stations or --start-station."
        )
    unmeasured_m = np.ptp(survey.ends_m) - np.diff(np.clip(chainage_m, *survey.ends_m)).sum()
    if unmeasured_m > max(2 * STEP_M, 0.01 * np.ptp(survey.ends_m)):
        log.warn(f"{km(unmeasured_m)} of the route has no M values. Its stations are taken from the pipe beside it.")
    chainage_m, station_m = _joined(chainage_m, station_m, options.snap_m)
    if (turn := first_turn(chainage_m, station_m)) is not None:
        raise InputError(
            f"The route's M values turn back at {km(chainage_m[turn - 1])} with no jump, so stations there would be "
            "ambiguous. Correct them, or give control points with --stations."
        )
    return chainage_m, station_m


def _measures_of(source: Source, where: str | None, log: Log) -> tuple[Floats, Ints]:
    """Return x, y and M for each vertex of the route's source, and the number of the line that it belongs to."""
    if is_table(source, "route"):
        return _vertices([])
    if not is_path(source):
        return _vertices(list(source.geometry))
    with open_layer(*locate(source, "route"), "route", (LINES,), Log(log.crs)) as opened:
        chosen = _measures(opened, where)
        # If the filter selects nothing, read all features. GDAL runs it here in another dialect of SQL than it does
        # elsewhere.
        return chosen if len(chosen[1]) or not where else _measures(opened)


def _edges_on(route: Route, xym: Floats, part: Ints) -> tuple[Floats, Floats]:
    """Return the chainage and the M at both ends of each measured edge that lies along the route, in order."""
    # The track holds M in place of Z. Missing M values are then interpolated within each line.
    track = Track(route.crs, xym, np.diff(part) == 0).seamless()
    track.xyz[_false_zeros(track), 2] = np.nan
    for vertices in np.split(np.arange(len(part)), np.flatnonzero(np.diff(part)) + 1):
        along_m, measures = track.measure_m[vertices], track.xyz[vertices, 2]
        if 0 < (known := np.isfinite(measures)).sum() < len(known):
            track.xyz[vertices, 2] = np.interp(along_m, along_m[known], measures[known], np.nan, np.nan)
    track, _ = track.densified()
    positions, off_m = route.track.nearest(track.lonlat)
    chainage_m, station_m, off_m = (
        np.column_stack([each[:-1], each[1:]]) for each in (route.chainage_at(positions), track.xyz[:, 2], off_m)
    )
    is_along = (off_m.max(axis=1) <= _EXACT_M) & (np.abs(np.ptp(chainage_m, axis=1) - track.edge_m) <= _EXACT_M)
    kept = is_along & (track.edge_m > 2 * _EXACT_M) & (np.ptp(station_m, axis=1) > 0)
    chainage_m, station_m = chainage_m[kept], station_m[kept]
    is_backward = chainage_m[:, 0] > chainage_m[:, 1]
    chainage_m[is_backward], station_m[is_backward] = chainage_m[is_backward, ::-1], station_m[is_backward, ::-1]
    order = np.argsort(chainage_m[:, 0], kind="stable")
    return _without_repeats(chainage_m[order], station_m[order])


def _false_zeros(track: Track) -> Bools:
    """Mark the vertices whose M of 0 is far from that of a neighbour. Some programs save a missing M as 0."""
    measures = track.xyz[:, 2]
    leaps = (track.edge_m > SAME_PLACE_M) & (np.abs(np.diff(measures)) > 2 * track.edge_m + _AGREES_M)
    flat = track.joined & (measures[:-1] == 0) & (measures[1:] == 0)
    return np.asarray((measures == 0) & (np.append(leaps | flat, False) | np.append(False, leaps | flat)))


def _without_repeats(chainage_m: Floats, station_m: Floats) -> tuple[Floats, Floats]:
    """Drop the edges of pipe that the layer draws twice. Refuse it if the two copies have different M values."""
    earlier = farthest_so_far(chainage_m[:, 1])[:-1]
    repeats = np.flatnonzero(chainage_m[1:, 0] < chainage_m[earlier, 1] - _EXACT_M) + 1
    for edge, other in zip(repeats.tolist(), earlier[repeats - 1].tolist(), strict=True):
        if abs(np.interp(chainage_m[edge, 0], chainage_m[other], station_m[other]) - station_m[edge, 0]) > _AGREES_M:
            raise InputError(
                f"The route's layer has two features with different M values at {km(chainage_m[edge, 0])}. Choose one "
                "with --where, or delete the other."
            )
    return np.delete(chainage_m, repeats, axis=0), np.delete(station_m, repeats, axis=0)


def _joined(chainage_m: Floats, station_m: Floats, snap_m: float) -> tuple[Floats, Floats]:
    """Join the edges into one list of points, with an equation wherever M jumps from one edge to the next."""
    gap_m = np.maximum(chainage_m[1:, 0] - chainage_m[:-1, 1], 0)
    gap_m[gap_m <= _EXACT_M] = 0
    chainage_m[1:, 0] = chainage_m[:-1, 1] + gap_m
    # M jumps if it goes back between two edges, or if it goes forward by more than the gap and that gap is small.
    advance_m = (station_m[1:, 0] - station_m[:-1, 1]) * np.sign(np.diff(station_m[:-1])[:, 0])
    is_jump = (advance_m < -SAME_PLACE_M) | ((gap_m <= snap_m) & (advance_m > gap_m + SAME_PLACE_M))
    kept, jumps = np.ones(chainage_m.shape, dtype=bool), np.zeros(chainage_m.shape, dtype=bool)
    kept[1:, 0], jumps[1:, 0] = is_jump | (gap_m > 0), is_jump
    return with_equations(chainage_m[kept], station_m[kept], jumps[kept][1:])


def _vertices(shapes: list[Any]) -> tuple[Floats, Ints]:
    """Return the x, y and M of every vertex of some shapes' lines, and the number of the line that it belongs to."""
    parts, _ = single_parts(np.array(shapes, dtype=object))
    xym, part = shapely.get_coordinates(
        parts[shapely.get_dimensions(parts) == LINES], include_m=True, return_index=True
    )
    return xym, part


def _measures(opened: Opened, where: str | None = None) -> tuple[Floats, Ints]:
    """Return a layer's `_vertices`. pyogrio drops M values, so the geometry is fetched as hex text by SQL."""
    if opened.measures or not opened.is_indexed:
        return np.array(opened.measures, dtype=float).reshape(-1, 3), np.zeros(len(opened.measures), dtype=np.intp)
    column, layer = (
        name.replace('"', '""') for name in (opened.info["geometry_name"] or "GEOMETRY", opened.info["layer_name"])
    )
    query = f'SELECT hex(ST_AsBinary("{column}")) FROM "{layer}" WHERE "{column}" IS NOT NULL'
    query += f" AND ({where})" if where else ""
    # A database's own SQL lacks ST_AsBinary, so GDAL's dialect must be asked for.
    dialect = "INDIRECT_SQLITE" if opened.info["driver"] in ("GPKG", "SQLite") else "SQLITE"
    shapes = []
    with suppress(DataLayerError):
        for texts in pyogrio.raw.read(opened.dataset, sql=query, sql_dialect=dialect)[3]:
            for text in texts:
                with suppress(NotImplementedError):  # shapely cannot read true curves.
                    shapes.append(shapely.from_wkb(text, on_invalid="ignore"))
    return _vertices(shapes)
