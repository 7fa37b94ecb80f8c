"""Reads control points, each of which ties one of the operator's stations to a place on the line.

A *station* is the operator's label for a place, and a *chainage* is our distance from the line's start. At a *station
equation* the stations jump, so one place has two of them: back and ahead.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from valveplan._arrays import Bools, Floats, Ints
from valveplan._assemble.features.line_column import on_this_line
from valveplan._assemble.features.point_files import read_lonlat, read_points
from valveplan._assemble.features.status import in_service
from valveplan._assemble.line.control_order import Points, in_line_order
from valveplan._assemble.line.survey import Survey
from valveplan._errors import InputError
from valveplan._geo.station_text import AHEAD, BACK, Notation
from valveplan._log import Log
from valveplan._read.sources import Source, is_table
from valveplan._read.tables.chainage import STATION, read_places, read_stations
from valveplan._read.tables.columns import CHAINAGE, LAT, LON, place_column
from valveplan._read.tables.reader import read_table
from valveplan._read.tables.table import Table
from valveplan._units import counted, km, listed, metres
from valveplan._vocabulary import key

if TYPE_CHECKING:
    from valveplan._geo.route import Route

_ROLE = "stations"
_BACK = place_column("back_station_m", "back bk", "Back station (ft) or Back MP")
_AHEAD = place_column("ahead_station_m", "ahead ah ahd", "Ahead station (ft) or Ahead MP")
_ON_ROUTE_M = 100.0  # A control point may lie this far from the route.


class ControlPoints(NamedTuple):
    name: str
    chainage_m: Floats  # In order. The two sides of an equation have the same chainage.
    station_m: Floats
    notation: Notation


def read_control_points(
    source: Source, survey: Survey, reference: Callable[[Floats | None], "Route"], log: Log
) -> ControlPoints:
    """Read a table or a layer of control points.

    `reference` returns the route on which coordinates are placed. It is given the coordinates of the lowest and the
    highest station, so that it can extend the planned line to reach them.
    """
    table, chainage_m, lonlat = _read(source, survey, log)
    rows, station_m, sides, notation = _stations(table, log)
    located = ~np.isnan(lonlat.sum(axis=1))
    if located.any():
        extremes = rows[located[rows]][np.argsort(station_m[located[rows]])[[0, -1]]]
        chainage_m[located] = _placed(table, located, lonlat, chainage_m, reference(lonlat[extremes]), survey, log)
    else:
        survey.warn_of_reversal(table.name, log)
    kept = ~np.isnan(chainage_m[rows])
    if not kept.any():
        raise InputError(f"{table.name} has no control point on the route. Check its CRS, and that lon comes first.")
    used = len(set(rows[kept].tolist()))
    log.features[_ROLE, table.name] = used, sum(log.features[_ROLE, table.name]) - used
    log.unused_columns[_ROLE, table.name] = table.unused()
    points = Points(rows[kept], chainage_m[rows[kept]], station_m[kept], sides[kept])
    points = in_line_order(points, table, notation, log)
    return ControlPoints(table.name, points.chainage_m, points.station_m, notation)


def _read(source: Source, survey: Survey, log: Log) -> tuple[Table, Floats, Floats]:
    """Return the rows of this line, with each one's chainage and coordinates. Either may be NaN, but not both."""
    layer_lonlat = None
    if is_table(source, _ROLE):
        table = read_table(source, _ROLE, (STATION, LON, LAT, _BACK, _AHEAD), log)
    else:
        table, _, layer_lonlat = read_points(source, _ROLE, log)
    kept = in_service(table, "control point", log) & on_this_line(table, survey.names, log)
    table = table.take(np.flatnonzero(kept).tolist())
    if not table.rows:
        raise InputError(f"{table.name} has no control point that is in use on this line. Give another file.")
    chainage_m, lonlat = np.full(len(table.rows), np.nan), np.full((len(table.rows), 2), np.nan)
    keys = list(map(key, table.header))
    at = keys.index(key(CHAINAGE.name)) if key(CHAINAGE.name) in keys else None
    # This is the table with its chainage column hidden, so that the column is not also read as stations.
    rest = replace(table, header=["" if place == at else name for place, name in enumerate(table.header)])
    # Read that column as our chainage if it is named exactly chainage_m, or if another column holds the stations.
    # Otherwise a column such as Chainage (m) holds the operator's stations.
    if at is not None and (table.header[at] == CHAINAGE.name or any(map(rest.has, (STATION, _BACK, _AHEAD)))):
        chainage_m, table = table.numbers(CHAINAGE, (-1e8, 1e8), blank=np.nan), rest
    if layer_lonlat is not None:
        lonlat = layer_lonlat[kept]
    elif table.has(LON) and (survey.route or np.isnan(chainage_m).any()):
        given = [row for row, text in enumerate(table.texts(LON)) if text]
        lonlat[given] = read_lonlat(table.take(given))
    for row in np.flatnonzero(np.isnan(chainage_m) & np.isnan(lonlat[:, 0])).tolist():
        raise InputError(f"{table.where(row)}: the control point has no place. Give lon and lat, or chainage_m.")
    return table, chainage_m, lonlat


