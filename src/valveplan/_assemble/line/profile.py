"""Builds a survey from a profile table, which has a chainage and an elevation in each row.

A *survey* holds all that is known about one pipeline at every chainage. The table's rows become its nodes, and a
*segment* is the pipe between two of them.
"""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from valveplan._arrays import Floats, Ints
from valveplan._assemble.features.point_files import read_lonlat
from valveplan._assemble.line.attributes import Attribute, attributes
from valveplan._assemble.line.pipe_size import PipeSize, diameter_column, gives_bore
from valveplan._assemble.line.profile_extras import is_traced, own_stationing, with_extras
from valveplan._assemble.line.profile_order import in_order, warn_of_jumps
from valveplan._assemble.line.stations import with_stations
from valveplan._assemble.line.steps import Steps
from valveplan._assemble.line.survey import MOST_NODES, Hca, Survey, located, stretches_of
from valveplan._errors import InputError
from valveplan._log import Log
from valveplan._model.line import OUTSIDE_HCA
from valveplan._options.line import LineSettings
from valveplan._options.values import BORE_UNITS, DIAMETERS_IN, FAILURE_RATES, SMALL_DN_IN, WALLS_IN
from valveplan._read.nodata import ON_EARTH_M, is_void
from valveplan._read.sources import Source
from valveplan._read.tables.bores import are_dn
from valveplan._read.tables.chainage import read_chainage
from valveplan._read.tables.columns import CHAINAGE, DIAMETER, ELEVATION, LAT, LON, WALL, Column, column
from valveplan._read.tables.duplicate_columns import check_duplicate_columns
from valveplan._read.tables.reader import read_table
from valveplan._read.tables.table import Table
from valveplan._units import km
from valveplan._vocabulary import AREA, AREAS, BURIAL, PRODUCT, PRODUCTS, key

if TYPE_CHECKING:
    from valveplan._geo.route import Route

_FAILURE_RATE = column("failure_rate")
_COLUMNS = (
    CHAINAGE,
    ELEVATION,
    LON,
    LAT,
    DIAMETER,
    WALL,
    column(BURIAL.name),
    column(AREA.name),
    _FAILURE_RATE,
    column(PRODUCT.name),
)
_LENGTH_MISMATCH = 1.25  # Warn if the lengths by chainage and by coordinates differ by this factor.


def read_profile(source: Source, options: LineSettings, log: Log) -> tuple[Survey, Floats, Floats]:
    """Return the survey, and the chainage and elevation of each planned row."""
    table = read_table(source, "profile", _COLUMNS, log)
    if options.where and not _is_our_output(table):
        raise InputError("--where selects features of a vector file. For a profile table, leave it out.")
    if len(table.rows) > MOST_NODES:
        raise InputError(
            f"{table.name} has {len(table.rows):,} rows, and the most is {MOST_NODES:,}. Thin or split it."
        )
    chainage_m, metric = read_chainage(table, log)
    rows = in_order(table, chainage_m, table.places(_COLUMNS[1:]), log)
    table, chainage_m = _take(table, rows), chainage_m[rows]

    log.in_file_m = float(chainage_m[-1] - chainage_m[0])
    whole = partial(_route, table, chainage_m, Log())
    nodes = _stretch(table, chainage_m, options, log)
    segments = _take(table, np.minimum(nodes[:-1], nodes[1:]))  # The row at which each segment starts.
    table, chainage_m = _take(table, nodes), chainage_m[nodes]
    log.features["profile", table.name] = len(nodes), sum(log.features["profile", table.name]) - len(nodes)
    if nodes[0] > nodes[-1]:
        chainage_m = chainage_m[-1] + (chainage_m[0] - chainage_m)
        log.warn(
            f"{table.name} is renumbered from its other end. "
            "A table that gives chainages must use the new ones, and --flow-direction forward follows them."
        )
    route = _route(table, chainage_m, log)

    diameter, wall, burial, failure_rate = attributes(options)
    survey = Survey(
        (float(chainage_m[0]), float(chainage_m[-1])),
        lambda at_m, _: np.round(np.interp(at_m, chainage_m, elevation_m), 3),
        _size(diameter, wall, segments, chainage_m, log),
        _steps(burial, column(BURIAL.name), segments, chainage_m, log),
        _steps(failure_rate, _FAILURE_RATE, segments, chainage_m, log),
        options.product or _product(segments),
        AREAS.index(options.area or "none"),
        route=route,
    )
    survey = replace(survey, stationing=own_stationing(table, chainage_m, log))
    survey = with_stations(survey, source, options, lambda _: whole(), log)
    if options.area is None or is_traced(segments):
        survey = replace(survey, hcas=_hcas(segments, chainage_m, survey))
    survey = with_extras(survey, table, segments, chainage_m, log)
    if options.dem:
        from valveplan._assemble.line.dem import Dem

        dem = Dem(options.dem, options.dem_unit_m, log)
        survey = replace(survey, dem=dem, elevations_m=partial(dem.profile_m, located(route, "--dem")))
        elevation_m = survey.elevations_m(chainage_m, log)
    elif options.dem_unit_m and not _is_our_output(table):
        raise InputError("--dem-unit is for rasters and Z values. Name a table's unit in its header: Elevation (ft).")
    else:
        elevation_m = _elevations(table, metric, log)
    if not _is_our_output(table):
        log.unused_columns["profile", table.name] = table.unused()
    return survey, chainage_m, elevation_m


