"""Turns the results of --trace into map layers: the spill paths, and the pipe that could affect each HCA.

A spill path is the line along which oil runs downhill from a node. An HCA is a high consequence area.
"""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from valveplan._arrays import Bools, Floats, Ints, runs
from valveplan._assemble.line.survey import Hca, Survey, touched
from valveplan._explain.frames import with_lines
from valveplan._explain.hca_spills import crossed
from valveplan._model.line import Line
from valveplan._vocabulary import AREAS, EXPOSURES

if TYPE_CHECKING:
    import geopandas as gpd

    from valveplan._geo.route import Route
    from valveplan._trace.paths import SpillPaths


def traced_layers(survey: Survey, line: Line) -> "dict[str, gpd.GeoDataFrame]":
    """Return the layers by name. A line that was not traced has none, and a traced profile table has no paths."""
    layers = {}
    if survey.route and survey.paths:
        layers["spill_paths"] = _spill_paths(survey.paths, crossed(survey), survey.route)
    if survey.route and line.exposure is not None:
        layers["could_affect"] = _could_affect(survey, line.chainage_m, line.exposure)
    return layers


def paths_by_kind(survey: Survey) -> dict[str, Any]:
    """Return the spill paths, grouped by whether they reach an HCA, leave the DEM, or do neither."""
    if survey.paths is None:
        return {}
    kinds = np.where(survey.paths.cut, "cut", "clear")
    for hca in survey.hcas:
        kinds[np.asarray(hca.paths, dtype=np.intp)] = "hca"
    return {str(kind): survey.paths.lines[kinds == kind] for kind in np.unique(kinds)}


def _spill_paths(paths: "SpillPaths", hcas: list[Hca], route: "Route") -> "gpd.GeoDataFrame":
    import geopandas as gpd
    import shapely

    from valveplan._geo.crs import WGS84, transform, wrapped

    def in_route_crs(xy: Floats) -> Floats:
        xy = transform(route.track.plane.inverse(xy), WGS84, route.crs)
        # Keep each longitude within 180 degrees of its path's start, so that a path across the antimeridian does not
        # jump round the world.
        if route.crs.is_geographic:
            start = np.repeat(np.cumsum(counts) - counts, counts)
            xy[:, 0] = wrapped(xy[:, 0], wrapped(xy[start, 0]))
        return xy

    counts = shapely.get_num_coordinates(paths.lines)
    reached: list[dict[str, None]] = [{} for _ in counts]
    for hca in hcas:
        for path in hca.paths:
            reached[path][hca.name] = None
    fields = {
        "chainage_m": paths.chainage_m,
        "overland_m": paths.overland_m,
        "length_m": paths.length_m,
        "hcas": ["; ".join(names) for names in reached],
        "cut": paths.cut,
    }
    return gpd.GeoDataFrame(fields, geometry=shapely.transform(paths.lines, in_route_crs), crs=route.crs)


def _could_affect(survey: Survey, chainage_m: Floats, exposure: Ints) -> "gpd.GeoDataFrame":
    """Return a row for each HCA and run of segments. Rows overlap where pipe could affect several HCAs."""
    groups: list[tuple[str | None, str | None, str, Bools]] = []
    unnamed = exposure == EXPOSURES.index("direct")  # After the loop, only the pipe that --area puts in an HCA is left.
    for hca in crossed(survey):
        direct, either = touched(hca.inside_m, chainage_m), touched(hca.stretches_m, chainage_m)
        groups += [
            (hca.name, AREAS[hca.area], "direct", direct),
            (hca.name, AREAS[hca.area], "traced", either & ~direct),
        ]
        unnamed = unnamed & ~direct
    groups.append((None, AREAS[survey.area], "direct", unnamed))
    groups.append((None, None, "unknown", exposure == EXPOSURES.index("unknown")))
    rows = [
        (*about, chainage_m[first], chainage_m[last + 1]) for *about, flags in groups for first, last in runs(flags)
    ]
    frame = pd.DataFrame(rows, columns=["name", "area", "exposure", "from_m", "to_m"])
    frame = frame.astype({"from_m": float, "to_m": float}).sort_values("from_m", kind="stable", ignore_index=True)
    return with_lines(frame, survey, frame.from_m, frame.to_m)