def _stations(table: Table, log: Log) -> tuple[Ints, Floats, Ints, Notation]:
    """Return the row, the value and the side of each station, and their notation.

    A row has two stations if it gives an equation in columns for the stations back and ahead.
    """
    sided = [(column, side) for column, side in ((_BACK, BACK), (_AHEAD, AHEAD)) if table.has(column)]
    found = [read_stations(table, log, blanks=bool(sided))] if table.has(STATION) or not sided else []
    for column, side in sided:
        places = read_places(table, column, log, blanks=True)
        found.append(places._replace(sides=np.full(len(table.rows), side)))
    station_m, sides = (np.column_stack(each) for each in zip(*((p.metres, p.sides) for p in found), strict=True))
    for row in np.flatnonzero(np.isnan(station_m).all(axis=1)).tolist():
        raise InputError(f"{table.where(row)}: the control point has no station. Give one, or delete the row.")
    given = ~np.isnan(station_m)
    return np.nonzero(given)[0], station_m[given], sides[given], found[0].notation


def _placed(
    table: Table, located: Bools, lonlat: Floats, own_m: Floats, route: "Route", survey: Survey, log: Log
) -> Floats:
    """Return the chainage of each point that has coordinates, or NaN if it lies past an end or on other pipe."""
    from valveplan._geo.crs import distances_m
    from valveplan._geo.track import is_on_other_pipe

    rows, lonlat, own_m = np.flatnonzero(located), lonlat[located], own_m[located]
    positions, off_m = route.track.nearest(lonlat)
    # This is 1 past the end, -1 before the start, and otherwise 0.
    past = (positions >= len(route.track.joined)).astype(int) - (positions <= 0)
    chainage_m = route.chainage_at(positions) + past * off_m
    pipe = survey.route.pipe if survey.route else None
    elsewhere = is_on_other_pipe(off_m, pipe.nearest(lonlat)[1] if pipe else off_m)
    away = elsewhere | (off_m > _ON_ROUTE_M)
    for at in np.flatnonzero(away & ~elsewhere & (past == 0)).tolist():
        raise InputError(
            f"{table.where(rows[at])}: the control point is {metres(off_m[at])} from the route, and the most is "
            f"{metres(_ON_ROUTE_M)}. Move or delete it, and check its CRS and that longitude comes first."
        )
    if away.any():
        numbers = listed((table.row_numbers[row] for row in rows[away].tolist()), 5)
        log.warn(
            f"{table.name}: {counted(int(away.sum()), 'control point')} off the line cannot be used ({table.noun} "
            f"{numbers}). Beyond the outermost of the others, stations go on metre for metre."
        )
    # A point's own chainage is kept where it agrees, since it tells apart two passes of the route near one place.
    own_off_m = np.where(np.isnan(own_m), np.nan, distances_m(lonlat, route.lonlat(np.nan_to_num(own_m))))
    if (own_off_m[~away] > _ON_ROUTE_M + off_m[~away]).any():
        worst = int(np.nanargmax(np.where(away, np.nan, own_off_m)))
        log.warn(
            f"{table.where(rows[worst])}: chainage_m and the coordinates disagree by {km(own_off_m[worst])}. The "
            "coordinates are used."
        )
    agrees = (own_off_m <= off_m + 0.1) & (own_m >= route.chainage_m[0]) & (own_m <= route.chainage_m[-1])
    return np.where(away, np.nan, np.where(agrees, own_m, chainage_m))