def _is_our_output(table: Table) -> bool:
    """Return whether this is the profile.csv of an earlier run. It may be read with the options that made it."""
    return {"chainage_m", "diameter_in", "spill_bbl"} <= set(table.header)


def _take(table: Table, rows: Ints) -> Table:
    return table.take(range(rows[0], rows[-1] + 1) if (np.diff(rows) == 1).all() else rows.tolist())


def _stretch(table: Table, chainage_m: Floats, options: LineSettings, log: Log) -> Ints:
    """Return the indices of the rows from --start to --end, in the direction of the plan."""
    ends = [0, len(chainage_m) - 1]
    for side, (given, option) in enumerate(((options.start, "--start"), (options.end, "--end"))):
        if given is not None:
            from valveplan._topology.stops import stop_position

            route = located(_route(table, chainage_m, log), option)
            at_m = route.chainage_at(np.array([stop_position(route.track, given, option, log)]))
            ends[side] = int(np.abs(chainage_m - at_m).argmin())
    first, last = ends[::-1] if options.reverse else ends
    if first == last:
        raise InputError("--start and --end fall on the same row of the table. Give two different places.")
    return np.arange(first, last + 1) if first < last else np.arange(first, last - 1, -1)


def _elevations(table: Table, metric_chainage: bool, log: Log) -> Floats:
    name = table.header[table.place(ELEVATION)]
    if key(name) == "z" and not metric_chainage and any(text[-1:].isdigit() for text in table.texts(ELEVATION)):
        raise InputError(
            f"{table.name}: beside a chainage in feet or miles, the column name 'Z' leaves its unit open. "
            "Name it Z (ft) or Z (m)."
        )
    elevation_m, factors = table.measured(ELEVATION, ON_EARTH_M)
    for row in np.flatnonzero(is_void(np.round(elevation_m / factors, 6))).tolist():
        table.refuse(row, ELEVATION, "That stands for no data. Give the elevation, or delete the row.")
    check_duplicate_columns(table, ELEVATION, elevation_m, log)
    log.elevations_from = (f"the column {name!r}",)
    return elevation_m


def _size(diameter: Attribute, wall: Attribute, segments: Table, chainage_m: Floats, log: Log) -> PipeSize:
    """Return the pipe's diameter and wall. An earlier run's profile holds the bore, so no wall is subtracted."""
    if wall.given is None and wall.field is None and segments.has(WALL) and segments.lacks_unit(WALL):
        header = segments.header[segments.place(WALL)]
        log.warn(f"{segments.name}: the column {header!r} gives no unit, and is not used. Name it {WALL.examples}.")
        wall = replace(wall, given=0.0)
    usual = DIAMETER if diameter.given or diameter.field else diameter_column(segments) or DIAMETER
    source = _source(diameter, usual, segments)
    is_bore = source is not None and _is_our_output(segments) and source.name == DIAMETER.name
    if is_bore and wall.given:
        log.warn(f"{segments.name} already gives the bore, so --wall is not taken from it again.")
    if source is not None and not (wall.given or wall.field):
        is_bore |= gives_bore(segments, source)
    return PipeSize.of(
        _steps(diameter, usual, segments, chainage_m, log),
        _steps(wall, WALL, segments, chainage_m, log),
        segments.header[segments.place(source)] if source else None,
        is_bore=is_bore,
    )


