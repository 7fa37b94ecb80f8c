"""Spill paths for the map, and exposure for the profile. A line that was not traced has none of either."""

from typing import Any

import numpy as np
import shapely

from valveplan._arrays import Floats, runs
from valveplan._explain.content import Survey
from valveplan._model.line import Line
from valveplan._present.exposure_styles import EXPOSURE_LOOKS, PATH_LOOKS, Look
from valveplan._present.report.base_map import with_gaps
from valveplan._present.report.drawing import Trace, line
from valveplan._units import Units
from valveplan._vocabulary import EXPOSURES

_MOST_PATHS = 800  # Of each kind.
_DETAIL = 2500  # Steps across the map.
_PIXELS_IN_A_MM = 4
_STRIP = 0.04  # Its height above the foot of the elevation panel, as a share.


def path_corners(survey: Survey) -> Floats:
    """Points on the route's plane that a map must hold, to show every path."""
    return np.zeros((0, 2)) if survey.paths is None else shapely.total_bounds(survey.paths.lines).reshape(2, 2)


def path_traces(survey: Survey, map_width_m: float) -> list[Trace]:
    if (paths := survey.paths) is None:
        return []
    kind = np.where(paths.cut, "cut", "clear")
    for hca in survey.hcas:
        kind[np.asarray(hca.paths, dtype=np.intp)] = "hca"
    traces = []
    for name, look in PATH_LOOKS.items():
        if len(lines := paths.lines[kind == name]):
            xy = _drawn_once(lines[:: -(-len(lines) // _MOST_PATHS)], max(map_width_m / _DETAIL, 1))
            traces.append(_drawn(look, xy))
    return traces


def _drawn_once(lines: Any, step_m: float) -> Floats:
    """Vertices, with gaps between lines. Most paths soon share a stream, which is drawn only once."""
    xy, path = shapely.get_coordinates(lines, return_index=True)
    xy = (xy / step_m).round() * step_m
    edges = np.hstack([xy[:-1], xy[1:]])[(np.diff(path) == 0) & np.diff(xy, axis=0).any(axis=1)]
    merged = shapely.line_merge(shapely.multilinestrings(np.unique(edges, axis=0).reshape(-1, 2, 2)), directed=True)
    return with_gaps(shapely.simplify(shapely.get_parts(merged), step_m))


def exposure_traces(nodes: Line, heights: list[float], units: Units) -> list[Trace]:
    """A strip along the foot of the panel that has this range of heights."""
    if nodes.exposure is None:
        return []
    x, y = nodes.chainage_m / units.long_m, heights[0] + _STRIP * (heights[1] - heights[0])
    traces = []
    for name, look in reversed(EXPOSURE_LOOKS.items()):
        if spans := [(x[first], x[last + 1], np.nan) for first, last in runs(nodes.exposure == EXPOSURES.index(name))]:
            traces.append(_drawn(look, (np.ravel(spans), np.tile([y, y, np.nan], len(spans)))))
    return traces


def _drawn(look: Look, xy: Any) -> Trace:
    dash = "2px,2px" if look.dotted else "solid"
    return line(look.label, xy, look.colour, look.width_mm * _PIXELS_IN_A_MM, dash=dash, hoverinfo="skip")
