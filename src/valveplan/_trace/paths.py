"""Trace the path that spilled oil takes from every node of a line.

A *node* is one of the points along the line at which the model is evaluated. A *window* is a part of the DEM that is
small enough to hold in memory.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from valveplan._arrays import Bools, Floats, Ints
from valveplan._geo.route import Route
from valveplan._geo.surroundings import Surroundings
from valveplan._log import Log
from valveplan._options.line import LineSettings
from valveplan._read.rasters.raster import Raster
from valveplan._trace.drainage import compute_drainage
from valveplan._trace.mosaic import read_mosaic
from valveplan._trace.steps import FalseSteps
from valveplan._trace.walk import Walk
from valveplan._trace.windows import Grid, windows

# A path is cut after this many windows, since two windows could drain a flat toward each other for ever.
_MOST_WINDOWS = 60
_PATHS_AT_ONCE = 5000

WaterNear = Callable[[Surroundings], Any]  # Returns the shapes of one --water file in an area, on the route's plane.


@dataclass(frozen=True, eq=False)
class SpillPaths:
    """The traced paths. Each array has one value for each path."""

    chainage_m: Floats  # The chainage of the node at which it starts.
    lines: Any  # On the route's plane.
    length_m: Floats
    to_water_m: Floats  # Infinite where it is never in water.
    cut: Bools  # It left the DEM, or was still running after the last window allowed.

    @property
    def overland_m(self) -> Floats:
        """The distance that each path runs before it reaches water or ends."""
        return np.minimum(self.to_water_m, self.length_m)


def trace_paths(
    route: Route,
    chainage_m: Floats,
    rasters: list[Raster],
    water: Sequence[WaterNear],
    settings: LineSettings,
    log: Log,
    progress: Callable[[float], None],
) -> SpillPaths:
    """Trace a path from each chainage, reading the DEM one window at a time.

    A path that nears the edge of its window is continued in a new window on the next round.
    """
    limit_m = np.inf if settings.overland_limit_m is None else settings.overland_limit_m
    walk = Walk(route.lonlat(chainage_m), limit_m, settings.stream_run_m)
    lines = np.full(len(chainage_m), None, dtype=object)
    false_steps = FalseSteps()
    progress(0.0)
    for _ in range(_MOST_WINDOWS):
        running = np.flatnonzero(walk.running)
        if not len(running):
            break
        for window, served in windows(rasters, walk.head_lonlat[running]):
            mosaic = read_mosaic(rasters, window, log)
            false_steps.look_at(mosaic)
            drainage = compute_drainage(mosaic, _water_shapes(water, mosaic.grid, route), settings.stream_area_km2)
            for paths in np.split(running[served], range(_PATHS_AT_ONCE, len(served), _PATHS_AT_ONCE)):
                lonlat, owner = walk.follow(paths, drainage, window)
                _extend(lines, route.track.plane.forward(lonlat), owner)
            del mosaic, drainage  # Otherwise two windows would be in memory at once.
            progress(1 - float(walk.running.mean()))
    false_steps.warn(log)
    return SpillPaths(chainage_m, lines, walk.length_m, walk.to_water_m, walk.cut | walk.running)


def _water_shapes(water: Sequence[WaterNear], grid: Grid, route: Route) -> Any:
    """Return the rivers and lakes around the grid, in its cell coordinates."""
    plane = route.track.plane
    edge = plane.forward(grid.lonlat(grid.outline()))
    around = Surroundings(plane, edge.min(axis=0, keepdims=True), edge.max(axis=0, keepdims=True))
    shapes = np.concatenate([np.zeros(0, dtype=object), *(near(around) for near in water)])
    return shapely.transform(shapely.get_parts(shapes), lambda xy: grid.cells(plane.inverse(xy)))


def _extend(lines: Any, xy: Floats, owner: Ints) -> None:
    """Add these vertices to their paths' lines. `owner` gives the path of each vertex, and is sorted."""
    first = np.flatnonzero(np.diff(owner, prepend=-1))
    for path, more in zip(owner[first].tolist(), np.split(xy, first[1:]), strict=True):
        # The first new vertex repeats the line's last one, so it is dropped. If it is the only one, it is kept, since a
        # line needs two vertices.
        before = more[:1] if lines[path] is None else shapely.get_coordinates(lines[path])
        lines[path] = shapely.linestrings(np.concatenate([before, more[1:] if len(more) > 1 else more]))
