"""A pipeline's route: one line on the ground, with a chainage at every vertex.

A *chainage* is a distance along the line from its start. A *position* is a fractional index into the vertices.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from valveplan._arrays import Floats
from valveplan._geo.crs import WGS84, transform, wrapped
from valveplan._geo.track import Track, interpolate


@dataclass(frozen=True, eq=False)
class Route:
    """Converts between chainage, positions on the track (see `Track`) and coordinates."""

    track: Track
    chainage_m: Floats
    crs: CRS  # The file's CRS. The track has another only if the route crosses the antimeridian.
    pipe: Track | None = None  # All the pipe in the route's layer, whether it is planned or not.

    @staticmethod
    def through(lonlat: Floats, chainage_m: Floats) -> "Route":
        """Build a route of straight lines between the rows of a table, keeping the table's own chainage."""
        xyz = np.column_stack([lonlat, chainage_m])
        track, _ = Track(WGS84, xyz, np.ones(len(xyz) - 1, dtype=bool)).seamless().densified()
        return Route(track, track.xyz[:, 2], WGS84)

    def positions(self, chainage_m: Floats) -> Floats:
        """Return the position on the track of each chainage."""
        return np.interp(chainage_m, self.chainage_m, self._vertex_numbers)

    @cached_property
    def _vertex_numbers(self) -> Floats:
        return np.arange(len(self.chainage_m), dtype=float)

    def chainage_at(self, positions: Floats) -> Floats:
        return interpolate(self.chainage_m, positions)

    def xy(self, chainage_m: Floats, crs: CRS) -> Floats:
        """Return the coordinates of each chainage in this CRS."""
        xy = transform(interpolate(self.track.xyz[:, :2], self.positions(chainage_m)), self.track.crs, crs)
        return np.column_stack([wrapped(xy[:, 0]), xy[:, 1]]) if crs.is_geographic else xy

    def lonlat(self, chainage_m: Floats) -> Floats:
        return self.xy(chainage_m, WGS84)

    def map_xy(self, chainage_m: Floats) -> Floats:
        """Return the coordinates of each chainage on the track's plane, a local map projection in metres."""
        return interpolate(self.track.map_xy, self.positions(chainage_m))

    def vertices_m(self, from_m: float, to_m: float) -> Floats:
        """Return the chainage of a stretch's two ends, and of every vertex between them."""
        first, stop = self.chainage_m.searchsorted(from_m, "right"), self.chainage_m.searchsorted(to_m)
        return np.concatenate([[from_m], self.chainage_m[first:stop], [to_m]])

    def stretch(self, from_m: float, to_m: float) -> Any:
        """Return the line between two chainages, with all its vertices, in the file's CRS."""
        xy = self.xy(self.vertices_m(from_m, to_m), self.crs)
        if self.crs.is_geographic:
            xy[:, 0] = wrapped(xy[:, 0], xy[0, 0])
        return shapely.linestrings(xy)