def _source(attribute: Attribute, usual: Column, segments: Table) -> Column | None:
    """Return the column that gives an attribute, or None if an option or the default gives its value.

    That is the column that the user named, or else `usual`, the standard one.
    """
    if attribute.field is not None and (segments.named(attribute.field) is not None or not _is_our_output(segments)):
        factors = {key(attribute.field): BORE_UNITS.get(attribute.unit or "in", 1.0)}
        return replace(usual, name=attribute.field, factors=factors, examples=attribute.field)
    return usual if attribute.given is None and segments.has(usual) else None


def _steps(attribute: Attribute, usual: Column, segments: Table, chainage_m: Floats, log: Log) -> Steps:
    """Return an attribute's values along the line."""
    if (source := _source(attribute, usual, segments)) is None:
        return Steps.constant(attribute.constant())
    if attribute.unit == "dn":
        _warn_of_small_dn(segments, source, log)
    if usual.name == BURIAL.name:
        return Steps(chainage_m[:-1], segments.codes(BURIAL, source))
    within = DIAMETERS_IN if usual.is_bore else WALLS_IN if usual is WALL else FAILURE_RATES
    return Steps(chainage_m[:-1], segments.numbers(source, within))


def _warn_of_small_dn(segments: Table, source: Column, log: Log) -> None:
    """Warn of a number under a DN header that is read as inches, but could be a small metric nominal size."""
    texts = set(segments.texts(source))
    if not are_dn(source.name, texts) and (small := [size for size in SMALL_DN_IN if str(size) in texts]):
        log.warn(
            f"{segments.name}: {source.name} {small[0]} is read as inches. If it is a DN, write it as DN{small[0]}."
        )


def _product(segments: Table) -> str:
    if not segments.has(column(PRODUCT.name)):
        return PRODUCTS[0]
    codes = segments.codes(PRODUCT)
    for row in np.flatnonzero(codes != codes[0]).tolist():
        segments.refuse(row, column(PRODUCT.name), "A line carries one product. Give only one, or use --product.")
    return PRODUCTS[int(codes[0])]


def _hcas(segments: Table, chainage_m: Floats, survey: Survey) -> list[Hca]:
    """Return an HCA for each run of rows that have the same `area`."""
    if not segments.has(column(AREA.name)):
        return []
    codes = segments.codes(AREA)
    return [
        hca for area in range(OUTSIDE_HCA) for hca in survey.unnamed_hcas(area, stretches_of(codes == area, chainage_m))
    ]


def _route(table: Table, chainage_m: Floats, log: Log) -> "Route | None":
    """Return the route through the table's coordinates, or None if it has none."""
    if not (table.has(LON) or table.has(LAT)):
        return None
    from valveplan._geo.crs import WGS84, distances_m, note_route
    from valveplan._geo.route import Route

    lonlat = read_lonlat(table)
    note_route(lonlat, WGS84, log)
    route = Route.through(lonlat, chainage_m)
    warn_of_jumps(table, chainage_m, distances_m(lonlat[:-1], lonlat[1:]), log)
    ground_m, length_m = route.track.measure_m[-1], chainage_m[-1] - chainage_m[0]
    if not length_m / _LENGTH_MISMATCH < ground_m < length_m * _LENGTH_MISMATCH:
        log.warn(
            f"{table.name} is {km(length_m)} long by its chainage and {km(ground_m)} by its coordinates. Check "
            "the chainage's unit, and that lon and lat are not swapped."
        )
    return route
