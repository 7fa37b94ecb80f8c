"""Draws spill paths on the map, and exposure on the profile. A line that was not traced has neither.

A segment's exposure says whether it touches a high consequence area, drains to one, or is not known.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import shapely

from valveplan._arrays import Floats, runs
from valveplan._model.line import Line
from valveplan._present.exposure_styles import EXPOSURE_LOOKS, PATH_LOOKS, Look
from valveplan._present.report.base_map import with_gaps
from valveplan._present.report.drawing import Trace, line
from valveplan._units import Units
from valveplan._vocabulary import EXPOSURES

_MOST_PATHS = 800  # If one kind has more paths than this, only every nth is drawn.
_DETAIL = 2500  # Vertices are rounded to a grid with this many steps across the map.
_PIXELS_IN_A_MM = 4
_STRIP = 0.04  # The exposure strip lies this share of the elevation panel's height above its foot.


def path_traces(paths: Sequence[Mapping[str, Any]], map_width_m: float) -> Iterator[Trace]:
    """Yield a trace for each kind of spill path. `paths` has the paths of each line, by kind."""
    for kind, look in PATH_LOOKS.items():
        if found := [own[kind] for own in paths if kind in own]:
            lines = np.concatenate(found)
            yield _drawn(look, _drawn_once(lines[:: -(-len(lines) // _MOST_PATHS)], max(map_width_m / _DETAIL, 1)))


def _drawn_once(lines: Any, step_m: float) -> Floats:
    """Return the vertices to draw. Most paths soon share a stream, which is drawn only once."""
    xy, path = shapely.get_coordinates(lines, return_index=True)
    xy = (xy / step_m).round() * step_m
    # List each edge that lies within one path and has some length. Shared edges are then equal, and can be merged.
    edges = np.hstack([xy[:-1], xy[1:]])[(np.diff(path) == 0) & np.diff(xy, axis=0).any(axis=1)]
    merged = shapely.line_merge(shapely.multilinestrings(np.unique(edges, axis=0).reshape(-1, 2, 2)), directed=True)
    return with_gaps(shapely.simplify(shapely.get_parts(merged), step_m))


def exposure_traces(nodes: Line, heights: list[float], units: Units) -> list[Trace]:
    """Return a strip along the foot of the elevation panel, whose range of heights is given."""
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
