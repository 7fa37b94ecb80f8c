"""Reads a profile table's stations, site costs, water and exposure. A run writes them, and a user may fill them in.

A segment's *exposure* is the result of tracing its spills: it touches an HCA (direct), its spill path reaches one
(traced), its path leaves the DEM (unknown), or none of these.
"""

from dataclasses import replace

import numpy as np

from valveplan._arrays import Floats, Ints
from valveplan._assemble.line.survey import Survey, stretches_of, touched
from valveplan._errors import InputError
from valveplan._geo.stationing import Stationing, jumps_in, with_equations
from valveplan._log import Log
from valveplan._read.tables.chainage import STATION, read_stations
from valveplan._read.tables.columns import CHAINAGE, column
from valveplan._read.tables.table import Table
from valveplan._vocabulary import EXPOSURES, WATER, Vocabulary

_SITE_COST = column("site_cost_usd")
_EXPOSURE = Vocabulary("exposure", EXPOSURES, {})


def with_extras(survey: Survey, nodes: Table, segments: Table, chainage_m: Floats, log: Log) -> Survey:
    """Return the survey with the table's site costs, water and exposure, where it has those columns.

    `nodes` has a row for each chainage. `segments` has the row at which each segment starts.
    """
    if nodes.has(_SITE_COST):
        try:
            cost_usd = nodes.numbers(_SITE_COST, blank=0.0)
        except InputError as error:  # An older table may use this column name for something else.
            log.warn(f"The column {_SITE_COST.name} is ignored. {error}")
        else:
            for row in np.flatnonzero(cost_usd < 0).tolist():
                nodes.refuse(row, _SITE_COST, "Give a price of 0 or more.")
            survey = replace(survey, site_cost_usd=lambda at_m: np.interp(at_m, chainage_m, cost_usd))
    if (water := _codes(segments, WATER, log)) is not None:
        survey = replace(survey, water_m=stretches_of(water == WATER.values.index("yes"), chainage_m))
    if (exposure := _codes(segments, _EXPOSURE, log)) is not None:
        direct = exposure != EXPOSURES.index("traced")
        hcas = [
            replace(hca, direct_m=stretches_of(direct & touched(hca.stretches_m, chainage_m), chainage_m))
            for hca in survey.hcas
        ]
        survey = replace(survey, hcas=hcas, cut_m=stretches_of(exposure == EXPOSURES.index("unknown"), chainage_m))
    return survey


def own_stationing(nodes: Table, chainage_m: Floats, log: Log) -> Stationing | None:
    """Return the stations of a table that has both chainage_m and station_m, or else None."""
    if not ({CHAINAGE.name, STATION.name} <= set(nodes.header) and nodes.has(STATION)):
        return None
    station_m, notation, _ = read_stations(nodes, log)
    points = with_equations(chainage_m, station_m, jumps_in(chainage_m, station_m))
    return Stationing.through(*points, notation, (float(chainage_m[0]), float(chainage_m[-1])))


def is_traced(segments: Table) -> bool:
    """Return whether the table has the exposure column that an earlier trace wrote."""
    return _codes(segments, _EXPOSURE, Log()) is not None


def _codes(segments: Table, vocabulary: Vocabulary, log: Log) -> Ints | None:
    """Return a column's words as vocabulary indices. Return None if it is missing, or (with a warning) invalid."""
    try:
        return segments.codes(vocabulary) if segments.has(column(vocabulary.name)) else None
    except InputError as error:
        log.warn(f"The column {vocabulary.name} is ignored. {error}")
        return None
